"""A result in each of the formats that it can be saved in. Imports no Textual."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from epiterm.core.base.errors import InputError, missing_extra
from epiterm.core.base.text import listed, quoted
from epiterm.tui.plot.look import Look
lazy from epiterm.core.analyses.comparison import averted_sentences, compared, list_averted_rows

if TYPE_CHECKING:
    from epiterm.core.declare.result import Pin, Result
    from epiterm.core.engine.session import Session
    from epiterm.tui.plot.canvas import Showing

PICTURES = ("png", "svg", "pdf")
_SUFFIXES = {"json": "json", "csv": "csv", "txt": "text", "text": "text", **{name: name for name in PICTURES}}


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower().removeprefix(".")


def format_of(path: str, asked: str | None = None) -> str:
    """The format that a file's suffix calls for. One that was `asked` for wins, except over a picture's."""
    suffix = _suffix(path)
    if suffix in PICTURES:
        if asked:
            raise InputError(f"{quoted(path, 200)} names a picture, so it cannot be written as {asked}.")
        if find_spec("matplotlib") is None:
            raise missing_extra("a picture", "export")
    if not asked and suffix and suffix not in _SUFFIXES:
        known = listed([f".{name}" for name in _SUFFIXES if name != "text"])
        raise InputError(f"{quoted(path, 200)} has an unknown suffix: expected {known}.")
    return asked or _SUFFIXES.get(suffix, "text")


def names_an_export(path: str) -> bool:
    return _suffix(path) in _SUFFIXES


def chart_numbered(result: Result, number: int | None) -> tuple[int, ...]:
    """What `encode` takes for the chart that a user counts as `number`, from 1."""
    from epiterm.core.declare.charts import chart_index

    return () if number is None else (chart_index(result.charts, number),)


def to_dict_with_pins(result: Result, pins: Sequence[Pin]) -> dict[str, Any]:
    members = result.to_dict()
    if pins:
        members["pins"] = [{"label": pin.label, **pin.result.to_dict()} for pin in pins]
        members["averted"] = averted_sentences(result, pins)
    return members


def encode(
    result: Result,
    format: str,
    look: Look,
    width: int = 100,
    charts: Sequence[int] = (),
    pins: Sequence[Pin] = (),
    showing: Showing | None = None,
) -> bytes:
    """`charts` are indices. Without any, text and pictures have the opening chart and CSV has all. JSON is whole."""
    if pins:
        result = compared(result, pins)
    if format in PICTURES:
        from epiterm.core.output.pictures.picture import picture

        return picture(result, format, charts, pins, showing)
    if format == "json":
        from epiterm.core.output.as_json import dumps

        return dumps(to_dict_with_pins(result, pins)).encode()
    if format == "csv":
        from epiterm.core.output.as_csv import result_csv

        return result_csv(result, charts, pins, list_averted_rows(result, pins) if pins else ()).encode()
    return _text(result, look, width, charts, pins, showing).encode()


def _text(
    result: Result, look: Look, width: int, charts: Sequence[int], pins: Sequence[Pin], showing: Showing | None
) -> str:
    from epiterm.core.output.chart_parts import opening
    from epiterm.tui.plot.canvas import Showing
    from epiterm.tui.plot.report import chosen_report, other_charts
    from epiterm.tui.plot.rows import as_text

    shown = charts or opening(result)
    still = replace(showing or Showing(), cursor=None, reveal=1.0)
    rows = chosen_report(result, look, width, shown, still, pins)
    return as_text(rows + other_charts(result, look, width, shown), look)


@dataclass(frozen=True)
class Export:
    """A task for a compute process: matplotlib would freeze the screen.

    It yields the file's content. The app writes that, since this process may be killed at any moment.
    """

    result: Result
    format: str
    ascii: bool
    charts: tuple[int, ...] = ()
    pins: tuple[Pin, ...] = ()
    showing: Showing | None = None

    def stream(self, session: Session) -> Iterator[bytes]:
        look = Look(colours=0, ascii=self.ascii)
        yield encode(self.result, self.format, look, charts=self.charts, pins=self.pins, showing=self.showing)
