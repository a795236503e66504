"""A result as a 16:9 picture for a slide: its question, answer, verdict, charts and table, and what was run."""

import io
import math
import re
import textwrap
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.text import Text

from epiterm.core.base.text import aligned, plain
from epiterm.core.declare.charts import Flows, HeatMap, People, Plot
from epiterm.core.declare.notes import Caveat, gravest_first
from epiterm.core.declare.result import Pin, Result
from epiterm.core.declare.verdicts import Mismatch
from epiterm.core.output.answer import answer_of
from epiterm.core.output.chart_parts import Choices, curve_names, opening, select
from epiterm.core.output.pictures.chart_picture import draw_heat_map, draw_lattice, draw_plot
from epiterm.core.output.pictures.scene_picture import draw_flows, draw_people
from epiterm.core.output.table import provenance, quantity_table, region_table

_DRAWING = threading.RLock()  # matplotlib's fonts are shared between threads
_RANDOM_ID = re.compile(rb'id="((?:[a-z]|image|gradient)[0-9a-f]{10})"')
_SIZE = (13.33, 7.5)  # inches
_VERDICT_COLOURS = {"agrees": "#00694D", "differs": "#B04A00", "undecided": "#333333"}
_TABLE_ROWS = 7
_MOST_REMARK_LINES = 12
_SMALL_LETTERS = 150  # that fit across the picture


@contextmanager
def _drawing() -> Iterator[None]:
    with _DRAWING, np.errstate(all="ignore"):
        yield


def _as_written(sheet: Figure) -> None:
    """Dollar signs in a user's text are not mathematics. matplotlib's setting for that is global, so it is not used."""
    for text in sheet.findobj(Text):
        text.set(parse_math=False, usetex=False)


def _with_counted_ids(svg: bytes) -> bytes:
    """matplotlib draws an SVG's ids at random, and equal pictures should be equal bytes."""
    for number, name in enumerate(dict.fromkeys(_RANDOM_ID.findall(svg))):
        svg = svg.replace(name, b"part%d" % number)
    return svg


def _height(lines: int, points: float) -> float:
    """Of some lines of text, as a share of the picture's."""
    return lines * 1.25 * points / (72 * _SIZE[1])


def _wrapped(sentences: Sequence[str], width: int) -> list[str]:
    return [line for sentence in sentences for line in textwrap.wrap(plain(sentence), width)]


def _write_head(sheet: Figure, result: Result, title: str) -> float:
    """Returns the place of its lower edge."""
    heading = sheet.suptitle(textwrap.shorten(plain(title), 76, placeholder="…"), x=0.02, y=0.97, ha="left")
    heading.set(fontsize=20, fontweight="bold", in_layout=False)
    edge = 0.97 - _height(1, 24)
    sentences = [(answer_of(result), 15, "#000000")]
    if result.verdict:
        sentences.append((result.verdict.text, 12, _VERDICT_COLOURS[result.verdict.state]))
    for sentence, points, colour in sentences:
        lines = _wrapped([sentence], _SMALL_LETTERS * 11 // points)
        sheet.text(0.02, edge, "\n".join(lines), color=colour, fontsize=points, va="top")
        edge -= _height(len(lines), points + 1)
    return edge


def _write_foot(sheet: Figure, result: Result, pins: Sequence[Pin]) -> float:
    """What was run, and above it the table beside the caveats. Returns the place of its upper edge."""
    small: dict[str, Any] = {"fontsize": 10, "va": "bottom"}
    origin = _wrapped([provenance(result)], _SMALL_LETTERS)
    sheet.text(0.02, 0.015, "\n".join(origin), color="#555555", **small)
    edge = 0.03 + _height(len(origin), 10)
    rows = quantity_table(result, pins) or region_table(result, curves=False)
    table = aligned([[plain(cell) for cell in row] for row in rows[:_TABLE_ROWS]])
    sheet.text(0.02, edge, "\n".join(table), family="monospace", **small)
    caveats = [
        note for note in gravest_first(result.notes) if isinstance(note, Caveat) and not isinstance(note, Mismatch)
    ]
    room = _SMALL_LETTERS - max(map(len, table), default=0)
    beside = room >= 50
    if not beside:
        edge, room, table = edge + _height(len(table), 10), _SMALL_LETTERS, []
    remarks = _wrapped(caveats, room)
    if len(remarks) > _MOST_REMARK_LINES:
        remarks[_MOST_REMARK_LINES - 1 :] = ["… and more, which the text and JSON outputs have."]
    sheet.text(0.98, edge, "\n".join(remarks), color=_VERDICT_COLOURS["differs"], ha="right", **small)
    return edge + _height(max(len(table), len(remarks)), 10)


def figure(
    result: Result, charts: Sequence[int] = (), pins: Sequence[Pin] = (), choices: Choices | None = None
) -> Figure:
    """The charts at some indices, or else the one that opens."""
    choices = choices or Choices()
    chosen = [result.charts[index] for index in charts or opening(result)]
    subject = f"{result.model} {result.view}"
    with _drawing():
        sheet = Figure(figsize=_SIZE, dpi=144)
        title = result.question or (f"{chosen[0].title} ({subject})" if len(chosen) == 1 else subject)
        top = _write_head(sheet, result, title)
        bottom = _write_foot(sheet, result, pins)
        sheet.set_layout_engine("constrained", rect=(0.015, bottom + 0.01, 0.97, top - bottom - 0.02))
        columns = len(chosen) if len(chosen) <= 3 else math.ceil(len(chosen) / 2)
        for index, chart in enumerate(chosen):
            axes = sheet.add_subplot(math.ceil(len(chosen) / columns), columns, index + 1)
            if len(chosen) > 1 or result.question:
                axes.set_title(plain(chart.title), loc="left", fontweight="bold", fontsize=14)
            if isinstance(chart, Plot):
                draw_plot(axes, chart, select(chart, pins, choices), choices.log)
            elif isinstance(chart, HeatMap):
                draw_heat_map(axes, chart, choices.hidden, choices.log)
            elif isinstance(chart, People):
                draw_people(axes, chart, curve_names(chosen))
            elif isinstance(chart, Flows):
                draw_flows(axes, chart, curve_names(chosen))
            else:
                draw_lattice(axes, chart)
        _as_written(sheet)
    return sheet


def picture(
    result: Result, suffix: str, charts: Sequence[int] = (), pins: Sequence[Pin] = (), choices: Choices | None = None
) -> bytes:
    """`suffix` is png, svg or pdf."""
    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(suffix)
    with _drawing():
        figure(result, charts, pins, choices).savefig(content, format=suffix, metadata=undated)
    return _with_counted_ids(content.getvalue()) if suffix == "svg" else content.getvalue()
