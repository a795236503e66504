"""The `collapse` view: one run's later stages, rebuilt from its first alone."""

from collections.abc import Iterator

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import percent
from epiterm.core.declare.charts import Axis, Line, Plot, Points, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.job import Job
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import NO_CASES, answer, headcount, people, share
from epiterm.core.models.multistage import HORIZON
from epiterm.core.models.multistage.caveats import caveats
from epiterm.core.models.multistage.regimes import MOST_IMBALANCE, setting_of
from epiterm.core.models.multistage.setting import MEAN_FIELD
from epiterm.core.models.multistage.simulation.jobs import curve_names, lanes_of, method_note
from epiterm.core.numerics.summaries import measured, output_times

_CANDIDATES = 8  # runs among which one worth drawing is looked for
_X, _Y = "rescaled time", "rescaled size"
_NOT_HERE = "Not here: that holds only while each case causes about one more, and few of the people are infected."
_NO_COLLAPSE = (
    f"There is no collapse here: it needs rates within {percent(MOST_IMBALANCE)} of each other, and an outbreak that "
    "stays a small share of everyone. Try a larger population, fewer stages or fewer index cases."
)


def _every_stage(x: Array, names: list[str], run: Array, rebuilt: Array) -> list[Series]:
    series: list[Series] = [Line(names[0], "run", x, run[0])]
    for stage, name in enumerate(names[1:], 1):
        series += [Line(name, "run", x, run[stage]), Line(name, "theory", x, rebuilt[stage], label="rebuilt")]
    return series


def _last(names: list[str]) -> int:
    """The last stage, or the removed if there is only one."""
    return max(len(names) - 2, 1)


def _first_and_last(x: Array, names: list[str], run: Array, rebuilt: Array) -> list[Series]:
    """The first stage and the last, for as long as anything happens."""
    last = _last(names)
    active = (run[:-1] > 0.01 * run[:-1].max(axis=1, keepdims=True)).any(axis=0)
    shown = slice(int(np.flatnonzero(active).max(initial=0)) + 6)
    # A line would hide the run that it lies on.
    marked = slice(0, shown.stop, max(shown.stop // 14, 1))
    return [
        Line(names[0], "run", x[shown], run[0, shown]),
        Line(names[last], "run", x[shown], run[last, shown]),
        Points("rebuilt", "theory", x[marked], rebuilt[last, marked], label=f"predicted from {names[0]}"),
    ]


def _in_people(time: Axis, times: Array, names: list[str], run: Array, rebuilt: Array) -> Plot:
    """The stages differ so much in size that only a log axis shows both."""
    series = _first_and_last(times, names, run, np.where(rebuilt >= 0.5, rebuilt, np.nan)) if run.size else []
    captions = {"rebuilt": "predicted", names[0]: f"{names[0]}: newly ill"}
    return Plot("One outbreak, stage by stage", time, Axis("people", log=True), series, captions=captions)


def _miss(names: list[str], run: Array, rebuilt: Array) -> float:
    """The prediction's largest error in the last stage, as a share of that stage's peak."""
    last = _last(names)
    return float(np.abs(run[last] - rebuilt[last]).max() / run[last].max()) if run.size and run[last].any() else np.nan


def _answer(names: list[str], run: Array, rebuilt: Array) -> str:
    """`run` and `rebuilt` are in people."""
    if not run.size:
        return answer(f"yes: luck acts on {names[0]} alone, and the later stages follow from it", from_runs=False)
    last, miss = _last(names), _miss(names, run, rebuilt)
    later, peak = "the recovered" if last == len(names) - 1 else names[last], run[last].max()
    if not miss < 1:
        return answer(f"not in this outbreak: with at most {people(peak)} in {later}, the prediction fails")
    quality = "yes" if miss < 0.15 else "roughly" if miss < 0.4 else "not well at this size"
    feeding = f"{names[0]} feeds {later}, where cases reach {headcount(peak)}"
    if run[0].max() < 0.5 * peak:
        feeding = f"{names[0]} stays small but keeps feeding {later}, where cases pile up to {headcount(peak)}"
    return answer(f"{quality}: {feeding}; the squares predict that from {names[0]} alone, to within {share(miss)}")


def collapse(values: Values, run: Run) -> Iterator[Frame]:
    setting, times = setting_of(values), output_times(HORIZON.number(values))
    x, names = times / setting.clock, curve_names(setting)[setting.skipped :]
    whole = Axis(_X, limits=(0, x[-1])), Axis(_Y)
    if setting.regime == MEAN_FIELD:
        yield Frame(
            [Plot("One run", *whole, [])], notes=[_NO_COLLAPSE], answer=_NOT_HERE if setting.initial else NO_CASES
        )
        return
    said, method = caveats(setting, values, times[-1]), values["method"]
    how = method_note(run, setting, method, len(times))
    simulate = "epiterm.core.models.multistage.simulation.sde:collapse"
    scales = np.array(setting.occupied.scales)[:, None]

    for tally in run.simulate(Job(simulate, (setting, times, method), keep=_CANDIDATES, lanes=lanes_of(method))):
        runs = tally["paths"].sample
        every_stage: list[Series] = []
        two_stages: list[Series] = []
        counted = predicted = np.empty(0)
        if len(runs):
            best = int(np.argmax(runs[:, -1, -1]))
            every_stage = _every_stage(x, names, runs[best], tally["rebuilt"].sample[best])
            two_stages = _first_and_last(x, names, runs[best], tally["rebuilt"].sample[best])
            counted, predicted = runs[best] * scales, tally["rebuilt"].sample[best] * scales
        yield Frame(
            [
                Plot(f"One run, rebuilt from {names[0]}", *whole, every_stage),
                Plot("One rough stage drives the rest", Axis(_X), Axis(_Y), two_stages),
                _in_people(Axis(setting.time_label), times, names, counted, predicted),
            ],
            {
                "drawn_miss": Quantity(simulated=_miss(names, counted, predicted)),
                "collapse_error": measured(tally["error"]),
            },
            [f"Drawn: the largest outbreak of the first {len(runs)} runs." if len(runs) > 1 else "", *said.notes, how],
            opens=2,
            answer=_answer(names, counted, predicted),
        )
