"""The compute process: works on the newest task only, and ends the moment the app's pipe closes."""

import os
import pickle
import sys
import threading
from collections.abc import Callable
from importlib import import_module
from typing import IO, Any

from epiterm.core.base.errors import Cancelled
from epiterm.core.engine.compute.idle import IdleWork
from epiterm.core.engine.compute.messages import Done, Failure, receive, replies_pipe, send

_IDLE_SECONDS = 1.0  # without a task, after which the idle work goes on


class _Inbox:
    """Holds one task. A newer one replaces it, and cancels the one that is running."""

    def __init__(self, pipe: IO[bytes], idle: IdleWork) -> None:
        self._idle = idle
        self._changed = threading.Condition()
        self._waiting: bytes | None = None
        self._cancel: Callable[[], None] = lambda: None
        threading.Thread(target=self._listen, args=(pipe,), daemon=True).start()

    def _listen(self, pipe: IO[bytes]) -> None:
        while (content := receive(pipe)) is not None:
            with self._changed:
                self._waiting = content
                self._cancel()
                self._changed.notify()
        self._idle.end()
        os._exit(0)

    def take(self, cancel: Callable[[], None]) -> bytes:
        with self._changed:
            if not self._changed.wait_for(lambda: self._waiting, _IDLE_SECONDS):
                self._idle.resume()
            content = self._changed.wait_for(lambda: self._waiting)
            self._idle.pause()
            assert content is not None
            self._waiting, self._cancel = None, cancel
            return content


def _serve(inbox: _Inbox, replies: IO[bytes], workers: int | None) -> None:
    from epiterm.core.engine.session import Session
    from epiterm.core.engine.workers.local import Threads

    session = Session(Threads(workers), live=True)
    ticket, task = pickle.loads(inbox.take(session.cancel))

    def reply(message: Any) -> None:
        send(replies, (ticket, message))

    session.report = reply
    try:
        for item in task.stream(session) if task else ():
            reply(item)
        reply(Done())
    except Cancelled:
        pass
    except Exception as error:
        reply(Failure.of(error))


def main(workers: int | None, idle: str, preload: list[str]) -> None:
    inbox = _Inbox(sys.stdin.buffer, IdleWork("" if os.environ.get("EPITERM_WARM_UP") == "0" else idle))
    replies = replies_pipe()
    # While numba compiles, the theory gets the GIL back only this long after each numpy call that gave it up.
    sys.setswitchinterval(1e-4)
    for module in preload:
        import_module(module)
    os.nice(5)  # the screen comes first when every core is busy
    while True:
        _serve(inbox, replies, workers)


if __name__ == "__main__":
    main(int(sys.argv[1]) or None, sys.argv[2], sys.argv[3:])
