"""Dialogs that take no text: a page to read, and a question with a few answers."""

from functools import partial
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import HorizontalGroup, VerticalScroll
from textual.content import Content
from textual.widgets import Button, Static

from epiterm.tui.plot.rows import words
from epiterm.tui.screen.dialogs.modal import DialogScreen
from epiterm.tui.screen.messages import Act
from epiterm.tui.screen.widgets.guide import Prose
from epiterm.tui.screen.widgets.text import Lines
from epiterm.tui.state.dialogs import Answer, Confirmation, Page
from epiterm.tui.state.explorer import Explorer

_FRAME = 5  # columns of the border, the padding and the scroll bar
_OUTSIDE = 6  # rows of the border, and of the margin that leaves the answer in sight
_WIDEST = 120


class _Scroll(VerticalScroll):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "page_down", show=False),
        Binding("ctrl+n", "scroll_down", show=False),
        Binding("ctrl+p", "scroll_up", show=False),
    ]


class PageScreen(DialogScreen[Page]):
    AUTO_FOCUS = "_Scroll"
    KEYS = "↑↓ scroll  Esc close"
    _SCROLLING = ("up", "down", "pageup", "pagedown", "home", "end", "space", "ctrl+n", "ctrl+p")

    def __init__(self, dialog: Page, explorer: Explorer) -> None:
        super().__init__(dialog, explorer, dialog.title)
        self._scroll, self._rows = _Scroll(), Lines()

    def contents(self) -> ComposeResult:
        with self._scroll:
            if self.dialog.prose:
                yield Prose(self.dialog.prose)
            yield self._rows

    def on_mount(self) -> None:
        self.show()

    def show(self) -> None:
        rows = self.dialog.rows(max(min(self.app.size.width, _WIDEST) - _FRAME, 20), self.explorer.look)
        self._rows.show(rows, len(rows))
        self._scroll.styles.max_height = max(self.app.size.height - _OUTSIDE, 1)

    def on_key(self, event: events.Key) -> None:
        if event.key not in self._SCROLLING:
            event.stop()
            self.action_close()


class ConfirmationScreen(DialogScreen[Confirmation]):
    """Nothing has the focus, so a stray Enter answers nothing."""

    AUTO_FOCUS = ""
    KEYS = "Esc go back"

    def __init__(self, dialog: Confirmation, explorer: Explorer) -> None:
        super().__init__(dialog, explorer, "Are you sure?")

    def contents(self) -> ComposeResult:
        yield Static(words(self.dialog.question, self.explorer.look), markup=False, classes="-warning")
        with HorizontalGroup():
            for answer in self.dialog.answers:
                label = words(f"{answer.key}: {answer.label}", self.explorer.look)
                yield Button(Content(label), name=answer.key, compact=True)

    def _answer(self, key: str | None) -> Answer | None:
        return next((answer for answer in self.dialog.answers if answer.key == key), None)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if answer := self._answer(event.button.name):
            self.post_message(Act(partial(self.dialog.choose, answer)))

    def on_key(self, event: events.Key) -> None:
        if answer := self._answer(event.key.lower()):
            self.post_message(Act(partial(self.dialog.choose, answer)))
