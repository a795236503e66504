"""What a fit's result says in the same way for either likelihood."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from epiterm.core.analyses.fit.options import FitOptions
from epiterm.core.analyses.fit.preparing.defaults import is_builtin_model
from epiterm.core.analyses.fit.preparing.preparation import Prepared
from epiterm.core.base.text import short
from epiterm.core.declare.metrics import SHARE, Metric
from epiterm.core.declare.parameter_types import Value, spelled_value
from epiterm.core.declare.result import Quantity
from epiterm.core.models.request import Request
from epiterm.core.renewal.parameters import CONTACT
from epiterm.core.tables.options import OPTIONS, Reading

_CONSTANT_SCHEDULES = ("0:1", CONTACT.default)


def _list_reading_options(reading: Reading) -> dict[str, Value]:
    """Return the options of `reading` that differ from their defaults."""
    defaults = Reading(reading.path)
    changed = {name: value for name in OPTIONS if (value := getattr(reading, name)) != getattr(defaults, name)}
    joined = {"where": ", ".join(map("=".join, reading.where)), "skip": ",".join(reading.skip)}
    return {name: joined.get(name, value) for name, value in changed.items()}


def r0_metric(values: Mapping[str, float], r0: float) -> Metric | None:
    """A model may have a parameter called r0, which need not be its R0. None if it is."""
    if "r0" not in values:
        return Metric("r0", "R0")
    return None if math.isclose(values["r0"], r0, rel_tol=1e-3) else Metric("model_r0", "R0 of the model")


@dataclass(frozen=True, eq=False)
class Wording:
    request: Request  # with the fitted values
    options: FitOptions
    reading: Reading
    prepared: Prepared

    @property
    def question(self) -> str:
        if not self.prepared.problem.unknowns:
            return "How likely are these counts under the model as it stands?"
        return "Which parameters explain these counts?"

    def metric(self, name: str) -> Metric:
        problem, timing = self.prepared.problem, self.prepared.timing
        if name == problem.delay:
            return Metric(name, f"start, from {timing.clock.write(timing.origin)}", problem.model.time_unit)
        if name in [each.share for each in problem.observed]:
            return Metric(name, name.replace("_", " "), SHARE)
        return Metric(name, name)

    def headline(self, quantities: Mapping[str, Quantity], interval_name: str = Metric.interval_name) -> str:
        """R0, unless no free number moves it, or else the first free number; with its interval."""
        r0s = {name: quantities[name].to_dict() for name in ("model_r0", "r0") if name in quantities}
        moved = (name for name, r0 in r0s.items() if not math.isclose(r0["low"], r0["high"], rel_tol=1e-6))
        name = next(moved, self.prepared.problem.unknowns[0].name)
        estimate, low, high = (short(quantities[name].to_dict()[key], 3) for key in ("estimate", "low", "high"))
        return f"{'R0' if name in ('model_r0', 'r0') else name} {estimate} ({interval_name} {low} to {high})"

    def _moment(self, delay: float) -> str:
        timing = self.prepared.timing
        day = timing.day(delay)
        if self.prepared.problem.delay is None:
            return timing.clock.write(day)
        return timing.clock.write(round(day)) if timing.clock.calendar else short(day / timing.clock.unit)

    def start(self, quantities: Mapping[str, Quantity], delay: float) -> str:
        """Such as "on 1978-01-21"."""
        words = f"{'on' if self.prepared.timing.clock.calendar else 'at'} {self._moment(delay)}"
        if self.prepared.problem.delay is None:
            return words
        ends = quantities[self.prepared.problem.delay].to_dict()
        return f"{words} (fitted: {self._moment(ends['low'])} to {self._moment(ends['high'])})"

    def describe_assumed_defaults(self) -> str:
        """Name the parameters that keep a built-in model's default, which the estimate depends on."""
        request = self.request
        if not is_builtin_model(request):
            return ""
        defaults = [
            f"{name} {spelled_value(value)}"
            for name, value in request.in_effect().items()
            if name not in (*request.chosen, "horizon", "method") and value not in _CONSTANT_SCHEDULES
        ]
        return f"Assumed, as the model's defaults: {'; '.join(defaults)}." if defaults else ""

    def parameters(self, **more: Value) -> dict[str, Value]:
        """Return the options that reproduce the fit, and the model's parameters at the estimate."""
        problem, options, timing = self.prepared.problem, self.options, self.prepared.timing
        own = {name: value for name, value in self.request.in_effect().items() if name != "horizon"}
        settings: dict[str, Value] = {
            "file": self.reading.path,
            **_list_reading_options(self.reading),
            "observe": ", ".join(f"{each.curve}={each.column}" for each in problem.observed),
            "free": ",".join(each.name for each in problem.unknowns) or "nothing",
            "noise": options.noise,
            # The model's own `start`, if it has one, is another thing.
            "start_time" if "start" in own else "start": timing.clock.write(timing.origin),
            "replicates": options.replicates,
        }
        settings |= {name: end for name, end in (("from", options.first), ("to", options.last)) if end is not None}
        if options.reported_share != 1:
            settings["reported_share"] = options.reported_share
        if options.dispersion is not None:
            settings["dispersion"] = options.dispersion
        if background := max(each.background for each in problem.observed):
            settings["background"] = background
        if options.ranges:
            settings["range"] = options.range_text
        return settings | more | own
