import math
from functools import partial

import numpy as np
import pytest
from scipy import integrate, linalg, special

from epiterm.core import run
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.partner.constants import Partnering
from epiterm.core.models.partner.limit import Diffusion
from epiterm.core.models.partner.mean_field import mean_field
from epiterm.core.models.partner.setting import PartnerSetting
from epiterm.core.models.partner.simulation import kernel
from support.models import digits, generator, quantities, until_absorbed
from support.stats import assert_agrees

measure = partial(quantities, "partner")


def transitions(state, join, split, transmit, less=1):
    """Each rate with its change in S, I, SS, SI and II; `join` is for one pair. With `less` 0, for shares."""
    s, i, ss, si, ii = state
    return [
        (join * s * (s - less) / 2, (-2, 0, 1, 0, 0)),
        (join * s * i, (-1, -1, 0, 1, 0)),
        (join * i * (i - less) / 2, (0, -2, 0, 0, 1)),
        (split * ss, (2, 0, -1, 0, 0)),
        (split * si, (1, 1, 0, -1, 0)),
        (split * ii, (0, 2, 0, 0, -1)),
        (i, (1, -1, 0, 0, 0)),
        (si, (0, 0, 1, -1, 0)),
        (2 * ii, (0, 0, 0, 1, -1)),
        (transmit * si, (0, 0, 0, -1, 1)),
    ]


@pytest.mark.parametrize(
    ("view", "parameters", "expected"),
    [
        ("paths", {}, {"singles": "0.390388", "critical_transmission": "5.768065", "r0": "1.000000"}),
        ("paths", {"transmission_rate": 10}, {"r0": "1.136197", "endemic_infected": "0.343845"}),
        ("collapse", {}, {"alpha": "1.884033", "beta": "1.442016"}),
        ("singles", {}, {"singles_variance": "0.295705"}),
        ("extinction", {}, {"drift": "1.319659", "variance": "0.346765", "extinction_time": "3.410257"}),
        ("extinction", {"start": "everyone"}, {"extinction_time": "4.115725"}),
        ("contact", {}, {"extinction_time": "1.235424"}),
        ("contact", {"start": "everyone"}, {"extinction_time": f"{(math.pi / 2) ** 1.5:.8f}"}),
    ],
)
def test_reference_values(view, parameters, expected):
    found = measure(view, **parameters)
    assert {name: found[name].theory for name in expected} == {name: digits(text) for name, text in expected.items()}


@pytest.mark.parametrize(("join", "split"), [(8, 2), (3, 1), (20, 0.5)])
def test_diffusion_constants_follow_from_the_ten_transitions(join, split):
    partnering = Partnering(join, split)
    y, transmit, infected = partnering.singles, partnering.critical_transmission, [1, 3, 4]

    def moves(amounts):
        i, si, ii = amounts
        found = transitions((y - i, i, (1 - y) / 2 - si - ii, si, ii), join, split, transmit, less=0)
        return np.array([rate for rate, _ in found]), np.array([change for _, change in found])[:, infected]

    def drift(amounts):
        return np.matmul(*moves(amounts))

    # The drift is quadratic, so central differences split it exactly into its two parts.
    linear = np.array([(drift(unit) - drift(-unit)) / 2 for unit in np.eye(3)]).T
    ray, weights = (linalg.null_space(matrix, 1e-9)[:, 0] for matrix in (linear, linear.T))
    ray = ray / ray[0]
    weights = weights / (weights @ ray)  # so that H is I on the ray
    squares = [rates @ (changes @ weights) ** 2 for rates, changes in (moves(ray), moves(-ray))]
    expected = -weights @ (drift(ray) + drift(-ray)) / 2, (squares[0] - squares[1]) / 2
    assert partnering.diffusion() == pytest.approx(expected, rel=1e-8)
    assert partnering.ray(transmit) == pytest.approx((1 / ray[1], ray[2] / ray[1]))


def test_endemic_level_is_where_the_ode_settles():
    chosen = PartnerSetting(Partnering(5, 3), 20, 1000, (400, 200, 200, 0, 0))
    _, i, _, si, ii = mean_field(chosen, np.array([0, 400.0]))[:, -1]
    assert i + si + 2 * ii == pytest.approx(chosen.partnering.endemic_share(20), rel=1e-6)


