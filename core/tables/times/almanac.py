"""The calendar, in days since 1970: dates, numbered weeks and months."""

import datetime

import numpy as np

from epiterm.core.base.arrays import Array

EPOCH = datetime.date(1970, 1, 1).toordinal()
_FIRST_WEEKDAY = {"iso": 0, "mmwr": 6}  # Monday and Sunday


def day_of(year: int, month: int, day: int) -> int | None:
    """None if there is no such date."""
    try:
        return datetime.date(year, month, day).toordinal() - EPOCH
    except ValueError:
        return None


def date_of(day: float) -> datetime.date:
    return datetime.date.fromordinal(min(max(round(day) + EPOCH, 1), datetime.date.max.toordinal()))


def iso_date(day: float) -> str:
    return date_of(day).isoformat()


def _first_week(year: int, system: str) -> int:
    """Under both systems, week 1 holds 4 January."""
    fourth = datetime.date(year, 1, 4)
    return fourth.toordinal() - EPOCH - (fourth.weekday() - _FIRST_WEEKDAY[system]) % 7


def weeks_in(year: int, system: str) -> int:
    return (_first_week(year + 1, system) - _first_week(year, system)) // 7


def week_start(year: int, week: int, system: str) -> int | None:
    """None if there is no such week."""
    if 1 < year < 9999 and 1 <= week <= weeks_in(year, system):
        return _first_week(year, system) + 7 * (week - 1)
    return None


def months_of(days: Array) -> Array:
    """The month that each day is in, counted from January 1970."""
    return np.floor(days).astype("int64").astype("datetime64[D]").astype("datetime64[M]").astype("int64")


def month_starts(months: Array) -> Array:
    return months.astype("int64").astype("datetime64[M]").astype("datetime64[D]").astype(float)


def years_passed(places: Array, period: int) -> Array:
    """0 for the year in which a file starts and 1 for the next, given each time's place in a year of `period` places.

    The times come in the file's order. If they are in no order, the file starts after its longest silence.
    """
    for ordered in (places, places[::-1]):
        wraps = np.count_nonzero(np.diff(ordered) < 0)
        forwards = np.median(np.diff(ordered) % period) < period / 2 if len(places) > 1 else True
        if forwards and (wraps == 0 or (wraps == 1 and ordered[-1] < ordered[0])):
            return (places < ordered[0]).astype(int)
    distinct = np.unique(places)
    silences = np.diff(distinct, prepend=distinct[-1] - period)
    start = distinct[np.argmax(silences)] if silences.max() > silences[0] + period / 12 else distinct[0]
    return (places < start).astype(int)
