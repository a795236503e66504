import math
from collections import Counter
from fractions import Fraction
from functools import cache, partial

import numpy as np
import pytest
from scipy import linalg

from epiterm.core import run
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.chase import kernel, lattice
from epiterm.core.models.chase.laws import Limit, exact_law
from epiterm.core.models.chase.orders import orders
from support.models import digits, generator, quantities, series
from support.stats import assert_agrees

measure = partial(quantities, "chase")
OUTCOME = ("spread_probability", "final_susceptible", "final_infected", "final_recovered")


@pytest.mark.parametrize(
    ("rate", "references"),
    [
        (0.5, ("0.00198223", "30.459723", "0.996047", "970.54423")),
        (1, ("0.49974987", "2.000006", "307.48882", "692.51117")),
        (2, ("0.99752045", "0.502242", "947.48505", "54.012713")),
    ],
)
def test_reference_values(rate, references):
    found = measure(infection_rate=rate)
    assert [found[name].exact for name in OUTCOME] == [digits(text) for text in references]


def every_history(s, i, r, rate, chance=Fraction(1)):
    if s == 0 or i == 0:
        yield (s, i, r), chance
        return
    infects = rate * s * i / (rate * s * i + r * i)
    yield from every_history(s - 1, i + 1, r, rate, chance * infects)
    yield from every_history(s, i - 1, r + 1, rate, chance * (1 - infects))


@pytest.mark.parametrize("population", [1, 2, 7])
@pytest.mark.parametrize("rate", [Fraction(0), Fraction(1, 3), Fraction(1), Fraction(5, 2)])
def test_exact_law_matches_brute_force(population, rate):
    expected = np.zeros((3, population + 3))
    for state, chance in every_history(population, 1, 1, rate):
        expected[[0, 1, 2], state] += float(chance)
    assert exact_law(population, float(rate)).chances == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("rate", [0.7, 1, 1.6])
def test_simulation_matches_the_exact_law(rate):
    found = measure(replicates=700_000, population=30, infection_rate=rate)
    for name in OUTCOME:
        assert_agrees(found[name], found[name].exact, within=0.03)


@pytest.mark.parametrize("real", [True, False])
def test_both_clocks_follow_their_master_equation(real):
    def moves(state):
        s, i, r = state
        speed = (i if real else 1) * (s > 0 < i)
        return [(1.3 * s * speed, (s - 1, i + 1, r)), (r * speed, (s, i - 1, r + 1))]

    states, matrix = generator((8, 1, 1), moves)
    last = kernel.paths(new_batch(1, 0, 0, 200_000), 8, 1.3, real, np.array([0, 0.3]))["paths"][:, :, -1]
    error = last.std(axis=0) / math.sqrt(len(last))
    assert np.all(np.abs(last.mean(axis=0) - linalg.expm(0.3 * matrix)[0] @ states) < 4 * error)


def test_mean_recovered_has_the_gamma_factor_the_right_way_up():
    recovered = measure(population=8000, infection_rate=3)["final_recovered"]
    assert (recovered.exact / 20, recovered.theory / 20) == (digits("1.3540"), digits("1.3541"))


@pytest.mark.parametrize(("rate", "which"), [(0.5, 0), (0.5, 2), (1, 0), (1, 1), (1, 2), (2, 1), (2, 2), (2, 0)])
def test_exact_law_closes_on_each_limit(rate, which):
    def distance(population):
        # At λ = 1 the atom of R at N is smeared over the last few people.
        x = np.arange(0.95 * population if rate == 1 else population + 3) // 1 + 0.5
        return np.abs(exact_law(population, rate).cdf(which, x) - Limit(population, rate).cdf(which, x)).max()

    assert distance(16_000) < min(0.02, distance(1000) / 2)


