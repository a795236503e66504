"""The table of regions, each with its small curve. It takes the chart's place as far as it needs to."""

from functools import partial

from textual import events

from epiterm.core.declare.result import Result
from epiterm.core.output.table import region_table
from epiterm.tui.plot.rows import shortened, words
from epiterm.tui.screen.messages import Act
from epiterm.tui.screen.widgets.numbers import QuantityTable
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.wording.numbers import GAP, Cells, column_widths

_SPARED_FIRST = ("R > 1", "up to", "R0")  # columns, where the screen is narrow
_SHORTEST_NAME = 10


def _fitted(table: Cells, width: int) -> Cells:
    def excess() -> int:
        return sum(each + GAP for each in column_widths(table)) - width

    for heading in _SPARED_FIRST:
        if excess() > 0 and heading in table[0][1:]:
            place = table[0].index(heading, 1)
            table = [row[:place] + row[place + 1 :] for row in table]
    longest = max(column_widths(table)[0] - max(excess(), 0), _SHORTEST_NAME)
    marked = [(name.removesuffix(" !"), " !" * name.endswith(" !"), cells) for name, *cells in table]
    return [[shortened(name, longest - len(mark)) + mark, *cells] for name, mark, cells in marked]


class RegionTable(QuantityTable):
    """A click on a region opens it alone."""

    def __init__(self, explorer: Explorer) -> None:
        super().__init__(explorer)
        self._result: Result | None = None
        self._shown_as: object = None

    def on_click(self, event: events.Click) -> None:  # type: ignore[override]
        event.prevent_default()
        row = event.style.meta.get("row", -1)
        if self._result and 0 <= row < len(self._result.regions):
            self.post_message(Act(partial(self.explorer.data_panel.open_region, self._result.regions[row].name)))

    def watch_virtual_size(self) -> None:
        """The footer offers PgDn only while there is more to see."""
        self.call_after_refresh(self.refresh_bindings)

    def on_resize(self) -> None:
        self.call_after_refresh(self.refresh_bindings)

    def show(self, result: Result | None, width: int) -> int:
        """Returns the rows that it would like."""
        before, self._result = self._result, result if result and result.regions else None
        self.display = self._result is not None
        if self._result is None:
            return 0
        look = self.explorer.look
        if self._result is not before or self._shown_as != (width, look):
            self._shown_as = width, look
            table = [[words(cell, look) for cell in row] for row in region_table(self._result)]
            self.show_cells(_fitted(table, width - 1))
        return len(self._result.regions) + 1
