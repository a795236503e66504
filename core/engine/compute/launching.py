"""The one way in which a child process is started, spoken to and ended."""

import os
import pickle
import select
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Any

from epiterm.core.engine.compute.messages import receive, send


class ChildProcess:
    """Runs a module in a new interpreter. The module must end when its standard input closes, so it outlives nobody."""

    def __init__(self, module: str, *arguments: str, own_group: bool = True) -> None:
        """A group of its own is out of reach of the terminal's Ctrl-C. A new session would also undo its niceness."""
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            process_group=0 if own_group else None,
        )
        assert self.process.stdin
        assert self.process.stdout
        self._input, self.output = self.process.stdin, self.process.stdout
        self._own_group = own_group

    def send(self, message: object) -> None:
        """If the child has ended, that shows when its answer is awaited."""
        with suppress(OSError, ValueError):
            send(self._input, message)

    def answers_within(self, seconds: float) -> bool:
        poll = select.poll()
        poll.register(self.output, select.POLLIN)
        return bool(poll.poll(1000 * seconds))

    def answer(self) -> Any:
        """Waits for the next message. Raises EOFError once the child has ended."""
        content = receive(self.output)
        if content is None:
            raise EOFError
        return pickle.loads(content)

    def end(self) -> None:
        """Kill it, with any children of its own. Whoever reads `output` closes that."""
        if self.process.returncode is None:  # until it is waited for, its number is nobody else's
            kill = os.killpg if self._own_group else os.kill
            with suppress(OSError):
                kill(self.process.pid, signal.SIGKILL)
        self.process.wait()
        with suppress(OSError):
            self._input.close()
