import math
from functools import cache, partial

import numpy as np
import pytest
from scipy import linalg, optimize

from epiterm.core import run
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.multistage.regimes import setting_of
from epiterm.core.models.multistage.setting import MultistageSetting
from epiterm.core.models.multistage.simulation import kernel, sde
from epiterm.core.models.request import Request
from support.marks import mostly_long
from support.models import digits, generator, quantities, series
from support.stats import assert_agrees

measure = partial(quantities, "multistage")


def setting(**parameters):
    return setting_of(Request.create("multistage", parameters=parameters).values)


def transitions(state, population, gains, losses):
    """A state is the susceptible, then each stage."""
    for stage in range(1, len(state)):
        step = np.eye(len(state) + 1, dtype=int)
        for rate, change in (
            (gains[stage - 1] * state[0] / population, step[stage] - step[0]),
            (losses[stage - 1], step[stage + 1] - step[stage]),
        ):
            if rate * state[stage]:
                yield rate * state[stage], tuple((state + change[:-1]).tolist())


def exact_mean_size(population, initial, gains, losses):
    @cache
    def size(state):
        moves = list(transitions(state, population, gains, losses))
        total = sum(rate for rate, _ in moves)
        return sum(rate / total * size(target) for rate, target in moves) if moves else population - state[0]

    return size((population - initial, initial) + (0,) * (len(gains) - 1))


@pytest.mark.parametrize(
    ("population", "stages", "initial", "reference"),
    mostly_long((30, 1, 1, "3.899520"), (30, 2, 1, "8.588085"), (20, 3, 2, "13.980917")),
)
def test_mean_outbreak_matches_the_exact_recursion(population, stages, initial, reference):
    exact = exact_mean_size(population, initial, [1] * stages, [1] * stages)
    assert exact == digits(reference)
    found = measure("outbreak", 300_000, population=population, stages=stages, initial_infected=initial)
    assert_agrees(found["outbreak_size"], exact, within=0.01)


@pytest.mark.parametrize(("gains", "losses"), [([1.7], [0.6]), ([0.4, 2.5], [1.5, 0.7])])
def test_stages_with_their_own_rates_follow_the_master_equation(gains, losses):
    start = (7, 2) + (0,) * (len(gains) - 1)
    states, matrix = generator(start, lambda state: transitions(state, 9, gains, losses))
    chosen = MultistageSetting(9, start[1:], tuple(gains), tuple(losses))
    paths = kernel.simulate(new_batch(1, 0, 0, 200_000), chosen, np.array([1.5]), 1.5)["paths"][:, :-1, 0]
    error = paths.std(axis=0) / math.sqrt(len(paths))
    assert np.all(np.abs(paths.mean(axis=0) - linalg.expm(1.5 * matrix)[0] @ states[:, 1:]) < 4 * error)


@pytest.mark.parametrize(("stages", "reference"), [(1, "1.414214"), (2, "1.885672"), (3, "2.272935")])
def test_large_regime_ends_at_its_reference_size(stages, reference):
    found = measure("outbreak", stages=stages, population=10**10, initial_infected=10**6)
    assert found["scaled_outbreak_size"].theory == digits(reference)


@pytest.mark.parametrize(("stages", "reference"), mostly_long((1, 1.096), (2, 1.544), (3, 1.959)))
def test_intermediate_limit_has_its_reference_mean(stages, reference):
    chosen = setting(stages=stages, population=100 ** (stages + 2))
    sizes = sde.sample_limit(new_batch(1, 0, 0, 60_000), chosen, np.empty(0), math.inf)["size"] / chosen.scales[-1]
    assert abs(sizes.mean() - reference) < 4 * math.hypot(0.003, sizes.std() / math.sqrt(len(sizes)))


def test_finite_population_is_slow_to_reach_the_limit():
    found = measure("outbreak", 10_000, population=10_000)
    assert_agrees(found["scaled_outbreak_size"], 1.43, within=0.05, bias=2 * 0.015)
    assert found["ks_distance"].simulated > 3 * found["ks_noise"].theory


def test_diffusion_is_never_negative_and_is_absorbed_at_zero():
    chosen, times = setting(population=10**10, stages=1, initial_infected=10), np.linspace(0, 20, 41)
    first = sde.sample_limit(new_batch(1, 0, 0, 40_000), chosen, times, 20.0)["paths"][:, 0] / 10
    assert first.min() == 0
    assert not np.any((first[:, :-1] == 0) & (first[:, 1:] > 0))
    # Feller's diffusion is at 0 by time t with chance exp(−1/t); the last time is 2, just after a step.
    assert np.mean(first[:, -1] < 1e-9) == pytest.approx(math.exp(-1 / 2), abs=4 * 0.5 / math.sqrt(len(first)))


def test_away_from_the_threshold_the_prediction_is_the_mean_field_ode():
    size = optimize.brentq(lambda z: 1 - z - 0.99 * math.exp(-2 * z), 0.1, 1)
    found = measure(replicates=100, stages=1, population=100_000, initial_infected=1000, infection_rate=2)
    assert found["outbreak_size"].theory == pytest.approx(100_000 * size, rel=1e-6)
    assert_agrees(found["outbreak_size"], 100_000 * size, within=0.003)


def test_large_regime_with_drift_is_followed_by_the_runs():
    result = run(
        "multistage", replicates=8, seed=1, population=10**8, initial_infected=10**4, infection_rate="1.02,0.99"
    )
    limit, runs = (series(result, "stage 2", role).y for role in ("theory", "simulated"))
    assert np.abs(runs - limit).max() < 3 / setting(population=10**8, initial_infected=10**4).time_scale * limit.max()


def test_collapse_error_shrinks_with_the_population():
    small, large = (measure("collapse", 60, population=size)["collapse_error"] for size in (10**4, 10**7))
    assert large.simulated + 4 * large.stderr < small.simulated - 4 * small.stderr


def test_one_stage_has_the_known_exponent_and_more_stages_get_no_verdict():
    # At a thousand people the local slope is still about 0.01 above its limit.
    assert_agrees(measure("conjecture", 60_000, stages=1)["slope"], 1 / 3, within=0.12, bias=0.01)
    result = run("multistage", "conjecture", replicates=0)
    assert (result.quantities["slope"].theory, result.quantities["heuristic_slope"].theory) == (6 / 11, 0.5)
    assert "conjecture" in result.notes[0]


def test_runs_cut_short_by_a_horizon_are_counted():
    result = run("multistage", replicates=50, seed=1, horizon=0.5)
    assert result.notes[0].startswith("Warning: 50 of 50 runs were cut short")


@pytest.mark.parametrize("stages", [1, 2])
def test_path_does_not_depend_on_the_output_grid(stages):
    def paths(horizon, points):
        chosen, times = setting(stages=stages, population=1000), np.linspace(0, horizon, points)
        return kernel.simulate(new_batch(3, 0, 0, 8), chosen, times, horizon)["paths"]

    assert np.array_equal(paths(20, 41)[:, :, ::10], paths(20, 5))
    assert np.array_equal(paths(20, 41)[:, :, :21], paths(10, 21))
    assert not paths(4000, 3)[:, :-1, 1:].any()
    assert np.array_equal(paths(4000, 3)[:, -1, 1], paths(4000, 3)[:, -1, 2])
