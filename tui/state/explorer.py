"""The state of the app, and which results belong on the screen. Imports no Textual."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

from epiterm.core.analyses.comparison import labelled
from epiterm.core.base.deadline import set_deadline
from epiterm.core.base.errors import EpitermError
from epiterm.core.base.progress import Progress
from epiterm.core.declare.charts import Animation, Chart
from epiterm.core.declare.result import Pin, Result
from epiterm.core.engine.compute.messages import Done, Failure
from epiterm.core.models import all_models
from epiterm.core.models.request import Request
from epiterm.presets.timeline import Timeline
from epiterm.tui.plot.drawing import Drawing, page_of, pages
from epiterm.tui.plot.look import Look
from epiterm.tui.state.data.panel import DataPanel
from epiterm.tui.state.dialogs import Dialog
from epiterm.tui.state.panels.model import ModelPanel, ModelState
from epiterm.tui.state.panels.own import OwnPanel
from epiterm.tui.state.panels.panel import Panel
from epiterm.tui.state.pins import Pinned

_REPLAY_SECONDS = 8
EVENT_CPU_SECONDS = 0.2  # after which the rest of the work on a file is left to the compute process
_DATA_PLACE = 5  # keys 6 and 7 are Data and Own, however many models are built in


class Host(Protocol):
    """What the explorer needs from the app round it."""

    def submit(self, ticket: int, task: object) -> None: ...

    def in_background(self, task: object, on_result: Callable[[Any], None]) -> None:
        """Run a task beside the current one, and pass its one item to `on_result`. A failure is shown to the user."""

    def copy_to_clipboard(self, text: str) -> None: ...

    def switch_theme(self) -> None: ...

    def search(self) -> None:
        """Open the command palette."""

    def edit_file(self, path: str) -> None:
        """Give the terminal to the user's own editor, until that ends."""

    def leave(self, code: int = 0) -> None: ...


class Playback(Protocol):
    """A scenario that is playing, and drives the explorer meanwhile."""

    timeline: Timeline

    @property
    def moving(self) -> bool: ...

    def tick(self, seconds: float) -> None: ...

    def go(self, steps: int) -> None: ...

    def pause(self) -> None: ...

    def hand_over(self) -> None: ...


