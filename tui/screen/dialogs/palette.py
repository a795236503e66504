"""Textual's command palette, over every action, view, chart, parameter, preset and theme."""

from collections.abc import Iterator
from functools import partial

from rich.text import Text
from textual import events
from textual.command import CommandList, CommandPalette, Hit, Hits, Provider

from epiterm.tui.plot.rows import words
from epiterm.tui.screen.main import ExplorerScreen
from epiterm.tui.screen.messages import Act
from epiterm.tui.screen.resizing import follow_size
from epiterm.tui.state.actions.search import Entry, entries
from epiterm.tui.state.dialogs import best_matches

_MOST_HITS = 40
_NAME_COLUMN = 30


class Everything(Provider):
    async def startup(self) -> None:
        assert isinstance(self.screen, ExplorerScreen)
        self._explorer = self.screen.explorer
        self._entries = [*entries(self._explorer), *self._themes()]

    def _themes(self) -> Iterator[Entry]:
        for name in self.app.available_themes:
            yield Entry(f"Theme: {name}", "colours of the screen", run=partial(setattr, self.app, "theme", name))

    async def search(self, query: str) -> Hits:
        """Every word must be there. A fuzzy match would find something in any of these sentences."""
        look = self._explorer.look
        for rank, entry in enumerate(best_matches(self._entries, query)[:_MOST_HITS]):
            name, detail = words(entry.value, look), words(entry.detail, look)
            line = Text.assemble((name.ljust(_NAME_COLUMN), "bold"), f"  {detail}")
            yield Hit(1 / (rank + 1), line, partial(self.app.post_message, Act(entry.run)), name)

    async def discover(self) -> Hits:
        async for hit in self.search(""):
            yield hit


class Palette(CommandPalette):
    def __init__(self) -> None:
        super().__init__([Everything], placeholder="Search actions, views, parameters, presets and themes")

    def on_resize(self, event: events.Resize) -> None:
        follow_size(self, event)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Textual raises KeyError on paging in a list that has not been laid out yet."""
        is_paging = action == "command_list" and parameters[0] in ("page_down", "page_up")
        return not is_paging or bool(self.query_one(CommandList).scrollable_content_region)
