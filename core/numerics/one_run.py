"""What the `people` views share: one run of a small town, beside its curve and the limit's."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Axis, Band, Line, Mark, Plot, Series
from epiterm.core.engine.replicates.job import Job
from epiterm.core.engine.replicates.tally import Summary, Tally
from epiterm.core.engine.run import Run
from epiterm.core.numerics.summaries import bands

THIS_RUN = "this run"


def first_and_all(run: Run, in_detail: Job, plain: Job) -> Iterator[tuple[dict[str, Array], Tally]]:
    """The outputs of the first run in detail, or none before it ends; and the tally of all the runs."""
    for first, tally in run.simulate_all([replace(in_detail, replicates=min(run.replicates, 1)), plain]):
        yield {name: summary.sample[0] for name, summary in first.outputs.items()}, tally


def curve_beside(
    name: str, x: Axis, times: Array, limit: Array, runs: Summary, played: Array | None, marks: list[Mark]
) -> Plot:
    """In people. Its axis spans just the time that the animation does, so that the two play together."""
    series: list[Series] = [each for each in bands(name, times, runs) if isinstance(each, Band) and each.level > 0.9]
    series.append(Line(name, "theory", times, limit))
    if played is not None:
        series.append(Line(name, "run", times, played, label=THIS_RUN))
    across = replace(x, limits=(0, float(times[-1])))
    title = name[0].upper() + name[1:] if len(name) > 3 else name  # a short name is a symbol, whose case matters
    return Plot(title, across, Axis("people"), series, marks, beside=True)


def count_active_times(expected_prevalence: Array, prevalence: Array) -> int:
    """Return how many output times an animation needs to show the end of the epidemic, in the limit and in one run."""
    active_indices = np.flatnonzero(np.maximum(expected_prevalence, prevalence) >= 0.5)
    return min(round(1.05 * active_indices.max(initial=0)) + 2, len(prevalence))


def busiest(times: Array, infected: Array) -> float:
    """The moment that says most in a still picture."""
    return float(times[np.argmax(infected)])
