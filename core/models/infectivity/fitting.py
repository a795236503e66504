"""What this model offers to a fit: its numbers, and its limit and runs as functions of them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import exactly, quoted
from epiterm.core.declare.fitting import Knob, Numbers
from epiterm.core.declare.model import Values
from epiterm.core.declare.parameter_types import Number, Value, read_pairs, write_pairs
from epiterm.core.engine.replicates.job import Trajectories
from epiterm.core.models.infectivity import MODEL, check_profile, counts
from epiterm.core.renewal.cases.notation import FAMILIES, LONGEST, MOST_CONTACT, SHORTEST, Law
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory.volterra import step_for
from epiterm.core.tables.questions import Question

_NUMBERS = ("r0", "initial_infected", "population", "reported", "unreported_infectivity", "infectious_share")
_LAWS = ("latent", "infectious", "generation", "immunity")
_ACCURACY = 0.5  # a relative error near 1e-4, far below the noise of any counts


def _number_knob(name: str, values: Values) -> Knob:
    kind = MODEL.parameter(name).kind
    assert isinstance(kind, Number)
    return Knob(name, name, float(values[name]), kind.low, kind.high)


def _law_knobs(name: str, values: Values) -> Iterator[Knob]:
    law = Law.read(values[name])
    if law is None:
        return
    if law.family == "fixed":
        yield Knob(name, name, law.mean, SHORTEST, LONGEST)
        return
    for part, number in zip(FAMILIES[law.family], law.numbers, strict=True):
        low, high = {"lo": (0, LONGEST), "a": (0.1, 1000), "b": (0.1, 1000)}.get(part, (SHORTEST, LONGEST))
        yield Knob(f"{name}[{part}]", name, number, low, high)


def _contact_knobs(values: Values) -> Iterator[Knob]:
    """Each change has a level, and a day that may move halfway to its neighbours."""
    changes = read_pairs(values["contact"]) or []
    for day, level in changes:
        yield Knob(f"contact[{exactly(day)}]", "contact", level, 0.0, MOST_CONTACT)
    days = [day for day, _ in changes]
    borders = [0.0, *((day + later) / 2 for day, later in pairwise(days)), LONGEST]
    for day, (low, high) in zip(days, pairwise(borders), strict=False):
        yield Knob(f"contact_day[{exactly(day)}]", "contact_day", day, low, max(high * (1 - 1e-9), day))


def _step(setting: InfectivitySetting, latest: float) -> float:
    """One step for every trial of the numbers keeps the curves smooth in them. Where it can, it divides a day, so
    that counts and changes of contact fall on nodes."""
    step = step_for(setting, latest, _ACCURACY)
    jumps = setting.immunity is not None and setting.immunity.family == "fixed"
    return step if step > 1 or jumps else 1 / math.ceil(1 / step)


class Fitting:
    levels = counts.LEVELS
    flows = ("incidence", *counts.FLOWS[1:])
    time_unit = "days"
    first_date = ""
    notes = ()

    def __init__(self, values: Values, latest: float) -> None:
        self._values = dict(values)
        self._step = _step(InfectivitySetting.of(values), latest)
        self.is_autonomous = not read_pairs(values["contact"])
        in_effect = [each.name for each in MODEL.parameters if each.applies(values)]
        self.knobs = (
            *(_number_knob(name, values) for name in _NUMBERS if name in in_effect),
            *(knob for name in _LAWS if name in in_effect for knob in _law_knobs(name, values)),
            *_contact_knobs(values),
        )

    def _numbers_of(self, parameter: str, numbers: Numbers) -> list[float]:
        return [float(numbers.get(knob.name, knob.value)) for knob in self.knobs if knob.parameter == parameter]

    def _changes(self, numbers: Numbers) -> dict[str, Value]:
        """The parameters that `numbers` change, with counts of people left as real numbers."""
        changes: dict[str, Value] = {}
        for name in dict.fromkeys(knob.parameter for knob in self.knobs if knob.name in numbers):
            if name in _NUMBERS:
                changes[name] = float(numbers[name])
            elif name in _LAWS:
                stated = Law.read(self._values[name])
                assert stated is not None
                law = Law(stated.family, tuple(self._numbers_of(name, numbers)))
                if fault := law.fault():
                    raise InputError(f"{name}: {fault}.")
                changes[name] = str(law)
            else:
                days, levels = self._numbers_of("contact_day", numbers), self._numbers_of("contact", numbers)
                changes["contact"] = write_pairs(list(zip(days, levels, strict=True)))
        return changes

    def _at(self, numbers: Numbers) -> dict[str, Any]:
        values = {**self._values, **self._changes(numbers)}
        check_profile(values)
        return values

    def check_observable(self, curve: str) -> None:
        """With a generation-time profile, a case stays infected until the distribution's arbitrary cut-off."""
        if self._values["profile"] == "generation" and curve not in ("incidence", "S"):
            raise Question(
                f"a generation time does not say how long a case is ill, so it does not determine {quoted(curve)}.",
                "Use a model such as sir, or --profile constant with --latent and --infectious.",
                "model",
            )

    def limit(self, numbers: Numbers, times: Array) -> Mapping[str, Array]:
        return counts.LimitCurves(self._at(numbers), times, self._step, (*self.levels, *self.flows))

    def r0(self, numbers: Numbers) -> float:
        return float(numbers.get("r0", self._values["r0"]))

    def most_people(self, curve: str) -> float:
        passes_again = curve in self.flows and InfectivitySetting.of(self._values).immunity is not None
        return math.inf if passes_again else float(self._values["population"])

    def runs(self, numbers: Numbers, times: Array) -> Trajectories:
        values = {**self._at(numbers), **self.parameters(numbers)}
        if MODEL.check:
            MODEL.check(values, MODEL.view(None), 1)
        return replace(counts.trajectories(values, times), curves=(*self.levels, *self.flows))

    def parameters(self, numbers: Numbers) -> dict[str, Value]:
        """People are rounded, and a start with any cases keeps at least one."""
        changes, values = self._changes(numbers), self._at(numbers)
        population, initial = round(values["population"]), values["initial_infected"]
        if "population" in changes:
            changes["population"] = population
        if "initial_infected" in changes or initial > population:
            fewest = 1 if initial > 0 else 0
            changes["initial_infected"] = min(max(round(initial), fewest), population)
        return changes
