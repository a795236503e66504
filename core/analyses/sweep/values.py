"""The values that a sweep gives a parameter: a range or a list, typed or passed from Python."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from epiterm.core.base import limits
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import exactly, quoted
from epiterm.core.declare.charts import Axis
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import Count, Number, read_number

_FORMS = "PARAM=LO:HI:COUNT, with :log for log steps, or a list such as PARAM=1.5,2,3"
_SPACINGS = {"lin": False, "linear": False, "log": True}
_DASHED_RANGE = re.compile(r"([\w.]+?)\s*(?::|\.{2,3}|-|–|\bto\b)\s*([\w.]+)")


def split_vary(text: str) -> tuple[str, str]:
    """The parameter's name and the rest, from what follows `--vary`."""
    name, equals, spread = text.partition("=")
    if not equals:
        raise InputError(f"{quoted(text)} is not allowed: expected {_FORMS}.")
    return name.strip().lstrip("-").replace("-", "_"), spread


@dataclass(frozen=True)
class Vary:
    name: str
    values: tuple[float, ...]
    log: bool

    @classmethod
    def of(cls, parameter: Parameter, spread: object) -> Vary:
        """From LO:HI:COUNT[:log], numbers with commas between them, or any iterable of numbers."""
        if not isinstance(spread, str):
            return cls._listed(parameter, spread if isinstance(spread, Iterable) else [spread])
        bare = spread.strip().strip("[](){}")
        items = [item for item in re.split(r"[,;]", bare) if item.strip()]
        if len(items) == 1 and read_number(bare) is None:
            items = bare.split()
        if items and all(read_number(item) is not None for item in items):
            if any(re.fullmatch(r"0\d\d", item) for item in items):
                raise InputError(f"{parameter.name}: commas part the values here, so write 10000 or 10k, not 10,000.")
            return cls._listed(parameter, items)
        if items and all(item.strip().isalpha() for item in items):
            return cls._listed(parameter, items)
        return cls._ranged(parameter, bare)

    @classmethod
    def _listed(cls, parameter: Parameter, items: Iterable[object]) -> Vary:
        given = list(islice(items, limits.SWEEP_CELLS + 1))
        if not 1 <= len(given) <= limits.SWEEP_CELLS:
            raise InputError(f"{parameter.name}: a sweep takes from 1 value to the limit of {limits.SWEEP_CELLS}.")
        numbers = []
        for item in given:
            number = read_number(item)
            if number is None:
                raise InputError(
                    f"{parameter.name}: {quoted(item)} is not a number. To compare words, sweep once for each choice."
                )
            whole = isinstance(parameter.parse(number), int)
            numbers.append(number if whole else float(number))
        values = sorted(set(numbers))
        return cls(parameter.name, tuple(values), _suits_a_log_axis(values))

    @classmethod
    def _ranged(cls, parameter: Parameter, spread: str) -> Vary:
        low, high, count, log = _read_range(parameter.name, spread)
        for end in (low, high):
            parameter.parse(end)
        spaced = np.geomspace if log else np.linspace
        values = [float(f"{value:.12g}") for value in spaced(float(low), float(high), count)]
        if isinstance(parameter.kind, Number):
            whole = isinstance(parameter.kind, Count)
        else:
            whole = isinstance(parameter.parse(low), int)
        return cls(parameter.name, tuple(sorted(set(map(round, values) if whole else values))), log)

    def axis(self, label: str) -> Axis:
        return Axis(label, log=self.log)


def _suits_a_log_axis(values: list[float]) -> bool:
    """Whether they are spread widely, and more evenly in their logarithms."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 30 * values[0]:
        return False
    steps, log_steps = np.diff(values), np.diff(np.log(values))
    return bool(log_steps.max() / log_steps.sum() < steps.max() / steps.sum())


def _read_range(name: str, spread: str) -> tuple[float, float, int, bool]:
    typed = quoted(f"{name}={spread}")
    parts = [part.strip() for part in spread.split(":")]
    log = _SPACINGS[parts.pop().lower()] if parts[-1].lower() in _SPACINGS else False
    numbers = [number for number in map(read_number, parts) if number is not None]
    if len(parts) != 3 or len(numbers) != 3:
        ends = _DASHED_RANGE.fullmatch(":".join(parts)[:100])
        is_range = ends and None not in map(read_number, ends.groups())
        guess = f" Did you mean {name}={ends[1]}:{ends[2]}:5?" if ends and is_range else ""
        raise InputError(f"{typed} is not allowed: expected {_FORMS}.{guess}")
    low, high, count = numbers
    if count > limits.SWEEP_CELLS:
        raise InputError(f"{typed} is past the limit of {limits.SWEEP_CELLS} cells.")
    if count < 1 or count != int(count):
        raise InputError(f"{typed} is not allowed: COUNT is a whole number from 1.{_as_a_step(name, low, high, count)}")
    if log and min(low, high) <= 0:
        raise InputError(f"{typed} is not allowed: log needs ends above 0.")
    return low, high, int(count), log


def _as_a_step(name: str, low: float, high: float, step: float) -> str:
    if step <= 0 or abs(high - low) > step * limits.SWEEP_CELLS:
        return ""
    count = round(abs(high - low) / step) + 1
    return f" For steps of {exactly(step)}, write {name}={exactly(low)}:{exactly(high)}:{count}."
