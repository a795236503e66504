"""Choosing an axis's limits and round ticks."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.declare.charts import Axis
from epiterm.core.tables.times.almanac import EPOCH, iso_date

_LARGEST = 1e300
_DEEPEST = 8  # decades below the top that a log axis shows of its own accord
_FEWEST_ROWS = 5  # for ticks to be set on rows


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * (1 - 1e-9))


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [index * step for index in range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)]


def _decades(low: float, high: float, widen: bool) -> tuple[float, float]:
    low, high = math.log10(max(low, 1 / _LARGEST)), math.log10(max(high, 1 / _LARGEST))
    if widen:
        low, high = math.floor(max(low, high - _DEEPEST) * 4) / 4, math.ceil(high * 4) / 4
    return (low - 0.5, high + 0.5) if high - low < 1e-6 else (low, high)


def _on_rows(low: float, high: float, rows: int, share: bool) -> tuple[float, float, float]:
    """The tightest ends, and a round step, for which ticks are at the middles of evenly spaced rows."""
    closest = max(rows // 7, 2)
    power = 10.0 ** math.floor(math.log10((high - low) / rows))
    choices = []
    steps = [power * factor for factor in (1, 2, 5, 10, 20, 50, 100, 200)]
    # Quarters are round only as whole numbers: 25% or 250k, but not 2.5% or 2.5k.
    quarters = (0.25, 2.5) if share else (25, 250, 25e3, 250e3)
    steps += [step for step in quarters if power <= step <= 200 * power]
    for step in steps:
        for apart in range(closest, min(2 * closest + 1, rows // 2) + 1):
            row = step / apart
            bottom = (math.floor(low / row + 0.5 + 1e-9) - 0.5) * row
            if bottom + rows * row >= high - 1e-9 * row:
                choices.append((row, step, bottom))
    row, step, bottom = min(choices)
    return bottom, bottom + rows * row, step


def _log_factors(decades: float, most: int) -> tuple[int, ...]:
    """The ticks within a decade."""
    if 3 * decades <= most or decades < 1.1:
        return 1, 2, 5
    return (1, 3) if 2 * decades <= max(most + 1, 4) else (1,)


def _label(value: float, largest: float) -> str:
    """A tick's number. Where the axis reaches 10,000, thousands are k and millions M."""
    in_full = short(value, 12)
    if largest < 1e4 or abs(value) < 1e3:
        return in_full
    if abs(value) >= 1e9:
        mantissa, exponent = f"{value:.11e}".split("e")
        brief = f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    elif abs(value) >= 1e6:
        brief = f"{short(value / 1e6, 12)}M"
    else:
        brief = f"{short(value / 1e3, 12)}k"
    return min(brief, in_full, key=len)


@dataclass(frozen=True)
class Scale:
    """From values to places between 0 and 1. On a log scale `low` and `high` are powers of ten."""

    low: float
    high: float
    log: bool = False
    dates: bool = False
    whole: bool = False  # only whole numbers mean anything
    share: bool = False  # written as percentages
    step: float = 0.0  # between ticks, where the ends were chosen for it

    @classmethod
    def fit(cls, axis: Axis, values: Array, *, rows: int = 0) -> Scale:
        """A scale for a y axis of so many `rows` widens to round ticks, and to 0 if that is near."""
        given = np.array(axis.limits or (), float)
        fixed = len(given) == 2 and np.isfinite(given).all() and (given[0] > 0 or not axis.log) and given[0] < given[1]
        values = given if fixed else values[np.isfinite(values) & ((values > 0) | (not axis.log))]
        if not len(values):
            return cls(0.0, 1.0, axis.log, axis.dates, share=axis.share)
        low, high = (float(np.clip(end, -_LARGEST, _LARGEST)) for end in (values.min(), values.max()))
        if axis.log:
            return cls(*_decades(low, high, widen=bool(rows) and not fixed), log=True, share=axis.share)
        if high - low <= max(1e-9 * abs(high), 1 / _LARGEST):
            low, high = (0.0, 1.0) if abs(high) < 1e-200 else sorted((0.0, 2 * high))
        if rows and not fixed and -1e-9 * high < low < high / 3:
            low = 0.0
        if rows < _FEWEST_ROWS:
            return cls(low, high, dates=axis.dates, share=axis.share)
        low, high, step = _on_rows(low, high, rows, axis.share)
        return cls(low, high, dates=axis.dates, share=axis.share, step=step)

    def place(self, values: Any) -> Array:
        """NaN for what cannot be placed; far-off values are brought near enough for arithmetic."""
        values = np.asarray(values, float)
        with np.errstate(all="ignore"):
            places = ((np.log10(values) if self.log else values) - self.low) / (self.high - self.low)
        return np.where(np.isfinite(values) & ((values > 0) | (not self.log)), np.clip(places, -1e6, 1e6), np.nan)

    def value(self, place: float) -> float:
        along = self.low + place * (self.high - self.low)
        return 10.0 ** min(along, 308) if self.log else along

    def write(self, value: float, digits: int = 4) -> str:
        if self.dates:
            return iso_date(value)
        return f"{short(100 * value, digits)}%" if self.share else short(value, digits)

    def holds(self, other: Scale) -> bool:
        """Whether this scale still serves for data that alone would get `other`."""
        inside = self.low <= other.low and other.high <= self.high
        return self.log == other.log and inside and other.high - other.low > 0.4 * (self.high - self.low)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """At most about `most` places and their labels."""
        most, span = max(most, 2), self.high - self.low
        if self.dates and -7e5 < self.low < self.high < 2.9e6:
            return self._date_ticks(most)
        if self.log and span >= 0.7:
            factors = _log_factors(span, most)
            powers = _multiples(self.low - 1, self.high, max(math.ceil(span / (most + 1)), 1))
            values = [float(f"{factor}e{power:.0f}") for power in powers for factor in factors]
        elif self.step:
            values = _multiples(self.low, self.high, self.step)
        else:
            low, high = self.value(0), self.value(1)
            step = max(_round_step((high - low) / most), 1.0 if self.whole else 0.0)
            values = _multiples(low, high, step)
            values = values if len(values) > 1 or self.whole else _multiples(low, high, step / 2)
        largest = max(abs(self.value(0)), abs(self.value(1)))
        labels = [self.write(value, 12) if self.share else _label(value, largest) for value in values]
        places = zip(self.place(values).tolist(), labels, strict=True)
        return [(min(max(place, 0), 1), label) for place, label in places if -1e-6 <= place <= 1 + 1e-6]

    def _date_ticks(self, most: int) -> list[tuple[float, str]]:
        span = self.high - self.low
        first, last = (datetime.date.fromordinal(int(end) + EPOCH) for end in (self.low, self.high))
        if span / most <= 14:
            step = next(step for step in (1, 2, 7, 14) if span / step <= most)
            days = [
                datetime.date.fromordinal(int(day) + 4 + EPOCH) for day in _multiples(self.low - 4, self.high - 4, step)
            ]
            labelled = [(day, f"{day.day} {day:%b}") for day in days]
        else:
            step = next((step for step in (1, 2, 3, 6) if span / 30 / step <= most), 12 * math.ceil(span / 365 / most))
            months = _multiples(12 * first.year + first.month, 12 * last.year + last.month - 1, step)
            days = [datetime.date(int(month) // 12, int(month) % 12 + 1, 1) for month in months]
            labelled = [(day, f"{day:%b}" if day.month > 1 else str(day.year)) for day in days]
        return [((day.toordinal() - EPOCH - self.low) / span, label) for day, label in labelled]
