"""Threads whose work is stopped when the program ends. Those of `concurrent.futures` would finish it first."""

import atexit
import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

_unfinished: dict[Future[Any], Callable[[], None]] = {}  # each with the way to stop it


class Pool:
    def __init__(self, size: int) -> None:
        self._unstarted = threading.Semaphore(size)
        self._idle = threading.Semaphore(0)
        self._calls: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = queue.SimpleQueue()

    def submit(self, call: Callable[[], Any], stop: Callable[[], None]) -> Future[Any]:
        future: Future[Any] = Future()
        _unfinished[future] = stop
        future.add_done_callback(_unfinished.pop)
        self._calls.put((future, call))
        if not self._idle.acquire(blocking=False) and self._unstarted.acquire(blocking=False):
            threading.Thread(target=self._serve, name="epiterm", daemon=True).start()
        return future

    def _serve(self) -> None:
        while True:
            settle(*self._calls.get())
            self._idle.release()


def settle(future: Future[Any], call: Callable[[], Any]) -> None:
    """Make the call, unless it was cancelled, and put its outcome in the future."""
    if not future.set_running_or_notify_cancel():
        return
    try:
        future.set_result(call())
    except BaseException as error:
        future.set_exception(error)


@atexit.register
def _leave() -> None:
    """Stop every call, and wait: LLVM's destructors would crash a thread that is still compiling."""
    unfinished = dict(_unfinished)
    for future, stop in unfinished.items():
        stop()
        future.cancel()
    wait([future for future in unfinished if not future.done()])


os.register_at_fork(after_in_child=_unfinished.clear)
