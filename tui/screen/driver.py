"""Textual's terminal driver, made safe against stray bytes. No other file uses a private name of Textual."""

import codecs
import os
import re
import select
import signal
import threading
from typing import NoReturn

from textual import constants
from textual._xterm_parser import XTermParser
from textual.driver import Driver
from textual.drivers.linux_driver import LinuxDriver

from epiterm.core.output.files import remove_temporary_files

# The mouse report that a terminal falls back on after tmux is re-attached. Its coordinates are raw bytes.
_OLD_MOUSE = re.compile(rb"\x1b\[M...", re.S)
_OLD_MOUSE_BEGUN = re.compile(rb"\x1b\[M.{0,2}\Z", re.S)


def _hang_up() -> NoReturn:
    """With no terminal there is nothing to restore. The compute process ends when its pipe closes."""
    remove_temporary_files()
    os._exit(128 + signal.SIGHUP)


def exit_when_stdin_closes() -> None:
    """Textual's web driver ignores the end of its input, so it would outlive a server that is killed."""

    def wait_for_hang_up() -> None:
        poller = select.poll()
        poller.register(0, select.POLLHUP)
        poller.poll()
        _hang_up()

    threading.Thread(target=wait_for_hang_up, daemon=True).start()


class TolerantDriver(LinuxDriver):
    def run_input_thread(self) -> None:
        """Textual's own ends the app on one byte that is not UTF-8, and spins on a closed terminal."""
        parser, decoder, held = XTermParser(constants.DEBUG), codecs.getincrementaldecoder("utf-8")("ignore"), b""
        while not self.exit_event.is_set():
            if select.select([self.fileno], [], [], 0.1)[0]:
                try:
                    data = os.read(self.fileno, 4096)
                except OSError:
                    data = b""
                if not data:
                    _hang_up()
                data = _OLD_MOUSE.sub(b"", held + data)
                held = begun[0] if (begun := _OLD_MOUSE_BEGUN.search(data)) else b""
                text = decoder.decode(data.removesuffix(held))
                for event in parser.feed(text) if text else ():
                    self.process_message(event)
            for event in parser.tick():
                self.process_message(event)


def guarded(chosen: type[Driver]) -> type[Driver]:
    """Ours in place of Textual's own terminal driver. Any other, such as the browser's, is left alone."""
    return TolerantDriver if chosen is LinuxDriver else chosen
