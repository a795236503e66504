"""The types of parameter: how a value is read, described and nudged by an arrow key.

A value is always a plain int, float or str in a canonical spelling, so JSON, TOML and a command line carry it whole.
"""

import math
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import Any, ClassVar

from epiterm.core.base.errors import InputError, nearest
from epiterm.core.base.text import exactly, grouped, listed, quoted, short

Value = int | float | str

CHECKSUM_MARK = "#sha256:"  # between a file's path and the start of its checksum

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?)([kmg]?)", re.ASCII)
_GROUPING = re.compile(r"(?<=\d)[_ ](?=\d{3}(?!\d))")
_SUFFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


def read_number(raw: object) -> int | float | None:
    """A finite number from a number or from text such as `2.5`, `1e6`, `1_000_000` or `10k`; None for all else."""
    if isinstance(raw, int) and raw.bit_length() > 200:
        return None
    match = _NUMBER.fullmatch(_GROUPING.sub("", str(raw).strip().lower().replace("−", "-")))
    if match is None:
        return None
    number = Decimal(match[1]) * _SUFFIXES[match[2]]
    if not math.isfinite(number):
        return None
    return int(number) if number == int(number) and abs(number) < 2**64 else float(number)


def spelled_value(value: Value) -> str:
    """As it would be typed."""
    return exactly(value) if isinstance(value, float) else str(value)


class Loaded(str):
    """A value that was read from a file, with notes that say how."""

    notes: tuple[str, ...] = ()
    path: str = ""

    @classmethod
    def of(cls, text: str, notes: Sequence[str], path: str) -> Loaded:
        value = cls(text)
        value.notes, value.path = tuple(notes), path
        return value


class Kind(ABC):
    """A type of parameter. A model with a notation of its own subclasses this."""

    metavar: ClassVar[str] = "TEXT"
    is_browsed: ClassVar[bool] = False  # the app offers a file browser, with the suggestions above the files
    describes: ClassVar[str] = ""  # the parameter whose file this one is about: it is reset when another is chosen

    @abstractmethod
    def parse(self, raw: object) -> Value:
        """The canonical value, which must parse to itself. Raises InputError; the caller adds the name."""

    @abstractmethod
    def allowed(self) -> str:
        """What may be entered, completing 'expected …'."""

    def suggestions(self) -> tuple[str, ...]:
        """Canonical values that the arrow keys step through and the shell completes."""
        return ()

    def nudge(self, value: Value, steps: int) -> Value:
        """The value `steps` presses of an arrow key away."""
        options = self.suggestions()
        if value in options:
            return options[(options.index(value) + steps) % len(options)]
        return options[0] if options else value

    def position(self, value: Value) -> float | None:
        """Where a slider stands, from 0 to 1, or None for no slider."""
        return None

    def get_path(self, value: Value) -> str:
        """Return the path of the file that `value` was read from, or an empty string."""
        return value.path if isinstance(value, Loaded) else ""

    def level_scale(self) -> Number | None:
        """For a schedule, which is written as time:level pairs, the type of one level. None for all else."""
        return None

    def in_words(self, value: Value) -> str:
        """A value as it stands in a sentence."""
        if isinstance(value, str):
            return value
        return grouped(value) if value == round(value) and abs(value) < 1e12 else short(value, 6)

    def names(self, value: Value, noun: str, unit: str) -> tuple[str, ...]:
        """What to call a result by this value of the parameter `noun`: briefly at first, and then more fully."""
        counted = "" if isinstance(value, str) or unit == "people" or unit in noun else unit
        return (f"{noun} {self.in_words(value)} {counted}".strip(),)

    def saved(self, value: Value, values: Mapping[str, Any]) -> Value:
        """What a scenario keeps of a value, to parse it again elsewhere. `values` are those of every parameter."""
        return value

    def refusal(self, raw: object) -> InputError:
        guess = nearest(raw, self.suggestions()) if read_number(raw) is None else None
        hint = f" Did you mean '{guess}'?" if guess else ""
        return InputError(f"{quoted(raw)} is not allowed: expected {self.allowed()}.{hint}")


@dataclass(frozen=True)
class Choice(Kind):
    """One of a few words."""

    options: tuple[str, ...]
    synonyms: tuple[tuple[str, str], ...] = ()  # other words that are understood, each with the option that it means
    metavar = "NAME"

    def parse(self, raw: object) -> Value:
        word = str(raw).strip().lower()
        word = dict(self.synonyms).get(word, word)
        if word not in self.options:
            raise self.refusal(raw)
        return word

    def allowed(self) -> str:
        return listed(self.options)

    def suggestions(self) -> tuple[str, ...]:
        return self.options


