"""The linear-noise approximation (van Kampen): the covariance Σ of the counts about the limit.

Σ′ = JΣ + ΣJᵀ + D, where J is the drift's Jacobian and D adds each transition's rate times the square of its change.
It is exact where all rates are linear. Steps follow the solver's own. They are Runge–Kutta steps where those are
stable, and matrix exponentials where the system is stiff. A step costs the cube of the number of species.
"""

import math
from collections.abc import Iterator, Sequence, Sized
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.markov.network import Add, Event, Move
from epiterm.core.markov.theory.limit import Course, Piece
from epiterm.core.markov.theory.spans import after_event
from epiterm.core.markov.theory.tape import in_chunks, ranges

_STABLE = 1.2  # the longest Runge–Kutta step, times the norm of J
_MOST_SUBSTEPS = 12
_MAX_UNCHECKED_SUBSTEPS = 3  # a longer step is skipped if it changes nothing, as after the end of an epidemic
_NEGLIGIBLE_CHANGE = 1e-9  # of a covariance in one step, in people squared
_STIFF_PARTS = (0.0, 0.5, 0.75, 0.875, 0.96875, 1.0)  # ever shorter, as fast species follow the latest rates
_SOLVER_STEPS = 4  # in one step here
_CHEAP = 12  # species: with no more, steps are half as long
_MOST_WORK = 2e10  # multiplications: about a second
_OVERHEAD = 40  # a product of small matrices takes as long as one with this many rows


class TooLarge(Exception):
    """The covariance would take too long."""


@dataclass(frozen=True)
class _Step:
    """J and D at the start, the middle and the end of a step."""

    length: float
    jacobians: Array
    diffusions: Array

    def _at(self, place: float) -> tuple[Array, Array]:
        """J and D at a share of the step, from the parabola through the three."""
        if place in (0.0, 0.5, 1.0):
            return self.jacobians[round(2 * place)], self.diffusions[round(2 * place)]
        weights = np.array([(1 - place) * (1 - 2 * place), 4 * place * (1 - place), place * (2 * place - 1)])
        shape = self.jacobians.shape[1:]
        jacobian = weights @ self.jacobians.reshape(3, -1)
        diffusion = weights @ self.diffusions.reshape(3, -1)
        return jacobian.reshape(shape), diffusion.reshape(shape)

    def is_stationary(self, covariance: Array) -> bool:
        """Whether the slope of `covariance` is negligible at the start, the middle and the end."""
        with np.errstate(all="ignore"):
            slopes = _slope(covariance, self.jacobians, self.diffusions)
            return bool(np.abs(slopes).max() * self.length < _NEGLIGIBLE_CHANGE)

    def explicit(self, covariance: Array, substeps: int) -> Array:
        length = self.length / substeps
        end = self._at(0.0)
        for index in range(substeps):
            start, middle, end = end, self._at((index + 0.5) / substeps), self._at((index + 1) / substeps)
            first = _slope(covariance, *start)
            second = _slope(covariance + length / 2 * first, *middle)
            third = _slope(covariance + length / 2 * second, *middle)
            fourth = _slope(covariance + length * third, *end)
            covariance = covariance + length / 6 * (first + 2 * (second + third) + fourth)
        return covariance

    def stiff(self, covariance: Array, doublings: int) -> Array:
        for start, end in pairwise(_STIFF_PARTS):
            jacobian, diffusion = self._at((start + end) / 2)
            carried, added = _exponential(jacobian, diffusion, (end - start) * self.length, doublings)
            covariance = carried @ covariance @ carried.T + added
        return covariance


def _slope(covariance: Array, jacobian: Array, diffusion: Array | float) -> Array:
    product = jacobian @ covariance
    return product + product.mT + diffusion


def _exponential(jacobian: Array, diffusion: Array, length: float, doublings: int) -> tuple[Array, Array]:
    """Φ and Q of Σ → ΦΣΦᵀ + Q for constant J and D: Taylor series over a short time, which is then doubled."""
    brief = length / 2**doublings
    identity = np.eye(len(jacobian))
    change = power = jacobian * brief  # Φ − 1, since Φ itself would round slow rates away
    added = term = diffusion * brief
    for order in range(2, 7):
        power = power @ jacobian * (brief / order)
        term = _slope(term, jacobian, 0.0) * (brief / order)
        change = change + power
        added = added + term
    for _ in range(doublings):
        carried = identity + change
        added = added + carried @ added @ carried.T
        change = change + carried @ change
    return identity + change, added


def _fineness(rows: Sized) -> int:
    return 2 if len(rows) <= _CHEAP else 1


@dataclass(frozen=True)
class _Effort:
    """What a step takes. `reach` is its length times the norm of J."""

    reach: float
    fineness: int

    @property
    def is_stiff(self) -> bool:
        return self.reach > _MOST_SUBSTEPS * _STABLE

    @property
    def substeps(self) -> int:
        return max(math.ceil(self.reach * self.fineness / _STABLE), 1)

    @property
    def doublings(self) -> int:
        return math.ceil(math.log2(4 * max(self.reach, 1.0)))

    @property
    def products(self) -> int:
        """Of two matrices."""
        return (len(_STIFF_PARTS) - 1) * (12 + 3 * self.doublings) if self.is_stiff else 4 * self.substeps


def _squares(changes: Any) -> Any:
    """The matrix that turns the rates into the entries of D, row after row."""
    size, count = changes.shape
    lengths = np.diff(changes.indptr)
    owners = np.repeat(np.arange(count), lengths)
    left = np.repeat(np.arange(changes.nnz), lengths[owners])
    right = ranges(changes.indptr[owners], lengths[owners])
    cells = changes.indices[left].astype(np.int64) * size + changes.indices[right]
    return sparse.csc_array((changes.data[left] * changes.data[right], (cells, owners[left])), shape=(size**2, count))


