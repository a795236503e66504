"""A Plot at one size: its scales, its curves and their names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Axis, Band, Histogram, Plot, Points, Series
from epiterm.core.declare.result import Pin
from epiterm.core.output.chart_parts import PinnedLine, axis_words, coordinates, leading, select
from epiterm.tui.plot.canvas import BLANK, Axes, Foot, Showing
from epiterm.tui.plot.labels import Labeller
from epiterm.tui.plot.legend import pattern_keys, readout, swatch
from epiterm.tui.plot.look import Look, Row
from epiterm.tui.plot.painter import Painter
from epiterm.tui.plot.pens import Pens
from epiterm.tui.plot.rows import flowed, shortened, words
from epiterm.tui.plot.scales import Scale

_MOST_SERIES = 200
_MOST_NAMED = 10  # more names than this are listed in the legend
_LONGEST_NAME = 24
_TWO_SHADES_FROM = 22  # rows


def _x_extent(series: Sequence[Series]) -> Array:
    return np.concatenate([[], *(each.edges if isinstance(each, Histogram) else each.x for each in series)])


def _y_extent(series: Sequence[Series], x: Scale) -> Array:
    """The heights of what lies within the x axis."""
    parts = [np.empty(0)]
    for each in series:
        across, up = coordinates(each)
        seen = np.abs(x.place(across) - 0.5) <= 0.51
        parts.append(up[seen] if seen.any() else up)
        if isinstance(each, Histogram):
            parts.append(np.zeros(1))
        elif isinstance(each, Band):
            parts.append(each.low[seen])
    return np.concatenate(parts)


def _without_second_band(series: Sequence[Series]) -> list[Series]:
    """For a small chart, where the theory's band would crowd that of the runs. Empty unless there are both."""
    if not {"theory", "simulated"} <= {each.role for each in series if isinstance(each, Band)}:
        return []
    return [each for each in series if not (isinstance(each, Band) and each.role == "theory")]


def _without_inner_band(series: Sequence[Series]) -> list[Series]:
    """For a low chart, where a second shade only hides the single runs."""
    wide = {(each.name, each.role) for each in series if isinstance(each, Band) and each.level > 0.9}
    return [
        each for each in series if not (isinstance(each, Band) and each.level <= 0.9 and (each.name, each.role) in wide)
    ]


def _words_of(axis: Axis, is_log: bool) -> str:
    return f"{axis_words(axis)}, log scale" if is_log else axis_words(axis)


