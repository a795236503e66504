"""The words across the foot of the screen: what has gone wrong, or the caveats, the answer and the verdict."""

import re
from dataclasses import replace
from functools import lru_cache

from epiterm.core.analyses.comparison import compared
from epiterm.core.declare.notes import Caution, Caveat, gravest_first
from epiterm.core.declare.result import Result
from epiterm.core.declare.verdicts import Mismatch
from epiterm.core.models.written.syntax.source import ModelFileError
from epiterm.core.output.answer import answer_of
from epiterm.tui.plot.ascii import same_width
from epiterm.tui.plot.look import PLAIN, Ink, Look, Row
from epiterm.tui.plot.report import verdict_rows
from epiterm.tui.plot.rows import spread, wrapped
from epiterm.tui.state.dialogs import Prompt
from epiterm.tui.state.explorer import Explorer


def indented(text: str, width: int, look: Look, ink: Ink) -> list[Row]:
    return [[(" ", PLAIN), *row] for row in wrapped(text, width - 2, look, ink)]


@lru_cache(maxsize=256)
def _line_count(text: str, width: int, look: Look) -> int:
    return len(wrapped(text, width, look))


def current(explorer: Explorer) -> Result | None:
    """The result to speak of. With pins, its question and its answer are the comparison.

    After a failure the last good chart stays, but its numbers would mislead.
    """
    result = explorer.panel.shown.result
    if result is None or (explorer.failure and not explorer.fresh):
        return None
    return compared(result, explorer.pins())


def question(explorer: Explorer) -> str:
    panel, result = explorer.panel, current(explorer)
    return (result.question if result and panel.shown.view == panel.view else "") or panel.tabs()[panel.view].question


def _trouble(explorer: Explorer, width: int) -> list[Row]:
    look, fault = explorer.look, explorer.panel.fault()
    rows = indented(str(fault or explorer.failure), width, look, look.warning)
    if isinstance(fault, ModelFileError):
        excerpt = (same_width(line) if look.ascii else line for line in fault.excerpt(width - 2))
        rows += [[(f" {line}", PLAIN)] for line in excerpt]
    return rows


def _in_one_row(text: str, width: int) -> str:
    """The first sentence, and as many more as fit."""
    kept, *rest = re.split(r"(?<=\.) (?=[A-Z])", text)
    for sentence in rest:
        if len(kept) + len(sentence) < width:
            kept = f"{kept} {sentence}"
    return kept


def _verdict(explorer: Explorer, width: int, brief: bool) -> list[Row]:
    """A miss is always told in full, with its cause."""
    result = current(explorer)
    if result is None or result.verdict is None:
        return []
    if brief and result.verdict.state != "differs":
        result = replace(result, verdict=replace(result.verdict, text=_in_one_row(result.verdict.text, width - 3)))
    return [[(" ", PLAIN), *row] for row in verdict_rows(result, explorer.look, width - 1)]


def _answer(explorer: Explorer, width: int) -> list[Row]:
    result = current(explorer)
    return indented(answer_of(result), width, explorer.look, Ink(bold=True)) if result else []


def _caveats(explorer: Explorer, width: int, room: int) -> list[Row]:
    """At least a row if there are any, and it ends by saying how many are not there in full."""
    result, look = current(explorer), explorer.look
    if result is None:
        return []
    notes = [note for note in result.notes if isinstance(note, Caveat)]
    if result.verdict:
        notes = [note for note in notes if not isinstance(note, Mismatch)]  # which repeats it
    for pin in explorer.pins():
        theirs = (note for note in pin.result.notes if isinstance(note, Caution) and not isinstance(note, Mismatch))
        notes += [Caution(f"with {pin.label}, {note.sentence}") for note in theirs if note not in result.notes]
    rows: list[Row] = []
    room, cut = max(room, 1), 0
    for note in gravest_first(notes):
        rows += indented(note, width, look, look.warning)
        cut += len(rows) > room
    if cut:
        pointer = "i: read on" if cut == 1 else f"i: {cut} caveats"
        rows[room - 1 :] = [spread(rows[room - 1], [(f" {pointer} ", look.accent)], width)]
    return rows


def foot(explorer: Explorer, width: int, room: int, brief: bool) -> list[Row]:
    """The answer and the verdict may take more than `room` rows. Caveats get the rest, and one row at least."""
    look, dialog = explorer.look, explorer.dialog
    if isinstance(dialog, Prompt) and dialog.control:
        return indented(dialog.error or dialog.hint, width, look, look.warning if dialog.error else look.faint)
    if trouble := _trouble(explorer, width):
        return trouble
    finding = [*_answer(explorer, width), *_verdict(explorer, width, brief)]
    if explorer.busy and not finding:
        finding = indented("Working…", width, look, look.faint)
    return [*finding, *_caveats(explorer, width, room - len(finding))]


def caption(explorer: Explorer, width: int) -> list[Row]:
    """Of a playback. It has the rows of the longest, so that the chart keeps its size from step to step."""
    if explorer.player is None:
        return []
    timeline, look = explorer.player.timeline, explorer.look
    longest = max(_line_count(step.caption, width - 3, look) for step in timeline.scenario.steps)
    lines = [[(" ▌ ", look.accent), *line] for line in wrapped(timeline.step.caption, width - 3, look, Ink(bold=True))]
    return [*lines, *([] for _ in range(longest - len(lines)))]
