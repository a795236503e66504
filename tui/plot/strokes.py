"""Preparing lines for plotext: cut to the canvas, and thinned.

Points here are complex numbers, across + up·i, measured in braille dots: a cell has two across and four up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array

SOLID, DASHED, DOTTED, SPARSE = "⠤⠤", "⠤ ⠤", "⠄⠄", "⠄ ⠄"  # as a legend shows them
DOTS_ACROSS, DOTS_UP = 2, 4
_INSET = 0.01  # of a dot: on the edge between two dots, rounding would choose between them
_FINE = 0.15  # of a dot: how far one pass of thinning may move a line
_PASSES = 12
_JAGGED_AFTER = 5  # passes; a line that still has a point a column is then thinned more coarsely


class Path(NamedTuple):
    points: Array
    joined: Array  # whether each point is joined to the one before it


def _inside(points: Array) -> Path:
    """The parts of a line inside the unit square (Liang and Barsky). A NaN breaks it."""
    if np.all(np.abs(points - 0.5) <= 0.5):
        return Path(points, np.arange(len(points)) > 0)
    known = np.pad(np.isfinite(points).all(axis=1), 1)
    alone = points[known[1:-1] & ~known[:-2] & ~known[2:]]
    start = np.concatenate([points[:-1], alone])
    with np.errstate(all="ignore"):
        change = np.concatenate([points[1:], alone]) - start
        safe = np.where(change == 0, 1e-300, change)
        one, other = (-1e-9 - start) / safe, (1 + 1e-9 - start) / safe
        enter = np.maximum(np.minimum(one, other).max(axis=1), 0)
        leave = np.minimum(np.maximum(one, other).min(axis=1), 1)
    seen = (enter <= leave) & np.isfinite(change).all(axis=1)
    first, last = (start[seen] + part[seen, None] * change[seen] for part in (enter, leave))
    opens = np.abs(first - np.roll(last, 1, axis=0)).max(axis=1) > 1e-7
    opens[:1] = True
    kept = np.stack([opens, np.ones_like(opens)], axis=1)
    return Path(np.stack([first, last], axis=1)[kept], np.tile([False, True], (len(opens), 1))[kept])


def path_of(x: Array, y: Array, width: int, height: int) -> Path:
    """For a line through places in the unit square, which may be anything at all: finite points on the canvas."""
    places, joined = _inside(np.stack([x, y], axis=1))
    size = np.array([DOTS_ACROSS * width, DOTS_UP * height])
    across, up = np.clip(places * size + _INSET, _INSET, size - _INSET).T
    return Path(across + 1j * up, joined)


def _off_chord(before: Array, middle: Array, after: Array) -> Array:
    chord, offset = after - before + 1e-9, middle - before
    return np.abs(offset - (offset / chord).real.clip(0, 1) * chord)


def thinned(paths: Sequence[Path], columns: int) -> list[Path]:
    """Without the points that lie on the line between their neighbours, since plotext's cost is per point."""
    if not paths:
        return []
    # All the paths go through each pass together: numpy's cost is per call.
    points, joined = (np.concatenate(parts) for parts in zip(*paths, strict=True))
    path = np.repeat(np.arange(len(paths)), [len(each.points) for each in paths])
    for done in range(_PASSES):
        jagged = np.bincount(path, minlength=len(paths)) > columns
        tolerance = np.where(jagged, _FINE * max(done - _JAGGED_AFTER + 2, 1), _FINE)
        middle = np.arange(1 + done % 2, len(points) - 1, 2)
        straight = _off_chord(points[middle - 1], points[middle], points[middle + 1]) <= tolerance[path[middle]]
        kept = np.ones(len(points), bool)
        kept[middle] = ~(straight & joined[middle] & joined[middle + 1])
        points, joined, path = points[kept], joined[kept], path[kept]
    return [Path(points[path == index], joined[path == index]) for index in range(len(paths))]
