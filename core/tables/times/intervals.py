"""The interval that each row covers, from the rows' times. An interval holds its start and not its end."""

import math
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.tables.times.almanac import month_starts, months_of
from epiterm.core.tables.times.clock import Clock


class Intervals(NamedTuple):
    starts: Array
    ends: Array


def usual_step(days: Array) -> float:
    """The commonest distance between neighbours, evened out where the times were rounded."""
    distances = np.diff(days)
    if not len(distances):
        return 1.0
    steps, counts = np.unique(np.round(distances, 6), return_counts=True)
    step = max(steps[np.argmax(counts)], 1e-6)
    if not (days % 1).any():
        return float(step)
    alike = distances[np.abs(distances - step) < 0.1 * step + 1e-6]
    return float(alike.mean())


def _are_month_ends(days: Array) -> bool:
    return bool((months_of(days + 1) > months_of(days)).all())


def are_monthly(days: Array, clock: Clock) -> bool:
    """Whether the file names months, or the same day of each month."""
    if clock.grain != "day" or len(days) < 3:
        return clock.grain == "month"
    into_month = days - month_starts(months_of(days))
    return bool(np.ptp(into_month) == 0) or _are_month_ends(days)


def regular(days: Array, clock: Clock, ending: bool) -> Intervals:
    """Each row covers the usual step, from its time on; with `ending`, up to and including it."""
    if are_monthly(days, clock):
        months = months_of(days)
        step = round(usual_step(months))
        if ending or _are_month_ends(days):
            months = months + 1 - step
        return Intervals(month_starts(months), month_starts(months + step))
    if clock.of_a_year and round(usual_step(days) / clock.unit) == 1:
        months = np.round(days / clock.unit) - 1
        return Intervals(clock.unit + month_starts(months), clock.unit + month_starts(months + 1))
    length = usual_step(days) if len(days) > 1 or clock.grain != "week" else 7.0
    starts = closes(days, clock) - length if ending else days
    return Intervals(starts, starts + length)


def closes(days: Array, clock: Clock) -> Array:
    """When each time is over: a report dated Monday includes Monday. A number is an instant."""
    if clock.grain == "month":
        return month_starts(months_of(days) + 1)
    return days + {"day": 1, "week": 7, "number": 0}[clock.grain]


def stated(firsts: Array, lasts: Array) -> Intervals:
    """The file gives both ends. It includes the last day unless that is mostly the next row's first."""
    shared = np.count_nonzero(lasts[:-1] == firsts[1:])
    return Intervals(firsts, lasts if 2 * shared >= len(firsts) else lasts + 1)


def grid(days: Array, clock: Clock, ending: bool) -> tuple[Array, Intervals, Array]:
    """For a line list: the times and intervals of an unbroken series, and the place of each of `days` in it."""
    if are_monthly(days, clock):
        months = months_of(days)
        shared = int(np.gcd.reduce(np.diff(months), initial=0))
        step = shared if shared in (3, 12) else 1
        every = np.arange(months[0], months[-1] + 1, step)
        stamps = month_starts(every + 1) - 1 if _are_month_ends(days) else month_starts(every)
        return stamps, regular(stamps, Clock("months", "month"), _are_month_ends(days)), (months - months[0]) // step
    length = 7.0 if clock.grain == "week" else clock.unit
    if length == 1 and len(days) >= 3 and not (days % 1).any():
        shared = math.gcd(*np.diff(days).astype(int).tolist())
        if shared % 7 == 0:
            length = shared if len(days) >= 5 else 7
    # An hour is no exact fraction of a day, so a whole number of them may fall just short.
    places = ((days - days[0]) / length + 1e-9).astype(int)
    stamps = days[0] + length * np.arange(places[-1] + 1)
    starts = closes(stamps, clock) - length if ending else stamps
    return stamps, Intervals(starts, starts + length), places
