import itertools
import math
import operator
from functools import partial

import numpy as np
import pytest
from scipy import integrate, linalg, stats

from epiterm.core import run
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.household import equilibrium, kernel, limit
from epiterm.core.models.household.classes import HouseholdSetting
from epiterm.core.models.household.long_run import LongRun
from epiterm.core.models.household.sizes import DEFAULT, size_law
from support.models import digits, generator, quantities, series
from support.stats import assert_agrees

measure = partial(quantities, "household")
USUAL = HouseholdSetting(size_law(DEFAULT), 2.0, 0.8, 1.0)


@pytest.mark.parametrize(
    ("parameters", "references"),
    [
        ({}, ("2.742979", "0.409081", "0.563987")),
        ({"global_rate": 0.25}, ("0.857181", "0.000000")),
        ({"sizes": 4, "local_rate": 1.5, "global_rate": 0.6}, ("1.971094", "0.328864", "0.353610")),
        ({"sizes": 1, "global_rate": 1.5}, ("1.500000", "0.333333", "0.500000")),
    ],
)
def test_reference_values(parameters, references):
    found = [measure(**parameters)[name].theory for name in ("r0", "prevalence", "growth_rate")]
    assert found[: len(references)] == [digits(text) for text in references]


def test_r0_is_the_slope_of_the_response_at_zero():
    slope = equilibrium.response(USUAL, 2.0, np.array([0.8e-9]))[0] / 1e-9
    assert slope == pytest.approx(math.exp(equilibrium.log_r0(USUAL)), rel=1e-6)


def test_r0_is_the_infection_that_an_isolated_household_sends_out():
    rng, count = np.random.default_rng(1), 800_000
    sizes, cases, time = rng.choice(USUAL.sizes, count, p=USUAL.size_biased), np.ones(count), np.zeros(count)
    while len(live := np.flatnonzero(cases)):
        gain = 2 * (1 - cases[live] / sizes[live])
        time[live] += rng.exponential(1 / (gain + 1))  # a holding time, times the cases that sit through it
        cases[live] += np.where(rng.random(len(live)) < gain / (gain + 1), 1, -1)
    sent = 0.8 * time
    assert abs(sent.mean() - measure()["r0"].theory) < 4 * sent.std() / math.sqrt(count) < 0.03


@pytest.mark.parametrize("parameters", [{"sizes": 1}, {"local_rate": 0}])
def test_without_spread_at_home_it_is_the_homogeneous_sis(parameters):
    result = run("household", replicates=0, global_rate=1.5, **parameters)
    people = series(result, "people", "theory")
    logistic = 1 / (3 + (50 - 3) * np.exp(-0.5 * people.x))
    assert people.y == pytest.approx(logistic, abs=1e-6)
    assert series(result, "plain SIS", "reference").y == pytest.approx(logistic)


@pytest.mark.parametrize("sizes", [DEFAULT, "poisson(3)", "1:1,500:1"])
def test_limit_conserves_each_size_and_settles_at_the_fixed_point(sizes):
    setting = HouseholdSetting(size_law(sizes), 2.0, 0.8, 1.0)
    law = limit.law_at(setting, 0.02, 80)
    assert np.add.reduceat(law, setting.starts) == pytest.approx(setting.law.shares, abs=1e-7)
    assert law @ setting.k / setting.law.mean == pytest.approx(measure(sizes=sizes)["prevalence"].theory, abs=1e-5)


def test_limit_grows_at_the_growth_rate():
    early = limit.prevalences(USUAL, 1e-12, np.array([0, 15, 20.0]))[0]
    assert math.log(early[2] / early[1]) / 5 == digits("0.5640")


def test_iterates_close_on_the_solution_from_both_sides():
    times = np.linspace(0, 10, 21)
    (above, below), solution = limit.iterates(USUAL, 0.02, times, 25), limit.prevalences(USUAL, 0.02, times)[0]
    assert np.diff(np.vstack([below, solution, above[::-1]]), axis=0).min() > -1e-7
    assert np.abs(above[-1] - below[-1]).max() < 1e-6 < np.abs(above[5] - below[5]).max()


