"""Conditions on time, and what is rounded down from it, as schedules.

Each such part of a rate is constant between the moments at which it switches. Those moments are found once, from the
parameters, so that runs and the limit stop exactly there, and a rate such as if(t < 30, a, b) needs no thinning.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import pairwise

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.text import short
from epiterm.core.markov.bounds import Range, bound
from epiterm.core.markov.evaluate import Evaluator
from epiterm.core.markov.expressions import TIME, Expr, apply, fold, local, parameter, substitute, walk, with_args
from epiterm.core.markov.network import Schedule
from epiterm.core.models.written.syntax.source import Flaw
lazy from epiterm.core.models.written.timing import bisection  # loads numpy and scipy

MOST_CHANGES = 200_000  # of all schedules and events together

_FROM, _TO = local("stretch's start"), local("stretch's end")
_FINEST = 2.0**-26  # of the whole time: a curved condition that holds only for less may be missed
_FOREVER = 1e18
_MARGIN = 1e-12  # of a switch's time: well past what rounding can move it by

EDGES = "just after the latest switch", "just before the next switch"  # the names of two schedules

Leaves = dict[Expr, float]
type Step = tuple[float, float]  # a start time, and the value from then on


@dataclass(frozen=True, eq=False)
class Switch:
    """A `floor` or an `if_less` of time, parameters and earlier switches, and the schedule that stands for it."""

    name: str
    node: Expr
    at: int

    @cached_property
    def reads(self) -> list[str]:
        return [node.value for node in walk([self.node]) if node.op == "parameter"]

    @cached_property
    def _argument(self) -> Expr:
        """The switch changes where this passes 0, or for a floor any whole number."""
        return self.node.args[0] if self.node.op == "floor" else self.node.args[0] - self.node.args[1]

    @cached_property
    def _is_straight(self) -> bool:
        return fold([self._argument], _degree_in_time)[0] <= 1

    @cached_property
    def _values(self) -> Evaluator:
        return Evaluator([self.node, self._argument])

    @cached_property
    def _limits(self) -> Evaluator:
        (limits,) = bound([self.node], {TIME: Range(_FROM, _TO, never_negative=True)})
        return Evaluator([limits.low, limits.high])

    @cached_property
    def get_schedule(self) -> Callable[[tuple[float | Schedule, ...], float], tuple[Schedule, bool]]:
        """`_compute_schedule` for this switch. A schedule can take 10 MB, so only the latest few are cached."""
        return lru_cache(maxsize=4)(partial(_compute_schedule, self))

    def _argument_at(self, leaves: Leaves, time: float) -> float:
        return self._values(leaves | {TIME: time})[1]

    def value(self, leaves: Leaves, time: float) -> float:
        value, argument = self._values(leaves | {TIME: time})
        if math.isnan(argument) or not math.isfinite(value):
            raise self._create_undefined_error(time)
        return value

    def _create_undefined_error(self, time: float) -> Flaw:
        return Flaw(self.at, f"a condition, mod or floor here is undefined at time {short(time)}.")

    def is_steady(self, leaves: Leaves, start: float, end: float) -> bool:
        low, high = self._limits(leaves | {_FROM: start, _TO: end})
        return low == high

    def too_often(self) -> Flaw:
        return Flaw(self.at, f"this changes too often before the horizon: the limit is {MOST_CHANGES} times in all.")

    def locate_steps(self, inputs: Mapping[str, float | Schedule], boundaries: Sequence[float]) -> Iterable[Step]:
        """Return the steps over segments of time between `boundaries`, within which none of the `inputs` changes."""
        parameters = {
            name: [value.at(start) if isinstance(value, Schedule) else value for start in boundaries[:-1]]
            for name, value in inputs.items()
        }
        if self._is_straight:
            return self._solve_linear_steps(parameters, boundaries)
        function = bisection.StepFunction(self.node, self._argument, parameters, self._create_undefined_error)
        try:
            return function.locate_steps(boundaries, _FINEST * boundaries[-1], MOST_CHANGES, _round_time)
        except bisection.TooManyIntervalsError:
            raise Flaw(
                self.at,
                f"this changes too often before the horizon (the limit is {MOST_CHANGES} times), or its two sides "
                "stay too close to tell apart.",
            ) from None

    def _solve_linear_steps(
        self, parameters: Mapping[str, Sequence[float]], boundaries: Sequence[float]
    ) -> Iterator[Step]:
        for index, (start, end) in enumerate(pairwise(boundaries)):
            leaves = {parameter(name): values[index] for name, values in parameters.items()}
            times = {time for time in map(_round_time, self._solved(leaves, start, end)) if start < time < end}
            for first, last in pairwise([start, *sorted(times), end]):
                checkpoint()
                yield first, self.value(leaves, (first + last) / 2)

    def _solved(self, leaves: Leaves, start: float, end: float) -> list[float]:
        first, last = self._argument_at(leaves, start), self._argument_at(leaves, end)
        if first == last or not math.isfinite(last - first):
            return []
        levels = range(1)
        if self.node.op == "floor":
            if abs(last - first) > MOST_CHANGES:
                raise self.too_often()
            levels = range(math.ceil(min(first, last)), math.floor(max(first, last)) + 1)
        return [start + (level - first) / (last - first) * (end - start) for level in levels]


def _round_time(time: float) -> float:
    """Round to 14 digits, or rounding error would put a switch on day 7 before or after the output of that day."""
    return float(f"{time:.14g}")


def _degree_in_time(node: Expr, degrees: list[float]) -> float:
    if not any(degrees):
        return float(node is TIME)
    if node.op == "multiply":
        return sum(degrees)
    if node.op == "divide" and not degrees[1]:
        return degrees[0]
    return max(degrees) if node.op in ("sum", "subtract", "negate", "if_less", "if_equal") else math.inf


class Switches:
    """Collects the switches of all the expressions that it is given."""

    def __init__(self) -> None:
        self.found: list[Switch] = []  # each after those that it reads
        self._replaced: dict[Expr, Expr] = {}
        self._timed = {TIME}
        self.edges: tuple[str, ...] = ()  # EDGES, once a rate reads them

    def replaced(self, roots: Sequence[Expr], at: int) -> list[Expr]:
        """The expressions, with a parameter for each switch. What was seen before is not walked again."""
        done = self._replaced
        waiting = list(roots)
        while waiting:
            node = waiting.pop()
            if node in done:
                continue
            if pending := [arg for arg in node.args if arg not in done]:
                waiting += [node, *pending]
            else:
                done[node] = self._rebuilt(with_args(node, [done[arg] for arg in node.args]), at)
        return [done[root] for root in roots]

    def kept_inside(self, rates: list[Expr]) -> list[Expr]:
        """The replaced rates, with their time kept a hair away from each switch.

        A rate such as if(t < day, 0, t - day) is 0 at its switch, and rounding would take it below that.
        """
        if not self.found or self._timed.isdisjoint(rates):
            return rates
        self.edges = EDGES
        earliest, latest = map(parameter, EDGES)
        return substitute(rates, {TIME: apply("min", apply("max", TIME, earliest), latest)})

    def _rebuilt(self, node: Expr, at: int) -> Expr:
        if node.op in ("floor", "if_less") and self._timed.intersection(node.args[:2]):
            self.found.append(Switch(f"switch {len(self.found) + 1}", node, at))
            return parameter(self.found[-1].name)
        if self._timed.intersection(node.args):
            self._timed.add(node)
        return node


def _compute_schedule(switch: Switch, given: tuple[float | Schedule, ...], until: float) -> tuple[Schedule, bool]:
    inputs = dict(zip(switch.reads, given, strict=True))
    changes = {time for each in given if isinstance(each, Schedule) for time in each.times}
    beyond = until * (1 + 1e-9)  # so that a switch at the very end is seen
    boundaries = sorted({0.0, beyond, *(time for time in changes if 0 < time < beyond)})
    times: list[float] = []
    values: list[float] = []
    for time, value in switch.locate_steps(inputs, boundaries):
        if not values or value != values[-1]:
            times.append(time)
            values.append(value)
        if len(times) > MOST_CHANGES:
            raise switch.too_often()
    final_leaves = {
        parameter(name): value.at(boundaries[-2]) if isinstance(value, Schedule) else value
        for name, value in inputs.items()
    }
    is_final = max(changes, default=0.0) < beyond and switch.is_steady(final_leaves, beyond, _FOREVER)
    return Schedule(tuple(times), tuple(values)), is_final


def _edges(schedules: Iterable[Schedule]) -> dict[str, Schedule]:
    times = tuple(sorted({time for schedule in schedules for time in schedule.times}))
    earliest, latest = [], []
    for start, end in pairwise([*times, _FOREVER]):
        middle = (start + end) / 2
        earliest.append(min(start + _MARGIN * max(start, 1.0), middle))
        latest.append(max(end - _MARGIN * max(end, 1.0), middle))
    return dict(zip(EDGES, (Schedule(times, tuple(earliest)), Schedule(times, tuple(latest))), strict=True))


def located(
    switches: Sequence[Switch], parameters: Mapping[str, float], schedules: Mapping[str, Schedule], until: float
) -> tuple[dict[str, Schedule], bool]:
    """The schedules with one more for each switch and the EDGES, and whether none of those can change after `until`."""
    known = dict(schedules)
    are_final = True
    count = 0
    for switch in switches:
        given = tuple(known[name] if name in known else parameters[name] for name in switch.reads)
        known[switch.name], is_final = switch.get_schedule(given, until)
        are_final &= is_final
        count += len(known[switch.name].times)
        if count > MOST_CHANGES:
            raise switch.too_often()
    return known | (_edges(known[switch.name] for switch in switches) if switches else {}), are_final
