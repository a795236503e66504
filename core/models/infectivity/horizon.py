"""The horizon of the infectivity model: a stated time, or the end of the epidemic in the mean-field limit."""

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.parameter_types import Value
from epiterm.core.declare.result import Horizon
from epiterm.core.declare.settings import AUTO
from epiterm.core.numerics.horizon import NEGLIGIBLE_COUNT, Counts, HorizonSearch, round_up_time
from epiterm.core.numerics.summaries import output_times
from epiterm.core.renewal.cases.notation import LONGEST
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory import growth
from epiterm.core.renewal.theory.volterra import Limit, solve, step_for

_SEARCH_ACCURACY = 0.1
_TARGET_STEP_COUNT = 6000
_MIN_ACCURACY = 0.25
_MAX_DURATION = 2000  # mean durations of an infection: beyond this the solver's steps do not resolve the epidemic
_MAX_POPULATION = 1e9  # the FFT's rounding errors hide one thousandth of a case in a larger population


def _can_persist(setting: InfectivitySetting) -> bool:
    return setting.immunity is not None and setting.r0 * setting.schedule()[1][-1] > 1


def _find_end(setting: InfectivitySetting, population: int, initial_count: int) -> Horizon:
    profile, last_change = setting.profile, float(setting.schedule()[0][-1])
    time_scale = profile.mean_latent + profile.mean_infectious
    max_horizon = min(last_change + _MAX_DURATION * time_scale, LONGEST)
    scale, limits = min(population, _MAX_POPULATION), list[Limit]()

    def compute_counts(times: Array) -> Counts:
        limits.append(solve(setting, initial_count / population, times, _SEARCH_ACCURACY))
        prevalence = scale * limits[-1].infected
        # Below this the prevalence is rounding error, which would read as growth.
        prevalence = np.where(limits[-1].infected > 1e-14, prevalence, 0.0)
        return Counts(prevalence, scale * limits[-1].cases, prevalence[None])

    search = HorizonSearch(last_change, time_scale, _can_persist(setting), max_horizon)
    time, has_ended = search.find_horizon(compute_counts)
    if has_ended:
        nodes = limits[-1].nodes
        last_active_time = nodes[scale * limits[-1].infected_at(nodes) > NEGLIGIBLE_COUNT].max(initial=time_scale)
        time = min(round_up_time(max(float(last_active_time), last_change + time_scale)), time)
    return Horizon(time, is_final=has_ended and not _can_persist(setting))


def resolve_horizon(horizon: Value, setting: InfectivitySetting, population: int, initial_count: int) -> Horizon:
    """Return the time that the parameter `horizon` stands for."""
    return _find_end(setting, population, initial_count) if horizon == AUTO else Horizon(float(horizon))


def solve_to_horizon(setting: InfectivitySetting, initial_share: float, horizon: Horizon) -> Limit:
    """Return the limit at the output times. A slow epidemic that is followed to its end takes longer steps."""
    step_count = horizon.time / step_for(setting, horizon.time)
    accuracy = min(max(_TARGET_STEP_COUNT / step_count, _MIN_ACCURACY), 1.0) if horizon.is_final else 1.0
    return solve(setting, initial_share, output_times(horizon.time), accuracy)


def compute_eventual_size(setting: InfectivitySetting, population: int, initial_count: int) -> float | None:
    """Return the share ever infected at the end of the epidemic, or None if the infection persists."""
    if _can_persist(setting):
        return None
    if setting.immunity is None and setting.start != "growing" and not setting.contact:
        return growth.eventual_size(setting.r0, initial_count / population)
    end = _find_end(setting, population, initial_count)
    return solve_to_horizon(setting, initial_count / population, end).ever_infected if end.is_final else None
