"""Drawing a flow diagram: a row for each compartment, with its count at one moment, and arrows between the rows."""

import numpy as np

from epiterm.core.base.text import grouped
from epiterm.core.declare.charts import Flows
from epiterm.core.output.chart_parts import state_hues
from epiterm.core.output.seating import arrow_lanes
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.plot.gate import Sketch
from epiterm.tui.plot.look import PLAIN, Ink, Look, Row
from epiterm.tui.plot.rows import shortened, words
from epiterm.tui.plot.scenes.scene import Sheet, clock, moment

_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
_JOINTS = dict(zip((3, 12, 10, 9, 11, 14, 13, 15), "│─┌└├┬┴┼", strict=True))  # by the sum of their arms
_MOST_ROWS_APART = 3
_LONGEST_NAME = 14


class Diagram:
    def __init__(self, chart: Flows, width: int, height: int, look: Look, curves: list[str]) -> None:
        """`curves` are the names on the plot beside it, whose colours the compartments share."""
        self.chart, self.look, self.y_label = chart, look, ""
        self.axes = Sheet(width, height, foot_lines=1)
        rows = self.axes.canvas.height
        self._shown = min(len(chart.names), rows)
        self._apart = int(np.clip((rows - 1) // max(self._shown - 1, 1), 1, _MOST_ROWS_APART))
        self._top = (rows - 1 - self._apart * (self._shown - 1)) // 2
        self._inks = [Ink(look.series(hue)) for hue in state_hues(chart.names, curves)]
        self._largest = float(np.nanmax(chart.counts, initial=1))
        self._digits = len(grouped(self._largest))
        arrows = [(source, target) for source, target in chart.arrows if max(source, target) < self._shown]
        steps = [arrow for arrow in arrows if arrow[1] == arrow[0] + 1 and self._apart > 1]
        lanes = arrow_lanes([arrow for arrow in arrows if arrow not in steps])
        self._left = min(max(lanes.values(), default=-2) + 2, width // 3)
        self._lost = len(chart.arrows) - len(steps) - self._draw_detours(lanes)
        for source, _ in steps:
            self._draw_step(source)
        self._name_width = self._write_names()

    def _row(self, compartment: int) -> int:
        return self._top + self._apart * compartment

    def _draw_step(self, source: int) -> None:
        """An arrow to the next row."""
        for row in range(self._row(source) + 1, self._row(source + 1)):
            self.axes.canvas.mark(row, self._left, "↓" if row + 1 == self._row(source + 1) else "│", self.look.faint)

    def _draw_detours(self, lanes: dict[tuple[int, int], int]) -> int:
        """The other arrows go round by the left. Returns how many there is room for."""
        canvas = self.axes.canvas
        arms = np.zeros((canvas.height, self._left), int)
        drawn = {arrow: self._left - 2 - lane for arrow, lane in lanes.items() if lane <= self._left - 2}
        for arrow, column in drawn.items():
            upper, lower = sorted(map(self._row, arrow))
            arms[upper:lower, column] |= _DOWN
            arms[upper + 1 : lower + 1, column] |= _UP
            arms[[upper, lower], column:] |= _RIGHT
            arms[[upper, lower], column + 1 :] |= _LEFT
        for row, column in np.argwhere(arms).tolist():
            canvas.mark(row, column, _JOINTS[arms[row, column]], self.look.faint)
        for _, target in drawn:
            canvas.mark(self._row(target), self._left - 1, "→", self.look.faint)
        return len(drawn)

    def _write_names(self) -> int:
        """Returns the width of their column."""
        room = min(_LONGEST_NAME, max(self.axes.width - self._left - self._digits - 1, 0))
        names = [shortened(words(name, self.look), room) for name in self.chart.names[: self._shown]]
        for compartment, name in enumerate(names):
            self.axes.canvas.write(
                self._row(compartment), self._left, name, self._inks[compartment]._replace(bold=True)
            )
        return max(map(len, names), default=0)

    def _foot(self) -> Row:
        missing = [
            f"{count} more {what}{'s' * (count > 1)}"
            for count, what in ((len(self.chart.names) - self._shown, "compartment"), (self._lost, "arrow"))
            if count
        ]
        return [(", ".join(missing), self.look.faint)]

    def body_and_readout(self, showing: Showing) -> tuple[list[Row], list[Row]]:
        canvas, now = self.axes.canvas, moment(self.chart, showing)
        self.y_label = clock(self.chart, now)
        body = [list(cells) for cells in canvas.cells]
        first = self._left + self._name_width + 1
        bars_from = first + self._digits + 1
        sketch = Sketch(canvas.width, canvas.height)
        for compartment, count in enumerate(np.nan_to_num(self.chart.counts_at(now))[: self._shown].tolist()):
            row = self._row(compartment)
            number = f"{grouped(count):>{self._digits}}"[: max(canvas.width - first, 0)]
            body[row][first : first + len(number)] = [(digit, PLAIN) for digit in number]
            whole, half = divmod(max(round(2 * (canvas.width - bars_from) * count / self._largest), count > 0), 2)
            sketch.points(np.full(whole, row), bars_from + np.arange(whole), "█", compartment)
            sketch.points(np.full(half, row), np.full(half, bars_from + whole), "▌", compartment)
        for row, column, character, compartment in sketch.cells():
            body[row][column] = character, self._inks[compartment]
        return body, [self._foot()]
