"""A column of a table as a function of the model's time."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import listed, quoted
from epiterm.core.markov.network import Schedule
from epiterm.core.models.written.tables.carried import Rows, is_total
from epiterm.core.tables.columns.cells import tidy
from epiterm.core.tables.columns.numbers import NumberColumn, not_a_number, settle
from epiterm.core.tables.columns.split_dates import TimeColumn
from epiterm.core.tables.columns.table import Table, find_table
from epiterm.core.tables.columns.time_columns import find_time
from epiterm.core.tables.formats.source import Source
from epiterm.core.tables.options import UNIT_DAYS, Reading
from epiterm.core.tables.questions import Question
from epiterm.core.tables.times.timeline import read_times

_CLOCK_TIME = re.compile(
    r"[T ](?P<hours>\d\d?):(?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:\.\d+)?))? ?(?P<meridiem>[AaPp][Mm])?"
    r" ?(?:Z|[A-Z]{3,4})?(?:(?P<offset_hours>[+-]\d\d):?(?P<offset_minutes>\d\d)?)?$"
)
_REPORT_TIME_SPREAD = 2 / 24  # days; within it, the time of day is only the hour at which a daily value was published
_ADVICE = {
    "date_column": 'Name the column of times, as in time = "day".',
    "time_unit": 'It needs a column of times, such as "day" or "date".',
}


def _unit(time_unit: str) -> str | None:
    """The model's unit as tables call it, if they know it."""
    plural = time_unit.lower().removesuffix("s") + "s"
    return plural if plural in UNIT_DAYS else None


def _read_times_of_day(texts: Sequence[str]) -> Array:
    """Return each cell's time of day as a fraction of a day, in the time zone of the first that has one; else 0."""
    fractions, first_offset = np.zeros(len(texts)), None
    for index, text in enumerate(texts):
        if not (match := _CLOCK_TIME.search(text.rstrip())):
            continue
        hours, meridiem = int(match["hours"]), (match["meridiem"] or "").lower()
        if meridiem:
            hours = hours % 12 + 12 * (meridiem == "pm")
        minutes = 60 * hours + int(match["minutes"]) + float(match["seconds"] or 0) / 60
        if match["offset_hours"]:
            offset = 60 * int(match["offset_hours"]) + int(match["offset_hours"][0] + (match["offset_minutes"] or "0"))
            first_offset = offset if first_offset is None else first_offset
            minutes -= offset - first_offset
        fractions[index] = minutes / (24 * 60)
    return fractions


def _times(
    column: TimeColumn, rows: Rows, reading: Reading, time_unit: str, start: str | None, clock_texts: list[str] | None
) -> tuple[Array, str]:
    """Each row's time in the model, or NaN; and the date of time 0 if the table has dates."""
    texts = [column.join(*(row[part] for part in column.parts)) for row in rows]
    days, clock, _ = read_times(texts, column.name, column.numbered, reading)
    unit = _unit(time_unit)
    if unit is None and clock.calendar:
        raise InputError(f"it has dates, so the model's time_unit must be {listed(list(UNIT_DAYS))}.")
    first = np.nanmin(days) if clock.calendar else 0.0
    origin = clock.read(start, "start") if start else first
    elapsed_days = days - origin
    if clock.calendar:
        stamps = texts if clock_texts is None else [f" {text}" for text in clock_texts]
        *row_fractions, start_fraction = _read_times_of_day([*stamps, start or ""])
        fractions, is_dated = np.array(row_fractions), ~np.isnan(days)
        has_one_row_a_date = len(np.unique(days[is_dated])) == is_dated.sum()
        is_daily_report = has_one_row_a_date and np.ptp(fractions[is_dated]) <= _REPORT_TIME_SPREAD
        elapsed_days += (0.0 if is_daily_report and not start_fraction else fractions) - start_fraction
    times = elapsed_days / (UNIT_DAYS[unit] if unit else clock.unit)
    return np.round(times, 12), clock.write(origin) if clock.calendar else ""


def _format_clock_time(cell: str) -> str:
    return f"{cell.strip()}:00" if cell.strip().isdigit() else cell.strip()


def _find_clock_column(table: Table, rows: Rows, used_columns: Sequence[int]) -> int | None:
    """Return the column that holds the time of day apart from the date, if there is one."""
    for column, name in enumerate(table.names):
        cells = (_format_clock_time(row[column]) if tidy(name) == "hour" else row[column].strip() for row in rows)
        if column not in used_columns and all(_CLOCK_TIME.fullmatch(f" {cell}") for cell in cells):
            return column
    return None


def _only_column(table: Table, time_columns: Sequence[int | None]) -> int:
    others = [column for column in table.of_kind("number") if column not in time_columns]
    if len(others) != 1:
        names = listed([quoted(table.names[column]) for column in others[:8]])
        raise InputError(
            f"say which column to use, with column = {names}." if others else "it has no column of values."
        )
    return others[0]


def _series(table: Table, rows: Rows, column: int, times: Array) -> Schedule:
    """Rows with a blank are left out, so the values around them fill the gap."""
    name = quoted(table.names[column])
    readings, unreadable = NumberColumn().read([row[column].strip() for row in rows])
    if unreadable:
        raise not_a_number(rows[unreadable[0]][column], f"in {name}")
    values, _ = settle(readings, whole=False)
    for place in np.flatnonzero(np.isnan(times) & ~np.isnan(values))[:1]:
        raise InputError(f"the row {table.shown(rows[place])} has a value, but no time.")
    order = np.argsort(times, kind="stable")
    order = order[~np.isnan(values[order])]
    if not len(order):
        raise InputError(f"{name} has no numbers.")
    for place in np.flatnonzero(np.diff(times[order]) == 0)[:1]:
        raise InputError(f"two rows have the same time, such as {table.shown(rows[order[place]])}.")
    return Schedule(tuple(times[order].tolist()), tuple(values[order].tolist()))


def read_covariate(
    rows: Rows, columns: Sequence[str], time_unit: str, time: str | None, start: str | None
) -> tuple[list[Schedule], str]:
    """The named columns, or else the only one; and the date of time 0, if the table has dates."""
    table = find_table(Source("a table", iter([rows]), ","))
    body = [row for chunk in table.chunks for row in chunk if "".join(row).strip() and not is_total(row)]
    if table.misshapen:
        raise table.refusal(table.misshapen[0])
    chosen = [table.find(name) for name in columns]
    reading = Reading("", "value", time, usual_unit=_unit(time_unit) or "days")
    try:
        # A column of values is not the time, even if it is called `daylight` or `w`.
        unnamed = ["value" if column in chosen else name for column, name in enumerate(table.names)]
        when = find_time(replace(table, names=unnamed), reading)
        if not when.parts or set(when.parts) & set(chosen):
            raise InputError(_ADVICE["time_unit"])
        clock_column = _find_clock_column(table, body, [*when.parts, *chosen])
        chosen = chosen or [_only_column(table, [*when.parts, clock_column])]
        clock_texts = None if clock_column is None else [_format_clock_time(row[clock_column]) for row in body]
        times, date = _times(when, body, replace(reading, column=None), time_unit, start, clock_texts)
    except Question as question:  # its own advice names an option of the command line
        advice = _ADVICE.get(question.option, "Write dates as 2020-03-31, and numbers with a decimal point.")
        raise InputError(f"{question.problem} {advice}") from None
    return [_series(table, body, column, times) for column in chosen], date
