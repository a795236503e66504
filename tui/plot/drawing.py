"""From charts to rows of text: which charts share a screen, and each one's heading."""

from collections.abc import Sequence

from rich.cells import cell_len

from epiterm.core.declare.charts import Chart, Flows, HeatMap, People, Plot
from epiterm.core.declare.result import Pin
from epiterm.core.output.chart_parts import curve_names, names_of
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.plot.curves import Curves
from epiterm.tui.plot.look import PLAIN, Ink, Look, Row
from epiterm.tui.plot.rows import fitted, shortened, width_of, words
from epiterm.tui.plot.scales import Scale
from epiterm.tui.plot.scenes.flows import Diagram
from epiterm.tui.plot.scenes.grids import Heat, Sites
from epiterm.tui.plot.scenes.people import Crowd

_NARROWEST, _LOWEST = 12, 6
_SHARED_WIDTH = 24  # the least for a chart that stands beside another


def pages(charts: Sequence[Chart], width: int) -> list[list[Chart]]:
    """The charts, grouped by those that are seen together."""
    groups: list[list[Chart]] = []
    for chart in charts:
        if chart.beside and groups and (len(groups[-1]) + 1) * (_SHARED_WIDTH + 1) <= width + 1:
            groups[-1].append(chart)
        else:
            groups.append([chart])
    return groups


def page_of(charts: Sequence[Chart], width: int, index: int) -> int:
    """The index of the page that holds a chart."""
    return max(len(pages(charts[: index + 1], width)) - 1, 0)


def _heading(title: str, y_label: str, width: int) -> Row:
    """The axis's name matters more than the end of the title."""
    label = f" · {y_label}" if y_label else ""
    if cell_len(title + label) > width:
        label = label.replace(", log scale", ", log")
    return [(shortened(title, max(width - cell_len(label), width // 3)), Ink(bold=True)), (label, PLAIN)]


class Drawing:
    """One page of charts at one size."""

    def __init__(
        self,
        charts: Sequence[Chart],
        width: int,
        height: int,
        look: Look,
        showing: Showing,
        pins: Sequence[Pin] = (),
        held: Scale | None = None,
    ) -> None:
        self.charts, self.width, self.height, self.look = charts, width, height, look
        each = (width + 1) // max(len(charts), 1) - 1
        self._parts: list[Curves | Heat | Sites | Crowd | Diagram] = []
        if each < _NARROWEST or height < _LOWEST:
            return
        for chart in charts:
            if isinstance(chart, Plot):
                self._parts.append(Curves(chart, each, height, look, showing, pins, held))
            elif isinstance(chart, HeatMap):
                self._parts.append(Heat(chart, each, height, look, showing))
            elif isinstance(chart, People):
                self._parts.append(Crowd(chart, each, height, look, curve_names(charts)))
            elif isinstance(chart, Flows):
                self._parts.append(Diagram(chart, each, height, look, curve_names(charts)))
            else:
                self._parts.append(Sites(chart, each, height, look))

    def _with_bands(self) -> Curves | None:
        return next((part for part in self._parts if isinstance(part, Curves) and part.selection.banded), None)

    @property
    def banded(self) -> list[str]:
        """The names that have a band, on the first chart that has any."""
        part = self._with_bands()
        return part.selection.banded if part else []

    @property
    def band(self) -> str:
        """The one of them whose turn it is, in the words that are drawn."""
        part = self._with_bands()
        return part.plot.captions.get(part.selection.focus, part.selection.focus) if part else ""

    @property
    def names(self) -> list[str]:
        """Those that can be hidden."""
        return names_of(each for chart in self.charts if isinstance(chart, Plot | HeatMap) for each in chart.series)

    @property
    def cells(self) -> int:
        """The area inside the axes."""
        return sum(part.axes.canvas.width * part.axes.canvas.height for part in self._parts)

    @property
    def y(self) -> Scale | None:
        return self._ruled.axes.y if self._parts else None

    @property
    def _ruled(self) -> Curves | Heat | Sites | Crowd | Diagram:
        """The first part that has axes, if any has."""
        return min(self._parts, key=lambda part: isinstance(part, Crowd | Diagram))

    def cell_size(self) -> tuple[float, float]:
        """How much of each axis one character covers."""
        if not self._parts:
            return 0.1, 0.1
        canvas = self._ruled.axes.canvas
        return 1 / canvas.width, 1 / canvas.height

    def places_at(self, column: int, row: int) -> tuple[float, float] | None:
        """The places on the axes under a character, if it is on a canvas."""
        if not self._parts:
            return None
        axes = self._ruled.axes
        across = (column % (axes.width + 1) - axes.margin - 0.5) / axes.canvas.width
        up = 1 - (row - 0.5) / axes.canvas.height
        return (across, up) if 0 <= across <= 1 and 0 <= up <= 1 else None

    def rows(self, showing: Showing, corner: str = "") -> list[Row]:
        """Exactly `height` rows of exactly `width` cells."""
        lines: list[Row] = [[] for _ in range(max(self.height, 0))]
        for chart, part in zip(self.charts, self._parts, strict=False):
            body, readout = part.body_and_readout(showing)
            note = [(f" {corner}", self.look.faint)] if corner and part is self._parts[-1] else []
            heading = _heading(
                words(chart.title, self.look), words(part.y_label, self.look), part.axes.width - width_of(note)
            )
            for line, row in zip(lines, part.axes.rows(heading, note, body, readout), strict=True):
                line += [(" ", PLAIN), *row] if line else row
        return [fitted(line, self.width) for line in lines]
