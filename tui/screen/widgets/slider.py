"""A slider, to click or drag."""

from dataclasses import dataclass

from textual import events
from textual.message import Message
from textual.widget import Widget

_LEFT_BUTTON = 1


class Slider(Widget):
    ALLOW_SELECT = False

    @dataclass
    class Moved(Message):
        position: float  # from 0 to 1

    def __init__(self) -> None:
        super().__init__()
        self._position = 0.0

    def show(self, position: float) -> None:
        if position != self._position:
            self._position = position
            self.refresh()

    def render(self) -> str:
        last = max(self.size.width - 1, 0)
        knob = round(self._position * last)
        return f"{'━' * knob}●{'─' * (last - knob)}"

    def _move_to(self, event: events.MouseEvent) -> None:
        event.stop()
        position = (event.screen_x - self.content_region.x) / max(self.size.width - 1, 1)
        self.post_message(self.Moved(min(max(position, 0.0), 1.0)))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if event.button == _LEFT_BUTTON:
            self.capture_mouse()
            self._move_to(event)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self.app.mouse_captured is self:
            if event.button:
                self._move_to(event)
            else:  # its release was lost
                self.release_mouse()

    def on_mouse_up(self) -> None:
        self.release_mouse()

    def on_hide(self) -> None:
        self.release_mouse()

    def on_unmount(self) -> None:
        self.release_mouse()
