"""Recent counts, corrected for the cases that have not been reported yet.

A day of age a has a share F(a) of its cases in, where F is the delay's distribution function. So its count is Poisson
with mean R Λ F, and F goes into the window's pressure: a day that has hardly been reported has hardly any say. As
sources of later cases, the missing ones are filled in by their expectation, R Λ (1 − F).
"""

from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.analyses.rt.method import Backfill, Days, day_by_day, windows_of
from epiterm.core.base.arrays import Array
from epiterm.core.tables.series import Counts

_MOST_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class Delay:
    weights: Array  # of delays of 0, 1, 2 and more days
    closed: float  # the time up to which reports are in the file
    longer: float = 0.0  # days that are added to every delay

    @property
    def mean(self) -> float:
        return float(np.arange(len(self.weights)) @ self.weights)

    def shares(self, starts: Array) -> Array:
        """Of the cases of the days that start at these times, the shares that are in."""
        ages = self.closed - 1 - starts
        reported = np.concatenate([[0], np.cumsum(self.weights)])
        shares = np.interp(ages - self.longer, np.arange(-1, len(self.weights)), reported)
        return np.where(ages < 0, 0, shares)

    def extremes(self) -> tuple[Delay, Delay]:
        """Delays are recorded in whole days, and a file is closed at some hour: half a day either way is unknown."""
        doubt = min(0.5, self.mean)
        return replace(self, longer=-doubt), replace(self, longer=doubt)


def _recent_rs(days: Days, weights: Array, rows: Array, width: int) -> Array:
    """For each of these rows, the R of the whole rows that span `width` days up to its end."""
    firsts = np.searchsorted(days.row_starts, days.row_ends[rows] - width, side="right") - 1
    starts = days.row_starts[np.minimum(np.maximum(firsts, 1), rows)]
    return windows_of(days, weights, starts, days.row_ends[rows]).means


def completed(counts: Counts, weights: Array, delay: Delay, width: int, backfill: Backfill | None) -> Days:
    """The days with their cases filled in, and with the share of each that has been seen."""
    seen = day_by_day(counts, weights, backfill)
    shares = delay.shares(counts.starts[0] + np.arange(len(seen.cases)))
    days = replace(seen, reported=shares)
    rows = np.flatnonzero(shares[seen.row_ends - 1] < 1 - 1e-6)
    if not len(rows):
        return days
    imported = None
    if counts.imported is not None:
        lengths = seen.row_ends - seen.row_starts
        row_shares = np.add.reduceat(shares * seen.known, seen.row_starts) / lengths
        imported = counts.imported / np.maximum(row_shares, 0.2)  # they follow no R, so they are only scaled up
    missing = np.zeros(len(counts.days))
    for _ in range(_MOST_ROUNDS):
        unreported = np.add.reduceat(days.compute_pressure(weights) * (1 - shares) * seen.known, seen.row_starts)
        change = _recent_rs(days, weights, rows, width) * unreported[rows] - missing[rows]
        missing[rows] += 0.7 * change  # whole steps may swing from side to side
        filled = replace(counts, values=counts.values + missing, imported=imported)
        days = replace(days, cases=day_by_day(filled, weights, backfill).cases)
        if np.abs(change).max() <= 1e-4 * missing.max():
            break
    return days
