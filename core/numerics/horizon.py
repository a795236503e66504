"""The search for the horizon `auto`: a time past the last scheduled change by which the epidemic is over."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array

# An expected count below this is negligible: by Markov's inequality, under 1 replicate in 1000 has anybody left.
NEGLIGIBLE_COUNT = 1e-3

_ROUND_FACTORS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_SOLVER_RESOLUTION = 1e-12  # people
_SAMPLE_COUNT = 41
_FIRST_DURATION = 12  # after the last change, in units of `HorizonSearch.time_scale`
_MAX_EMPTYING_RATIO = 5  # of the time that is added for a compartment to empty, to the duration so far
_MIN_TREND = 0.2  # relative change of the prevalence over the second half of the duration


class Counts(NamedTuple):
    """Expected counts of people, with the time along the last axis."""

    prevalence: Array
    cumulative_infections: Array
    compartments: Array  # one row for each count that should empty before the horizon, if it is emptying


def round_up_time(time: float) -> float:
    """Return the least round number, such as 120, 150 or 200, that is not below `time`."""
    decade = 10.0 ** math.floor(math.log10(time))
    return next(float(f"{factor * decade:.3g}") for factor in _ROUND_FACTORS if factor * decade >= time * (1 - 1e-12))


def _estimate_emptying_time(counts: Array, interval: float) -> Array:
    """Return the time that each row of `counts` needs to become negligible, if it keeps its last exponential decay."""
    previous, last = counts[:, -2], counts[:, -1]
    with np.errstate(all="ignore"):
        times = interval * np.log(last / NEGLIGIBLE_COUNT) / np.log(previous / last)
    return np.where(last <= NEGLIGIBLE_COUNT, 0.0, np.where(previous > last, times, np.inf))


@dataclass(frozen=True)
class HorizonSearch:
    """Extends a horizon until transmission has stopped, or until a persistent infection shows no trend."""

    last_change: float  # the time of the last scheduled change that does not repeat
    time_scale: float  # the mean duration of an infection
    can_persist: bool  # births, reinfection or imports could keep the infection going
    max_horizon: float

    @property
    def first_horizon(self) -> float:
        duration = _FIRST_DURATION * self.time_scale
        # For a persistent infection an early change does not move the horizon, so that its effect can be compared.
        start = max(self.last_change, duration) if self.can_persist else self.last_change
        return min(round_up_time(start + duration), self.max_horizon)

    def _has_ended(self, counts: Counts) -> bool:
        """Whether the last tenth of the samples has no new infections, and no growth from a fraction of a case."""
        start = -1 - _SAMPLE_COUNT // 10
        new_infections = counts.cumulative_infections[-1] - counts.cumulative_infections[start]
        is_growing = counts.prevalence[-1] > (1 + 1e-6) * counts.prevalence[start] + _SOLVER_RESOLUTION
        return bool(new_infections < 10 * NEGLIGIBLE_COUNT and not is_growing)

    def _has_trend(self, counts: Counts) -> bool:
        prevalence = counts.prevalence[_SAMPLE_COUNT // 2 :]
        differences = np.diff(prevalence)
        is_monotonic = (differences > 0).all() or (differences < 0).all()
        return bool(is_monotonic and np.ptp(prevalence) > _MIN_TREND * prevalence.max())

    def _compute_extension(self, counts: Counts, duration: float) -> float:
        """Return the time to add to the horizon, or 0. `counts` are sampled over the `duration` since `last_change`."""
        interval = duration / (_SAMPLE_COUNT - 1)
        if self._has_ended(counts):
            # A count that empties far more slowly than the epidemic, such as lifelong carriers, is not waited for.
            times = _estimate_emptying_time(counts.compartments, interval)
            return float(times[times <= _MAX_EMPTYING_RATIO * duration].max(initial=0.0))
        if self.can_persist and not self._has_trend(counts):
            return 0.0
        (time,) = _estimate_emptying_time(counts.prevalence[None], interval)
        return duration if math.isinf(time) or not time else min(max(float(time), duration / 10), 2 * duration)

    def find_horizon(self, compute_counts: Callable[[Array], Counts], first_horizon: float = 0.0) -> tuple[float, bool]:
        """Return the horizon, and whether transmission has stopped by then.

        `compute_counts(times)` solves up to `times[-1]`, which increases from call to call and is the horizon in the
        last call. The horizon is at least `first_horizon`.
        """
        horizon = max(self.first_horizon, first_horizon)
        while True:
            start = min(self.last_change, horizon)
            counts = compute_counts(np.linspace(start, horizon, _SAMPLE_COUNT))
            extension = self._compute_extension(counts, horizon - start)
            if not extension or horizon >= self.max_horizon:
                return horizon, start < horizon and self._has_ended(counts)
            horizon = min(round_up_time(horizon * (1 + 1e-9) + extension), self.max_horizon)
