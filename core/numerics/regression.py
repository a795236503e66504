"""Poisson regression of counts on time, with errors that allow for overdispersion.

The counts arrive at a rate whose logarithm is a polynomial in time, and each one's mean is that rate integrated over
its interval. The likelihood is climbed by Fisher's scoring.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from epiterm.core.base.arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)  # exact to rounding for up to e^15 of growth in one interval


@dataclass(frozen=True)
class Fit:
    """Of the highest power of time in the model: for a straight line, the growth rate."""

    rate: float
    stderr: float  # scaled by Pearson's dispersion
    margin: float  # half the width of the 95% interval
    dispersion: float
    fitted: Array


def _quadrature(days: Array, lengths: Array | None) -> tuple[Array, Array]:
    """Times within each interval, and their weights. Equal lengths only scale the means, so one time then serves."""
    if lengths is None or np.ptp(lengths) < 1e-9 * lengths.max():
        return days[:, None], np.ones((len(days), 1))
    times = days[:, None] + lengths[:, None] * (_NODES + 1) / 2
    return times, lengths[:, None] / lengths.mean() * _WEIGHTS / 2


def fit(days: Array, counts: Array, degree: int = 1, lengths: Array | None = None) -> Fit | None:
    """`days` are the intervals' starts. None if the counts are too few, or so lopsided that there is no maximum."""
    freedom = len(days) - degree - 1
    if freedom < 1 or counts.sum() <= 0:
        return None
    times, weights = _quadrature(days, lengths)
    half = np.ptp(times) / 2
    powers = ((times - times.min()) / half - 1)[:, :, None] ** np.arange(degree, -1, -1)
    shares = counts / counts.mean()
    coefficients = np.zeros(degree + 1)

    def parts(trial: Array) -> Array:
        return weights * np.exp((powers @ trial).clip(-600, 300))

    def likelihood(within: Array) -> float:
        means = within.sum(axis=1)
        return float((shares * np.log(means) - means).sum())

    within = parts(coefficients)
    for _ in range(200):
        fitted = within.sum(axis=1)
        design = np.einsum("iq,iqj->ij", within, powers) / fitted[:, None]
        information = np.einsum("ij,i,ik->jk", design, fitted, design)
        if np.linalg.cond(information) > 1e12:
            return None
        inverse = np.linalg.inv(information)
        step = inverse @ np.einsum("ij,i->j", design, shares - fitted)
        if np.abs(step).max() < 1e-9 * max(np.abs(coefficients).max(), 1):
            break
        floor = likelihood(within) - 1e-12 * len(days)
        while likelihood(within := parts(coefficients + step)) < floor:
            step /= 2
        coefficients += step
    else:
        return None
    pearson = float(np.sum((shares - fitted) ** 2 / np.maximum(fitted, 1e-200))) / freedom
    stderr = math.sqrt(pearson * inverse[0, 0]) / half**degree
    margin = float(stdtrit(freedom, 0.975)) * stderr
    return Fit(coefficients[0] / half**degree, stderr, margin, pearson * counts.mean(), fitted * counts.mean())