@pytest.mark.parametrize("tagged", [0, 2])
def test_three_households_follow_their_master_equation(tagged):
    def moves(cases, sizes):
        for home, (k, n) in enumerate(zip(cases, sizes, strict=True)):
            for rate, step in (((1 - k / n) * (2 * k + 0.8 * n * sum(cases) / sum(sizes)), 1), (k, -1)):
                yield rate, (*cases[:home], k + step, *cases[home + 1 :])

    exact = 0
    for sizes in itertools.product((1, 3), repeat=3):
        states, matrix = generator(sizes, partial(moves, sizes=sizes))
        start = stats.binom.pmf(states, sizes, 0.3).prod(axis=1)
        exact += start @ linalg.expm(1.5 * matrix) @ states.sum(axis=1) / sum(sizes) / 8
    setting = HouseholdSetting(size_law("1:1,3:1"), 2.0, 0.8, 1.0)
    shares = kernel._run(new_batch(1, 0, 0, 300_000), setting, 3, 0.3, np.array([1.5]), tagged, 0)[0][:, 0, 0]
    assert abs(shares.mean() - exact) < 4 * shares.std() / math.sqrt(len(shares)) < 0.01 * exact


@pytest.mark.parametrize(("sizes", "households"), [(DEFAULT, 20_000), (500, 100)])
def test_many_households_follow_the_limit(sizes, households):
    result = run("household", replicates=40, seed=1, sizes=sizes, households=households, initial_share=0.1, horizon=3)
    assert_agrees(result.quantities["prevalence"], series(result, "people", "theory").y[-1], within=0.02)


@pytest.mark.long
def test_distance_and_correlation_fall_as_chaos_propagates():
    found = measure("chaos", 1500, households=3000)
    assert_agrees(found["slope"], -0.5, within=0.04)
    assert_agrees(found["correlation_slope"], -1, within=0.12)


def test_huge_r0_is_given_as_its_logarithm():
    found = measure("fixed-point", sizes=500, local_rate=50)
    # For a large household, log R0 is close to the integral of the log of its birth-to-death ratio.
    bulk = 500 * integrate.quad(lambda x: math.log(50 * (1 - x)), 0, 0.98)[0] / math.log(10)
    assert found["log10_r0"].theory == pytest.approx(bulk, rel=0.01)


@pytest.mark.parametrize(
    ("sizes", "mean", "note"),
    [
        ("usa", "2.4680", "Census"),
        ("malawi", "4.4810", "synthpops"),
        ("poisson(3)", "3.0000", "cut off"),
        ("geometric(2.5)", "2.500", "cut off"),
    ],
)
def test_size_laws_have_their_mean_and_their_credit(sizes, mean, note):
    assert size_law(sizes).mean == digits(mean)
    assert note in run("household", "fixed-point", sizes=sizes).notes[-1]


def summed_r0(chance, local, outside, largest):
    """Formula (8), term by term."""
    sizes = range(1, largest + 1)
    cases = [
        sum(itertools.accumulate((local * (1 - j / n) for j in range(1, n)), operator.mul, initial=1)) for n in sizes
    ]
    return (
        outside
        * sum(n * chance(n) * each for n, each in zip(sizes, cases, strict=True))
        / sum(n * chance(n) for n in sizes)
    )


@pytest.mark.parametrize("view", ["fixed-point", "prevalence"])
@pytest.mark.parametrize(
    ("sizes", "chance", "local"),
    [
        ("geometric(2.5)", stats.geom(0.4).pmf, 3),
        ("geometric(2.5)", stats.geom(0.4).pmf, 2),
        ("poisson(3)", stats.poisson(2, loc=1).pmf, 20),
    ],
)
def test_r0_counts_the_large_households_that_the_cut_leaves_out(view, sizes, chance, local):
    found = measure(view, sizes=sizes, local_rate=local, global_rate=0.01)["r0"].theory
    assert found == pytest.approx(summed_r0(chance, local, 0.01, 300 if local < 20 else 120), rel=1e-4)


def test_rare_large_households_keep_the_infection_alive_and_the_runs_say_that_they_lack_them():
    result = run("household", sizes="geometric(2.5)", local_rate=3, global_rate=0.01, replicates=0)
    assert result.quantities["r0"].theory == digits("1.698")
    assert result.quantities["endemic_prevalence"].theory > 0
    assert result.notes[0].startswith("Warning: R0 rests on households too rare")


