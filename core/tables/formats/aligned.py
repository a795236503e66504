"""Columns that are two or more spaces apart, whose cells may hold single spaces."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from epiterm.core.tables.columns.cells import kind_of

_GAP = re.compile(r"\s{2,}|\t")


def _bare(line: str) -> str:
    return line.strip().removeprefix("#").lstrip()


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """The commonest number of cells, and how many rows have it."""
    return Counter(map(len, rows)).most_common(1)[0]


def _runs_together(cell: str) -> bool:
    """Whether a cell is really two, of which one has filled its column."""
    kinds = [kind_of(piece) for piece in cell.split()]
    return len(kinds) > 1 and kind_of(cell) != "date" and ("date" in kinds or "text" not in kinds)


def split(lines: Iterable[str]) -> list[list[str]]:
    return [_GAP.split(_bare(line)) for line in lines]


def width_of(lines: list[str]) -> int:
    """The number of such columns in these lines, none of them blank; 0 if the lines are not of this kind."""
    if not lines or any('"' in line for line in lines):
        return 0
    rows = split(lines)
    width, fitting = _usual_width(rows)
    if width < 2 or 4 * fitting < 3 * len(lines):
        return 0
    _, fitting_otherwise = _usual_width([_bare(line).split() for line in lines])
    together = sum(any(map(_runs_together, row[:50])) for row in rows if len(row) == width)
    return width if fitting >= fitting_otherwise and 2 * together < fitting else 0


def rows_of(lines: Iterable[str], first_lines: list[str], width: int) -> Iterator[list[str]]:
    """Any space divides cells if that fits the width and the first lines: a wide value may leave only one."""
    body = [row for row in split(first_lines) if len(row) == width][1:]
    has_spaced_cells = any(" " in cell for row in body for cell in row)
    for line in map(_bare, lines):
        row = line.split()
        if row and (has_spaced_cells or len(row) != width):
            row = _GAP.split(line)
        yield row
