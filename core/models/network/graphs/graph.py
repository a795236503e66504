"""An undirected graph of people, stored as the rows of a sparse matrix."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from epiterm.core.base.arrays import Array


@dataclass(frozen=True, eq=False)
class Graph:
    """Each edge is stored from both ends, as two *arcs*. Person i has the arcs from `starts[i]` to `starts[i + 1]`."""

    starts: Array
    neighbours: Array  # for each arc, whom it leads to
    weights: Array | None = None  # for each arc; None if all are alike
    names: Array | None = None  # None if people are only numbered
    notes: tuple[str, ...] = ()  # how it was read or made
    is_made_up: bool = False  # though it has names
    # A function and its arguments that make it again. They are sent to a worker in place of the arrays.
    recipe: tuple[Callable[..., Graph], tuple[Any, ...]] | None = None

    @classmethod
    def of_matrix(cls, matrix: Any) -> Graph:
        """From a symmetric sparse matrix with no diagonal."""
        rows = sparse.csr_array(matrix)
        rows.sum_duplicates()
        is_weighted = rows.nnz > 0 and rows.data.min() < rows.data.max()
        weights = rows.data.astype(float, copy=False) if is_weighted else None
        starts, neighbours = (each.astype(np.int32, copy=False) for each in (rows.indptr, rows.indices))
        return cls(starts, neighbours, weights)

    @classmethod
    def of_edges(cls, people: int, ends: Array) -> Graph:
        """From two rows of people. Loops are dropped, and a repeated edge counts once."""
        first, second = ends[:, ends[0] != ends[1]].astype(np.int64)
        # Sorting these numbers is several times quicker than scipy's scattering of the arcs into their rows.
        arcs = np.concatenate([first << 32 | second, second << 32 | first])
        arcs.sort()
        arcs = np.delete(arcs, np.flatnonzero(arcs[1:] == arcs[:-1]))
        return cls(np.searchsorted(arcs, np.arange(people + 1) << 32).astype(np.int32), arcs.astype(np.int32))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe or (Graph, tuple(getattr(self, each.name) for each in fields(Graph)))

    @property
    def people(self) -> int:
        return len(self.starts) - 1

    @property
    def arcs(self) -> int:
        return len(self.neighbours)

    @property
    def edges(self) -> int:
        return self.arcs // 2

    @cached_property
    def degrees(self) -> Array:
        return np.diff(self.starts).astype(np.intp)

    @cached_property
    def strengths(self) -> Array:
        """Each person's total weight."""
        return self.degrees.astype(float) if self.weights is None else self.matrix.sum(axis=1)

    @property
    def matrix(self) -> Any:
        entries = np.ones(self.arcs, np.float32) if self.weights is None else self.weights
        return sparse.csr_array((entries, self.neighbours, self.starts), shape=(self.people, self.people))

    @cached_property
    def reverse(self) -> Array:
        """For each arc, the one that runs the other way."""
        by_neighbour = self.neighbours.astype(np.int64) << 32 | np.arange(self.arcs)
        by_neighbour.sort()
        return by_neighbour & (2**32 - 1)

    @cached_property
    def reach(self) -> Array:
        """The total weight before each arc, and after the last. Empty if there are no weights."""
        return np.empty(0) if self.weights is None else np.concatenate([[0.0], np.cumsum(self.weights)])

    @cached_property
    def is_forest(self) -> bool:
        if self.edges >= self.people:
            return False
        from scipy.sparse.csgraph import connected_components

        parts = connected_components(self.matrix, directed=False, return_labels=False)
        return bool(self.edges == self.people - parts)

    @cached_property
    def unweighted(self) -> Graph:
        return self if self.weights is None else replace(self, weights=None)

    def among(self, groups: Array) -> Graph:
        """The graphs within each row of people, side by side as one graph. Weights keep their scale."""
        whole = self.matrix
        joined = sparse.block_diag([whole[people][:, people] for people in groups], "csr")
        graph = Graph.of_matrix(joined)
        return graph if self.weights is None else replace(graph, weights=joined.data.astype(float))

    def over_neighbours(self, operation: np.ufunc, values: Array) -> Array:
        """Each person's sum or product of `values`, whose last axis runs over the arcs."""
        alone, starts = self._segments
        totals = np.full((*values.shape[:-1], self.people), operation.identity, values.dtype)
        operation.reduceat(values, starts, axis=-1, out=totals[..., : len(starts)])
        totals[..., alone] = operation.identity
        return totals

    @cached_property
    def _segments(self) -> tuple[Array, Array]:
        """The people with no arcs, whom `reduceat` gives the next person's; and the starts that it can take."""
        return np.flatnonzero(self.degrees == 0), self.starts[self.starts < self.arcs].astype(np.intp)

    def named(self, people: Array) -> list[str]:
        return list(map(str, (people + 1 if self.names is None else self.names[people]).tolist()))
