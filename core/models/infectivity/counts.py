"""The model's curves in people at any times, from the limit and from exact runs."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.model import Values
from epiterm.core.engine.replicates.job import Trajectories
from epiterm.core.models.infectivity.horizon import resolve_horizon
from epiterm.core.models.infectivity.simulation.jobs import epidemic_job
from epiterm.core.numerics.summaries import output_times
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory.volterra import solve

LEVELS = ("S", "E", "I", "R", "infected")
FLOWS = ("infections", "onsets", "recoveries")  # the people who have passed since day 0
CURVES = (*LEVELS, *FLOWS)
_IN_LIMIT = ("susceptible", "exposed", "infectious", "recovered", "infected", "cases", "onsets", "recoveries")


def _horizon(times: Array) -> float:
    return max(float(times[-1]), 1e-9)


class LimitCurves(Mapping[str, Array]):
    """CURVES, under these `names`, at ascending `times`. Each is worked out when it is read.

    Counts among the values may be real numbers. With `step` held fixed, the curves are smooth in the values.
    """

    def __init__(self, values: Values, times: Array, step: float | None = None, names: Sequence[str] = CURVES) -> None:
        self._population = values["population"]
        self._attributes = dict(zip(names, _IN_LIMIT, strict=True))
        share = min(values["initial_infected"] / self._population, 1)
        from_zero = np.concatenate([[0.0], times, [_horizon(times)]])
        self._limit = solve(InfectivitySetting.of(values), share, from_zero, step=step)

    def __getitem__(self, name: str) -> Array:
        shares: Array = getattr(self._limit, self._attributes[name])
        return self._population * shares[1:-1]

    def __iter__(self) -> Iterator[str]:
        return iter(self._attributes)

    def __len__(self) -> int:
        return len(self._attributes)


def trajectories(values: Values, times: Array | None) -> Trajectories:
    setting, population, initial = InfectivitySetting.of(values), values["population"], values["initial_infected"]
    if times is None:
        times = output_times(resolve_horizon(values["horizon"], setting, population, initial).time)
    times = np.asarray(times, float)
    job = epidemic_job("people", setting, population, initial, times, horizon=_horizon(times))
    return Trajectories(job, CURVES, times, (f"{', '.join(FLOWS)}: each is a total since day 0.",))
