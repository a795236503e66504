"""Styled lines of text: fitting, wrapping and printing them. No markup is ever parsed."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from rich.cells import cell_len, set_cell_size

from epiterm.core.base.text import aligned, plain
from epiterm.tui.plot.ascii import same_width, spelled
from epiterm.tui.plot.look import PLAIN, Ink, Look, Row

_WITHIN_NUMBER = re.compile(r"(?<=\d) (?=\d{3}\b)|(?<=[\d%]) (?=±)|(?<=±) ")
_BINDING = "\0"  # which `words` never lets through


def words(text: str, look: Look) -> str:
    """Text made safe for this terminal."""
    return spelled(plain(text)) if look.ascii else plain(text)


def width_of(row: Row) -> int:
    return sum(cell_len(text) for text, _ in row)


def shortened(text: str, width: int) -> str:
    if cell_len(text) <= width:
        return text
    return f"{set_cell_size(text, width - 1)}…" if width > 0 else ""


def fitted(row: Row, width: int) -> Row:
    """The row cut, with an ellipsis, or padded to exactly `width`."""
    left, spare = max(width, 0), max(width, 0) - width_of(row)
    if spare >= 0:
        return [*row, (" " * spare, PLAIN)]
    spans: Row = []
    for text, ink in row:
        if cell_len(text) >= left:
            return [*spans, (shortened(f"{text}  ", left), ink)]
        spans.append((text, ink))
        left -= cell_len(text)
    return spans


def spread(left: Row, right: Row, width: int) -> Row:
    """Two rows on one line; the left gives way."""
    return fitted([*fitted(left, width - width_of(right)), *right], width)


def wrapped(text: str, width: int, look: Look, ink: Ink = PLAIN) -> list[Row]:
    """A number stays whole: 10 000, or 5 ± 2."""
    bound = _WITHIN_NUMBER.sub(_BINDING, words(text, look))
    lines = textwrap.wrap(bound, max(width, 1), break_on_hyphens=False)
    return [[(line.replace(_BINDING, " "), ink)] for line in lines]


def flowed(items: Sequence[Row], width: int) -> list[Row]:
    """Items set side by side, on as many lines as they need."""
    lines: list[Row] = []
    for item in items:
        if lines and width_of(lines[-1]) + 2 + width_of(item) <= width:
            lines[-1] += [("  ", PLAIN), *item]
        else:
            lines.append(list(item))
    return lines


def _escape(ink: Ink) -> str:
    codes = [code for code, wanted in (("1", ink.bold), ("7", ink.reverse)) if wanted]
    for colour, base in ((ink.colour, 30), (ink.behind, 40)):
        if colour is not None:
            codes.append(f"{base + 8};5;{colour}" if colour > 15 else str(base + colour % 8 + 60 * (colour > 7)))
    return f"\x1b[{';'.join(codes)}m"


def as_text(rows: Iterable[Row], look: Look) -> str:
    """For printing; with no colours there are no escape codes at all."""
    lines = (
        "".join(f"{_escape(ink)}{text}\x1b[0m" if look.colours and ink != PLAIN else text for text, ink in row).rstrip()
        for row in rows
    )
    text = "".join(f"{line}\n" for line in lines)
    return same_width(text) if look.ascii else text


def boxed(title: str, lines: Sequence[Row], foot: str, width: int, look: Look, padding: int = 1) -> list[Row]:
    """Lines in a frame, with a title in its top edge and a hint in its bottom edge."""
    heading, hint = (shortened(f" {words(text, look)} " if text else "", width - 2) for text in (title, foot))
    side, gap = look.faint, " " * padding
    return [
        [("┌", side), (heading, Ink(bold=True)), ("─" * (width - 2 - cell_len(heading)) + "┐", side)],
        *([(f"│{gap}", side), *fitted(line, width - 2 - 2 * padding), (f"{gap}│", side)] for line in lines),
        [("└" + "─" * (width - 2 - cell_len(hint)) + hint + "┘", side)],
    ]


def table_rows(table: list[list[str]], look: Look, width: int) -> list[Row]:
    cells = [[words(cell, look) for cell in row] for row in table]
    lines = aligned(cells)
    if max(map(len, lines), default=0) > width:
        lines = aligned([[cell.replace(" ± ", "±").replace(" +/- ", "+/-") for cell in row] for row in cells], gap=1)
    return [[(line, PLAIN if index else look.faint)] for index, line in enumerate(lines)]


def cut_short(rows: list[Row], width: int, room: int) -> list[Row]:
    """The first rows of wrapped text. If there are more, the last ends in an ellipsis."""
    if not 0 < room < len(rows):
        return rows[: max(room, 0)]
    *before, (text, ink) = rows[room - 1]
    return [*rows[: room - 1], [*before, (shortened(f"{text}…", width), ink)]]
