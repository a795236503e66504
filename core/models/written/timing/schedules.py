"""Schedules that repeat, and covariates, as the engine's plain schedules."""

import math
from bisect import bisect_right
from functools import lru_cache
from itertools import pairwise

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.markov.network import Schedule
from epiterm.core.models.written.building.terms import line_parameters
from epiterm.core.models.written.syntax.contents import Description
from epiterm.core.models.written.syntax.source import Flaw
from epiterm.core.models.written.timing.switches import MOST_CHANGES

Entries = list[tuple[float, int]]  # a time, and the row that holds from then on


def _entries(model: Description, name: str, times: tuple[float, ...], until: float) -> Entries:
    """From the last that is at time 0 or before."""
    checkpoint()
    entries = [(time, row) for row, time in enumerate(times)]
    if name in model.periods:
        period, at = model.periods[name]
        if (until / period) * len(times) > MOST_CHANGES:
            raise Flaw(at, f"this repeats too often before the horizon: the limit is {MOST_CHANGES} changes.")
        cycle = [(time, row) for time, row in entries if time < times[0] + period * (1 - 1e-12)]
        rounds = range(math.floor(-times[0] / period), math.floor((until - times[0]) / period) + 1)
        entries = [(time + count * period, row) for count in rounds for time, row in cycle]
    return entries[max(bisect_right(entries, (0.0, len(times))) - 1, 0) :]


def _from_zero(times: list[float], values: list[float]) -> Schedule:
    return Schedule((0.0, *times[1:]), tuple(values))


def repeated(model: Description, name: str, levels: Schedule, until: float) -> Schedule:
    """The levels of a schedule or a covariate, written out as far as `until` if they repeat."""
    if len(levels.times) == 1:
        return Schedule((0.0,), levels.values)
    entries = _entries(model, name, levels.times, until)
    return _from_zero([time for time, _ in entries], [levels.values[row] for _, row in entries])


def _lines(model: Description, name: str, series: Schedule, until: float) -> list[Schedule]:
    """The value at the latest row, the slope since then, and that row's time. Beyond the table, the slope is 0."""
    points = list(zip(series.times, series.values, strict=True))
    if name in model.periods:
        points.append((series.times[0] + model.periods[name].length, series.values[0]))
    slopes = [
        (after - level) / (later - time) if later > time else 0.0 for (time, level), (later, after) in pairwise(points)
    ]
    slopes.append(0.0)
    lines = [(time, series.values[row], slopes[row]) for time, row in _entries(model, name, series.times, until)]
    if lines[0][0] > 0:
        lines.insert(0, (0.0, series.values[0], 0.0))
    times, levels, gradients = map(list, zip(*lines, strict=True))
    return [_from_zero(times, column) for column in (levels, gradients, times)]


def covariate_names(model: Description, name: str) -> list[str]:
    """Those of the schedules that a covariate is made of."""
    labels = model.labels_of(name)
    if not model.covariates[name].is_linear:
        return labels
    return [each for label in labels for each in (label, *line_parameters(label)[:2])]


@lru_cache(maxsize=64)
def covariate_schedules(model: Description, name: str, until: float) -> dict[str, Schedule]:
    covariate = model.covariates[name]
    if covariate.is_linear:
        schedules = [each for series in covariate.series for each in _lines(model, name, series, until)]
    else:
        schedules = [repeated(model, name, series, until) for series in covariate.series]
    return dict(zip(covariate_names(model, name), schedules, strict=True))
