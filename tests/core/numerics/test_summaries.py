import numpy as np
import pytest
from scipy import stats

from epiterm.core.numerics.studies import fit_slope
from epiterm.core.numerics.summaries import Distance, distance_between, distance_to_law, quantiles


def test_distances_match_scipy():
    first, second = np.random.default_rng(1).normal(size=(2, 500))
    assert distance_to_law(first, stats.norm.cdf).value == pytest.approx(stats.kstest(first, "norm").statistic)
    assert distance_between(first, second[:90]).value == pytest.approx(stats.ks_2samp(first, second[:90]).statistic)
    assert Distance(0.1, 500).noise == pytest.approx(stats.kstwo(500).ppf(0.95), rel=1e-3)


def test_atoms_of_a_law_are_no_distance():
    assert distance_to_law(np.array([0.0, 0, 1, 1]), stats.bernoulli(0.5).cdf).value == 0


def test_quantiles_leave_out_missing_values():
    sample = np.random.default_rng(1).normal(size=(99, 7))
    sample[sample > 1] = np.nan
    assert quantiles(sample, (0.025, 0.75)) == pytest.approx(np.nanquantile(sample, (0.025, 0.75), axis=0))


def test_slope_matches_weighted_least_squares_and_notices_a_bend():
    x, errors = np.arange(6.0), np.linspace(0.1, 0.3, 6)
    y = 2 * x + errors * np.array([0.3, -0.5, 0.2, 0.4, -0.6, 0.1])
    (slope, _), covariance = np.polyfit(x, y, 1, w=1 / errors, cov="unscaled")
    found = fit_slope(x, y, errors)
    assert (found.value, found.stderr, found.bent) == (
        pytest.approx(slope),
        pytest.approx(covariance[0, 0] ** 0.5),
        False,
    )
    assert fit_slope(x, x**2, errors).bent
