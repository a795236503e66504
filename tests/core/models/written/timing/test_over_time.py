"""What repeats, conditions on time, and covariates. Arrivals at a known rate are Poisson, with its integral as mean."""

import math

import numpy as np
import pytest
from scipy import stats

from epiterm.core import InputError
from epiterm.core.markov.theory.limit import solve
from epiterm.core.models.written.building.setting import setting_of
from support.examples.networks import fit_of
from support.examples.written import limit_curve, request_of, result_of, runs_of, text_of, theory_of, warnings_of
from support.stats import assert_agrees

TABLE = {"w.csv": {"text": "day,w,other\n1,2,9\n3,4,9\n4,,9\n5,0,9\n"}}


def arrivals(rate, horizon=10, **parameters):
    return text_of("X", f"-> X total {rate}", horizon=horizon, parameters=parameters, files=TABLE)


def covariate(**keys):
    return {"file": "w.csv", "column": "w", **keys}


INTEGRALS = {
    "week": (arrivals("if(mod(t, 7) < 5, 1, 0.5)", 20), 15 + 0.5 * 5),
    "window": (arrivals("if(2 <= t < 2.001 or not t < 9, 1000, 0) / (1 + 999 * floor(t / 9))"), 2),
    "curved": (arrivals("if(sin(t) > 0.5 and t > p, 3, 0)", p=1), 3 * (5 * math.pi / 6 - 1 + 2 * math.pi / 3)),
    "brief": (arrivals("if(abs(t - 7.3) < 1e-4, 1e4, 0)"), 2),
    "sawtooth": (arrivals("mod(t - 1, 3)"), 2.5 + 3 * 4.5),
    "months": (arrivals("12 * mod(t, 1 / 12)", 1), 0.5),
    "root of a sawtooth": (arrivals("sqrt(mod(t, 0.1))", 1), 10 * 0.1**1.5 / 1.5),
    "ramp": (arrivals("if(t < day, 0, t - day)", 2, day=1 / 3), (5 / 3) ** 2 / 2),
    "degree days": (arrivals("if(w > 7 / 3, w - 7 / 3, 0)", w=covariate(between="linear")), 0.75 * (5 / 3) ** 2),
    "whole days": (arrivals("if(mod(floor(t), 3) == 0, 2, 0)"), 8),
    "on a schedule": (arrivals("if(t > s, s, 0)", s={"schedule": "0:2,4:5"}), 2 * 2 + 5 * 5),
    "repeating": (arrivals("s", s={"schedule": "0:1,1:3", "repeat": 4}), 3 * 1 + 7 * 3),
    "steps": (arrivals("w", w=covariate()), 3 * 2 + 2 * 4),
    "linear": (arrivals("w", w=covariate(between="linear")), 2 + 6 + 4),
    "steps again": (arrivals("w", w=covariate(repeat=6)), 2 * 2 + 2 * 4 + 2 * 2 + 4),
    "linear again": (arrivals("w", w=covariate(between="linear", repeat=6)), 1.5 + 6 + 4 + 2 + 6 + 3),
    "above a level": (arrivals("if(w > 3, 2, 0)", w=covariate(between="linear")), 2 * 1.5),
}


@pytest.mark.parametrize("name", INTEGRALS)
def test_limit_is_the_integral_and_its_noise_is_poisson(name):
    text, integral = INTEGRALS[name]
    _, means, deviations = limit_curve(result_of(text), "X")
    assert means[-1] == pytest.approx(integral, rel=1e-7)
    assert deviations[-1] ** 2 == pytest.approx(integral, rel=1e-4)


@pytest.mark.parametrize("name", ["week", "brief", "months", "degree days", "repeating", "linear again"])
def test_runs_are_poisson(name):
    text, integral = INTEGRALS[name]
    counts = runs_of(text, [request_of(text).values["horizon"]], 20_000)["X"][:, 0]
    assert fit_of(counts, stats.poisson(integral).pmf(np.arange(100))) > 1e-3