@pytest.mark.parametrize("rate", [0.4, 0.6, 1, 2.5])
def test_exact_means_close_on_the_limit_and_its_exponents(rate):
    small, large = exact_law(8000, rate), exact_law(16_000, rate)
    assert large.means == pytest.approx(Limit(16_000, rate).means, rel=0.05)
    assert large.spread == pytest.approx(Limit(16_000, rate).spread, rel=0.05)
    assert np.log2(large.means / small.means) == pytest.approx(Limit(16_000, rate).exponents, abs=0.02)


def test_exact_law_is_there_at_ten_thousand_and_its_absence_is_explained():
    assert measure(population=10_000)["spread_probability"].exact == pytest.approx(0.5, abs=1e-4)
    result = run("chase", population=1e9, replicates=0)
    assert result.quantities["spread_probability"].exact is None
    assert "exact law is left out" in result.notes[0]


def small_grid_escape(rate):
    """The exact chance on a grid of side 5, by recursion over its states."""

    @cache
    def escapes(infected, recovered):
        rates = Counter()
        for x, y in infected:
            for near in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)):
                if near in recovered:
                    rates[infected - {(x, y)}, recovered | {(x, y)}] += 1
                elif near not in infected:
                    rates["edge" if {0, 4} & set(near) else (infected | {near}, recovered)] += rate
        chances = [speed * (1 if state == "edge" else escapes(*state)) for state, speed in rates.items()]
        return sum(chances) / (rates.total() or 1)

    return escapes(frozenset({(2, 2)}), frozenset({(1, 2)}))


def test_small_lattice_has_its_exact_escape_probability():
    escaped = lattice.simulate(new_batch(1, 0, 0, 400_000), 5, 0.3)["escaped"]
    exact = small_grid_escape(0.3)
    assert abs(escaped.mean() - exact) < 4 * escaped.std() / math.sqrt(len(escaped)) < 0.015 * exact


@pytest.mark.long
def test_lattice_turns_over_near_the_published_threshold():
    def chance(side, rate):
        return lattice.simulate(new_batch(1, 0, 0, 600), side, rate)["escaped"].mean()

    # Below the threshold a wider grid ends escape; above it, the width hardly matters.
    assert chance(400, 0.46) < 0.1 * chance(50, 0.46)
    assert chance(400, 0.52) > 0.7 * chance(50, 0.52)


def test_lattice_picture_is_one_history():
    result = run("chase", "lattice", side=31, replicates=24, seed=1)
    infection, recovery = result.charts[0].changes
    assert infection[15, 15] == 0
    assert np.nanmax(infection) == result.charts[0].duration
    assert np.all((infection <= recovery)[np.isfinite(recovery)])
    assert np.isfinite(infection).sum() - np.isfinite(infection[1:-1, 1:-1]).sum() == 1


def test_lattice_curve_has_the_exact_chance_at_each_rate():
    result = run("chase", "lattice", side=5, replicates=40_000, seed=1)
    curve = series(result, "escape", "simulated", chart=1)
    errors = (curve.high - curve.low) / (2 * 1.96)
    exact = np.array([small_grid_escape(rate) for rate in curve.x])
    assert np.all(np.abs(curve.y - exact) < 4 * errors)
    assert 4 * errors.max() < 0.03 * exact.min()
    assert_agrees(result.quantities["escape_probability"], small_grid_escape(0.55), within=0.03)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("final_susceptible", {"population": 30_000, "infection_rate": 3}),
        ("final_susceptible", {"population": 3000, "infection_rate": 1}),
        ("final_infected", {"population": 3000, "infection_rate": 0.5}),
        ("final_susceptible", {"population": 3e6, "infection_rate": 3, "replicates": 3}),
    ],
)
def test_mean_that_rests_on_rare_runs_claims_no_error(name, parameters):
    result = run("chase", **{"replicates": 200, "seed": 1, **parameters})
    assert result.quantities[name].stderr is None
    assert all(quantity.stderr != 0 for quantity in result.quantities.values())
    assert any(note.startswith("Warning:") and name in note and "rare runs" in note for note in result.notes)
    assert result.verdict.state != "agrees"


