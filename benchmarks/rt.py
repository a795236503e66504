"""How often the default 95% intervals of `growth` and `rt` contain the true value, on simulated transmission."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from figures import Figure

from epiterm.core import InputError, growth, rt
from epiterm.core.analyses.growth.diseases import DISEASES
from epiterm.core.declare.result import Result
from epiterm.core.tables.questions import Question
from support.examples.counts import Transmission, reported_so_far

TRIAL_COUNT = 400
GROWTH_SEED, RT_SEED = 202, 101  # the methods were calibrated on other seeds
_BASE = Transmission(1.2, 100, 42)
_COVID = DISEASES["covid-19"]
CASES = {
    "Poisson offspring": _BASE,
    "R 0.8": Transmission(0.8, 500, 35),
    "5 cases a day, R 1.3": Transmission(1.3, 5, 35),
    "14 days only, R 1.5": Transmission(1.5, 50, 14),
    "from 20 index cases, R 1.6": Transmission(1.6, 20, 42, is_seeded=True),
    "serial interval 2.6 ± 1.5 days, 28 days": Transmission(1.2, 100, 28, "gamma(2.6,1.5)"),
    "serial interval 14.2 ± 9.6 days, R 1.5, 56 days": Transmission(1.5, 30, 56, "gamma(14.2,9.6)"),
    "superspreading, k 0.5": replace(_BASE, offspring_size=0.5),
    "superspreading, k 0.2": replace(_BASE, offspring_size=0.2),
    "transmission noise of size 10": replace(_BASE, daily_size=10),
    "20% reported": replace(_BASE, level=500, reported_share=0.2),
    "counting noise of size 10": replace(_BASE, counting_size=10),
    "counting noise of size 10, 14 days only": replace(_BASE, counting_size=10, day_count=14),
    "counting noise of size 10, 120 days, R 1.1": Transmission(1.1, 100, 120, counting_size=10),
    "weekday pattern, 60% reported": replace(_BASE, level=300, reported_share=0.6, has_weekday_pattern=True),
    "weekday pattern, 30% reported, k 0.5, counting noise of size 20": replace(
        _BASE, level=300, reported_share=0.3, has_weekday_pattern=True, offspring_size=0.5, counting_size=20
    ),
    "weekly counts, 70 days, R 1.1": Transmission(1.1, 100, 70, is_weekly=True),
    "weekly counts, 70 days, R 1.1, counting noise of size 10": Transmission(
        1.1, 100, 70, is_weekly=True, counting_size=10
    ),
    "7-day averages": replace(_BASE, is_averaged=True),
    "7-day averages, counting noise of size 10": replace(_BASE, is_averaged=True, counting_size=10),
}
# A trial simulates a series and returns its analysis, which takes further options.
Trial = Callable[[np.random.Generator], Callable[..., Result]]
# A sliding window longer than the series skips the second chart, which takes most of the time.
_fit_growth = partial(growth, time_unit="days", sliding_days=365, disease="covid-19")
_estimate_rt = partial(rt, time_unit="days")


def measure_coverage(seed: int, name: str, run_trial: Trial, quantity_name: str, expected: float) -> Figure:
    """A question about running totals is answered and counted. Any other refusal counts as a miss."""
    rng, intervals, question_count = np.random.default_rng(seed), [], 0
    for _ in range(TRIAL_COUNT):
        analyse = run_trial(rng)
        try:
            try:
                result = analyse()
            except Question as question:
                question_count += question.option == "cumulative"
                result = analyse(cumulative=False)
            intervals.append((result.quantities[quantity_name].low, result.quantities[quantity_name].high))
        except InputError:
            intervals.append((np.nan, np.nan))
    lows, highs = np.array(intervals, float).T
    coverage, refusal_count = np.mean((lows <= expected) & (expected <= highs)), np.isnan(lows).sum()
    measured = f"{coverage:.1%}, width {np.nanmedian(highs - lows):#.2g}"
    measured += f", {question_count} asked" if question_count else ""
    measured += f", {refusal_count} refused" if refusal_count else ""
    return Figure(name, measured, "90 to 99%", bool(0.9 <= coverage <= 0.99))


def run_growth_trial(process: Transmission, rng: np.random.Generator) -> Callable[..., Result]:
    return partial(_fit_growth, process.simulate_reports(rng))


def run_rt_trial(process: Transmission, rng: np.random.Generator) -> Callable[..., Result]:
    return partial(_estimate_rt, process.simulate_reports(rng), serial_interval=process.weights)


def run_disease_trial(analyse: Callable[..., Result], rng: np.random.Generator) -> Callable[..., Result]:
    """The true mean serial interval is drawn from the published estimate's distribution."""
    factor = rng.lognormal(0, _COVID.relative_stderr)
    process = Transmission(2.0, 50, 28, f"gamma({factor * _COVID.mean:.3f},{factor * _COVID.sd:.3f})")
    return partial(analyse, process.simulate_reports(rng), disease="covid-19")


def run_delay_trial(process: Transmission, rng: np.random.Generator) -> Callable[..., Result]:
    counts = reported_so_far(rng, process.simulate_reports(rng)[1], 3, 2)
    return partial(_estimate_rt, counts, serial_interval=process.weights, reporting_delay="gamma(3,2)")


def figures() -> Iterator[Figure]:
    measure_growth, measure_rt = partial(measure_coverage, GROWTH_SEED), partial(measure_coverage, RT_SEED)
    for name, process in CASES.items():
        yield measure_growth(
            f"`growth`: {name}", partial(run_growth_trial, process), "growth_rate", process.growth_rate
        )
    yield measure_growth("`growth --disease covid-19`: R0 2", partial(run_disease_trial, _fit_growth), "r0", 2)
    for name, process in CASES.items():
        yield measure_rt(f"`rt`: {name}", partial(run_rt_trial, process), "rt", process.number)
    yield measure_rt("`rt --disease covid-19`: R 2", partial(run_disease_trial, _estimate_rt), "rt", 2)
    for name in ("Poisson offspring", "transmission noise of size 10"):
        trial = partial(run_delay_trial, CASES[name])
        yield measure_rt(f"`rt --reporting-delay 'gamma(3,2)'`: {name}", trial, "rt", CASES[name].number)
