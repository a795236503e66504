"""The types of a file's parameters: a number, a number for each group, and a schedule."""

import math
import sys
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import exactly, listed, quoted, short
from epiterm.core.declare.parameter_types import Number, Value, read_number, read_pairs, write_pairs
from epiterm.core.declare.phrases import Timetable

LARGEST = sys.float_info.max
_MOST_LEVELS = 10_000

Levels = list[tuple[float, float]]  # (time, the level from then on)


def round_step(low: float, high: float) -> float | None:
    """What an arrow key adds, for about forty presses from end to end; None where round logarithmic steps suit."""
    if 0 < low <= high / 100 or not 1e-9 < high - low < 1e300:
        return None
    decade = 10.0 ** math.floor(math.log10((high - low) / 20))
    return max(rung * decade for rung in (1, 2, 5) if rung * decade <= (high - low) / 19.9)


@dataclass(frozen=True)
class Knob(Number):
    """Any number, or with several `groups` one for each. The file's range is the slider's, and limits nothing typed."""

    groups: int = 1
    group_names: tuple[str, ...] = ()
    smallest_decade = -15

    def parse(self, raw: object) -> Value:
        if (number := read_number(raw)) is not None:
            return float(number)
        parts: Any = raw.strip().strip("[]").split(",") if isinstance(raw, str) else raw
        numbers = [read_number(part) for part in parts] if hasattr(parts, "__iter__") else [None]
        if None in numbers or (self.groups == 1 and len(numbers) != 1):
            raise self.refusal(raw)
        if len(numbers) not in (1, self.groups):
            raise InputError(f"{quoted(raw)} has {len(numbers)} values, but there are {self.groups} groups.")
        text = ",".join(exactly(number or 0) for number in numbers)
        return text if len(numbers) > 1 else float(text)

    def allowed(self) -> str:
        return "a number" if self.groups == 1 else f"a number, or {self.groups} with commas, one for each group"

    def names(self, value: Value, noun: str, unit: str) -> tuple[str, ...]:
        numbers = by_group(value)
        if len(set(numbers)) == 1:
            return super().names(numbers[0], noun, unit)
        if len(numbers) != len(self.group_names):
            return super().names(value, noun, unit)
        parts = [
            f"{short(number, 6)} in {group}" for number, group in zip(numbers, self.group_names, strict=True) if number
        ]
        return (f"{noun} {listed(parts, 'and')}",)

    def _nudged(self, number: float, steps: int) -> float:
        low, high = self.slider or (0.0, LARGEST)
        if number < 0 and self.step is None:
            return -self._nudged(-number, -steps)
        within = replace(self, low=min(low, number), high=max(high, number))
        return float(Number.nudge(within, number, steps))

    def nudge(self, value: Value, steps: int) -> Value:
        return self.parse([self._nudged(number, steps) for number in by_group(value)])

    def position(self, value: Value) -> float | None:
        numbers = set(by_group(value))
        return super().position(numbers.pop()) if len(numbers) == 1 else None


@dataclass(frozen=True)
class ScheduleKnob(Knob):
    """Levels that each hold from a time on. `opening` holds from time 0 if no other is given."""

    opening: float = 1.0
    moment: str = "day"  # the file's unit of time
    period: float | None = None  # after which the levels start again
    metavar = "TIME:LEVEL,…"

    def parse(self, raw: object) -> Value:
        if (number := read_number(raw)) is not None:
            return float(number)
        changes = read_pairs(raw)
        if changes is None:
            raise self.refusal(raw)
        if changes[0][0] < 0 or any(later <= time for (time, _), (later, _) in pairwise(changes)):
            raise InputError(f"{quoted(raw)} is not allowed: the times must rise, from 0 or later.")
        if changes[0][0] > 0:
            changes.insert(0, (0.0, self.opening))
        if self.period and changes[-1][0] >= self.period:
            raise InputError(
                f"{quoted(raw)} is not allowed: it repeats every {short(self.period)}, so its times must be below that."
            )
        if len(changes) > _MOST_LEVELS:
            raise InputError(f"{len(changes)} levels are past the limit of {short(_MOST_LEVELS)}.")
        return write_pairs(changes)

    def allowed(self) -> str:
        if self.period:
            return f"one level, or time:level pairs that start again every {short(self.period)}"
        return "one level, or time:level pairs such as 0:1,60:0.6"

    def nudge(self, value: Value, steps: int) -> Value:
        """Moves the last level."""
        *earlier, (time, level) = levels(value)
        return write_pairs([*earlier, (time, self._nudged(level, steps))])

    def position(self, value: Value) -> float | None:
        return super().position(levels(value)[-1][1])

    def names(self, value: Value, noun: str, unit: str) -> tuple[str, ...]:
        names = Timetable.of(noun, levels(value), self.opening, self.moment).names()
        return (f"{names[-1]}, repeating",) if self.period else names

    def level_scale(self) -> Number:
        return Knob(self.low, self.high, step=self.step, slider=self.slider)


def by_group(value: Any) -> list[float]:
    """The one number, or the number for each group, of a knob's value or of a sequence."""
    if isinstance(value, str):
        return [float(part) for part in value.split(",")]
    return [float(number) for number in value] if hasattr(value, "__len__") else [float(value)]


def levels(value: Any) -> Levels:
    """The pairs of a schedule's value or of a sequence of pairs."""
    if isinstance(value, str):
        return read_pairs(value) or []
    return [(float(time), float(level)) for time, level in value] if hasattr(value, "__len__") else [(0.0, value)]
