"""The `paths` view: each stage over time, on the limit of its regime."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Axis, Band, Line, Plot, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.result import Frame, Horizon, Quantity
from epiterm.core.engine.replicates.job import BAND_SAMPLE
from epiterm.core.engine.replicates.tally import NOTHING, Summary, Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.multistage import HORIZON
from epiterm.core.models.multistage.caveats import caveats
from epiterm.core.models.multistage.regimes import setting_of
from epiterm.core.models.multistage.setting import MEAN_FIELD, MultistageSetting
from epiterm.core.models.multistage.simulation.jobs import (
    curve_names,
    method_note,
    outbreak_size,
    runs_job,
    sampling_notes,
    with_limit,
)
from epiterm.core.models.multistage.sizes import size_answer
from epiterm.core.models.multistage.theory import deterministic_limit, mean_field_size
from epiterm.core.numerics.summaries import bands, measured, occurrences, output_times, sample_note

_KEPT_CURVES = 12_000  # over all stages, for the bands


@dataclass(frozen=True)
class _Drawing:
    """The units that the stages are drawn in, and their limit if it is deterministic."""

    setting: MultistageSetting
    times: Array
    curves: Array | None
    raw: bool

    @property
    def axes(self) -> tuple[Axis, Axis]:
        if self.raw:
            return Axis(self.setting.time_label), Axis("people")
        if self.setting.regime == MEAN_FIELD:
            return Axis(self.setting.time_label), Axis("of all people", share=True)
        return Axis("rescaled time"), Axis("rescaled size")

    def series(self, stage: int, name: str, simulated: Summary, limit: Summary) -> list[Series]:
        x = self.times if self.raw else self.times / self.setting.clock
        factor = 1.0 if self.raw else 1 / self.setting.scales[stage]
        series = bands(name, x, simulated[stage].scaled(factor))
        if self.curves is not None:
            series.append(Line(name, "theory", x, self.curves[stage] * factor))
        elif len(limit.sample) > 1:
            series += bands(name, x, limit[stage].scaled(factor), "theory")
        return series

    def charts(self, simulated: Summary, limit: Summary) -> list[Plot]:
        """Every stage together, each by itself, and the removed in people."""
        names = curve_names(self.setting)
        stages = {name: self.series(stage, name, simulated, limit) for stage, name in enumerate(names)}
        overview = [each for series in stages.values() for each in series]
        title = "Every stage"
        if self.curves is None:
            title, overview = "The mean of each stage", [each for each in overview if not isinstance(each, Band)]
        in_people = replace(self, raw=True)
        outbreak = in_people.series(self.setting.stages, "removed", simulated, limit)
        return [
            Plot(title, *self.axes, overview),
            *(Plot(name.capitalize(), *self.axes, series) for name, series in stages.items()),
            Plot("Had it and recovered, so far", *in_people.axes, outbreak),
        ]


def _cut_short(tally: Tally) -> str:
    cut = occurrences(tally["cut"])
    if not cut:
        return ""
    return Caution(f"{cut} of {tally.count} runs were cut short at the horizon, and count as they stood.")


def paths(values: Values, run: Run) -> Iterator[Frame]:
    setting, times = setting_of(values), output_times(HORIZON.number(values))
    until = math.inf if values["horizon"] == "auto" else times[-1]
    curves, size = (None, math.nan) if setting.is_random else deterministic_limit(setting, times, until)
    drawing = _Drawing(setting, times, curves, values["scale"] == "raw")
    said = caveats(setting, values, times[-1])
    small = setting.regime == "small"
    removed = deterministic_limit(setting, times, times[-1])[0][-1, -1] if small else math.nan
    by_ode = mean_field_size(setting, until) if setting.regime == "large" else math.nan
    job = runs_job(setting, times, until, values["method"], min(BAND_SAMPLE, _KEPT_CURVES // (setting.stages + 1)))
    how = method_note(run, setting, values["method"], len(times), curves)

    for tally, limit in with_limit(run, job, BAND_SAMPLE if setting.is_random else 0):
        charts = drawing.charts(tally["paths"], limit["paths"])
        reached = outbreak_size(tally, Tally() if small else limit, size)
        yield Frame(
            charts,
            {
                "outbreak_size": reached,
                "removed": measured(tally["paths"][-1, -1] if small else NOTHING, removed),
                "mean_field_size": Quantity(theory=by_ode),
            },
            [
                _cut_short(tally),
                *said.notes,
                *sampling_notes(limit),
                "The small regime ignores depletion, so it predicts no outbreak size." if small else "",
                how,
                sample_note(tally),
            ],
            opens=len(charts) - 1,
            cause=said.cause,
            answer=size_answer(setting.initial, reached, tally, limit, until),
            horizon=Horizon(float(until), unit="") if math.isfinite(until) else None,
        )
