"""Detection of incomplete last rows (right truncation), which `growth` and `rt` both exclude."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from epiterm.core.analyses.growth.weekdays import estimate_weekday_factors
from epiterm.core.analyses.growth.window import fit_of
from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.tables.series import Counts
from epiterm.core.tables.times import almanac

_MAX_LAG_DAYS = 3  # a longer fall is more likely real
_MAX_SHARE = 0.65  # of the trend
# A tail that ends below this share of the trend extends to the earlier rows that are significantly below it.
_MAX_EXTENDED_SHARE, _MAX_EXTENDED_LAG_DAYS = 0.35, 7


@dataclass(frozen=True, eq=False)
class IncompleteTail:
    rows: Counts
    expected_last: float | None  # the trend's value for the last row; None if that row's interval is still open

    def select_complete(self, counts: Counts) -> Array:
        """Return a mask of the rows of `counts` that precede the tail."""
        return counts.days < self.rows.days[0]

    def describe(self) -> str:
        dates = self.rows.clock.write_some(self.rows.days)
        if self.expected_last is None:
            return f"the last interval, {dates}, is not over, so its count is incomplete"
        subject = "the last count is" if len(self.rows.days) == 1 else f"the last {len(self.rows.days)} counts are"
        comparison = f"{short(self.rows.values[-1], 3)} against {short(self.expected_last, 3)}"
        return f"{subject} far below the trend ({comparison}), so {dates} may be incomplete"


def _is_last_interval_open(counts: Counts) -> bool:
    today = datetime.date.today().toordinal() - almanac.EPOCH
    return bool(counts.clock.calendar and counts.starts[-1] <= today < counts.ends[-1])


def _extrapolate_trend(counts: Counts, factors: Array | None, row_count: int) -> tuple[Array, Array] | None:
    """Return the mean and standard deviation of each of the last `row_count` rows, given the preceding rows."""
    weights = np.ones(len(counts.days))
    if factors is not None:
        weights = factors[np.round(counts.starts - counts.starts[0]).astype(int) % 7]
    indices = np.arange(len(counts.days) - row_count)[-max(round(10 / counts.step), 3) :]
    indices = indices[weights[indices] > 0.2]
    preceding = counts.rows(indices)
    line = fit_of(preceding.with_values(preceding.values / weights[indices])) if len(indices) >= 3 else None
    if line is None:
        return None
    middles = (counts.starts + counts.ends) / 2
    # Growth may have stopped, so only half of it is extrapolated. A decline is extrapolated in full.
    growth = min(line.rate, line.rate / 2) * (middles[-row_count:] - middles[indices[-1]])
    daily = line.fitted[-1] / preceding.lengths[-1] * np.exp(np.minimum(growth, 50))
    expected = daily * counts.lengths[-row_count:] * weights[-row_count:]
    # Rates have no Poisson variance. They get that of counts that peak at 1000.
    min_dispersion = min(counts.values.max() / 1000, 1.0) if counts.measure else 1.0
    return expected, np.sqrt(max(line.dispersion, min_dispersion) * expected)


def _recurs_weekly(counts: Counts, row_count: int) -> bool:
    """Return whether the drop in the last `row_count` daily rows also occurred a week earlier, as at a weekend."""
    values = counts.values[-14:]
    if row_count > _MAX_LAG_DAYS or len(values) < 11 + row_count or round(np.ptp(counts.days[-14:])) != len(values) - 1:
        return False
    (last_drop, last_level), (earlier_drop, earlier_level) = (
        (week[-row_count:].mean(), week[-row_count - 4 : -row_count].mean()) for week in (values, values[:-7])
    )
    return bool(
        earlier_drop < 0.8 * earlier_level and last_drop * earlier_level >= _MAX_SHARE * earlier_drop * last_level
    )


def _extend_tail(counts: Counts, factors: Array | None, row_count: int) -> int:
    """Return the length of the longest tail whose rows are all significantly below the trend that precedes it."""
    for longer_count in range(math.floor(_MAX_EXTENDED_LAG_DAYS / counts.step), row_count, -1):
        if trend := _extrapolate_trend(counts, factors, longer_count):
            expected, deviations = trend
            if (expected - counts.values[-longer_count:] > np.maximum(deviations, 0.05 * expected)).all():
                return longer_count
    return row_count


def find_incomplete_tail(series: Counts) -> IncompleteTail | None:
    """Return the last rows of `series` if each is far below the trend of the preceding rows, or if the last is open."""
    counts = series.rows(series.values >= 0)
    factors = estimate_weekday_factors(counts)
    max_row_count = max(math.floor(_MAX_LAG_DAYS / counts.step), 1)
    zero_count = len(counts.values) - len(np.trim_zeros(counts.values, "b"))  # a file may have rows for future dates
    is_open = _is_last_interval_open(counts)
    row_counts = [zero_count] if max_row_count < zero_count < len(counts.values) else []
    ends_with_real_zero = zero_count and counts.reading.zeros == "real"
    for row_count in [] if ends_with_real_zero else [*row_counts, *range(max_row_count, 0, -1)]:
        if (trend := _extrapolate_trend(counts, factors, row_count)) is None:
            continue
        expected, deviations = trend
        observed = counts.values[-row_count:]
        is_far_below = ((observed < _MAX_SHARE * expected) & (expected - observed >= 3 * deviations)).all()
        if is_far_below and not (factors is None and _recurs_weekly(counts, row_count)):
            is_deep = observed[-1] < _MAX_EXTENDED_SHARE * expected[-1]
            tail_length = _extend_tail(counts, factors, row_count) if is_deep else row_count
            expected_last = None if tail_length == 1 and is_open else float(expected[-1])
            return IncompleteTail(counts.rows(slice(-tail_length, None)), expected_last)
    return IncompleteTail(counts.rows(slice(-1, None)), None) if is_open else None
