"""The laws that the sampler draws places from: mixtures of Student's t, fitted to weighted draws.

Their tails are heavier than any posterior's, whose places have at most a logistic's; so no weight is unbounded.
Products are made by einsum: BLAS would start threads, which cost far more than such thin matrices do.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from epiterm.core.base.arrays import Array

_FREEDOM = 7.0
_MOST_PARTS = 4
_DRAWS_A_NUMBER = 6  # effective ones, for each number that describes a part
_EM_ROUNDS = 12
_WIDE_SHARE, _WIDE_SCALE = 0.06, 2.5  # of a part that watches the surroundings


@dataclass(frozen=True, eq=False)
class Hump:
    share: float
    centre: Array
    scale: Array  # a matrix, like a covariance

    def _root(self) -> Array:
        return np.linalg.cholesky(self.scale)

    def distances(self, places: Array) -> tuple[Array, float]:
        """Each row's squared distance from the centre, in the scale's units, and the log of the scale's volume."""
        root = self._root()
        standard = np.einsum("ij,nj->in", np.linalg.inv(root), places - self.centre)
        return np.sum(standard**2, axis=0), float(np.log(np.diag(root)).sum())

    def log_density(self, places: Array) -> Array:
        size, (squares, log_volume) = len(self.centre), self.distances(places)
        constant = math.lgamma((_FREEDOM + size) / 2) - math.lgamma(_FREEDOM / 2)
        constant -= size / 2 * math.log(_FREEDOM * math.pi) + log_volume
        return constant - (_FREEDOM + size) / 2 * np.log1p(squares / _FREEDOM)

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        normal = np.einsum("ij,nj->ni", self._root(), generator.standard_normal((count, len(self.centre))))
        return self.centre + normal * np.sqrt(_FREEDOM / generator.chisquare(_FREEDOM, (count, 1)))


@dataclass(frozen=True, eq=False)
class Proposal:
    humps: tuple[Hump, ...]  # none where nothing is free

    def log_density(self, places: Array) -> Array:
        if not self.humps:
            return np.zeros(len(places))
        return special.logsumexp([math.log(each.share) + each.log_density(places) for each in self.humps], axis=0)

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        """In random order, so that the first few are a sample too."""
        if not self.humps:
            return np.empty((count, 0))
        counts = generator.multinomial(count, [each.share for each in self.humps])
        places = [each.draw(own, generator) for each, own in zip(self.humps, counts, strict=True)]
        return generator.permutation(np.concatenate(places))


def _moments(places: Array, weights: Array, share: float = 1.0) -> Hump:
    weights = weights / weights.sum()
    centre = np.einsum("n,ni->i", weights, places)
    return Hump(share, centre, np.einsum("n,ni,nj->ij", weights, places - centre, places - centre))


def _shrunk(hump: Hump, toward: Array, draws: float) -> Hump:
    """A scale from few draws is too thin in some direction, so it borrows a few draws' worth of another."""
    borrowed = len(hump.centre) + 1
    return Hump(hump.share, hump.centre, (draws * hump.scale + borrowed * toward) / (draws + borrowed))


def _split(places: Array, weights: Array, whole: Hump, parts: int, draws: float) -> list[Hump]:
    """Normal parts by EM, from equal slices along the longest axis. They follow a bent ridge, or several peaks."""
    along = np.einsum("ni,i->n", places, np.linalg.eigh(whole.scale).eigenvectors[:, -1])
    order = np.argsort(along)
    slices = np.empty(len(places), int)
    slices[order] = np.minimum((np.cumsum(weights[order]) - weights[order] / 2) * parts, parts - 1)
    memberships = np.eye(parts)[slices].T
    for _ in range(_EM_ROUNDS):
        owned = [own for own in memberships * weights if own.sum() > 0.02]
        everything = sum(own.sum() for own in owned)
        humps = [_moments(places, own, own.sum() / everything) for own in owned]
        humps = [_shrunk(each, whole.scale, draws * each.share) for each in humps]
        scores = []
        for each in humps:
            squares, log_volume = each.distances(places)
            scores.append(math.log(each.share) - squares / 2 - log_volume)
        memberships = special.softmax(scores, axis=0)
    return humps


def adapted(proposal: Proposal, places: Array, weights: Array) -> Proposal:
    """The proposal to follow this one, given draws with `weights` that add up to 1."""
    size, draws = places.shape[1], 1 / float(np.sum(weights**2))
    if not size:
        return proposal
    whole = _moments(places, weights)
    # Where a handful of draws hold all the weight, the next search must not close in on them at once.
    narrowest = min((each.scale for each in proposal.humps), key=np.trace)
    whole = _shrunk(whole, np.diag(np.diag(whole.scale)) / draws + narrowest / 2, draws)
    parts = min(int(draws / (_DRAWS_A_NUMBER * (size + 1) * (size + 2) / 2)), _MOST_PARTS)
    humps = _split(places, weights, whole, parts, draws) if parts > 1 else [whole]
    near = (Hump((1 - _WIDE_SHARE) * each.share, each.centre, each.scale) for each in humps)
    return Proposal((*near, Hump(_WIDE_SHARE, whole.centre, _WIDE_SCALE**2 * whole.scale)))
