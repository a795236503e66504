"""The Textual app: it holds the explorer's state, makes the changes that are asked for, and has them shown."""

import asyncio
import os
import shlex
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from textual import events
from textual.app import App, SuspendNotSupported
from textual.binding import Binding, BindingType
from textual.driver import Driver
from textual.filter import LineFilter
from textual.notifications import SeverityLevel
from textual.theme import Theme
from textual.timer import Timer
from textual.widgets import TextArea

from epiterm.core.base.errors import EpitermError, InputError
from epiterm.core.base.text import plain, quoted
from epiterm.core.engine.compute.client import ComputeProcess
from epiterm.core.engine.compute.messages import Failure
from epiterm.core.models.request import Request
from epiterm.presets.scenario import Scenario
from epiterm.tui.plot.look import Look
from epiterm.tui.screen.computing import Computing
from epiterm.tui.screen.dialogs.modal import DialogScreen
from epiterm.tui.screen.dialogs.opening import screen_for
from epiterm.tui.screen.dialogs.palette import Palette
from epiterm.tui.screen.driver import guarded
from epiterm.tui.screen.main import ExplorerScreen
from epiterm.tui.screen.messages import Act, Reply
from epiterm.tui.screen.styled import Harmless
from epiterm.tui.screen.themes import THEMES, Reversing, theme_for
from epiterm.tui.screen.turns import Turns
from epiterm.tui.state.actions import asking, editing
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.player import open_scenario

_WATCH_SECONDS = 0.1
_THEORY_SECONDS = 0.04  # that a change waits for its first curve, which would else be held up by the drawing
_AFTER_THE_CHART_SECONDS = 0.02
_REMARK_SECONDS, _REFUSAL_SECONDS = 8, 60  # unless a key comes first


