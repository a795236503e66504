"""Where a table keeps its times: in one column, in several, across its header, or in the order of its rows."""

from collections.abc import Sequence
from dataclasses import replace

from epiterm.core.base.text import quoted
from epiterm.core.tables.columns import cells, names
from epiterm.core.tables.columns.column_values import (
    calendar_part,
    filled_cells,
    is_steady,
    makes_calendar,
    numbers_in,
    repeats,
)
from epiterm.core.tables.columns.count_columns import count_columns, which_column
from epiterm.core.tables.columns.split_dates import TimeColumn, free_columns, joined, split_date
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.options import UNIT_DAYS, Reading
from epiterm.core.tables.questions import Question
from epiterm.core.tables.times import cycles, dates, numbered_times, years

_FORMS = "It may hold 2020-03-31, 31/03/2020, 31 Mar 2020, 2020-W14, 2020-03 or numbers."


def _has_partial_dates(table: Table, column: int) -> bool:
    filled = filled_cells(table, column)
    if table.kinds[column] == "number":
        is_named = names.names_time(table.names[column])
        return (is_named or column == 0) and numbered_times.are_days_and_months(filled, table.names[column])
    distinct = list(dict.fromkeys(filled))[:30]
    if table.kinds[column] != "text" or names.names_label(table.names[column]) or not distinct:
        return False
    return sum(bool(dates.partial_date(cells.date_text(cell))) for cell in distinct) >= 0.7 * len(distinct)


def _likeliest_numbered(table: Table, columns: Sequence[int]) -> list[int]:
    """Of the columns of numbers that are named for a time."""
    named = [column for column in columns if names.names_time(table.names[column])]
    named = [column for column in named if makes_calendar(table, column)] or named
    exact = [column for column in named if names.names_only_time(table.names[column])]
    uncounted = [column for column in named if not names.names_count(table.names[column])]
    steady = [column for column in named if is_steady(numbers_in(table, column), 0.1 if column in uncounted else 0)]
    likely = exact or steady or uncounted
    finer_than_years = [column for column in likely if calendar_part(table, column) != "years"]
    return finer_than_years or likely


def time_columns(table: Table, reading: Reading) -> list[int]:
    """The columns that could be the times: those of the likeliest kind that the table has."""
    if table.date_headers or table.of_kind("date"):
        return table.of_kind("date")
    free = free_columns(table, reading)
    partial = [column for column in free if _has_partial_dates(table, column)]
    if named_partial := [column for column in partial if names.names_time(table.names[column])]:
        return named_partial
    numbers = [column for column in free if table.kinds[column] == "number"]
    numbered = _likeliest_numbered(table, numbers)
    if any(names.unit_named(table.names[column]) != "years" for column in numbered):
        return numbered
    if partial or numbered:
        return partial or numbered
    if table.names[:2] == ["column 1", "column 2"]:
        return numbers[:1]
    values = {column: numbers_in(table, column) for column in numbers}
    weeks = [column for column in numbers if cycles.are_weeks(values[column])]
    return weeks or [column for column in numbers if numbered_times.are_event_days(values[column], table.names[column])]


def with_periods_as_columns(table: Table) -> Table:
    """Months, or dates with no year, across the header are seen only once it is clear that no column has the times."""
    if table.date_headers or table.of_kind("date"):
        return table
    numbers = table.of_kind("number")
    if len(numbers) < 3:
        return table
    dated = [column for column in numbers if dates.partial_date(cells.date_text(table.names[column]))]
    return replace(table, date_headers=dated) if len(dated) >= 3 else table


def _single(table: Table, column: int) -> TimeColumn:
    return TimeColumn((column,), table.names[column], table.kinds[column] == "number")


def _with_its_year(table: Table, column: int, reading: Reading) -> TimeColumn:
    year = years.year_column(table)
    if year == column and not reading.date_column and repeats(table, column):
        days = (each for each in table.of_kind("number") if calendar_part(table, each) == "days")
        column = next(days, column)
    if year is None or year == column or table.kinds[column] == "date":
        return _single(table, column)
    if reading.year is None and _has_partial_dates(table, column) and years.lacks_only_year(table, column, year):
        return joined(table, (year, column), years.with_year)
    if calendar_part(table, column) == "days" and reading.time_unit in (None, "days"):
        return joined(table, (year, column), years.day_of_year)
    return _single(table, column)


def time_in_header(table: Table) -> TimeColumn:
    year = years.years_of_header(table)
    if year is None:
        return TimeColumn((), "the header")
    return TimeColumn((), f"the header and {quoted(table.names[year])}", year=year)


def with_blanks_filled(table: Table) -> Table:
    """A year or a month may be written only when it changes, beside a finer part of the date."""
    if table.date_headers or table.of_kind("date"):
        return table
    named = [column for column, name in enumerate(table.names) if names.unit_named(name) in ("years", "months")]
    sparse = [column for column in named if years.is_written_on_change(table, column) and calendar_part(table, column)]
    others = (column for column in range(len(table.names)) if column not in sparse)
    if sparse and any(calendar_part(table, column) or _has_partial_dates(table, column) for column in others):
        for column in sparse:
            table = years.filled_down(table, column)
    return table


def _may_be_time(name: str, reading: Reading) -> bool:
    is_asked_for = reading.column is not None and cells.tidy(reading.column) == cells.tidy(name)
    return not (is_asked_for or names.names_count(name) or names.names_label(name))


def _without_named_times(table: Table, reading: Reading) -> TimeColumn:
    steady = [column for column in table.of_kind("number") if is_steady(numbers_in(table, column))]
    steady = [column for column in steady if _may_be_time(table.names[column], reading)]
    if reading.time_unit or (reading.usual_unit and (steady or len(table.names) == 1)):
        if reading.line_list and len(table.of_kind("number")) == 1:
            return _single(table, table.of_kind("number")[0])
        if steady and len(table.of_kind("number")) > 1:
            return _single(table, steady[0])
        return TimeColumn((), "the order of the rows", numbered=True)
    problem = "it has no date column that can be recognised."
    by_order = "If the rows are in order at equal steps, give the step with --time-unit."
    if len(table.names) == 1 or (not steady and not table.of_kind("text")):
        raise Question(problem, by_order, "time_unit", UNIT_DAYS)
    advice = f"Name the one to use with --date-column. {_FORMS} {by_order}"
    raise Question(problem, advice, "date_column", table.names)


def find_time(table: Table, reading: Reading) -> TimeColumn:
    whole_dates = table.of_kind("date")
    if reading.date_column:
        column = table.find(reading.date_column)
        may_be_part = table.kinds[column] != "date"
        return (may_be_part and split_date(table, reading, column)) or _with_its_year(table, column, reading)
    if len(whole_dates) == 2:
        first, last = whole_dates
        are_ends = names.names_start(table.names[first]) and names.names_end(table.names[last])
        if are_ends and count_columns(table, whole_dates) and not reading.line_list:
            return joined(table, (first, last), lambda *both: " to ".join(map(cells.date_text, both)))
    if not whole_dates and (split := split_date(table, reading)):
        return split
    found = time_columns(table, reading)
    if len(found) > 1:
        raise which_column(table, found, "date", "date_column", "Name the one to use with --date-column.")
    return _with_its_year(table, found[0], reading) if found else _without_named_times(table, reading)
