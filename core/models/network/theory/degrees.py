"""The edge-based theory (Volz 2008; Miller 2011; Sherborne et al. 2018): message passing with one θ for all edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.models.network.theory.first_cases import Seeding
from epiterm.core.numerics.roots import find_root


@dataclass(frozen=True, eq=False)
class Degrees:
    """A law of the number of contacts, with generating function ψ. Each contact is unvaccinated with chance `kept`."""

    counts: Array
    shares: Array
    seeding: Seeding  # of independent first cases
    kept: float = 1.0
    links = 1

    @classmethod
    def of(cls, law: Array, seeding: Seeding, kept: float = 1.0) -> Degrees:
        counts = np.flatnonzero(law > 1e-18)
        return cls(counts.astype(float), law[counts] / law.sum(), seeding, kept)

    @property
    def mean(self) -> float:
        """Before vaccination at random."""
        return float(self.shares @ self.counts)

    @cached_property
    def _of_a_contact(self) -> tuple[Array, Array]:
        """The other contacts of somebody who is reached along an edge, and the chance of each number."""
        if self.mean == 0:
            return np.zeros(1), np.ones(1)
        return np.maximum(self.counts - 1, 0), self.shares * self.counts / self.mean

    @property
    def onward(self) -> float:
        """ψ″(1)/ψ′(1): the people whom a case could infect."""
        others, shares = self._of_a_contact
        return self.kept * float(shares @ others)

    def _well(self, escape: float) -> tuple[float, float]:
        """The chances of being well: for a contact, leaving out the edge that leads to them; and for anybody."""
        base = 1 - self.kept * (1 - min(max(escape, 0.0), 1.0))
        others, shares = self._of_a_contact
        unseeded = float(self.seeding.escapes[0, 0])
        return unseeded * float(shares @ base**others), unseeded * float(self.shares @ base**self.counts)

    def susceptible(self, escapes: Array) -> tuple[Array, float]:
        of_owner, of_anybody = self._well(float(escapes[0, 0]))
        return np.array([[of_owner]]), of_anybody

    def at_the_end(self, chance: float) -> tuple[float, float]:
        """Both chances of being well, at the root of θ = 1 − T + T (1 − ε) ψ′(θ)/ψ′(1)."""
        if self.seeding.escapes[0, 0] == 1:
            return 1.0, 1.0
        return self._well(find_root(lambda escape: 1 - chance * (1 - self._well(escape)[0]) - escape, 0.0, 1.0))
