"""What to say beside a limit: which one it is, and why it may miss."""

import math
from dataclasses import dataclass

from epiterm.core.base.text import percent, short
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.models.multistage import regimes
from epiterm.core.models.multistage.setting import MEAN_FIELD, MultistageSetting

_WORTH_BLAMING = 0.04  # a smaller dropped term moves a mean by under 1%
_WORTH_A_WARNING = 0.2  # the depletion or noise at which a limit is off by about 5%
_RESULTS = {"small": "Proposition 2.5", "intermediate": "Theorem 2.1", "large": "Proposition 2.4"}


@dataclass(frozen=True)
class Caveats:
    notes: tuple[str, ...]
    cause: str


def dies_out_early(setting: MultistageSetting) -> float:
    """The chance that every index case's line ends while all others are still susceptible."""
    chance, onward = 1.0, 1.0
    for cases, gain, loss in reversed(list(zip(setting.start, setting.infection, setting.progression, strict=True))):
        # The least root of (b + g) q = b q² + g q′, where q′ is the chance for a case in the next stage.
        if gain > 0:
            moves = loss / (gain + loss)
            discriminant = (1 - 2 * moves) ** 2 + 4 * moves * (1 - moves) * (1 - onward)
            onward = min(2 * moves * onward / (1 + math.sqrt(discriminant)), 1.0)
        elif loss == 0:
            onward = 1.0
        chance *= onward**cases
    return chance


def _why_not_critical(setting: MultistageSetting, values: Values) -> str:
    if regimes.asked_regime(values) == MEAN_FIELD or not setting.initial:
        return ""
    if regimes.imbalance(setting) > regimes.MOST_IMBALANCE:
        return (
            f"The critical limits need all rates within {percent(regimes.MOST_IMBALANCE)} of the mean progression rate."
        )
    reached = regimes.depletion(setting)
    if reached >= 1:
        return "The critical limit is out of reach at this size: it would infect more people than there are."
    if reached > _WORTH_A_WARNING:
        return (
            "The critical limit is out of reach at this size: it needs an outbreak that is a small share of everyone."
        )
    return "The rates are too far from the threshold for a critical limit at this size."


def _chance_matters(setting: MultistageSetting) -> bool:
    """Whether the cases are so few, and stay near the threshold so long, that chance moves them by much."""
    live = setting.occupied
    declines = [-growth for growth in live.growths]
    if min(declines) > 0 and live.initial < 0.01 * live.population * math.prod(declines):
        return False  # without depletion the ODE is the runs' exact mean
    wandering = (live.population / live.initial) ** (1 / (live.stages + 1))
    return min(wandering, 1 / max(abs(live.growths[0]), 1e-9)) > _WORTH_A_WARNING * live.initial


def _mean_field(setting: MultistageSetting, values: Values) -> Caveats:
    why = _why_not_critical(setting, values)
    shown = f"The prediction is the mean-field ODE. {why}".strip()
    cause = Suspicion("Perhaps there are too few cases for chance to average out.")
    if not setting.initial:
        return Caveats((shown,), "")
    early = dies_out_early(setting)
    if max(setting.occupied.growths) > 0 and 0.01 < early < 1:
        warning = f"about {percent(early)} of runs die out early by chance, and the ODE describes only the others."
        return Caveats((Caution(warning), shown), f"About {percent(early)} of runs die out early; the theory cannot.")
    if not _chance_matters(setting):
        return Caveats((shown,), "")
    if "out of reach" in why:
        cause = Suspicion("At this size, only a theory that leaves out chance can be drawn.")
    warning = f"the mean-field ODE is shown, which leaves out chance, though the index cases are few. {why}"
    return Caveats((Caution(warning.strip()),), cause)


def _later_noise(setting: MultistageSetting) -> float:
    """The second stage's own variance over its squared size, which a random limit takes to be 0."""
    live = setting.occupied
    if live.stages == 1:
        return 0.0
    return live.time_scale / (live.start[1] + live.start[0] * live.time_scale)


def _reasons(setting: MultistageSetting, horizon: float) -> dict[str, float]:
    """Why a critical limit may miss, each with the size of the term that it drops."""
    reached, unlike, noise = regimes.depletion(setting), regimes.imbalance(setting), _later_noise(setting)
    reasons = {f"The theory takes all rates as equal, and they are up to {percent(unlike)} apart.": 2 * unlike}
    if setting.regime == "small":
        bent = regimes.bend(setting, horizon)
        reasons["Perhaps people to infect run short, which this theory ignores."] = 2 * bent
        reasons["Perhaps the later stages hold too few people for chance to average out."] = noise
    elif setting.is_random and noise:
        dropped = f"Perhaps the later stages hold too few, or {percent(reached, 1)} infected is too many."
        reasons[dropped] = max(reached, noise)
    else:
        # A deterministic limit's error has no spread of its own to hide in.
        weight = 1 if setting.is_random else 2
        reasons[f"Perhaps {percent(reached, 1)} of people infected is too many for this theory."] = weight * reached
    if setting.is_random:
        cases = max(setting.rescaled_start) * setting.size_scale
        reasons[f"Perhaps the first cases are too few: {setting.initial}."] = 1 / cases
    else:
        wandering = setting.time_scale / setting.size_scale
        reasons["Perhaps there are too few cases for chance to average out."] = wandering
    return reasons


def _critical(setting: MultistageSetting, horizon: float) -> Caveats:
    reasons = _reasons(setting, horizon)
    cause = Suspicion(max(reasons, key=reasons.__getitem__))
    regime = f"{setting.regime.capitalize()} regime ({_RESULTS[setting.regime]})"
    shown = f"{regime}, with time scale τ = {short(setting.time_scale, 3)}."
    if reasons[cause] > _WORTH_A_WARNING:
        return Caveats((Caution(f"the limit is not yet reached. {cause}"), shown), cause)
    return Caveats((shown,), cause if reasons[cause] > _WORTH_BLAMING else "")


def caveats(setting: MultistageSetting, values: Values, horizon: float = 0.0) -> Caveats:
    """`horizon` is the last time at which the limit's paths are shown."""
    return _mean_field(setting, values) if setting.regime == MEAN_FIELD else _critical(setting, horizon)
