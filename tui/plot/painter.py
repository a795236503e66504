"""Putting series on a canvas: bands, then bars, then lines, then points. plotext draws all but the bands."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Band, Histogram, Line, Mark, Points, Series
from epiterm.core.output.chart_parts import coordinates
from epiterm.tui.plot.canvas import Canvas
from epiterm.tui.plot.gate import Sketch
from epiterm.tui.plot.look import Ink, Shade
from epiterm.tui.plot.pens import BARS, INNER, Pen, Pens, has_few_bars
from epiterm.tui.plot.scales import Scale
from epiterm.tui.plot.strokes import DASHED, DOTTED, SOLID, SPARSE

_EIGHTHS = " ▁▂▃▄▅▆▇█"
_UPWARDS = (SPARSE, DOTTED, SOLID, DASHED)  # a later pattern gives its colour to a cell that it shares
_CROSS_SPACING = 3  # columns between the crosses that stand for an exact curve
_SHORTEST_ERROR = 2  # rows; a shorter error bar would show on one side only
_WIDE_BAR = 3  # columns
_COVERED = 0.4  # of a cell, for it to be shaded: a thin band must not look wider than it is


def sampled(x: Array, y: Array, at: Array) -> Array:
    """A curve's heights at the places `at`; NaN off its ends and in its gaps."""
    known = np.isfinite(x)
    return np.interp(at, x[known], y[known], left=np.nan, right=np.nan) if known.any() else np.full(len(at), np.nan)


def _within(places: Array) -> Array:
    return np.abs(places - 0.5) <= 0.5 + 1e-9


class _Marked(NamedTuple):
    """The cells of a series that is drawn as separate symbols."""

    rows: Array
    columns: Array

    @property
    def crowded(self) -> Array:
        """A point in every column would hide the curve that fits them, so every other one goes under it."""
        return (self.columns % 2 == 1) & np.isin(self.columns - 1, self.columns)


