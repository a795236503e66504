"""The deterministic limits: the ODE of the large regime, the mean of the small one, and the mean-field ODE."""

import math
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.models.multistage.setting import MEAN_FIELD, MultistageSetting
from epiterm.core.numerics.ode import integrate


def _solve_critical(live: MultistageSetting, times: Array) -> Array:
    drifts = np.array(live.drifts)

    def rates(state: Array) -> Array:
        stages, depletion = state[:-1], state[-1] if live.regime == "large" else 0.0
        return np.append((drifts - depletion) * stages, 0.0) + np.append(0.0, stages)

    start = np.array(live.rescaled_start)
    return integrate(rates, start, times / live.time_scale, tolerance=1e-9 * start.max())


def _solve_mean_field(live: MultistageSetting, times: Array, fastest: float) -> Array:
    """The last variable is the force of infection so far, from which the susceptible follow without cancellation."""
    gains, losses = np.array(live.infection) / fastest, np.array(live.progression) / fastest
    at_first = 1 - live.initial / live.population

    def rates(state: Array) -> Array:
        stages, susceptible = state[:-2], at_first * math.exp(-max(state[-1], 0.0))
        change = np.empty(len(state))
        change[:-2] = (gains * susceptible - losses) * stages
        change[-2] = 0.0
        change[1:-1] += losses * stages
        change[-1] = gains @ stages
        return change

    start = np.append(live.rescaled_start, 0.0)
    # A slow stage seeds the next with a trickle, which the solver must not lose.
    trickle = max(losses.min(), 1e-15)
    return integrate(rates, start, times, tolerance=1e-9 * trickle * max(start[0], 1e-10))[:-1]


def deterministic_limit(setting: MultistageSetting, times: Array, until: float) -> tuple[Array, float]:
    """People in each stage and removed at `times`, and the outbreak size at the last of them or, if `until` is
    infinite, in the end."""
    live = setting.occupied
    rates = live.infection + live.progression
    unit = (max(rates) or 1.0) if live.regime == MEAN_FIELD else live.pace
    elapsed = np.append(times, times[-1]) * unit
    if math.isinf(until):
        # By this time even an outbreak at the threshold, in the slowest stage, is over.
        slowest = min((rate / unit for rate in rates if rate / unit > 1e-100), default=1.0)
        at_threshold = (live.stages + 4) * math.sqrt(live.population / max(live.initial, 1))
        elapsed[-1] = max(50 * at_threshold / slowest, elapsed[-1])
    states = _solve_mean_field(live, elapsed, unit) if live.regime == MEAN_FIELD else _solve_critical(live, elapsed)
    people = np.clip(states * np.array(live.scales)[:, None], 0, live.population)
    size = min(people[:, -1].sum(), live.population)
    return np.pad(people[:, :-1], ((setting.skipped, 0), (0, 0))), float(size)


def mean_field_size(setting: MultistageSetting, horizon: float) -> float:
    """The mean-field ODE's outbreak size at `horizon`, which may be infinite, whatever the regime."""
    plain = replace(setting, regime=MEAN_FIELD, size_scale=setting.population, time_scale=1.0)
    return deterministic_limit(plain, np.array([0.0 if math.isinf(horizon) else horizon]), horizon)[1]


def conjectured_exponent(stage: int, stages: int) -> float:
    """Antal and Krapivsky's, for the mean number ever in a stage."""
    return stage * (2**stages - 1) / ((stages + 1) * 2**stages - 1)