def test_enough_runs_measure_the_rare_ones():
    result = run("chase", population=30, infection_rate=3, replicates=100_000, seed=1)
    spared = result.quantities["final_susceptible"]
    assert_agrees(spared, spared.exact, within=0.15)
    assert not any("rare runs" in note for note in result.notes)


def test_mean_that_is_nobody_does_not_hold_up_the_verdict():
    infected = run("chase", infection_rate=0.2, replicates=200, seed=1).quantities["final_infected"]
    assert (infected.simulated, infected.stderr, infected.gap) == (0, None, None)


def test_slope_that_rests_on_rare_runs_claims_no_error():
    found = run("chase", "scaling", population=3000, infection_rate=3, replicates=300, seed=1).quantities
    assert found["susceptible_slope"].stderr is None
    assert_agrees(found["slope"], found["slope"].exact, within=0.3)


@pytest.mark.parametrize("rate", [0.5, 0.6, 0.7, 1, 1.6, 2, 3])
def test_declared_orders_are_those_of_the_exact_law(rate):
    def gaps(population):
        exact, limit = exact_law(population, rate), Limit(population, rate)
        return np.abs(np.array([exact.spread, *exact.means]) / np.array([limit.spread, *limit.means]) - 1)

    declared = [orders({"infection_rate": rate}, "outcome", name).bias for name in OUTCOME]
    assert np.log2(gaps(4000) / gaps(8000)) == pytest.approx(declared, abs=0.06)


@pytest.mark.parametrize("rate", [0.2, 0.3])
def test_declared_orders_of_a_slow_infection_are_those_of_the_term_that_lasts(rate):
    # Terms of the orders 2λ and 1 − λ steepen the fall at any N within reach, by less and less as N grows.
    def orders_seen(population):
        gaps = [exact_law(n, rate).means / Limit(n, rate).means - 1 for n in (population // 2, population)]
        return np.log2(gaps[0] / gaps[1])[[0, 2]]

    declared = [orders({"infection_rate": rate}, "outcome", name).bias for name in OUTCOME[1::2]]
    early, late = orders_seen(500) - declared, orders_seen(8000) - declared
    assert np.all((late > 0) & (late < 0.7 * early))


@pytest.mark.parametrize(("rate", "which"), [(0.3, 2), (0.5, 2), (3, 1)])
def test_declared_spread_of_single_runs_is_that_of_the_exact_law(rate, which):
    def gap_of_95(population):
        gaps = np.abs(np.arange(population + 3) / Limit(population, rate).means[which] - 1)
        order = np.argsort(gaps)
        return gaps[order][np.searchsorted(np.cumsum(exact_law(population, rate).chances[which][order]), 0.95)]

    declared = orders({"infection_rate": rate}, "outcome", OUTCOME[which + 1]).spread
    assert math.log2(gap_of_95(2000) / gap_of_95(8000)) / 2 == pytest.approx(declared, abs=0.06)


@pytest.mark.parametrize(("rate", "clock"), [(1, "real"), (0.5, "real"), (2, "decoupled")])
def test_mean_paths_follow_the_mean_of_the_random_limit(rate, clock):
    result = run("chase", "paths", infection_rate=rate, clock=clock, replicates=10_000, seed=1)
    for name in ("susceptible", "infected", "recovered"):
        theory, runs = (series(result, name, role, 4).y for role in ("theory", "simulated"))
        assert np.abs(theory - runs).max() < 4 * 0.5 / math.sqrt(10_000)
    assert result.verdict.state == "agrees"


def test_rate_for_even_odds_is_the_exact_laws():
    found = measure("phases", 20_000, population=100)["critical_rate"]
    assert exact_law(100, found.exact).spread == pytest.approx(0.5, abs=1e-3)
    assert_agrees(found, found.exact, within=0.02)


def test_paths_at_a_single_time_are_not_the_final_state():
    rows = kernel.timed_paths(new_batch(1, 0, 0, 20_000), 50, 1.0, False, np.array([0.05]))["paths"]
    assert rows[:, 0, 0].mean() == pytest.approx(50 * math.exp(-0.05), rel=0.003)
