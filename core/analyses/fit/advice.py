"""What a fit suggests trying next."""

import math
from collections.abc import Sequence

import numpy as np

from epiterm.core.analyses.fit.options import EXACT_OFFER, START
from epiterm.core.analyses.fit.problem import Problem, Unknown
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import EpitermError
from epiterm.core.base.text import short
from epiterm.core.declare.fitting import Filterable, Workload

_FEW_FIRST_CASES = 10
_AFFORDABLE_WORK = 1e5  # in a run; an exact fit then takes a few minutes of one core at most
_AFFORDABLE_UNKNOWNS = 6
_WIDER = 4.0  # times, for a range that is suggested


def work_of(workload: Workload) -> float:
    """What a run costs, in events of a small model. Leaps cover about the root of a run's events each."""
    events = 500 * math.sqrt(workload.events) if workload.leaps else workload.events
    return events * max(workload.transitions / 4, 1.0)


def wider_range(name: str, low: float, high: float, sides: Sequence[str]) -> str:
    """The option that moves these ends of a range; empty if that would only pass 0."""
    width = high - low
    new_low, new_high = low, high
    if "low" in sides and low and (name, low) != ("population", 1):
        new_low = low / _WIDER if low > 0 else low - width
    if "high" in sides and name != START:  # an outbreak cannot start after its first case
        new_high = high * _WIDER if low >= 0 else high + width
    if (new_low, new_high) == (low, high):
        return ""
    return f"--range {name}={short(new_low, 3)}:{short(new_high, 3)}"


def widening(unknown: Unknown, sides: Sequence[str]) -> str:
    """A sentence to end a warning with, where a range can be widened."""
    option = wider_range(unknown.name, unknown.lowest, unknown.high, sides) if unknown.movable else ""
    return f" Widen it with {option}." if option else ""


def free_the_start(problem: Problem, point: Array) -> str:
    if problem.delay or not problem.unknowns or "infected" not in problem.model.levels:
        return ""
    cases = problem.count_initial_cases(point)
    are_cases_fitted = cases != problem.count_initial_cases(np.clip(point - 0.01, *problem.bounds))
    if are_cases_fitted or not 0 < cases <= _FEW_FIRST_CASES:
        return ""
    return (
        f"With so few first cases ({short(cases, 2)}), chance decides when the outbreak takes off, and a fixed start "
        "can more than double the intervals. Try adding start to what is free."
    )


def exact_offer(problem: Problem, point: Array) -> str:
    model = problem.model
    if not isinstance(model, Filterable) or len(problem.unknowns) > _AFFORDABLE_UNKNOWNS:
        return ""
    try:
        workload = model.workload(problem.numbers(point), problem.times(point))
    except EpitermError:
        return ""
    is_of_people = not np.any(problem.counts % 1)
    return EXACT_OFFER if is_of_people and work_of(workload) <= _AFFORDABLE_WORK else ""
