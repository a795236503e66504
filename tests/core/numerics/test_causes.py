import numpy as np
import pytest

from epiterm.core import Quantity, run
from epiterm.core.numerics.causes import dying_explains, epidemic_length, noise_lifts

DAYS = np.linspace(0, 1000, 2001)


def wave(day, height=1.0):
    return height * np.exp(-(((DAYS - day) / 10) ** 2))


@pytest.mark.parametrize(
    ("infected", "length"),
    [(wave(30), 30 + 10 * np.log(20) ** 0.5), (np.exp(-DAYS / 5), 5 * np.log(20)), (1 - np.exp(-DAYS), 1000)],
)
def test_epidemic_lasts_until_it_has_all_but_gone_whatever_the_horizon(infected, length):
    assert epidemic_length(DAYS, infected) == pytest.approx(length, abs=0.5)


def test_later_wave_does_not_lengthen_the_first():
    assert 45 < epidemic_length(DAYS, 0.2 + wave(30) + wave(90, 0.5)) < 80


def test_half_a_day_in_an_epidemic_of_fifty_is_no_miss():
    result = run("infectivity", contact="20:0.3", replicates=2000, seed=16360)
    peak = result.quantities["peak_time"]
    assert (result.verdict.state, round(peak.simulated - peak.theory, 1)) == ("agrees", pytest.approx(0.5, abs=0.11))


def test_dying_out_explains_only_a_shortfall_of_its_own_size():
    assert [dying_explains(0.02, Quantity(theory=1, simulated=mean)) for mean in (0.975, 0.8, 1.03)] == [1, 0, 0]


def test_noise_is_not_blamed_for_a_peak_that_the_mean_has_too():
    peak = Quantity(theory=1, simulated=1.1)
    assert [noise_lifts(peak, wave(30, height)) for height in (0.99, 1.09)] == [True, False]