class _Noise:
    def __init__(self, limit: Course, rows: Array, step_count: int) -> None:
        self.system = limit.system
        self.rows = rows
        self.places = {int(row): place for place, row in enumerate(rows)}
        self.covariance = np.zeros((len(rows), len(rows)))
        self.squares = _squares(self.system.changes[rows].tocsc())
        self.products_left = _MOST_WORK / max(len(rows), _OVERHEAD) ** 3
        self.steps_left = step_count

    def jump(self, state: Array, event: Event) -> None:
        if isinstance(event, Add):
            return
        target = self.places[self.system.rows[event.target]]
        if isinstance(event, Move):
            source = self.places[self.system.rows[event.source]]
            direction = np.zeros(len(self.rows))
            np.add.at(direction, [source, target], [-1.0, 1.0])
            self.covariance += event.share * np.outer(direction, self.covariance[source])
            self.covariance += event.share * np.outer(self.covariance[:, source], direction)
            binomial = event.share * (1 - event.share) * state[self.rows[source]]
            self.covariance += binomial * np.outer(direction, direction)
        else:
            self.forget([target])

    def forget(self, places: Sequence[int]) -> None:
        self.covariance[places, :] = 0.0
        self.covariance[:, places] = 0.0

    def steps(self, piece: Piece, grid: Array) -> Iterator[_Step]:
        size = len(self.rows)
        for chunk in in_chunks(len(grid) - 1, self.system.size**2 // 2):
            ends = grid[chunk.start : chunk.stop + 1]
            times = np.insert(ends, range(1, len(ends)), (ends[:-1] + ends[1:]) / 2)
            along = piece.at(times), piece.span.parameters, times
            jacobians = np.ascontiguousarray(self.system.jacobians(*along)[:, self.rows[:, None], self.rows])
            diffusions = np.ascontiguousarray((self.squares @ self.system.rates(*along)).T).reshape(-1, size, size)
            for index, length in enumerate(np.diff(ends)):
                three = slice(2 * index, 2 * index + 3)
                yield _Step(length, jacobians[three], diffusions[three])

    def least_products(self, piece: Piece, grid: Array) -> int:
        """About the least that a piece takes, from J at a few of its times."""
        times = grid[:: len(grid) // 4 + 1]
        jacobians = self.system.jacobians(piece.at(times), piece.span.parameters, times)
        norm = np.abs(jacobians[:, self.rows[:, None], self.rows]).sum(axis=1).max(axis=1).min()
        return sum(_Effort(length * norm, _fineness(self.rows)).products for length in np.diff(grid))

    def advance(self, step: _Step) -> None:
        effort = _Effort(step.length * np.abs(step.jacobians).sum(axis=1).max(), _fineness(self.rows))
        self.steps_left -= 1
        if effort.substeps > _MAX_UNCHECKED_SUBSTEPS and step.is_stationary(self.covariance):
            return
        self.products_left -= effort.products
        if self.products_left < 4 * self.steps_left:
            raise TooLarge
        with np.errstate(all="ignore"):
            if effort.is_stiff:
                self.covariance = step.stiff(self.covariance, effort.doublings)
            else:
                self.covariance = step.explicit(self.covariance, effort.substeps)
        checkpoint()


def _grid(steps: Array, times: Array, stride: int) -> Array:
    """The times that are wanted, and some of the solver's wherever it took many steps between two of them."""
    gaps = np.searchsorted(times, steps)
    place_in_gap = np.arange(len(steps)) - np.searchsorted(gaps, gaps)
    return np.unique(np.concatenate([steps[place_in_gap % stride == stride - 1], steps[[0, -1]], times]))


def covariances(limit: Course, times: Array, rows: Sequence[int], renewed: Sequence[int] = ()) -> Iterator[Array]:
    """The covariance of the species `rows` at each of the rising `times`, valid until the next is asked for.

    `rows` must hold every species that a rate reads or an event changes. Those of them in `renewed` are counters,
    which start afresh after each time. Raises TooLarge.
    """
    owners = limit.owners(times)
    pieces = limit.pieces[: owners[-1] + 1]
    wanted = np.split(times, np.searchsorted(owners, range(1, len(pieces))))
    stride = _SOLVER_STEPS // _fineness(rows)
    grids = [_grid(piece.steps, own, stride) for piece, own in zip(pieces, wanted, strict=True)]
    step_count = sum(len(grid) - 1 for grid in grids)
    if 4 * step_count * max(len(rows), _OVERHEAD) ** 3 > _MOST_WORK:
        raise TooLarge
    noise = _Noise(limit, np.array(rows), step_count)
    # Many quick stages make every step costly, which would otherwise come out only once the allowed work was spent.
    if len(rows) > _OVERHEAD and sum(map(noise.least_products, pieces, grids, strict=True)) > noise.products_left:
        raise TooLarge
    counters = [noise.places[row] for row in renewed]
    for piece, grid, own in zip(pieces, grids, wanted, strict=True):
        state = piece.before
        for event in piece.span.events:
            noise.jump(state, event)
            state = after_event(limit.system, state, event)
        steps = noise.steps(piece, grid)
        for index, is_wanted in enumerate(np.isin(grid, own)):
            if index:
                noise.advance(next(steps))
            if is_wanted:
                yield noise.covariance
                noise.forget(counters)
