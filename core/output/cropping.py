"""Ending a time axis where nothing more happens."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Axis, Band, Line, Plot, Series

_STILL = 0.015  # of the chart's height: less than a braille dot on a small screen
_MARGIN = 1.1  # so that the curves are seen to have settled
_WORTH_IT = 0.85  # of the whole axis
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10)  # few ends, so that the axis seldom moves as runs come in


def _curves(series: Sequence[Series]) -> Iterator[tuple[Array, Array]]:
    """Single runs are left out: they lie within their band, and may jitter for ever."""
    for each in series:
        if isinstance(each, Band):
            yield from ((each.x, each.low), (each.x, each.high))
        elif isinstance(each, Line) and each.role != "run":
            yield each.x, each.y


def _settled_by(x: Array, y: Array, still: float) -> float:
    known = np.isfinite(y)
    if not known.any():
        return 0.0
    moving = np.abs(y[known] - y[known][-1]) > still
    return float(x[known][moving].max(initial=0))


def cropped(plot: Plot, pinned: Sequence[Series] = ()) -> Axis:
    """The plot's x axis without its flat tail, if it may be cropped. Data and marks are never cut off."""
    series = [*plot.series, *pinned]
    curves = [(x, y) for x, y in _curves(series) if len(x)]
    if not plot.crop or not curves:
        return plot.x
    heights = np.concatenate([y for _, y in curves])
    still = _STILL * np.abs(heights[np.isfinite(heights)]).max(initial=0)
    ends = [_settled_by(x, y, still) for x, y in curves]
    ends += [end for mark in plot.marks if mark.axis == "x" for end in mark.ends]
    ends += [
        np.nanmax(each.x, initial=0) if hasattr(each, "x") else math.inf
        for each in series
        if not isinstance(each, Line | Band) or each.role == "data"
    ]
    needed, horizon = _MARGIN * max(ends), max(float(x[-1]) for x, _ in curves)
    # With the horizon `auto`, a pinned epidemic may last longer than the current one.
    if plot.x.limits not in (None, *((0, float(x[-1])) for x, _ in curves)):
        return plot.x
    full_axis = replace(plot.x, limits=(0.0, horizon)) if plot.x.limits else plot.x
    if not 0 < needed < horizon:
        return full_axis
    power = 10.0 ** math.floor(math.log10(needed))
    end = next(power * factor for factor in _ROUND if power * factor >= needed)
    start = min(float(x[0]) for x, _ in curves)
    return replace(plot.x, limits=(min(start, 0.0), end)) if end <= _WORTH_IT * horizon else full_axis
