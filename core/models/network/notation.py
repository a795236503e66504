"""How a graph is named: a random family, a file with its checksum, or an object in Python."""

import hashlib
import math
import os
import re
import stat
from dataclasses import dataclass, field
from typing import Any

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import listed, quoted, short
from epiterm.core.declare.model import Values, load
from epiterm.core.declare.parameter_types import CHECKSUM_MARK, Kind, Value, names_a_file, read_number, write_call
from epiterm.core.models.network import limits

FAMILIES = {
    "regular": ("k",),
    "poisson": ("mean",),
    "negbin": ("mean", "sd"),
    "power": ("exponent", "least"),
    "small-world": ("k", "rewired"),
    "households": ("size", "outside"),
}
SCHOOL = "school"
CARRIED = "edges of "  # starts a graph that is written out in a scenario, and is followed by its name
_MOST_CONTACTS = 10**4
_CHECKSUM_DIGITS = 16
_HELD_BYTES = 4 * 10**6  # a file up to this size travels with its value, so a worker needs no copy of it
_READING = "epiterm.core.models.network.reading"


@dataclass(frozen=True)
class Family:
    """A kind of random graph, with its numbers."""

    name: str
    numbers: tuple[float, ...]

    @classmethod
    def read(cls, raw: object) -> Family | None:
        """The family that `raw` spells, unchecked."""
        call = re.fullmatch(r"([a-z][a-z_ -]*?)\s*\((.*)\)", str(raw).strip().lower())
        numbers = [read_number(part) for part in call[2].split(",")] if call else [None]
        if call is None or None in numbers:
            return None
        name = re.sub(r"^small.?world$", "small-world", call[1])
        if name not in FAMILIES:
            raise unknown("graph", name, FAMILIES)
        return cls(name, tuple(float(number or 0) for number in numbers))

    def fault(self) -> str:
        """What is wrong with its numbers, if anything."""
        names = FAMILIES[self.name]
        if len(self.numbers) != len(names):
            return f"write it as {self.name}({','.join(names)})"
        for name, number in zip(names, self.numbers, strict=True):
            if name in ("k", "least", "size") and not (1 <= number <= _MOST_CONTACTS and number.is_integer()):
                return f"{name} is a whole number from 1 to {_MOST_CONTACTS}"
        first, last = self.numbers[0], self.numbers[-1]
        if names[0] == "mean" and not 0.01 <= first <= _MOST_CONTACTS:
            return f"the mean runs from 0.01 to {_MOST_CONTACTS}"
        if self.name == "negbin" and not (last > 0 and 1.001 <= last * last / first <= 1000):
            return f"sd runs from just above {short(math.sqrt(first), 3)} to {short(math.sqrt(1000 * first), 3)} here"
        if self.name == "power" and not 2 <= first <= 10:
            return "the exponent runs from 2 to 10"
        if self.name == "small-world" and (first % 2 or not 0 <= last <= 1):
            return "k is even, and rewired is a share from 0 to 1"
        if self.name == "households" and not 0 <= last <= _MOST_CONTACTS:
            return f"outside runs from 0 to {_MOST_CONTACTS}"
        return ""

    def mean_contacts(self, people: int) -> float:
        """For a power law, a little too many."""
        first, last = self.numbers[0], self.numbers[-1]
        if self.name == "power":
            return last * min((first - 1) / max(first - 2, 1e-9), 1 + math.log(people))
        return first - 1 + last if self.name == "households" else first

    @property
    def fewest_people(self) -> int:
        contacts = self.numbers[-1] if self.name == "power" else self.mean_contacts(0)
        return math.ceil(contacts) + 1

    @property
    def has_triangles(self) -> bool:
        """Whether short loops remain however many people there are."""
        return self.name in ("small-world", "households")

    def __str__(self) -> str:
        return write_call(self.name, self.numbers)


@dataclass(frozen=True)
class Origin:
    """Where a user's graph is to be had: in `graph` if it has been read, or else in `content`, or else at `path`."""

    name: str
    checksum: str
    path: str = ""
    content: bytes | None = field(default=None, compare=False, repr=False)
    graph: Any = field(default=None, compare=False, repr=False)


class GivenGraph(str):
    """A user's graph as a parameter's value. Its text is its name and checksum, so it changes when the file does."""

    origin: Origin

    @classmethod
    def of(cls, origin: Origin, text: str = "") -> GivenGraph:
        value = cls(text or f"{origin.name}{CHECKSUM_MARK}{origin.checksum[:_CHECKSUM_DIGITS]}")
        value.origin = origin
        return value


