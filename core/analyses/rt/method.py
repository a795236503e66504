"""The reproduction number over time.

Cori, Ferguson, Fraser and Cauchemez (2013): with daily counts I and serial weights w, let Λ(t) = Σ w(k) I(t − k). Over
a window, R has a gamma posterior with shape 1 + ΣI and rate 0.2 + ΣΛ.

Imported cases count in Λ and not in ΣI, as in Thompson and others (2019).

Counts over several days are first spread over their days as by Nash, Bhatt, Cori and Nouvellet (2023): each interval's
R gives a growth rate, its count is spread along that exponential, and the two steps repeat.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.tables.series import Counts

_PRIOR_SHAPE, _PRIOR_RATE = 1.0, 0.2  # a mean and a standard deviation of 5
_MOST_ROUNDS = 200
_RATES = np.linspace(-1, 1, 401)  # of growth: within one e-fold a day


@dataclass(frozen=True)
class Backfill:
    """Daily cases before day `origin` of a series: an exponential fitted to the days that follow."""

    origin: int
    pivot: float  # the days after `origin` at which the fitted level does not depend on the rate
    log_level: float  # of the daily cases at the pivot
    rate: float
    margin: float  # half the width of the rate's 95% interval
    max_age: float  # the curve is constant earlier than this many days before `origin`

    def compute_pressure(self, weights: Array, day_count: int) -> Array:
        """Return the contribution of these cases to Λ on each day of the series."""
        ages = np.minimum(np.arange(len(weights)), self.max_age)
        cases = np.exp(self.log_level + np.minimum(-self.rate * (ages + self.pivot), 30))
        cases[0] = 0
        contribution = np.correlate(weights, cases, "full")[len(weights) - 1 :]
        return np.pad(contribution, (self.origin, day_count))[:day_count]

    def get_bounds(self) -> tuple[Backfill, Backfill]:
        return replace(self, rate=self.rate - self.margin), replace(self, rate=self.rate + self.margin)


@dataclass(frozen=True, eq=False)
class Days:
    """A series day by day, from the start of its first row."""

    cases: Array  # all those that infect others; where they are not `known`, a guess from the neighbours
    seen: Array  # those that the file has
    local: Array  # those of the seen that were infected by earlier ones
    known: Array
    reported: Array  # the share of each day's cases that is in the file by now
    row_starts: Array  # each row's first day
    row_ends: Array  # the day after its last
    earlier_pressure: Array  # the part of Λ that comes from back-filled cases

    def compute_pressure(self, weights: Array) -> Array:
        """Return Λ for each day."""
        return np.convolve(self.cases, weights)[: len(self.cases)] + self.earlier_pressure

    @property
    def is_daily(self) -> bool:
        return bool((self.row_ends - self.row_starts).max() == 1)


@dataclass(frozen=True, eq=False)
class Windows:
    starts: Array  # as days of the series
    ends: Array
    cases: Array
    pressures: Array  # ΣΛ: the cases that an R of 1 would give

    @property
    def shapes(self) -> Array:
        return _PRIOR_SHAPE + self.cases

    @property
    def rates(self) -> Array:
        return _PRIOR_RATE + self.pressures

    @property
    def means(self) -> Array:
        return self.shapes / self.rates

    @property
    def deviations(self) -> Array:
        return np.sqrt(self.shapes) / self.rates

    def quantiles(self, chance: float) -> Array:
        return special.gammaincinv(self.shapes, chance) / self.rates

    def only(self, chosen: Array | slice) -> Windows:
        return Windows(self.starts[chosen], self.ends[chosen], self.cases[chosen], self.pressures[chosen])


def _sums(values: Array, starts: Array, ends: Array) -> Array:
    """Not by differences of a running total, whose rounding after a large wave would swamp a quiet week."""
    if not len(starts):
        return np.zeros(0)
    return np.add.reduceat(np.append(values, 0.0), np.column_stack([starts, ends]).ravel())[::2]


def windows_of(days: Days, weights: Array, starts: Array, ends: Array) -> Windows:
    """Days that are not known count towards later days' pressure, but not towards their own window."""
    pressures = _sums(days.compute_pressure(weights) * days.known * days.reported, starts, ends)
    return Windows(starts, ends, _sums(days.local, starts, ends), pressures)


