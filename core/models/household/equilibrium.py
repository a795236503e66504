"""R0, the growth rate and the endemic state, for a positive recovery rate. Products are summed in logs, since they
overflow for large households."""

import math

import numpy as np
from scipy.special import logsumexp, xlogy

from epiterm.core.base.arrays import Array
from epiterm.core.models.household.classes import HouseholdSetting
from epiterm.core.numerics.roots import find_root


def log_cases(size: int, local: float, recovery: float) -> float:
    """The log of the infections, the first included, that one case brings on in an isolated household."""
    others = np.arange(size)
    logs = xlogy(others, local) - others * math.log(recovery) + np.cumsum(np.log1p(-others / size))
    return float(np.logaddexp.reduce(logs))


def log_amplification(setting: HouseholdSetting, local: float) -> float:
    """Formula (8) without λ_G: the log of the infectious time that one case brings on at home."""
    terms = np.array([log_cases(size, local, setting.recovery) for size in setting.law.sizes])
    return float(logsumexp(terms + np.log(setting.size_biased))) - math.log(setting.recovery)


def log_r0(setting: HouseholdSetting) -> float:
    return math.log(setting.outside) + log_amplification(setting, setting.local) if setting.outside else -math.inf


def response(setting: HouseholdSetting, local: float, force: Array) -> Array:
    """The stationary prevalence of households in which each susceptible person is infected from outside at each
    rate in `force`: μ̄∞/π̄ of Section 7.2."""
    n, k = setting.n, np.maximum(setting.k, 1)
    gains = (n - k + 1) * (local * (k - 1) / n + np.maximum(force, 1e-300)[:, None])
    logs = np.cumsum(np.where(setting.k > 0, np.log(gains) - np.log(setting.recovery * k), 0.0), axis=1)
    weights = np.exp(logs - setting.per_class(np.maximum.reduceat(logs, setting.starts, axis=1)))
    means = np.add.reduceat(weights * setting.k, setting.starts, axis=1) / np.add.reduceat(
        weights, setting.starts, axis=1
    )
    return np.where(force > 0, np.sum(means * setting.law.shares, axis=1) / setting.law.mean, 0.0)


def endemic_prevalence(setting: HouseholdSetting, local: float, outside: Array, digits: int = 12) -> Array:
    """For each λ_G, the positive fixed point, or 0 if there is none. The response is concave, so bisection finds it."""
    low, width = np.zeros(len(outside)), 1.0
    while width > 10.0**-digits:
        width /= 2
        low += width * (response(setting, local, outside * (low + width)) > low + width)
    return np.where(low > 0, low + width / 2, 0.0)


def growth_rate(setting: HouseholdSetting) -> float:
    """The r that solves λ_G Σ π⁺(n) ∫ e^(−rt) E I_n(t) dt = 1; NaN if no infection leaves a household."""
    if setting.outside == 0:
        return math.nan

    def discounted(size: int, rate: float) -> float:
        # The tridiagonal system is eliminated from the top in terms that are all positive, so nothing cancels.
        time = leak = 0.0
        for k in range(size, 0, -1):
            gain = setting.local * k * (1 - k / size)
            out = rate + setting.recovery * k + gain * leak
            if out <= 0 or time > 1e280:
                return math.inf
            time, leak = (k + gain * time) / out, (rate + gain * leak) / out
        return time

    def shortfall(rate: float) -> float:
        shares = zip(setting.law.sizes, setting.size_biased.tolist(), strict=True)
        return 1 / sum(share * discounted(size, rate) for size, share in shares) - setting.outside

    return find_root(shortfall, 0.0 if log_r0(setting) > 0 else -setting.recovery, setting.local + setting.outside)
