"""From a chance that each person starts infected to an exact number of first cases.

Message passing lets each person escape being a first case with a chance z of their own. Somebody whom S people could
infect then stays well with chance E z^S. With exactly m first cases among n, that chance is E h(S), where
h(s) = C(n − s, m) / C(n, m). The two differ by the order of S/n, which shows on a small graph. So h is written as a
sum of powers of complex numbers z, by Cauchy's formula, and the messages are passed for each of them.
"""

import math
from dataclasses import dataclass

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.models.network.graphs.graph import Graph

_MOST_WITH_LOOPS = 40  # people; a graph with loops takes a z for each of them
_ALIASING = 1e-8


@dataclass(frozen=True, eq=False)
class Seeding:
    """A chance for exactly so many first cases is the real part of `weights` times those for each of `escapes`."""

    escapes: Array  # a column
    weights: Array

    @property
    def is_plain(self) -> bool:
        return len(self.weights) == 1

    def mixed(self, chances: Array) -> Array:
        return chances[0].real if self.is_plain else (self.weights @ chances).real


def independent(initial: int, people: int) -> Seeding:
    return Seeding(np.array([[1 - initial / people]]), np.ones(1))


def _upper_half(points: int) -> tuple[Array, Array]:
    """The angles of an odd number of points on a circle, and how many each stands for: itself and its mirror image."""
    angles = 2 * np.pi * np.arange(points // 2 + 1) / points
    return angles, np.where(angles > 0, 2.0, 1.0)


def _on_a_forest(initial: int, people: int) -> Seeding:
    """C(n − s, m) is the coefficient of x^m in (1 + x)^(n − s). Some z exceed 1, which is safe only while S ≤ n."""
    angles, copies = _upper_half(2 * math.ceil(4 * math.sqrt(initial) + 6) + 1)
    radius = initial / (people - initial)
    bases = 1 + radius * np.exp(1j * angles)
    logs = people * np.log(bases / (1 + radius)) - 1j * initial * angles
    largest_terms = logs.real + people * np.maximum(-np.log(np.abs(bases)), 0)
    matters = largest_terms > math.log(1e-12)
    weights = (copies * np.exp(logs))[matters]
    return Seeding(1 / bases[matters, None], weights / weights.sum().real)


def _with_loops(initial: int, people: int) -> Seeding:
    """Inside the unit circle, E z^S gives the chance of each S up to n, though S may be infinite."""
    points = 2 * people + 1
    angles, copies = _upper_half(points)
    escapes = _ALIASING ** (1 / points) * np.exp(1j * angles)[:, None]
    missed = np.array([math.comb(people - size, initial) for size in range(people)]) / math.comb(people, initial)
    return Seeding(escapes, copies * (escapes ** -np.arange(people) @ missed) / points)


def seeding_for(graph: Graph, initial: int, people: int, most_messages: int) -> Seeding:
    """Exactly `initial` cases among every `people` of the graph, where that can be afforded; else independent ones."""
    seeding = independent(initial, people)
    if not 0 < initial < people or graph.arcs > most_messages:
        return seeding
    if graph.is_forest:
        exact = _on_a_forest(initial, people)
    elif people <= _MOST_WITH_LOOPS:
        exact = _with_loops(initial, people)
    else:
        return seeding
    return exact if len(exact.weights) * graph.arcs <= most_messages else seeding