@dataclass(frozen=True)
class Switch(Choice):
    """Yes or no. On the command line it is a flag with no value."""

    options: tuple[str, ...] = ("no", "yes")
    synonyms: tuple[tuple[str, str], ...] = (("false", "no"), ("true", "yes"), ("0", "no"), ("1", "yes"))


@dataclass(frozen=True)
class Number(Kind):
    """A real number from `low` to `high`, or one of `words` such as `auto`."""

    low: float
    high: float
    _: KW_ONLY
    step: float | None = None  # what an arrow key adds; None for round logarithmic steps
    slider: tuple[float, float] | None = None  # the interesting range, if it deserves a slider
    words: tuple[str, ...] = ()
    metavar = "NUMBER"
    noun: ClassVar[str] = "a number"
    ladder: ClassVar[tuple[float, ...]] = (1, 1.2, 1.5, 2, 3, 4, 5, 7)
    smallest_decade: ClassVar[int] = -3

    def parse(self, raw: object) -> Value:
        word = str(raw).strip().lower() if isinstance(raw, str) else None
        if word is not None and word in self.words:
            return word
        number = read_number(raw)
        if number is not None and number > self.high:
            raise InputError(f"{quoted(raw)} is past the limit of {short(self.high)}: expected {self.allowed()}.")
        if number is None or number < self.low or self.nearest(number) != number:
            raise self.refusal(raw)
        return self.nearest(number)

    def nearest(self, number: float) -> int | float:
        """The closest number of this kind."""
        return float(number)

    def allowed(self) -> str:
        return listed([f"{self.noun} from {short(self.low)} to {short(self.high)}", *self.words])

    def suggestions(self) -> tuple[str, ...]:
        return self.words

    def nudge(self, value: Value, steps: int) -> Value:
        if isinstance(value, str):
            return value
        for _ in range(abs(steps)):
            value = self.nearest(min(max(self._next(value, steps > 0), self.low), self.high))
        return value

    def _next(self, value: float, up: bool) -> float:
        if self.step is not None:
            place = round(value / self.step, 6)
            return round((math.floor(place) + 1 if up else math.ceil(place) - 1) * self.step, 12)
        rungs = [float(f"{rung}e{decade}") for decade in range(self.smallest_decade, 20) for rung in self.ladder]
        if up:
            return min((rung for rung in rungs if rung > value), default=self.high)
        return max((rung for rung in rungs if rung < value), default=0.0)

    def position(self, value: Value) -> float | None:
        if self.slider is None or isinstance(value, str):
            return None
        low, high = self.slider
        value = min(max(value, low), high)
        if self.step is None and low > 0:
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)


@dataclass(frozen=True)
class Count(Number):
    """A whole number."""

    metavar = "COUNT"
    noun = "a whole number"
    ladder = (1, 2, 5)
    smallest_decade = 0

    def nearest(self, number: float) -> int:
        return round(number)


def read_call(raw: object) -> tuple[str, list[float]] | None:
    """The name and numbers of text such as `gamma(3, 1)`."""
    match = re.fullmatch(r"([a-z]+)\s*\((.*)\)", str(raw).strip().lower())
    numbers = [read_number(part) for part in match[2].split(",")] if match else [None]
    return (match[1], [float(each or 0) for each in numbers]) if match and None not in numbers else None


def write_call(name: str, numbers: Sequence[float]) -> str:
    return f"{name}({','.join(map(exactly, numbers))})"


def read_pairs(raw: object) -> list[tuple[float, float]] | None:
    """The pairs of text such as `12:0.25,50:0.8`."""
    pairs = []
    for part in str(raw).split(","):
        first, second = map(read_number, part.partition(":")[::2])
        if first is None or second is None:
            return None
        pairs.append((float(first), float(second)))
    return pairs


def write_pairs(pairs: Sequence[tuple[float, float]]) -> str:
    return ",".join(f"{exactly(first)}:{exactly(second)}" for first, second in pairs)


def names_a_file(raw: object) -> bool:
    """Whether a value that is not in a parameter's own notation was meant as a path."""
    text = os.path.expanduser(str(raw).strip())
    return "/" in text or bool(re.search(r"\.[A-Za-z]{3,4}$", text)) or os.path.isfile(text)