@pytest.mark.parametrize("view", ["fixed-point", "threshold", "prevalence"])
def test_divergent_r0_is_reported_as_infinite_with_no_number(view):
    result = run("household", view, sizes="geometric(20)", replicates=0)
    assert not {"r0", "log10_r0"} & result.quantities.keys()
    assert any(note.startswith("R0 is infinite") for note in result.notes)


@pytest.mark.parametrize(("sizes", "local"), [("geometric(20)", 1.36), ("geometric(36)", 0.1), ("poisson(300)", 4.0)])
def test_r0_sums_the_sizes_past_the_largest_household(sizes, local):
    setting = HouseholdSetting(size_law(sizes), local, 0.8, 1.0)
    family = setting.law.family
    terms = [
        math.log(0.8 * size / family.mean) + family.log_chance(size) + equilibrium.log_cases(size, local, 1.0)
        for size in range(1, 3000)
    ]
    assert LongRun.of(setting).log_r0 == pytest.approx(np.logaddexp.reduce(terms), abs=1e-4)


def test_unbounded_sizes_below_the_threshold_have_no_rate_of_decline():
    assert "growth_rate" not in measure("fixed-point", sizes="poisson(3)", global_rate=0.05)
    assert measure("fixed-point", sizes="poisson(3)", global_rate=0.05, local_rate=0.5)["growth_rate"].theory < 0


@pytest.mark.parametrize("sizes", [50, DEFAULT])
def test_plain_sis_has_the_same_contacts_whatever_r0_is(sizes):
    result = run("household", sizes=sizes, replicates=0)
    assert series(result, "plain SIS", "reference").y[-1] == pytest.approx(1 - 1 / 2.8)


def test_runs_are_compared_with_the_limit_at_their_own_time():
    found = measure(replicates=300, horizon=2, initial_share=0.1)
    assert_agrees(found["prevalence"], found["prevalence"].theory, within=0.02)
    assert found["prevalence"].theory < 0.25
    assert found["endemic_prevalence"].to_dict() == {"theory": digits("0.409081")}


def test_runs_that_all_died_out_claim_no_zero_error_and_say_why_they_differ():
    result = run("household", households=2, horizon=300, replicates=50, seed=1)
    assert result.quantities["prevalence"].simulated == 0 < result.quantities["prevalence"].stderr
    assert result.verdict.state == "differs"
    assert "died out by chance in 100% of runs" in result.verdict.text


def test_whole_homes_start_full_or_empty_and_first_spread_only_outside():
    whole = HouseholdSetting(size_law("1:1,4:1"), 2.0, 0.8, 1.0, whole_homes=True)
    assert whole.initial_law(0.1) == pytest.approx([0.45, 0.05, 0.45, 0, 0, 0, 0.05])
    early = limit.prevalences(whole, 0.1, np.array([0, 1e-4]))[0]
    assert np.diff(early)[0] / 1e-4 == pytest.approx(0.8 * 0.1 * 0.9 - 0.1, rel=1e-2)


def test_runs_from_whole_homes_follow_their_own_limit():
    result = run("household", start="households", initial_share=0.1, horizon=2, households=5000, replicates=300, seed=1)
    found = result.quantities["prevalence"]
    assert_agrees(found, found.theory, within=0.02)
    assert series(result, "scattered cases", "reference", result.opens).y[-1] > found.simulated + 20 * found.stderr


@pytest.mark.parametrize(("households", "state"), [(2000, "agrees"), (30, "differs")])
def test_law_of_households_gets_a_verdict(households, state):
    assert run("household", "households", households=households, replicates=200, seed=1).verdict.state == state


def test_counts_are_whole_people_of_the_run_that_the_view_shows():
    times = np.array([0, 1.0])
    counts = kernel.counts(new_batch(1, 0, 0, 20), USUAL, 100, 0.2, times)["paths"]
    shares = kernel.prevalence(new_batch(1, 0, 0, 20), USUAL, 100, 0.2, times)["shares"]
    assert np.all(counts % 1 == 0)
    assert counts[:, 1] / (counts[:, 0] + counts[:, 1]) == pytest.approx(shares[:, 0])
