"""A given graph's reproduction number: the leading eigenvalue of its non-backtracking matrix, weighted by T."""

from functools import lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.models.network.graphs.graph import Graph

_WORK = 10**8  # arcs, summed over the rounds
_SHIFT = 0.25  # of the eigenvalue: it damps the others of that size, which a graph of even or long loops has


def leading_eigenvalue(graph: Graph, chances: Array) -> tuple[float, bool]:
    """By power iteration, which needs no more memory than a few numbers an arc; and whether that settled."""
    if graph.is_forest or not chances.any():
        return 0.0, True
    flows = np.full(graph.arcs, 1 / graph.arcs)
    tolerance = 1e-6 if graph.arcs < 10**5 else 1e-4
    for _ in range(min(max(_WORK // graph.arcs, 40), 2000)):
        checkpoint()
        incoming = flows[graph.reverse]
        onward = np.repeat(graph.over_neighbours(np.add, incoming), graph.degrees) - incoming
        onward *= chances
        value = float(onward.sum())
        if value < 1e-300:
            return 0.0, True
        onward /= value
        residual = float(np.abs(onward - flows).sum())
        flows = (onward + _SHIFT * flows) / (1 + _SHIFT)
        if residual < tolerance:
            break
    return value, residual < 1e-3


@lru_cache(8)
def unweighted_eigenvalue(graph: Graph) -> tuple[float, bool]:
    return leading_eigenvalue(graph, np.ones(1))
