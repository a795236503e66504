"""From a view's frame to the result that users get, with its gaps and its verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from epiterm.core.base.text import grouped
from epiterm.core.declare.charts import Animation, Chart, Line, Plot
from epiterm.core.declare.gaps import Gap, gaps_of, parting_of
from epiterm.core.declare.model import Model, View
from epiterm.core.declare.notes import Approximation, Suspicion
from epiterm.core.declare.parameter_types import Value
from epiterm.core.declare.result import Frame, Quantity, Result, label_metrics
from epiterm.core.declare.verdicts import Trial


@dataclass(frozen=True)
class Asked:
    """What a frame answers."""

    model: Model
    view: View
    parameters: Mapping[str, Value]
    seed: int
    tolerance: float
    notes: Sequence[str] = ()  # about the parameters themselves
    rounds: Sequence[int] = ()  # see Trial
    crops: bool = False  # nobody has chosen the horizon


def _population(asked: Asked, gaps: Mapping[str, Gap]) -> str:
    """Such as "10 000 people". A slope is fitted over many sizes, and has neither single runs nor a law."""
    scaling = asked.model.scaling
    at_one_size = any(gap.runs is not None or gap.is_law for gap in gaps.values())
    if scaling is None or scaling.size not in asked.parameters or not at_one_size:
        return ""
    unit = asked.model.parameter(scaling.size).unit or ("people" if scaling.size == "population" else scaling.size)
    return f"{grouped(float(asked.parameters[scaling.size]))} {unit}"


def _with_gap(quantity: Quantity, gap: Gap | None) -> Quantity:
    numbers = Quantity(**quantity.to_dict())
    if gap is None:
        return numbers
    return replace(numbers, gap=gap.value, gap_stderr=gap.stderr, gap_scale=gap.scale if gap.has_own_scale else None)


def _croppable(chart: Chart, horizon: Value | None) -> Chart:
    """A plot is over time if one of its lines ends at the horizon."""
    if not isinstance(chart, Plot) or chart.x.log or chart.y.log:
        return chart
    over_time = any(isinstance(each, Line) and len(each.x) and each.x[-1] == horizon for each in chart.series)
    return replace(chart, crop=True) if over_time else chart


def reported(frame: Frame, replicates: int, asked: Asked) -> Result:
    approximate = bool(frame.approximation) and replicates > 0
    metrics = label_metrics(asked.view.metrics, frame.horizon)
    gaps = gaps_of(frame, metrics, replicates)
    quantities = {name: _with_gap(each, gaps.get(name)) for name, each in frame.quantities.items() if each.to_dict()}
    is_suspected = isinstance(frame.cause, Suspicion)
    trial = Trial(
        list(gaps.values()),
        asked.tolerance,
        replicates,
        population=_population(asked, gaps),
        cause="" if is_suspected else frame.cause,
        approximate=approximate,
        parting=parting_of(frame, replicates),
        rounds=asked.rounds,
        first=next(iter(quantities), ""),
    )
    verdict = trial.verdict()
    crops = asked.crops and not any(isinstance(chart, Animation) for chart in frame.charts)  # a curve plays with it
    horizon = frame.horizon.time if frame.horizon else asked.parameters.get("horizon")
    notes = [
        Approximation(frame.approximation) if approximate else None,
        trial.warning(),
        *frame.notes,
        f"The cause of the miss was not checked. {frame.cause}" if is_suspected and trial.is_unexplained else "",
        trial.single_runs_note() if verdict and verdict.state == "agrees" else "",
        trial.scales_note(),
        *asked.notes,
    ]
    return Result(
        model=asked.model.name,
        view=asked.view.name,
        parameters=asked.parameters,
        seed=asked.seed,
        replicates=replicates,
        quantities=quantities,
        charts=tuple(_croppable(chart, horizon) if crops else chart for chart in frame.charts),
        notes=tuple(filter(None, notes)),
        approximate=approximate,
        verdict=verdict,
        tolerance=asked.tolerance if verdict else None,
        metrics={metric.name: metric for metric in metrics if metric.name in quantities},
        opens=frame.opens,
        question=asked.view.question,
        answer=frame.answer,
        horizon=frame.horizon,
    )
