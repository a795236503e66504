"""A whole result as text: its question, its chart, its answer and verdict, its table and its notes."""

import re
from collections.abc import Sequence
from dataclasses import replace

from epiterm.core.declare.notes import Caveat, gravest_first
from epiterm.core.declare.result import Pin, Result
from epiterm.core.declare.verdicts import Mismatch
from epiterm.core.output.answer import answer_of
from epiterm.core.output.chart_parts import opening
from epiterm.core.output.table import provenance, quantity_table, region_table, sweep_table
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.plot.drawing import Drawing, pages
from epiterm.tui.plot.look import PLAIN, Ink, Look, Row
from epiterm.tui.plot.rows import table_rows, width_of, words, wrapped

_MOST_CELLS = 60
_CHART_HEIGHT = 22
_CLAUSE_END = re.compile(r":|\.(?= |$)|(?= \()")
_SIGNS = {"agrees": "✓", "differs": "✗", "undecided": "?"}


def verdict_rows(result: Result, look: Look, width: int) -> list[Row]:
    """The whole verdict, after a sign that says the same without colour."""
    if result.verdict is None:
        return []
    state = result.verdict.state
    ink = {"agrees": look.good, "differs": look.warning}.get(state, PLAIN)._replace(bold=True)
    rows: list[Row] = []
    finding = True  # the first clause, which alone is coloured
    for ((line, _),) in wrapped(result.verdict.text, width - 2, look):
        end = _CLAUSE_END.search(line) if finding else None
        split = end.end() if end else len(line) * finding
        finding = finding and not end
        sign = " " if rows else words(_SIGNS[state], look)
        rows.append([(f"{sign} {line[:split]}", ink), (line[split:], PLAIN)])
    return rows


def _noted(notes: Sequence[str], look: Look, width: int) -> list[Row]:
    rows: list[Row] = []
    for note in gravest_first(notes):
        rows += wrapped(note, width, look, look.warning if isinstance(note, Caveat) else look.faint)
    return rows


def _beyond_verdict(note: str, result: Result) -> str:
    """The verdict's warning adds which quantities differ; its cause need not be said twice."""
    if not isinstance(note, Mismatch) or result.verdict is None:
        return note
    finding, _, cause = note.sentence.partition("). ")
    return Mismatch(f"{finding}).") if cause and cause in result.verdict.text else note


def _table(result: Result, look: Look, width: int, pins: Sequence[Pin]) -> list[Row]:
    table = quantity_table(result, pins, named=True) or sweep_table(result) or region_table(result)
    rows = table_rows(table[: _MOST_CELLS + 1], look, width)
    if result.quantities and any(width_of(row) > width for row in rows):
        rows = table_rows(quantity_table(result, pins)[: _MOST_CELLS + 1], look, width)
    if len(table) > _MOST_CELLS + 1:
        rows.append([(f"and {len(table) - _MOST_CELLS - 1} more: JSON and CSV have them all", look.faint)])
    return rows


def _spaced(*blocks: list[Row]) -> list[Row]:
    """Those of the blocks that have anything, with a blank line between them."""
    return [row for block in blocks if block for row in ([], *block)][1:]


def details(result: Result, look: Look, width: int, pins: Sequence[Pin] = ()) -> list[Row]:
    """Everything but the charts."""
    answer = answer_of(result)
    lead = [*wrapped(answer, width, look, Ink(bold=True)), *verdict_rows(result, look, width)]
    notes = _noted([_beyond_verdict(note, result) for note in result.notes if note != answer], look, width)
    origin = wrapped(provenance(result), width, look, look.faint)
    for pin in pins:
        origin += wrapped(f"Pinned as {pin.label}: {provenance(pin.result)}", width, look, look.faint)
    return _spaced(lead, _table(result, look, width, pins), notes + origin)


def chosen_report(
    result: Result, look: Look, width: int, charts: Sequence[int], showing: Showing, pins: Sequence[Pin] = ()
) -> list[Row]:
    """The question, the charts at some indices, and the details."""
    groups, showing = pages([result.charts[index] for index in charts], width), replace(showing, printed=True)
    drawings = [Drawing(page, width, _CHART_HEIGHT, look, showing, pins).rows(showing) for page in groups]
    question = wrapped(result.question, width, look, look.accent)
    return _spaced(question, *drawings, details(result, look, width, pins))


def other_charts(result: Result, look: Look, width: int, shown: Sequence[int]) -> list[Row]:
    others = [f"{index + 1} {chart.title}" for index, chart in enumerate(result.charts) if index not in shown]
    return wrapped(f"Other charts, with --chart N: {'; '.join(others)}", width, look, look.faint) if others else []


def report(
    result: Result, look: Look, width: int = 80, only: int | None = None, log: bool = False, pins: Sequence[Pin] = ()
) -> list[Row]:
    """`only` picks a page of charts, counted from 1, in place of the one that opens."""
    return chosen_report(result, look, width, get_page_indices(result, only, width), Showing(log=log), pins)


def get_page_indices(result: Result, page_number: int | None, width: int) -> Sequence[int]:
    """Return the indices of the charts on a page, counted from 1, or on the opening page."""
    if page_number is None or not result.charts:
        return opening(result)
    groups = pages(result.charts, width)
    return [result.charts.index(chart) for chart in groups[min(page_number, len(groups)) - 1]]
