"""A row of tabs that follows the state."""

from collections.abc import Callable, Sequence
from functools import partial

from rich.cells import cell_len
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Tab, Tabs

from epiterm.tui.screen.messages import Act

_PADDING = 2


class _ClickedTabs(Tabs, can_focus=False):
    """Only a click asks for a change. `TabActivated` also echoes the state, and may do so after it has moved on."""

    def __init__(self, labels: Sequence[str], current: int, choose: Callable[[int], object]) -> None:
        self.members = [Tab(Content(label), id=f"tab-{index}") for index, label in enumerate(labels)]
        self._choose = choose
        super().__init__(*self.members, active=f"tab-{current}")

    def on_tab_clicked(self, event: Tab.Clicked) -> None:
        self.post_message(Act(partial(self._choose, self.members.index(event.tab))))


def _in_sight(labels: Sequence[str], current: int, room: int) -> range:
    """As many whole tabs as fit, with the current one and, if there is room, the next among them."""
    widths = [cell_len(label) + _PADDING for label in labels]
    last = min(current + 1, len(labels) - 1)
    first = next((start for start in range(current) if sum(widths[start : last + 1]) <= room), current)
    fitting = [end for end in range(first, len(labels) + 1) if sum(widths[first:end]) <= room]
    return range(first, max([*fitting, current + 1]))


class ChoiceTabs(Horizontal):
    def __init__(self, choose: Callable[[int], object], id: str | None = None) -> None:
        super().__init__(id=id)
        self._choose = choose
        self._labels: Sequence[str] = ()
        self._current = 0

    def compose(self) -> ComposeResult:
        if self._labels:
            yield _ClickedTabs(self._labels, self._current, self._choose)

    async def show(self, labels: Sequence[str], current: int, room: int) -> None:
        self._current = current
        if labels != self._labels:
            self._labels = labels
            await self.recompose()
        tabs, in_sight = self.query_one(_ClickedTabs), _in_sight(labels, current, room)
        for index, tab in enumerate(tabs.members):
            tab.display = index in in_sight
        tabs.active = f"tab-{current}"


def fits(labels: Sequence[str], room: int) -> bool:
    return len(_in_sight(labels, 0, room)) == len(labels)
