"""The critical window: the rates, within about 1/√N of the critical one, at which the limit is a diffusion.

There a rare infection's growth rate ρ adds the linear drift θX to the paper's limit, with θ = √N ρ.
"""

import math
from dataclasses import replace

from epiterm.core.base.text import short
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.models.partner.limit import WIDEST_TILT, Diffusion
from epiterm.core.models.partner.setting import PartnerSetting

_FURTHEST_R0 = 0.1  # from 1. The constants are those of the threshold, and their error grows like this.
_FEW_CASES = 10
TOO_SMALL = Suspicion("Perhaps this population is too small: the gap closes slowly.")


def diffusion_of(setting: PartnerSetting) -> Diffusion | None:
    """The limit of I/√N from infinity, at any distance from the threshold; None if there is no threshold."""
    if math.isnan(setting.partnering.critical_transmission):
        return None
    return Diffusion(*setting.partnering.diffusion(), math.inf, math.sqrt(setting.population) * setting.growth_rate)


def limit_in_window(setting: PartnerSetting, start: str) -> Diffusion | None:
    limit = diffusion_of(setting)
    if limit is None or abs(limit.tilt) > WIDEST_TILT:
        return None
    if abs(setting.partnering.r0(setting.transmission) - 1) > _FURTHEST_R0:
        return None
    infected = setting.state[1] / math.sqrt(setting.population)
    # Singles alone slide onto the ray at once, keeping H.
    starts = {"ray": infected, "singles": infected * setting.partnering.ray_share, "everyone": math.inf}
    return replace(limit, start=starts[start])


def natural_time(limit: Diffusion) -> float:
    """The mean lifetime from infinity at the threshold itself, which sets the views' clock."""
    return replace(limit, start=math.inf, growth=0.0).mean_extinction_time


def few_cases(limit: Diffusion, population: int) -> str:
    """Why the limit may miss, if that is its start."""
    cases = limit.start * math.sqrt(population)
    return Suspicion("Perhaps too few are infected at the start.") if 0 < cases < _FEW_CASES else ""


def cause(setting: PartnerSetting, limit: Diffusion) -> str:
    r0 = setting.partnering.r0(setting.transmission)
    if abs(r0 - 1) > 0.02:
        return Suspicion(f"The theory is made for an R0 of 1, and here it is {short(r0, 3)}.")
    return few_cases(limit, setting.population) or (TOO_SMALL if _is_far_off(setting, limit, strictness=3) else "")


def _is_far_off(setting: PartnerSetting, limit: Diffusion, strictness: float = 1) -> bool:
    """The infection must be slow beside the settling of its types and of the singles, and be made of many people."""
    root = math.sqrt(setting.population)
    settling = 1 / min(setting.partnering.relaxation, setting.partnering.breakup + 2)
    typical_cases = root * math.sqrt(limit.variance / limit.drift)
    return natural_time(limit) * root < 20 * strictness * settling or typical_cases < 5 * strictness


def notes(setting: PartnerSetting, limit: Diffusion | None) -> list[str]:
    if limit is None:
        return [
            "The diffusion is the limit only at the critical transmission_rate and within about 1/√N of it, so none "
            "is shown. The paths and lifetime views have the theory for this rate."
        ]
    said = []
    if limit.growth:
        said.append(f"This rate is in the critical window, where the limit gains the drift {short(limit.growth, 2)} X.")
    root = math.sqrt(setting.population)
    far_off = _is_far_off(setting, limit)
    off_centre = abs(setting.partnering.r0(setting.transmission) - 1) > _FURTHEST_R0 / 2
    if limit.start and (far_off or off_centre or limit.start * root < _FEW_CASES / 2):
        said.insert(0, Caution(f"the limit is still far off. {cause(setting, limit)}"))
    return said
