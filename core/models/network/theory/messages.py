"""Message passing (Karrer and Newman, 2010). θ on an arc is the chance that its owner has not infected along it.

The owner is taken to be infected by their other contacts independently. That is exact on a tree. Where there are
loops it counts some routes twice, so it infects too many.
"""

from dataclasses import dataclass

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.models.network.graphs.graph import Graph
from epiterm.core.models.network.theory.first_cases import Seeding

_WORK = 4 * 10**9  # messages, summed over the rounds
_ROUNDS_A_LEAP = 5


@dataclass(frozen=True, eq=False)
class Messages:
    graph: Graph
    seeding: Seeding

    @property
    def links(self) -> int:
        return self.graph.arcs

    def _passed(self, escapes: Array) -> tuple[Array, Array]:
        graph = self.graph
        incoming = np.take(escapes, graph.reverse, axis=1, mode="clip")
        if self.seeding.is_plain:
            np.maximum(incoming, 1e-12, out=incoming)
        susceptible = self.seeding.escapes * graph.over_neighbours(np.multiply, incoming)
        return np.divide(np.repeat(susceptible, graph.degrees, axis=1), incoming, out=incoming), susceptible

    def susceptible(self, escapes: Array) -> tuple[Array, float]:
        """The chance that each arc's owner has not been infected by anybody else, and the share of all who are well."""
        of_owners, of_people = self._passed(escapes)
        return of_owners, float(self.seeding.mixed(of_people.sum(axis=1))) / self.graph.people

    def risks(self, chances: Array, start: float) -> tuple[Array, bool]:
        """Each person's chance of ever being infected, and whether it settled.

        `chances` is T, for each arc or for all. `start` is a guess at the chance that an arc's owner stays well.
        """
        is_plain = self.seeding.is_plain
        # The seeding's weights magnify an error, and a large graph's runs could never show a small one.
        tolerance = (1e-9 if self.links < 10**5 else 2e-5) if is_plain else 1e-13
        floor = 1 - chances
        well = np.full((len(self.seeding.weights), self.links), start if is_plain else 0, self.seeding.escapes.dtype)
        escapes = floor + chances * well
        moved_before = np.inf
        for count in range(1, min(max(_WORK // max(escapes.size, 1), 200), 20_000)):
            checkpoint()
            of_owners, of_people = self._passed(escapes)
            following = np.add(floor, np.multiply(chances, of_owners, out=of_owners), out=of_owners)
            change = np.subtract(following, escapes, out=escapes)
            escapes, moved = following, float(np.abs(change).sum())
            ratio, moved_before = min(moved / moved_before, 0.9999), max(moved, 1e-300)
            transmitted = abs(escapes.size - escapes.sum())
            if count > 1 and moved <= tolerance * (1 - ratio) * transmitted + 1e-16 * escapes.size:
                return self._risks_of(self._passed(escapes)[1]), True
            if is_plain and count % _ROUNDS_A_LEAP == 0 and 0.5 < ratio < 0.9999 and change.min() >= -moved / 1e6:
                # Near the threshold the rounds creep. From below, Aitken's leap falls short of the answer.
                escapes = np.minimum(escapes + change * min(ratio / (1 - ratio), 1000), 1)
                moved_before = np.inf
        return self._risks_of(of_people), False

    def _risks_of(self, susceptible: Array) -> Array:
        return np.clip(1 - self.seeding.mixed(susceptible), 0, 1)
