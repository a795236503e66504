"""The table of quantities: below the chart, or as cards in the side column of a low screen."""

from functools import partial

from rich.text import Text
from textual.coordinate import Coordinate
from textual.widgets import DataTable

from epiterm.tui.screen.messages import Act, Stale
from epiterm.tui.state.actions import asking
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.wording.numbers import Cells, Numbers, column_widths

_LEAST_CARD_ROWS = 4


class QuantityTable(DataTable[Text], can_focus=False):
    """A click opens all the quantities and notes."""

    def __init__(self, explorer: Explorer, as_cards: bool = False) -> None:
        super().__init__(show_header=not as_cards, show_cursor=False, cell_padding=0 if as_cards else 1)
        self.explorer = explorer
        self._cells: Cells = []
        self._widths: list[int] = []

    def on_resize(self) -> None:
        self.post_message(Stale())

    def on_click(self) -> None:
        self.post_message(Act(partial(asking.show_details, self.explorer)))

    def _cell(self, text: str) -> Text:
        return Text(text, no_wrap=True, overflow="ellipsis")

    def show_cells(self, table: Cells) -> None:
        """Where only numbers change, as while runs come in, the rest is left alone."""
        before, self._cells = self._cells, table
        if table == before:
            return
        widths = column_widths(table)
        if len(table) != len(before) or table[0] != before[0] or widths != self._widths:
            self._widths = widths
            self.clear(columns=True)
            for heading, width in zip(table[0] if table else (), widths, strict=True):
                self.add_column(self._cell(heading), width=width)
            self.add_rows([map(self._cell, row) for row in table[1:]])
            return
        for row, (old, new) in enumerate(zip(before[1:], table[1:], strict=True)):
            for column, text in enumerate(new):
                if text != old[column]:
                    self.update_cell_at(Coordinate(row, column), self._cell(text))


class Cards(QuantityTable):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__(explorer, as_cards=True)

    def _cell(self, text: str) -> Text:
        return Text(text, "" if text.startswith(" ") else "bold", no_wrap=True, overflow="ellipsis")

    def show(self, numbers: Numbers | None, width: int, room: int) -> None:
        """The first quantity, and as many more as fit whole."""
        cards = numbers.cards(width) if numbers else []
        lines = list(cards[0]) if cards else []
        for card in cards[1:]:
            if len(lines) + len(card) > room:
                break
            lines += card
        self.show_cells([[" " * width], *([line] for line in lines)])
        if lines or not self.explorer.busy:  # it holds its place while the next result is awaited
            self.display = bool(lines)
            self.styles.height = 1 + max(len(lines), min(room, _LEAST_CARD_ROWS))
