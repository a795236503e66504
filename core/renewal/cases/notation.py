"""How durations, contact schedules and profiles are written."""

from dataclasses import dataclass
from itertools import pairwise

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import exactly, listed, quoted, short
from epiterm.core.declare.parameter_types import (
    Kind,
    Loaded,
    Number,
    Value,
    names_a_file,
    read_call,
    read_number,
    read_pairs,
    write_call,
    write_pairs,
)
from epiterm.core.declare.phrases import Timetable

FAMILIES = {
    "exp": ("mean",),
    "gamma": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "weibull": ("mean", "sd"),
    "uniform": ("lo", "hi"),
    "beta": ("lo", "hi", "a", "b"),
}
PROFILES = ("covid", "constant", "triangle", "generation")
SHORTEST, LONGEST = 1e-3, 1e5  # days
MOST_CONTACT = 100.0


@dataclass(frozen=True)
class Law:
    """The law of a duration in days: one of FAMILIES, or `fixed`."""

    family: str
    numbers: tuple[float, ...]

    @classmethod
    def fixed(cls, days: float) -> Law:
        return cls("fixed", (float(days),))

    @classmethod
    def read(cls, raw: object) -> Law | None:
        """The law that `raw` spells, unchecked."""
        if (number := read_number(raw)) is not None:
            return cls.fixed(number)
        call = read_call(raw)
        if call and call[0] not in FAMILIES:
            raise unknown("law", call[0], FAMILIES)
        return Law(call[0], tuple(call[1])) if call else None

    @property
    def mean(self) -> float:
        if self.family in ("uniform", "beta"):
            low, high, a, b = (*self.numbers, 1, 1)[:4]
            return low + (high - low) * a / (a + b)
        return self.numbers[0]

    def fault(self) -> str:
        """What is wrong with this law, if anything."""
        numbers = self.numbers
        if self.family == "fixed":
            fine = numbers[0] == 0 or SHORTEST <= numbers[0] <= LONGEST
            return "" if fine else f"a duration is 0 or from {SHORTEST} to {short(LONGEST)} days"
        names = FAMILIES[self.family]
        if len(numbers) != len(names):
            return f"write it as {self.family}({','.join(names)})"
        if names[0] == "lo":
            if not 0 <= numbers[0] <= numbers[1] - SHORTEST <= LONGEST:
                return f"it needs 0 <= lo < hi <= {short(LONGEST)}"
            return "" if all(0.1 <= shape <= 1000 for shape in numbers[2:]) else "a and b run from 0.1 to 1000"
        if not SHORTEST <= numbers[0] <= LONGEST:
            return f"the mean runs from {SHORTEST} to {short(LONGEST)} days"
        if len(numbers) == 2 and not 0.001 <= numbers[1] / numbers[0] <= 5:
            return "sd runs from 0.001 to 5 times the mean (for no spread, give a plain number)"
        return ""

    def with_mean(self, mean: float) -> Law:
        """The same shape on another scale."""
        if self.family == "fixed":
            return Law.fixed(mean)
        lengths = tuple(float(f"{number * mean / self.mean:.4g}") for number in self.numbers[:2])
        return Law(self.family, lengths + self.numbers[2:])

    def __str__(self) -> str:
        return exactly(self.numbers[0]) if self.family == "fixed" else write_call(self.family, self.numbers)


@dataclass(frozen=True)
class Duration(Kind):
    words: tuple[str, ...] = ()
    examples: tuple[str, ...] = ()  # stepped through in place of scaling the mean
    metavar = "LAW"

    def parse(self, raw: object) -> Value:
        if (word := str(raw).strip().lower()) in self.words:
            return word
        law = Law.read(raw)
        if law is None:
            raise self.refusal(raw)
        if fault := law.fault():
            raise InputError(f"{quoted(raw)} is not allowed: {fault}.")
        return str(law)

    def allowed(self) -> str:
        laws = [f"{family}({','.join(names)})" for family, names in FAMILIES.items()]
        return listed([*self.words, "a number of days", *laws])

    def suggestions(self) -> tuple[str, ...]:
        return self.words + self.examples

    def names(self, value: Value, noun: str, unit: str) -> tuple[str, ...]:
        law = Law.read(value)
        if law is None:
            return super().names(value, noun, unit)
        return f"{noun} {short(law.mean)}" if "days" in noun else f"{noun} {short(law.mean)} days", f"{noun} {value}"

    def nudge(self, value: Value, steps: int) -> Value:
        law = None if value in self.suggestions() else Law.read(value)
        if law is None:
            return super().nudge(value, steps)
        moved = law.with_mean(float(Number(0, LONGEST, step=0.5).nudge(round(law.mean, 2), steps)))
        return value if moved.fault() else str(moved)


class ContactChanges(Kind):
    metavar = "DAY:FACTOR,…"

    def parse(self, raw: object) -> Value:
        if str(raw).strip().lower() in ("none", ""):
            return "none"
        changes = read_pairs(raw)
        if changes is None:
            raise self.refusal(raw)
        if changes[0][0] < 0 or any(later <= day for (day, _), (later, _) in pairwise(changes)):
            raise InputError(f"{quoted(raw)} is not allowed: the days must rise, from 0 or later.")
        if not all(0 <= factor <= MOST_CONTACT for _, factor in changes):
            raise InputError(f"{quoted(raw)} is not allowed: a factor runs from 0 to {short(MOST_CONTACT)}.")
        return write_pairs(changes)

    def allowed(self) -> str:
        return "none, or day:factor pairs such as 12:0.25,50:0.8"

    def suggestions(self) -> tuple[str, ...]:
        return ("none", "20:0.5", "20:0.25", "20:0.25,60:0.8")

    def names(self, value: Value, noun: str, unit: str) -> tuple[str, ...]:
        return Timetable.of("contact", read_pairs(value) or ()).names()

    def level_scale(self) -> Number:
        return Number(0, MOST_CONTACT, step=0.05, slider=(0, 1.5))


class ProfileName(Kind):
    """A built-in profile, or a curve of the user's own, which is kept as age:infectivity pairs and not as a path."""

    metavar = "NAME|FILE"

    def parse(self, raw: object) -> Value:
        if (word := str(raw).strip().lower()) in PROFILES:
            return word
        points, notes, path = read_pairs(raw), getattr(raw, "notes", ()), getattr(raw, "path", "")
        if points is None:
            if not names_a_file(raw):
                raise self.refusal(raw)
            from epiterm.core.tables.pairs import read_profile

            path = str(raw).strip()
            points, notes = read_profile(path)
        points.sort()
        if len(points) < 2 or any(later - age < 1e-6 for (age, _), (later, _) in pairwise(points)):
            raise InputError("a curve needs at least two ages, all different.")
        if points[0][0] < 0 or points[-1][0] > LONGEST:
            age = exactly(points[0 if points[0][0] < 0 else -1][0])
            raise InputError(f"an age of {age} is not allowed: ages run from infection, 0, to {short(LONGEST)} days.")
        heights = [height for _, height in points]
        if min(heights) < 0 or max(heights) == 0:
            raise InputError("infectivity cannot be negative, and must be positive at some age.")
        return Loaded.of(write_pairs(points), notes, path)

    def allowed(self) -> str:
        return listed([*PROFILES, "a CSV of age and infectivity", "age:infectivity pairs"])

    def suggestions(self) -> tuple[str, ...]:
        return PROFILES

    def names(self, value: Value, noun: str, unit: str) -> tuple[str, ...]:
        return (f"{value} profile" if value in PROFILES else "your own profile",)
