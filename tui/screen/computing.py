"""The app's side of the compute process: its replies come in as messages, and it is restarted if it dies."""

import asyncio
from collections.abc import Callable
from functools import partial

from textual.app import App

from epiterm.core.base.progress import Progress
from epiterm.core.engine.compute.client import ComputeProcess
from epiterm.core.engine.compute.messages import Failure
from epiterm.tui.screen.messages import Act, ComputeEnded, Reply
from epiterm.tui.state.explorer import Explorer

_RESTART_SECONDS = 0.3


class Computing:
    def __init__(self, app: App[None], process: ComputeProcess) -> None:
        self._app, self.process = app, process
        self.side_work: set[ComputeProcess] = set()
        self._restarted_for: object = None
        self._closed = False

    def listen(self, explorer: Explorer) -> None:
        def read(process: ComputeProcess) -> None:
            for ticket, item in process.replies():
                if ticket == explorer.ticket:
                    self._app.post_message(Reply(ticket, item))
            self._app.post_message(ComputeEnded())

        self._app.run_worker(partial(read, self.process), thread=True)

    def beside(self, task: object, on_outcome: Callable[[object], None]) -> None:
        """Run a task in a process of its own, and pass its first item or its Failure to `on_outcome`."""
        process = ComputeProcess()
        self.side_work.add(process)

        def wait_for_outcome() -> object:
            process.submit(0, task)
            items = (item for _, item in process.replies() if not isinstance(item, Progress))
            return next(items, Failure("the process died."))

        async def work() -> None:
            outcome = await asyncio.to_thread(wait_for_outcome)
            process.close()
            self.side_work.discard(process)
            self._app.post_message(Act(partial(on_outcome, outcome)))

        self._app.run_worker(work())

    def recover(self, explorer: Explorer) -> None:
        if self._closed:
            return
        self.process.close()
        died_twice_on_this_task = explorer.busy and self._restarted_for == explorer.task
        if died_twice_on_this_task:
            explorer.busy, explorer.message = False, ""
            explorer.failure = "The compute process died again; this work may need more memory than there is."
        else:
            explorer.refuse("The compute process died and was restarted.")
        self._restarted_for = explorer.task
        self._app.set_timer(_RESTART_SECONDS, partial(self._restart, explorer))

    def _restart(self, explorer: Explorer) -> None:
        self.process = ComputeProcess(self.process.workers)
        self.listen(explorer)
        if explorer.busy:
            explorer.sync(again=True)

    def close(self) -> None:
        self._closed = True
        for process in (self.process, *self.side_work):
            process.close()
