"""The views that simulate: `prevalence`, `households` and `chaos`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import exprel

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped, percent
from epiterm.core.declare.charts import Axis, Chart, HeatMap, Histogram, Line, Mark, Plot, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Suspicion
from epiterm.core.declare.result import Frame, Horizon, Measurement, Quantity
from epiterm.core.engine.replicates.job import Job, Memory, Trajectories
from epiterm.core.engine.replicates.tally import Summary, Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import NO_CASES, about, answer, seen, share
from epiterm.core.models.household import limit
from epiterm.core.models.household.classes import HouseholdSetting
from epiterm.core.models.household.long_run import LongRun
from epiterm.core.models.plain_charts import without_fit
from epiterm.core.numerics.causes import dying_explains
from epiterm.core.numerics.never_seen import unseen_error
from epiterm.core.numerics.studies import Measure, Trend, study, study_plot, study_sizes
from epiterm.core.numerics.summaries import bands, measured, output_times, sample_note

_KERNEL = "epiterm.core.models.household.kernel"
_FEW_CASES = 100
_CLASS_BYTES = 120  # its place in the tree, and in six arrays
_SETTLED = 1e-3  # how near the limit must be to its endemic level, for the runs to be compared with that


def _memory(setting: HouseholdSetting) -> Memory:
    return Memory(worker=_CLASS_BYTES * len(setting.k))


def homogeneous(rate: float, recovery: float, initial: float, times: Array) -> Array:
    """The logistic solution of the SIS model in which every contact is with the whole population."""
    if initial == 0:
        return np.zeros(len(times))
    decay = np.minimum((recovery - rate) * times, 500)
    return initial / (np.exp(decay) + initial * rate * times * exprel(decay))


def _plain_sis(setting: HouseholdSetting, initial: float, times: Array) -> Line:
    """The same contacts, without households. If everybody lives alone, there are none at home to count."""
    rate = setting.outside + (setting.local if setting.law.sizes != (1,) else 0.0)
    return Line("plain SIS", "reference", times, homogeneous(rate, setting.recovery, initial, times))


def trajectories(values: Values, times: Array | None) -> Trajectories:
    setting = HouseholdSetting.of(values)
    times = output_times(values["horizon"]) if times is None else times
    arguments = setting, values["households"], values["initial_share"], times
    job = Job(f"{_KERNEL}:counts", arguments, memory=_memory(setting))
    return Trajectories(job, ("S", "I", "households"), times, (setting.law.note,))


def _at_horizon(shares: Summary, predicted: float, survivor: float) -> Measurement:
    """If every run has died out, the mean may still owe something to rare ones that end near `survivor`."""
    measurement = measured(shares, predicted)
    if measurement.stderr == 0 and measurement.simulated == 0:
        return replace(measurement, stderr=unseen_error(shares.count) * survivor)
    return measurement


def _few_cases(cases: float, where: str = "a run") -> str:
    return Suspicion(f"Perhaps too few cases: {where} starts with about {cases:.0f}.") if cases < _FEW_CASES else ""


def _cause(shares: Summary, curve: Array, people: float) -> str:
    """Why the runs may stray from the limit `curve`."""
    over = float(np.mean(shares.sample == 0)) if len(shares.sample) else 0.0
    if over >= 0.01 and dying_explains(over, measured(shares, curve[-1])):
        return f"The infection died out by chance in {over:.0%} of runs, which the theory cannot do."
    if curve.min() * people < _FEW_CASES:
        return Suspicion(f"Perhaps too few cases: at times there are under {_FEW_CASES}.")
    return ""


def _prevalence_answer(last: Quantity, homes: float, level: float | None, horizon: float) -> str:
    """`last` and `homes` are the infected shares of people and of homes at the horizon, and `level` the long run's."""
    from_runs, now = last.simulated is not None, seen(last)
    state = f"{share(now)} of people are infected at time {about(horizon, 4)}"
    if level is None:
        return answer(f"nobody recovers, and {state}", from_runs=from_runs)
    if not level:
        return answer(
            f"nobody, in the end: it spreads too little outside the home to last, and {state}", from_runs=from_runs
        )
    if abs(now - level) > 0.05 * level:
        return answer(f"{state}, while {share(level)} is the level that a huge town settles at", from_runs=from_runs)
    return answer(
        f"it settles with {share(now)} of people infected, and a case in {share(homes)} of homes", from_runs=from_runs
    )


