"""The views on the diffusion's clock, √N times slower: `diffusion`, `extinction` and `contact`."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped
from epiterm.core.declare.charts import Axis, Band, Histogram, Line, Mark, Plot, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.markov.methods import leap_note
from epiterm.core.models.answers import NO_CASES, about, answer, headcount, seen
from epiterm.core.models.partner import window
from epiterm.core.models.partner.limit import Diffusion
from epiterm.core.models.partner.network import contact_network
from epiterm.core.models.partner.setting import PartnerSetting, horizon_of, initial_infected
from epiterm.core.models.partner.simulation.jobs import contact_job, lifetimes_job, method_note, paths_job
from epiterm.core.models.plain_charts import with_bars_along
from epiterm.core.numerics.summaries import (
    Distance,
    bands,
    distance_to_law,
    histogram,
    measured,
    occurrences,
    output_times,
    sample_note,
)

_PATIENCE = 15  # mean lifetimes from infinity after which a critical run is cut short; about 1e-13 of runs are
_PATIENCE_AWAY = 45.0  # the least time over √N at which a run at any other rate is
_SLOW_TIME, _TIME = Axis("time / √N"), Axis("infectious periods")
_FEWEST = 10  # runs that give a range


def _constants(limit: Diffusion | None) -> dict[str, Quantity]:
    if limit is None:
        return {}
    return {
        "drift": Quantity(theory=limit.drift),
        "variance": Quantity(theory=limit.variance),
        "linear_drift": Quantity(theory=limit.growth or None),
    }


def _fading_answer(first: int, left: Quantity, span: tuple[float, float], time: float, at_tipping_point: bool) -> str:
    """`left` is the number of infected singles at `time`, and `span` holds 95% of them."""
    if not first:
        return NO_CASES
    opening = "slowly, and by luck" if at_tipping_point else "this rate is off the tipping point"
    if at_tipping_point and seen(left) > 0.9 * first:
        opening = "it does not, for a long while"
    if math.isnan(seen(left)):
        return answer(f"{opening}, so it takes runs to tell")
    after = f"after {about(time, 3)} infectious periods"
    change = f"{grouped(first)} infected singles become {headcount(seen(left))} on average {after}"
    if not math.isnan(span[1]):
        change += f", but 95% of runs have from {about(round(span[0]))} to {about(round(span[1]))}"
    return answer(f"{opening}: {change}", change, from_runs=left.simulated is not None)


def diffusion(values: Values, run: Run) -> Iterator[Frame]:
    setting = PartnerSetting.of(values)
    limit, root = window.limit_in_window(setting, values["start"]), math.sqrt(setting.population)
    shown = float(f"{1.2 * window.natural_time(limit):.1g}") if limit else 4.0
    times = output_times(horizon_of(values, shown * root))
    x, middle = times / root, len(times) // 2
    theory: list[Series] = []
    y = Axis("number / √N")
    low = high = mean = np.full(len(times), np.nan)
    if limit:
        low, high, mean = limit.quantiles_and_mean(x, (0.025, 0.975))
        theory = [Band("I", "theory", x, low, high, 0.95), Line("I", "theory", x, mean)]
        if high[0] > 4 * high[20] > 0 or math.isinf(limit.start):
            y = replace(y, limits=(0, 2 * high[20]))
    notes = [*window.notes(setting, limit), method_note(run, setting, times[-1], len(times))]
    in_people = Axis("people", limits=y.limits and (0, root * y.limits[1]))
    predicted = [Line("infected singles", "theory", times, root * mean)] if limit else []

    def cdf(sizes: Array) -> Array:
        return limit.cdf(x[middle], sizes) if limit else sizes

    for tally in run.simulate(paths_job("slow_paths", setting, times)):
        distance = distance_to_law(tally["infected"][middle].sample, cdf) if limit else Distance()
        series = [*bands("I", x, tally["infected"]), *theory]
        counts = tally["infected"].scaled(root)
        left, sample = measured(counts[middle], root * mean[middle]), counts[middle].sample
        span = root * low[middle], root * high[middle]
        if tally.count:
            span = tuple(np.quantile(sample, (0.025, 0.975))) if len(sample) >= _FEWEST else (math.nan, math.nan)
        yield Frame(
            [
                Plot("Infected singles, rescaled", _SLOW_TIME, y, series, captions={"I": "infected singles"}),
                Plot(
                    "Infected singles, as time passes",
                    _TIME,
                    in_people,
                    [*bands("infected singles", times, counts), *predicted],
                    [Mark("x", times[middle], f"after {about(times[middle], 3)}")],
                ),
            ],
            {"infected_singles": left, **distance.quantities(), **_constants(limit)},
            [distance.note("the diffusion at half time"), *notes, sample_note(tally)],
            setting.approximation,
            opens=1,
            cause=window.cause(setting, limit) if limit else "",
            answer=_fading_answer(setting.state[1], left, span, times[middle], at_tipping_point=limit is not None),
        )


def _cut_short(tally: Tally, limit: Diffusion | None) -> str:
    cut = occurrences(tally["cut"])
    if not cut:
        return ""
    alike = " The theory is cut at the same time." if limit else ""
    return Caution(
        f"{cut} of {tally.count} runs were cut short at the horizon. They count at that time, in the last bar, so the "
        f"simulated mean is a lower bound.{alike}"
    )


def _lasting_answer(duration: Quantity, durations: Array, is_cut: bool) -> str:
    mean = seen(duration)
    if math.isnan(mean):
        return answer("this rate is off the tipping point, so it takes runs to tell")
    if not mean:
        return NO_CASES
    lasts = f"it lasts {'at least ' if is_cut else ''}{about(mean, 3)} infectious periods on average"
    if is_cut:
        return answer(f"{lasts}: some are still going when the time shown ends", from_runs=len(durations) > 0)
    if len(durations) < _FEWEST:
        return answer(lasts, from_runs=len(durations) > 0)
    low, high = np.quantile(durations, (0.025, 0.975))
    return answer(f"{lasts}, but luck decides: 95% of runs last from {about(low)} to {about(high)}")


def _lifetimes(
    title: str, tallies: Iterator[Tally], limit: Diffusion | None, cut_at: float, root: float
) -> Iterator[Frame]:
    """The law of the extinction time over √N, for runs that are cut short at `cut_at` on that clock."""
    whole = limit.mean_extinction_time if limit else math.nan
    predicted = limit.mean_time_until(cut_at) if limit else math.nan
    usual = 3.2 * replace(limit, start=math.inf).mean_extinction_time if limit else 0.0
    for tally in tallies:
        times, cut = tally["time"].sample, occurrences(tally["cut"])
        reach = usual or times.max(initial=0) or 1.0
        top = cut_at if cut else min(reach, cut_at)
        edges = np.linspace(0, top, 33)
        series = histogram("time", np.minimum(times, cut_at), edges)
        marks = [Mark("x", predicted, "theory's mean")] if limit else []
        distance = Distance()
        if limit:
            chances = np.append(0, limit.extinct_by(edges[1:]))
            chances[-1] = 1.0 if top == cut_at else chances[-1]
            series.append(Histogram("time", "theory", edges, np.diff(chances)))
            distance = distance_to_law(np.where(tally["cut"].sample > 0, np.inf, times), limit.extinct_by)
        if cut:
            marks.insert(0, Mark("x", cut_at, "cut short"))
        beyond = int(np.sum(times > top))
        rescaled = Plot(f"{title}, rescaled", _SLOW_TIME, Axis("of runs", share=True), series, marks)
        duration = measured(tally["time"].scaled(root), root * predicted)
        is_cut = cut > 0 if tally.count else predicted < 0.99 * whole
        yield Frame(
            [rescaled, with_bars_along(rescaled, title, _TIME, root)],
            {
                "duration": duration,
                "extinction_time": measured(tally["time"], predicted),
                **distance.quantities(),
                "cut_short": Quantity(simulated=cut if tally.count else None),
                "uncut_time": Quantity(theory=None if predicted == whole else whole),
            },
            [
                _cut_short(tally, limit),
                distance.note(),
                f"Runs that lasted beyond the chart, and count in the mean: {beyond}." if beyond else "",
                sample_note(tally, "Histograms"),
            ],
            opens=1,
            answer=_lasting_answer(duration, root * times, is_cut),
        )


def _patience(setting: PartnerSetting, limit: Diffusion | None) -> float:
    if limit is None:
        return _PATIENCE_AWAY
    if setting.is_critical:
        return _PATIENCE * window.natural_time(limit)
    return max(_PATIENCE_AWAY, 10 * window.natural_time(limit))


def extinction(values: Values, run: Run) -> Iterator[Frame]:
    setting = PartnerSetting.of(values)
    limit, root = window.limit_in_window(setting, values["start"]), math.sqrt(setting.population)
    until = horizon_of(values, _patience(setting, limit) * root)
    tallies = run.simulate(lifetimes_job(setting, until))
    notes = [*window.notes(setting, limit), method_note(run, setting, min(until, root))]
    for frame in _lifetimes("Time until it dies out", tallies, limit, until / root, root):
        yield replace(
            frame,
            quantities={**frame.quantities, **_constants(limit)},
            notes=[*frame.notes, *notes],
            approximation=setting.approximation,
            cause=window.cause(setting, limit) if limit else "",
        )


def contact(values: Values, run: Run) -> Iterator[Frame]:
    population, everyone = values["population"], values["start"] == "everyone"
    initial, root = population if everyone else initial_infected(values), math.sqrt(population)
    limit = Diffusion(1.0, 2.0, math.inf if everyone else initial / root)
    until = horizon_of(values, _PATIENCE * window.natural_time(limit) * root)
    averaged = values["method"] == "averaged"
    method = "exact" if averaged else values["method"]
    tallies = run.simulate(contact_job(population, initial, until, method))
    cause = window.few_cases(limit, population) or (window.TOO_SMALL if root < 50 else "")
    notes = [
        Caution(f"the limit is still far off. {cause}") if 0 < initial < 5 or root < 10 else "",
        "There are no singles to average here, so these runs are exact." if averaged else "",
        leap_note(contact_network(), method == "leap", initial * root, 0, crowd=4 * root) if run.replicates else "",
    ]
    for frame in _lifetimes("How long outbreaks last", tallies, limit, until / root, root):
        yield replace(frame, notes=[*frame.notes, *notes], cause=cause)
