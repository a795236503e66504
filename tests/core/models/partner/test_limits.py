"""Each limit is shown only where it holds, and beside runs of the same thing."""

import math
from functools import partial

import numpy as np
import pytest

from epiterm.core import InputError, run
from epiterm.core.declare.notes import Caution
from epiterm.core.models.partner.constants import Partnering
from epiterm.core.models.partner.limit import Diffusion
from epiterm.core.models.partner.mean_field import singles_from
from support.models import digits, quantities
from support.stats import assert_agrees

measure = partial(quantities, "partner")


def warnings(result):
    return " ".join(note for note in result.notes if isinstance(note, Caution))


@pytest.mark.parametrize(("rate", "horizon"), [(12, 20), (12, 5), (3, 4)])
def test_runs_and_theory_are_compared_at_the_horizon(rate, horizon):
    found = measure("paths", 100, transmission_rate=rate, horizon=horizon)
    assert_agrees(found["endemic_infected"], found["endemic_infected"].theory, within=0.07)
    assert found["long_run_infected"].to_dict() == {"theory": Partnering(8, 2).endemic_share(rate)}


def test_ode_is_said_to_miss_where_chance_ends_the_infection():
    assert "fall below the ODE" in warnings(run("partner", replicates=0, population=400, horizon=100))
    assert not warnings(run("partner", replicates=0))
    assert "died out by chance" in run("partner", replicates=400, seed=1, population=400, horizon=100).verdict.text


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"start": "everyone"}, "only once the infected are few"),
        ({"transmission_rate": 20, "initial_infected": 3000, "horizon": 10}, "only once the infected are few"),
        ({"horizon": 0.2, "initial_infected": 300}, "not had time"),
    ],
)
def test_off_the_ray_the_prediction_is_the_ode_and_the_reason_is_given(parameters, words):
    result = run("partner", "collapse", replicates=150, seed=1, population=30_000, **parameters)
    for name in ("alpha", "beta"):
        assert_agrees(result.quantities[name], result.quantities[name].theory, within=0.08)
    assert abs(result.quantities["ray_alpha"].theory / result.quantities["alpha"].theory - 1) > 0.1
    assert words in warnings(result)


@pytest.mark.parametrize(("join", "split", "rate"), [(8, 2, 3), (8, 2, 10), (1, 1, 5), (20, 0.5, 0)])
def test_growth_rate_is_the_leading_eigenvalue(join, split, rate):
    a = Partnering(join, split).pairing
    matrix = [[-a - 1, 2 * split, split], [0, -split - 2, rate], [a, 2, -split - rate - 1]]
    assert Partnering(join, split).growth_rate(rate) == pytest.approx(np.linalg.eigvals(matrix).real.max())


def test_window_has_width_one_over_root_n():
    def growth(rate, population):
        return measure("diffusion", transmission_rate=rate, population=population).get("linear_drift")

    assert measure("extinction", transmission_rate=5.768)["extinction_time"].theory == pytest.approx(3.4103, abs=2e-3)
    assert growth(5.868065, 10**4).theory == pytest.approx(growth(5.778065, 10**6).theory, rel=0.02)
    assert growth(5.868065, 10**8) is None


@pytest.mark.parametrize("growth", [-6, -1, 1.5])
@pytest.mark.parametrize("start", [1, math.inf])
def test_diffusion_with_linear_drift_is_the_limit_of_a_contact_process_near_its_threshold(growth, start):
    def exact(root):
        """The mean time over √N, as a sum over the chain's steps down."""
        size, down, total = root**2, 0.0, 0.0
        for k in range(size, 0, -1):
            down = 1 / k + (1 + growth / root) * (1 - k / size) * down
            total += down if k <= start * root else 0.0
        return total / root

    limit = Diffusion(1.0, 2.0, start, growth)
    assert limit.mean_extinction_time == pytest.approx(2 * exact(400) - exact(200), rel=0.01)
    times = 400 * np.linspace(0, 1, 20_001) ** 2
    assert np.trapezoid(1 - limit.extinct_by(times), times) == pytest.approx(limit.mean_extinction_time, rel=3e-3)


@pytest.mark.long
def test_runs_in_the_window_follow_the_tilted_limit_and_not_the_critical_one():
    found = measure("extinction", 1000, population=40_000, transmission_rate=5.68, method="averaged")["extinction_time"]
    assert_agrees(found, found.theory, within=0.09)
    assert found.simulated < 0.7 * 3.410257


@pytest.mark.parametrize("view", ["extinction", "contact"])
def test_theory_is_cut_at_the_horizon_as_the_runs_are(view):
    found = measure(view, 1000, population=900, horizon=45)
    assert_agrees(found["extinction_time"], found["extinction_time"].theory, within=0.08)
    assert found["uncut_time"].theory == digits({"extinction": "3.410257", "contact": "1.235424"}[view])


@pytest.mark.parametrize("start", [0.0, 1.0])
def test_singles_follow_the_riccati_equation_from_any_start(start):
    times, high, low = np.array([0.0, 0.1]), (-1 + math.sqrt(17)) / 8, (-1 - math.sqrt(17)) / 8
    decay = (start - high) / (start - low) * math.exp(-8 * (high - low) * 0.1)
    share = (high - low * decay) / (1 - decay)
    assert singles_from(Partnering(8, 2), start, times)[0, -1] == pytest.approx(share, rel=1e-6)
    found = measure("singles", 20_000, population=2000, initial_singles=start, horizon=0.1)
    assert_agrees(found["singles"], share, within=0.003, bias=1 / 2000 * share)
    assert_agrees(found["singles_variance"], found["singles_variance"].theory, within=0.045)
    on_paths = measure(initial_singles=start, initial_infected=0, horizon=0.1)
    assert on_paths["singles"].theory == pytest.approx(share, rel=1e-6)


def test_averaged_method_cannot_start_the_singles_elsewhere():
    with pytest.raises(InputError, match="initial_singles must be auto"):
        run("partner", method="averaged", initial_singles=0.9)


def test_lifetime_without_transmission_is_the_harmonic_sum():
    result = run("partner", "lifetime", replicates=1000, seed=1, transmission_rate=0, population=320)
    points = result.charts[0].series[-1]
    harmonic = [np.sum(1 / np.arange(1, size + 1)) for size in points.x]
    assert points.y == pytest.approx(harmonic, abs=4 * math.pi / math.sqrt(6 * 1000))
    assert result.quantities["log_slope"].theory == pytest.approx(1)


@pytest.mark.long
def test_lifetime_has_a_law_for_each_side_of_the_threshold():
    below = measure("lifetime", 300, transmission_rate=2, population=1600)["log_slope"]
    assert_agrees(below, below.theory, within=0.11)
    # Over such small sizes the power is still about 0.05 too high.
    assert_agrees(measure("lifetime", 300, population=800)["slope"], 0.5, within=0.22, bias=0.05)
    above = measure("lifetime", 600, transmission_rate=10, population=90)["straightness"]
    assert_agrees(above, 1, within=0.4, bias=0.1)


def test_lifetime_above_the_threshold_stops_at_sizes_that_can_be_run():
    result = run("partner", "lifetime", replicates=0, transmission_rate=10, population=10**6)
    assert result.charts[0].x.limits[1] < 200
    assert any(note.startswith("Sizes stop at") for note in result.notes)
    assert "critical window" in warnings(run("partner", "lifetime", replicates=0, transmission_rate=5.3))
