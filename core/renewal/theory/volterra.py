"""The large-population limit, equations (2.14)–(2.18), by product integration of second order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.renewal.cases import laws
from epiterm.core.renewal.cases.tables import NODES, convolve
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory.cohorts import Future, Mixture
from epiterm.core.renewal.theory.march import march

_STEPS_PER_SCALE = 100
_MOST_STEPS = 40_000


@dataclass(frozen=True, eq=False)
class Limit:
    """Shares of the population at `times`. Each curve is worked out when it is first read."""

    times: Array
    initial_share: float
    grid: Array
    incidence: Array  # in each step of the grid
    hazard: Array  # cumulative, at each node
    new: Future
    index: Future
    coarse: bool  # the horizon is too long for steps that resolve the epidemic

    def _spread(self, weights: Array) -> Array:
        """The sum over past cases of a weight for each age, at the nodes."""
        used = np.trim_zeros(weights, "b")
        return np.concatenate([[0.0], np.maximum(convolve(self.incidence, used, len(self.incidence)), 0)])

    def _short_of(self, new: Mixture, index: Mixture) -> Callable[[Array], Array]:
        """The share of people who are infected and have not reached a stage. Index cases may all reach it at once,
        so they are not interpolated."""
        others = self._spread(1 - new.cell_means(self.grid))
        return lambda t: np.interp(t, self.grid, others) + self.initial_share * np.maximum(1 - index(t), 0)

    @cached_property
    def infected_at(self) -> Callable[[Array], Array]:
        """E + I at any times."""
        return self._short_of(self.new.recovery, self.index.recovery)

    @cached_property
    def _not_susceptible(self) -> Array:
        if not self.new.waning.parts:
            return self.initial_share + self.cases
        return self._short_of(self.new.waning, self.index.waning)(self.times)

    @cached_property
    def susceptible(self) -> Array:
        return np.maximum(1 - self._not_susceptible, 0)

    @cached_property
    def exposed(self) -> Array:
        return self._short_of(self.new.onset, self.index.onset)(self.times)

    @cached_property
    def infected(self) -> Array:
        return self.infected_at(self.times)

    @cached_property
    def infectious(self) -> Array:
        return np.maximum(self.infected - self.exposed, 0)

    @cached_property
    def recovered(self) -> Array:
        return np.maximum(self._not_susceptible - self.infected, 0)

    @cached_property
    def cases(self) -> Array:
        """Infections since day 0, reinfections included."""
        return np.interp(self.times, self.grid, np.concatenate([[0.0], np.cumsum(self.incidence)]))

    @cached_property
    def onsets(self) -> Array:
        """The people who have become infectious since the first time."""
        return _since_first(self.cases - self.exposed)

    @cached_property
    def recoveries(self) -> Array:
        return _since_first(self.cases - self.infected)

    @cached_property
    def force(self) -> Array:
        """Σλ/N."""
        step = self.grid[1]
        instant = step / 1000
        of_index = (self.index.contacts(self.times + instant) - self.index.contacts(self.times)) / instant
        of_others = self._spread(np.diff(self.new.contacts(self.grid)) / step)
        return np.interp(self.times, self.grid, of_others) + self.initial_share * of_index

    @property
    def ever_infected(self) -> float:
        """By the last time."""
        hazard = np.interp(self.times[-1], self.grid, self.hazard)
        return self.initial_share - (1 - self.initial_share) * math.expm1(-hazard)

    @cached_property
    def nodes(self) -> Array:
        """The grid, up to and with the last time."""
        return np.append(self.grid[self.grid < self.times[-1]], self.times[-1])

    @cached_property
    def peak(self) -> tuple[float, float]:
        """The height and time of the first maximum of E + I, between nodes where the top is smooth."""
        grid, heights = self.nodes, self.infected_at(self.nodes)
        top = int(np.argmax(heights >= heights.max() * (1 - 1e-12)))
        if 1 < top < len(grid) - 3:
            bends = np.diff(heights[top - 2 : top + 3], 2)
            if bends.max() < bends.min() / 2 < 0:
                slope = (heights[top + 1] - heights[top - 1]) / 2
                return float(heights[top] - slope**2 / bends[1] / 2), float(grid[top] - grid[1] * slope / bends[1])
        return float(heights[top]), float(grid[top])


def _since_first(total: Array) -> Array:
    """Rounding must not make a flow run backward."""
    return np.maximum.accumulate(total - total[0])


def _time_scale(setting: InfectivitySetting) -> float:
    """The shorter of the generation time and the fastest time to grow by a factor e."""
    return min(setting.profile.generation_time, 1 / max(setting.fastest_growth, 1e-300))


def _aligned(step: float, setting: InfectivitySetting) -> float:
    """Index cases that all lose immunity at one instant make S jump; a step must end there."""
    case = setting.profile.types[0]
    periods = [case.infectious, setting.immunity]
    if setting.start in ("new", "mixed"):
        periods.append(case.latent)
    instant = sum(law.mean if law and law.family == "fixed" else math.nan for law in periods)
    return instant / math.ceil(instant / step) if instant > step else step


def step_for(setting: InfectivitySetting, horizon: float, accuracy: float = 1.0) -> float:
    """The length of a step, in days. The number of steps is proportional to `accuracy`."""
    wanted = min(_time_scale(setting) / _STEPS_PER_SCALE, horizon / 400) / accuracy
    return _aligned(max(wanted, horizon / _MOST_STEPS), setting)


def solve(
    setting: InfectivitySetting, initial_share: float, times: Array, accuracy: float = 1.0, step: float | None = None
) -> Limit:
    """The limit at `times`, which rise from 0 or later."""
    horizon = float(times[-1])
    step = step or step_for(setting, horizon, accuracy)
    grid = step * np.arange(math.ceil(horizon / step) + 2)
    immunity = laws.table(setting.immunity) if setting.immunity else None
    nodes = max(int(NODES * min(accuracy, 1)), len(grid))
    index = new = Future(setting.new_cases(), immunity, grid[-1], nodes)
    if setting.start != "new":
        index = Future(setting.index_cases(), immunity, grid[-1], nodes)
    incidence, hazard = march(setting, new, index, initial_share, grid)
    return Limit(times, initial_share, grid, incidence, hazard, new, index, coarse=step > _time_scale(setting) / 20)
