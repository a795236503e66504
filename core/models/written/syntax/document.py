"""TOML whose every value knows where it stands in the text. tomllib reads the values, but keeps no positions."""

import math
import re
import tomllib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import unknown
from epiterm.core.base.text import quoted
from epiterm.core.declare.parameter_types import read_number
from epiterm.core.models.written.syntax.source import Flaw

DEEPEST = 100  # brackets within brackets

Path = tuple[str | int, ...]

_TOKENS = r'''(?P<blank>[ \t]+|\#[^\n]*)
    | (?P<string>"""(?:[^\\"]|\\.|"(?!""))*+(?:"{3,5})? | \'\'\'(?:[^']|'(?!''))*+(?:'{3,5})?
        | "(?:[^\\"\n]|\\.)*+"? | '[^'\n]*+'?)
    | (?P<word>[^\s\[\]{}=,.\#"']+)
    | (?P<mark>.)'''
_FINE = re.compile(_TOKENS, re.VERBOSE | re.DOTALL)
# A long row of numbers, as of a contact matrix, is one token until an error must point into it.
_COARSE = re.compile(
    rf"(?P<row>\[(?:\ *+[0-9]++(?:\.[0-9]++)?,){{8}}[0-9e.,\ -]*+\]) | {_TOKENS}", re.VERBOSE | re.DOTALL
)
_ESCAPE = re.compile(r"\\(?:u.{4}|U.{8}|(?P<join>[ \t]*\n\s*)|.)|.", re.DOTALL)
_EQUALS = re.compile(r"[ \t]*=")
_WHERE = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)


@dataclass(frozen=True)
class Place:
    """The offsets of a key, and of the start and end of its value. A table's header is its key and its value."""

    key: int
    start: int
    end: int


def _tokens(text: str, pattern: re.Pattern[str] = _COARSE) -> Iterator[re.Match[str]]:
    return (token for token in pattern.finditer(text) if token.lastgroup != "blank")


def _for_tomllib(text: str) -> str:
    """The text with keys such as β in quotation marks. Refuses the nesting on which tomllib would choke."""
    pieces = []
    copied = depth = dots = 0
    for token in _tokens(text):
        checkpoint()
        if token.lastgroup == "word" and not token[0].isascii() and _EQUALS.match(text, token.end()):
            pieces += [text[copied : token.start()], f'"{token[0]}"']
            copied = token.end()
        elif token.lastgroup == "mark":
            depth += (token[0] in "[{") - (token[0] in "]}" and depth > 0)
            dots = dots + 1 if token[0] == "." else 0
            if max(depth, dots) > DEEPEST:
                what = "brackets" if depth > DEEPEST else "keys"
                raise Flaw(token.start(), f"{what} are nested too deep: the limit is {DEEPEST}.")
    return "".join(pieces) + text[copied:]


def _syntax_flaw(text: str, error: ValueError) -> Flaw:
    where = _WHERE.fullmatch(str(error))
    if where is None:
        digits = re.search(r"[\d_]{1000}", text)
        return Flaw(digits.start() if digits else 0, "this number has too many digits.")
    at = len(text.rstrip())
    hint = ""
    if where[2]:
        *earlier, line = text.split("\n")[: int(where[2])]
        at = sum(map(len, earlier)) + len(earlier) + min(int(where[3]) - 1, len(line))
        if re.search("[“”‘’]", line):
            hint = ' Type straight quotation marks (") in place of the curly ones.'
        elif line.startswith("```"):
            hint = " Remove the lines of backquotes that came with the pasted text."
        elif where[1] == "Unclosed array":
            hint = " Is a comma missing before this, or a ']'?"
        elif where[1] == "Invalid value":
            hint = " Text and expressions go in quotation marks, and 0.5 needs its 0."
        elif where[1].startswith("Cannot overwrite"):
            hint = " The key is given twice."
    return Flaw(at, f"this is not valid TOML: {where[1][:1].lower()}{where[1][1:200]}.{hint}")


