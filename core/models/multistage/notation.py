"""The parameters that take one number, or a list with one for each stage."""

import re

from epiterm.core.base import limits
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import exactly, quoted
from epiterm.core.declare.model import STATED_SIZE, Values
from epiterm.core.declare.parameter_types import Count, Kind, Number, Value

RATE = Number(0, 1000, step=0.01)
_CASES = Count(0, limits.PEOPLE)


def _parts(raw: object) -> list[object]:
    if isinstance(raw, list | tuple):
        return list(raw)
    return [*raw.split(",")] if isinstance(raw, str) else [raw]


class Rates(Kind):
    """One rate for all stages, or a list with one for each."""

    metavar = "RATE[,RATE…]"

    def parse(self, raw: object) -> Value:
        rates = [float(RATE.parse(part)) for part in _parts(raw)]
        if not rates:
            raise self.refusal(raw)
        return rates[0] if len(rates) == 1 else ",".join(map(exactly, rates))

    def allowed(self) -> str:
        return f"{RATE.allowed()}, or one for each stage, separated by commas"

    def nudge(self, value: Value, steps: int) -> Value:
        return self.parse([RATE.nudge(float(rate), steps) for rate in str(value).split(",")])


class IndexCases(Count):
    """The index cases in stage 1, or a list with those in each stage."""

    metavar = "COUNT[,COUNT…]"

    def parse(self, raw: object) -> Value:
        parts = _parts(raw)
        if not parts:
            raise self.refusal(raw)
        if len(parts) == 1:
            return super().parse(parts[0])
        if any(re.fullmatch(r"0\d+", str(part).strip()) for part in parts):
            raise InputError(f"{quoted(raw)} is not allowed: a comma separates stages, so write a thousand as 1000.")
        return ",".join(str(_CASES.parse(part)) for part in parts)

    def allowed(self) -> str:
        return f"{super().allowed()}, or a number for each stage, separated by commas"

    def nudge(self, value: Value, steps: int) -> Value:
        if "," not in str(value):
            return super().nudge(value, steps)
        counts = [int(count) for count in str(value).split(",")]
        # An empty stage stays empty, and no other becomes so.
        return self.parse([max(int(_CASES.nudge(count, steps)), 1) if count else 0 for count in counts])


def rates_by_stage(values: Values, name: str) -> tuple[float, ...]:
    rates = tuple(map(float, str(values[name]).split(",")))
    stages = values["stages"]
    if len(rates) not in (1, stages):
        raise InputError(f"{name}: {len(rates)} rates are given, but stages is {stages}: give one, or one per stage.")
    return rates * (stages // len(rates))


def automatic_start(values: Values) -> int:
    return round(values["population"] ** (1 / (values["stages"] + 2)))


def cases_by_stage(values: Values) -> tuple[int, ...]:
    given, stages, population = values["initial_infected"], values["stages"], values["population"]
    if "," not in str(given):
        cases = [automatic_start(values) if given == "auto" else given, *[0] * (stages - 1)]
    else:
        growth = population / values.get(STATED_SIZE, population)
        cases = [round(int(count) * growth) for count in given.split(",")]
    if len(cases) != stages:
        raise InputError(
            f"initial_infected: {len(cases)} counts are given, but stages is {stages}: give one, or one per stage."
        )
    if sum(cases) > population:
        raise InputError(f"initial_infected: {sum(cases)} is more than the population of {population}.")
    return tuple(cases)
