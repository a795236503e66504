"""Reading a column of numbers whose decimal mark is not known until the end."""

import re
from collections.abc import Sequence

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.tables.columns.cells import number
from epiterm.core.tables.questions import Question

MARKS = {"point": ".", "comma": ","}
_SIMPLE = re.compile(r"[\d.]*", re.ASCII)


def not_a_number(cell: str, place: str) -> InputError:
    return InputError(f"{quoted(cell)} {place} is not a number; correct it or leave it blank.")


class NumberColumn:
    """Reads under every decimal mark that is still possible."""

    def __init__(self, mark: str | None = None) -> None:
        self.marks = [mark] if mark else [".", ","]
        self.has_percents = False

    def _read_simple(self, cells: Sequence[str]) -> Array | None:
        joined = "".join(cells)
        if not _SIMPLE.fullmatch(joined) or (self.marks != ["."] and "." in joined):
            return None
        filled = [cell or "nan" for cell in cells] if "" in cells else cells
        try:
            values = np.fromiter(map(float, filled), float, len(cells))
        except ValueError:
            return None
        return None if (values >= 1e18).any() else values

    def read(self, cells: Sequence[str]) -> tuple[dict[str, Array], list[int]]:
        """The values under each mark, and the places of the cells that are no numbers, whose values are NaN."""
        if (values := self._read_simple(cells)) is not None:
            return dict.fromkeys(self.marks, values), []
        bare = {cell: cell.rstrip().removesuffix("%") or cell for cell in set(cells)}
        readings = {mark: {cell: number(text, mark) for cell, text in bare.items()} for mark in self.marks}
        failures = {mark: {cell for cell, value in readings[mark].items() if value is None} for mark in self.marks}
        fewest = min(map(len, failures.values()))
        self.marks = [mark for mark in self.marks if len(failures[mark]) == fewest]
        unreadable = set().union(*(failures[mark] for mark in self.marks))
        self.has_percents |= any("%" in cell for cell in bare.keys() - unreadable)
        by_mark = {mark: readings[mark] | dict.fromkeys(unreadable) for mark in self.marks}
        places = [index for index, cell in enumerate(cells) if cell in unreadable] if unreadable else []
        return {mark: np.array([reading[cell] for cell in cells], float) for mark, reading in by_mark.items()}, places


def settle(readings: dict[str, Array], whole: bool) -> tuple[Array, str]:
    """The right reading, and a note if the file left a choice.

    Two readings differ only when every mark has three digits after it. Counts are `whole`, so there the mark separates
    thousands, unless that would put a gulf between them and the numbers that have no mark.
    """
    first, *others = readings.values()
    if not others or np.array_equal(first, others[0], equal_nan=True):
        return first, ""
    decimal, thousands = sorted(readings.values(), key=lambda values: np.nansum(np.abs(values)))
    if not whole:
        return decimal, "A mark before three digits was read as a decimal mark."
    marked = np.abs(thousands) > np.abs(decimal)
    unmarked = np.nan_to_num(np.abs(decimal[~marked])).max(initial=0)
    if marked.any() and 0 < unmarked < np.abs(thousands[marked]).min() / 50:
        raise Question(
            f"a number could be {decimal[marked][0]:g} or {thousands[marked][0]:.0f}.",
            "Name the decimal mark with --decimal point or --decimal comma.",
            "decimal",
            MARKS,
        )
    return thousands, "A mark before three digits was read as separating thousands."
