"""Textual's entry line, with the rest of the shell's keys."""

import re
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widgets import Input

_WORD_BEFORE = {"space": r"\S*\s*$", "folder": r"[^/]*/*$", "word": r"\w*\W*$"}


class Entry(Input):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "submit", "enter"),
        Binding("ctrl+b", "cursor_left", show=False),
        Binding("ctrl+f", "cursor_right", show=False),
        # With priority, or the letter that comes with Alt would be typed.
        Binding("alt+b,ctrl+left", "word_back", show=False, priority=True),
        Binding("alt+f,ctrl+right", "word_forward", show=False, priority=True),
        Binding("ctrl+h", "delete_left", show=False),
        Binding("ctrl+w", "cut_back", show=False),
        Binding("alt+backspace,ctrl+backspace", "cut_back('word')", show=False),
        Binding("alt+d", "cut_word", show=False, priority=True),
        Binding("ctrl+u", "cut_start", show=False),
        Binding("ctrl+k", "cut_end", show=False),
        Binding("ctrl+y", "put_back", show=False),
        Binding("ctrl+t", "swap", show=False),
    ]

    def __init__(self, text: str = "", is_path: bool = False) -> None:
        """Typing replaces the text that it starts with, unless that is a path to go on from."""
        super().__init__(text, compact=True, select_on_focus=not is_path)
        self.cursor_blink = False  # an idle app sends nothing
        self._is_path, self._cut = is_path, ""

    def _start_of(self, unit: str) -> int:
        found = re.search(_WORD_BEFORE[unit], self.value[: self.cursor_position])
        return found.start() if found else 0

    def _end_of_word(self) -> int:
        found = re.match(r"\W*\w*", self.value[self.cursor_position :])
        return self.cursor_position + (found.end() if found else 0)

    def _cut_to(self, place: int) -> None:
        start, end = sorted((place, self.cursor_position))
        self._cut = self.value[start:end]
        self.delete(start, end)

    def action_word_back(self) -> None:
        self.cursor_position = self._start_of("word")

    def action_word_forward(self) -> None:
        self.cursor_position = self._end_of_word()

    def action_cut_back(self, unit: str = "") -> None:
        self._cut_to(self._start_of(unit or ("folder" if self._is_path else "space")))

    def action_cut_word(self) -> None:
        self._cut_to(self._end_of_word())

    def action_cut_start(self) -> None:
        self._cut_to(0)

    def action_cut_end(self) -> None:
        self._cut_to(len(self.value))

    def action_put_back(self) -> None:
        self.insert_text_at_cursor(self._cut)

    def action_swap(self) -> None:
        """The letters on either side of the cursor; at the end, the last two."""
        end = min(self.cursor_position + 1, len(self.value))
        if end >= 2:
            self.replace(self.value[end - 2 : end][::-1], end - 2, end)
