"""Laws of household size: how they are written, and their weights."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.limits import HOUSEHOLD_SIZE
from epiterm.core.base.text import exactly, quoted
from epiterm.core.declare.parameter_types import (
    Kind,
    Loaded,
    Value,
    names_a_file,
    read_call,
    read_number,
    read_pairs,
    write_call,
    write_pairs,
)

DEFAULT = "1:0.3,2:0.35,3:0.15,4:0.13,5:0.07"
_CUT = 1e-6  # what an unbounded law may lose at its upper end
_COUNTRIES = {
    "usa": (
        (0.280234, 0.342556, 0.154679, 0.126169, 0.058902, 0.022837, 0.014624),
        "Sizes: US Census Bureau, through synthpops (MIT licence); 7 stands for 7 or more.",
    ),
    "malawi": (
        (0.064, 0.108, 0.173, 0.182, 0.173, 0.133, 0.084, 0.044, 0.039),
        "Sizes: Malawi, from synthpops (MIT licence).",
    ),
}
_FAMILIES = {"poisson": "1 + Poisson(mean − 1)", "geometric": "geometric on 1, 2, …"}


@dataclass(frozen=True)
class Family:
    """A law on 1, 2, … that has no largest size."""

    name: str
    mean: float

    def log_chance(self, size: int) -> float:
        if self.name == "geometric":
            return (size - 1) * math.log1p(-1 / self.mean) - math.log(self.mean)
        return (size - 1) * math.log(self.mean - 1) - (self.mean - 1) - math.lgamma(size)

    def chance(self, size: int) -> float:
        if self.name == "geometric" or self.mean == 1:
            return float((1 - 1 / self.mean) ** (size - 1) / self.mean)
        return math.exp(self.log_chance(size))


@dataclass(frozen=True)
class SizeLaw:
    sizes: tuple[int, ...]
    shares: tuple[float, ...]
    note: str = ""
    family: Family | None = None  # the unbounded law that this was cut from

    @classmethod
    def from_weights(cls, weights: list[tuple[float, float]], note: str = "") -> SizeLaw:
        for size, weight in weights:
            if size > HOUSEHOLD_SIZE:
                raise InputError(f"a size of {exactly(size)} is past the limit of {HOUSEHOLD_SIZE}.")
            if size < 1 or size != int(size):
                raise InputError(f"a size of {exactly(size)} is not allowed: sizes are whole numbers from 1.")
            if weight < 0:
                raise InputError(f"size {exactly(size)} has the negative weight {exactly(weight)}.")
        ((commonest, times),) = Counter(size for size, _ in weights).most_common(1)
        if times > 1:
            raise InputError(
                f"size {exactly(commonest)} is listed {times} times: give each size once, with its weight."
            )
        heaviest = max(weight for _, weight in weights)
        if heaviest == 0:
            raise InputError("every weight is 0: at least one size needs a positive weight.")
        kept = sorted((int(size), weight / heaviest) for size, weight in weights if weight / heaviest > 1e-200)
        total = sum(weight for _, weight in kept)
        return cls(tuple(size for size, _ in kept), tuple(weight / total for _, weight in kept), note)

    @property
    def mean(self) -> float:
        return sum(size * share for size, share in zip(self.sizes, self.shares, strict=True))


def _unbounded(family: str, numbers: list[float]) -> SizeLaw:
    if family not in _FAMILIES:
        raise unknown("law", family, _FAMILIES)
    if len(numbers) != 1 or numbers[0] < 1:
        raise InputError(f"write it as {family}(mean), with a mean of at least 1.")
    whole, left, weights = Family(family, numbers[0]), 1.0, []
    for size in range(1, HOUSEHOLD_SIZE + 1):
        weight = whole.chance(size)
        left -= weight
        if weight > _CUT / 1000:
            weights.append((float(size), weight))
        if left < _CUT:
            note = f"Sizes are {_FAMILIES[family]}, cut off above {size}, where under {_CUT:g} of the law is left."
            return replace(SizeLaw.from_weights(weights, note), family=whole if whole.mean > 1 else None)
    raise InputError(
        f"{quoted(write_call(family, numbers))} reaches past the limit of {HOUSEHOLD_SIZE} people a household."
    )


@lru_cache(16)
def size_law(value: Value) -> SizeLaw:
    """The law that a canonical value spells."""
    if value in _COUNTRIES:
        shares, credit = _COUNTRIES[str(value)]
        return SizeLaw.from_weights([(index + 1.0, share) for index, share in enumerate(shares)], credit)
    call = read_call(value)
    return _unbounded(*call) if call else SizeLaw.from_weights(read_pairs(value) or [(float(value), 1.0)])


class Sizes(Kind):
    metavar = "SIZES|FILE"

    def parse(self, raw: object) -> Value:
        word, value = str(raw).strip().lower(), read_number(raw)
        canonical: Value
        if value is not None or word in _COUNTRIES:
            canonical = word if value is None else value
        elif call := read_call(raw):
            canonical = write_call(*call)
        elif pairs := read_pairs(raw):
            canonical = Loaded.of(write_pairs(sorted(pairs)), getattr(raw, "notes", ()), getattr(raw, "path", ""))
        elif names_a_file(raw):
            from epiterm.core.tables.pairs import read_sizes

            pairs, notes = read_sizes(str(raw).strip())
            canonical = Loaded.of(write_pairs(sorted(pairs)), notes, str(raw).strip())
        else:
            raise self.refusal(raw)
        size_law(canonical)
        return canonical

    def allowed(self) -> str:
        return "one size, size:weight pairs, poisson(mean), geometric(mean), usa, malawi or a CSV of size and weight"

    def suggestions(self) -> tuple[str, ...]:
        return (DEFAULT, *_COUNTRIES, "poisson(3)", "geometric(2.5)")

    def nudge(self, value: Value, steps: int) -> Value:
        return min(max(value + steps, 1), HOUSEHOLD_SIZE) if isinstance(value, int) else super().nudge(value, steps)
