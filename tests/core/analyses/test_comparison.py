"""Pins are named in plain words, and turn the answer into the comparison."""

import json
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiterm.core import run
from epiterm.core.analyses.comparison import compared, labelled
from epiterm.core.declare.phrases import Timetable
from epiterm.core.declare.result import Pin
from epiterm.core.engine.session import Session
from epiterm.core.models import all_models, shipped_models
from epiterm.core.models.request import Request
from epiterm.core.output.table import quantity_table
from epiterm.tui.export import encode
from epiterm.tui.plot.look import Look


@cache
def computed(model, view=None, replicates=0, seed=1, **parameters):
    request = Request.create(model, view, parameters, seed, replicates)
    return request, Session().finish(request)


def beside(now, *pinned):
    pins = labelled(pinned, *now)
    return compared(now[1], pins), pins


def names(model, name, *values):
    """Those of the pinned values, and then that of the last, which is the present one."""
    *pinned, now = (computed(model, **{name: value}) for value in values)
    pins = labelled(pinned, *now)
    return [*(pin.label for pin in pins), pins[0].current]


@pytest.mark.parametrize(
    ("model", "name", "values", "expected"),
    [
        ("infectivity", "contact", ("none", "20:0.3"), ["no lockdown", "lockdown on day 20"]),
        ("sir", "contact", ("0:1", "0:1,20:0.3"), ["no lockdown", "lockdown on day 20"]),
        ("sir", "contact", ("20:0.5", "20:0.3"), ["lockdown to 50% on day 20", "lockdown to 30% on day 20"]),
        ("sir", "contact", ("20:2", "20:0.3,60:1"), ["contact raised on day 20", "lockdown from day 20 to 60"]),
        ("sir", "contact", ("20:0.3", "20:0.3,60:0.6"), ["lockdown on day 20", "lockdown on day 20, eased on day 60"]),
        ("ages", "cover", ("0,0,0", "0,0,0.8"), ["vaccinated 0", "vaccinated 0.8 in 65+"]),
        ("infectivity", "r0", (2, 3), ["R0 2", "R0 3"]),
        ("infectivity", "population", (500, 20_000), ["500 people", "20 000 people"]),
        ("infectivity", "reported", (0.8, 0.2), ["80% reported", "20% reported"]),
        ("infectivity", "immunity", ("lifelong", "exp(30)"), ["lifelong immunity", "immunity 30 days"]),
        ("infectivity", "immunity", ("30", "exp(30)"), ["immunity 30", "immunity exp(30)"]),
        ("infectivity", "profile", ("covid", "0:0,2:1,5:0"), ["covid profile", "your own profile"]),
        ("household", "sizes", ("usa", 4), ["US homes", "homes of 4"]),
    ],
)
def test_pins_have_the_briefest_plain_names_that_tell_them_apart(model, name, values, expected):
    assert names(model, name, *values) == expected


def test_every_parameter_can_name_its_values():
    for model in (*all_models(), *shipped_models()):
        for parameter in model.parameters:
            for value in (parameter.default, *parameter.kind.suggestions()):
                assert all(name and "_" not in name for name in parameter.names(value)), parameter.name


@given(st.lists(st.lists(st.sampled_from([0, 0.3, 1, 2]), max_size=3), min_size=2, max_size=2))
def test_different_schedules_have_different_full_names(levels):
    one, other = (Timetable.of("contact", list(enumerate(each))) for each in levels)
    assert (one.names()[-1] == other.names()[-1]) == (one == other)


def test_lockdown_is_answered_by_its_cases_averted_and_its_peak_in_every_export():
    pinned, now = computed("infectivity"), computed("infectivity", contact="20:0.3")
    result, pins = beside(now, pinned)
    sizes, peaks = (
        [each[1].quantities[name].theory for each in (pinned, now)] for name in ("final_size", "peak_infected")
    )
    assert result.question == "What changes with lockdown on day 20?"
    assert result.answer.startswith(
        f"Lockdown on day 20, against no lockdown: {10_000 * (sizes[0] - sizes[1]):.0f} cases averted"
    )
    assert f"falls from {peaks[0]:.0%} to {peaks[1]:.0%} in theory" in result.answer
    assert quantity_table(result, pins)[0] == ["", "no lockdown", "lockdown on day 20"]
    assert json.loads(encode(now[1], "json", Look(0), pins=pins))["answer"] == result.answer
    assert result.answer in " ".join(encode(now[1], "text", Look(0), pins=pins).decode().split())
    assert "more cases" in beside(pinned, now)[0].answer
    assert compared(now[1], ()) is now[1]


def test_hospital_compares_its_cases_and_its_patients():
    answer = beside(computed("hospital", contact="25:0.6"), computed("hospital"))[0].answer
    assert "cases averted" in answer
    assert "peak in patients falls" in answer


def test_luck_is_not_called_a_change():
    town = {"replicates": 30, "population": 500}
    result, pins = beside(computed("infectivity", **town), computed("infectivity", seed=2, **town))
    assert (pins[0].label, pins[0].current) == ("seed 2", "seed 1")
    assert "no clear change in cases" in result.answer
    assert "stays near" in result.answer


def test_runs_are_compared_with_theory_alone_by_their_own_theory():
    result, pins = beside(
        computed("infectivity", replicates=30, population=500, r0=2), computed("infectivity", population=500)
    )
    assert result.answer.count("in theory") == 2
    assert quantity_table(result, pins)[0][1:3] == ["R0 2.5 (theory)", "R0 2"]


@pytest.mark.parametrize(("model", "name"), [("infectivity", "r0"), ("household", "global_rate")])
def test_four_pins_fit_in_one_sentence(model, name):
    *pinned, now = (computed(model, **{name: value}) for value in (3, 2.5, 2, 1.5, 1.2))
    result, pins = beside(now, *pinned)
    assert len(result.answer) <= 160
    assert pins[0].label in result.answer
    assert pins[0].current in result.answer


@pytest.mark.parametrize("model", ["infectivity", "network", "sir"])
def test_cases_averted_are_counted_up_to_the_day_that_is_named(model):
    def final_size(r0, horizon):
        return run(model, r0=r0, horizon=horizon, replicates=0)

    now, pinned = final_size(2, 25), final_size(3, 25)
    assert "cases averted" in (answer := compared(now, [Pin("R0 3", pinned)]).answer)
    assert ") by day 25" in answer
    assert now.quantities["final_size"].theory < 0.9 * final_size(2, 200).quantities["final_size"].theory
