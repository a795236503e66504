"""The chance of dying out while rates change, against Kendall's formula and against runs."""

from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

from epiterm.core import run
from support.examples.written import result_of, text_of, theory_of, warnings_of
from support.stats import assert_agrees


def sir(rate, *more, cases=1, names="S I* R", **keys):
    keys = {"population": 5000, "horizon": 60, "start": {"I": cases, "S": "rest"}} | keys
    return text_of(names, f"S -> I each ({rate}) * I / N", "I -> R each 1", *more, **keys)


def scheduled(schedule, **keys):
    return sir("2 * c", parameters={"c": {"schedule": schedule}}, **keys)


def kendall(birth, until=80):
    """With deaths at rate 1 (Kendall 1948)."""
    times = np.linspace(0, until, 800_001)
    decay = integrate.cumulative_trapezoid(1 - birth(times), times, initial=0)
    deaths = np.trapezoid(np.exp(decay), times)
    return deaths / (1 + deaths)


def dying_out(text):
    return theory_of(text, "outbreak").get("extinction_probability")


CHANGING = {
    "a short lockdown": (scheduled("0:1,0.6:0.1,1.1:1"), lambda t: np.where((t >= 0.6) & (t < 1.1), 0.2, 2)),
    "a late opening": (scheduled("0:0.25,2:1.5"), lambda t: np.where(t < 2, 0.5, 3)),
    "a lasting cut": (scheduled("0:1.5,1:0.75"), lambda t: np.where(t < 1, 3, 1.5)),
    "seasons": (sir("1.5 * (1 - cos(t))", population=10**8), lambda t: 1.5 * (1 - np.cos(t))),
    "a short pulse": (
        sir("1.5 + 100 * exp(-((t - 1) / 0.01)^2)"),
        lambda t: 1.5 + 100 * np.exp(-(((t - 1) / 0.01) ** 2)),
    ),
    "weekends": (sir("if(mod(t, 7) < 2, 0.5, 2)", population=10**8), lambda t: np.where(t % 7 < 2, 0.5, 2)),
    "terms": (
        sir("c", parameters={"c": {"schedule": "0:0.5,1:3", "repeat": 2}}, population=10**8),
        lambda t: np.where(t % 2 < 1, 0.5, 3),
    ),
    "campaigns": (
        sir(3, events=["every 1 from 0.5: move 0.01 of S to R"], population=10**8),
        lambda t: 3 * 0.99 ** np.floor(np.minimum(t, 30) + 0.5),
    ),
    "a vaccine": (sir(3, events=["at 0.5: move 0.4 of S to R"]), lambda t: np.where(t < 0.5, 3, 1.8)),
    "immunity that fades": (
        sir(3, "R -> S each 0.5", start={"I": 1, "R": 4000, "S": "rest"}),
        lambda t: 3 * (1 - 0.8 * np.exp(-0.5 * t)),
    ),
}


@pytest.mark.parametrize("name", CHANGING)
def test_chance_follows_the_rates(name):
    text, birth = CHANGING[name]
    assert dying_out(text) == pytest.approx(kendall(birth), abs=1e-4)


@pytest.mark.parametrize(
    ("cases", "events", "chance"),
    [
        (4, ["at 0: move 0.5 of I to R"], 0.75**4),
        (0, ["at 3: add 2 to I"], 0.25),
        (1, ["at 0.5: add 1 to I", "at 1: set I to 3"], 0.125),
        (1, ["at 1: move 0.0002 of S to I"], 0.5 * 0.9999**5000),
    ],
)
def test_chance_follows_events_that_bring_or_remove_cases(cases, events, chance):
    assert dying_out(sir(2, cases=cases, events=events)) == pytest.approx(chance)


def test_cases_that_come_after_the_take_off_leave_no_chance_to_predict():
    assert dying_out(sir(2, events=["at 40: add 1 to I"])) is None


@pytest.mark.parametrize(
    "text", [scheduled("0:1,6:0.1"), scheduled("0:1,40:0"), sir(2, events=["at 30: move 1 of S to R"])]
)
def test_what_comes_after_the_take_off_does_not_count(text):
    assert dying_out(text) == pytest.approx(0.5)


