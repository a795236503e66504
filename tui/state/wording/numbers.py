"""The cells of the table of quantities, in the shape that suits the room."""

import re
from dataclasses import dataclass

from rich.cells import cell_len

from epiterm.core.declare.notes import Caveat
from epiterm.core.declare.result import Pin, Result
from epiterm.core.output.answer import answer_of
from epiterm.core.output.table import quantity_table, tabled_names
from epiterm.tui.plot.look import Look
from epiterm.tui.plot.rows import shortened, words, wrapped
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.wording.foot import current

Cells = list[list[str]]  # the header first
GAP = 2  # between columns
_SHORTEST_LABEL, _LONGEST_HEADING = 12, 19
_SHORT_HEADINGS = {"simulated": "runs", "simulated (approx.)": "approx.", "estimate": "value", "95% interval": "95%"}
_SHORT_HEADINGS |= {"profile interval": "profile"}


def column_widths(table: Cells) -> list[int]:
    return [max(map(cell_len, column)) for column in zip(*table, strict=True)]


def _excess(table: Cells, width: int) -> int:
    return sum(each + GAP for each in column_widths(table)) - width


def _card_lines(heading: str, cell: str, width: int) -> list[str]:
    """The number is whole. Its heading stands beside it, or else above."""
    for text in (cell, cell.replace(" ± ", "±")):
        room = width - cell_len(heading) - 1
        if cell_len(text) < room:
            return [f" {heading}{text.rjust(room)}"]
    return [shortened(f" {heading}", width), cell.rjust(width)]


@dataclass(frozen=True)
class Numbers:
    result: Result
    pins: list[Pin]
    caption: str
    look: Look

    @classmethod
    def on_screen(cls, explorer: Explorer) -> Numbers | None:
        result = current(explorer)
        if result is None:
            return None
        pins = [pin for pin in explorer.pins() if pin.result.quantities.keys() & result.quantities.keys()]
        return cls(result, pins, explorer.player.timeline.step.caption if explorer.player else "", explorer.look)

    def _is_in_caption(self, name: str) -> bool:
        spellings = (re.escape(each) for each in (name, self.result.metric(name).label))
        return bool(re.search(rf"(?<!\w)({'|'.join(spellings)})(?!\w)", self.caption, re.IGNORECASE))

    def _cells(self) -> Cells:
        """The quantities that a caption names, by name or by label, come first."""
        table = quantity_table(self.result, self.pins)
        if not (table and self.caption):
            return table
        named_rows = zip(tabled_names(self.result, self.pins), table[1:], strict=True)
        return [table[0], *(row for _, row in sorted(named_rows, key=lambda each: not self._is_in_caption(each[0])))]

    def notes(self) -> list[str]:
        """Caveats have their own place, next to the verdict."""
        return [note for note in self.result.notes if not isinstance(note, Caveat) and note != answer_of(self.result)]

    def table(self, width: int) -> Cells:
        """The theory beside pins goes first, then labels are shortened. A number is whole, or its column is gone."""
        table = self._cells()
        if not table:
            return []
        while self.pins and len(table[0]) > len(self.pins) + 2 and _excess(table, width) > 0:
            table = [row[:-1] for row in table]
        if _excess(table, width) > 0:
            table = [[cell.replace(" ± ", "±") for cell in row] for row in table]
            table[0] = [shortened(heading, _LONGEST_HEADING) for heading in table[0]]
        table = [[words(cell, self.look) for cell in row] for row in table]
        longest = max(column_widths(table)[0] - max(_excess(table, width), 0), _SHORTEST_LABEL)
        table = [[shortened(label, longest), *cells] for label, *cells in table]
        while len(table[0]) > 2 and _excess(table, width) > 0:
            table = [row[:1] + row[2:] if self.pins else row[:-1] for row in table]  # the oldest pin, or the last
        return table

    def cards(self, width: int) -> list[list[str]]:
        """For a narrow column: the lines of each quantity, its label first and its numbers below.

        One quantity's gap is left out: beside the verdict's bound on all of them, it reads as a contradiction.
        """
        header, *rows = self._cells() or [[]]
        header = header[: len(self.pins) + 2] if self.pins else header  # the comparison, without the theory
        cards = []
        for label, *cells in rows:
            first, *rest = [text for ((text, _),) in wrapped(label, width, self.look)] or [""]
            card = [first, shortened(" ".join(rest), width)] if rest else [first]
            for heading, cell in zip(header[1:], cells, strict=False):
                if cell and heading != "gap":
                    name = words(_SHORT_HEADINGS.get(heading, heading.strip()), self.look)
                    card += _card_lines(name, words(cell, self.look), width)
            cards.append(card)
        return cards
