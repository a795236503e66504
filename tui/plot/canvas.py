"""A grid of styled cells, and the axes round it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter

from rich.cells import cell_len

from epiterm.core.base.arrays import Array
from epiterm.core.output.chart_parts import Choices
from epiterm.tui.plot.look import PLAIN, Ink, Look, Row, Span
from epiterm.tui.plot.rows import fitted, flowed, shortened, spread, width_of
from epiterm.tui.plot.scales import Scale

BLANK: Span = (" ", PLAIN)
_MOST_TICKS = 14
_NARROW = 30  # columns, below which the ticks stand closer
_TALL = 22  # from this many rows, the x axis has one each for its rule, its numbers and its name


@dataclass(frozen=True)
class Showing(Choices):
    """What only a screen adds to the user's choices."""

    cursor: tuple[float, float] | None = None  # places on the two axes
    reveal: float = 1.0
    printed: bool = False  # nothing will move, so an animation shows its still


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self.cells = [[BLANK] * width for _ in range(height)]
        self.tints: dict[tuple[int, int], int | None] = {}  # what shows behind a mark in each shaded cell
        self.solid: set[tuple[int, int]] = set()  # cells of bars that have no colour, where a mark is cut out

    def column(self, place: float) -> int:
        return min(int(place * self.width), self.width - 1)

    def row(self, place: float) -> int:
        return max(self.height - 1 - int(place * self.height), 0)

    def columns(self, places: Array) -> Array:
        return (places * self.width).astype(int).clip(0, self.width - 1)

    def rows(self, places: Array) -> Array:
        return self.height - 1 - (places * self.height).astype(int).clip(0, self.height - 1)

    def mark(self, row: int, column: int, character: str, ink: Ink) -> None:
        cell = row, column
        self.cells[row][column] = character, Ink(ink.colour, self.tints.get(cell), ink.bold, cell in self.solid)

    def write(self, row: int, column: int, text: str, ink: Ink) -> None:
        for offset, character in enumerate(text):
            self.mark(row, column + offset, character if cell_len(character) == 1 else "?", ink)


def joined(cells: Sequence[Span]) -> Row:
    return [("".join(map(itemgetter(0), run)), ink) for ink, run in groupby(cells, itemgetter(1))]


@dataclass(frozen=True)
class Foot:
    """What goes under the x axis, and the rows that this leaves for the canvas."""

    lines: list[Row]
    name_in_rule: str
    inner_height: int

    @classmethod
    def of(cls, keys: Sequence[Row], x_name: str, width: int, height: int) -> Foot:
        """On a low chart the axis's name shares the legend's row, or else the rule's, before it gets its own."""
        name = shortened(x_name, width)
        legend = flowed(keys, width) or [[]]
        in_rule = ""
        if height >= _TALL:
            lines = [[(name.center(width), PLAIN)], *legend]
        elif width_of(legend[0]) + 2 + cell_len(name) <= width:
            lines = [spread(legend[0], [(name, PLAIN)], width), *legend[1:]]
        elif len(legend) == 1 and cell_len(name) <= width // 4:
            lines, in_rule = legend, name
        else:
            first, *rest = flowed([[(name, PLAIN)], *keys], width)
            lines = [spread(first[2:], first[:1], width), *rest]
        lines = lines[: max(height // 5, 1)]
        above = 3 if height >= _TALL else 2  # the heading and the axis
        return cls(lines, in_rule, max(height - above - len(lines), 1))

    def saves_on(self, other: Foot) -> bool:
        """Whether this takes fewer rows, or else less of the rule."""
        return (len(self.lines), len(self.name_in_rule)) < (len(other.lines), len(other.name_in_rule))


@dataclass
class Axes:
    """The frame of a chart, which leaves a canvas inside."""

    look: Look
    width: int
    height: int
    x: Scale
    y: Scale
    foot: Foot
    canvas_width: int = 10**6  # the most
    canvas: Canvas = field(init=False)

    @staticmethod
    def y_ticks(inner_height: int) -> int:
        return max(inner_height // 2 - 1, 2) if inner_height < 16 else inner_height // 3

    @property
    def readout_lines(self) -> int:
        """The cursor's values take the place of the foot, and of the heading if they need it."""
        return len(self.foot.lines) + 1

    def __post_init__(self) -> None:
        rows = self.foot.inner_height
        self._y_ticks = self.y.ticks(self.y_ticks(rows))
        if self.height < _TALL and any(len(label) > 4 for _, label in self._y_ticks):
            self._y_ticks = [(place, re.sub(r"^(-?)0\.", r"\1.", label)) for place, label in self._y_ticks]
        self.margin = min(max([3, *(len(label) for _, label in self._y_ticks)]), max(self.width // 3, 1))
        self.canvas = Canvas(min(max(self.width - self.margin - 1, 1), self.canvas_width), rows)
        self._x_axis = self._tall_axis() if self.height >= _TALL else self._low_axis()

    def _numbers(self, end: int) -> list[tuple[int, int, str]]:
        """The column of each tick that there is room for before `end`, the column of its label, and the label."""
        canvas = self.canvas
        apart = 3 if self.x.whole else 5 if canvas.width < _NARROW else 7
        ticks = self.x.ticks(min(canvas.width // apart, _MOST_TICKS))
        longest = max((len(label) for _, label in ticks), default=0)
        if longest > 4:
            ticks = self.x.ticks(min(canvas.width // (longest + 3), _MOST_TICKS))
        numbers, free = [], 0
        for place, label in ticks:
            column = self.margin + 1 + canvas.column(place)
            start = min(column - (len(label) - 1) // 2, self.width - len(label))
            if start >= free and start + len(label) <= end:
                numbers.append((column, start, label))
                free = start + len(label) + 1
        return numbers

    def _rule(self) -> list[str]:
        return list(f"{'':{self.margin}}└{'─' * self.canvas.width}")

    def _tall_axis(self) -> list[Row]:
        rule, numbers = self._rule(), ""
        for column, start, label in self._numbers(self.width):
            rule[column] = "┬"
            numbers = numbers.ljust(start) + label
        return [[("".join(rule), self.look.faint)], [(numbers, self.look.faint)]]

    def _low_axis(self) -> list[Row]:
        """The numbers stand in the rule itself."""
        name = f" {self.foot.name_in_rule}" if self.foot.name_in_rule else ""
        rule, end = self._rule(), self.width - cell_len(name)
        for _, start, label in self._numbers(end):
            rule[start : start + len(label)] = label
            if start > self.margin + 1:
                rule[start - 1] = " "  # the rule would read as a minus sign
        return [[("".join(rule[:end]), self.look.faint), (name, PLAIN)]]

    def rows(self, heading: Row, corner: Row, body: Sequence[Sequence[Span]], readout: Sequence[Row]) -> list[Row]:
        labels = {self.canvas.row(place): label for place, label in self._y_ticks if len(label) <= self.margin}
        top, foot = spread(heading, corner, self.width), self.foot.lines
        if len(readout) >= self.readout_lines:
            top, *foot = readout
        elif readout:
            foot = list(readout)
        lines = [top]
        for index, cells in enumerate(body):
            edge = f"{labels[index]:>{self.margin}}┤" if index in labels else f"{'':{self.margin}}│"
            lines.append([(edge, self.look.faint), *joined(cells)])
        lines += [*self._x_axis, *foot, *[[]] * self.height]
        return [fitted(line, self.width) for line in lines[: self.height]]