def test_leaps_follow_a_linear_covariate():
    text = arrivals("1000 * w", w=covariate(between="linear"))
    counts = runs_of(text, [10], 4000, method="leap")["X"][:, 0]
    assert fit_of(counts, stats.poisson(12_000).pmf(np.arange(13_000))) > 1e-3


def test_condition_on_time_leaves_no_time_in_the_rates_and_its_day_is_a_knob():
    text = arrivals("if(t < day, 1, 0)", day=3)
    first, second = (setting_of(request_of(text, day=day).values) for day in (3, 4.5))
    assert first.expansion.network is second.expansion.network
    assert [each.times for each in second.inputs.schedules.values()] == [(0, 4.5)]
    assert second.inputs.known_until == math.inf


def test_repeating_event_is_the_events_written_out():
    def runs(*events):
        return runs_of(text_of("A B", "B -> A each 0.1", start={"A": 50}, events=events), [4, 7, 10], 10)["B"]

    written_out = runs(*(f"at {time}: move 0.4 of A to B" for time in (1, 4, 7)))
    assert np.array_equal(runs("every 3 from 1 until 7: move 0.4 of A to B"), written_out)


def test_what_repeats_goes_on_past_the_horizon():
    text = text_of("X", events=["every 0.1 from 0.1: add 1 to X"], horizon=1)
    assert runs_of(text, [0.3, 1, 5], 1)["X"].tolist() == [[3, 10, 50]]
    setting = setting_of(request_of(text).values)
    with pytest.raises(InputError, match="known only up to time 1"):
        solve(setting.expansion.network, setting.inputs, np.array([5.0]))


@pytest.mark.long
def test_outbreak_with_weekends_is_followed_past_the_horizon_to_its_end():
    transitions = "S -> I each if(mod(t, 7) < 5, 0.6, 0.2) * I / N", "I -> R each 0.25"
    text = text_of("S I* R", *transitions, horizon=40, population=3000, start={"I": 1, "S": "rest"})
    result = result_of(text, "outbreak", 1000)
    size, dies_out = result.quantities["final_size"], result.quantities["extinction_probability"]
    assert size.theory == pytest.approx(theory_of(text, horizon=200)["final_size"], rel=1e-5)
    assert_agrees(size, size.theory, within=0.02, bias=0.005)  # of order 1/N, and from the weekday of the peak
    assert_agrees(dies_out, dies_out.theory, within=0.15)
    assert not warnings_of(result)


def test_outbreak_follows_the_repeats_far_past_a_short_horizon():
    transitions = "S -> I each if(mod(t, 2) < 1, 0.6, 0.4) * I / N", "I -> R each 0.25"
    text = text_of("S I* R", *transitions, horizon=2, population=3000, start={"I": 30, "S": "rest"})
    expected = theory_of(text, horizon=200)["final_size"]
    assert theory_of(text, "outbreak")["final_size"] == pytest.approx(expected, rel=1e-6)


def test_typed_schedule_repeats_too_and_must_fit_its_period():
    text = INTEGRALS["repeating"][0]
    assert theory_of(text, s="2:0")["last_X"] == pytest.approx(6)
    with pytest.raises(InputError, match="repeats every 4"):
        theory_of(text, s="0:1,4:0")


def test_timed_event_sets_a_parameter_beside_its_schedule():
    text = arrivals("s", s={"schedule": "0:1,6:2"}) + 'events = ["at 2: set s to 0.25"]'
    assert theory_of(text)["last_X"] == pytest.approx(2 + 1 + 8)


def test_covariate_may_have_a_column_for_each_group():
    groups = {"town": {"names": ["w", "other"], "sizes": [1, 1]}}
    text = text_of("X", "-> X total c", groups=groups, parameters={"c": {"file": "w.csv", "by": "town"}}, files=TABLE)
    theory = theory_of(text)
    assert (theory["last_X[w]"], theory["last_X[other]"]) == pytest.approx((14, 90))