class Curves:
    """The cursor and the reveal are laid over the finished picture, so moving them redraws nothing."""

    def __init__(
        self, plot: Plot, width: int, height: int, look: Look, showing: Showing, pins: Sequence[Pin], held: Scale | None
    ) -> None:
        self.plot, self.look = plot, look
        self.selection = select(plot, pins, showing)
        self._series = self.selection.series[-_MOST_SERIES:]
        if height < _TWO_SHADES_FROM:
            self._series = _without_inner_band(self._series)
        self._pens = Pens(plot.series, look)
        self._own = leading([each for each in self._series if not isinstance(each, PinnedLine)])
        self._listed = set(self._own) if len(self._own) > _MOST_NAMED else set()  # named in the legend
        if astray := self._draw(width, height, showing.log, held):
            self._listed |= astray
            self._draw(width, height, showing.log, held)

    def _draw(self, width: int, height: int, other_kind: bool, held: Scale | None) -> set[str]:
        """Returns the names that found no place beside their curves."""
        plot, look = self.plot, self.look
        foot = self._best_foot(width, height)
        if len(foot.lines) > 1 and (fewer := _without_second_band(self._series)):
            self._series = fewer
            foot = self._best_foot(width, height)
        x, y = self._scales(other_kind, foot.inner_height)
        self.axes = Axes(look, width, height, x, held if held and held.holds(y) else y, foot)
        self.y_label = _words_of(plot.y, y.log)
        painter = Painter(self.axes.canvas, x, self.axes.y, self._pens)
        painter.paint(self._series, plot.marks)
        return self._label(painter.covered)

    def _best_foot(self, width: int, height: int) -> Foot:
        foot = self._foot(width, height, brief=False)
        if len(foot.lines) > 1 or foot.name_in_rule:
            briefer = self._foot(width, height, brief=True)
            return briefer if briefer.saves_on(foot) else foot
        return foot

    def _foot(self, width: int, height: int, brief: bool) -> Foot:
        keys = pattern_keys(self._series, self.selection.focus, self._pens, brief)
        keys += [self._name_key(name, series) for name, series in self._own.items() if name in self._listed]
        return Foot.of(keys, words(_words_of(self.plot.x, self.plot.x.log), self.look), width, height)

    def _scales(self, other_kind: bool, rows: int) -> tuple[Scale, Scale]:
        plot = self.plot
        marks = {axis: [end for mark in plot.marks if mark.axis == axis for end in mark.ends] for axis in "xy"}
        across = _x_extent(self._series)
        x = Scale.fit(self.selection.x, across if len(across) else np.array(marks["x"], float))
        y_axis = replace(plot.y, log=not plot.y.log, limits=None) if other_kind else plot.y
        heights = np.append(_y_extent(self._series, x), marks["y"])
        return x, Scale.fit(y_axis, heights, rows=rows)

    def _caption(self, name: str) -> str:
        return shortened(words(self.plot.captions.get(name, name), self.look), _LONGEST_NAME)

    def _name_key(self, name: str, series: Series) -> Row:
        return [swatch(series, self._pens), (f" {self._caption(name)}", self._pens(series).ink)]

    def _named_curves(self) -> list[tuple[str, list[Series]]]:
        """The words to write on the canvas, each with its series, of which the first gives the colour."""
        pinned: dict[int, PinnedLine] = {}
        for line in self._series:
            if isinstance(line, PinnedLine) and (line.number not in pinned or line.name == self.selection.focus):
                pinned[line.number] = line
        named: list[tuple[str, list[Series]]] = []
        lone = len(self._pens.names) == 1
        for name, first in self._own.items():
            if name in self._listed or (lone and not pinned):
                continue
            family = [each for each in self._series if each.name == name and not isinstance(each, PinnedLine)]
            text = shortened(words(self.selection.current, self.look), _LONGEST_NAME) if lone else self._caption(name)
            markers = [self._pens(each).symbol for each in family if isinstance(each, Points) and each.role != "exact"]
            if markers and not lone and not self.look.colours:
                text = f"{text} ({markers[0]})"
            named.append((text, [first, *family]))
        for line in pinned.values():
            text = shortened(words(line.label, self.look), _LONGEST_NAME)
            named.append((f"{text} ({self._pens.stand_in(line)})" if self.look.ascii else text, [line]))
        return named

    def _label(self, covered: dict[Series, Array]) -> set[str]:
        canvas = self.axes.canvas
        labeller, nothing = Labeller(canvas, covered.values()), np.zeros((canvas.height, canvas.width), bool)

        def cells_of(series: Sequence[Series]) -> Array:
            return np.any([nothing, *(covered.get(each, nothing) for each in series)], axis=0)

        astray = set()
        for text, family in self._named_curves():
            own = cells_of(family[:1]) if cells_of(family[:1]).any() else cells_of(family)
            others = cells_of([each for each in covered if each not in family])
            is_beside = labeller.name(text, self._pens(family[0]).ink._replace(bold=True), own, others)
            if not is_beside and len(self._pens.names) > 1 and not isinstance(family[0], PinnedLine):
                astray.add(family[0].name)
        for mark in self.plot.marks:
            scale = self.axes.x if mark.axis == "x" else self.axes.y
            label = words(mark.label, self.look)
            for end in mark.ends:
                labeller.rule(mark.axis, float(scale.place(end)), label, self.look.faint)
                label = ""
        self._written = labeller.written
        return astray

    def _readout(self, place: float) -> list[Row]:
        x, y = self.axes.x, self.axes.y
        where = [(f"at {x.write(x.value(place))}", self.look.accent)]
        for most in (3, 2, 1):
            values = readout(self._series, self.plot.captions, self._pens, x, y, place, most)
            lines = flowed([where, *values], self.axes.width)
            if len(lines) <= self.axes.readout_lines:
                break
        return lines

    def body_and_readout(self, showing: Showing) -> tuple[list[Row], list[Row]]:
        canvas = self.axes.canvas
        shown = round(showing.reveal * canvas.width)
        body = [cells[:shown] + [BLANK] * (canvas.width - shown) for cells in canvas.cells]
        for row, first, end in self._written:
            if first < shown < end:  # a word appears whole
                body[row][shown:end] = canvas.cells[row][shown:end]
        if not showing.cursor:
            return body, []
        column = canvas.column(showing.cursor[0])
        for cells in body:
            character, ink = cells[column]
            if character in " ▀▄":
                cells[column] = "│", self.look.accent._replace(behind=ink.behind)
            else:
                cells[column] = character, ink._replace(reverse=True)
        return body, self._readout(showing.cursor[0])
