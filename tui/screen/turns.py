"""Keys and clicks take turns.

Over a slow link they arrive in bursts. Textual hands each to whatever has the focus as it arrives, so those behind a
key that opens or closes a dialog would go astray. Here each waits until the one before it has had its whole effect.
"""

import asyncio

from textual import events
from textual.app import App
from textual.command import CommandPalette
from textual.widget import Widget

_EAGER_LOOKS, _MOST_LOOKS, _PAUSE = 30, 300, 0.005
Input = events.Key | events.Paste | events.MouseEvent


class Turns:
    def __init__(self, app: App[None]) -> None:
        self._app = app
        self._waiting: asyncio.Queue[Input] = asyncio.Queue()
        self._current: Input | None = None
        self.is_showing = False  # the app is bringing its widgets into line, which may move the focus

    @property
    def waiting(self) -> int:
        return self._waiting.qsize()

    def holds_back(self, event: events.Event) -> bool:
        """Whether this is input that must wait; it is then posted again in its turn."""
        if not isinstance(event, Input) or event.is_forwarded or event is self._current:
            return False
        self._waiting.put_nowait(event)
        return True

    async def run(self) -> None:
        while True:
            self._current = event = await self._waiting.get()
            if isinstance(event, events.Key) and not event.is_printable:
                await self._search_results()
            self._app.post_message(event)
            await self._app_has_caught_up()
            if event.is_forwarded or not isinstance(event, events.Key) or not self._is_quiet(whole=False):
                await self.quiet()
            self._current = None

    async def _search_results(self) -> None:
        """Enter must choose from what the whole of the typed text finds."""
        palette = self._app.screen
        while isinstance(palette, CommandPalette) and any(
            worker.node is palette and not worker.is_finished for worker in self._app.workers
        ):
            await asyncio.sleep(_PAUSE)

    async def _app_has_caught_up(self) -> None:
        reached = asyncio.Event()
        if self._app.call_later(reached.set):
            await reached.wait()

    def _is_quiet(self, whole: bool) -> bool:
        screen = self._app.screen
        widgets = screen.walk_children(Widget, with_self=True) if whole else [screen]
        is_busy = any(widget.message_queue_size or not widget.is_mounted for widget in widgets)
        return not (is_busy or self.is_showing or self._app.message_queue_size)

    async def quiet(self) -> None:
        """Until no widget has a message left. The wait is bounded, since results may stream in meanwhile."""
        for look in range(_MOST_LOOKS):
            if self._is_quiet(whole=True):
                return
            await asyncio.sleep(0 if look < _EAGER_LOOKS else _PAUSE)
            await self._app_has_caught_up()
