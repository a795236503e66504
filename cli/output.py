"""Where a command's answer goes, and its progress."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from epiterm.cli.options import FORMATS, warn
from epiterm.core.base.errors import EpitermError, InputError
from epiterm.core.base.progress import Progress
from epiterm.core.base.text import quoted
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import Count
from epiterm.core.output.files import check_writable, write_atomically
from epiterm.tui.export import PICTURES, chart_numbered, encode, format_of
from epiterm.tui.plot.look import Look

if TYPE_CHECKING:
    from epiterm.core.declare.result import Pin, Result
    from epiterm.core.engine.session import Session, Task
    from epiterm.tui.plot.canvas import Showing
    from epiterm.tui.plot.look import Row

_CHART = Parameter("chart", 1, Count(1, 10**4), "")


class Output:
    """Checks the format and the file at once, before any work is done."""

    def __init__(
        self, format: str | None, path: str | None, ascii: bool, pictures: bool = True, chart: str | None = None
    ) -> None:
        self.chart = None if chart is None else int(_CHART.parse(chart))
        asked = None if format is None else str(FORMATS.parse(format))
        self.path = None if path == "-" else path
        self.format = (asked or "text") if self.path is None else format_of(self.path, asked)
        if self.format in PICTURES and not pictures:
            raise InputError("this command writes text, JSON or CSV, not a picture.")
        if self.path is not None:
            check_writable(self.path)
        on_screen = self.path is None and sys.stdout.isatty()
        look = Look.detect(ascii)
        self.look = look if on_screen else replace(look, colours=0)
        self.width = min(max(shutil.get_terminal_size().columns, 40), 140) if on_screen else 100

    def _print(self, content: bytes) -> None:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()

    def _write(self, content: bytes, fallback: Callable[[], bytes]) -> None:
        if self.path is None:
            self._print(content)
            return
        try:
            write_atomically(self.path, content)
        except EpitermError as error:
            self._print(fallback())
            raise EpitermError(f"{error} The result is on standard output instead.") from None

    def result(self, result: Result) -> None:
        charts = () if self.chart is None else chart_numbered(result, self.chart)
        content = encode(result, self.format, self.look, self.width, charts)
        self._write(content, lambda: encode(result, "json", self.look) if self.format in PICTURES else content)

    def write_picture(self, result: Result, charts: Sequence[int], pins: Sequence[Pin], showing: Showing) -> None:
        content = encode(result, self.format, self.look, self.width, charts, pins, showing)
        self._write(content, lambda: encode(result, "json", self.look, pins=pins))

    def _partial(self, reached: Result) -> None:
        from epiterm.core.declare.notes import Caution

        if self.path is not None and os.path.isfile(os.path.expanduser(self.path)):
            warn(f"{quoted(self.path, 200)} is left as it was, and the partial result is on standard output.")
            self.path = None
            self.format = "text" if self.format in PICTURES else self.format
        if self.chart is not None and self.chart > len(reached.charts):
            self.chart = None
        label = Caution("this result is partial: the work was stopped, and only what had finished is counted.")
        self.result(replace(reached, partial=True, notes=(*reached.notes, label)))

    def finish(self, task: Task[Result], workers: str | None = None, scheduler: str | None = None) -> Result:
        """A task's final result. After Ctrl-C, the last one that it gave is written, labelled as partial."""
        reached = None
        try:
            with working(workers, scheduler) as session:
                for result in task.stream(replace(session, salvages=True)):
                    reached = result
        except KeyboardInterrupt:
            if reached is not None:
                self._partial(reached)
            raise
        assert reached is not None
        return reached

    def listing(
        self,
        objects: Callable[[], list[Any]],
        text: Callable[[], Sequence[Row]],
        table: Callable[[], tuple[Sequence[str], Sequence[Mapping[str, Any]]]] | None = None,
    ) -> None:
        """A list of things. Unless there is a `table` of columns and rows, CSV has a row for each object."""
        from epiterm.core.output.as_csv import write_rows
        from epiterm.core.output.as_json import dumps
        from epiterm.tui.plot.rows import as_text

        if self.format == "csv":
            content = write_rows(*table()) if table else write_rows(list(objects()[0]), objects())
        else:
            content = dumps(objects()) if self.format == "json" else as_text(text(), self.look)
        self._write(content.encode(), content.encode)


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs tracebacks for what a command reports in a line."""
    import logging

    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def working(workers: str | None = None, scheduler: str | None = None, quiet: bool = False) -> Iterator[Session]:
    """A session that shows its progress on standard error, if that is a terminal."""
    from epiterm.core.engine.session import open_session

    shown = False

    def report(progress: Progress) -> None:
        nonlocal shown
        done, shown = round(20 * progress.fraction), True
        print(f"\r[{'#' * done:-<20}] {progress}\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        with _without_logs(), open_session(workers, scheduler) as session:
            yield replace(session, report=report) if sys.stderr.isatty() and not quiet else session
    finally:
        if shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
