"""A process that runs its parent's errands, one at a time, and ends the moment the parent's pipe closes."""

import os
import pickle
import queue
import sys
import threading
from importlib import import_module
from typing import IO, Any

from epiterm.core.base.errors import Cancelled, EpitermError, explain
from epiterm.core.engine.compute.messages import receive, replies_pipe, send


def _listen(pipe: IO[bytes], inbox: queue.SimpleQueue[Any]) -> None:
    """The first message says what to import. After it come errands, and None to stop the latest."""
    latest: Any = None
    try:
        while (content := receive(pipe)) is not None:
            message = pickle.loads(content)
            if message is None:
                latest.stop()
            else:
                latest = message
                inbox.put(message)
    finally:
        os._exit(0)


def main() -> None:
    replies = replies_pipe()
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, inbox), daemon=True).start()
    sys.path[:], module = inbox.get()
    import_module(module or "epiterm.core.engine.workers.errand")
    send(replies, "ready")
    while True:
        try:
            outcome: tuple[Any, Exception | None] = inbox.get().run(), None
        except (Cancelled, EpitermError) as error:
            outcome = None, error
        except Exception as error:
            outcome = None, EpitermError(explain(error))
        send(replies, outcome)


if __name__ == "__main__":
    main()
