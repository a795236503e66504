"""A case's line is the case and all that come from it. This is the chance that it never dies out.

Write uᵢ for that chance, for a case of type i. Each thing that can happen to the case replaces it by some cases, of
which at least one line must survive. Going back in time, uᵢ moves towards that chance at the rate of each such thing:
Kolmogorov's backward equation.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.markov.branching.per_case import PerCase
from epiterm.core.markov.branching.radius import FEW_TYPES

HOPELESS = 1e-7  # a smaller chance of surviving is taken as none

_NEARLY_ONE = 1 - 2.0**-53
_MOST_ITERATIONS = 200


class Lines:
    def __init__(self, per_case: PerCase) -> None:
        self.count = per_case.count
        self._parents = per_case.parents
        causes = len(self._parents)
        itself = sparse.csr_array((np.ones(causes), (np.arange(causes), self._parents)), shape=(causes, self.count))
        offspring = (itself + per_case.changes.T.tocsr()[per_case.transitions]).tocoo()
        self._causes, self._children, self._counts = offspring.row, offspring.col, offspring.data
        # A cause that takes away a second case needs two cases to meet, which few cases never do.
        self._is_possible = np.bincount(self._causes, self._counts < 0, causes) == 0
        self._counts = np.maximum(self._counts, 0)

    def rates(self, slopes: Array) -> Array:
        """Of each cause, from one column of slopes."""
        return np.maximum(slopes, 0.0) * self._is_possible

    def _log_of_dying(self, survival: Array) -> Array:
        """For each cause: the logarithm of the chance that the lines of all the cases that it leaves die out."""
        each = np.log1p(-np.minimum(survival, _NEARLY_ONE))
        return np.bincount(self._causes, self._counts * each[self._children], len(self._parents))

    def change(self, rates: Array, survival: Array) -> Array:
        """How fast the chances grow, going back in time."""
        after = -np.expm1(self._log_of_dying(survival))
        return np.bincount(self._parents, rates * (after - survival[self._parents]), self.count)

    def jacobian(self, rates: Array, survival: Array) -> Any:
        """Of `change`. It is a sparse matrix if there are many types."""
        dying = 1 - np.minimum(survival, _NEARLY_ONE)
        gains = (rates * np.exp(self._log_of_dying(survival)))[self._causes] * self._counts / dying[self._children]
        cells = np.append(self._parents[self._causes], self._parents), np.append(self._children, self._parents)
        if self.count > FEW_TYPES:
            return sparse.csc_array((np.append(gains, -rates), cells), shape=(self.count, self.count))
        matrix = np.zeros((self.count, self.count))
        np.add.at(matrix, cells, np.append(gains, -rates))
        return matrix

    def survival(self, rates: Array) -> Array:
        """If the rates never change: the largest chances that `change` leaves alone. Newton's method falls to them."""
        totals = np.bincount(self._parents, rates, self.count)
        chances = rates / np.where(totals > 0, totals, 1.0)[self._parents]
        # This keeps the matrix invertible where a line can neither die nor grow.
        is_sparse = self.count > FEW_TYPES
        margin = 1e-13 * (sparse.eye_array(self.count, format="csc") if is_sparse else np.eye(self.count))
        guess = np.ones(self.count)
        for _ in range(_MOST_ITERATIONS):
            checkpoint()
            matrix, change = margin - self.jacobian(chances, guess), self.change(chances, guess)
            step = spsolve(matrix, change) if is_sparse else np.linalg.solve(matrix, change)
            improved = np.clip(guess + step, 0.0, guess)
            if (guess - improved).max() < 1e-13:
                break
            guess = improved
        return np.where(guess < HOPELESS, 0.0, guess)


@lru_cache(maxsize=8)
def lines_of(per_case: PerCase) -> Lines:
    return Lines(per_case)