def prevalence(values: Values, run: Run) -> Iterator[Frame]:
    setting, initial, times = HouseholdSetting.of(values), values["initial_share"], output_times(values["horizon"])
    curves, long_run = limit.prevalences(setting, initial, times), LongRun.of(setting)
    people, at_horizon = values["households"] * setting.law.mean, float(curves[0, -1])
    level = long_run.level if initial else 0.0
    settled = level is not None and abs(at_horizon - level) < _SETTLED * level
    survivor = max(level or 0, at_horizon, 1 / people) if initial else 0.0
    axes, plain = (setting.time_axis, Axis("of people or homes", share=True)), _plain_sis(setting, initial, times)
    captions = {"people": "people infected", "households": "homes with a case", "plain SIS": "people, if well mixed"}
    scattered = (
        limit.prevalences(replace(setting, whole_homes=False), initial, times)[0] if setting.whole_homes else None
    )
    job = Job(f"{_KERNEL}:prevalence", (setting, values["households"], initial, times), memory=_memory(setting))

    def runs_and_limit(name: str, row: int, tally: Tally) -> list[Series]:
        return [*bands(name, times, tally["shares"][row]), Line(name, "theory", times, curves[row])]

    for tally in run.simulate(job):
        series = [*runs_and_limit("people", 0, tally), *runs_and_limit("households", 1, tally), plain]
        charts = [Plot("Infection in the town", *axes, series, captions=captions)]
        if scattered is not None:
            other = Line("scattered cases", "reference", times, scattered)
            charts.append(Plot("Two ways to start", *axes, [*runs_and_limit("whole homes", 0, tally), other]))
        last = tally["shares"][0, -1]
        quantities: dict[str, Quantity] = {"prevalence": _at_horizon(last, at_horizon, survivor)}
        quantities |= long_run.spread
        if level is not None:
            quantities["endemic_prevalence"] = _at_horizon(last, level, survivor) if settled else Quantity(theory=level)
        if not run.replicates:
            quantities["prevalence"] = Quantity(theory=at_horizon if level is None else level)
        homes = tally["shares"][1, -1].mean if tally.count else curves[1, -1]
        told = _prevalence_answer(measured(last, at_horizon), homes, level, times[-1]) if initial else NO_CASES
        ending = "at the horizon" if run.replicates or level is None else "in the long run, as there are no runs"
        yield Frame(
            charts,
            quantities,
            [
                long_run.missing_from_runs,
                f"The infected at the end are those {ending}.",
                *long_run.notes,
                sample_note(tally),
            ],
            opens=len(charts) - 1,
            cause=_cause(last, curves[0], people),
            answer=told,
            horizon=Horizon(float(times[-1]), unit="") if run.replicates or level is None else None,
        )


def _distance_of_mean(laws: Summary, law: Array) -> dict[str, Quantity]:
    """The total variation from the runs' mean law to the limit, and what chance alone would stay below."""
    if not np.all(laws.count):
        return {}
    # A class adds half the size of its error, whose mean is 0.8 standard errors and whose deviation is 0.6. Classes
    # move together, so the deviations are added as well.
    noise = (0.8 + 1.645 * 0.6) * np.sum(laws.stderr) / 2
    return {
        "law_distance": Quantity(simulated=np.abs(laws.mean - law).sum() / 2),
        "law_noise": Quantity(theory=noise),
    }


def _census_answer(by_cases: Array, time: float, from_runs: bool) -> str:
    none, one, several = (share(max(float(part.sum()), 0.0)) for part in (by_cases[:1], by_cases[1:2], by_cases[2:]))
    counted = f"{none} of homes have no case, {one} have one, and {several} have several"
    return answer(f"at time {about(time, 4)}, {counted}", from_runs=from_runs)


