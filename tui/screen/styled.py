"""From our rows to what Textual draws. Nothing passes through its markup, so users' text stays text."""

import re
from collections.abc import Sequence
from functools import cache

from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual import color
from textual.filter import LineFilter

from epiterm.core.base.text import plain
from epiterm.tui.plot.ascii import same_width
from epiterm.tui.plot.look import Ink, Row
from epiterm.tui.state.dialogs import Section

_ACTED_ON = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")


@cache
def style_of(ink: Ink) -> Style:
    colour, behind = (None if number is None else Color.from_ansi(number) for number in (ink.colour, ink.behind))
    return Style(color=colour, bgcolor=behind, bold=ink.bold or None, reverse=ink.reverse or None)


def as_text(rows: Sequence[Row]) -> Text:
    lines = (Text.assemble(*((text, style_of(ink)) for text, ink in row)) for row in rows)
    return Text("\n", no_wrap=True).join(lines)


def as_markdown(sections: Sequence[Section]) -> str:
    """Every sign is escaped, since a model file's author wrote some of it."""

    def escaped(text: str) -> str:
        return _PUNCTUATION.sub(r"\\\g<0>", plain(text).strip())

    return "\n\n".join(f"**{escaped(heading)}** — {escaped(text)}" for heading, text in sections if text)


class Harmless(LineFilter):
    """The last guard: whatever a stock widget was given, a file's name or a paste, no terminal escape gets out."""

    def __init__(self, ascii: bool) -> None:
        super().__init__()
        self._ascii = ascii

    def _cleaned(self, text: str) -> str:
        """Of the same width."""
        if not text.isprintable():
            text = _SURROGATE.sub("?", _ACTED_ON.sub("", text))
        return same_width(text) if self._ascii else text

    def apply(self, segments: list[Segment], background: color.Color) -> list[Segment]:
        return [Segment(self._cleaned(text), style, control) for text, style, control in segments]
