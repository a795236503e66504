"""R0, the growth rate and the endemic level, from as many sizes as R0 needs.

A household of n holds infection for a time that grows exponentially with n when λ_L > γ. So the sizes that a law's cut
leaves out, under one household in a million, can carry most of R0.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincc, gammaln

from epiterm.core.base.arrays import Array
from epiterm.core.base.limits import HOUSEHOLD_SIZE
from epiterm.core.base.text import percent
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.result import Quantity
from epiterm.core.models.household import equilibrium
from epiterm.core.models.household.classes import HouseholdSetting
from epiterm.core.models.household.sizes import Family, SizeLaw

_LOST = 1e-5  # the share of R0 that the sizes left out may carry
_LEAST_LOG_CHANCE = -450  # of a size that a law can hold
_MAX_TAIL_SIZE = 2**15  # household size up to which the series for R0 is summed
_TELLING = 0.05  # a share of R0 whose absence from the runs needs a warning
_HUGE = "R0 counts the households that one infected household infects; a large one stays infected almost for ever."


@dataclass(frozen=True)
class Reach:
    setting: HouseholdSetting  # with the sizes that R0 needs
    added: float = 0.0  # the share of R0 that comes from sizes past the law's own cut
    enough: bool = True  # False if R0 needs sizes past any that can be handled


def reach_of_r0(setting: HouseholdSetting) -> Reach:
    law, family = setting.law, setting.law.family
    if family is None:
        return Reach(setting)

    def log_part(size: int) -> float:
        return math.log(size) + family.log_chance(size) + equilibrium.log_cases(size, setting.local, setting.recovery)

    size = cut = law.sizes[-1]
    own = total = float(np.logaddexp.reduce([log_part(each) for each in law.sizes]))
    part, enough = log_part(cut), False
    while not enough and size < HOUSEHOLD_SIZE and family.log_chance(size + 1) > _LEAST_LOG_CHANCE:
        following = log_part(size + 1)
        # If the parts went on falling as they do now, they would add up to this share of what is in hand.
        fall = math.exp(min(following - part, 0))
        enough = fall < 1 and math.exp(following - total) / (1 - fall) < _LOST
        if not enough:
            size, part, total = size + 1, following, float(np.logaddexp(total, following))
    if size == cut:
        return Reach(setting, 0.0, enough)
    longer = SizeLaw.from_weights([(each, family.chance(each)) for each in range(law.sizes[0], size + 1)])
    return Reach(replace(setting, law=longer), -math.expm1(own - total), enough)


def _has_no_r0(family: Family, setting: HouseholdSetting) -> bool:
    """With b = λ_L/γ > 1, a household's cases grow by a factor b e^(1/b − 1) for each further member."""
    ratio = setting.local / setting.recovery
    return family.name == "geometric" and ratio > 1 and math.log(ratio) + 1 / ratio - 1 >= -math.log1p(-1 / family.mean)


def _compute_log_tail_terms(setting: HouseholdSetting, family: Family, sizes: Array) -> Array:
    """Return the log of each size's term in the amplification, by the closed form of `equilibrium.log_cases`.

    With x = nγ/λ_L, one case in a household of n causes x^(1−n) e^x Γ(n, x) infections. Where that underflows, n is
    large and λ_L < γ, and the limit 1/(1 − λ_L/γ) is used.
    """
    ratio = setting.local / setting.recovery
    with np.errstate(all="ignore"):
        x = sizes / ratio
        regularised = gammaincc(sizes, x)
        log_cases = (1 - sizes) * np.log(x) + x + gammaln(sizes) + np.log(regularised)
        log_cases = np.where(regularised > 1e-280, log_cases, -np.log1p(-ratio))
    log_probabilities = np.array([family.log_chance(size) for size in sizes.tolist()])
    return np.log(sizes / family.mean / setting.recovery) + log_probabilities + log_cases


