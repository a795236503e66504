"""The nonlinear Fokker–Planck system (4), and the forced processes of Section 5.

Each size is a birth-and-death chain, and sizes meet only through the prevalence. The stiff solver is given the
tridiagonal part of the Jacobian, so a step costs in proportion to the number of classes, and conserves each π(n).
"""

from collections.abc import Callable

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.models.household.classes import HouseholdSetting
from epiterm.core.numerics.ode import integrate


def _evolve(
    setting: HouseholdSetting,
    share: float,
    times: Array,
    copies: int,
    forcing: Callable[[Array], Array],
    read: Callable[[Array], Array],
) -> Array:
    """Solve several copies at once. `forcing` maps their prevalences to the prevalence that each feels outside."""
    n, k = setting.n, setting.k
    at_home, exposure, per_person = setting.local * k * (1 - k / n), setting.outside * (n - k), k / setting.law.mean
    down = np.tile(setting.recovery * k, copies)

    def up(state: Array) -> Array:
        prevalences = np.sum(state.reshape(copies, -1) * per_person, axis=1)
        return (at_home + exposure * forcing(prevalences)[:, None]).ravel()

    def rates(state: Array) -> Array:
        flow = (up(state) * state)[:-1] - (down * state)[1:]
        return np.concatenate([[0.0], flow]) - np.concatenate([flow, [0.0]])

    def tridiagonal(state: Array) -> Array:
        gains = up(state)
        return np.array([down, -gains - down, gains])

    start = np.tile(setting.initial_law(share), copies)
    return integrate(rates, start, times, tolerance=1e-9 * max(share, 1e-30), tridiagonal=tridiagonal, read=read)


def law_at(setting: HouseholdSetting, share: float, time: float) -> Array:
    """The share of households in each class."""
    return np.maximum(_evolve(setting, share, np.array([time]), 1, lambda own: own, lambda states: states)[:, 0], 0)


def prevalences(setting: HouseholdSetting, share: float, times: Array) -> Array:
    """The infected share of people, and of households."""
    weights = np.array([setting.k / setting.law.mean, setting.k > 0])
    return np.maximum(_evolve(setting, share, times, 1, lambda own: own, lambda states: weights @ states), 0)


def iterates(setting: HouseholdSetting, share: float, times: Array, rounds: int) -> Array:
    """The prevalence in each round, from above and from below; shape (2, rounds, times)."""

    def forcing(own: Array) -> Array:
        return np.concatenate([[1.0], own[: rounds - 1], [0.0], own[rounds:-1]])

    def read(states: Array) -> Array:
        return (setting.k / setting.law.mean) @ states.reshape(2 * rounds, len(setting.k), -1)

    return np.maximum(_evolve(setting, share, times, 2 * rounds, forcing, read), 0).reshape(2, rounds, -1)