class _Scanner:
    """Finds each key and value of text that is known to be valid."""

    def __init__(self, text: str, pattern: re.Pattern[str]) -> None:
        self.tokens = list(_tokens(text + "\n", pattern))
        self.next = 0
        self.places: dict[Path, Place] = {}
        table: Path = ()
        while self.next < len(self.tokens):
            if self._peek() == "\n":
                self._take()
            elif self._peek() == "[":
                start = self.tokens[self.next].start()
                table = self._key("\n")
                self.places[table] = Place(start, start, self.tokens[self.next - 2].end())
            else:
                self._pair(table)

    def _peek(self) -> str:
        return self.tokens[self.next][0]

    def _take(self) -> re.Match[str]:
        self.next += 1
        return self.tokens[self.next - 1]

    def _key(self, until: str) -> Path:
        parts = []
        while (token := self._take())[0] != until:
            if token.lastgroup == "string":
                parts.append(tomllib.loads(f"key = {token[0]}")["key"])
            elif token.lastgroup == "word":
                parts.append(token[0])
        return tuple(parts)

    def _pair(self, table: Path) -> None:
        key_at = self.tokens[self.next].start()
        self._value(table + self._key("="), key_at)

    def _value(self, path: Path, key_at: int) -> None:
        first = self._take()
        if first[0] in ("[", "{"):
            index = 0
            while self._peek() not in ("]", "}"):
                if self._peek() in (",", "\n"):
                    self._take()
                elif first[0] == "{":
                    self._pair(path)
                else:
                    self._value((*path, index), self.tokens[self.next].start())
                    index += 1
            self._take()
        else:
            while self._peek() not in (",", "]", "}", "\n"):
                self._take()
        self.places[path] = Place(key_at, first.start(), self.tokens[self.next - 1].end())


class Document:
    def __init__(self, text: str) -> None:
        self.text = text
        try:
            self.root = Item(self, (), tomllib.loads(_for_tomllib(text)))
        except ValueError as error:
            raise _syntax_flaw(text, error) from None

    @cached_property
    def places(self) -> dict[Path, Place]:
        return _Scanner(self.text, _COARSE).places


@dataclass(frozen=True)
class Item:
    """A value of the document. Each way to read it refuses a value of another type."""

    document: Document
    path: Path
    value: Any

    @property
    def place(self) -> Place:
        places = self.document.places
        if self.path in places:
            return places[self.path]
        if self.path and isinstance(self.path[-1], int):
            places |= _Scanner(self.document.text, _FINE).places
            return places.get(self.path, Place(0, 0, 0))
        # A table may be made by a dotted key alone.
        within = (place for path, place in places.items() if self.path and path[: len(self.path)] == self.path)
        return next(within, Place(0, 0, 0))

    @property
    def name(self) -> str:
        return next((part for part in reversed(self.path) if isinstance(part, str)), "")

    def flaw(self, cause: str) -> Flaw:
        return Flaw(self.place.start, cause)

    def expected(self, what: str) -> Flaw:
        found = self.document.text[self.place.start : self.place.end]
        return self.flaw(f"{self.name[:60]}: expected {what}, but found {quoted(found, 40)}.")

    def table(self, keys: Collection[str] | None = None) -> dict[str, Item]:
        """The entries of a table, which may have only these `keys`."""
        if not isinstance(self.value, dict):
            raise self.expected("a table")
        entries = {key: Item(self.document, (*self.path, key), value) for key, value in self.value.items()}
        for key, entry in entries.items():
            if keys is not None and key not in keys:
                raise Flaw(entry.place.key, str(unknown("key", key, keys)))
        return entries

    def elements(self, what: str = "a list in square brackets") -> list[Item]:
        if not isinstance(self.value, list):
            raise self.expected(what)
        return [Item(self.document, (*self.path, index), value) for index, value in enumerate(self.value)]

    def text(self, what: str = "text in quotation marks") -> str:
        if not isinstance(self.value, str):
            raise self.expected(what)
        return self.value

    def number(self, what: str = "a number") -> float:
        if type(self.value) is float and math.isfinite(self.value):
            return self.value
        number = None if isinstance(self.value, dict | list) else read_number(self.value)
        if number is None:
            raise self.expected(what)
        return float(number)

    def offsets(self) -> list[int]:
        """Where in the text each letter of a string stands, and where the string ends."""
        start, end = self.place.start, self.place.end
        raw = self.document.text[start:end]
        opening = 3 if raw.startswith(('"""', "'''")) else 1
        if opening == 3 and raw[3:4] == "\n":
            opening += 1
        if raw[0] == "'" or "\\" not in raw:
            return list(range(start + opening, start + opening + len(self.value) + 1))
        return [start + letter.start() for letter in _ESCAPE.finditer(raw, opening) if not letter["join"]]
