"""The explorer's screen: the models' tabs, the open panel, the words below it, and the keys."""

from functools import partial
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import Screen
from textual.widgets import Static

from epiterm.tui.plot.look import Row
from epiterm.tui.plot.rows import cut_short, words
from epiterm.tui.screen.messages import Act
from epiterm.tui.screen.resizing import follow_size
from epiterm.tui.screen.widgets.control_row import ControlRow
from epiterm.tui.screen.widgets.editor import ModelEditor
from epiterm.tui.screen.widgets.panel import PanelView
from epiterm.tui.screen.widgets.status import StatusBar
from epiterm.tui.screen.widgets.tabs import ChoiceTabs
from epiterm.tui.screen.widgets.text import Line, Lines
from epiterm.tui.state.actions import asking, navigation, table
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.wording import foot

SMALLEST = (60, 18)
LOW_BELOW = 32  # on a screen of fewer rows, the numbers stand in the side column
_NUMBERED_FROM = 100  # columns, from which the models' tabs have room for their keys
_FOOT_ROWS = 3  # that are kept for the answer and the verdict


class ExplorerScreen(Screen[None]):
    AUTO_FOCUS = ""
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (100, "-medium"), (120, "-wide"), (160, "-widest")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-low"), (LOW_BELOW, "-tall")]  # noqa: RUF012
    # They come before the focused widget's own, but only while `check_action` says that they apply.
    BINDINGS: ClassVar[list[BindingType]] = [Binding(key, f"press({key!r})", key, priority=True) for key in table.KEYS]

    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self.explorer = explorer
        self._views: dict[int, PanelView] = {}  # by the panel's number; each is made when it is first opened
        self._models = ChoiceTabs(partial(navigation.open_panel, explorer), id="models")
        self._title, self._place = Line(id="title"), Line(id="place")
        self._panels = Vertical(id="panels")
        self._foot = Lines(partial(asking.show_details, explorer), id="foot")
        self._caption = Lines(id="caption")
        self._status = StatusBar(explorer)
        self._too_small = Static(id="too-small", markup=False)

    def compose(self) -> ComposeResult:
        with Horizontal(id="top"):
            yield Static("epiterm", id="name")
            yield self._models
            yield self._title
            yield self._place
        yield self._panels
        yield self._foot
        yield self._caption
        yield self._status
        yield self._too_small

    @property
    def has_plain_focus(self) -> bool:
        """Whether keys are commands, and not text for an entry line, a list or the editor."""
        return not self.explorer.is_writing and (self.focused is None or isinstance(self.focused, ControlRow))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action != "press":
            return not action.startswith("app.focus")
        takes_commands = self.has_plain_focus or isinstance(self.focused, ModelEditor)
        return takes_commands and table.action_of(self.explorer, str(parameters[0])) is not None

    def action_press(self, key: str) -> None:
        self.app.post_message(Act(partial(table.perform, self.explorer, key)))

    def on_resize(self, event: events.Resize) -> None:
        follow_size(self, event)

    async def _open_view(self) -> PanelView:
        explorer = self.explorer
        number = explorer.panels.index(explorer.panel)
        if number not in self._views:
            self._views[number] = PanelView(explorer, explorer.panel)
            await self._panels.mount(self._views[number])
        for index, view in self._views.items():
            view.display = index == number
        return self._views[number]

    async def _show_top(self, width: int) -> None:
        explorer, look = self.explorer, self.explorer.look
        titles = [panel.title for panel in explorer.panels]
        numbered = [f"{index + 1} {title}" for index, title in enumerate(titles)]
        labels = numbered if width >= _NUMBERED_FROM else titles
        await self._models.show(labels, explorer.panels.index(explorer.panel), width)
        if explorer.player:
            self._title.show(words(explorer.player.timeline.scenario.title, look))
            self._place.show(words(f"{explorer.panel.title}: {explorer.panel.tabs()[explorer.panel.view].label}", look))

    def _control_help(self, width: int, room: int) -> list[Row]:
        """A low screen has no box for it, so it takes the rows that the answer leaves."""
        explorer = self.explorer
        if room <= 0 or explorer.player or explorer.dialog or explorer.is_writing or not self.has_class("-low"):
            return []
        control = explorer.panel.selected
        rows = foot.indented(f"{control.caption.strip()}: {control.help}", width, explorer.look, explorer.look.faint)
        rows = cut_short(rows, width - 2, room)
        return [*([] for _ in range(room - len(rows))), *rows]

    def _show_foot(self, width: int, height: int) -> None:
        """While runs come in it never gives rows back, or the chart would jump with each change of wording."""
        explorer = self.explorer
        caption = foot.caption(explorer, width)[: height // 4]
        is_low = height < LOW_BELOW
        room = _FOOT_ROWS if is_low or width >= _NUMBERED_FROM else _FOOT_ROWS + 1
        rows = foot.foot(explorer, width, room, brief=is_low)[: height // 2]
        room = max(room, len(rows), min(self._foot.height, height // 2) if explorer.is_streaming else 0)
        self._foot.show([*rows, *self._control_help(width, room - len(rows))], room)
        self._caption.show(caption, len(caption))

    def show_chart(self) -> None:
        view = self._views.get(self.explorer.panels.index(self.explorer.panel))
        if view and view.display:
            view.charts.show(only_current=True)

    async def show(self) -> None:
        explorer, (width, height) = self.explorer, self.app.size
        is_too_small = width < SMALLEST[0] or height < SMALLEST[1]
        modes = {"-playing": bool(explorer.player), "-zoomed": explorer.zoomed, "-too-small": is_too_small}
        if any(self.has_class(name) != is_on for name, is_on in modes.items()):
            self.update_classes(modes)
        if is_too_small:
            wanted = f"{SMALLEST[0]}×{SMALLEST[1]}"
            self._too_small.update(f"The window is too small: {width}×{height}. Enlarge it to {wanted}, or press q.")
        explorer.panel.is_low = height < LOW_BELOW
        await self._show_top(width)
        view = await self._open_view()
        await view.show()
        self._show_foot(width, height)
        self._status.show(width)