def file_origin(name: str) -> Origin:
    """It takes the checksum alone. Reading may be slow or raise a question, and is left to the view."""
    path = os.path.abspath(os.path.expanduser(name))
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{quoted(name, 200)} is not an ordinary file.")
        if status.st_size > limits.FILE_BYTES:
            raise InputError(f"{quoted(name, 200)} is past the limit of {limits.FILE_BYTES / 1e9:g} GB.")
        with open(path, "rb") as file:
            if status.st_size > _HELD_BYTES:
                return Origin(name, hashlib.file_digest(file, "sha256").hexdigest(), path)
            content = file.read()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {quoted(name, 200)}: {getattr(error, 'strerror', None) or error}.") from None
    return Origin(name, hashlib.sha256(content).hexdigest(), path, content)


def _named_file(text: str) -> GivenGraph:
    name, _, expected = text.partition(CHECKSUM_MARK)
    origin = file_origin(name)
    if not origin.checksum.startswith(expected.lower()):
        raise InputError(
            f"{quoted(name, 200)} has changed: its checksum is no longer {quoted(expected, 64)}. "
            f"To use it as it is now, leave out '{CHECKSUM_MARK}…'."
        )
    return GivenGraph.of(origin)


class GraphName(Kind):
    metavar = "NAME|FILE"
    is_browsed = True

    def parse(self, raw: object) -> Value:
        if isinstance(raw, GivenGraph):
            return raw
        if isinstance(raw, os.PathLike):
            return _named_file(os.fspath(raw))
        if isinstance(raw, int | float):
            raise self.refusal(raw)
        if not isinstance(raw, str):
            return load(f"{_READING}.objects:given_object")(raw)
        if raw.startswith(CARRIED) and "\n" in raw:
            return load(f"{_READING}.carried:given_text")(raw)
        text = raw.strip()
        if text.lower() == SCHOOL:
            return SCHOOL
        if family := Family.read(text):
            if fault := family.fault():
                raise InputError(f"{quoted(raw)} is not allowed: {fault}.")
            return str(family)
        if names_a_file(text.partition(CHECKSUM_MARK)[0]) or re.search(r"\.[a-z][a-z0-9]+$", text):
            return _named_file(text)
        raise self.refusal(raw)

    def allowed(self) -> str:
        families = [f"{name}({','.join(numbers)})" for name, numbers in FAMILIES.items()]
        return listed([*families, SCHOOL, "a file of who meets whom"])

    def suggestions(self) -> tuple[str, ...]:
        return (
            "poisson(5)",
            "regular(5)",
            "negbin(5,6)",
            "power(2.5,2)",
            "small-world(6,0.1)",
            "households(4,2)",
            SCHOOL,
        )

    def in_words(self, value: Value) -> str:
        return os.path.basename(str(value).partition(CHECKSUM_MARK)[0])

    def names(self, value: Value, noun: str, unit: str) -> tuple[str, ...]:
        return (f"{noun} {self.in_words(value)}", f"{noun} {value}")

    def get_path(self, value: Value) -> str:
        return value.origin.path if isinstance(value, GivenGraph) else ""

    def saved(self, value: Value, values: Values) -> Value:
        if isinstance(value, GivenGraph):
            return load(f"{_READING}.carried:saved_text")(value, values)
        return value


class RandomGraphs(tuple[str, ...]):
    """For a parameter's `when`: it holds every random graph, whatever its numbers."""

    def __contains__(self, value: object) -> bool:
        return not isinstance(value, GivenGraph) and value != SCHOOL


class GivenGraphs(tuple[str, ...]):
    """For a parameter's `when`: it holds every graph of the user's, and the school if that is listed."""

    def __contains__(self, value: object) -> bool:
        return isinstance(value, GivenGraph) or super().__contains__(value)


class ColumnNames(Kind):
    metavar = "A,B[,WEIGHT]"
    describes = "graph"

    def parse(self, raw: object) -> Value:
        parts = raw if isinstance(raw, list | tuple) else str(raw).split(",")
        names = [" ".join(str(part).split()) for part in parts]
        if [name.lower() for name in names] == ["auto"]:
            return "auto"
        if not (2 <= len(names) <= 3 and all(names) and len(set(names)) == len(names)):
            raise self.refusal(raw)
        return ",".join(names)

    def allowed(self) -> str:
        return "auto, or the two columns of people and perhaps one of weights, by name or number, such as 2,3"

    def suggestions(self) -> tuple[str, ...]:
        return ("auto", "1,2", "1,2,3", "2,3")