def compute_backfilled_shares(days: Days, windows: Windows) -> Array:
    """Return the share of each window's pressure that comes from back-filled cases."""
    return _sums(days.earlier_pressure * days.known * days.reported, windows.starts, windows.ends) / windows.pressures


def _log_numbers(weights: Array) -> Array:
    """For each of the growth rates r, the logarithm of the R at which Σ w(k) e^(−rk) = 1 / R."""
    lags = np.flatnonzero(weights)
    return -special.logsumexp(np.log(weights[lags]) - _RATES[:, None] * lags, axis=1)


def _spread(totals: Array, starts: Array, ends: Array, rates: Array, earlier_pressure: Array) -> Days:
    """Each total along an exponential over its days."""
    lengths, length = ends - starts, ends[-1]
    rows = np.repeat(np.arange(len(totals)), lengths)
    offsets = np.arange(len(rows)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    shape = np.exp(np.clip(rates[rows] * (offsets - lengths[rows] / 2), -300, 300))
    values = totals[rows] * shape / np.bincount(rows, shape)[rows]
    places = starts[rows] + offsets
    known = np.zeros(length, bool)
    known[places] = True
    cases = np.expm1(np.interp(np.arange(length), places, np.log1p(values)))
    cases[places] = values
    return Days(cases, cases * known, cases * known, known, np.ones(length), starts, ends, earlier_pressure)


def _along_their_growth(totals: Array, starts: Array, ends: Array, weights: Array, backfill: Backfill | None) -> Days:
    rates = np.zeros(len(starts))
    earlier_pressure = backfill.compute_pressure(weights, ends[-1]) if backfill else np.zeros(ends[-1])
    days = _spread(totals, starts, ends, rates, earlier_pressure)
    if days.is_daily or len(starts) < 2:
        return days
    log_numbers = _log_numbers(weights)
    for _ in range(_MOST_ROUNDS):
        checkpoint()
        proposed = np.interp(np.log(windows_of(days, weights, starts, ends).means), log_numbers, _RATES)
        proposed[0] = proposed[1]  # nothing is known of who infected the first row's cases
        change = proposed - rates
        rates = rates + change / 2  # whole steps may swing from side to side
        days = _spread(totals, starts, ends, rates, earlier_pressure)
        if np.abs(change).max() < 1e-7:
            break
    return days


def day_by_day(counts: Counts, weights: Array, backfill: Backfill | None) -> Days:
    """`counts` all have a value, last a day or more, and do not overlap."""
    starts = np.round(counts.starts - counts.starts[0]).astype(int)
    ends = np.maximum(np.round(counts.ends - counts.starts[0]).astype(int), starts + 1)
    if counts.imported is None:
        return _along_their_growth(counts.values, starts, ends, weights, backfill)
    totals = counts.values + counts.imported
    days = _along_their_growth(totals, starts, ends, weights, backfill)
    local_shares = counts.values / np.where(totals > 0, totals, 1)
    rows = np.searchsorted(starts, np.arange(len(days.cases)), side="right") - 1
    return replace(days, local=days.seen * local_shares[rows])


def sliding_windows(days: Days, weights: Array, width: int) -> Windows:
    """One that ends with each row, made of the fewest whole rows that span `width` days. None holds the first row."""
    edges = np.union1d(days.row_starts, days.row_ends)
    if days.is_daily:
        edges = np.arange(len(days.cases) + 1)
    latest_starts = np.searchsorted(edges, days.row_ends - width, side="right") - 1
    whole = latest_starts >= 1
    return windows_of(days, weights, edges[latest_starts[whole]], days.row_ends[whole])
