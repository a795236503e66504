"""Cases averted from a fitted model carry the posterior's uncertainty."""

import numpy as np
import pytest
from scipy import optimize

from epiterm.core import fit
from epiterm.core.analyses.comparison import averted
from epiterm.core.analyses.fit.exact.averted import cases_by_draw
from epiterm.core.analyses.fit.fitted import Plausible
from epiterm.core.analyses.with_counts import CountedCurve, WithCounts
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from epiterm.presets.saving import saved_state
from epiterm.presets.scenario import Step, load_scenario
from support.examples.written import text_of

R0S = np.linspace(2, 3, 41)
COUNTED = CountedCurve("I", "ill", (1,), (1,), (60,), plausible=Plausible(("r0",), (2.5,), tuple(zip(R0S.tolist()))))
FITTED = Request.create("sir", parameters={"r0": 2.5, "horizon": 2000}, replicates=0, seed=1)


def infections(r0):
    """The final size equation, for 50 cases among 10 000."""
    return optimize.brentq(lambda cases: cases - 9950 * (1 - np.exp(-r0 * (cases + 50) / 10_000)), 1, 9950)


@pytest.mark.parametrize("change", [{"contact": 0.6}, {"r0": 1.5}], ids=["of another number", "of the fitted one"])
def test_difference_is_taken_draw_by_draw(change):
    pinned, changed = (Session().finish(WithCounts(each, (COUNTED,))) for each in (FITTED, FITTED.changed(change)))
    low, median, high = np.quantile([infections(r0) - infections(0.6 * r0) for r0 in R0S], [0.025, 0.5, 0.975])
    difference = averted(changed, pinned)
    assert (difference.people, *difference.interval) == pytest.approx((median, low, high), rel=1e-5)
    assert str(difference) == f"{median:.0f} cases averted (34%, 95% interval {low:.0f} to {high:.0f})"


def test_runs_that_die_out_early_are_left_out():
    """From one case, 40% of runs do. Cutting all contact at once averts every case of the others."""
    village = Request.create("sir", parameters={"population": 500, "initial_infected": 1, "horizon": 500}, seed=1)
    plausible = Plausible(("r0",), (2.5,), ((2.5,),) * 9, infections=400)
    before, after = (cases_by_draw(each, plausible, Session()) for each in (village, village.changed({"contact": 0})))
    major = optimize.brentq(lambda share: share - 1 + np.exp(-2.5 * share), 0.1, 1)
    assert before.averted_by(after).estimate == pytest.approx(500 * major, rel=0.015)


def test_scenario_keeps_the_draws(tmp_path):
    (tmp_path / "fitted.toml").write_bytes(saved_state(Step(FITTED, counts=(COUNTED,)), "Fitted"))
    assert load_scenario(str(tmp_path / "fitted.toml")).start.counts == (COUNTED,)


def outside_file(folder):
    """Each of 40 people is infected from outside at one rate, so a share 1 − exp(−rate t) of them by time t."""
    path = folder / "outside.toml"
    parameters = {"rate": {"value": 0.3, "range": [0.05, 1]}, "shield": 1}
    keys = {"parameters": parameters, "population": 40, "start": {"S": "rest"}}
    path.write_text(text_of("S I*", "S -> I each shield * rate", **keys))
    return path


def test_what_if_gives_the_cases_averted_by_runs_at_each_draw(tmp_path):
    path = outside_file(tmp_path)
    options = {"observe": "S", "noise": "none", "likelihood": "exact", "start": 0, "replicates": 400, "seed": 1}
    result = fit(path, (np.arange(1, 6), [37, 33, 31, 28, 24]), free="rate", what_if={"shield": 0.2}, **options)
    rate, found = result.quantities["rate"], result.quantities["cases_averted"]
    exact = [40 * (np.exp(-each) - np.exp(-5 * each)) for each in (rate.low, rate.estimate, rate.high)]
    # From 200 draws, an end is good to a fifth of the posterior's standard deviation, which is 2 cases.
    assert (found.low, found.estimate, found.high) == pytest.approx(exact, abs=1.4)
    assert "rerun from the start, the change averts" in result.answer


@pytest.mark.parametrize("free", [None, "start"])
def test_what_if_counts_from_each_draw_s_start_to_the_last_row_exactly(tmp_path, free):
    options = {"observe": "S", "noise": "none", "likelihood": "exact", "start": 0, "replicates": 400, "seed": 1}
    counts = [0.5, 1, 1.25], [33, 28, 26]
    result = fit(outside_file(tmp_path), counts, free=free, what_if={"shield": 0}, **options)
    start, found = result.quantities.get("start"), result.quantities["cases_averted"]
    starts = np.array([start.high, start.estimate, start.low] if start else [0, 0, 0])
    # From 200 draws, an end is good to half a case; the runs' mean at each has a standard error of 0.2.
    exact = 40 * (1 - np.exp(-0.3 * (1.25 - starts)))
    assert (found.low, found.estimate, found.high) == pytest.approx(exact, abs=1.4)
