"""How much more the counts scatter than a Poisson's, from how the cases of neighbouring rows are shared between them.

R changes little from one row to the next. So given their sum n, the first of two Poisson counts is binomial, with a
share that their pressures fix, and its squared standard score has mean 1. For negative binomial counts with φ times a
Poisson's variance it is beta-binomial, and that mean is 1 + (n − 1)(φ − 1)/(n + φ − 1).

A weekday pattern cancels within a whole week. It can be made part of the pressures, and then is no scatter.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from epiterm.core.analyses.growth.averaging import estimate_average_width
from epiterm.core.analyses.growth.weekdays import WEEKS_FOR_PATTERN
from epiterm.core.analyses.rt.method import Days, Windows, windows_of
from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint

_FEWEST_PAIRS = 5
_DAILY_PAIRS, _LONGER_PAIRS = 28, 12
_FREEDOM = 2 / 3  # of a pair, since each row is in two
_POWERS = (0.0, 0.5, 1.0)  # of the count, to which φ − 1 may be proportional
_STEPS = np.linspace(0, 1, 48)
# φ is not known exactly. Its upper quartile would widen an interval about as Student's t does, for few pairs or many.
# A little more allows for noise in the counting, which blurs the pressure too.
_QUANTILE = 0.85
_WINDOWS_AT_ONCE, _MAX_STRIDE = 200, 4
_LEAST_FACTOR = 0.01  # a weekday with less has no reports, and so no scatter


def _by_weekday(rows: Windows, factors: Array, weights: Array) -> Windows:
    """Daily pressures with the weekdays' pattern, in place of the echo of it that earlier counts give them."""
    lags = np.arange(len(weights))
    echoes = np.array([weights @ factors[(day - lags) % 7] for day in range(7)])
    shown = np.where(factors < _LEAST_FACTOR, 0, factors) / np.maximum(echoes, _LEAST_FACTOR)
    return replace(rows, pressures=rows.pressures * shown[rows.starts % 7])


class Dispersions(NamedTuple):
    """Posterior quantiles of the variance of each window's cases over the Poisson variance."""

    median: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class Scatter:
    rows: Windows  # one for each row
    ends: Array  # of each pair's later row
    sums: Array
    scores: Array  # squared
    recent: int  # how many pairs serve a window
    is_rough: bool  # there are too few pairs
    average_width: int  # the days of the moving average that the rows seem to be; 1 for plain counts

    @classmethod
    def of(cls, days: Days, weights: Array, factors: Array | None = None) -> Scatter:
        """With the weekdays' `factors`, the scatter round their pattern."""
        rows = windows_of(days, weights, days.row_starts, days.row_ends)
        if factors is not None:
            rows = _by_weekday(rows, factors, weights)
        usable = (rows.pressures > 0.5) & (rows.starts > 0)
        cases, pressures = rows.cases[usable], rows.pressures[usable]
        sums, shares = cases[:-1] + cases[1:], pressures[:-1] / (pressures[:-1] + pressures[1:])
        telling = sums > 1
        sums, shares, firsts = sums[telling], shares[telling], cases[:-1][telling]
        ends = rows.ends[usable][1:][telling]
        signed_scores = (firsts - sums * shares) / np.sqrt(sums * shares * (1 - shares))
        width = estimate_average_width(ends, signed_scores) if days.is_daily and factors is None else 1
        scores = (width * signed_scores) ** 2
        if factors is not None:
            # The factors were fitted to these very counts, which takes one week's worth of their scatter.
            scores = scores / (1 - 7 / np.clip(len(scores), 14, 7 * WEEKS_FOR_PATTERN))
        recent = _DAILY_PAIRS if days.is_daily else _LONGER_PAIRS
        return cls(rows, ends, sums, scores, recent, len(sums) < _FEWEST_PAIRS, width)

    def _pairs_for(self, ends: Array) -> tuple[Array, Array]:
        """The sums and scores of the latest pairs up to each end; the first windows must look ahead instead."""
        count = min(self.recent, len(self.sums))
        lasts = np.maximum(np.searchsorted(self.ends, ends, side="right"), count)
        places = lasts[:, None] - count + np.arange(count)
        scores = self.scores[places]
        if count >= _FEWEST_PAIRS:
            # A sudden change of R gives one huge score.
            others = (scores.sum(axis=1) - scores.max(axis=1)) / (count - 1)
            scores = np.minimum(scores, 10 * np.maximum(others, 1)[:, None])
        return self.sums[places], scores

    def is_beyond_poisson(self, windows: Windows) -> bool:
        """Whether the latest scatter is both beyond chance and large enough to matter."""
        if self.is_rough:
            return False
        _, (scores,) = self._pairs_for(windows.ends[-1:])
        freedom = _FREEDOM * len(scores)
        return bool(scores.mean() > 1.5 and special.chdtrc(freedom, freedom * scores.mean()) < 0.01)

    def _usual_counts(self, windows: Windows) -> Array:
        """The expected count of the row in which a typical case of each window falls."""
        squares = np.concatenate([[0], np.cumsum(self.rows.pressures**2)])
        firsts = np.searchsorted(self.rows.starts, windows.starts)
        lasts = np.searchsorted(self.rows.ends, windows.ends, side="right")
        return np.maximum(windows.means * (squares[lasts] - squares[firsts]) / windows.pressures, 0.5)

    def _dispersions(self, ends: Array, counts: Array) -> Array:
        # Single precision is ample for so coarse a grid, and twice as fast.
        sums, scores = (each[:, None, :].astype(np.float32) for each in self._pairs_for(ends))
        candidates = (5 * counts[:, None] + 10) ** _STEPS  # up to a negative binomial of size 0.2
        excesses = (candidates[:, :, None] - 1).astype(np.float32)
        sizes = sums / (2 * counts[:, None, None]).astype(np.float32)
        logs = []
        for power in _POWERS:
            excess = excesses * sizes**power
            expected = 1 + (sums - 1) * (excess / (sums + excess))
            logs.append(-_FREEDOM / 2 * (np.log(expected) + scores / expected).sum(axis=2))
        # The prior leans a little towards Poisson, which decides only where the counts are too few to.
        chances = special.softmax(np.logaddexp.reduce(logs, axis=0) - np.log(candidates) / 2, axis=1)
        below = np.cumsum(chances, axis=1)
        return np.array([np.interp((0.5, _QUANTILE), *pair) for pair in zip(below, candidates, strict=True)])

    def estimate_dispersions(self, windows: Windows) -> Dispersions:
        """In a long series, some windows are interpolated, since they share most pairs. The latest never is."""
        if not len(windows.ends):
            return Dispersions(np.zeros(0), np.zeros(0))
        stride = min(math.ceil(len(windows.ends) / _WINDOWS_AT_ONCE), _MAX_STRIDE)
        knots = windows.only(slice((len(windows.ends) - 1) % stride, None, stride))
        counts = self._usual_counts(knots)
        quantiles = np.empty((len(counts), 2))
        for start in range(0, len(counts), _WINDOWS_AT_ONCE):
            checkpoint()
            batch = slice(start, start + _WINDOWS_AT_ONCE)
            quantiles[batch] = self._dispersions(knots.ends[batch], counts[batch])
        return Dispersions(*(np.interp(windows.ends, knots.ends, column) for column in quantiles.T))
