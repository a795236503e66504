"""The real app and its widgets under Textual's pilot.

Its work is done in this process, and only when a test says `settle`, unless a real compute process is asked for.
"""

import asyncio
import queue
import time
from contextlib import asynccontextmanager, closing
from functools import partial

from textual import events
from textual.strip import Strip

from epiterm.core.base.errors import EpitermError
from epiterm.core.engine.compute.client import ComputeProcess
from epiterm.core.engine.compute.messages import Done, Failure
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from epiterm.tui.plot.look import Look
from epiterm.tui.screen.app import ExplorerApp
from epiterm.tui.screen.messages import Act, Reply
from epiterm.tui.screen.widgets.control_row import ControlRow

_CHARACTERS = {"space": " ", "enter": "\r", "tab": "\t"}


class Deferred:
    """Stands in for a compute process, and holds the latest task."""

    def __init__(self):
        self.waiting, self._ended = None, queue.Queue()

    def submit(self, ticket, task):
        self.waiting = task and (ticket, task)

    def replies(self):
        return iter(self._ended.get, None)

    def close(self):
        self._ended.put(None)

    def work(self):
        (ticket, task), self.waiting = self.waiting, None
        items = []
        try:
            for item in task.stream(Session(report=items.append)):
                items.append(item)
            items.append(Done())
        except EpitermError as error:
            items.append(Failure.of(error))
        return [Reply(ticket, item) for item in items]


def _at_once(task, on_result):
    on_result(Session().finish(task))


def key_event(key):
    character = key if len(key) == 1 else _CHARACTERS.get(key)
    name = key if key.isalnum() or len(key) > 1 else _NAMES.get(key, key)
    return events.Key(name, character)


_NAMES = {" ": "space", "?": "question_mark", "[": "left_square_bracket", "]": "right_square_bracket"}
_NAMES |= {"+": "plus", "-": "minus", "=": "equals_sign"}


class User:
    def __init__(self, pilot):
        self.pilot, self.app, self.explorer = pilot, pilot.app, pilot.app.explorer

    # Reading

    @property
    def strips(self):
        """What Textual would send for the whole screen, with whatever shows through a dialog."""
        update = self.app.screen._compositor.render_update(True, screen_stack=self.app._background_screens)
        return [list(line) for line in update.strips]

    @property
    def lines(self):
        return ["".join(strip.text for strip in line).rstrip() for line in self.strips]

    @property
    def text(self):
        return "\n".join(self.lines)

    @property
    def prose(self):
        """The screen with its lines joined, to look for what may be wrapped."""
        return " ".join(self.text.replace("│", " ").split())

    @property
    def result(self):
        return self.explorer.panel.shown.result

    @property
    def values(self):
        return self.explorer.panel.request.values

    def find(self, text):
        """The column and row where it first stands."""
        places = [(line.index(text), row) for row, line in enumerate(self.lines) if text in line]
        assert places, f"{text!r} is not on this screen:\n{self.text}"
        return places[0]

    def widget(self, selector):
        """The first that is in sight."""
        return next(each for each in self.app.screen.query(selector) if each.region.area)

    def inside(self, selector):
        """The lines of a widget."""
        region = self.widget(selector).region
        lines = self.strips[region.y : region.bottom]
        return [Strip.join(line).crop(region.x, region.right).text.rstrip() for line in lines]

    def row(self, name):
        return next(row for row in self.app.main.query(ControlRow) if row.control.name == name and row.region.area)

    # Waiting

    async def _unless_it_ends(self, waiting):
        """A crash must fail the test, and not hang it."""
        task = asyncio.ensure_future(waiting)
        while not (await asyncio.wait([task], timeout=0.5))[0]:
            assert self.app.is_running, "the app has ended"

    async def had_turns(self):
        await self._unless_it_ends(self.app.turns.quiet())
        while self.app.turns.waiting or self.app.turns._current:
            assert self.app.is_running
            await asyncio.sleep(0.002)

    async def shown(self):
        """Until all input has had its turn, and the screen has caught up with the state."""
        await self.had_turns()
        app = self.app
        for _ in range(2 if self.explorer.moving else 10):
            if app._next_frame and not self.explorer.moving:  # it is shown now, in place of then
                app._next_frame.cancel()
                app._next_frame = None
            shown, done = [], asyncio.Event()
            app.call_later(app.show)
            app.call_later(lambda shown=shown: shown.append(app._shown_at))
            app.call_later(app.call_after_refresh, done.set)
            await self._unless_it_ends(done.wait())
            await self._unless_it_ends(app.turns.quiet())
            screens = app.screen_stack
            is_due = any(each._layout_required or each._callbacks or each._dirty_widgets for each in screens[-1:])
            if not (is_due or app._next_frame or shown != [app._shown_at]):
                break
        return self

    async def until(self, wanted, timeout=120):
        """Until the screen has this text, or a function says yes."""
        end = time.monotonic() + timeout
        while not (wanted() if callable(wanted) else wanted in self.text):
            assert time.monotonic() < end, f"waited in vain for {wanted!r} on this screen:\n{self.text}"
            await asyncio.sleep(0.02)

    async def settle(self):
        """Until the work is done and shown."""
        compute = self.app.computing.process
        if isinstance(compute, Deferred):
            while compute.waiting:
                for reply in compute.work():
                    self.app.post_message(reply)
                await self.had_turns()
        else:
            await self.until(lambda: not self.explorer.busy)
        return await self.shown()

    # Doing

    async def send(self, *inputs):
        """All at once, as input comes over a slow link."""
        for event in inputs:
            self.app.post_message(event)
        return await self.shown()

    async def press(self, *keys):
        return await self.send(*map(key_event, keys))

    async def select(self, name):
        self.explorer.panel.select(name)
        return await self.shown()

    async def enter(self, name, text):
        """Type a value, and wait for its result."""
        self.explorer.panel.select(name)
        await self.press("enter", *text, "enter")
        return await self.settle()

    async def set_to(self, name, text):
        """Like `enter`, for a test that is not about typing: no entry line opens."""
        self.explorer.panel.select(name)
        self.app.post_message(Act(partial(self.explorer.panel.row.enter, text)))
        await self.had_turns()
        return await self.settle()

    @staticmethod
    def mouse(kind, column, row, button=1):
        return kind(None, column, row, 0, 0, button, False, False, False)

    async def click(self, column, row):
        return await self.send(self.mouse(events.MouseDown, column, row), self.mouse(events.MouseUp, column, row))

    async def wheel(self, column, row, steps):
        return await self.send(
            self.mouse(events.MouseScrollUp if steps > 0 else events.MouseScrollDown, column, row, 0)
        )

    async def resize(self, width, height):
        await self.pilot.resize_terminal(width, height)
        return await self.shown()


def _drawn_only_when_read(app):
    """Textual draws every frame though no terminal is there, which is a quarter of a test's time."""
    compositor = app.main._compositor
    draw = compositor.render_update

    def render_update(full=False, **others):
        return draw(full, **others) if full else compositor._dirty_regions.clear()

    compositor.render_update = render_update


@asynccontextmanager
async def using(start="infectivity", view=None, size=(80, 24), look=None, replicates=20, real=False, **parameters):
    """With `real`, the work is done by a compute process, and every frame is drawn."""
    start = Request.create(start, view, parameters, 7, replicates) if isinstance(start, str) else start
    with closing(ComputeProcess() if real else Deferred()) as compute:
        app = ExplorerApp(start, compute, look or Look())
        if not real:
            app.in_background = _at_once
            _drawn_only_when_read(app)
        async with app.run_test(size=size, notifications=True) as pilot:
            yield await User(pilot).settle()
