"""The `lifetime` view: how the time to die out grows with the population (Theorems 1.1 and 1.2).

Everyone starts infected. The time grows like log N below the threshold, like √N at it, and exponentially above it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped
from epiterm.core.declare.charts import Axis, Line, Plot, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.job import Job
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import about, answer
from epiterm.core.models.partner.setting import PartnerSetting
from epiterm.core.models.partner.simulation.jobs import lifetimes_job, method_note
from epiterm.core.models.partner.window import diffusion_of, natural_time
from epiterm.core.models.plain_charts import without_fit
from epiterm.core.numerics.causes import FEW
from epiterm.core.numerics.studies import Measure, Trend, fit_slope, study, study_plot, study_sizes
from epiterm.core.numerics.summaries import occurrences

_SPAN = 32  # of the sizes, where they lie on a log axis
_LEAST = 10
_E_FOLDS = 9.0  # above the threshold, sizes stop where the lifetime has grown by about this many factors of e
_NAME, _TIME = "lifetime", "infectious periods"
_IN_WINDOW = Suspicion("The smaller sizes lie in the critical window, where the lifetime grows like √N.")


def _mean_time(size: int, tally: Tally) -> tuple[float, float]:
    time = tally["time"].scaled(math.sqrt(size))
    return time.mean, time.stderr


@dataclass(frozen=True)
class _Plan:
    """The side of the threshold, and the sizes that show its law."""

    side: str  # below, at or above
    sizes: list[int]
    measure: Measure
    patience: float  # the time at which a run is cut short
    cause: str
    notes: tuple[str, ...] = ()


def _tilt(setting: PartnerSetting, size: int) -> float:
    limit = diffusion_of(replace(setting, population=size))
    return limit.tilt if limit else -math.inf


def _above(setting: PartnerSetting, natural: float) -> _Plan:
    # Near the threshold the barrier to extinction is κ²/2 high. Further off that is too much, which only costs sizes.
    reachable = max(round(2 * _E_FOLDS / _tilt(setting, 1) ** 2), 2 * _LEAST)
    largest = min(setting.population, reachable)
    sizes = sorted({max(round(size), 2) for size in np.linspace(largest / 4, largest, 7)})
    patience = natural * math.sqrt(largest) * math.exp(_E_FOLDS - 1)
    notes: list[str] = ["The paper proves that the growth is exponential, and does not give its rate."]
    if largest < setting.population:
        notes.append(f"Sizes stop at {grouped(largest)}: larger populations stay infected too long to simulate.")
    if _tilt(setting, largest) < 2.5:
        notes.insert(0, Caution(f"the growth is not yet exponential. {_IN_WINDOW}"))
    return _Plan("above", sizes, Measure(_NAME, _mean_time), patience, _IN_WINDOW, tuple(notes))


def _plan(setting: PartnerSetting) -> _Plan:
    largest, limit = setting.population, diffusion_of(setting)
    sizes = study_sizes(max(largest // _SPAN, _LEAST), largest)
    tilt = _tilt(setting, largest)
    if limit is None or tilt <= -1:
        e_fold = -1 / min(setting.growth_rate, -1e-9)
        notes = (Caution(f"the growth is not yet like log N. {_IN_WINDOW}"),) if _tilt(setting, sizes[0]) > -2 else ()
        measure = Measure(_NAME, _mean_time, e_fold, log=False)
        return _Plan("below", sizes, measure, e_fold * (math.log(largest) + 50), _IN_WINDOW, notes)
    if tilt >= 1:
        return _above(setting, natural_time(limit))
    patience = 100 * natural_time(limit) * math.sqrt(largest)
    cause = Suspicion("Perhaps the smallest of these populations are too small.") if sizes[0] < FEW else ""
    if abs(tilt) > 0.1:
        cause = Suspicion("The theory is made for the tipping point, and this rate is a little off it.")
    notes = (Caution(f"the power will not be 1/2. {cause}"),) if abs(tilt) > 0.3 else ()
    return _Plan("at", sizes, Measure(_NAME, _mean_time, 0.5), patience, cause, notes)


def _straightness(sizes: Array, logs: Array, errors: Array) -> Quantity:
    """The slope from the middle size to the largest, over that from the smallest to the middle."""
    if len(sizes) < 3:
        return Quantity()
    three = [0, len(sizes) // 2, -1]
    near, far = np.diff(sizes[three])
    early, late = np.diff(logs[three]) / (near, far)
    if early <= 0:
        return Quantity()
    ratio = late / early
    weights = np.array([ratio / near, ratio / near + 1 / far, 1 / far]) / early
    return Quantity(simulated=ratio, stderr=math.hypot(*weights * errors[three]))


def _exponential(trend: Trend) -> tuple[Plot, dict[str, Quantity]]:
    """The logarithm of the lifetime against the size itself, where exponential growth is a straight line."""
    done = trend.values > 0
    sizes, logs, errors = trend.sizes[done], np.log(trend.values[done]), trend.stderrs[done] / trend.values[done]
    whole = fit_slope(sizes, logs, errors)
    straightness = _straightness(sizes, logs, errors) if done.all() else Quantity()
    fitted = np.exp(np.minimum(whole.intercept + whole.value * trend.sizes, 700))
    points = [each for each in trend.series() if each.role == "simulated"]
    series: list[Series] = [Line(_NAME, "fit", trend.sizes, fitted, label="exponential fit"), *points]
    x = Axis("population", limits=(0, 1.05 * trend.sizes[-1]))
    plot = Plot("Time to die out", x, Axis(_TIME, log=True), series)
    return plot, {"survival_rate": Quantity(simulated=whole.value, stderr=whole.stderr), "straightness": straightness}


def _drawn(plan: _Plan, trend: Trend) -> tuple[Plot, dict[str, Quantity]]:
    if plan.side == "above":
        return _exponential(trend)
    plot = study_plot("Time to die out", "population", _TIME, [trend])
    return plot, {"log_slope" if plan.side == "below" else "slope": trend.quantity()}


def _answer(side: str, trend: Trend, cut: bool) -> str:
    finding = {
        "below": "only a little, as each case causes less than one more",
        "at": "yes, four times the people make it last about twice as long",
        "above": "vastly longer, as each case causes more than one more",
    }[side]
    known = np.flatnonzero(trend.values > 0)
    if len(known) < 2:
        return answer(finding, from_runs=False)
    (first, last), (small, large) = trend.values[known[[0, -1]]], trend.sizes[known[[0, -1]]]
    power = math.log(last / first) / math.log(large / small)
    if side == "below" and power > 0.4:
        finding = "yes, at these sizes, though each case causes less than one more"
    if side == "above" and power < 1 and not cut:
        finding = "yes, and in theory vastly longer in far bigger towns"
    longest = f"over {about(last)}" if cut else about(last)
    times = f"{about(first)} infectious periods among {grouped(small)} people, and {longest} among {grouped(large)}"
    return answer(f"{finding}: {times}", times)


def lifetime(values: Values, run: Run) -> Iterator[Frame]:
    everyone = {**values, "start": "everyone"}
    setting = PartnerSetting.of(everyone)
    plan = _plan(setting)
    law = {"below": "like log N", "at": "like √N", "above": "exponentially with N"}[plan.side]
    how = method_note(run, replace(setting, population=plan.sizes[-1]), math.log(plan.sizes[-1]))

    def job_at(size: int) -> Job:
        return lifetimes_job(PartnerSetting.of({**everyone, "population": size}), plan.patience, keep=0)

    for (trend,), tallies in study(run, plan.sizes, job_at, [plan.measure]):
        plot, quantities = _drawn(plan, trend)
        charts = [plot] if plan.side == "above" else [plot, replace(without_fit(plot), title="How long it lasts")]
        cut = sum(occurrences(tally["cut"]) for tally in tallies)
        yield Frame(
            charts,
            {**quantities, "r0": Quantity(theory=setting.partnering.r0(setting.transmission))},
            [
                Caution(f"{cut} runs were cut short, so some means are lower bounds.") if cut else "",
                f"{plan.side.capitalize()} the threshold the lifetime grows {law}.",
                *plan.notes,
                how,
            ],
            setting.approximation,
            opens=len(charts) - 1,
            cause=plan.cause,
            answer=_answer(plan.side, trend, cut > 0),
        )
