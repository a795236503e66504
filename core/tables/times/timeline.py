"""Reading a whole column of times, which settles what one cell leaves open: the order, the year, the kind of week."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.tables.columns import cells, names
from epiterm.core.tables.options import Reading
from epiterm.core.tables.questions import Question
from epiterm.core.tables.times import almanac, dates, numbered_times
from epiterm.core.tables.times.clock import Clock
from epiterm.core.tables.times.dates import Written
from epiterm.core.tables.times.month_names import months_named

_ORDER_NAMES = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_LEAP_YEAR = "2000"


class UnrealTime(InputError):
    """A cell that is written as a time and is none, such as 30 February."""

    text = ""


class Times(NamedTuple):
    days: Array  # NaN for a text that is no time at all, such as `Total`
    clock: Clock
    lasts: Array | None = None  # where each text is a range: its last day


class _Column:
    """The texts that are times, in the file's order, and what the user said of them."""

    def __init__(self, texts: list[str], written: list[Written], name: str, reading: Reading) -> None:
        self.texts = texts
        self.written = written
        self.name = name
        self.reading = reading
        self.months = months_named({each.month for each in written if each.month.isalpha()})

    def unreal(self, index: int, what: str) -> InputError:
        error = UnrealTime(f"{quoted(self.texts[index].strip())} in {quoted(self.name)} is not a real {what}.")
        error.text = self.texts[index]
        return error

    def year(self) -> int:
        if self.reading.year is None:
            problem = f"the dates in {quoted(self.name)}, such as {quoted(self.texts[0].strip())}, have no year."
            raise Question(problem, "Give the first one's with --year.", "year")
        return int(self.reading.year)

    def days(self, written: Sequence[Written], order: str, weeks: str = "iso") -> Array:
        return np.array([dates.day_written(each, order, weeks, self.months) for each in written], float)


def _week_system(column: _Column, written: list[Written]) -> str:
    """A week 53 settles it, and so does a year that ends at week 52 under only one system."""
    if column.reading.weeks:
        return column.reading.weeks
    weeks = {(int(each.year), int(each.number)) for each in written if each.shape == "week" and "1" < each.year < "9"}
    long_years = {year for year, week in weeks if week == 53}
    short_years = {year for year, week in weeks if week == 52 and (year + 1, 1) in weeks} - long_years
    named = names.week_system_named(column.name)

    def doubts(system: str) -> tuple[int, bool, int]:
        impossible = sum(almanac.weeks_in(year, system) == 52 for year in long_years)
        skipped = sum(almanac.weeks_in(year, system) == 53 for year in short_years)
        return impossible, system != named, skipped

    return min(("iso", "mmwr"), key=doubts)


def _weeks(column: _Column, written: list[Written]) -> tuple[Array, Clock]:
    system = _week_system(column, written)
    days = column.days(written, column.reading.date_order or "dmy", system)
    if np.isnan(days).any():
        raise column.unreal(int(np.argmax(np.isnan(days))), f"{system.upper()} week")
    return days, Clock(f"{system.upper()} weeks", "day" if written[0].day else "week", weeks=system)


def _one_order(column: _Column, options: dict[str, Array]) -> str:
    """The only order under which every date is real."""
    possible = {order: days for order, days in options.items() if not np.isnan(days).any()}
    if not possible:
        best = min(options, key=lambda order: np.isnan(options[order]).sum())
        wrong = int(np.argmax(np.isnan(options[best])))
        raise column.unreal(wrong, f"date as {_ORDER_NAMES[best]}" if column.written[wrong].one else "date")
    # With two-digit years the year could be at either end; the wrong end spreads days over years.
    spans = {order: np.ptp(days) for order, days in possible.items()}
    if "ymd" in spans and len(spans) > 1:
        year_first = spans.pop("ymd") < min(spans.values()) / 10
        possible = {order: days for order, days in possible.items() if (order == "ymd") == year_first}
    (chosen, days), *others = possible.items()
    if others and not np.array_equal(days, others[0][1]):
        example = column.texts[int(np.argmax(days != others[0][1]))]
        problem = f"{quoted(example)} could be day/month or month/day."
        raise Question(problem, "Add --date-order dmy or --date-order mdy.", "date_order", ("dmy", "mdy"))
    return chosen


def _dates(column: _Column, written: list[Written], orders: Sequence[str] = dates.ORDERS) -> tuple[Array, Clock]:
    if not any(each.one for each in written):
        days = column.days(written, "dmy")
        _one_order(column, {"dmy": days})
        return days, Clock("dates", weeks=column.reading.weeks or "iso")
    asked = column.reading.date_order
    options = {order: column.days(written, order) for order in ([asked] if asked else orders)}
    order = _one_order(column, options)
    return options[order], Clock(f"{_ORDER_NAMES[order]} dates", order=order, weeks=column.reading.weeks or "iso")


def _dates_without_year(column: _Column) -> tuple[Array, Clock]:
    year = column.year()
    written = [each._replace(shape="date", year=_LEAP_YEAR) for each in column.written]
    places, clock = _dates(column, written, ("dmy", "mdy"))
    years = year + almanac.years_passed(places, 366)
    written = [each._replace(year=str(own)) for each, own in zip(written, years, strict=True)]
    days = column.days(written, clock.order or "dmy")
    if np.isnan(days).any():
        wrong = int(np.argmax(np.isnan(days)))
        raise column.unreal(wrong, f"date in {years[wrong]}")
    return days, replace(clock, description=f"dates from {year}")


