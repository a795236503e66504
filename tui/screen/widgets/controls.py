"""The column of controls, in groups that fold."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from textual import events, on
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Collapsible

from epiterm.tui.plot.rows import words
from epiterm.tui.screen.messages import Act, Stale
from epiterm.tui.screen.widgets.control_row import ControlRow, shape_of
from epiterm.tui.state.dialogs import Dropdown, Prompt
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.panels.controls import Control
from epiterm.tui.state.panels.panel import Panel


async def _arrange(parent: Widget, wanted: Sequence[Widget]) -> None:
    """Give a widget just these children, keeping those that it has."""
    if list(parent.children) != list(wanted):
        await parent.remove_children([child for child in parent.children if child not in wanted])
        await parent.mount_all([child for child in wanted if child not in parent.children])
        parent.sort_children(key=list(wanted).index)


class ControlGroup(Collapsible):
    def __init__(self, explorer: Explorer, panel: Panel[Any], title: str) -> None:
        super().__init__(title="", collapsed=panel.is_folded(title), collapsed_symbol="+", expanded_symbol="▾")
        self.explorer, self.panel, self._group = explorer, panel, title
        self.rows: dict[tuple[object, ...], ControlRow] = {}

    def on_mount(self) -> None:
        heading = self.query_one("CollapsibleTitle")
        heading.can_focus = False  # the arrows reach a folded group through the state
        self.title = Content(words(self._group, self.explorer.look)).markup

    @on(Collapsible.Toggled)
    def _toggled(self, event: Collapsible.Toggled) -> None:
        event.stop()
        if self.collapsed != self.panel.is_folded(self._group):
            self.post_message(Act(partial(self.panel.fold, self._group, self.collapsed)))

    async def show(self, controls: Sequence[Control], selected: Control, width: int) -> None:
        """The rows of a folded group are made when it opens."""
        is_folded = self.panel.is_folded(self._group)
        with self.prevent(Collapsible.Expanded, Collapsible.Collapsed):
            self.collapsed = is_folded
        self.set_class(is_folded and selected.group == self._group, "-selected")
        if is_folded:
            return
        keyed = {(control.name, *shape_of(control)): control for control in controls}
        self.rows = {key: self.rows.get(key) or ControlRow(self.explorer, control) for key, control in keyed.items()}
        for key, control in keyed.items():
            self.rows[key].show(control, control.name == selected.name, width)
        await _arrange(self.query_one(Collapsible.Contents), list(self.rows.values()))


class Controls(VerticalScroll, can_focus=False):
    def __init__(self, explorer: Explorer, panel: Panel[Any]) -> None:
        super().__init__()
        self.explorer, self.panel = explorer, panel
        self._groups: dict[str, ControlGroup] = {}
        self._in_sight: object = None

    def on_resize(self, event: events.Resize) -> None:
        self._in_sight = None
        self.post_message(Stale())

    def _rows(self) -> list[ControlRow]:
        return [row for group in self._groups.values() if not group.collapsed for row in group.rows.values()]

    @property
    def rows_wanted(self) -> int:
        return len(self._groups) + len(self._rows())

    async def show(self, takes_focus: bool) -> None:
        groups, selected = self.panel.groups(), self.panel.selected
        self._groups = {
            title: self._groups.get(title) or ControlGroup(self.explorer, self.panel, title) for title in groups
        }
        await _arrange(self, list(self._groups.values()))
        for title, rows in groups.items():
            await self._groups[title].show([row.control for row in rows], selected, max(self.size.width - 1, 20))
        chosen = next((row for row in self._rows() if row.control.name == selected.name), None)
        await self._show_question(chosen)
        if takes_focus and not (chosen and chosen.is_open):
            self.screen.set_focus(chosen, scroll_visible=False)
        self._keep_in_sight(chosen or self._groups[selected.group], bool(chosen and chosen.is_open))

    async def _show_question(self, chosen: ControlRow | None) -> None:
        dialog = self.explorer.dialog
        prompt = dialog if isinstance(dialog, Prompt) and dialog.control else None
        for row in self._rows():
            await row.tidy()
            await row.ask(prompt if row is chosen else None)
        if isinstance(dialog, Dropdown):
            self.explorer.dialog = None  # from here the list looks after itself
            if chosen:
                await chosen.drop_down()

    def _keep_in_sight(self, widget: Widget, is_open: bool) -> None:
        """Only when the selection moves, so that the column can be scrolled away from it."""
        if (widget, is_open) != self._in_sight:
            self._in_sight = widget, is_open
            is_first = widget in self._rows()[:1]
            self.call_after_refresh(self.scroll_home if is_first else widget.scroll_visible, animate=False)
