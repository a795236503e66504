"""A fitted model's view, with a chart for each curve that was counted: the counts on the model, as it is changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.analyses.fit.exact.averted import cases_by_draw
from epiterm.core.analyses.fit.fitted import CASES_BY_DRAW, CasesByDraw, Fitted, Observed, Plausible
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import unknown
from epiterm.core.base.text import percent, short
from epiterm.core.declare.charts import Axis, Band, Line, Plot, Points, Series
from epiterm.core.declare.fitting import Fittable
from epiterm.core.declare.metrics import Metric
from epiterm.core.declare.model import load
from epiterm.core.declare.result import Result
from epiterm.core.engine.run import Run
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from epiterm.core.numerics.summaries import output_times, quantiles

_BAND_RUNS = 200
_MOST_INTERVALS = 400
_NOTE = (
    "The points are the counts that the model was fitted to. The band and the errors are those of the runs alone: "
    "they leave out the noise of counting and the uncertainty of the fit."
)
_BY_DRAW = Metric(CASES_BY_DRAW, "infections, by the fit", "people")
_BY_DRAW_NOTE = (
    "Infections by the fit, and cases averted, are of outbreaks that take off, at {} draws from the fit's posterior."
)


@dataclass(frozen=True)
class CountedCurve:
    """Counts on the model's clock. A flow's row holds the people who passed between its start and its end."""

    curve: str
    label: str
    starts: tuple[float, ...]
    ends: tuple[float, ...]
    counts: tuple[float, ...]
    share: float = 1.0  # of the curve that is counted
    plausible: Plausible | None = None  # what an exact fit to these counts left uncertain

    @classmethod
    def of(cls, observed: Observed) -> CountedCurve:
        starts, ends, counts = (tuple(each.tolist()) for each in (observed.starts, observed.ends, observed.counts))
        return cls(observed.curve, observed.column, starts, ends, counts, float(observed.share))


def counted_curves(fitted: Fitted) -> tuple[CountedCurve, ...]:
    """The first carries the fit's uncertainty."""
    first, *others = map(CountedCurve.of, fitted.observed)
    return replace(first, plausible=fitted.plausible), *others


class _Picture:
    """One counted curve, in the counts' own terms: the counted share, and a flow's people per usual interval."""

    def __init__(self, counted: CountedCurve, model: Fittable, horizon: float) -> None:
        if counted.curve not in (*model.levels, *model.flows):
            raise unknown("curve for the counts", counted.curve, (*model.levels, *model.flows))
        self.counted, self.time_unit = counted, model.time_unit
        self._lengths = np.subtract(counted.ends, counted.starts)
        self.is_flow = counted.curve in model.flows and bool(self._lengths.min() > 0)
        self.interval = float(np.median(self._lengths))
        self.times = output_times(horizon)
        if self.is_flow and self.interval <= horizon / 2:
            step = max(self.interval, horizon / _MOST_INTERVALS)
            self.times = np.arange(counted.ends[-1] % step, horizon * (1 + 1e-12), step).clip(max=horizon)

    def _as_counted(self, people: Array) -> Array:
        seen = self.counted.share * people
        return np.diff(seen) * self.interval / np.diff(self.times) if self.is_flow else seen

    def _y_label(self) -> str:
        if not self.is_flow:
            return "people"
        is_one_unit = abs(self.interval - 1) < 1e-9
        return f"per {self.time_unit.removesuffix('s') if is_one_unit else f'{short(self.interval)} {self.time_unit}'}"

    def chart(self, limit: Array, runs: Array) -> Plot:
        """`limit`, and each row of `runs`, is the curve in people at `times`."""
        counted, name = self.counted, self.counted.curve
        x = (self.times[1:] + self.times[:-1]) / 2 if self.is_flow else self.times
        series: list[Series] = [Line(name, "theory", x, self._as_counted(limit))]
        if len(runs) > 1:
            low, high = quantiles(self._as_counted(runs), (0.025, 0.975))
            series.insert(0, Band(name, "simulated", x, low, high, 0.95))
        when, counts = np.array(counted.ends), np.array(counted.counts)
        if self.is_flow:
            when, counts = when - self._lengths / 2, counts * self.interval / self._lengths
        series.append(Points(counted.label[:24], "data", when, counts))
        part = name if counted.share == 1 else f"{percent(counted.share)} of {name}"
        return Plot(f"Counts on {part}", Axis(self.time_unit), Axis(self._y_label()), series)


def _with_cases(result: Result, cases: CasesByDraw | None) -> Result:
    if cases is None:
        return result
    return replace(
        result,
        quantities={**result.quantities, CASES_BY_DRAW: cases},
        metrics={**result.metrics, CASES_BY_DRAW: _BY_DRAW},
        notes=(*result.notes, _BY_DRAW_NOTE.format(len(cases.cases))),
    )


@dataclass(frozen=True)
class WithCounts:
    """The view's own charts keep their places; the new ones follow, and the first of them opens."""

    request: Request
    counted: tuple[CountedCurve, ...]

    def stream(self, session: Session) -> Iterator[Result]:
        return session.watch(self._results(session))

    def _results(self, session: Session) -> Iterator[Result]:
        request = self.request
        results = request.stream(session)
        first = next(results)
        assert first.horizon
        horizon = first.horizon.time
        model: Fittable = load(str(request.model.fitting))(request.values, horizon)
        pictures = [_Picture(each, model, horizon) for each in self.counted]
        times = np.unique(np.concatenate([each.times for each in pictures]))
        limit = model.limit({}, times)

        def charts(paths: Array | None = None, curves: Sequence[str] = ()) -> list[Plot]:
            plots = []
            for picture in pictures:
                curve, own = picture.counted.curve, np.searchsorted(times, picture.times)
                runs = np.empty(0) if paths is None else paths[:, curves.index(curve), own]
                plots.append(picture.chart(limit[curve][own], runs))
            return plots

        def joined(result: Result, plots: list[Plot]) -> Result:
            notes, charts = (*result.notes, _NOTE), (*result.charts, *plots)
            return _with_cases(replace(result, charts=charts, opens=len(result.charts), notes=notes), cases)

        plots, cases = charts(), None
        yield joined(first, plots)
        # The chart on the screen gets its band before the view's own runs are made.
        if request.replicates:
            runs = model.runs({}, times)
            for tally in Run(session, request.seed, min(request.replicates, _BAND_RUNS)).simulate(runs.job):
                if tally.count:
                    plots = charts(tally["paths"].sample.reshape(-1, len(runs.curves), len(times)), runs.curves)
                    yield joined(first, plots)
        plausible = self.counted[0].plausible
        if plausible and "incidence" in model.flows:
            cases = cases_by_draw(request.changed({"horizon": horizon}), plausible, session)
            yield joined(first, plots)
        for result in results:
            yield joined(result, plots)


def with_counts(request: Request, counted: tuple[CountedCurve, ...]) -> Request | WithCounts:
    """Counts belong to a model's first view, which follows the epidemic through time."""
    applies = counted and request.model.fitting and request.view_name == request.model.views[0].name
    return WithCounts(request, counted) if applies else request


def request_of(task: object) -> Request | None:
    """The request behind a view, with or without counts; None for any other work."""
    if isinstance(task, WithCounts):
        return task.request
    return task if isinstance(task, Request) else None
