"""The `outbreak` view: the law of the outbreak size."""

import math
from collections.abc import Iterator

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.declare.charts import Axis, Mark, Plot
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.job import LAW_SAMPLE
from epiterm.core.engine.run import Run
from epiterm.core.models.multistage.caveats import caveats
from epiterm.core.models.multistage.regimes import setting_of
from epiterm.core.models.multistage.setting import MEAN_FIELD, MultistageSetting
from epiterm.core.models.multistage.simulation.jobs import (
    method_note,
    outbreak_size,
    runs_job,
    sampling_notes,
    with_limit,
)
from epiterm.core.models.multistage.sizes import size_answer
from epiterm.core.models.multistage.theory import deterministic_limit, mean_field_size
from epiterm.core.numerics.summaries import count_edges, distance_between, histogram, output_times, sample_note

_LIMIT_SAMPLES = 20_000
_NO_LAW = "Theorem 2.3 does not cover the small regime; set regime to intermediate to compare with its SDE."


def _edges(setting: MultistageSetting, sizes: Array) -> Array:
    if setting.regime == "small":
        return np.unique(np.round(np.geomspace(setting.initial, sizes.max() + 1, 30))) - 0.5
    return count_edges(0 if setting.is_random else sizes.min(), sizes.max(), 40)


def _charts(setting: MultistageSetting, runs: Array, law: Array, predicted: float) -> list[Plot]:
    """The histograms in the limit's units, and then in people."""
    everything = np.concatenate([runs, law, [] if math.isnan(predicted) else [predicted]])
    edges = _edges(setting, everything) if len(everything) else np.empty(0)
    log = setting.regime == "small"

    def chart(title: str, x: Axis, scale: float) -> Plot:
        series = [
            *histogram("size", runs / scale, edges / scale),
            *histogram("size", law / scale, edges / scale, role="theory"),
        ]
        mark = Mark("x", predicted / scale, "theory's mean" if setting.is_random else "theory")
        return Plot(title, x, Axis("of runs", share=True), series, [] if log else [mark])

    scale = setting.scales[-1]
    rescaled = Axis(f"outbreak size / {short(scale, 3)}", log=log)
    if setting.regime == MEAN_FIELD:
        rescaled = Axis("of all people", share=True)
    return [
        chart("Outbreak sizes, rescaled", rescaled, scale),
        chart("How large outbreaks get", Axis("people ever infected", log=log), 1.0),
    ]


def outbreak(values: Values, run: Run) -> Iterator[Frame]:
    setting = setting_of(values)
    said = caveats(setting, values)
    times = output_times(setting.natural_horizon)
    curves, size = (None, math.nan) if setting.is_random else deterministic_limit(setting, times, math.inf)
    by_ode = mean_field_size(setting, math.inf) if setting.regime == "large" else math.nan
    job = runs_job(setting, np.empty(0), math.inf, values["method"], LAW_SAMPLE)
    how = method_note(run, setting, values["method"], 0, curves)

    for tally, limit in with_limit(run, job, _LIMIT_SAMPLES if setting.regime == "intermediate" else 0):
        runs, law = tally["size"].sample, limit["size"].sample
        distance = distance_between(runs, law)
        reached = outbreak_size(tally, limit, size)
        yield Frame(
            _charts(setting, runs, law, limit["size"].mean if limit.count else size),
            {
                "outbreak_size": reached,
                "scaled_outbreak_size": outbreak_size(tally, limit, size, setting.scales[-1]),
                **distance.quantities(),
                "mean_field_size": Quantity(theory=by_ode),
            },
            [
                distance.note(),
                _NO_LAW if setting.regime == "small" else "",
                *said.notes,
                *sampling_notes(limit),
                how,
                sample_note(tally, "Histograms"),
            ],
            opens=1,
            cause=said.cause,
            answer=size_answer(setting.initial, reached, tally, limit, math.inf),
        )
