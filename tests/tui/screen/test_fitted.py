"""From a fit in the Data panel to the cases averted."""

import numpy as np
import pytest

from epiterm.core.analyses.with_counts import CountedCurve, WithCounts
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from epiterm.presets.library import BUILT_IN, find_scenario
from epiterm.presets.scenario import load_scenario
from support.piloting import using

TOWN = np.loadtxt(BUILT_IN / "simulated-town.csv", delimiter=",", skiprows=2, usecols=1)


def series(result, role):
    return next(each for each in result.charts[result.opens].series if each.role == role)


@pytest.mark.long
async def test_o_opens_the_fit_with_its_counts_and_a_scenario_keeps_all():
    story = find_scenario("from-counts")
    async with using(story) as user:
        await user.press("space", "right", "right", "escape")
        await user.set_to("refits", "0")
        estimates = {name: user.result.quantities[name].estimate for name in ("r0", "contact[28]")}
        told = story.steps[3].request.values
        assert (told["r0"], told["contact"]) == (round(estimates["r0"], 2), f"0:1,28:{estimates['contact[28]']:.3f}")
        assert list(story.start.counts[0].counts) == list(TOWN)

        await user.press("o")
        await user.set_to("replicates", "20")
        assert user.values["r0"] == pytest.approx(estimates["r0"], rel=1e-4)
        assert list(series(user.result, "data").y) == list(TOWN)
        # At the maximum of a Poisson likelihood, the curve holds about as many cases as the counts.
        assert series(user.result, "theory").y[: len(TOWN)].sum() == pytest.approx(TOWN.sum(), rel=0.01)
        await user.press("k")
        assert "cases averted" in (await user.set_to("contact", "0:1,21:0.3")).prose

        await user.press("s", *"town", "enter", "down")
        screen = user.inside("ChartView"), user.inside("Cards")
    async with using(load_scenario("town.toml")) as user:
        assert (user.inside("ChartView"), user.inside("Cards")) == screen


def test_weekly_flows_and_levels_are_drawn_in_the_counts_own_terms():
    """With no infection, 1000 cases recover at rate 1/5: both curves have closed forms."""
    request = Request.create(
        "sir", parameters={"r0": 0, "initial_infected": 1000, "horizon": 28}, replicates=200, seed=1
    )
    weekly = CountedCurve("recovery", "discharged", (0, 7, 14), (7, 14, 28), (70, 20, 6), share=0.1)
    level = CountedCurve("I", "in bed", (0, 2), (2, 3), (300, 250), share=0.5)
    *_, flow_chart, level_chart = Session().finish(WithCounts(request, (weekly, level))).charts
    band, curve, points = flow_chart.series
    assert curve.y == pytest.approx(-100 * np.diff(np.exp(-np.arange(0, 29, 7) / 5)), rel=1e-4)
    assert (list(points.x), list(points.y), flow_chart.y.label) == ([3.5, 10.5, 21], [70, 20, 3], "per 7 days")
    assert np.all((band.low < curve.y) & (curve.y < band.high))
    _, curve, points = level_chart.series
    assert list(points.x) == [2, 3]
    assert curve.y == pytest.approx(500 * np.exp(-curve.x / 5), rel=1e-4)
