"""Words on the canvas: each curve's name beside it, and the rules that mark a value."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epiterm.core.base.arrays import Array
from epiterm.tui.plot.canvas import Canvas
from epiterm.tui.plot.look import PLAIN, Ink
from epiterm.tui.plot.pens import BARS

_FAR = 6  # columns; a row counts as two
_BESIDE = 3


def _distances(cells: Array) -> Array:
    """From each cell to the nearest of `cells`, up to _FAR."""
    far = np.where(cells, 0, _FAR)
    for _ in range(_FAR - 1):
        far[:, 1:] = np.minimum(far[:, 1:], far[:, :-1] + 1)
        far[:, :-1] = np.minimum(far[:, :-1], far[:, 1:] + 1)
        far[1:] = np.minimum(far[1:], far[:-1] + 2)
        far[:-1] = np.minimum(far[:-1], far[1:] + 2)
    return far


class Labeller:
    def __init__(self, canvas: Canvas, drawn: Iterable[Array]) -> None:
        """`drawn` has the cells of each series."""
        self.canvas = canvas
        self._drawn = np.zeros((canvas.height, canvas.width), bool)
        for cells in drawn:
            self._drawn |= cells
        self._taken = np.zeros_like(self._drawn)
        self.written: list[tuple[int, int, int]] = []  # each word's row, its first column, and the one after it

    def _write(self, row: int, column: int, text: str, ink: Ink) -> None:
        self.canvas.write(row, column, text, ink)
        self.written.append((row, column, column + len(text)))
        self._taken[row, max(column - 1, 0) : column + len(text) + 1] = True

    def name(self, text: str, ink: Ink, own: Array, others: Array) -> bool:
        """Write a name next to the cells `own`, where they are farthest from the other curves' cells.

        Returns False if the best place for it would be nearer to another curve, and mislead.
        """
        if not own.any() or not 0 < len(text) <= self.canvas.width:
            return True

        def windows(grid: Array) -> Array:
            return sliding_window_view(grid, len(text), axis=1)

        apart = own & ~others
        to_own = windows(_distances(apart if apart.any() else own))
        to_others = windows(_distances(others)).min(axis=2)
        rows, columns = np.indices(to_others.shape)
        cost = 50.0 * windows(self._taken).any(axis=2) + 8 * windows(self._drawn).sum(axis=2) ** 0.5
        cost += 4 * np.abs(to_own.min(axis=2) - 2) + 0.3 * to_own.mean(axis=2) - to_others
        # Among equals, high up and near the middle, so that a name does not hop about as its curve moves.
        cost += 1.5 * rows / self.canvas.height + np.abs(columns / self.canvas.width - 0.5)
        row, column = np.unravel_index(np.argmin(cost), cost.shape)
        self._write(int(row), int(column), text, ink)
        distance = to_own[row, column].min()
        return bool(distance <= _BESIDE or distance < to_others[row, column])

    def rule(self, axis: str, place: float, label: str, ink: Ink) -> None:
        """A line across bars and empty cells at a place on an axis, and its label if there is room."""
        canvas = self.canvas
        if not 0 <= place <= 1:
            return
        if axis == "x":
            column = canvas.column(place)
            cells = [(row, column) for row in range(canvas.height)]
            spots = [(row, start) for row in range(canvas.height) for start in (column + 1, column - len(label))]
        else:
            row = canvas.row(place)
            cells = [(row, column) for column in range(canvas.width)]
            spots = [(row + lift, start) for lift in (0, -1, 1) for start in (canvas.width - len(label), 0)]
        taken, dash = self._drawn | self._taken, "┊" if axis == "x" else "┄"
        for row, column in cells:
            if canvas.cells[row][column][0] == BARS:
                canvas.mark(row, column, dash, PLAIN)
            elif not taken[row, column]:
                canvas.mark(row, column, dash, ink)
        for row, start in spots:
            inside = 0 <= row < canvas.height and 0 <= start <= canvas.width - len(label)
            if label and inside and not taken[row, start : start + len(label)].any():
                self._write(row, start, label, ink)
                return
