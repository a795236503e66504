"""A check on the solver: a sum of counts that no transition changes must keep its value."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from epiterm.core.base.arrays import Array

_SMALL = 1e-10  # against the least that transitions can stretch any direction, even along a chain of thousands
_FEW = 60  # species, for which a whole matrix is quicker


class Conserved:
    """`changes` has a row for each species and a column for each transition."""

    def __init__(self, changes: Any) -> None:
        self._changes = changes

    @cached_property
    def _sums(self) -> Array:
        """A row of weights for each conserved sum. The rows have length 1, and are at right angles."""
        stretches, directions = np.linalg.eigh((self._changes @ self._changes.T).toarray())
        return directions[:, stretches < _SMALL + 1e-14 * stretches.max()].T

    @cached_property
    def _factors(self) -> Any:
        square = self._changes @ self._changes.T
        return splu((square + _SMALL * sparse.eye_array(square.shape[0])).tocsc(), "MMD_AT_PLUS_A")

    def impossible_part(self, difference: Array) -> Array:
        """The part of a difference between two states that no firings of the transitions could make."""
        if len(difference) <= _FEW:
            return self._sums.T @ (self._sums @ difference)
        # Each round shrinks all that the transitions can make, and keeps the rest. So the sums need not be listed.
        for _ in range(4):
            difference = _SMALL * self._factors.solve(difference)
        return difference
