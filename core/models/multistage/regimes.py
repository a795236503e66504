"""Which limit to show. The paper has only orders of magnitude, so the borders here are epiterm's.

The critical limits drop terms as small as the share of people whom the outbreak reaches, and as the rates' distance
from each other. The mean-field ODE keeps those terms, and drops chance.
"""

import math
from dataclasses import replace

from epiterm.core.base.errors import InputError
from epiterm.core.declare.model import STATED_SIZE, Values
from epiterm.core.models.multistage.notation import cases_by_stage, rates_by_stage
from epiterm.core.models.multistage.setting import MEAN_FIELD, MultistageSetting

COMPARABLE = 5  # the factor within which the start counts as comparable to n^(1/(K+2))
MOST_IMBALANCE = 0.25
# The depletion up to which each regime's limit is shown. Its error is about 0.3 times that.
_REACH = {"small": math.inf, "intermediate": 0.4, "large": 0.25}
# The rescaled drift past which the course is settled by the rates, so that the mean-field ODE is the better guide.
_DECISIVE = {"small": 4.0, "intermediate": 4.0, "large": 0.25}
_NEGLIGIBLE = 0.03  # a depletion or imbalance at which a critical limit is good to about 1%, whatever the drift
MOST_BEND = 0.1


def _critical_start(live: MultistageSetting) -> float:
    return live.population ** (1 / (live.stages + 2))


def _large_time_scale(live: MultistageSetting, start: float) -> float:
    return (live.population / start) ** (1 / (live.stages + 1))


def _equivalent_start(live: MultistageSetting) -> float:
    """The least α, as cases in the first stage, that makes no stage start above 1 in rescaled units."""
    critical, equivalents = _critical_start(live), [float(live.start[0])]
    for stage, cases in enumerate(live.start[1:], 2):
        if cases <= critical**stage:
            equivalents.append(cases ** (1 / stage))
        else:
            time_scale = (live.population / cases) ** (1 / (live.stages + 2 - stage))
            equivalents.append(live.population / time_scale ** (live.stages + 1))
    return max(equivalents)


def imbalance(setting: MultistageSetting) -> float:
    """How far the furthest rate is from the pace, as a share of it."""
    live = setting.occupied
    pace = live.pace
    # Rounding keeps a rate that is on a border on the same side of it in any unit of time.
    return round(max(abs(rate / pace - 1) for rate in live.infection + live.progression), 9)


def depletion(setting: MultistageSetting) -> float:
    """Roughly the share of people whom the critical limit infects in a run that does not die out at once."""
    live = setting.occupied
    growths = live.growths
    start = _equivalent_start(live)
    final_size = math.sqrt(2) + 1.24 * math.log((live.stages + 1) / 2)  # fits the large regime's to 3% for K ≤ 10
    at_threshold = final_size / _large_time_scale(live, start)
    if max(growths) >= 0:
        return math.hypot(at_threshold, max(growths)) + max(growths)
    passing = 0.0
    for cases, growth in zip(live.start, growths, strict=True):
        passing = (passing + cases) / -growth
    return min(at_threshold, passing / live.population)


def bend(setting: MultistageSetting, horizon: float) -> float:
    """Roughly the share by which depletion, which the small regime ignores, has lowered a run by the horizon."""
    live = setting.occupied
    elapsed = min(max(horizon * live.pace, 1e-9), 1e100)
    order = live.stages + 2
    at_threshold = order * math.log(elapsed / _critical_start(live)) - math.lgamma(order + 1)
    return math.exp(min(at_threshold + max(*live.growths, 0) * elapsed, 0))


def regime_of_start(setting: MultistageSetting) -> str:
    live = setting.occupied
    start, critical = _equivalent_start(live), _critical_start(live)
    if start < critical / COMPARABLE:
        return "small"
    return "large" if start > critical * COMPARABLE else "intermediate"


def _in_regime(setting: MultistageSetting, regime: str) -> MultistageSetting:
    live = setting.occupied
    size = _critical_start(live) if regime == "intermediate" else _equivalent_start(live)
    time = _large_time_scale(live, size) if regime == "large" else size
    return replace(setting, regime=regime, size_scale=size, time_scale=time)


def _rates_decide(critical: MultistageSetting) -> bool:
    live = critical.occupied
    first, *later = live.drifts
    # Decline in a later stage leaves the first stage's noise as it was.
    strongest = max([abs(first), *later]) * max(live.rescaled_start)
    return round(strongest, 9) > _DECISIVE[live.regime]


def _automatic(plain: MultistageSetting, horizon: float | None) -> MultistageSetting:
    critical = _in_regime(plain, regime_of_start(plain))
    if critical.regime == "small" and bend(critical, horizon or critical.natural_horizon) > MOST_BEND:
        critical = _in_regime(plain, "intermediate")
    reached = depletion(plain)
    if critical.regime == "small":
        # It predicts no outbreak size, so it gives way as soon as the ODE has a sizeable one to predict.
        reached = 2 * max(*plain.occupied.growths, 0)
        return plain if round(max(reached, imbalance(plain)), 9) > 0.1 else critical
    if reached > _REACH[critical.regime]:
        return plain
    if max(reached, imbalance(plain)) > _NEGLIGIBLE and _rates_decide(critical):
        return plain
    return critical


def has_threshold_limit(values: Values) -> bool:
    """Whether a growing population keeps the start at n^(1/(K+2)), and the rates exactly critical."""
    rates = rates_by_stage(values, "infection_rate") + rates_by_stage(values, "progression_rate")
    return values["initial_infected"] == "auto" and 0 < min(rates) == max(rates)


def asked_regime(values: Values) -> str:
    if values["regime"] == "auto" and STATED_SIZE in values:
        # A study across sizes must hold every size against the one limit that they tend to.
        return "intermediate" if has_threshold_limit(values) else MEAN_FIELD
    return values["regime"]


def setting_of(values: Values) -> MultistageSetting:
    population, regime = values["population"], asked_regime(values)
    rates = rates_by_stage(values, "infection_rate"), rates_by_stage(values, "progression_rate")
    plain = MultistageSetting(population, cases_by_stage(values), *rates, MEAN_FIELD, population)
    critical = _critical_start(plain.occupied)
    if regime == "small" and _equivalent_start(plain.occupied) > 10 * critical:
        raise InputError(f"regime: 'small' needs initial_infected well below {critical:.4g}, not {plain.initial}.")
    if regime == MEAN_FIELD or not plain.initial or imbalance(plain) > MOST_IMBALANCE:
        return plain
    if regime == "auto":
        return _automatic(plain, None if values["horizon"] == "auto" else values["horizon"])
    return _in_regime(plain, regime) if regime == "small" or depletion(plain) < 1 else plain
