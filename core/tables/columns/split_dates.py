"""A time that is spread over several columns, such as a year beside a week. Their values speak before their names."""

import calendar
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from epiterm.core.base.text import quoted
from epiterm.core.tables.columns import cells, names
from epiterm.core.tables.columns.column_values import calendar_part, numbers_in, repeats, unit_written
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.options import Reading
from epiterm.core.tables.questions import Question
from epiterm.core.tables.times import cycles, years
from epiterm.core.tables.times.month_names import ENGLISH


@dataclass(frozen=True)
class TimeColumn:
    """Where a row's time is: in one column, spread over several, or in none when the rows are simply in order."""

    parts: tuple[int, ...]
    name: str
    numbered: bool = False
    join: Callable[..., str] = str  # from the parts' cells to one text
    year: int | None = None  # the column that has the year of the times in the header


def _date(year: str, month: str, day: str) -> str:
    return f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}"


def _day_and_month(month: str, day: str) -> str:
    """With the month's name, which leaves no doubt of the order."""
    if month.isdecimal() and 1 <= int(month) <= 12:
        month = ENGLISH[int(month) - 1]
    return f"{day} {month}"


def _month(year: str, month: str) -> str:
    return f"{year}-m{month}" if month.isdigit() else f"{month} {year}"


def _week(year: str, week: str) -> str:
    return f"{year}-W{week}" if week.isdigit() else f"{year} {week}"


def _quarter(year: str, quarter: str) -> str:
    return f"{year}-q{quarter[-1]}"


def _fortnight(year: str, fortnight: str) -> str:
    return f"{int(year) + (int(fortnight) - 1) / 26:.6f}" if year.isdecimal() and fortnight.isdecimal() else ""


def _unit_unknown(year: str, number: str) -> str:
    """Serves until all the rows have been read, and `settled` can tell the unit."""
    return f"{year} {number}"


_JOINS: dict[tuple[str, ...], Callable[..., str]] = {
    ("years", "months", "days"): _date,
    ("years", "weeks"): _week,
    ("years", "fortnights"): _fortnight,
    ("months", "days"): _day_and_month,
    ("years", "months"): _month,
    ("years", "quarters"): _quarter,
}
_WITHIN_YEAR = {units[1]: join for units, join in _JOINS.items() if units[0] == "years" and len(units) == 2}
_WITHIN_YEAR["days"] = years.day_of_year


def joined(table: Table, parts: tuple[int, ...], join: Callable[..., str]) -> TimeColumn:
    name = " + ".join(table.names[part] for part in parts)
    return TimeColumn(parts, name, join is _fortnight, join)


def free_columns(table: Table, reading: Reading) -> list[int]:
    """All but those that the user has named as counts."""
    counted = {cells.tidy(name) for name in (reading.column, reading.imported) if name}
    return [column for column, name in enumerate(table.names) if cells.tidy(name) not in counted]


def _named_parts(table: Table, columns: Sequence[int], including: int | None) -> dict[str, int]:
    """The likeliest column for each unit. `cases this week` may be steady by chance, but has fewer different values."""

    def doubts(column: int) -> tuple[bool, bool, bool, int]:
        name = table.names[column]
        variety = 0 if names.names_only_time(name) else len(set(numbers_in(table, column)))
        return column != including, names.names_count(name), not names.names_only_time(name), -variety

    units = {column: calendar_part(table, column) for column in columns if table.kinds[column] in ("number", "text")}
    parts: dict[str, int] = {}
    for column, unit in units.items():
        is_likelier = unit in parts and unit != "years" and doubts(column) < doubts(parts[unit])
        if unit and (unit not in parts or column == including or is_likelier):
            parts[unit] = column
    for column in table.of_kind("text") if parts.keys() == {"years"} else ():
        if unit := unit_written(table, column):
            parts.setdefault(unit, column)
    return parts


def _climbing(table: Table, columns: Sequence[int], parts: dict[str, int]) -> list[int]:
    """The other columns whose numbers could be a part of a date."""
    others = [column for column in columns if table.kinds[column] == "number" and column not in parts.values()]
    others = [column for column in others if not names.names_count(table.names[column])]
    others = [column for column in others if not names.names_label(table.names[column])]
    return [column for column in others if cycles.climb(numbers_in(table, column))]


