"""Coverage and width of the default 95% interval for R0, from fits of the shipped `sir` to simulated outbreaks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from figures import Figure
from fit_outbreaks import Condition, Setting, draw_outbreak

from epiterm.core import fit
from epiterm.core.base.errors import EpitermError

OUTBREAK_COUNT = 88  # for each row
SEED = 20270108  # the interval's rule was chosen on outbreaks from seed 1
REFIT_COUNT, EFFECTIVE_DRAWS = 80, 200  # fewer than the defaults, to save time
SETTINGS = Setting("growth phase", 10**6, 28, max_cases=10_000), Setting("whole outbreak", 2000, 56)
CONDITIONS = (
    Condition("every case counted; first cases given", knows_initial_cases=True),
    Condition("every case counted"),
    Condition("30% reported", reported_share=0.3),
    Condition("overdispersed counts", count_dispersion=0.1),
    Condition("superspreading", infectiousness_shape=0.5),
    Condition("weekday pattern", has_weekday_pattern=True),
    Condition("all four", False, 0.5, 0.3, 0.1, True),
)


class Trial(NamedTuple):
    """One fit. A failed fit has NaN ends, and counts as a miss."""

    r0: float
    low: float
    high: float


def run_trial(condition_index: int, outbreak_index: int, likelihood: str) -> Trial:
    """Fit one outbreak. `outbreak_index` alternates between `SETTINGS`."""
    condition, setting = CONDITIONS[condition_index], SETTINGS[outbreak_index % len(SETTINGS)]
    outbreak = draw_outbreak(setting, condition, np.random.default_rng([SEED, condition_index, outbreak_index]))
    options = {"population": setting.population, "reported_share": condition.reported_share}
    options["cumulative"] = False  # bare counts that only rise could also be running totals
    if condition.knows_initial_cases:
        options["initial_infected"] = outbreak.initial_cases
    options |= {"likelihood": likelihood, "replicates": EFFECTIVE_DRAWS if likelihood == "exact" else REFIT_COUNT}
    try:
        result = fit("sir", outbreak.counts, observe="incidence", free="r0", seed=outbreak_index, workers=1, **options)
    except EpitermError:
        return Trial(outbreak.r0, np.nan, np.nan)
    return Trial(outbreak.r0, result.quantities["r0"].low, result.quantities["r0"].high)


def summarise_trials(name: str, trials: Sequence[Trial]) -> Figure:
    r0, low, high = np.transpose(trials)
    hit_count = int(np.sum((low <= r0) & (r0 <= high)))
    coverage, width = hit_count / len(trials), np.nanmedian(high - low)
    measured = f"{coverage:.0%} ({hit_count} of {len(trials)}), median width {width:.2f}"
    return Figure(name, measured, "90 to 99%", 0.9 <= coverage <= 0.99)


def figures() -> Iterator[Figure]:
    for condition_index, condition in enumerate(CONDITIONS):
        trials = [run_trial(condition_index, index, "limit") for index in range(OUTBREAK_COUNT)]
        yield summarise_trials(f"`fit` covers R0: {condition.name}", trials)
    trials = [run_trial(index % len(CONDITIONS), index, "exact") for index in range(OUTBREAK_COUNT)]
    yield summarise_trials("`fit --likelihood exact` covers R0: the conditions in turn", trials)
