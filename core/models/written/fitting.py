"""A model file as something to fit to counts: its numbers, and its curves as smooth functions of them."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import exactly
from epiterm.core.declare.fitting import Knob, Numbers, Workload
from epiterm.core.declare.model import Values
from epiterm.core.declare.parameter_types import Number, Value, write_pairs
from epiterm.core.engine.replicates.job import BAND_SAMPLE, Batch, Trajectories
from epiterm.core.markov.theory.limit import solve
from epiterm.core.models.written.building.beginning import Beginning
from epiterm.core.models.written.building.curves import Curves, outputs_of, with_groups
from epiterm.core.models.written.building.inference import describe_model
from epiterm.core.models.written.building.setting import KEEP_CASES, Setting, setting_of
from epiterm.core.models.written.knobs import by_group, levels
from epiterm.core.models.written.observed import SolvedCurves, every_curve, most_people, terms_of
from epiterm.core.models.written.runs import exact_runs, job_of, limit_of, method_for
from epiterm.core.models.written.stage_inference import add_inferred_stages
from epiterm.core.models.written.syntax.description import Description
from epiterm.core.models.written.syntax.source import SOURCE
from epiterm.core.models.written.views import remarks
from epiterm.core.models.written.views.forms import form_notes

_COMPLEMENT = re.compile(r"(?<!\S)1(?:\.0*)? (\w+(?: \w+ \*)*) -(?!\S)")  # 1 - a * b * ..., in postfix order
_SPARE = 1 + 1e-6  # a filter looks a little past its last count


def _only_in_rates(model: Description) -> frozenset[str]:
    """The parameters that nothing is worked out from before a run: no start, event, share or hidden stage."""
    in_rates = {id(formula) for formula in model.outputs.values()}
    for transition in model.transitions:
        is_plain_mean = transition.how == "exp" and len(transition.arguments[0].steps) == 1
        if is_plain_mean or not transition.is_timed:
            in_rates.add(id(transition.arguments[0]))
    elsewhere = {step.text for formula in model.formulas() if id(formula) not in in_rates for step in formula.names()}
    return frozenset(model.parameters.keys() - elsewhere - {*model.schedules, *model.held})


def _find_proportions(model: Description) -> set[str]:
    """Return the names that the model uses as proportions: in `1 - a` or `1 - a * b`, or as a share."""
    shares = [outcome.share for transition in model.transitions for outcome in transition.outcomes if outcome.share]
    shares += [event.amount for event in model.events if event.action == "move"]
    names = {formula.steps[0].text for formula in shares if len(formula.steps) == 1}
    for formula in model.formulas():
        for product in _COMPLEMENT.findall(" ".join(step.text for step in formula.every_step())):
            factors = set(product.split()) - {"*"}
            names |= factors if factors <= model.parameters.keys() else set()
    return names


def observable(batch: Batch, setting: Setting, times: Array, method: str) -> dict[str, Array]:
    curves = Curves(setting, exact_runs(batch, setting, times, method).paths, times)
    return {"paths": np.stack(list(every_curve(curves).values()), axis=1)}


@dataclass(frozen=True)
class Fitting:
    """See `declare.fitting.Filterable`."""

    values: Values
    latest: float

    @property
    def _model(self) -> Description:
        return describe_model(self.values[SOURCE])

    @property
    def time_unit(self) -> str:
        return self._model.time_unit

    @property
    def first_date(self) -> str:
        return next((each.date for each in self._model.covariates.values() if each.date), "")

    @property
    def is_autonomous(self) -> bool:
        model = self._model
        has_changes = any(len(levels(self.values[name])) > 1 for name in model.schedules)
        has_timed_events = len(model.triggers) < len(model.events)
        return not (has_changes or has_timed_events or model.covariates or "t" in model.names_in(*model.formulas()))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(form_notes(setting_of({**self.values, "horizon": self.latest}, smooth=True)))

    def _parts(self, name: str) -> dict[str, float]:
        """The knobs of one parameter, with their values."""
        model = self._model
        if name in model.schedules:
            pairs = levels(self.values[name])
            return {f"{name}[{exactly(time)}]" if len(pairs) > 1 else name: level for time, level in pairs}
        numbers = by_group(self.values[name])
        return dict(zip(model.labels_of(name) if len(numbers) > 1 else [name], numbers, strict=True))

    def _knobs(self) -> Iterator[Knob]:
        model, proportions = self._model, _find_proportions(self._model)
        if model.population:
            yield Knob("population", "population", float(self.values["population"]), 1.0, math.inf, movable=True)
        for name, parameter in model.parameters.items():
            assert isinstance(parameter.kind, Number)
            parts = self._parts(name)
            for place, (label, value) in enumerate(parts.items()):
                slider = parameter.kind.slider
                typical_values = (value, *(slider or ()))
                low = 0.0 if min(typical_values) >= 0 else -math.inf
                high = 1.0 if name in proportions and max(typical_values) <= 1 else math.inf
                is_baseline = name in model.schedules and place == 0 and value == 1 and len(parts) > 1
                prior = model.priors.get(name, "")
                yield Knob(label, name, value, low, high, is_baseline, movable=True, prior=prior, slider=slider)

    @cached_property
    def knobs(self) -> tuple[Knob, ...]:
        return tuple(self._knobs())

    @cached_property
    def _kinds(self) -> dict[str, bool]:
        """Whether each curve is a flow."""
        model = self._model
        flows = outputs_of(self._stated[False]).flows
        kinds = {"infected": False, "incidence": True} if model.infected else {}
        kinds |= dict.fromkeys(model.compartments, False) | dict.fromkeys(model.flows, True)
        return kinds | {name: name in flows for name in model.outputs}

    @property
    def levels(self) -> tuple[str, ...]:
        return tuple(with_groups(self._model, [name for name, is_flow in self._kinds.items() if not is_flow]))

    @property
    def flows(self) -> tuple[str, ...]:
        return tuple(with_groups(self._model, [name for name, is_flow in self._kinds.items() if is_flow]))

    def _changes(self, numbers: Numbers) -> dict[str, Value]:
        changes: dict[str, Value] = {}
        for name in dict.fromkeys(knob.parameter for knob in self.knobs if knob.name in numbers):
            parts = [float(numbers.get(knob.name, knob.value)) for knob in self.knobs if knob.parameter == name]
            if name in self._model.schedules:
                times = [time for time, _ in levels(self.values[name])]
                changes[name] = write_pairs(list(zip(times, parts, strict=True)))
            else:
                changes[name] = parts[0] if len(parts) == 1 else ",".join(map(exactly, parts))
        return changes

    def parameters(self, numbers: Numbers) -> dict[str, Value]:
        changes = self._changes(numbers)
        if "population" in changes:
            changes["population"] = round(float(changes["population"]))
        return changes

    @cached_property
    def _lasting(self) -> Values:
        """The values, with a horizon that reaches the counts: what repeats is written out only as far as that."""
        return add_inferred_stages(setting_of({**self.values, "horizon": self.latest * _SPARE}, smooth=True)).values

    @cached_property
    def _stated(self) -> dict[bool, Setting]:
        """The setting at the stated values, with whole counts and with smooth ones."""
        return {smooth: setting_of(self._lasting, smooth) for smooth in (False, True)}

    @cached_property
    def _swappable(self) -> frozenset[str]:
        stated = self._stated[True]
        in_switches = {name for switch in stated.expansion.switches for name in switch.reads}
        return _only_in_rates(self._model).intersection(stated.inputs.parameters) - in_switches

    def _setting(self, numbers: Numbers, smooth: bool) -> Setting:
        """Most fits free only numbers in rates, and those can be swapped into a setting that is already built."""
        if self._swappable.issuperset(numbers) and all(number > 0 for number in numbers.values()):
            stated = self._stated[smooth]
            inputs = replace(stated.inputs, parameters={**stated.inputs.parameters, **numbers})
            return replace(stated, values={**stated.values, **numbers}, inputs=inputs)
        changes = self._changes(numbers) if smooth else self.parameters(numbers)
        return setting_of({**self._lasting, **changes}, smooth)

    def check_observable(self, curve: str) -> None:
        """Every curve of a model file is observable."""

    def limit(self, numbers: Numbers, times: Array) -> Mapping[str, Array]:
        setting = self._setting(numbers, smooth=True)
        with setting.locating():
            states = solve(setting.expansion.network, setting.inputs, times, compiled=bool(numbers))
        return SolvedCurves(setting, states, times)

    def r0(self, numbers: Numbers) -> float:
        return Beginning(self._setting(numbers, smooth=True)).r0 if self._model.infected else math.nan

    def most_people(self, curve: str) -> float:
        return most_people(self._stated[False], curve)

    def runs(self, numbers: Numbers, times: Array) -> Any:
        setting = setting_of({**self._lasting, **self.parameters(numbers), KEEP_CASES: True})
        method = self.values["method"]
        if method == "auto":
            method = method_for(setting, limit_of(setting, float(times[-1])), len(times))
        job = job_of(observable, setting, times, method, keep=BAND_SAMPLE)
        names = with_groups(setting.model, list(self._kinds))
        return Trajectories(job, tuple(names), times, tuple(remarks.law_notes(setting)))

    def workload(self, numbers: Numbers, times: Array) -> Workload:
        setting = self._setting(numbers, smooth=True)
        limit = limit_of(setting, float(times[-1]))
        leaps = method_for(setting, limit, len(times)) == "leap"
        transitions = len(setting.expansion.network.transitions)
        return Workload(float(limit.firings.sum()), transitions, leaps, tuple(remarks.law_notes(setting)))

    @contextmanager
    def hidden(self, numbers: Numbers, curves: tuple[str, ...], leaps: bool) -> Iterator[Any]:
        from epiterm.core.markov.filtering.particles import Hidden

        setting = self._setting(numbers, smooth=False)
        terms = terms_of(setting)
        with setting.locating():
            yield Hidden(terms.watching(curves), setting.inputs, terms.counters, "leap" if leaps else "direct")
