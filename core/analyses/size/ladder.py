"""The sizes to simulate, the same request at each of them, and the gaps that it shows there."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.base import limits
from epiterm.core.base.errors import InputError
from epiterm.core.declare.gaps import Z95, Gap, gaps_of
from epiterm.core.declare.metrics import SHARE
from epiterm.core.declare.model import Parameter, Scaling
from epiterm.core.declare.notes import Approximation, Caveat
from epiterm.core.declare.parameter_types import Count, Number, Value, read_number
from epiterm.core.declare.result import label_metrics
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request

WITHIN = Parameter("within", 0.01, Number(1e-6, 1), "The gap to get within; 0.01 is 1%.")
LARGEST = Parameter("largest", 1, Count(1, limits.PEOPLE), "The largest population to simulate.")

RUNS_COVERED = 0.95
_SMALLEST = 16
_LEAST_SPAN = 32  # from the smallest size to the largest
_LEAST_TOP = 4000
_FEWEST_RUNGS = 4
_MOST_RUNGS = 14


def scaling_of(request: Request) -> Scaling:
    scaling = request.model.scaling
    if scaling is None:
        raise InputError(f"{request.model_name} declares no population, so it cannot be studied across sizes.")
    if scaling.size in request.view.parameters and scaling.size not in request.in_effect():
        condition = request.model.parameter(scaling.size).condition()
        raise InputError(f"there is no size to vary: {scaling.size} applies only when {condition}.")
    if scaling.size not in request.in_effect():
        raise InputError(f"the {request.view_name} view has no {scaling.size} to vary: choose another view.")
    return scaling


def _counts(value: Value) -> list[float]:
    """The people in a parameter of the start: one number, one for each stage, or none in a word such as `auto`."""
    numbers = [read_number(part) for part in str(value).split(",")]
    return [] if None in numbers else [float(number or 0) for number in numbers]


def _held(request: Request) -> dict[str, list[float]]:
    values = request.in_effect()
    counts = {name: _counts(values[name]) for name in scaling_of(request).counts if name in values}
    return {name: people for name, people in counts.items() if people}


def _people_a_case(request: Request) -> float:
    """The population in which the rarest part of the start is one person."""
    scaling = scaling_of(request)
    counts = [count for people in _held(request).values() for count in people]
    if scaling.fewest:
        counts.append(scaling.fewest(request.values))
    starts = [count for count in counts if count > 0]
    return request.values[scaling.size] / min(starts) if starts else 1.0


def ladder(request: Request, largest: int | None) -> tuple[int, ...]:
    """Sizes about twice apart, at which the start's share is a whole number of people."""
    parameter = request.model.parameter(scaling_of(request).size)
    assert isinstance(parameter.kind, Number)
    unit = _people_a_case(request)
    fewest = math.ceil(max(_SMALLEST, parameter.kind.low) / unit)
    top = largest or max(request.values[parameter.name], _LEAST_SPAN * fewest * unit, _LEAST_TOP)
    most = max(math.floor(min(top, parameter.kind.high) / unit + 1e-9), fewest)
    steps = min(round(math.log2(most / fewest)), _MOST_RUNGS - 1)
    multiples = np.unique(np.round(np.geomspace(fewest, most, max(steps + 1, _FEWEST_RUNGS))))
    sizes = tuple(round(multiple * unit) for multiple in multiples)
    if len(sizes) < _FEWEST_RUNGS:
        raise InputError(
            f"with this starting share the smallest {parameter.name} is {round(fewest * unit)}, which leaves too few "
            "sizes to simulate: raise the largest, or start with more cases."
        )
    return sizes


def resized(request: Request, size: int) -> Request:
    name = scaling_of(request).size
    stated = request.values[name]
    changes: dict[str, object] = {name: size}
    for parameter, people in _held(request).items():
        changes[parameter] = ",".join(str(round(count * size / stated)) for count in people)
    return replace(request.changed(changes), stated_size=stated)


@dataclass(frozen=True)
class Reading:
    value: float = math.nan
    stderr: float = math.nan


@dataclass(frozen=True, eq=False)
class Rung:
    size: int
    gap: Gap  # without its runs
    bias: Reading  # the gap of the mean, with its sign
    spread: Reading  # the gap that 95% of single runs are within
    exact_bias: float
    caveats: tuple[Caveat, ...]
    cause: str
    approximate: bool


def _bias(gap: Gap, exact_bias: float, replicates: int) -> Reading:
    if gap.is_law and gap.margin is not None:
        # Chance alone gives a distance of about 0.64 of its 95% bound, give or take 0.2 of it.
        beyond_chance = math.sqrt(max(gap.value**2 - (0.64 * gap.margin) ** 2, 0))
        return Reading(beyond_chance, gap.margin / 2)
    if gap.stderr is None:
        return Reading(exact_bias, 0.0)
    if gap.metric.unit == SHARE and gap.simulated in (0, 1):
        # The next run might have gone the other way.
        return Reading(gap.value, max(gap.stderr, 1 / replicates / gap.scale))
    return Reading(gap.value, gap.stderr)


def _spread(gap: Gap) -> Reading:
    """The quantile's error comes from the order statistics on either side of it."""
    single = gap.single_gaps()
    if len(single) < 20:
        return Reading()
    room = Z95 * math.sqrt(RUNS_COVERED * (1 - RUNS_COVERED) / len(single))
    low, middle, high = np.quantile(single, [RUNS_COVERED - room, RUNS_COVERED, min(RUNS_COVERED + room, 1)])
    return Reading(float(middle), float(high - low) / (2 * Z95))


def measure(request: Request, size: int, quantity: str | None, session: Session, stream: int) -> Rung | None:
    """None if the quantity is not compared at this size."""
    frame, replicates = deque(request.frames(session, stream), maxlen=1)[0]
    gaps = gaps_of(frame, label_metrics(request.view.metrics, frame.horizon), replicates)
    gap = next(iter(gaps.values()), None) if quantity is None else gaps.get(quantity)
    if gap is None:
        return None
    numbers = frame.quantities[gap.metric.name]
    has_both = numbers.exact is not None and numbers.theory is not None
    exact_bias = ((numbers.exact or 0) - gap.predicted) / gap.scale if has_both else math.nan
    caveats = [note for note in frame.notes if isinstance(note, Caveat)]
    if frame.approximation:
        caveats.insert(0, Approximation(frame.approximation))
    readings = _bias(gap, exact_bias, replicates), _spread(gap)
    return Rung(
        size, replace(gap, runs=None), *readings, exact_bias, tuple(caveats), frame.cause, bool(frame.approximation)
    )
