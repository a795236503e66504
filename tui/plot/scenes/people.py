"""Drawing people, a cell each, in the state that each is in at one moment."""

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped
from epiterm.core.declare.charts import People
from epiterm.core.output.chart_parts import state_hues
from epiterm.core.output.seating import in_square, seated, under_one_roof
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.plot.gate import Sketch
from epiterm.tui.plot.look import PLAIN, Ink, Look, Row, Shade, Span
from epiterm.tui.plot.rows import flowed, words
from epiterm.tui.plot.scenes.scene import Sheet, clock, moment
from epiterm.tui.plot.strokes import SOLID

# Each state's symbol, and its stand-in in ASCII. Of people who share a cell, the one in the later state here is seen.
_SYMBOLS = {"susceptible": "·.", "vaccinated": "×x", "recovered": "++", "exposed": "○o", "infectious": "●@"}
_ALSO_CALLED = {"immune": "vaccinated", "infected": "infectious"}
_OTHER_SYMBOLS = ("▲^", "■#", "◆%", "▼v")
_CELLS_A_LINK = 10  # more links than this would fill the canvas, and show nothing


class Crowd:
    def __init__(self, chart: People, width: int, height: int, look: Look, curves: list[str]) -> None:
        """`curves` are the names on the plot beside it, whose colours the states share."""
        self.chart, self.look, self.y_label = chart, look, ""
        self._kinds = [_ALSO_CALLED.get(state, state) for state in chart.states]
        self._spans = [self._span(index, hue) for index, hue in enumerate(state_hues(chart.states, curves))]
        self._seat(width, height, "")
        if self._left_out:
            self._seat(width, height, self._left_out)
        self._draw_links()
        self._draw_homes()

    def _span(self, state: int, hue: int) -> Span:
        symbols = _SYMBOLS.get(self._kinds[state], _OTHER_SYMBOLS[state % len(_OTHER_SYMBOLS)])
        shade = Shade.AREA if self._kinds[state] in ("recovered", "vaccinated") else Shade.LINE
        ink = Ink(self.look.series(hue, shade), bold=self._kinds[state] == "infectious")
        if self._kinds[state] == "susceptible":
            # Among the dots of the links, a faint dot would not be seen as a person.
            symbols, ink = (symbols, self.look.faint) if self.chart.links is None else ("□-", PLAIN)
        return symbols[self.look.ascii], ink

    def _seat(self, width: int, height: int, remark: str) -> None:
        widest = self._key(np.full(len(self.chart.states), len(self.chart.start)), width, remark)
        self.axes = Sheet(width, height, min(len(widest), height // 3))
        canvas = self.axes.canvas
        if self.chart.places is None:
            self._rows, self._columns = seated(self.chart, canvas.width, canvas.height)
        else:
            across, up = in_square(self.chart.places).T
            self._rows, self._columns = canvas.rows(up), canvas.columns(across)
        drawn, everyone = len(self._rows), len(self.chart.start)
        self._left_out = f"{grouped(drawn)} of {grouped(everyone)} drawn" if drawn < everyone else ""

    def _draw_homes(self) -> None:
        roof = " ", Ink(behind=self.look.backdrop)
        for row, first, last in under_one_roof(self.chart, self._rows, self._columns):
            self.axes.canvas.cells[row][first : last + 1] = [roof] * (last + 1 - first)

    def _draw_links(self) -> None:
        canvas, links = self.axes.canvas, self.chart.links
        if links is None or self.chart.places is None:
            return
        ends = np.stack([(self._columns + 0.5) / canvas.width, 1 - (self._rows + 0.5) / canvas.height], axis=1)
        segments = ends[links[: canvas.width * canvas.height // _CELLS_A_LINK].astype(int)]
        broken = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        sketch = Sketch(canvas.width, canvas.height)
        sketch.line(broken[:, 0], broken[:, 1], SOLID, 0)
        for row, column, character, _ in sketch.cells():
            canvas.cells[row][column] = "." if self.look.ascii else character, self.look.dim

    def _key(self, counts: Array, width: int, remark: str) -> list[Row]:
        digits = len(grouped(len(self.chart.start)))
        keys: list[Row] = [
            [span, (f" {words(state, self.look)} ", self.look.faint), (f"{grouped(count):<{digits}}", PLAIN)]
            for span, state, count in zip(self._spans, self.chart.states, counts.tolist(), strict=True)
        ]
        return flowed([*keys, [(remark, self.look.faint)]] if remark else keys, width)

    def body_and_readout(self, showing: Showing) -> tuple[list[Row], list[Row]]:
        now = moment(self.chart, showing)
        states = self.chart.states_at(now)
        self.y_label = clock(self.chart, now)
        body = [list(cells) for cells in self.axes.canvas.cells]
        order = [*_SYMBOLS, *self._kinds]
        for state in sorted(range(len(self._kinds)), key=lambda state: order.index(self._kinds[state])):
            members = states[: len(self._rows)] == state
            cells = np.unique(self._rows[members] * self.axes.width + self._columns[members])
            symbol, ink = self._spans[state]
            span = symbol, ink if self.chart.homes is None else ink._replace(behind=self.look.backdrop)
            for cell in cells.tolist():
                body[cell // self.axes.width][cell % self.axes.width] = span
        counts = np.bincount(states, minlength=len(self._spans))
        return body, self._key(counts, self.axes.width, self._left_out)