def _months(column: _Column, written: list[Written], what: str = "months") -> tuple[Array, Clock]:
    months = np.array([dates.month_of(each, column.months) for each in written])
    if (wrong := (months < 1) | (months > 12)).any():
        raise column.unreal(int(np.argmax(wrong)), "month")
    if all(each.year for each in written):
        years = np.array([dates.full_year(each.year) for each in written])
    else:
        years = column.year() + almanac.years_passed(months, 12)
    return almanac.month_starts(12 * (years - 1970) + months - 1), Clock(what, "month")


def _years_and_numbers(column: _Column, is_compact: bool) -> tuple[Array, Clock]:
    """`2020-03` is a month unless the user, the header or a number past 12 says that it is a week."""
    unit = column.reading.time_unit or names.unit_named(column.name)
    numbers = [int(each.number) for each in column.written]
    if unit == "weeks" or (unit != "months" and max(numbers) > 12):
        return _weeks(column, [each._replace(shape="week") for each in column.written])
    if is_compact and unit != "months" and len({each.year for each in column.written}) == 1:
        problem = f"{quoted(column.texts[0].strip())} in {quoted(column.name)} could be a week or a month."
        raise Question(problem, "Add --time-unit weeks or --time-unit months.", "time_unit", ("weeks", "months"))
    return _months(column, [each._replace(month=each.number) for each in column.written])


def _months_and_numbers(column: _Column) -> tuple[Array, Clock]:
    """`Jan-23` is a month of 2023 if the month changes from row to row, and else a day in January."""
    changes = [one.month != other.month for one, other in pairwise(column.written)]
    few_numbers = len({each.day for each in column.written}) <= len(column.written) / len(column.months) + 1
    is_monthly = 2 * sum(changes) > len(changes) and few_numbers and all(len(each.day) == 2 for each in column.written)
    if column.reading.time_unit == "months" or (is_monthly and column.reading.year is None):
        return _months(column, [each._replace(year=each.day) for each in column.written])
    return _dates_without_year(column)


def _read(column: _Column, shape: str, is_compact: bool) -> tuple[Array, Clock]:
    written = column.written
    match shape:
        case "date":
            return _dates(column, written)
        case "week":
            return _weeks(column, written)
        case "month":
            return _months(column, written)
        case "quarter":
            return _months(column, [each._replace(month=str(3 * int(each.number) - 2)) for each in written], "quarters")
        case "year and number":
            return _years_and_numbers(column, is_compact)
        case "month and number":
            return _months_and_numbers(column)
    return _dates_without_year(column)


def _spread(values: Array, places: list[int], length: int) -> Array:
    spread = np.full(length, np.nan)
    spread[places] = values
    return spread


def _ranges(texts: Sequence[str], found: dict[int, tuple[Written, Written]], name: str, reading: Reading) -> Times:
    written = [each for pair in found.values() for each in pair]
    column = _Column([texts[index] for index in found for _ in range(2)], written, name, reading)
    days, clock = _dates(column, written)
    firsts, lasts = days[::2], days[1::2]
    if (lasts < firsts).any():
        raise column.unreal(2 * int(np.argmax(lasts < firsts)), "interval: it ends before it starts")
    clock = replace(clock, description="intervals")
    return Times(_spread(firsts, list(found), len(texts)), clock, _spread(lasts, list(found), len(texts)))


def read_times(texts: Sequence[str], name: str, numbered: bool, reading: Reading) -> Times:
    """`texts` are the column's different cells in the file's order; `numbered` says that they look like numbers."""
    is_compact = numbered and numbered_times.are_years_and_numbers(texts)
    if numbered:
        spelled = numbered_times.as_dates(texts, name, reading)
        if spelled is None:
            return Times(*numbered_times.read_numbers(texts, name, reading))
    else:
        spelled = [cells.date_text(text) for text in texts]
    whole = [dates.whole_date(text) for text in spelled]
    ranges = {
        index: pair for index, text in enumerate(spelled) if not whole[index] and (pair := dates.date_range(text))
    }
    if 2 * len(ranges) > len(texts):
        return _ranges(texts, ranges, name, reading)
    parsed = whole if any(whole) else [dates.partial_date(text) for text in spelled]
    shapes = Counter(each.shape for each in parsed if each)
    if not shapes:
        raise InputError(f"{quoted(name)} holds no dates that can be read; write them as 2020-03-31 or 2020-W14.")
    shape = shapes.most_common(1)[0][0]
    found = {index: each for index, each in enumerate(parsed) if each and (each.shape == shape or whole[index])}
    if shape == "numbered":
        numbers = [found[index].number if index in found else "" for index in range(len(texts))]
        unit = next(iter(found.values())).unit
        return read_times(numbers, name, True, replace(reading, time_unit=reading.time_unit or names.unit_named(unit)))
    column = _Column([texts[index] for index in found], list(found.values()), name, reading)
    days, clock = _read(column, shape, is_compact)
    return Times(_spread(days, list(found), len(texts)), clock)
