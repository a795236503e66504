"""The extra variance of a window's cases that comes from individual variation in infectiousness.

With negative binomial offspring of size k, the infectiousness of a day's I cases has variance I / k. Their offspring
fall on several consecutive days, so neighbouring rows share this noise, and `scatter.py` cannot detect it. Here 1 / k
gets a posterior from the restricted likelihood of the last rows. A random walk of R competes with it, so that a real
change of R is not taken for superspreading.
"""

import numpy as np
from scipy import special

from epiterm.core.analyses.rt.method import Days, Windows
from epiterm.core.analyses.rt.scatter import Scatter
from epiterm.core.base.arrays import Array
from epiterm.core.numerics.variance_components import fit_covariances

# Each table maps a candidate value to its prior weight.
_INVERSE_SIZES = {0.0: 0.71, 0.5: 0.06, 1.0: 0.06, 2.0: 0.07, 4.0: 0.055, 8.0: 0.045}
_DAILY_DRIFTS = {0.0: 0.6, 0.01: 0.15, 0.03: 0.15, 0.1: 0.07, 0.3: 0.03}  # standard deviations of log R
_QUANTILE = 0.8  # of the posterior. It and the priors were calibrated on simulations.
_MAX_ROWS = 56


def _select_quantile(probabilities: Array) -> float:
    return float(np.quantile(list(_INVERSE_SIZES), _QUANTILE, weights=probabilities, method="inverted_cdf"))


def _estimate_inverse_size(days: Days, weights: Array, scatter: Scatter) -> float:
    """Return an upper posterior quantile of 1 / k."""
    rows = scatter.rows.only((scatter.rows.pressures > 0.5) & (scatter.rows.starts > 0)).only(slice(-_MAX_ROWS, None))
    if len(rows.ends) < 3 or not rows.cases.any():
        return _select_quantile(np.array(list(_INVERSE_SIZES.values())))
    knots = rows.only(np.unique(np.linspace(0, len(rows.ends) - 1, 5).astype(int)))
    dispersions = np.interp(rows.ends, knots.ends, scatter.estimate_dispersions(knots).median)
    means = rows.pressures * rows.cases.sum() / rows.pressures.sum()
    source_days = np.arange(max(rows.starts[0] - len(weights), 0), rows.ends[-1])
    cumulative = np.concatenate([[0], np.cumsum(weights)])
    late, early = (
        cumulative[np.clip(edge[:, None] - source_days, 0, len(weights))] for edge in (rows.ends, rows.starts)
    )
    # The share of each row's pressure that comes from one case of each source day.
    shares = (late - early) / np.maximum((late - early) @ days.cases[source_days], rows.pressures)[:, None]
    offspring = (shares * days.cases[source_days]) @ shares.T
    walk = np.minimum.outer(rows.ends, rows.ends) - rows.ends[0]
    width, deviations = scatter.average_width, np.sqrt(dispersions / means)
    overlaps = np.maximum(width - np.abs(np.subtract.outer(rows.ends, rows.ends)), 0) / width**2
    rounding = np.diag((width > 1) / (12 * means**2))
    counting = overlaps * np.outer(deviations, deviations) + rounding
    covariances = np.array(
        [counting + size * offspring + drift**2 * walk for size in _INVERSE_SIZES for drift in _DAILY_DRIFTS]
    )
    fits = fit_covariances(rows.cases / means, np.ones((len(means), 1)), covariances)
    priors = np.outer(list(_INVERSE_SIZES.values()), list(_DAILY_DRIFTS.values()))
    log_likelihoods = -(fits.log_determinants + fits.sums_of_squares).reshape(priors.shape) / 2
    return _select_quantile(special.softmax(np.log(priors) + log_likelihoods).sum(axis=1))


def estimate_superspreading(days: Days, weights: Array, scatter: Scatter, windows: Windows) -> Array:
    """Return the variance that superspreading adds to each window's cases, relative to the Poisson variance."""
    widths, indices = np.unique(windows.ends - windows.starts, return_inverse=True)
    # The probability that a sibling of a case in the window also falls in it.
    overlaps = np.array([np.sum(np.convolve(weights, np.ones(width)) ** 2) / width for width in widths])
    return _estimate_inverse_size(days, weights, scatter) * windows.means * overlaps[indices]
