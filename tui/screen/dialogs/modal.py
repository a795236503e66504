"""What every dialog's screen has: a titled box, and Esc or a click outside to close it."""

from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen

from epiterm.tui.plot.rows import words
from epiterm.tui.screen.messages import Act
from epiterm.tui.screen.resizing import follow_size
from epiterm.tui.state.dialogs import Dialog
from epiterm.tui.state.explorer import Explorer


class DialogScreen[Asking: Dialog](ModalScreen[None]):
    """The app opens and closes it as the explorer's dialog comes and goes."""

    KEYS: ClassVar[str] = "Esc close"  # for the foot of the box
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "close", show=False)]

    def __init__(self, dialog: Asking, explorer: Explorer, title: str) -> None:
        super().__init__()
        self.dialog, self.explorer, self._title = dialog, explorer, title

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as box:
            box.border_title = Text(words(self._title, self.explorer.look))
            box.border_subtitle = Text(words(self.KEYS, self.explorer.look))
            yield from self.contents()

    def contents(self) -> ComposeResult:
        raise NotImplementedError

    def show(self) -> None:
        """Follow the dialog's state."""

    def on_resize(self, event: events.Resize) -> None:
        follow_size(self, event)

    def action_close(self) -> None:
        self.post_message(Act(self.dialog.close))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if not self.query_one(".dialog").region.contains_point(event.screen_offset):
            self.action_close()
