"""The branching phase and the end: growth rate, R0, extinction and final size. NaN means that there is no answer."""

import math
from functools import lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.numerics.roots import find_root
from epiterm.core.renewal.cases import laws
from epiterm.core.renewal.cases.notation import Law
from epiterm.core.renewal.cases.profiles import FLAT, RISE, CaseType, Profile
from epiterm.core.renewal.cases.tables import log_mean_decay


def _log_sum(logs: Array) -> float:
    top = logs.max()
    return float(top + np.log(np.exp(logs - top).sum()))


def log_discount(law: Law, rate: float) -> float:
    """log E e^(−rate·X)."""
    x, log_weights = laws.nodes(law, rate)
    return _log_sum(log_weights - rate * x)


def _log_triangle_discount(z: Array) -> Array:
    """log E e^(−zU) for U under the triangle: a second divided difference of the exponential."""
    small = np.abs(z) < 1e-3
    safe = np.where(small, 1.0, z)
    rising, falling = log_mean_decay(RISE * safe), log_mean_decay((1 - RISE) * safe) - RISE * safe
    exact = np.maximum(rising, falling) + np.log(-2 * np.expm1(-np.abs(rising - falling)) / np.abs(safe))
    return np.where(small, -z * (1 + RISE) / 3 + z**2 * (1 - RISE + RISE**2) / 36, exact)


def _log_offset_discount(profile: Profile, case: CaseType, rate: float) -> float:
    with np.errstate(divide="ignore"):
        if profile.is_one_curve:
            curve = profile.offsets(case)
            masses = np.maximum(np.diff(curve.p), 0)
            return _log_sum(np.log(masses) - rate * curve.x[:-1] + log_mean_decay(rate * np.diff(curve.x)))
        periods, log_weights = laws.nodes(case.infectious, rate)
        shape = log_mean_decay if profile.shape == FLAT else _log_triangle_discount
        return _log_sum(log_weights + np.log(periods / case.infectious.mean) + shape(rate * periods))


def tail_rate(profile: Profile) -> float:
    """No epidemic with this profile can decline faster than this."""
    if profile.generation:
        # The cut bounds every law, but past an exponential tail's rate the answer would be made by the cut alone.
        return laws.standard(profile.generation).tail_rate or math.inf
    return min(laws.standard(law).tail_rate for each in profile.types for law in (each.latent, each.infectious))


def _log_r0(profile: Profile, rate: float) -> float:
    logs = [
        math.log(share) + log_discount(case.latent, rate) + _log_offset_discount(profile, case, rate)
        for case, share in zip(profile.types, profile.contact_shares, strict=True)
        if share > 0
    ]
    return -_log_sum(np.array(logs))


def reproduction_number(profile: Profile, rate: float) -> float:
    """Equation (2.31): the R0 that gives growth at `rate` a day."""
    if math.isnan(rate) or (rate < 0 and rate <= -tail_rate(profile)):
        return math.nan
    log_r0 = _log_r0(profile, rate) if rate else 0.0
    return math.exp(log_r0) if log_r0 < 700 else math.nan


@lru_cache(64)
def growth_rate(profile: Profile, r0: float) -> float:
    """The ρ that solves ∫ E λ(a) e^(−ρa) da = 1."""
    if r0 in (0, 1):
        return 0.0 if r0 else math.nan
    floor = -tail_rate(profile) * (1 - 1e-12)
    # By Jensen's inequality ρ is at least log R0 over the generation time.
    low = max(1.001 * math.log(r0) / profile.generation_time, floor) if r0 < 1 else 0.0
    high = 0.0 if r0 < 1 else 2 * math.log(r0) / profile.generation_time

    def excess(rate: float) -> float:
        return (_log_r0(profile, rate) if rate else 0.0) - math.log(r0)

    while excess(high) < 0 and high < 1e12:
        high *= 4
    return find_root(excess, low, high) if excess(low) <= 0 <= excess(high) else math.nan


def extinction_probability(profile: Profile, r0: float) -> float:
    """The least root of q = E exp(−(1 − q) ∫λ)."""
    if r0 <= 1 + 1e-9:
        return 1.0

    def surplus(survival: float) -> float:
        total = 0.0
        for case, intensity in zip(profile.types, profile.intensities, strict=True):
            periods, log_weights = laws.nodes(case.infectious)
            total -= case.share * float(np.exp(log_weights) @ np.expm1(-survival * r0 * intensity * periods))
        return min(total, 1.0) / survival - 1

    return 1 - find_root(surplus, 1e-30, 1.0)


def eventual_size(r0: float, initial_share: float) -> float:
    """1 − s∞, where s∞ = s₀ e^(−R0 (1 − s∞)): for lifelong immunity and index cases with all their contacts ahead."""
    if initial_share == 0:
        return 0.0
    return find_root(
        lambda size: (initial_share - (1 - initial_share) * math.expm1(-r0 * size)) / size - 1, initial_share, 1.0
    )


def final_size_spread(profile: Profile, r0: float, initial_share: float) -> float:
    """√N times the standard deviation of the share ever infected, about `eventual_size`, as N grows.

    Each susceptible person escapes the total infectivity with chance `escape`. That total is itself a sum over the
    cases, and any excess feeds back through the cases that it causes.
    """
    size, susceptible = eventual_size(r0, initial_share), 1 - initial_share
    escape = math.exp(-r0 * size)
    squares = 0.0
    for case, intensity in zip(profile.types, profile.intensities, strict=True):
        periods, log_weights = laws.nodes(case.infectious)
        squares += case.share * intensity * intensity * float(np.exp(log_weights) @ periods**2)
    from_cases = max(squares - 1, 0) * size * (r0 * susceptible * escape) ** 2
    feedback = max(1 - r0 * susceptible * escape, 1e-100)
    return math.sqrt(susceptible * escape * (1 - escape) + from_cases) / feedback


def discounted_stay(profile: Profile, rate: float) -> float:
    """∫ P(ζ+η > a) e^(−ρa) da: in steady growth, the people infected for each new case a day."""
    mean = profile.mean_latent + profile.mean_infectious
    if abs(rate) * mean < 1e-7:
        return mean
    logs = [log_discount(case.latent, rate) + log_discount(case.infectious, rate) for case in profile.types]
    return -sum(case.share * math.expm1(min(log, 600)) for case, log in zip(profile.types, logs, strict=True)) / rate


def endemic_share(profile: Profile, r0: float, immunity: Law) -> float:
    infected = profile.mean_latent + profile.mean_infectious
    return (1 - 1 / r0) * infected / (infected + immunity.mean) if r0 > 1 else 0.0
