"""Whom each strategy vaccinates.

Each person has the key `offset + scale * E`, where E is a standard exponential variate, and those with the smallest
keys are vaccinated. Every replicate draws its own keys; the theory is a mean over a sample of draws.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
lazy from scipy.optimize import brentq

from epiterm.core.base.arrays import Array
from epiterm.core.models.network.graphs.graph import Graph

_STREAM = 1002  # keeps these random numbers apart from the graph's and the runs'
_RANK_SPACING = 1000.0  # more than any exponential variate, so that E only breaks ties
_MIN_NAMING_RATE = 1e-100  # for people without contacts, who come last


class KeyDistribution(NamedTuple):
    offsets: Array
    scales: Array

    def compute_unvaccinated_probabilities(self, unvaccinated_count: int) -> Array:
        """Return each key's probability of exceeding the threshold that `unvaccinated_count` keys exceed on average.

        That is exact for equal scales, and a close approximation for `friends`.
        """

        def compute_probabilities(log_threshold: float) -> Array:
            return np.exp(-np.maximum(np.exp(log_threshold) - self.offsets, 0) / self.scales)

        root = brentq(lambda guess: compute_probabilities(guess).sum() - unvaccinated_count, -100, 300, xtol=1e-14)
        return compute_probabilities(root)


def draws_for(graph: Graph) -> int:
    """Return how many choices of vaccinees the theory averages over. A smaller graph needs more."""
    return max(min(max(3000 // graph.people, 4), 60_000 // max(graph.arcs, 1), 64), 1)


@lru_cache(4)
def compute_key_distribution(graph: Graph, strategy: str) -> KeyDistribution:
    offsets, scales = np.zeros(graph.people), np.ones(graph.people)
    if strategy == "most-connected":
        offsets += _RANK_SPACING * np.unique(-graph.strengths, return_inverse=True)[1]
    elif strategy == "friends":
        # Random people each name a random contact, so the time until a person is first named is exponential.
        naming_rates = graph.over_neighbours(np.add, 1 / graph.degrees[graph.neighbours])
        scales = 1 / np.maximum(naming_rates, _MIN_NAMING_RATE)
    return KeyDistribution(offsets, scales)


@lru_cache(4)
def vaccination_orders(graph: Graph, strategy: str, seed: int, draws: int) -> Array:
    """A row for each draw, which lists everybody from the first to be vaccinated to the last."""
    offsets, scales = compute_key_distribution(graph, strategy)
    variates = np.random.default_rng([seed, _STREAM]).standard_exponential((draws, graph.people))
    return np.argsort(offsets + scales * variates, axis=1).astype(np.int32)
