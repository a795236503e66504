"""The deterministic limit on the clock of one infectious period, and how far chance takes the runs from it."""

import math

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.models.partner.constants import Partnering
from epiterm.core.models.partner.network import MOVES, move_rates
from epiterm.core.models.partner.setting import TYPES, PartnerSetting
from epiterm.core.numerics.ode import integrate

_CHANGES = np.array([[change.get(kind, 0) for change in MOVES.values()] for kind in TYPES], float)


def mean_field(setting: PartnerSetting, times: Array) -> Array:
    """Equation (3.1) divided by N, for S, I, SS, SI and II."""
    join, split, transmit = setting.partnering.formation, setting.partnering.breakup, setting.transmission

    def rates(state: Array) -> Array:
        return _CHANGES @ list(move_rates(state.tolist(), join, split, transmit, one=0).values())

    start = np.array(setting.state) / setting.population
    return np.maximum(integrate(rates, start, times, tolerance=1e-7 / setting.population), 0)


def infected_share(curves: Array) -> Array:
    """Of people, from the five types."""
    return curves[1] + curves[3] + 2 * curves[4]


def shortfall(setting: PartnerSetting, times: Array, infected_singles: Array) -> float:
    """Roughly the largest share by which the runs' mean falls below the ODE.

    Crowding is quadratic, so it costs the mean in proportion to the runs' variance. Both follow from the diffusion's
    constants, to first order in 1/N.
    """
    if math.isnan(setting.partnering.critical_transmission):
        return 0.0
    crowding, noise = setting.partnering.diffusion()
    variance = lag = largest = 0.0  # the variance is over the squared mean
    for step, share in zip(np.diff(times).tolist(), infected_singles[1:].tolist(), strict=True):
        if share * setting.population < 1e-3:
            break
        pull = crowding * share
        settled = noise / (2 * pull * share * setting.population)
        variance -= (settled - variance) * math.expm1(-2 * pull * step)
        lag -= (variance - lag) * math.expm1(-pull * step)
        largest = max(largest, lag)
    return largest


def singles_from(partnering: Partnering, start: float, times: Array) -> Array:
    """The singles' share y by (3.3), and the variance of (singles − Ny)/√N by the linear noise approximation."""
    join, split = partnering.formation, partnering.breakup

    def rates(state: Array) -> Array:
        share, variance = state.tolist()
        leaving, coming = join * share**2, split * (1 - share)
        return np.array([coming - leaving, 2 * (coming + leaving) - 2 * (split + 2 * join * share) * variance])

    return np.maximum(integrate(rates, np.array([start, 0.0]), times), 0)
