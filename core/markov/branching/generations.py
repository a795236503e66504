"""R: how many new infections one infection leads to (van den Driessche and Watmough 2002)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from epiterm.core.base.arrays import Array
from epiterm.core.markov.branching.per_case import PerCase
from epiterm.core.markov.branching.radius import FEW_TYPES, dense_radii, sparse_radius


def reached(sources: Array, targets: Array, seeds: Array, size: int) -> Array:
    """Whether each of `size` places can be reached from `seeds`, along arrows from `sources` to `targets`."""
    ends = np.append(sources, np.full(len(seeds), size)), np.append(targets, seeds)
    arrows = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(size + 1, size + 1))
    found = np.zeros(size + 1, bool)
    found[breadth_first_order(arrows, size, return_predecessors=False)] = True
    return found[:size]


def _new_amounts(per_case: PerCase, hosts: Sequence[Sequence[str]]) -> Array:
    """How much of each entry of `per_case.changes` is new infection."""
    changes = per_case.changes
    count = changes.shape[1]
    transitions = np.repeat(np.arange(count), np.diff(changes.indptr))
    new = np.zeros(changes.nnz)
    for host in hosts:
        amounts = changes.data * np.isin(changes.indices, [per_case.types[name] for name in host])
        arrivals = np.maximum(amounts, 0)
        gained = np.maximum(np.bincount(transitions, amounts, count), 0)
        new += arrivals * (gained / np.maximum(np.bincount(transitions, arrivals, count), 1))[transitions]
    return new


class Generations:
    """A new infection is what a transition adds to the types of one of the `hosts` in all.

    Types outside every host, such as water, only pass infection on: they do not count as a generation.
    """

    def __init__(self, per_case: PerCase, hosts: Sequence[Sequence[str]]) -> None:
        self._per_case = per_case
        self._new = _new_amounts(per_case, hosts)[per_case.effect_changes]
        self._old = self._new - per_case.effect_amounts

    def _mattering(self, happens: Array) -> Array:
        """The types that come between one new infection and the next. Carriers who infect nobody may last for ever."""
        targets, parents = self._per_case.effect_cells
        infects, moves = happens & (self._new != 0), happens & (self._old != 0)
        size = self._per_case.count
        after = reached(parents[moves], targets[moves], targets[infects], size)
        return after & reached(targets[moves], parents[moves], parents[infects], size)

    def radii(self, slopes: Array, tolerance: float = 1e-12) -> Array:
        """R for each column of slopes; infinite if cases never stop infecting."""
        per_case = self._per_case
        targets, parents = per_case.effect_cells
        matters = self._mattering(np.count_nonzero(slopes, axis=1)[per_case.effect_causes] > 0)
        size, places = int(matters.sum()), np.cumsum(matters) - 1
        if not size:
            return np.zeros(slopes.shape[1])
        kept = matters[targets] & matters[parents]
        cells = places[targets[kept]], places[parents[kept]]
        rates = slopes[per_case.effect_causes[kept]]
        new, old = self._new[kept, None] * rates, self._old[kept, None] * rates
        if size <= FEW_TYPES:
            return dense_radii(_stacked(new, cells, size), _stacked(old, cells, size))
        radii = []
        for columns in zip(new.T, old.T, strict=True):
            infections, departures = (_sparse(each, cells, size) for each in columns)
            radii.append(sparse_radius(infections, departures, tolerance))
        return np.array(radii)


def _sparse(entries: Array, cells: tuple[Array, Array], size: int) -> Any:
    kept = np.flatnonzero(entries)
    return sparse.csr_array((entries[kept], (cells[0][kept], cells[1][kept])), shape=(size, size))


def _stacked(entries: Array, cells: tuple[Array, Array], size: int) -> Array:
    """A matrix for each column of the entries."""
    matrices = np.zeros((size, size, entries.shape[1]))
    np.add.at(matrices, cells, entries)
    return np.moveaxis(matrices, -1, 0)
