"""A program in a real pseudo-terminal, with an emulated screen. The benchmarks and the screenshots use it too."""

import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import sys
import termios
import time
from pathlib import Path

import psutil
import pyte

EPITERM = str(Path(sys.executable).with_name("epiterm"))
PATIENCE = 120  # seconds, which a first compiling on a busy machine may need
KEYS = {
    "up": "\x1b[A",
    "down": "\x1b[B",
    "right": "\x1b[C",
    "left": "\x1b[D",
    "enter": "\r",
    "tab": "\t",
    "esc": "\x1b",
}
_KEYBOARD_PROTOCOL = re.compile(rb"\x1b\[[<>]\d*u")  # which pyte does not know
# Makes the terminal the program's controlling one, so that it gets the signals for resizing and hanging up.
_ATTACH = """
import fcntl, os, sys, termios
fcntl.ioctl(0, termios.TIOCSCTTY, 0)
os.environ.pop("LC_CTYPE", None)  # which this Python has just set, if the locale is C
os.execvp(sys.argv[1], sys.argv[1:])
"""


def still_running(processes):
    def running(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if running(process)]


class Terminal:
    def __init__(self, *command, size=(80, 24), cwd=None, **variables):
        self.master, self.slave = pty.openpty()
        self.screen = pyte.Screen(*size)
        self._stream = pyte.ByteStream(self.screen)
        self.output = b""
        self.resize(*size)
        self.modes_before = termios.tcgetattr(self.slave)
        unwanted = ("NO_COLOR", "COLORTERM", "COLORFGBG", "COLUMNS", "LINES", "LC_ALL", "LC_CTYPE")
        environment = {name: value for name, value in os.environ.items() if name not in unwanted}
        self.process = subprocess.Popen(
            [sys.executable, "-S", "-c", _ATTACH, *map(str, command)],
            stdin=self.slave,
            stdout=self.slave,
            stderr=self.slave,
            env={**environment, "TERM": "xterm-256color", "LANG": "C.UTF-8", **variables},
            cwd=cwd,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.hang_up()
        os.close(self.slave)

    def hang_up(self):
        """As when the terminal's window is closed."""
        if self.master is not None:
            os.close(self.master)
            self.master = None

    @property
    def text(self):
        return "\n".join(self.screen.display)

    def resize(self, width, height):
        self.screen.resize(height or 24, width or 80)
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("HHHH", height, width, 0, 0))

    def send(self, *keys):
        for key in keys:
            os.write(self.master, key if isinstance(key, bytes) else KEYS.get(key, key).encode())
            if key == "esc":
                self.read(0.3)  # or it would begin an escape sequence

    def read_once(self, timeout):
        data = os.read(self.master, 1 << 16) if select.select([self.master], [], [], max(timeout, 0))[0] else b""
        self.feed(data)
        return data

    def feed(self, data):
        self.output += data
        self._stream.feed(_KEYBOARD_PROTOCOL.sub(b"", data))

    def is_idle(self):
        return bool(re.match(r" (\d+ runs|theory alone) ", self.screen.display[-1]))

    def cpu_seconds(self):
        return sum(sum(process.cpu_times()[:2]) for process in self.family())

    def read(self, seconds):
        """What the program sends in this time."""
        start, end = len(self.output), time.monotonic() + seconds
        while time.monotonic() < end:
            self.read_once(end - time.monotonic())
        return self.output[start:]

    def wait_for(self, wanted, timeout=PATIENCE):
        """Until the screen has this text, or a function says yes."""
        end = time.monotonic() + timeout
        while not (wanted() if callable(wanted) else wanted in self.text):
            assert time.monotonic() < end, f"waited in vain for {wanted!r} on this screen:\n{self.text}"
            assert self.read_once(0.02) or callable(wanted) or self.process.poll() is None, f"it ended:\n{self.text}"

    def wait_for_exit(self):
        self.wait_for(lambda: self.process.poll() is not None, 30)
        self.read(0.1)
        return self.process.returncode

    def family(self):
        """The program and all that it has started."""
        process = psutil.Process(self.process.pid)
        return [process, *process.children(recursive=True)]

    def is_restored(self):
        left = all(
            self.output.rfind(off) > self.output.rfind(on)
            for on, off in ((b"?1049h", b"?1049l"), (b"?25l", b"?25h"), (b"?1000h", b"?1000l"))
        )
        return left and termios.tcgetattr(self.slave) == self.modes_before