class Explorer:
    def __init__(self, host: Host, look: Look, request: Request) -> None:
        self.host, self.look = host, look
        self._built_in = {model.name: ModelPanel(Request.create(model, seed=request.seed)) for model in all_models()}
        self.data_panel, self.own_panel = DataPanel(), OwnPanel(request.seed)
        self.panels: list[Panel[Any]] = [*self._built_in.values()]
        self.panels[_DATA_PLACE:_DATA_PLACE] = [self.data_panel, self.own_panel]
        self.panel = self.panels[0]
        self.model_panel(request).state = ModelState(request).until_settled()
        self.dialog: Dialog | None = None
        self.player: Playback | None = None
        self.drawing: Drawing | None = None  # what is on the screen, for the cursor and the mouse
        self.chart_width = 80
        self.message, self.failure = "", ""  # a remark that lasts until the next key; why there is no result
        self.refused = False  # the message is about input that was refused
        self.ticket = 0
        self.task: object = None
        self.progress: Progress | None = None
        self.busy = self.fresh = False  # work is going on; the result on the screen comes from the current task
        self.replaying = self.zoomed = False
        self._pin_in_work: Pinned | None = None
        self.lesson_path = ""  # the file of the last scenario with steps that was opened

    def model_panel(self, request: Request) -> ModelPanel:
        """Switch to the panel of a request's model."""
        panel = self.own_panel if request.source else self._built_in[request.model_name]
        self.panel = panel
        return panel

    @set_deadline(EVENT_CPU_SECONDS)
    def attempt(self, change: Callable[[], object]) -> None:
        """Make a change, or say in place why it is refused; then start whatever work it calls for."""
        self.message, self.refused = "", False
        try:
            change()
        except EpitermError as error:
            self.refuse(str(error))
        if self.dialog and self.dialog.closed:
            self.dialog = None
        self.sync()

    @set_deadline(EVENT_CPU_SECONDS)
    def look_at_files(self) -> bool:
        """Returns whether there is anything new to show."""
        changed = self.player is None and self.own_panel.look_at_files()
        if changed and self.panel is self.own_panel:
            self.message = ""
            self.sync()
        return changed

    @property
    def is_writing(self) -> bool:
        """Whether keys go to the model file's editor."""
        return self.panel is self.own_panel and self.own_panel.is_writing and not self.player

    def refuse(self, message: str) -> None:
        self.message, self.refused = message, True

    def sync(self, again: bool = False) -> None:
        """Start the panel's task, unless it is under way or its result is known."""
        task, shown = self.panel.task(), self.panel.shown
        if task == self.task and not again:
            return
        known = task == shown.finished and shown.result is not None and not again
        self.task, self.fresh, self.failure = task, known, ""
        self._submit(None if known else task)
        self.finish_pins()

    def finish_pins(self) -> None:
        """Once the panel's own work is done, compute the next pin that lacks its final result."""
        if self.busy:
            return
        pins = self.panel.shown.pins.of_view(self.panel.view)
        if unfinished := next((pin for pin in pins if not pin.final), None):
            self._submit(unfinished.task)
            self._pin_in_work = unfinished

    def _submit(self, task: object) -> None:
        self.ticket += 1
        self.busy, self.progress, self._pin_in_work = task is not None, None, None
        self.host.submit(self.ticket, task)

    @property
    def is_refining(self) -> bool:
        """Whether the result is whole, and more runs are being added only to settle its verdict."""
        return self.busy and not self._pin_in_work and bool(self.progress and self.progress.is_extra)

    @property
    def is_streaming(self) -> bool:
        """Whether the picture is still filling in, or gliding, so that what stands round it should hold still."""
        return (self.busy and not self.is_refining) or bool(self.player and self.player.timeline.step.glide)

    def stop(self) -> None:
        was_refining = self.is_refining
        if self.panel is self.own_panel:
            self.own_panel.cancel_loading()
        self._submit(None)
        if was_refining:
            self._finish()

    @property
    def unfinished(self) -> bool:
        """Whether the result, or a pin that goes with it, is not yet final."""
        shown = self.panel.shown
        is_whole = shown.finished == self.task or self.is_refining
        return not (is_whole and all(pin.final for pin in shown.pins.of_view(self.panel.view)))

    @set_deadline(EVENT_CPU_SECONDS)
    def receive(self, ticket: int, item: object) -> None:
        if ticket != self.ticket:
            return
        if isinstance(item, Progress):
            self._follow(item)
        elif self._pin_in_work:
            self._receive_for_pin(self._pin_in_work, item)
        elif isinstance(item, Result):
            self._show_result(item)
        elif isinstance(item, Done):
            self._finish()
        elif isinstance(item, Failure):
            self.panel.doubt(item.question)
            self._fail(item.message)
        else:
            self.panel.receive(item)
        self.sync()  # the panel may have changed its task on what it has learnt

    def _follow(self, progress: Progress) -> None:
        """A pin needs no settled verdict, and one that is waiting matters more than this result's."""
        self.progress, shown = progress, self.panel.shown
        if progress.is_extra and self._pin_in_work:
            self._receive_for_pin(self._pin_in_work, Done())
        elif progress.is_extra and shown.result:
            shown.pins.learn(self.task, shown.result, final=True)
            if self.unfinished:
                self.stop()

    def _receive_for_pin(self, pin: Pinned, item: object) -> None:
        if isinstance(item, Result):
            pin.result = item
        elif isinstance(item, Done | Failure):
            pin.final = True
            self._submit(None)
            if isinstance(item, Failure):
                self.panel.shown.pins.remove(pin)
                self.refuse(f"A pin was let go: {item.message}")
            self.finish_pins()

    def _show_result(self, result: Result) -> None:
        shown = self.panel.shown
        was_animation = self.fresh and self._shows_animation()
        if shown.result and shown.result.view != result.view and not self.player:
            shown.page = None
            self.show(log=False, hidden=frozenset(), band=0)
        shown.result, shown.task, shown.finished, self.fresh = result, self.task, None, True
        shown.view = self.panel.view
        shown.pins.learn(self.task, result, final=self.is_refining)
        if self._shows_animation() and not was_animation and not self.player:
            self.replay()

    def _finish(self) -> None:
        shown = self.panel.shown
        self.busy, shown.finished = False, self.task
        if shown.result and self.fresh:
            shown.pins.learn(self.task, shown.result, final=True)
        self.finish_pins()

    def _fail(self, message: str) -> None:
        """The last good chart stays, unless it is another view's."""
        self.busy, self.failure = False, self.panel.failed(message)
        if self.panel.shown.view != self.panel.view:
            self.panel.shown.result = None

    def _shows_animation(self) -> bool:
        return any(isinstance(chart, Animation) for chart in self.page())

    def pins(self) -> list[Pin]:
        """Those to set beside the result on the screen, each labelled with what differs from it."""
        shown, view = self.panel.shown, self.panel.shown.view
        if shown.result is None:
            return []
        pinned = [(pin.task, pin.result) for pin in shown.pins.of_view(view) if pin.result]
        return list(labelled(pinned, shown.task, shown.result))

    def pages(self) -> list[list[Chart]]:
        result = self.panel.shown.result
        return pages(result.charts, self.chart_width) if result else []

    def page_index(self) -> int:
        result, chosen = self.panel.shown.result, self.panel.shown.page
        if result is None or not result.charts:
            return 0
        if chosen is None:
            return page_of(result.charts, self.chart_width, result.opens)
        return min(chosen, len(self.pages()) - 1)

    def page_order(self) -> list[int]:
        """The pages' indices, from the one that the view opens on."""
        result, count = self.panel.shown.result, len(self.pages())
        opening = page_of(result.charts, self.chart_width, result.opens) if result else 0
        return [(opening + step) % count for step in range(count)]

    def page(self) -> list[Chart]:
        return (self.pages() or [[]])[self.page_index()]

    def show(self, **changes: Any) -> None:
        self.panel.shown.showing = replace(self.panel.shown.showing, **changes)

    def replay(self) -> None:
        self.replaying = True
        self.show(reveal=0.0)

    @property
    def moving(self) -> bool:
        """Whether time must pass. Otherwise no timer runs, and an idle app does nothing at all."""
        return self.player.moving if self.player else self.replaying

    @set_deadline(EVENT_CPU_SECONDS)
    def tick(self, seconds: float) -> None:
        if self.player:
            self.player.tick(seconds)
        elif self.replaying:
            self.show(reveal=min(self.panel.shown.showing.reveal + seconds / _REPLAY_SECONDS, 1.0))
            self.replaying = self.panel.shown.showing.reveal < 1
