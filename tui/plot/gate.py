"""The one gate to plotext, which draws every line, point and bar.

plotext aborts the process on a NaN and hangs on a point far outside its limits, so only finite points on the canvas
pass. It never sees the data's own scale: its log axes, limits and ticks fail on too many inputs.

plotext has no broken lines, and their pieces would cost a point each. So each pattern has a sheet of its own, stacked
in the one figure, where its lines are drawn whole; the gaps are cut as the sheets are laid over each other.
"""

import re
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import plotext

from epiterm.core.base.arrays import Array
from epiterm.tui.plot.strokes import DASHED, DOTS_ACROSS, DOTS_UP, DOTTED, SOLID, SPARSE, Path, path_of, thinned

# plotext has one figure for the whole process.
_FIGURE_IN_USE = threading.Lock()
_BRAILLE = "braille"
_COLOURED_TEXT = re.compile(r"\x1b\[38;2;0;(\d+);(\d+)m(?:\x1b\[[\d;]*m)*([^\x1b]+)|\x1b\[[\d;]*m|([^\x1b]+)")
_NO_DOTS = 0x2800
_UPPER_DOTS, _LOWER_DOTS = 0b00011011, 0b11100100


class Cell(NamedTuple):
    row: int  # from the top
    column: int
    character: str
    owner: int  # of the last thing drawn there


class _Signal(NamedTuple):
    path: Path
    marker: str
    owner: int
    pattern: str = SOLID


class Sketch:
    """What is to be drawn on a canvas, from the bottom layer up. An owner is any number that the caller chooses."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._signals: list[_Signal] = []

    def line(self, x: Array, y: Array, pattern: str, owner: int) -> None:
        """In braille, through places in the unit square. It is cut at the edges and broken at each NaN."""
        self._add(path_of(x, y, self.width, self.height), _BRAILLE, owner, pattern)

    def points(self, rows: Array, columns: Array, character: str, owner: int) -> None:
        self._add(Path(self._middles(rows, columns), np.zeros(len(rows), bool)), character, owner)

    def bars(self, tops: Array, bottoms: Array, columns: Array, character: str, owner: int) -> None:
        """Upright bars one cell wide, each from one row to another."""
        ends = np.stack([self._middles(tops, columns), self._middles(bottoms, columns)], axis=1)
        self._add(Path(ends.ravel(), np.tile([False, True], len(ends))), character, owner)

    def cells(self) -> list[Cell]:
        """Those that are drawn on."""
        if not self._signals:
            return []
        signals = self._thinned()
        patterns = list(dict.fromkeys(signal.pattern for signal in signals))
        picture = _built(signals, patterns, self.width, self.height)
        characters: dict[tuple[int, int], str] = {}
        owners = {}
        for layer, row, column, drawn in sorted(_read(picture)):
            cell, signal = (row % self.height, column), signals[layer]
            if character := _broken(drawn, signal.pattern, *cell):
                characters[cell], owners[cell] = _over(characters.get(cell, ""), character), signal.owner
        return [Cell(*cell, character, owners[cell]) for cell, character in characters.items()]

    def places_of(self, owner: int) -> Array:
        """Whether each cell holds one of an owner's points, even if something else is drawn over it."""
        held = np.zeros((self.height, self.width), bool)
        for points in (signal.path.points for signal in self._signals if signal.owner == owner):
            held[-1 - (points.imag // DOTS_UP).astype(int), (points.real // DOTS_ACROSS).astype(int)] = True
        return held

    def _thinned(self) -> list[_Signal]:
        paths = thinned([signal.path for signal in self._signals], self.width)
        return [signal._replace(path=path) for signal, path in zip(self._signals, paths, strict=True)]

    def _middles(self, rows: Array, columns: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return DOTS_ACROSS * (columns + 0.5) + 1j * (DOTS_UP * (self.height - rows - 0.5))

    def _add(self, path: Path, marker: str, owner: int, pattern: str = SOLID) -> None:
        across, up = path.points.real / DOTS_ACROSS, path.points.imag / DOTS_UP
        safe = (across > 0) & (across < self.width) & (up > 0) & (up < self.height)
        joined = path.joined & np.roll(safe, 1)
        if safe.any():
            self._signals.append(_Signal(Path(path.points[safe], joined[safe]), marker, owner, pattern))


def _built(signals: list[_Signal], patterns: list[str], width: int, height: int) -> str:
    """plotext's picture, with a sheet for each pattern from the top down."""
    with _FIGURE_IN_USE:
        figure = plotext.figure
        plotext.terminal.limit(False, False)
        figure.clear.data()
        figure.canvas("default")
        figure.plot_size(width, height * len(patterns))
        figure.axes(False)
        for axis, dots in (("x", DOTS_ACROSS * width), ("y", DOTS_UP * height * len(patterns))):
            figure.ruler(axis).frequency(0).lim(0, dots).alignment(lim="edge")
        for layer, ((points, joined), marker, _, pattern) in enumerate(signals):
            lift = DOTS_UP * height * (len(patterns) - 1 - patterns.index(pattern))
            # The colour is never shown: it tells which signal a cell came from.
            pen = plotext.marker(marker, plotext.pixel(foreground=(0, *divmod(layer, 256))))
            signal = figure.signal(points.real.tolist(), (points.imag + lift).tolist(), marker=pen)
            for index in np.flatnonzero(joined).tolist():
                signal.line(index)
            figure.draw(signal)
        return figure.build().string()


def _read(picture: str) -> Iterator[tuple[int, int, int, str]]:
    """The signal, row, column and character of each cell that is drawn on."""
    for row, line in enumerate(picture.split("\n")):
        column = 0
        for high, low, drawn, blank in _COLOURED_TEXT.findall(line):
            for offset, character in enumerate(drawn):
                if character != " ":
                    yield 256 * int(high) + int(low), row, column + offset, character
            column += len(drawn or blank)


def _broken(character: str, pattern: str, row: int, column: int) -> str:
    """What a pattern leaves of a cell of a whole line."""
    # A cell has one colour, so a dash is a whole cell: a line underneath shows between them.
    if pattern in (DASHED, SPARSE) and (row + column) % 2:
        return ""
    if pattern in (DOTTED, SPARSE):
        dots = ord(character) - _NO_DOTS
        parts = (dots & _UPPER_DOTS, dots & _LOWER_DOTS) if dots.bit_count() > 2 else (dots,)
        return chr(_NO_DOTS + sum(part & -part for part in parts))  # the first dot of each part
    return character


def _over(under: str, character: str) -> str:
    """Braille adds its dots to braille; anything else covers what is there."""
    if under and ord(under) & ~0xFF == ord(character) & ~0xFF == _NO_DOTS:
        return chr(ord(under) | ord(character))
    return character
