"""The times at which a piecewise constant function of time changes, by interval arithmetic and bisection.

Intervals are halved breadth first, with all those of one depth in an array. One whose bounds are equal holds no change
and is dropped, so even a short window is found. The cost is about 80 evaluations for each change.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.markov.bounds import Range, bound
from epiterm.core.markov.expressions import TIME, Expr, parameter
from epiterm.core.markov.theory.tape import Tape

_LOWER, _UPPER = "interval start", "interval end"
_RELATIVE_TOLERANCE = 1e-15


class TooManyIntervalsError(Exception):
    """More than `max_interval_count` intervals may hold a change."""


class StepFunction:
    """`node` as a function of time and of `parameters`, each of which has one value for each segment of time."""

    def __init__(
        self,
        node: Expr,
        argument: Expr,
        parameters: Mapping[str, Sequence[float]],
        create_undefined_error: Callable[[float], Exception],
    ) -> None:
        """The function is undefined where `argument` is NaN, or `node` is not finite."""
        (bounds,) = bound([node], {TIME: Range(parameter(_LOWER), parameter(_UPPER), never_negative=True)})
        self._value_tape, self._bounds_tape = Tape([node, argument], ()), Tape([bounds.low, bounds.high], ())
        self._parameters = {name: np.array(values, float) for name, values in parameters.items()}
        self._create_undefined_error = create_undefined_error

    def _run_tape(self, tape: Tape, segments: Array, times: Array, **extra_parameters: Array) -> Array:
        checkpoint()
        parameters = {name: values[segments] for name, values in self._parameters.items()}
        return tape.values(np.empty((0, len(times))), parameters | extra_parameters, times)

    def _evaluate(self, segments: Array, times: Array) -> Array:
        return self._run_tape(self._value_tape, segments, times)[0]

    def _evaluate_checked(self, segments: Array, times: Array) -> Array:
        values, arguments = self._run_tape(self._value_tape, segments, times)
        if (is_undefined := np.isnan(arguments) | ~np.isfinite(values)).any():
            raise self._create_undefined_error(float(times[is_undefined].max()))
        return values

    def _bracket_changes(self, boundaries: Array, resolution: float, max_interval_count: int) -> tuple[Array, ...]:
        """Return the segment, start and end of each interval no longer than `resolution` whose end values differ."""
        intervals = np.stack([np.arange(len(boundaries) - 1), boundaries[:-1], boundaries[1:]])
        brackets = [intervals[:, :0]]
        while intervals.size:
            segments, starts, ends = intervals[0].astype(int), intervals[1], intervals[2]
            low, high = self._run_tape(self._bounds_tape, segments, starts, **{_LOWER: starts, _UPPER: ends})
            may_change, is_short = low != high, ends - starts <= resolution
            if may_change.sum() > max_interval_count:
                raise TooManyIntervalsError
            brackets.append(intervals[:, may_change & is_short])
            indices, starts, ends = intervals[:, may_change & ~is_short]
            middles = (starts + ends) / 2
            self._evaluate_checked(indices.astype(int), middles)
            intervals = np.hstack([[indices, starts, middles], [indices, middles, ends]])
        indices, starts, ends = np.hstack(brackets)
        segments = indices.astype(int)
        differs = self._evaluate(segments, starts) != self._evaluate(segments, ends)
        return segments[differs], starts[differs], ends[differs]

    def _refine_brackets(self, segments: Array, starts: Array, ends: Array) -> Array:
        """Return the earliest time in each bracket, to rounding error, that has the value of its end."""
        end_values = self._evaluate(segments, ends)
        while (is_open := ends - starts > _RELATIVE_TOLERANCE * np.maximum(ends, 1.0)).any():
            middles = (starts + ends) / 2
            is_after = self._evaluate(segments, middles) == end_values
            starts, ends = np.where(is_open & ~is_after, middles, starts), np.where(is_open & is_after, middles, ends)
        return ends

    def locate_steps(
        self,
        boundaries: Sequence[float],
        resolution: float,
        max_interval_count: int,
        round_time: Callable[[float], float],
    ) -> list[tuple[float, float]]:
        """Return the start time and the value of each step. A step shorter than `resolution` may be missed."""
        edges = np.array(boundaries)
        changes = self._refine_brackets(*self._bracket_changes(edges, resolution, max_interval_count))
        times = np.union1d(edges, np.clip(list(map(round_time, changes.tolist())), edges[0], edges[-1]))
        segments = np.searchsorted(edges, times[:-1], side="right") - 1
        values = self._evaluate_checked(segments, (times[:-1] + times[1:]) / 2)
        return list(zip(times[:-1].tolist(), values.tolist(), strict=True))
