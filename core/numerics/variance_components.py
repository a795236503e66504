"""Gaussian restricted likelihood (REML) on a grid of covariance matrices."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from epiterm.core.base.arrays import Array


class RestrictedFit(NamedTuple):
    """One value for each covariance V. The restricted log-likelihood is minus half the sum of the two fields."""

    log_determinants: Array  # log |V| + log |X' V⁻¹ X|
    sums_of_squares: Array  # of the generalised least-squares residuals


def fit_covariances(values: Array, design: Array, covariances: Array) -> RestrictedFit:
    """Regress `values` (n) on `design` (n × p) under each of `covariances` (k × n × n). Costs k·n³."""
    scales = np.sqrt(np.einsum("kii->ki", covariances))
    correlations = covariances / scales[:, :, None] / scales[:, None, :]
    columns = np.column_stack([design, values]) / scales[:, :, None]
    factors = np.linalg.cholesky(correlations)
    whitened = linalg.solve_triangular(factors, columns, lower=True, check_finite=False)
    products = whitened.mT @ whitened
    information, scores = products[:, :-1, :-1], products[:, :-1, -1:]
    explained = (scores * np.linalg.solve(information, scores)).sum(axis=(1, 2))
    log_determinants = 2 * np.log(np.einsum("kii->ki", factors) * scales).sum(axis=1)
    return RestrictedFit(log_determinants + np.linalg.slogdet(information).logabsdet, products[:, -1, -1] - explained)
