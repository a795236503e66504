"""Standard errors that allow for serially correlated residuals: a sandwich estimator with Bartlett weights.

An epidemic's own randomness keeps the counts on one side of the limit for many rows. These errors grow with that, so
they tell an outbreak that was more erratic than the model's runs from one that was less.
"""

import numpy as np

from epiterm.core.analyses.fit.intervals.profile import invert_information, sensitivities
from epiterm.core.analyses.fit.problem import Problem
from epiterm.core.analyses.fit.search import Optimum, derivatives
from epiterm.core.base.arrays import Array

_BANDWIDTH_SHARE = 0.25  # of the observation times
_MIN_STANDARD_ERROR = 1e-12


def compute_gradients(problem: Problem, optimum: Optimum) -> Array:
    """Return a row for each unknown and a last one for log R0: its gradient in the search's coordinates."""
    point = optimum.point
    r0_gradient = derivatives(problem.compute_log_r0, point, problem.compute_log_r0(point), problem.bounds[1])
    return np.vstack([np.eye(len(point)), np.nan_to_num(r0_gradient)])


def compute_sandwich_errors(problem: Problem, optimum: Optimum, gradients: Array) -> Array:
    """Return the standard error of the estimate along each row of `gradients`."""
    jacobian = sensitivities(problem, optimum)
    residuals = problem.noise.residuals(problem.counts, optimum.means, optimum.spread)
    influences = residuals[:, None] * (jacobian @ (invert_information(jacobian) @ gradients.T))
    times, time_indices = np.unique(np.concatenate([series.ends for series in problem.observed]), return_inverse=True)
    bandwidth = max(round(_BANDWIDTH_SHARE * len(times)), 1)
    # Bartlett's weighted sum of autocovariances equals the sum of the squared moving sums, over the bandwidth.
    moving_sums = [np.convolve(np.bincount(time_indices, column), np.ones(bandwidth)) for column in influences.T]
    return np.maximum(np.linalg.norm(moving_sums, axis=1) / np.sqrt(bandwidth), _MIN_STANDARD_ERROR)
