"""The view of how the runs' scatter shrinks with the population."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.declare.result import Frame
from epiterm.core.engine.replicates.job import Job
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import scatter_answer
from epiterm.core.models.infectivity.horizon import resolve_horizon
from epiterm.core.models.infectivity.simulation.jobs import course_job
from epiterm.core.models.infectivity.views.fading import Fading
from epiterm.core.models.plain_charts import scatter_charts
from epiterm.core.numerics.studies import Measure, jackknife, study, study_plot, study_sizes
from epiterm.core.numerics.summaries import output_times, quantiles, sample_note
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory.volterra import solve

_FEW_CASES = 10


def _band_width(sample: Array) -> float:
    low, high = quantiles(sample, (0.025, 0.975))
    return float(np.mean(high - low))


def convergence(values: Values, run: Run) -> Iterator[Frame]:
    setting, share, population = InfectivitySetting.of(values), values["initial_share"], values["population"]
    times = output_times(resolve_horizon(values["horizon"], setting, population, round(share * population)).time)
    limit = solve(setting, share, times)
    sizes = study_sizes(max(population // 100, 20), population)
    width = Measure("band width", lambda _, tally: jackknife(_band_width, tally["infected"].sample), -0.5)
    # What matters is the trough in the largest population, which the smallest then has in proportion.
    fewest = Fading.of(setting, limit, sizes[-1], round(share * sizes[-1])).fewest * sizes[0] / sizes[-1]
    cause: str
    if fewest < _FEW_CASES:
        warning = Caution(f"−1/2 need not hold yet: the smallest sizes have under {_FEW_CASES} cases at some time.")
        cause = Suspicion("Perhaps runs die out in the smallest towns, which have few cases.")
    else:
        warning = None
        cause = ""

    def job_at(size: int) -> Job:
        return course_job(setting, size, round(share * size), times, limit.infected)

    for (trend,), tallies in study(run, sizes, job_at, [width]):
        plot = study_plot("How far runs' curves differ", "people in the town", "% of everyone", [trend])
        yield Frame(
            scatter_charts(replace(plot, captions={width.name: "spread of runs"})),
            {"slope": trend.quantity()},
            [warning or "", trend.note(), sample_note(tallies[0])],
            opens=1,
            cause=cause,
            answer=scatter_answer(sizes, trend.values.tolist()),
        )
