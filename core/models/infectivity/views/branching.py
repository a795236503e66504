"""The views of growth from a few cases: `early` and `takeoff`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.base.text import grouped, percent, short
from epiterm.core.declare.charts import Axis, Line, Plot
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.declare.result import Frame, Measurement, Quantity
from epiterm.core.declare.settings import AUTO
from epiterm.core.engine.replicates.job import Job
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import NO_CASES, about, answer, doubling, seen, share
from epiterm.core.models.infectivity.simulation.jobs import survivors_job
from epiterm.core.models.infectivity.views import EARLY_HORIZON
from epiterm.core.models.plain_charts import without_fit
from epiterm.core.numerics.causes import FEW
from epiterm.core.numerics.studies import Measure, Trend, study, study_plot, study_sizes
from epiterm.core.numerics.summaries import bands, measured, output_times, sample_note
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory import growth

_NO_GROWTH = "R0 is at most 1, so in a large population every line of cases dies out and none takes off."
_DEPLETION = "People to infect run short while the growth is timed."
_CONDITIONING = Suspicion("Near R0 = 1, only the lucky, fast runs survive to be timed.")
_NOT_SEPARATE = "Minor and major outbreaks do not separate at this size."


def _as_warning(cause: str) -> str:
    return Caution(cause[0].lower() + cause[1:]) if cause else ""


def _slowed_by_depletion(setting: InfectivitySetting, immune: float) -> bool:
    """Whether so large a share of immune people takes over 2% off the growth rate."""
    slowed = growth.growth_rate(setting.profile, setting.r0 * max(1 - immune, 0))
    return not slowed > 0.98 * setting.growth_rate


def _still_lucky(setting: InfectivitySetting, cases: float) -> bool:
    """Whether a line with so many cases behind it still owes its pace to luck, as it might yet have died out."""
    survival = 1 - growth.extinction_probability(setting.profile, setting.r0)
    waiting = cases * (setting.r0 - 1)
    return waiting * survival < 10


@dataclass(frozen=True)
class _Window:
    """Growth is timed over a tenfold rise that comes after the index cases matter and before depletion does."""

    lower: int
    upper: int
    survived: int  # the cases at which a run counts as surviving

    @classmethod
    def of(cls, population: int, initial: int) -> _Window:
        lower = max(population // 1000, 5 * initial, 10)
        return cls(lower, 10 * lower, min(10 * lower, max(population // 4, initial + 1)))

    @property
    def fits(self) -> bool:
        return self.upper == self.survived


def _early_fault(setting: InfectivitySetting, window: _Window, population: int, initial: int) -> str:
    """Why the branching process does not describe these runs, if that is known beforehand."""
    start = initial / population
    size = growth.eventual_size(setting.r0, start) * population
    spread = growth.final_size_spread(setting.profile, setting.r0, start) * math.sqrt(population)
    if initial == 0:
        return ""
    if setting.r0 <= 1:
        reached = size + 2 * spread > window.survived
        return "Outbreaks that die out can still reach the size that counts as survival." if reached else ""
    if size - 2 * spread < window.survived and window.survived <= population:
        return f"{_NOT_SEPARATE[:-1]}, and people run short early."
    if not window.fits:
        return ""
    if _still_lucky(setting, window.lower):
        return _CONDITIONING
    mean_cases = (window.upper - window.lower) / math.log(10)
    return _DEPLETION if _slowed_by_depletion(setting, mean_cases / population) else ""


def _early_answer(r0: float, initial: int, dies: Quantity, rate: Quantity) -> str:
    if not initial:
        return NO_CASES
    if not (rate.theory or 0) > 0:
        return answer(f"it cannot keep growing with an R0 of {about(r0, 3)}: sooner or later every outbreak dies out")
    start = "one first case" if initial == 1 else f"{grouped(initial)} first cases"
    fate = f"{share(seen(dies))} of outbreaks from {start} die out"
    if seen(dies) < 1e-4:
        fate = f"an outbreak from {start} hardly ever dies out"
    from_runs = dies.simulated is not None
    source = " in theory" if from_runs and rate.simulated is None else ""
    return answer(f"cases {doubling(seen(rate))}{source}, and {fate}", from_runs=from_runs)


def early(values: Values, run: Run) -> Iterator[Frame]:
    setting, population, initial = InfectivitySetting.of(values), values["population"], values["initial_infected"]
    times, rate = output_times(EARLY_HORIZON if values["horizon"] == AUTO else values["horizon"]), setting.growth_rate
    dies = growth.extinction_probability(setting.profile, setting.r0) ** initial
    window = _Window.of(population, initial)
    timed = rate > 0 and window.fits
    fault = _early_fault(setting, window, population, initial)
    uses_up = not timed and population < FEW
    depleted = Suspicion("Perhaps some runs use up so few people before they count as surviving.") if uses_up else ""
    lines = []
    if rate > 0:
        exponential = initial * np.exp(np.minimum(rate * times, 600))
        shown = np.where(exponential <= population, exponential, np.nan)
        lines.append(Line("cases", "theory", times, shown, label="theory's slope"))
    in_the_end = Line("died out", "theory", times, np.full(len(times), dies), label="theory, in the end")
    notes = [
        _as_warning(fault),
        f"{_NO_GROWTH} Any runs drawn are chance excursions." if setting.r0 <= 1 else "",
        f"A run survives if it reaches {window.survived} cases.",
        f"Growth is timed from {window.lower} to {window.upper} cases." if timed else "",
        "" if window.fits else "The population is too small to time growth from so many index cases.",
    ]
    targets = (min(window.lower, window.survived), window.survived)

    for tally in run.simulate(survivors_job(setting, population, initial, times, targets)):
        passage = tally["passage"]
        speed = math.log(10) / passage.mean if timed else math.nan
        cases = [*bands("cases", times, tally["cases"]), *lines]
        over = [Line("died out", "simulated", times, tally["over"].mean)] if tally.count else []
        highest = max([dies, *(float(line.y[-1]) for line in over)])
        of_runs = Axis("% of runs", limits=(0, min(max(1.3 * highest, 0.05), 1)), share=True)
        died = measured(tally["died"], dies)
        growing = Quantity(theory=rate, simulated=speed, stderr=passage.stderr * speed**2 / math.log(10))
        quantities: dict[str, Quantity] = {"extinction_probability": died, "growth_rate": growing}
        grows = rate > 0 and initial > 0
        yield Frame(
            [
                Plot("Outbreaks that survive", Axis("days"), Axis("cases so far", log=True), cases),
                Plot("Outbreaks that have died out", Axis("days"), of_runs, [*over, in_the_end]),
            ],
            {"growth_rate": growing, **quantities} if grows else quantities,
            [*notes, sample_note(tally)],
            opens=0 if grows else 1,
            cause=fault or depleted,
            answer=_early_answer(setting.r0, initial, died, growing),
        )


def _takeoff_fault(setting: InfectivitySetting, fewest: float, immune: float) -> str:
    """`fewest` is the least target, and `immune` the largest share of people that the power of N comes to."""
    if _still_lucky(setting, fewest):
        return Suspicion("The smallest targets are met while luck still rules.")
    return _DEPLETION if _slowed_by_depletion(setting, immune / 4) else ""


def _slope(trend: Trend, rate: float) -> Measurement:
    """Both slopes are in days, and are measured against the time to grow by a factor e."""
    slope = trend.slope
    return Measurement(theory=trend.measure.predicted, simulated=slope.value, stderr=slope.stderr, against=1 / rate)


def _per_tenfold(trend: Trend) -> Quantity:
    return Quantity(**{route: math.log(10) * value for route, value in trend.quantity().to_dict().items()})


def _takeoff_answer(trend: Trend, target: float) -> str:
    """`trend` is that of the day on which the share `target` of people have caught it."""
    reached, slope = np.flatnonzero(np.isfinite(trend.values)), trend.quantity()
    if slope.theory is None:
        return answer(f"the epidemic ends before {percent(target, 3)} of people have caught it", from_runs=False)
    added = f"ten times the people adds {about(seen(slope) * math.log(10))} days"
    if len(reached) < 2:
        return answer(f"{added} to the wait until {percent(target, 3)} have caught it", from_runs=False)
    small, large = (f"{about(trend.values[end])} days among {about(trend.sizes[end], 3)}" for end in reached[[0, -1]])
    return answer(f"{added}: reaching {percent(target, 3)} of them takes {small} people, and {large}")


def takeoff(values: Values, run: Run) -> Iterator[Frame]:
    setting, initial = InfectivitySetting.of(values), values["initial_infected"]
    target, power = values["takeoff_share"], values["takeoff_exponent"]
    sizes = study_sizes(max(values["population"] // 100, initial, 10), values["population"])
    rate, title = setting.growth_rate, "Time to reach many cases"
    if not rate > 0:
        never = answer(f"with an R0 of {about(setting.r0, 3)} it never gets going, in a town of any size")
        yield Frame([Plot(title, Axis("population"), Axis("days"), [])], notes=[_NO_GROWTH], answer=never)
        return
    reachable = target < growth.eventual_size(setting.r0, 1e-15)

    def targets(size: int) -> tuple[float, float]:
        return target * size, size**power

    def arrival(which: int) -> Callable[[int, Tally], tuple[float, float]]:
        def read(size: int, tally: Tally) -> tuple[float, float]:
            time = tally["arrivals"][which]
            return (time.mean, time.stderr) if targets(size)[which] > initial else (math.nan, math.nan)

        return read

    def job_at(size: int) -> Job:
        return survivors_job(setting, size, initial, np.array([0.0, 1e-9]), targets(size), keep=0)

    to_share = Measure(f"{short(target)} N", arrival(0), 1 / rate if reachable else None, log=False)
    to_power = Measure(f"N^{short(power)}", arrival(1), power / rate, log=False)
    words = {to_share.name: f"{percent(target, 3)} of people", to_power.name: f"population^{short(power)}"}
    fewest = min(targets(sizes[0]))
    fault = _takeoff_fault(setting, fewest, sizes[0] ** (power - 1))
    early_target = Suspicion(f"The smallest target, {math.ceil(fewest)} cases, may be met before growth is steady.")
    for trends, _ in study(run, sizes, job_at, [to_share, to_power]):
        both = replace(study_plot(title, "population", "days", trends), captions=words)
        first = without_fit(study_plot("Wait until the epidemic gets going", "people in the town", "days", trends[:1]))
        yield Frame(
            [both, replace(first, captions=words)],
            {
                "tenfold_days": _per_tenfold(trends[0]),
                "slope": _slope(trends[0], rate),
                "power_slope": _slope(trends[1], rate),
            },
            [
                "" if reachable else "The epidemic ends below takeoff_share.",
                *(trend.note() for trend in trends),
                "Times are those of the runs that survive. Slopes are in days for each factor e in N.",
            ],
            opens=1 if reachable else 0,
            answer=_takeoff_answer(trends[0], target) if initial else NO_CASES,
            cause=fault or (early_target if fewest < FEW else ""),
        )