def _ends_month(day: float, month: float) -> bool:
    return any(day == calendar.monthrange(year, int(month))[1] for year in (2023, 2024))  # the second is a leap year


def _holds_days_of_month(table: Table, column: int, month: int) -> bool:
    """Regions may be numbered from 1 in each month too, but they do not end with the month's last day."""
    days, months = numbers_in(table, column), numbers_in(table, month)
    fitting = sum(day.is_integer() and 1 <= day <= 31 for day in days)  # a row of totals does not
    if column == month or fitting <= 0.75 * len(days):
        return False
    if names.names_date(table.names[column]):
        return True
    if len(days) != len(months) or not all(1 <= each <= 12 for each in months):
        return False
    turns = [sorted(pair) for pair in pairwise(zip(days, months, strict=True)) if pair[0][1] != pair[1][1]]
    return bool(turns) and all(first == 1 and _ends_month(last, ending) for (first, _), (last, ending) in turns)


def _year_and_unnamed(table: Table, year: int, climbing: Sequence[int], may_ask: bool) -> TimeColumn | None:
    """A column that starts again with the year is sure. Failing that, one that may do so beyond the first rows."""
    if not repeats(table, year) or names.names_birth(table.names[year]):
        return None
    found_years = numbers_in(table, year)
    for column in climbing:
        times = zip(map(int, found_years), map(int, numbers_in(table, column)), strict=False)
        if cycles.unit_within_years(times) in ("weeks", "months", "days"):
            return joined(table, (year, column), _unit_unknown)
    named_times = [name for name in table.names if names.names_time(name) and not names.names_count(name)]
    has_counts_too = len(table.of_kind("number")) > 2
    if may_ask and has_counts_too and len(named_times) == len(set(found_years)) == len(climbing) == 1:
        return joined(table, (year, climbing[0]), _unit_unknown)
    return None


def split_date(table: Table, reading: Reading, including: int | None = None) -> TimeColumn | None:
    """The time, if it is in several columns; with `including`, only if that is one of them."""
    columns = free_columns(table, reading)
    parts = _named_parts(table, columns, including)
    climbing = [column for column in _climbing(table, columns, parts) if including in (None, column, *parts.values())]
    if "months" in parts and "days" not in parts:
        dates = [
            column for column in columns if table.kinds[column] == "number" and names.names_date(table.names[column])
        ]
        days = [column for column in (*dates, *climbing) if _holds_days_of_month(table, column, parts["months"])]
        parts |= {"days": days[0]} if days else {}
    for units, join in _JOINS.items():
        chosen = tuple(parts[unit] for unit in units if unit in parts)
        if len(chosen) == len(units) and including in (None, *chosen):
            last = chosen[-1]
            if len(units) == 2 and last != including and names.names_count(table.names[last]) and climbing:
                return joined(table, (chosen[0], climbing[0]), join)
            return joined(table, chosen, join)
    if parts.keys() == {"years"} and including != parts["years"]:
        return _year_and_unnamed(table, parts["years"], climbing, may_ask=including is None)
    return None


def settled(table: Table, time: TimeColumn, keys: Sequence[Sequence[str]], reading: Reading) -> TimeColumn:
    """A number beside a year, in the unit that all the rows show it to have. `keys` are the different pairs."""
    if time.join is not _unit_unknown and time.join not in _WITHIN_YEAR.values():
        return time
    pairs = [(int(year), int(number)) for year, number in keys if year.isdecimal() and number.isdecimal()]
    shown = cycles.unit_within_years(pairs)
    if time.join is not _unit_unknown:
        # Only weeks overrule a name: a file may well hold the first 12 weeks of each year.
        unit = "weeks" if shown == "weeks" and reading.time_unit in (None, "weeks") else None
    else:
        unit = reading.time_unit or shown
    if unit in _WITHIN_YEAR:
        return replace(time, join=_WITHIN_YEAR[unit], numbered=unit == "fortnights")
    if time.join is not _unit_unknown:
        return time
    year, number = (quoted(table.names[part]) for part in time.parts)
    problem = f"the numbers in {number} climb within each {year}, but their unit is not clear."
    advice = f"Give it with --time-unit, or use --date-column {year} if they are no times."
    raise Question(problem, advice, "time_unit", tuple(_WITHIN_YEAR))
