"""Drawing heat maps and lattices: two pixels to a cell in colour, or one shaded character without it."""

import math
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.declare.charts import Axis, HeatMap, Lattice, Line, Points, cell_edges
from epiterm.tui.plot.canvas import BLANK, Axes, Foot, Showing
from epiterm.tui.plot.gate import Sketch
from epiterm.tui.plot.look import PLAIN, Ink, Look, Row, Shade, Span
from epiterm.tui.plot.rows import flowed, shortened, words
from epiterm.tui.plot.scales import Scale
from epiterm.tui.plot.strokes import SOLID

_LEVELS = 70  # a multiple of the number of colours and of shades
_BLACK, _WHITE = 16, 231


def _pixels(upper: int | None, lower: int | None) -> Span:
    if upper is None:
        return BLANK if lower is None else ("▄", Ink(lower))
    return (" ", Ink(behind=upper)) if upper == lower else ("▀", Ink(upper, lower))


def _cells(codes: Array, spans: list[Span], look: Look) -> list[Row]:
    """`codes` index `spans`, with the top row first; when the look paints, there are two rows of them to a cell."""
    if not look.paints:
        return [[spans[code] for code in row] for row in codes.tolist()]
    colours = [ink.colour for _, ink in spans]
    pairs = codes[::2] * len(spans) + codes[1::2]
    cells = {
        pair: _pixels(colours[pair // len(spans)], colours[pair % len(spans)]) for pair in np.unique(pairs).tolist()
    }
    return [[cells[pair] for pair in row] for row in pairs.tolist()]


def _grid_scale(axis: Axis, centres: Array) -> tuple[Scale, Array]:
    """A scale that the cells fill, and the places of their edges."""
    edges = cell_edges(centres, axis.log)
    scale = replace(
        Scale.fit(replace(axis, limits=None), edges), whole=len(centres) < 12 and bool(np.all(centres % 1 == 0))
    )
    return scale, scale.place(edges)


def _owners(edges: Array, places: Array) -> Array:
    return np.clip(np.searchsorted(edges, places, side="right") - 1, 0, len(edges) - 2)


class Heat:
    def __init__(self, chart: HeatMap, width: int, height: int, look: Look, showing: Showing) -> None:
        self.chart, self.look, self.y_label = chart, look, chart.y.label
        (x, self._x_edges), (y, self._y_edges) = _grid_scale(chart.x, chart.xs), _grid_scale(chart.y, chart.ys)
        z = Scale.fit(
            replace(chart.z, log=not chart.z.log, limits=None) if showing.log else chart.z, chart.values.ravel()
        )
        overlay = [each for each in chart.series if each.name not in showing.hidden]
        keys = [[(f"{SOLID if isinstance(each, Line) else '●'} {words(each.name, look)}", PLAIN)] for each in overlay]
        self._z = z
        foot = Foot.of([*self._colour_scale(z, width), *keys], words(chart.x.label, look), width, height)
        self.axes = Axes(look, width, height, x, y, foot)
        canvas = self.axes.canvas
        pixels = canvas.height * (2 if look.paints else 1)
        columns = _owners(self._x_edges, (np.arange(canvas.width) + 0.5) / canvas.width)
        rows = _owners(self._y_edges, (np.arange(pixels)[::-1] + 0.5) / pixels)
        levels = z.place(chart.values[np.ix_(rows, columns)])
        steps = np.clip(np.nan_to_num(levels) * _LEVELS, 0, _LEVELS - 1).astype(int)
        codes = np.where(np.isnan(levels), _LEVELS, steps)
        canvas.cells = _cells(codes, [*(look.heat((code + 0.5) / _LEVELS) for code in range(_LEVELS)), BLANK], look)
        light = (levels > 0.5)[:: pixels // canvas.height]
        for row, column, character, _ in self._sketch(overlay).cells():
            behind = canvas.cells[row][column][1].behind
            contrast = _BLACK if light[row, column] else _WHITE
            canvas.cells[row][column] = character, Ink(None if behind is None else contrast, behind, bold=True)

    def _sketch(self, overlay: list[Line | Points]) -> Sketch:
        canvas = self.axes.canvas
        sketch = Sketch(canvas.width, canvas.height)
        for series in sorted(overlay, key=lambda each: isinstance(each, Points)):
            across, up = self.axes.x.place(series.x), self.axes.y.place(series.y)
            if isinstance(series, Line):
                sketch.line(across, up, SOLID, 0)
            else:
                inside = (np.abs(across - 0.5) <= 0.5) & (np.abs(up - 0.5) <= 0.5)
                sketch.points(canvas.rows(up[inside]), canvas.columns(across[inside]), "●", 0)
        return sketch

    def _colour_scale(self, z: Scale, width: int) -> list[Row]:
        low, high = z.write(z.value(0), 3), z.write(z.value(1), 3)
        if self.chart.z.limits and np.any(self.chart.values > 1.2 * abs(z.value(1))):
            high += "+"
        label = f"{self.chart.z.label}, log scale" if z.log else self.chart.z.label
        name: Row = [(shortened(words(label, self.look), width), Ink(bold=True))]
        count = 7 if self.look.paints else 5
        ramp = [self.look.heat(index / (count - 1)) for index in range(count)]
        if width >= 70:
            ramp = [self.look.heat((index + 0.5) / (2 * count)) for index in range(2 * count)]
        return [name, [(f"{low} ", PLAIN), *ramp, (f" {high}", PLAIN)]]

    def body_and_readout(self, showing: Showing) -> tuple[list[Row], list[Row]]:
        canvas, chart = self.axes.canvas, self.chart
        if not showing.cursor:
            return canvas.cells, []
        body = [list(cells) for cells in canvas.cells]
        body[canvas.row(showing.cursor[1])][canvas.column(showing.cursor[0])] = "+", Ink(bold=True, reverse=True)
        column, row = (
            int(_owners(edges, np.array(place)))
            for edges, place in zip((self._x_edges, self._y_edges), showing.cursor, strict=True)
        )
        readings = (
            (chart.z, self._z, chart.values[row, column]),
            (chart.x, self.axes.x, chart.xs[column]),
            (chart.y, self.axes.y, chart.ys[row]),
        )
        items = [
            [
                (f"{words(axis.label, self.look)} ", self.look.faint),
                (scale.write(number) if math.isfinite(number) else "none", self.look.accent),
            ]
            for axis, scale, number in readings
        ]
        return body, flowed(items, self.axes.width)


class Sites:
    """A lattice, kept square. Of the sites in a pixel the earliest changed state shows, so a thin front is seen."""

    def __init__(self, chart: Lattice, width: int, height: int, look: Look) -> None:
        self.chart, self.look, self.y_label = chart, look, ""
        scales = [_grid_scale(Axis(""), centres)[0] for centres in (chart.xs, chart.ys)]
        shades = [("█", Ink(look.backdrop)), ("█", Ink(look.series(1))), ("█", Ink(look.series(0, Shade.AREA)))]
        if not look.paints:
            shades = [("·", look.faint), shades[1], ("▒", shades[2][1])]
        self._spans = shades[: len(chart.states)]
        named = zip(self._spans, chart.states, strict=True)
        foot = Foot.of([[shade, (f" {words(state, look)}", PLAIN)] for shade, state in named], "sites", width, height)
        side = min(2 * foot.inner_height, max(width - 5, 2))
        self.axes = Axes(look, width, height, scales[0], scales[1], foot, canvas_width=side)

    def body_and_readout(self, showing: Showing) -> tuple[list[Row], list[Row]]:
        canvas, now = self.axes.canvas, showing.reveal * self.chart.duration
        states, count = np.sum(self.chart.changes <= now, axis=0)[::-1], len(self._spans)
        ranks = np.where(states > 0, count - states, 0)
        for axis, pixels in enumerate((canvas.height * (2 if self.look.paints else 1), canvas.width)):
            ranks = np.maximum.reduceat(ranks, np.arange(pixels) * ranks.shape[axis] // pixels, axis=axis)
        self.y_label = f"time {short(now, 3)}"
        return _cells(np.where(ranks > 0, count - ranks, 0), self._spans, self.look), []
