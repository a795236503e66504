"""The linear-noise variance of a few sums of counts, for a network whose whole covariance would take too long.

One firing at time s changes a sum at a later time by about the transition's change times λ(s), where λ′ = −Jᵀλ ends
at the sum's weights. The variance adds up the squares of those changes, at each transition's rate. So the cost is in
proportion to the network, for each sum and each time that is asked about.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.markov.network import Move, Set
from epiterm.core.markov.theory.limit import Course, Piece
from epiterm.core.markov.theory.noise import TooLarge
from epiterm.core.markov.theory.spans import after_event
from epiterm.core.markov.theory.tape import in_chunks

_REACH = 0.4  # the longest of Heun's steps, times the largest rate for one person
_MOST_WORK = 1e9  # numbers in all the steps: a few seconds
_SETUP = 30  # what a step's Jacobian costs, counted in sums


class _Influence:
    """λ, with a column for each sum that has been taken up, going back in time."""

    def __init__(self, limit: Course) -> None:
        self._system = limit.system
        self._changes = limit.system.changes.T.tocsr()
        self.weights = np.empty((limit.system.size, 0))
        self.variances = np.empty(0)

    def take_up(self, weights: Array) -> None:
        self.weights = np.hstack([weights.T, self.weights])
        self.variances = np.append(np.zeros(len(weights)), self.variances)

    def along(self, piece: Piece, times: Array) -> Iterator[tuple[Array, Any]]:
        """The rates at each time, and their derivatives with a row for each species."""
        tape = self._system.tape
        transitions, variables = tape.pattern
        for some in in_chunks(len(times), len(variables)):
            there = piece.at(times[some]), piece.span.parameters, times[some]
            for rates, slopes in zip(self._system.rates(*there).T, tape.derivatives(*there).T, strict=True):
                yield rates, sparse.csr_array((slopes, (variables, transitions)), shape=self._system.changes.shape)

    def step(self, length: float, later: tuple[Array, Any], earlier: tuple[Array, Any]) -> None:
        effects = self._changes @ self.weights
        slope = later[1] @ effects
        guessed_effects = self._changes @ (self.weights + length * slope)
        self.weights += length / 2 * (slope + earlier[1] @ guessed_effects)
        self.variances += length / 2 * (later[0] @ effects**2 + earlier[0] @ guessed_effects**2)
        checkpoint()

    def before_events(self, piece: Piece) -> None:
        rows, weights = self._system.rows, self.weights
        state, movers = piece.before, []
        for event in piece.span.events:
            movers.append(state[rows[event.source]] if isinstance(event, Move) else 0.0)
            state = after_event(self._system, state, event)
        for event, count in zip(piece.span.events[::-1], movers[::-1], strict=True):
            if isinstance(event, Move):
                gain = weights[rows[event.target]] - weights[rows[event.source]]
                self.variances += event.share * (1 - event.share) * count * gain**2
                weights[rows[event.source]] += event.share * gain
            elif isinstance(event, Set):
                weights[rows[event.target]] = 0.0


def _grid(influence: _Influence, piece: Piece, outputs: Array, most: float) -> Array:
    """The piece's output times, and enough between them. Raises TooLarge if that is over `most`."""
    span = piece.span
    ends = np.unique([span.start, span.end, *outputs])
    samples = influence.along(piece, piece.steps[:: len(piece.steps) // 8 + 1])
    quickest = max(abs(slopes).sum(axis=1).max() for _, slopes in samples)
    parts = np.ceil(np.diff(ends) * max(quickest / _REACH, 1 / span.longest_step, 1e-100))
    if parts.sum() > most:
        raise TooLarge
    between = (np.linspace(*pair, int(count) + 1) for pair, count in zip(pairwise(ends), parts, strict=True))
    return np.unique(np.concatenate([ends, *between]))


def sum_variances(limit: Course, times: Array, asked: Mapping[int, Array], renewed: Sequence[int] = ()) -> Array:
    """A row of variances for each entry of `asked`, which gives rows of weights for some rising places in `times`.

    The species `renewed` are counters, which start afresh after each of `times`. Raises TooLarge.
    """
    system, count = limit.system, sum(map(len, asked.values()))
    steps_left = _MOST_WORK / ((system.size + system.tape.most_derivatives) * (count / 2 + _SETUP))
    if steps_left < len(times):
        raise TooLarge
    influence, owners = _Influence(limit), limit.owners(times)
    for index in range(owners[-1], -1, -1):
        piece = limit.pieces[index]
        places = {times[place]: place for place in np.flatnonzero(owners == index).tolist()}
        grid = _grid(influence, piece, np.array(list(places)), steps_left)[::-1]
        steps_left -= len(grid) - 1
        later = None
        for time, length, here in zip(grid, -np.diff(grid, prepend=grid[0]), influence.along(piece, grid), strict=True):
            if later:
                influence.step(length, later, here)
            if time in places:
                influence.weights[list(renewed)] = 0.0
                if places[time] in asked:
                    influence.take_up(asked[places[time]])
            later = here
        influence.before_events(piece)
    return influence.variances.reshape(len(asked), -1)
