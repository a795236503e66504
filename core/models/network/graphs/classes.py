"""People sorted by how much contact they have."""

from functools import lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.models.network.graphs.graph import Graph

_MOST_CLASSES = 25
_PEOPLE_A_CLASS = 6


@lru_cache(1)
def contact_classes(graph: Graph) -> Array:
    """Each person's class, from 0: one for each number of contacts, or where those are many, of about equal sizes."""
    values, classes = np.unique(graph.strengths, return_inverse=True)
    if len(values) <= _MOST_CLASSES:
        return classes
    count = min(graph.people // _PEOPLE_A_CLASS, _MOST_CLASSES)
    edges = np.quantile(graph.strengths, np.arange(1, count) / count)
    return np.unique(np.searchsorted(edges, graph.strengths, side="right"), return_inverse=True)[1]


@lru_cache(1)
def tenths(graph: Graph) -> tuple[Array, Array]:
    """The tenth of the people with the least contact, and the tenth with the most."""
    ranked = np.argsort(graph.strengths, kind="stable")
    count = max(round(graph.people / 10), 1)
    return ranked[:count], ranked[-count:]