class Painter:
    def __init__(self, canvas: Canvas, x: Scale, y: Scale, pens: Pens) -> None:
        self.canvas, self.x, self.y, self.pens, self.look = canvas, x, y, pens, pens.look
        self.covered: dict[Series, Array] = {}  # the cells that each series but a shaded band is drawn in
        self._sketch = Sketch(canvas.width, canvas.height)
        self._under_bars: dict[tuple[int, ...], Ink] = {}

    def _lower_places(self, lows: Array) -> Array:
        """On a log axis a lower end of 0 is below the chart, not missing."""
        return np.where((lows <= 0) & self.y.log, -1.0, self.y.place(lows))

    def _halves(self, band: Band) -> Array:
        """The share of each half cell that a band covers."""
        width, halves = self.canvas.width, 2 * self.canvas.height
        at, across = (np.arange(3 * width) + 0.5) / (3 * width), self.x.place(band.x)
        low = sampled(across, self._lower_places(band.low), at) * halves
        high = sampled(across, self.y.place(band.high), at) * halves
        bottoms = np.arange(halves)[::-1, None]
        covered = np.nan_to_num(np.clip(np.minimum(high, bottoms + 1) - np.maximum(low, bottoms), 0, 1))
        return covered.reshape(halves, width, 3).mean(axis=2)

    def _shade(self, band: Band, pen: Pen) -> None:
        canvas, halves = self.canvas, self._halves(band)
        upper, lower = halves[::2] > _COVERED, halves[1::2] > _COVERED
        tint = self.look.series(self.pens.hue(band), Shade.INNER if pen.symbol == INNER else Shade.OUTER)
        if not self.look.paints:
            for row, column in np.argwhere(halves[::2] + halves[1::2] > 2 * _COVERED).tolist():
                canvas.cells[row][column] = pen.symbol, Ink(self.look.series(self.pens.hue(band), Shade.AREA))
            return
        for row, column in np.argwhere(upper != lower).tolist():
            canvas.cells[row][column] = "▀" if upper[row, column] else "▄", Ink(tint, canvas.tints.get((row, column)))
        for row, column in np.argwhere(upper & lower).tolist():
            canvas.cells[row][column] = " ", Ink(behind=tint)
            canvas.tints[row, column] = tint

    def _column_heights(self, bars: Histogram) -> Array:
        """In rows: the tallest of the bars that each column has a part of."""
        canvas = self.canvas
        edges = np.nan_to_num(self.x.place(bars.edges), nan=-1) * canvas.width
        tops = np.nan_to_num(self.y.place(bars.heights)) * canvas.height
        if not self.y.log:
            # 0 is in the middle of the lowest row. Bars rise from its foot, and are true from its top on.
            zero = max(float(self.y.place(0.0)), 0) * canvas.height
            tops = np.minimum(tops, 2 * (tops - zero))
        heights = np.zeros(canvas.width)
        gap = int(has_few_bars(bars) and edges[1] - edges[0] >= _WIDE_BAR)
        for left, right, top in zip(edges[:-1].tolist(), edges[1:].tolist(), tops.tolist(), strict=True):
            first = min(round(left), canvas.width - 1) if left < canvas.width else canvas.width
            columns = slice(max(first, 0), max(round(right) - gap, first + 1, 0))
            heights[columns] = np.maximum(heights[columns], top)
        return np.minimum(heights, canvas.height)

    def _bars(self, bars: Histogram, owner: int) -> None:
        canvas, heights = self.canvas, self._column_heights(bars)
        eighths = np.maximum(np.round(8 * heights), heights > 0).astype(int)  # the smallest bar is still seen
        whole, rest = np.divmod(eighths, 8)
        tall = np.flatnonzero(whole)
        self._sketch.bars(canvas.height - whole[tall], np.full(len(tall), canvas.height - 1), tall, BARS, owner)
        for part in np.unique(rest[rest > 0]).tolist():
            columns = np.flatnonzero(rest == part)
            self._sketch.points(canvas.height - 1 - whole[columns], columns, _EIGHTHS[part], owner)
        if not self.look.ascii:
            mostly_filled = 8 * np.arange(canvas.height)[::-1, None] + 4 < eighths
            self._under_bars |= dict.fromkeys(map(tuple, np.argwhere(mostly_filled).tolist()), self.pens(bars).ink)

    def _stroke(self, series: Series, owner: int) -> None:
        across, up = coordinates(series)
        for heights in (up, series.low) if isinstance(series, Band) else (up,):
            self._sketch.line(self.x.place(across), self.y.place(heights), self.pens(series).symbol, owner)

    def _error_bars(self, points: Points, owner: int) -> None:
        if points.low is None or points.high is None:
            return
        canvas, across = self.canvas, self.x.place(points.x)
        low, high = self._lower_places(points.low).clip(0, 1), self.y.place(points.high).clip(0, 1)
        seen = _within(across) & _within(self.y.place(points.y)) & ((high - low) * canvas.height > _SHORTEST_ERROR)
        self._sketch.bars(canvas.rows(high[seen]), canvas.rows(low[seen]), canvas.columns(across[seen]), "│", owner)

    def _marked(self, series: Series) -> _Marked:
        canvas, (xs, ys) = self.canvas, coordinates(series)
        across, up = self.x.place(xs), self.y.place(ys)
        if isinstance(series, Line) and len(across) * _CROSS_SPACING > canvas.width:
            at = (np.arange(1, canvas.width, _CROSS_SPACING) + 0.5) / canvas.width
            across, up = at, sampled(across, up, at)
        if has_few_bars(series) and series.role == "theory":
            across = across - 1 / canvas.width  # beside the exact value's cross, which would else cover it
        inside = _within(across) & _within(up)
        cells = np.unique(canvas.rows(up[inside]) * canvas.width + canvas.columns(across[inside]))
        return _Marked(*np.divmod(cells, canvas.width))

    def _layer(self, series: Series) -> tuple[int, float]:
        pen = self.pens(series)
        if pen.strokes:
            return 2, _UPWARDS.index(pen.symbol)
        if isinstance(series, Band):
            return 0, -series.level
        if pen.symbol == BARS:
            return 1, 0
        return 3, {"simulated": 1, "data": 2}.get(series.role, 0)

    def _stretch(self, mark: Mark) -> None:
        canvas, tint = self.canvas, self.look.backdrop
        places = (self.x if mark.axis == "x" else self.y).place(mark.ends)
        if tint is None or not np.isfinite(places).all() or places.max() < 0 or places.min() > 1:
            return
        first, last = np.sort(places).clip(0, 1).tolist()
        rows, columns = range(canvas.height), range(canvas.width)
        if mark.axis == "x":
            columns = range(canvas.column(first), canvas.column(last) + 1)
        else:
            rows = range(canvas.row(last), canvas.row(first) + 1)
        for row, column in product(rows, columns):
            canvas.cells[row][column], canvas.tints[row, column] = (" ", Ink(behind=tint)), tint

    def paint(self, series: Sequence[Series], marks: Sequence[Mark]) -> None:
        for mark in marks:
            if mark.until is not None:
                self._stretch(mark)
        drawn = []
        for each in sorted(series, key=self._layer):
            pen = self.pens(each)
            if pen.strokes or not isinstance(each, Band):
                drawn.append(each)
            elif pen.symbol:
                self._shade(each, pen)
        self._draw(drawn)
        self._transfer(drawn)

    def _draw(self, series: Sequence[Series]) -> None:
        """Each series' index is its owner in the sketch."""
        symbols = [self.pens(each).symbol for each in series]
        marked = {}
        for owner, each in enumerate(series):
            if isinstance(each, Histogram) and symbols[owner] == BARS:
                self._bars(each, owner)
            elif symbols[owner] not in _UPWARDS:
                marked[owner] = cells = self._marked(each)
                if isinstance(each, Points):
                    self._error_bars(each, owner)
                self._sketch.points(cells.rows[cells.crowded], cells.columns[cells.crowded], symbols[owner], owner)
        for owner, each in enumerate(series):
            if symbols[owner] in _UPWARDS:
                self._stroke(each, owner)
        for owner, cells in marked.items():
            self._sketch.points(cells.rows[~cells.crowded], cells.columns[~cells.crowded], symbols[owner], owner)

    def _transfer(self, series: Sequence[Series]) -> None:
        """From plotext's picture to the canvas, where each cell gets its ink and what shows behind it."""
        canvas = self.canvas
        inks = [self.pens(each).ink for each in series]
        stand_ins = [self.pens.stand_in(each) if self.pens(each).strokes else "" for each in series]
        for (row, column), ink in self._under_bars.items():
            canvas.tints[row, column] = ink.colour
            if not self.look.colours:
                canvas.solid.add((row, column))
        covers = [self._sketch.places_of(owner) for owner in range(len(series))]
        for row, column, character, owner in self._sketch.cells():
            covers[owner][row, column] = True
            if character in _EIGHTHS:
                canvas.cells[row][column] = character, inks[owner]
            else:
                canvas.mark(row, column, stand_ins[owner] or character, inks[owner])
        self.covered = dict(zip(series, covers, strict=True))
