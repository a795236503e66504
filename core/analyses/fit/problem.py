"""A fit as numbers: what is unknown, what was counted, and the counts that a guess would give."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from epiterm.core.analyses.fit.fitted import Fitted, Observed
from epiterm.core.analyses.fit.noise import Noise
from epiterm.core.analyses.fit.preparing.r0_law import R0Law
from epiterm.core.base.arrays import Array
from epiterm.core.declare.fitting import Fittable, Knob
from epiterm.core.declare.priors import Prior
from epiterm.core.models.request import Request

_WIDEST = 1e6  # how far, as a factor either way, a parameter with no range of its own may go from its value


@dataclass(frozen=True)
class Unknown:
    """A number to fit. The search moves its `place`: its logarithm where that is natural, else itself over `unit`."""

    name: str
    guess: float
    low: float
    high: float
    log: bool
    unit: float = 1.0
    floor: float = -math.inf  # the declared low end, which a search on a log scale stops short of if it is 0
    ceiling: float = math.inf  # the declared high end
    movable: bool = False  # its bounds are a range or a prior, which the user may widen
    slider: tuple[float, float] | None = None  # typical values, among which the search chooses its starting points
    default_prior: Prior | None = None  # replaces the one that the bounds or the slider imply

    @classmethod
    def of(cls, knob: Knob) -> Unknown:
        guess = min(max(knob.value, knob.low), knob.high)
        declared: dict[str, Any] = {"floor": knob.low, "ceiling": knob.high, "movable": knob.movable}
        declared["slider"] = knob.slider
        if knob.low >= 0 and guess > 0:
            low = knob.low or guess / _WIDEST
            return cls(knob.name, guess, low, min(knob.high, guess * _WIDEST), log=True, **declared)
        width = knob.slider[1] - knob.slider[0] if knob.slider else knob.high - knob.low
        unit = width / 4 if math.isfinite(width) else abs(guess) or 1.0
        low, high = max(knob.low, guess - _WIDEST * unit), min(knob.high, guess + _WIDEST * unit)
        return cls(knob.name, guess, low, high, log=False, unit=unit, **declared)

    @property
    def lowest(self) -> float:
        """The low end of the range, as it is told."""
        return self.floor if self.log else self.low

    @property
    def starting_bounds(self) -> tuple[float, float]:
        """The bounds of the search's starting points, in its coordinates."""
        low, high = self.slider or (self.low, self.high)
        return self.place(max(min(low, self.guess), self.low)), self.place(min(max(high, self.guess), self.high))

    def place(self, value: float) -> float:
        return math.log(value) if self.log else value / self.unit

    def value(self, place: float) -> float:
        value = math.exp(place) if self.log else place * self.unit
        return min(max(value, self.low), self.high)


