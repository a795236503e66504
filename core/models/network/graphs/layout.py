"""Where to draw people, so that those who meet are near each other."""

from functools import lru_cache
from importlib.util import find_spec

import numpy as np
from scipy.sparse import csgraph

from epiterm.core.base.arrays import Array
from epiterm.core.models.network.graphs.graph import Graph

MOST_DRAWN = 300
_SPRING_ROUNDS = 40
_IN_A_ROW = 36


def nearest_people(graph: Graph, centre: int) -> Array:
    """Everybody, or in a large graph those who are fewest edges from one person. They ascend."""
    if graph.people <= MOST_DRAWN:
        return np.arange(graph.people)
    return np.sort(csgraph.breadth_first_order(graph.matrix, centre, return_predecessors=False)[:MOST_DRAWN])


def _scaled_distances(graph: Graph) -> Array:
    """Classical scaling of the shortest paths. A heavy edge is short."""
    lengths = graph.matrix.astype(float)
    lengths.data = lengths.data**-0.5
    distances = csgraph.shortest_path(lengths, directed=False)
    is_far = np.isinf(distances)
    distances[is_far] = distances[~is_far].max() or 1.0
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(-centred)
    places = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    return places / (np.abs(places).max() or 1.0)


def _spread_out(graph: Graph) -> Array:
    """networkx, if it is there, evens the drawing out with springs."""
    if graph.people < 3:
        return np.column_stack([np.arange(graph.people), np.zeros(graph.people)])
    # People with the same contacts would otherwise stand on one spot.
    places = _scaled_distances(graph) + np.random.default_rng(0).normal(0, 0.03, (graph.people, 2))
    if not graph.arcs or not find_spec("networkx"):
        return places
    import networkx

    springs = graph.matrix.astype(float)
    springs.data *= 2 / graph.strengths.mean()
    settled = networkx.spring_layout(
        networkx.from_scipy_sparse_array(springs),
        k=2 / graph.people**0.5,
        pos=dict(enumerate(places)),
        iterations=_SPRING_ROUNDS,
        seed=0,
    )
    # Springs fling the loosely tied far out, which would leave the rest in a clump.
    places = np.array([settled[person] for person in range(graph.people)])
    places -= np.median(places, axis=0)
    radii = np.maximum(np.hypot(*places.T), 1e-12)
    return places * np.minimum(1.2 * np.quantile(radii, 0.85) / radii, 1)[:, None]


@lru_cache(2)
def places_of(graph: Graph) -> Array:
    """A row (x, y) for each person. Those who are cut off from the rest stand in rows below, and crowd nobody."""
    _, parts = csgraph.connected_components(graph.matrix, directed=False)
    sizes = np.bincount(parts)[parts]
    is_joined = sizes >= sizes.max() / 4
    joined, apart = np.flatnonzero(is_joined), np.flatnonzero(~is_joined)
    drawn = _spread_out(graph.among(joined[None]) if len(apart) else graph)
    places = np.empty((graph.people, 2))
    places[joined] = (drawn - drawn.min(axis=0)) / (np.ptp(drawn, axis=0).max() or 1.0)
    row, column = np.divmod(np.arange(len(apart)), _IN_A_ROW)
    places[apart[np.argsort(parts[apart], kind="stable")]] = np.column_stack([column, -2 * (row + 1)]) / _IN_A_ROW
    return places