def households(values: Values, run: Run) -> Iterator[Frame]:
    setting, initial, time = HouseholdSetting.of(values), values["initial_share"], values["horizon"]
    law = limit.law_at(setting, initial, time)
    axes = Axis("size"), Axis("cases"), Axis("share of households", limits=(0, float(law.max())), share=True)
    cells = setting.sizes.astype(float), np.arange(setting.sizes[-1] + 1.0)
    by_cases = np.bincount(setting.k.astype(int), law)
    shown = min(int(np.searchsorted(np.cumsum(by_cases), 0.9995)) + 2, len(by_cases))
    edges = np.arange(shown + 1) - 0.5
    job = Job(f"{_KERNEL}:census", (setting, values["households"], initial, time, law), keep=0, memory=_memory(setting))

    for tally in run.simulate(job):
        charts: list[Chart] = [HeatMap("Theory", *axes, *cells, setting.as_matrix(law))]
        if run.replicates:
            charts.append(HeatMap("Runs", *axes, *cells, setting.as_matrix(tally["law"].mean), beside=True))
        bars = [Histogram("cases", "theory", edges, by_cases[:shown])]
        if tally.count:
            bars.append(Histogram("cases", "simulated", edges, tally["cases"].mean[:shown]))
        charts.append(
            Plot("Homes by their number of cases", Axis("cases in the home"), Axis("of homes", share=True), bars)
        )
        yield Frame(
            charts,
            {
                "no_case": measured(tally["cases"][0], by_cases[0]),
                **_distance_of_mean(tally["law"], law),
                "distance": measured(tally["distance"]),
            },
            ["A distance is the share of homes that would have to change size or cases to match.", setting.law.note],
            opens=len(charts) - 1,
            answer=_census_answer(tally["cases"].mean if tally.count else by_cases, time, tally.count > 0),
            cause=_few_cases(initial * values["households"] * setting.law.mean),
        )


def _link_chart(link: Trend) -> Plot:
    """The correlation of two homes on a plain axis, where it is seen to vanish."""
    plot = without_fit(study_plot("Link between cases in two homes", "homes in the town", "correlation", [link]))
    return replace(plot, y=replace(plot.y, log=False, share=True), marks=[Mark("y", 0.0, "no link")])


def _link_answer(link: Trend, outside: float) -> str:
    if not outside:
        return answer("nothing at all: with no spread outside the home, each home goes its own way")
    known = np.flatnonzero(np.isfinite(link.values))
    if len(known) < 2:
        return answer(
            "less and less as the town grows: ten times the homes leaves a tenth of the link", from_runs=False
        )
    (first, last), (small, large) = link.values[known[[0, -1]]], link.sizes[known[[0, -1]]]
    finding = "next to nothing in a big town" if abs(last) < 0.01 else "something, in towns of these sizes"
    links = f"{percent(first)} among {grouped(small)} homes, and {percent(last)} among {grouped(large)}"
    return answer(f"{finding}: the link (correlation) between two homes is {links}")


def chaos(values: Values, run: Run) -> Iterator[Frame]:
    setting, initial, times = HouseholdSetting.of(values), values["initial_share"], output_times(values["horizon"])
    law, mean = (
        limit.law_at(setting, initial, times[-1]),
        limit.prevalences(setting, initial, times)[0] * setting.law.mean,
    )
    sizes = study_sizes(max(values["households"] // 30, 4), values["households"], 6)

    def falling(name: str, slope: float) -> Measure:
        return Measure(name, lambda _, tally: (tally[name].mean, tally[name].stderr), slope)

    def job_at(size: int) -> Job:
        return Job(f"{_KERNEL}:tagged", (setting, size, initial, times, law), keep=20, memory=_memory(setting))

    for trends, tallies in study(run, sizes, job_at, [falling("distance", -0.5), falling("correlation", -1.0)]):
        followed: list[Series] = [Line("mean", "theory", times, mean, label="theory")]
        size, tally = max(zip(sizes, tallies, strict=True), key=lambda pair: (pair[1].finished, pair[1].count, pair[0]))
        if tally.count:
            examples = tally["one"].sample
            followed.append(Line("mean", "simulated", times, tally["tagged"].mean, label="tagged"))
            followed.append(
                Line("one household", "run", times, examples[np.argmax(examples.sum(axis=1))], label="busy example")
            )
        falls = study_plot("Homes become independent", "households", "at the end", trends)
        nearing = replace(falls, captions={"distance": "distance from theory", "correlation": "link between two homes"})
        yield Frame(
            [
                replace(nearing, title="Towards the theory"),
                Plot(f"Single homes among {size}", setting.time_axis, Axis("cases"), followed),
                without_fit(replace(nearing, y=replace(falls.y, share=True))),
                _link_chart(trends[1]),
            ],
            {"correlation_slope": trends[1].quantity(), "slope": trends[0].quantity()},
            [*(trend.note() for trend in trends), setting.law.note],
            opens=3,
            answer=_link_answer(trends[1], setting.outside) if initial else NO_CASES,
            cause=_few_cases(initial * sizes[0] * setting.law.mean, "the smallest town"),
        )
