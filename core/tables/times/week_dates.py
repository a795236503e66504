"""Where a weekly row's date falls in its week, going by a column of week numbers beside it."""

from collections.abc import Mapping, Sequence

from epiterm.core.tables.columns import cells, names
from epiterm.core.tables.columns.column_values import calendar_part
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.formats.source import Row
from epiterm.core.tables.times import almanac, dates

_START, _END = 0, 6  # days into a week
_LATEST = 13  # a report may be dated in the week after its own


def _week_number(cell: str, is_named: bool) -> int | None:
    """From `2024-W05`, and under a week's name also from `5`, `W5`, `2024-05` or `202405`."""
    text = cells.date_text(cell)
    if text.isdecimal() and len(text) in (1, 2, 6):
        return int(text[-2:]) if is_named else None
    written = dates.whole_date(text) or dates.partial_date(text)
    if written and (written.shape == "week" or (is_named and written.shape in ("numbered", "year and number"))):
        return int(written.number)
    return None


def _days_into(day: float, week: int, system: str) -> int | None:
    year = almanac.date_of(day).year
    starts = (almanac.week_start(each, week, system) for each in (year - 1, year, year + 1))
    return next((round(day - start) for start in starts if start is not None and 0 <= day - start <= _LATEST), None)


def _steady_lag(dated_weeks: Sequence[tuple[float, int]], systems: Sequence[str]) -> int | None:
    lags = [{_days_into(day, week, system) for day, week in dated_weeks} for system in systems]
    steady = [lag for found in lags if len(found) == 1 for lag in found if lag is not None]
    if _START in steady and _END in steady:
        return None  # in some years a Sunday ends the ISO week and starts the MMWR week of the same number
    return next((lag for lag in (_START, _END, *steady) if lag in steady), None)


def lag_behind_week(
    table: Table, rows: Sequence[Row], time: int, days: Mapping[str, float], system: str | None
) -> tuple[int, str] | None:
    """The days from each week's start to its row's date, and the column that shows it. `days` has each date's text."""
    for column, name in enumerate(table.names):
        is_named = names.unit_named(name) == "weeks" and not names.names_count(name)
        if column == time or not (is_named or table.kinds[column] == "date" or calendar_part(table, column)):
            continue
        found = [(days.get(cells.date_text(row[time])), _week_number(row[column], is_named)) for row in rows]
        dated_weeks = [(day, week) for day, week in found if day is not None and week is not None]
        known = system or names.week_system_named(name)
        if 2 * len(dated_weeks) > len(rows):
            lag = _steady_lag(dated_weeks, [known] if known else ["iso", "mmwr"])
            if lag is not None:
                return lag, name
    return None