def chain(stop_at_extinction):
    def moves(state):
        over = stop_at_extinction and not state[1] + state[3] + state[4]
        return [] if over else [(rate, tuple(np.add(state, step))) for rate, step in transitions(state, 1, 2, 6)]

    return PartnerSetting(Partnering(8.0, 2.0), 6.0, 8, (2, 2, 1, 1, 0)), *generator((2, 2, 1, 1, 0), moves)


def test_small_population_follows_its_master_equation():
    chosen, states, matrix = chain(False)
    last = kernel.simulate(new_batch(1, 0, 0, 200_000), chosen, np.array([1.0]), 1.0)["paths"][:, :, 0]
    error = last.std(axis=0) / math.sqrt(len(last))
    assert np.all(np.abs(last.mean(axis=0) - linalg.expm(matrix)[0] @ states) < 4 * error)


def test_small_population_has_its_exact_mean_extinction_time():
    chosen, states, matrix = chain(True)
    times = kernel.simulate(new_batch(1, 0, 0, 200_000), chosen, np.empty(0), 1e4)["extinction"]
    exact = until_absorbed(matrix, np.ones(len(states)))
    assert abs(times.mean() - exact) < 4 * times.std() / math.sqrt(len(times)) < 0.01 * exact


def test_contact_process_has_its_exact_mean_extinction_time():
    states, matrix = generator(5, lambda k: [(k * (1 - k / 25), k + 1), (k, k - 1)])
    exact = until_absorbed(matrix, np.ones(len(states))) / 5
    assert_agrees(measure("contact", 200_000, population=25)["extinction_time"], exact, within=0.01)


@pytest.mark.parametrize("start", [0.3, 1, 30, math.inf])
def test_law_of_the_extinction_time_has_the_mean_of_the_formula(start):
    limit, times = Diffusion(1.3, 0.35, start), np.linspace(0, 60, 60_001)
    c = 1.3 / 0.35
    formula = integrate.quad(lambda y: special.hyperu(1, 1, c * y * y), 0, start)[0] / 0.35
    assert limit.mean_extinction_time == pytest.approx(formula, rel=1e-6)
    assert np.trapezoid(1 - limit.extinct_by(times), times) == pytest.approx(formula, rel=2e-3)


def test_runs_close_on_the_limit_law():
    far, near = (measure("contact", 10_000, population=size) for size in (9, 2500))
    assert far["ks_distance"].simulated > 2 * far["ks_noise"].theory
    assert near["ks_distance"].simulated < 1.5 * near["ks_noise"].theory


def test_exact_runs_match_separate_simulations_of_400_people():
    # 3.27 ± 0.03 is not in the paper: it is the mean of runs of a separate exact simulator.
    assert_agrees(measure("extinction", 4000, population=400)["extinction_time"], 3.27, within=0.07, bias=2 * 0.03)


def test_averaged_method_is_labelled_and_near_the_diffusion():
    result = run("partner", "diffusion", replicates=600, seed=1, population=10_000, method="averaged")
    assert result.approximate
    assert result.notes[0].startswith("Approximate:")
    assert result.quantities["ks_distance"].simulated < 1.5 * result.quantities["ks_noise"].theory
    assert not run("partner", replicates=2, population=100).approximate


@pytest.mark.long
def test_singles_and_ratios_settle_as_predicted():
    assert_agrees(measure("singles", 60_000, population=500)["singles_variance"], 0.295705, within=0.025)
    found = measure("collapse", 1500, population=40_000)
    # Pairs of infected singles shift the ratios by about the infected share, here 1/200.
    assert_agrees(found["alpha"], 1.884033, within=0.03, bias=0.01)
    assert_agrees(found["beta"], 1.442016, within=0.04, bias=0.01)


def test_runs_that_outlast_the_horizon_are_counted_and_kept():
    result = run("partner", "extinction", replicates=40, seed=1, population=400, transmission_rate=20, horizon=10)
    assert result.quantities["cut_short"].simulated == 40
    assert result.quantities["extinction_time"].to_dict() == {"simulated": 0.5, "stderr": 0}
    assert result.notes[0].startswith("Warning: 40 of 40")
    assert "only at the critical" in result.notes[-1]