class ExplorerApp(App[None]):
    TITLE = "epiterm"
    CSS_PATH = "explorer.tcss"
    ENABLE_COMMAND_PALETTE = False  # its key is in our table of actions, which opens the same palette
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "interrupt", show=False, priority=True)]

    def __init__(self, start: Request | Scenario, compute: ComputeProcess, look: Look, fps: float = 10) -> None:
        super().__init__(ansi_color=True if look.colours < 256 else None)
        self.animation_level = "none"  # which would be sent over the link, frame by frame
        self.computing, self.turns = Computing(self, compute), Turns(self)
        self.explorer = Explorer(self, look, start if isinstance(start, Request) else start.start.request)
        if isinstance(start, Scenario):
            open_scenario(self.explorer, start)
        self.explorer.sync()  # the first theory is worked out while the screen is made
        self.main = ExplorerScreen(self.explorer)
        self._harmless, self._reversing = Harmless(look.ascii), [] if look.colours else [Reversing()]
        self._frame_seconds = 1 / fps
        self._next_frame: asyncio.TimerHandle | None = None
        self._watching: Timer | None = None
        self._shown_at = self._ticked_at = 0.0
        self._told = ""
        self._is_leaving = False
        self._choose_themes(look)

    def _choose_themes(self, look: Look) -> None:
        for theme in THEMES:
            self.register_theme(theme)
        self.theme = theme_for(look)
        for theme in list(self.available_themes.values()):
            if theme.ansi != (look.colours < 256):
                self.unregister_theme(theme.name)

    def get_default_screen(self) -> ExplorerScreen:
        return self.main

    def get_driver_class(self) -> type[Driver]:
        return guarded(super().get_driver_class())

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*self._reversing, *super().get_line_filters(), self._harmless]

    def on_mount(self) -> None:
        if not self.is_headless:
            loop = asyncio.get_running_loop()
            for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT):
                if signal.getsignal(number) != signal.SIG_IGN:  # as nohup leaves SIGHUP
                    loop.add_signal_handler(number, self.leave, 128 + number)
        self._watching = self.set_interval(_WATCH_SECONDS, self._look_at_files, pause=True)
        self.theme_changed_signal.subscribe(self, self._follow_theme)
        self.run_worker(self.turns.run())
        self.computing.listen(self.explorer)

    def on_unmount(self) -> None:
        self.computing.close()
        self.explorer.own_panel.close_draft()

    # What the explorer asks of its host

    def submit(self, ticket: int, task: object) -> None:
        self.computing.process.submit(ticket, task)

    def in_background(self, task: object, on_result: Callable[[Any], None]) -> None:
        def handle_outcome(outcome: object) -> None:
            was_leaving, self._is_leaving = self._is_leaving, False  # stay if it fails, so that the failure is seen
            if isinstance(outcome, Failure):
                raise EpitermError(outcome.message)
            on_result(outcome)
            self._is_leaving = was_leaving
            if was_leaving and not self.computing.side_work:
                self.exit()

        self.computing.beside(task, handle_outcome)

    def copy_to_clipboard(self, text: str) -> None:
        """A selection may hold the lone surrogates of a file name that is not UTF-8, which Textual cannot encode."""
        super().copy_to_clipboard(text.encode(errors="replace").decode())

    def switch_theme(self) -> None:
        self.theme = theme_for(replace(self.explorer.look, dark=not self.explorer.look.dark))
        self._follow_theme(self.current_theme)

    def _follow_theme(self, theme: Theme) -> None:
        self.explorer.look = replace(self.explorer.look, dark=theme.dark)
        self.show_soon()

    def search(self) -> None:
        self.push_screen(Palette())

    def edit_file(self, path: str) -> None:
        editor = os.environ.get("VISUAL") or os.environ.get("EDITOR") or "vi"
        failure = ""
        try:
            with self.suspend():
                try:
                    subprocess.run([*shlex.split(editor), os.path.abspath(os.path.expanduser(path))], check=False)
                except (OSError, ValueError) as error:  # caught here, or the screen would not come back
                    failure = f"cannot run {quoted(editor)}: {getattr(error, 'strerror', error)}. Set EDITOR."
        except SuspendNotSupported:
            failure = "Your own editor needs a terminal. E edits the file here."
        if failure:
            raise InputError(failure)

    def leave(self, code: int = 0) -> None:
        if self.computing.side_work and not code and not self._is_leaving:
            self._is_leaving, self.explorer.message = True, "Finishing the export first; q again quits at once."
        else:
            self.exit(return_code=code)

    # Input

    async def on_event(self, event: events.Event) -> None:
        if not self.turns.holds_back(event):
            await super().on_event(event)

    async def act(self, change: Callable[[], object]) -> None:
        explorer, ticket = self.explorer, self.explorer.ticket
        explorer.attempt(change)
        if explorer.message == self._told:  # said again, perhaps after it has timed out
            self._told = ""
        moves_no_focus = explorer.dialog is None and self.screen is self.main and self.main.has_plain_focus
        if moves_no_focus and self.turns.waiting:
            self.show_soon()
        elif moves_no_focus and explorer.busy and explorer.ticket != ticket:
            self.show_soon(_THEORY_SECONDS)
        else:
            await self.show()

    async def on_act(self, message: Act) -> None:
        await self.act(message.change)

    def action_interrupt(self) -> None:
        """Ctrl-C copies what is selected, and with nothing selected it quits."""
        in_editor = self.focused.selected_text if isinstance(self.focused, TextArea) else ""
        if selected := in_editor or self.screen.get_selected_text():
            self.copy_to_clipboard(selected)
            self.screen.clear_selection()
        else:
            self.leave(130)

    async def action_quit(self) -> None:
        await self.act(lambda: editing.leave(self.explorer))

    # Results, and time

    async def on_reply(self, reply: Reply) -> None:
        explorer = self.explorer
        was_waiting = not explorer.fresh
        explorer.receive(reply.ticket, reply.item)
        asking.ask_if_needed(explorer)
        if was_waiting and explorer.fresh and not explorer.player:
            self.main.show_chart()  # alone, so that it is sent at once
            self.show_soon(_AFTER_THE_CHART_SECONDS)
        self.show_soon()

    def on_compute_ended(self) -> None:
        if self.is_running:
            self.computing.recover(self.explorer)
            self.show_soon()

    def _look_at_files(self) -> None:
        if self.explorer.look_at_files():
            self.show_soon()

    async def on_stale(self) -> None:
        if self.message_queue_size:
            self.show_soon()
        else:
            await self.show()

    def show_soon(self, seconds: float | None = None) -> None:
        """After so long, or else at the next frame, of which there are at most `fps` a second."""
        if seconds is not None and self._next_frame:
            self._next_frame.cancel()
        elif self._next_frame:
            return
        wait = self._shown_at + self._frame_seconds - time.monotonic() if seconds is None else seconds
        # Not Textual's timer, which drops a very short wait on a busy machine.
        self._next_frame = asyncio.get_running_loop().call_later(wait, self.call_later, self._frame)

    async def _frame(self) -> None:
        self._next_frame, now = None, time.monotonic()
        self.explorer.tick(min(now - self._ticked_at, self._frame_seconds + 0.2))
        self._ticked_at = now
        await self.show()

    async def show(self) -> None:
        """Bring every widget into line with the state."""
        if not (self.is_running and self.main.is_mounted and self.main.is_attached and self._watching):
            return
        self._shown_at = time.monotonic()
        self.turns.is_showing = True
        with self.batch_update():  # so that nothing half made is sent
            await self._show_dialog()
            await self.main.show()
        self.turns.is_showing = False
        for screen in self.screen_stack:
            screen.check_idle()
        self._tell()
        if self.explorer.moving:
            self.show_soon()
        if self.explorer.own_panel.watched or self.explorer.own_panel.draft:
            self._watching.resume()
        else:
            self._watching.pause()

    async def _show_dialog(self) -> None:
        dialog, top = self.explorer.dialog, self.screen
        if isinstance(top, DialogScreen):
            if top.dialog is dialog:
                top.show()
                return
            await self.pop_screen()
        if dialog and (screen := screen_for(dialog, self.explorer)):
            await self.push_screen(screen)

    def _tell(self) -> None:
        """One message at a time, which lasts until the next key."""
        message, refused = self.explorer.message, self.explorer.refused
        if message != self._told:
            self._told = message
            self.clear_notifications()
            if message:
                seconds = _REFUSAL_SECONDS if refused else _REMARK_SECONDS
                severity: SeverityLevel = "warning" if refused else "information"
                self.notify(plain(message), severity=severity, timeout=seconds, markup=False)
