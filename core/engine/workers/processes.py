"""More cores for errands that hold the GIL: this interpreter, and child processes that join in as they become ready.

`multiprocessing` would import the user's script again in each child, and forking beside threads is unsafe.
"""

import queue
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from epiterm.core.base.errors import Cancelled, EpitermError
from epiterm.core.engine.compute.launching import ChildProcess
from epiterm.core.engine.control import STOP
from epiterm.core.engine.workers.errand import Errand
from epiterm.core.engine.workers.memory import LEDGER

_CHILD_BYTES = 250 * 10**6
_START_AFTER_SECONDS = 0.15  # work that ends sooner is over before a child could help
_POLL_SECONDS = 0.01
_STOP_SECONDS = 1.0  # a child that has not stopped by then is killed
_IDLE_SECONDS = 60


class _Child:
    """Its methods raise EOFError if the process has ended, or must be ended."""

    def __init__(self) -> None:
        self._child = ChildProcess("epiterm.core.engine.compute.child")
        self.used = time.monotonic()

    def _answer(self) -> Any:
        answer = self._child.answer()
        self.used = time.monotonic()
        return answer

    def prepare(self, module: str) -> None:
        self._child.send((sys.path, module))
        self._answer()

    def run(self, errand: Errand) -> tuple[Any, Exception | None]:
        self._child.send(errand)
        while not self._child.answers_within(_POLL_SECONDS):
            if errand.control[STOP]:
                self._child.send(None)
                if not self._child.answers_within(_STOP_SECONDS):
                    raise EOFError
        return self._answer()

    def is_alive(self) -> bool:
        return self._child.process.poll() is None

    def close(self) -> None:
        self._child.end()
        self._child.output.close()


class Interpreters:
    def __init__(self, count: int) -> None:
        self._most_children = count - 1
        self._children = 0
        self._lock = threading.Lock()
        self._free: queue.SimpleQueue[_Child | None] = queue.SimpleQueue()
        self._free.put(None)  # this interpreter
        self._wanted_since = self._last_wanted = 0.0

    def run(self, errand: Errand) -> Any:
        """Blocks until the errand has run, wherever there was room first."""
        for _ in range(3):
            child = self._take(errand)
            if child is None:
                try:
                    return errand.run()
                finally:
                    self._free.put(None)
            try:
                value, error = child.run(errand)
            except EOFError:
                self._dismiss(child)
                continue
            except BaseException:
                self._free.put(child)
                raise
            self._free.put(child)
            if error:
                raise error
            return value
        raise EpitermError(f"three processes in turn died while working on {errand.about}.")

    def _take(self, errand: Errand) -> _Child | None:
        while not errand.control[STOP]:
            if self._free.empty():
                self._hire(errand)
            with suppress(queue.Empty):
                return self._free.get(timeout=_POLL_SECONDS)
        raise Cancelled

    def _hire(self, errand: Errand) -> None:
        """Start one more child, once errands have been queueing for a while."""
        with self._lock:
            now = time.monotonic()
            if now - self._last_wanted > _START_AFTER_SECONDS:
                self._wanted_since = now
            self._last_wanted = now
            if self._children >= self._most_children or now - self._wanted_since < _START_AFTER_SECONDS:
                return
            each = _CHILD_BYTES + errand.need.each + errand.need.once
            if (self._children + 2) * each > LEDGER.room().size:
                return
            self._children += 1
        threading.Thread(target=self._start, args=(errand.imports,), name="epiterm", daemon=True).start()

    def _start(self, module: str) -> None:
        child = None
        try:
            child = _Child()
            child.prepare(module)
        except OSError, EOFError:
            self._most_children -= 1  # the work goes on here, and no more are tried in its place
            self._dismiss(child)
            return
        self._free.put(child)
        self._dismiss_when_idle(child)

    def _dismiss_when_idle(self, child: _Child) -> None:
        while child.is_alive():
            time.sleep(_IDLE_SECONDS)
            for _ in range(self._free.qsize()):
                with suppress(queue.Empty):
                    free = self._free.get_nowait()
                    if free and time.monotonic() - free.used > _IDLE_SECONDS:
                        self._dismiss(free)
                    else:
                        self._free.put(free)

    def _dismiss(self, child: _Child | None) -> None:
        if child:
            child.close()
        with self._lock:
            self._children -= 1
