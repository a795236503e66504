"""What a kernel writes down of one run: each case's changes between output times, which are summed when it ends."""

import math
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.jit import helper, inline
from epiterm.core.engine.compiling.pointers import Block
from epiterm.core.renewal.cases.drawing import PackedCases, curve_height, greater, lesser
from epiterm.core.renewal.cases.profiles import FLAT, RISE, TRIANGLE

_PEAK_TIMES = 2000  # the peak is sought on a grid of its own, so it does not depend on the output's
_CASES, _ONSETS, _RECOVERIES, _RETURNS, _LEVEL, _SLOPE, _CURVE = range(7)  # columns of changes between output times
_COLUMNS = 8
_PATHS = 6


class Record(NamedTuple):
    times: Block  # ascending from 0, and then infinity
    length: int  # of the finite times
    per_day: float  # the cells of an even grid with as many points
    starts: Block  # for each of those cells, the last of `times` that is not after its start
    changes: Block
    infected_changes: Block
    paths: Block  # for each run: S, E, I, R, force of infection, cases so far
    totals: Block  # for each run: ever infected, peak, peak time


def new_record(times: Array, runs: int) -> Record:
    count = len(times)
    per_day = float((count - 1) / times[-1])
    # The allowance for rounding makes an even grid its own index.
    cell_starts = np.arange(count) / per_day * (1 + 1e-14)
    return Record(
        times=np.append(times, np.inf),
        length=count,
        per_day=per_day,
        starts=np.searchsorted(times, cell_starts, side="right") - 1,
        changes=np.empty((count + 1) * _COLUMNS),
        infected_changes=np.empty(_PEAK_TIMES + 2, np.int64),
        paths=np.empty((runs, _PATHS, count)),
        totals=np.empty((runs, 3)),
    )


@helper
def wipe(record: Record) -> None:
    for place in range((record.length + 1) * _COLUMNS):
        record.changes[place] = 0.0
    for place in range(_PEAK_TIMES + 2):
        record.infected_changes[place] = 0


@inline
def _next_time(record: Record, time: float) -> int:
    """The first output time that an event at `time` affects; one past the end if none."""
    index: int = record.starts[int(lesser(greater(time, 0.0) * record.per_day, record.length - 1.0))]
    index += record.times[index] < time
    while record.times[index] < time:
        index += 1
    return index


@inline
def _peak_time(record: Record, time: float) -> int:
    place = greater(time, 0.0) * record.per_day * (_PEAK_TIMES / (record.length - 1))
    return math.ceil(lesser(place, _PEAK_TIMES + 1.0))


@inline
def _add_line(changes: Block, first: int, end: int, level: float, slope: float) -> None:
    if first < end:
        changes[first * _COLUMNS + _LEVEL] += level
        changes[first * _COLUMNS + _SLOPE] += slope
        changes[end * _COLUMNS + _LEVEL] -= level
        changes[end * _COLUMNS + _SLOPE] -= slope


@inline
def note_case(record: Record, cases: PackedCases, now: float, onset: float, period: float, rate: float) -> None:
    changes, end = record.changes, onset + period
    first, last = _next_time(record, onset), _next_time(record, end)
    changes[_next_time(record, now) * _COLUMNS + _CASES] += 1.0
    changes[first * _COLUMNS + _ONSETS] += 1.0
    changes[last * _COLUMNS + _RECOVERIES] += 1.0
    record.infected_changes[_peak_time(record, now)] += 1
    record.infected_changes[_peak_time(record, end)] -= 1
    if cases.shape == FLAT:
        _add_line(changes, first, last, rate, 0.0)
    elif cases.shape == TRIANGLE:
        top, slope = _next_time(record, onset + RISE * period), 2.0 * rate / period
        _add_line(changes, first, top, -onset * slope * (1.0 / RISE), slope * (1.0 / RISE))
        _add_line(changes, top, last, end * slope * (1.0 / (1.0 - RISE)), -slope * (1.0 / (1.0 - RISE)))
    else:
        _add_curve(record, cases.curve, first, last, onset, period, rate)


@inline
def _add_curve(
    record: Record, curve: Block | None, first: int, end: int, onset: float, period: float, rate: float
) -> None:
    if curve is not None:
        for index in range(first, end):
            along = (record.times[index] - onset) / period
            record.changes[index * _COLUMNS + _CURVE] += rate * curve_height(curve, along)


@inline
def note_return(record: Record, now: float) -> None:
    record.changes[_next_time(record, now) * _COLUMNS + _RETURNS] += 1.0


@helper
def sum_up(record: Record, row: int, population: int, ever_infected: int) -> None:
    changes, paths, count = record.changes, record.paths, record.length
    cases = onsets = recoveries = returns = level = slope = 0.0
    for index in range(count):
        at = index * _COLUMNS
        cases += changes[at + _CASES]
        onsets += changes[at + _ONSETS]
        recoveries += changes[at + _RECOVERIES]
        returns += changes[at + _RETURNS]
        level += changes[at + _LEVEL]
        slope += changes[at + _SLOPE]
        force = level + slope * record.times[index] + changes[at + _CURVE]
        place = row * _PATHS * count + index
        paths[place] = population - cases + returns
        paths[place + count] = cases - onsets
        paths[place + 2 * count] = onsets - recoveries
        paths[place + 3 * count] = recoveries - returns
        paths[place + 4 * count] = greater(force, 0.0) if onsets > recoveries else 0.0
        paths[place + 5 * count] = cases
    infected = peak = when = 0
    for index in range(_PEAK_TIMES + 1):
        infected += record.infected_changes[index]
        if infected > peak:
            peak, when = infected, index
    record.totals[3 * row] = ever_infected
    record.totals[3 * row + 1] = peak
    record.totals[3 * row + 2] = when * record.times[count - 1] / _PEAK_TIMES