def test_seasons_that_cannot_sustain_it_end_every_run():
    transitions = "S -> I each 0.9 * (1 + 0.5 * cos(2 * pi * t)) * I / N", "I -> S each 1"
    result = result_of(
        text_of("S I*", *transitions, population=10**5, horizon=60, start={"I": 1, "S": "rest"}), "outbreak", 500
    )
    chance = result.quantities["extinction_probability"]
    assert (chance.theory, chance.simulated) == (1, 1)
    assert "the outbreak stays small" in " ".join(result.notes)


@pytest.mark.parametrize("schedule", ["0:1,0.6:0.1,1.1:1", "0:0.25,2:1.5", "0:1,6:0.1", "0:1,2:0.1"])
def test_runs_die_out_as_often(schedule):
    chance = result_of(scheduled(schedule), "outbreak", 3000).quantities["extinction_probability"]
    assert chance.simulated == pytest.approx(chance.theory, abs=4 * chance.stderr + 0.005)


def test_runs_with_stages_and_water_die_out_as_often():
    transitions = "S -> I each c * W / N", "I -> I + W each 4", "W -> each 1", "I -> R after gamma(1, 0.5)"
    keys = {
        "people": [*"SIR"],
        "parameters": {"c": {"schedule": "0:0.2,2:0.8"}},
        "events": ["at 1: move 0.5 of I to R"],
    }
    text = text_of("S I* R W*", *transitions, population=1000, horizon=40, start={"I": 1, "S": "rest"}, **keys)
    chance = result_of(text, "outbreak", 3000).quantities["extinction_probability"]
    assert_agrees(chance, chance.theory, within=0.1)


def test_many_types_follow_the_rates_too():
    count = 70
    groups = {
        "names": [f"g{k}" for k in range(count)],
        "sizes": [1] * count,
        "contacts": np.roll(np.eye(count), 1, 0).tolist(),
    }
    keys = {"groups": groups, "parameters": {"c": {"schedule": "0:1,0.6:0.1,1.1:1"}}, "population": 10**6, "horizon": 3}
    text = text_of("S I*", "S -> I each 2 * c * mix(I / N)", "I -> each 1", start={"I": 1, "S": "rest"}, **keys)
    assert dying_out(text) == pytest.approx(0.6165, abs=1e-4)


def test_endemic_disease_is_under_way_though_it_never_rises_far():
    transitions = "-> S total 0.005 * N", *(f"{name} -> each 0.005" for name in "SIR")
    start = {"S": 10**5, "I": 4000, "R": "rest"}
    found = theory_of(
        sir("10.05 * (1 + 0.01 * sin(t))", *transitions, population=10**6, start=start, horizon=24), "outbreak"
    )
    assert found["extinction_probability"] == 0


def test_endemic_start_is_not_said_to_die_out():
    transitions = "-> S total 5e-5 * N", *(f"{name} -> each 5e-5" for name in "SIR")
    text = sir("17.00085", *transitions, population=10**6, start={"S": "population / 17", "I": 600, "R": "rest"})
    assert not warnings_of(result_of(text))


def test_threshold_that_a_few_cases_do_not_reach_leaves_the_chance_and_says_that_it_might_not():
    events = ["when I >= 200: set c to 0.1", "when I <= 50: set c to 1"]
    result = result_of(sir("2 * c", parameters={"c": 0.5}, events=events), "outbreak", 1000)
    chance = result.quantities["extinction_probability"]
    assert (result.quantities["r0"].theory, chance.theory) == pytest.approx((2, 0.5))
    assert_agrees(chance, 0.5, within=0.15)
    assert "does not hold past" in warnings_of(result)


def test_threshold_that_brings_cases_leaves_no_chance_to_predict():
    found = theory_of(sir(2, events=["when I < 0.5: add 1 to I"], horizon=5), "outbreak")
    assert (found["r0"], found.get("extinction_probability")) == (pytest.approx(2), None)


def test_terms_that_cannot_sustain_it_are_followed_past_the_horizon():
    assert dying_out(sir("c", parameters={"c": {"schedule": "0:1.5,0.5:0.1", "repeat": 1}}, horizon=25)) == 1


def test_linear_covariate_is_followed():
    Path("warmth.csv").write_text("time,value\n0,0.5\n2,3\n4,2\n60,2\n")
    Path("own.toml").write_text(
        sir("c", parameters={"c": {"file": "warmth.csv", "column": "value", "between": "linear"}})
    )
    chance = run("own.toml", "outbreak", replicates=0).quantities["extinction_probability"].theory
    assert chance == pytest.approx(kendall(lambda t: np.interp(t, [0, 2, 4], [0.5, 3, 2])), abs=1e-5)