@dataclass(frozen=True, eq=False)
class Problem:
    model: Fittable
    observed: tuple[Observed, ...]
    unknowns: tuple[Unknown, ...]
    noise: Noise
    delay: str | None = None  # the unknown that says how long after the stated start the model's time 0 is
    r0_law: R0Law | None = None

    @cached_property
    def counts(self) -> Array:
        return np.concatenate([each.counts for each in self.observed])

    @cached_property
    def guess(self) -> Array:
        return np.array([each.place(each.guess) for each in self.unknowns])

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        lows = [each.place(each.low) for each in self.unknowns]
        highs = [each.place(each.high) for each in self.unknowns]
        return np.array(lows), np.array(highs)

    @cached_property
    def _knob_names(self) -> frozenset[str]:
        own = {self.delay, *(each.share for each in self.observed)}
        return frozenset(each.name for each in self.unknowns if each.name not in own)

    def values(self, point: Array) -> dict[str, float]:
        return {each.name: each.value(place) for each, place in zip(self.unknowns, point.tolist(), strict=True)}

    def numbers(self, point: Array) -> dict[str, float]:
        """The unknowns that are the model's own."""
        return self.own(self.values(point))

    def own(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: value for name, value in values.items() if name in self._knob_names}

    def r0(self, values: Mapping[str, float]) -> float:
        """NaN if there is none."""
        return (self.r0_law or R0Law(self.model))(self.own(values))

    def compute_log_r0(self, point: Array) -> float:
        """Return NaN where the model has no positive, finite R0."""
        r0 = self.r0(self.values(point))
        return math.log(r0) if 0 < r0 < math.inf else math.nan

    def with_quick_r0(self, point: Array) -> Problem:
        """Ready to give R0 many times near this point."""
        ranges = {each.name: (each.low, each.high) for each in self.unknowns}
        return replace(self, r0_law=R0Law.around(self.model, self.numbers(point), ranges))

    def delay_at(self, point: Array) -> float:
        return self.values(point)[self.delay] if self.delay else 0.0

    def times(self, point: Array) -> Array:
        """The model's times that the counts need. Before time 0 it stands at its start."""
        return self._times_after(self.delay_at(point)) if self.delay else self._fixed_times

    def _times_after(self, delay: float) -> Array:
        ends = np.concatenate([times for each in self.observed for times in (each.starts, each.ends)])
        return np.unique(np.maximum(np.append(ends - delay, 0.0), 0))

    @cached_property
    def _fixed_times(self) -> Array:
        return self._times_after(0.0)

    def seen(self, point: Array, times: Array, curves: Mapping[str, Array]) -> Array:
        """The mean of every count, given the model's curves at `times`."""
        values, delay = self.values(point), self.delay_at(point)
        means = []
        for each in self.observed:
            curve = curves[each.curve]
            people = curve[times.searchsorted(each.ends - delay)]
            if each.is_flow:
                people = people - curve[times.searchsorted(each.starts - delay)]
            means.append(each.share_at(values) * people + each.background)
        return np.concatenate(means)

    def _compute_smooth_means(self, point: Array) -> Array:
        times = self.times(point)
        return self.seen(point, times, self.model.limit(self.numbers(point), times))

    def _estimate_weekday_factors(self, smooth_means: Array) -> Array:
        factors = [
            series.estimate_weekday_factors(means) if series.has_weekday_pattern else np.ones(len(means))
            for series, means in zip(self.observed, self.by_curve(smooth_means), strict=True)
        ]
        return np.concatenate(factors)

    def compute_weekday_factors(self, point: Array) -> Array:
        """Return the factor of each count at `point`: 1 in a series with no weekday pattern."""
        return self._estimate_weekday_factors(self._compute_smooth_means(point))

    def means(self, point: Array) -> Array:
        """The weekday factors are profiled out: they are estimated from the counts at each `point`."""
        means = self._compute_smooth_means(point)
        has_pattern = any(series.has_weekday_pattern for series in self.observed)
        return means * self._estimate_weekday_factors(means) if has_pattern else means

    def count_initial_cases(self, point: Array) -> float:
        """Return the number of people who are infected at time 0."""
        return float(self.model.limit(self.numbers(point), self.times(point))["infected"][0])

    def by_curve(self, numbers: Array) -> list[Array]:
        """Numbers that go with `counts`, along their last axis, split among the observed curves."""
        return np.split(numbers, np.cumsum([len(each.counts) for each in self.observed])[:-1], axis=-1)

    def _last_time(self, values: Mapping[str, float]) -> float:
        return max(float(each.ends[-1]) for each in self.observed) - (values[self.delay] if self.delay else 0.0)

    def request_at(self, request: Request, values: Mapping[str, float]) -> Request:
        """Return `request` with these `values` of the unknowns."""
        rounded = {name: float(f"{number:.6g}") for name, number in self.own(values).items()}
        return request.changed(self.model.parameters(rounded))

    def fitted(self, request: Request, values: Mapping[str, float], ahead: float = 0.0) -> Fitted:
        """`request` has these values. The model opens on the days of its counts, and those `ahead` of them."""
        delay = values[self.delay] if self.delay else 0.0
        observed = tuple(
            replace(each, starts=each.starts - delay, ends=each.ends - delay, share=each.share_at(values))
            for each in self.observed
        )
        if "horizon" in request.in_effect():
            request = request.changed({"horizon": max(math.ceil(self._last_time(values) + ahead), 1)})
        return Fitted(request, observed)

    def with_background(self, backgrounds: Sequence[float]) -> Problem:
        pairs = zip(self.observed, backgrounds, strict=True)
        return replace(self, observed=tuple(replace(each, background=level) for each, level in pairs))

    def with_counts(self, counts: Array) -> Problem:
        pairs = zip(self.observed, self.by_curve(counts), strict=True)
        return replace(self, observed=tuple(replace(each, counts=part) for each, part in pairs))
