"""Where the limit does not apply, the result says so, and says why."""

import math
import re
from functools import partial

import numpy as np
import pytest
from scipy import integrate

from epiterm.core import run
from epiterm.core.models.request import Request
from epiterm.core.renewal.cases.profiles import profile_of
from epiterm.core.renewal.theory import growth
from support.models import series
from support.stats import assert_agrees

ask = partial(run, "infectivity", seed=1)
SIR = {"profile": "constant", "latent": 0, "infectious": "exp(5)"}


def warnings(result):
    return " ".join(note for note in result.notes if note.startswith("Warning:"))


def test_opening_screen_draws_what_the_table_reports_and_agrees():
    result = ask(replicates=200)
    assert (result.verdict.state, warnings(result)) == ("agrees", "")
    assert {each.name for each in result.charts[result.opens].series} == {"E+I"}
    drawn = series(result, "E+I", "theory", result.opens).y.max()
    assert drawn == pytest.approx(result.quantities["peak_infected"].theory, rel=1e-3)


@pytest.mark.parametrize(
    "parameters",
    [
        {"contact": "10:0.1,90:1"},
        {"immunity": "100", "population": 2000},
        {"contact": "0:0.2,80:1", "start": "growing"},
    ],
    ids=str,
)
def test_limit_that_comes_back_from_under_one_case_is_flagged(parameters):
    assert "falls below one case" in warnings(ask(horizon=300, replicates=0, **parameters))
    result = ask(horizon=300, replicates=50, **parameters)
    assert result.verdict.state == "differs"
    assert "below one case, and the infection died out in 100% of runs" in result.verdict.text
    assert result.quantities["died_out"].simulated == 1


def test_shallow_trough_reports_the_share_that_died_in_it():
    result = ask(contact="10:0.1,30:1", horizon=200, population=3000, initial_infected=15, replicates=300)
    died = result.quantities["died_out"].simulated
    assert 0.1 < died < 0.9
    assert f"died out in {died:.0%} of runs" in warnings(result)
    # The runs that lived had the limit's epidemic, and the others next to none.
    size = result.quantities["final_size"]
    assert size.simulated == pytest.approx((1 - died) * size.theory, abs=0.04)


@pytest.mark.parametrize("parameters", [{"horizon": 400}, {"r0": 0.5}, {"contact": "15:0.1", "horizon": 300}], ids=str)
def test_epidemic_that_merely_ends_has_not_died_out(parameters):
    result = ask(replicates=30, population=3000, **parameters)
    assert "died_out" not in result.quantities
    assert not any("died out" in note or "below one case" in note for note in result.notes)


def test_one_index_case_dies_out_as_the_branching_process_says():
    assert "about 14% of runs die out early" in warnings(ask(initial_infected=1, replicates=0))
    result = ask(initial_infected=1, population=500, replicates=3000)
    assert_agrees(result.quantities["died_out"], 0.140098, within=0.2)
    assert "died out in" in result.verdict.text
    assert "below one case" not in result.verdict.text


def test_endemic_level_is_compared_at_the_horizon():
    result = ask(immunity="exp(30)", horizon=40, replicates=100)
    level, long_run = result.quantities["endemic_infected"], result.quantities["long_run_infected"].theory
    assert long_run == pytest.approx(0.6 * 7.8 / 37.8)
    assert level.theory > 1.5 * long_run
    assert_agrees(level, level.theory, within=0.04)
    assert result.metric("endemic_infected").label == "infected on day 40"


def test_plateau_has_no_peak_day():
    result = ask(immunity="none", population=2000, initial_infected=100, horizon=80, replicates=10)
    assert result.quantities["peak_time"].theory is None
    assert any("no peak day" in note for note in result.notes)


@pytest.mark.parametrize(
    ("view", "parameters", "words"),
    [
        ("outbreak", {"r0": 1.02}, "do not separate"),
        ("outbreak", {"r0": 1.5, "population": 40}, "do not separate"),
        ("outbreak", {"r0": 1}, "near R0 = 1"),
        ("early", {"r0": 1.03, "population": 10**5, "initial_infected": 20}, "do not separate|lucky, fast runs"),
        ("early", {"r0": 1.2, "population": 3000, "initial_infected": 1}, "lucky, fast runs"),
        ("early", {"r0": 2, "population": 5000, "initial_infected": 20}, "run short"),
        ("steady", {"population": 10_000}, "susceptible"),
    ],
    ids=str,
)
def test_prediction_outside_its_range_is_flagged_before_any_run_and_explains_the_gap(view, parameters, words):
    assert re.search(words, warnings(ask(view, replicates=0, **parameters)))
    result = ask(view, replicates=1000 if words == "run short" else 500, **parameters)
    assert result.verdict.state == "differs"
    unchecked = " ".join(note for note in result.notes if "not checked" in note)
    is_a_guess = words == "near R0 = 1" or "lucky" in words
    assert re.search(words, unchecked if is_a_guess else result.verdict.text)


@pytest.mark.parametrize("view", ["epidemic", "early", "outbreak", "takeoff", "convergence", "steady"])
def test_default_view_needs_no_warning(view):
    assert not warnings(ask(view, replicates=0))


def test_major_outbreaks_have_the_predicted_spread():
    markov, size = profile_of(Request.create("infectivity", parameters=SIR).values), growth.eventual_size(2, 1e-12)
    known = math.sqrt(size * (1 - size) * (1 + 4 * (1 - size))) / (1 - 2 * (1 - size))
    assert growth.final_size_spread(markov, 2, 1e-12) == pytest.approx(known)
    result = ask("outbreak", initial_infected=300, replicates=3000, **SIR)
    spread = result.quantities["final_size"].stderr * math.sqrt(3000 * 1000)
    assert spread == pytest.approx(growth.final_size_spread(markov, 2.5, 0.3), rel=4 / math.sqrt(2 * 3000))
    assert series(result, "final size", "theory").heights.sum() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("r0", "rate"), [(0.6, -0.08), (1, 0), (2, 0.2)])
def test_steady_start_is_exactly_exponential(r0, rate):
    found = ask("steady", r0=r0, horizon=8, initial_infected=500, replicates=300, **SIR).quantities
    new_cases = integrate.quad(lambda day: r0 / 5 * 500 * np.exp(rate * day), 0, 8)[0]
    for name, expected in (("infected", 500 * math.exp(8 * rate)), ("new_cases", new_cases)):
        assert found[name].theory == pytest.approx(expected, rel=1e-6)
        assert_agrees(found[name], expected, within=0.03)


def test_mixed_start_has_whole_people_in_each_state():
    result = ask(initial_infected=5, infectious_share=0.35, population=100, replicates=3)
    assert result.parameters["start"] == "mixed"
    for role in ("theory", "simulated"):
        assert [series(result, name, role).y[0] for name in "EI"] == pytest.approx([0.03, 0.02])
