"""Where the people of a town, and the arrows of a flow diagram, go on the screen and in pictures."""

import math
from collections.abc import Sequence

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import People

# The columns and rows that a person takes, from the roomiest. A character is twice as high as it is wide.
_SPACINGS = ((4, 2), (2, 1), (1, 1))
_SPACINGS_OF_HOMES = ((2, 2), (1, 2), (1, 1))


def in_square(places: Array) -> Array:
    """Stretched to fill the unit square."""
    known = np.nan_to_num(places, posinf=0, neginf=0).reshape(-1, 2)
    if not len(known):
        return known
    low, span = known.min(axis=0), np.ptp(known, axis=0)
    return np.where(span > 0, (known - low) / np.where(span > 0, span, 1), 0.5)


def _in_rows(sizes: list[int], width: int, gap: int, most_rows: int) -> tuple[Array, Array]:
    """Homes side by side, `gap` apart. One is split only if it is wider than a row."""
    seats: list[int] = []
    free = 0
    for size in sizes:
        if free % width + size > width >= size:
            free += -free % width
        if free >= width * most_rows:
            break
        seats += range(free, min(free + size, width * most_rows))
        free += size
        free += min(gap, -free % width)
    return np.divmod(np.array(seats, int), width)


def seated(chart: People, width: int, height: int) -> tuple[Array, Array]:
    """The row and column of each of the first people, as many as fit, spread out as far as there is room."""
    everyone = len(chart.start)
    if chart.homes is None:
        sizes, gap, spacings = [1] * min(everyone, width * height), 0, _SPACINGS
    else:
        sizes, gap, spacings = chart.homes.astype(int).tolist(), 1, _SPACINGS_OF_HOMES
    for across, down in spacings:
        most_columns, most_rows = -(-width // across), -(-height // down)
        if chart.homes is None:
            # The crowd takes the shape of its room.
            most_columns = min(most_columns, max(math.ceil(math.sqrt(everyone * most_columns / most_rows)), 8))
        rows, columns = _in_rows(sizes, most_columns, gap, most_rows)
        if len(rows) == everyone:
            break
    spare = height - 1 - down * rows.max(initial=0)
    return down * rows + spare // 2, across * columns


def under_one_roof(chart: People, rows: Array, columns: Array) -> list[tuple[int, int, int]]:
    """For seated people, the row and the first and last columns of each home, or of each of its rows."""
    if chart.homes is None:
        return []
    homes = np.repeat(np.arange(len(chart.homes)), chart.homes.astype(int))[: len(rows)]
    firsts = np.flatnonzero((np.diff(homes, prepend=-1) != 0) | (np.diff(rows, prepend=-1) != 0))
    lasts = np.append(firsts[1:], len(rows))[: len(firsts)] - 1
    return list(zip(rows[firsts].tolist(), columns[firsts].tolist(), columns[lasts].tolist(), strict=True))


def arrow_lanes(arrows: Sequence[tuple[int, int]]) -> dict[tuple[int, int], int]:
    """For arrows between rows, a lane each from 0, in which it meets only arrows from its own source."""
    lanes: dict[tuple[int, int], int] = {}
    for arrow in sorted(arrows, key=lambda arrow: abs(arrow[0] - arrow[1])):
        overlapping = (other for other in lanes if min(other) <= max(arrow) and min(arrow) <= max(other))
        used = {lanes[other] for other in overlapping if other[0] != arrow[0]}
        lanes[arrow] = min(set(range(len(used) + 1)) - used)
    return lanes
