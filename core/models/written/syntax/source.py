"""A model's text, and the errors that point into it."""

import os
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import plain
from epiterm.core.declare.model import Model

# The key under which a request's values hold its ModelSource. No parameter can have this name.
SOURCE = "model source"

_EXCERPT_WIDTH = 76


class Flaw(Exception):
    """Something wrong at an offset in a model's text. `ModelSource.locating` gives it a file, a line and a column."""

    def __init__(self, at: int, cause: str) -> None:
        super().__init__(cause)
        self.at = at
        self.cause = cause


class ModelFileError(InputError):
    """A refused model file. Its message is one line; `excerpt` has the line at fault, and a caret."""

    def __init__(self, file: str, line: int, column: int, cause: str, source_line: str) -> None:
        super().__init__(f"{file}, line {line}, column {column}: {cause}")
        self.file = file
        self.line = line
        self.column = column
        self.cause = plain(cause)
        self.source_line = source_line

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.file, self.line, self.column, self.cause, self.source_line)

    def excerpt(self, width: int = _EXCERPT_WIDTH) -> list[str]:
        """Two lines that are safe to print, cut to `width` around the fault."""
        margin = f"{self.line} | "
        room = max(width - len(margin), 12)
        split = self.column - 1
        before = plain(self.source_line[max(split - room, 0) : split])
        after = plain(self.source_line[split : split + room])
        most_before = room - min(len(after) + 1, room // 3)
        if len(before) > most_before:
            before = "..." + before[3 - most_before :]
        if len(before) + len(after) > room:
            after = after[: room - len(before) - 3] + "..."
        return [margin + before + after, "| ".rjust(len(margin)) + " " * _cells(before) + "^"]


def _cells(text: str) -> int:
    """The width of text in a terminal."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    combining = sum(unicodedata.combining(letter) > 0 for letter in text)
    return len(text) + wide - combining


@dataclass(frozen=True)
class ModelSource:
    """All that defines a written model, so that it can be sent to another process or machine.

    `name` is a shipped name, or the path as it was typed. The text names no other file.
    """

    name: str
    text: str = field(repr=False)
    files: tuple[str, ...] = field(default=(), compare=False)  # those that it was read from, the model's own first
    notes: tuple[str, ...] = field(default=(), compare=False)  # on how they were read
    declaration: Model | None = field(default=None, compare=False, repr=False)  # if another process parsed the text

    @property
    def stem(self) -> str:
        """The name without its folder and suffix."""
        return plain(os.path.splitext(os.path.basename(self.name))[0])

    def line_of(self, at: int) -> int:
        return self.text.count("\n", 0, at) + 1

    def error(self, at: int, cause: str) -> ModelFileError:
        line_start = self.text.rfind("\n", 0, at) + 1
        source_line = self.text[line_start:].partition("\n")[0]
        return ModelFileError(self.name, self.line_of(at), at - line_start + 1, cause, source_line)

    @contextmanager
    def locating(self) -> Iterator[None]:
        try:
            yield
        except Flaw as flaw:
            raise self.error(flaw.at, flaw.cause) from None


@dataclass(frozen=True)
class WrittenModel(Model):
    origin: ModelSource = field(kw_only=True)
