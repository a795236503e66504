"""Work for the app's idle moments. It runs in a child of the compute process, which is paused whenever a task comes."""

import os
import signal
import sys
import threading
from contextlib import suppress

from epiterm.core.declare.model import load
from epiterm.core.engine.compute.launching import ChildProcess


class IdleWork:
    def __init__(self, function: str) -> None:
        self._function = function  # a "module:name" path, or nothing
        self._child: ChildProcess | None = None

    def resume(self) -> None:
        if self._child:
            self._child.process.send_signal(signal.SIGCONT)
        elif self._function:
            with suppress(OSError):
                # In its parent's group, so that it is killed with that even while it is paused.
                self._child = ChildProcess(__name__, self._function, own_group=False)

    def pause(self) -> None:
        # A low priority is not enough: it would still use up a container's share of the processor.
        if self._child:
            self._child.process.send_signal(signal.SIGSTOP)

    def end(self) -> None:
        if self._child:
            self._child.end()


def _end_with_parent() -> None:
    sys.stdin.buffer.read()
    os._exit(0)


def main(function: str) -> None:
    os.nice(19)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        load(function)()
    finally:
        os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1])
