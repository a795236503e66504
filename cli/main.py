"""The `epiterm` process: how it starts and ends. It imports almost nothing, so that Ctrl-C is quiet from the start."""

import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

lazy from epiterm.core.output.files import remove_temporary_files

_INTERRUPTED = 130


def execute(words: Sequence[str]) -> int:
    """Run a command line, and give its exit code."""
    try:
        from epiterm.cli.app import dispatch

        return dispatch(words)
    except KeyboardInterrupt:
        return _INTERRUPTED


def _reopen_closed_streams() -> None:
    """After `>&-`, the next file to be opened would take the place of standard output."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115


def _end_on_lost_interrupt(lost: sys.UnraisableHookArgs) -> None:
    """Python prints and forgets a Ctrl-C that arrives in a finaliser or in a callback from C."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        remove_temporary_files()
        os._exit(_INTERRUPTED)
    sys.__unraisablehook__(lost)


def _terminate_on_signal(number: int, frame: object) -> None:
    """Take the signal's default action, but leave no temporary file."""
    try:
        remove_temporary_files()
    finally:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)


def main() -> None:
    sys.unraisablehook = _end_on_lost_interrupt
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _terminate_on_signal)
    _reopen_closed_streams()
    # The simulations use every core themselves; BLAS threads would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A solver's failure is told in our own words, and a picture shows its own empty axes and missing glyphs.
    warnings.filterwarnings("ignore", category=UserWarning)
    warnings.filterwarnings("ignore", module=r"scipy\.integrate|epiterm\.core\.numerics\.ode")
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    code = execute(sys.argv[1:])
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    if code:
        os._exit(code)  # a thread that is still compiling would hold up an ordinary exit