def compute_log_amplification(setting: HouseholdSetting, reach: Reach) -> float:
    """Return log(R0/λ_G) over all sizes. It is infinite if the series diverges or needs over `_MAX_TAIL_SIZE` terms."""
    family, total = setting.law.family, equilibrium.log_amplification(reach.setting, setting.local)
    if reach.enough or family is None:
        return total
    size = reach.setting.law.sizes[-1]
    while size < _MAX_TAIL_SIZE and not _has_no_r0(family, setting):
        terms = _compute_log_tail_terms(setting, family, np.arange(size + 1, 2 * size + 1))
        total, size = float(np.logaddexp.reduce(terms, initial=total)), 2 * size
        if terms[-1] < terms[-2] and terms[-1] - math.log(-math.expm1(terms[-1] - terms[-2])) < total + math.log(_LOST):
            return total
    return math.inf


def _describe_r0_range(setting: HouseholdSetting, reach: Reach, log_r0: float) -> str:
    family, cut = setting.law.family, setting.law.sizes[-1]
    if family and log_r0 == math.inf:
        size = "infinite" if _has_no_r0(family, setting) else "too large to compute"
        return f"R0 is {size}: the infections from a household grow with its size faster than such households get rare."
    if not reach.enough:
        return f"R0 counts households of every size, including those above {cut}."
    if reach.added:
        largest = reach.setting.law.sizes[-1]
        return f"R0 counts sizes up to {largest}: those above {cut} carry {percent(reach.added)} of it."
    return ""


@dataclass(frozen=True)
class LongRun:
    setting: HouseholdSetting  # with the sizes that R0 needs
    notes: tuple[str, ...]
    level: float | None = None  # None, like the next two, if nobody recovers
    log_r0: float | None = None
    growth_rate: float | None = None
    missing_from_runs: str = ""

    @classmethod
    def of(cls, setting: HouseholdSetting) -> LongRun:
        if setting.recovery == 0:
            return cls(setting, ("Nobody recovers, so there is no R0 and no endemic balance.", setting.law.note))
        reach = reach_of_r0(setting) if setting.outside else Reach(setting)
        whole, log_r0 = reach.setting, equilibrium.log_r0(reach.setting)
        has_level, is_declining = log_r0 > 1e-12, log_r0 < 0
        if not reach.enough:
            log_r0 = math.log(setting.outside) + compute_log_amplification(setting, reach)
        level = 0.0
        if has_level:
            level = float(equilibrium.endemic_prevalence(whole, whole.local, np.array([whole.outside]))[0])
        notes = [_describe_r0_range(setting, reach, log_r0), _HUGE if log_r0 > 7 else ""]
        growth_rate: float | None = equilibrium.growth_rate(whole)
        if is_declining and setting.law.family and setting.local >= setting.recovery:
            growth_rate = None
            notes.append("There is no rate of decline: ever larger households hold the infection ever longer.")
        missing = ""
        if reach.added > _TELLING:
            missing = Caution(
                f"R0 rests on households too rare to be in the runs: sizes above {setting.law.sizes[-1]}, "
                f"under one in a million, carry {percent(reach.added)} of it."
            )
        return cls(whole, (*notes, setting.law.note), level, log_r0, growth_rate, missing)

    @property
    def r0(self) -> float | None:
        """None if a float cannot hold it."""
        return math.exp(self.log_r0) if self.log_r0 is not None and self.log_r0 < 700 else None

    @property
    def spread(self) -> dict[str, Quantity]:
        """R0 and the growth rate."""
        if self.log_r0 is None:
            return {}
        growth = Quantity(theory=self.growth_rate)
        if self.log_r0 == math.inf:
            return {"growth_rate": growth}
        if self.r0 is None:
            return {"log10_r0": Quantity(theory=self.log_r0 / math.log(10)), "growth_rate": growth}
        return {"r0": Quantity(theory=self.r0), "growth_rate": growth}

    @property
    def quantities(self) -> dict[str, Quantity]:
        return {"prevalence": Quantity(theory=self.level), **self.spread}
