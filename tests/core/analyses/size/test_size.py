import math

import pytest
from scipy import optimize

from epiterm.core import InputError, run, size
from epiterm.core.analyses.size.ladder import ladder, resized
from epiterm.core.declare.gaps import Z95
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from support.marks import mostly_long

SIR = {"stages": 1, "infection_rate": 2, "population": 8000, "initial_infected": 400}


def central_limit_size(r0, share, within):
    """From the variance of the Markov SIR's final size (Andersson and Britton's Theorem 4.1), for susceptible n."""
    ratio, rate = share / (1 - share), r0 * (1 - share)
    reached = optimize.brentq(lambda part: 1 - part - math.exp(-rate * (part + ratio)), 1e-9, 1)
    spared = 1 - reached
    variance = (spared * reached + rate**2 * spared**2 * (reached + ratio)) / (1 - rate * spared) ** 2
    susceptible = Z95**2 * variance / (within * (reached + ratio)) ** 2
    return susceptible / (1 - share)


def holds(quantity, truth):
    """Within the 95% interval widened to 3.3 standard errors, on a log scale."""
    return abs(math.log(truth / quantity.estimate)) < 1.7 * math.log(quantity.high / quantity.low) / 2


@pytest.mark.parametrize(("within", "extrapolated"), [(0.05, False), (0.01, True)])
def test_single_runs_follow_the_final_size_s_central_limit_theorem(within, extrapolated):
    result = size("multistage", "outbreak", quantity="outbreak_size", within=within, replicates=3000, seed=1, **SIR)
    found = result.quantities["size_for_runs"]
    assert holds(found, central_limit_size(2, 0.05, within))
    assert found.high < 1.2 * found.low
    assert any("size_for_runs is extrapolated" in note for note in result.notes) == extrapolated
    assert any(each.label == "extrapolated" for each in result.charts[0].series) == extrapolated


def exact_bias(quantity, population, rate):
    found = run("chase", replicates=0, population=round(population), infection_rate=rate).quantities[quantity]
    return abs(found.exact / found.theory - 1)


@pytest.mark.parametrize(
    ("quantity", "rate"), mostly_long(("final_infected", 1), ("final_susceptible", 0.5), ("spread_probability", 2))
)
def test_mean_follows_the_exact_law_of_chase(quantity, rate):
    options = {"quantity": quantity, "infection_rate": rate, "within": 0.03, "largest": 2048}
    found = size("chase", replicates=40_000, seed=1, **options).quantities["size_for_mean"]
    truth = optimize.brentq(lambda population: exact_bias(quantity, population, rate) - 0.03, 16, 10_000, rtol=0.005)
    assert holds(found, truth)
    assert found.high < 3 * found.low


def test_random_limit_has_no_size_for_single_runs(epiterm):
    result = epiterm.json("size chase --quantity final_recovered --replicates 500 --seed 1")
    assert "size_for_runs" not in result["quantities"]
    assert any(note.startswith("Warning: no convergence for 95% of runs") for note in result["notes"])


@pytest.mark.parametrize(
    ("model", "parameters", "name"),
    [
        ("infectivity", {"population": 10_000, "initial_infected": 7}, "initial_infected"),
        ("multistage", {"population": 10**6, "initial_infected": 1000}, "initial_infected"),
        ("partner", {"initial_infected": 30, "start": "singles"}, "initial_infected"),
    ],
)
def test_starting_share_is_held(model, parameters, name):
    request = Request.create(model, None, parameters)
    share = request.values[name] / request.values["population"]
    sizes = ladder(request, None)
    assert sizes[-1] >= 32 * sizes[0] * 0.99
    for values in (resized(request, each).values for each in sizes):
        assert values[name] / values["population"] == pytest.approx(share, rel=2e-3)


def test_model_file_s_start_is_held_too():
    request = Request.create("sir", None, {"initial_infected": 20}, replicates=0)
    sizes = ladder(request, None)
    assert sizes[0] == 500

    limits = [Session().finish(resized(request, each)).quantities["peak_time"].theory for each in sizes]
    assert limits == pytest.approx([limits[0]] * len(sizes), rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"model": "infectivity", "quantity": "r0", "replicates": 40}, "r0 does not have both a prediction and runs"),
        ({"model": "infectivity", "quantity": "final_sise"}, "Did you mean 'final_size'"),
        ({"model": "infectivity", "view": "r0-map"}, "simulates nothing"),
        ({"model": "chase", "view": "lattice"}, "no population to vary"),
        ({"model": "chase", "replicates": 5}, "at least 40 runs"),
        ({"model": "chase", "within": 0}, "within: '0'"),
        ({"model": "infectivity", "largest": 300}, "too few sizes"),
    ],
)
def test_question_without_an_answer_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        size(**arguments)


def test_gap_on_a_scale_of_its_own_is_flagged():
    result = size("sir", quantity="last_I", replicates=40, seed=1, horizon=200)
    assert any(note.startswith("Warning: the gap of") and "not against its limit" in note for note in result.notes)


def test_runs_that_never_die_out_do_not_vouch_for_the_small_sizes():
    result = size("sir", quantity="extinction_probability", initial_infected=1, population=200, replicates=100, seed=1)
    assert result.quantities["size_for_mean"].high > 200
    assert any("itself goes from 40%" in note for note in result.notes)
