"""Detection of moving averages that were rounded, and so look like counts.

The differences of neighbouring counts have a correlation of -1/2 at a lag of one day. Those of a moving average over
w days have it at a lag of w days, and 1 / w² of the variance. Changes of R add a further part to either.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from epiterm.core.base.arrays import Array
from epiterm.core.numerics.variance_components import fit_covariances
from epiterm.core.tables.series import Counts

_WIDTH_PRIORS = {1: 1.0, 7: 0.03, 14: 0.005}  # by the width in days
# By the share of the variance that changes of R cause, and their correlation at a lag of one day.
_DRIFT_PRIORS = {
    (0.02, 0.0): 0.6,
    (0.2, 0.0): 0.25,
    (0.6, 0.0): 0.05,
    (0.6, 0.9): 0.04,
    (0.9, 0.9): 0.03,
    (1.0, 0.9): 0.03,
}
_MIN_PAIRS, _MAX_PAIRS = 12, 56
_MIN_VARIANCE = 1e-3  # of the scores. Poisson counts give 1 / w², so a series with less has no noise to analyse.


def estimate_average_width(ends: Array, scores: Array) -> int:
    """Return the most probable width of the moving average in days, which is 1 for plain counts.

    `scores` are the signed standard scores of pairs of neighbouring days, and `ends` the day on which each pair ends.
    """
    ends, scores = ends[-_MAX_PAIRS:], scores[-_MAX_PAIRS:]
    if len(scores) < _MIN_PAIRS or scores.var() < _MIN_VARIANCE:
        return 1
    lags = np.abs(np.subtract.outer(ends, ends))
    covariances = np.array(
        [
            (1 - share) * ((lags == 0) - (lags == width) / 2) + share * correlation**lags
            for width in _WIDTH_PRIORS
            for share, correlation in _DRIFT_PRIORS
        ]
    )
    fits = fit_covariances(scores, np.ones((len(scores), 1)), covariances)
    priors = np.outer(list(_WIDTH_PRIORS.values()), list(_DRIFT_PRIORS.values()))
    log_likelihoods = -(fits.log_determinants + (len(scores) - 1) * np.log(fits.sums_of_squares)) / 2
    posterior = special.softmax(np.log(priors) + log_likelihoods.reshape(priors.shape)).sum(axis=1)
    return list(_WIDTH_PRIORS)[np.argmax(posterior)]


def label_averages(counts: Counts) -> Counts:
    """Return `counts` with the measure "averages" if they vary like those. A few of their rows would not show it."""
    days = np.round(counts.days - counts.days[0])
    if counts.measure or abs(counts.step - 1) > 0.01 or not np.diff(days).all():
        return counts
    scores = np.diff(counts.values) / np.sqrt(counts.values[1:] + counts.values[:-1] + 1)
    width = estimate_average_width(days[1:], scores)
    return replace(counts, measure="averages") if width > 1 else counts


def compute_variance_share(window_width: int, average_width: int) -> float:
    """Return the variance of a window's sum of moving averages, relative to that of its sum of counts."""
    day_weights = np.convolve(np.ones(window_width), np.ones(average_width) / average_width)
    return float(day_weights @ day_weights / window_width)
