"""Profile-likelihood intervals, for an unknown or for any function of the unknowns.

A residual pulls the function toward a target while the rest is refitted. Wherever that search ends, it is the best fit
with the value that it reached, so it is a point of the profile.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epiterm.core.analyses.fit.problem import Problem
from epiterm.core.analyses.fit.search import Optimum, climb, derivatives, means_at
from epiterm.core.base.arrays import Array
from epiterm.core.declare.gaps import Z95

Measure = Callable[[Array], float]  # of a point, on a scale where a change of 1 is large

_CLOSE = 2e-3  # to the cut, in standard errors
_STIFFNESS = 8.0
_CLIFF = 2 * Z95  # a fall so far past the cut may be a jump, as when an event passes a count
_FURTHEST = 30.0
_MOST_STEPS = 24


@dataclass(frozen=True)
class End:
    value: float
    closed: bool  # False if the likelihood had not fallen far enough when a range, or the search, ended


def sensitivities(problem: Problem, best: Optimum) -> Array:
    """How each residual moves with each place."""

    def residuals(point: Array) -> Array:
        return problem.noise.residuals(problem.counts, means_at(problem, point), best.spread)

    return derivatives(residuals, best.point, residuals(best.point), problem.bounds[1])


def invert_information(jacobian: Array) -> Array:
    """Return the inverse of JᵀJ, with a ridge that keeps it finite in a direction that the counts do not constrain."""
    return np.linalg.inv(jacobian.T @ jacobian + 1e-2 * np.eye(jacobian.shape[1]))


class Profile:
    def __init__(self, problem: Problem, best: Optimum) -> None:
        self.problem = problem
        self.best = best
        self._covariance = invert_information(sensitivities(problem, best))
        self.highest = best  # a profile may pass a better fit than the one that it started from

    def interval(self, measure: Measure) -> tuple[End, End]:
        centre = measure(self.best.point)
        gradient = derivatives(measure, self.best.point, centre, self.problem.bounds[1])
        variance = float(gradient @ self._covariance @ gradient)
        if not variance > 0:
            return End(centre, True), End(centre, True)
        along = self._covariance @ gradient / variance  # how the point moves with the measure
        step = min(Z95 * math.sqrt(variance), 0.5)
        low, high = (self._end(measure, centre, side * step, along) for side in (-1, 1))
        return low, high

    def _toward(self, measure: Measure, target: float, step: float, start: Array, spread: float) -> Optimum:
        def pull(point: Array) -> float:
            miss = _STIFFNESS * Z95 * (measure(point) - target) / step
            return miss if math.isfinite(miss) else 1e6

        found = climb(self.problem, np.clip(start, *self.problem.bounds), spread, pull=pull)
        if found.log_likelihood > self.highest.log_likelihood:
            self.highest = found
        return found

    def _end(self, measure: Measure, centre: float, step: float, along: Array) -> End:
        """Distances are in `step`s, and falls in standard errors, in which the profile is nearly a straight line."""
        inner, inner_fall, last = 0.0, 0.0, self.best
        outer, outer_fall = math.inf, math.inf
        asked = 1.0
        for _ in range(_MOST_STEPS):
            start = last.point + (asked - inner) * step * along
            found = self._toward(measure, centre + asked * step, step, start, last.spread)
            reached = (measure(found.point) - centre) / step
            fall = math.sqrt(max(2 * (self.best.log_likelihood - found.log_likelihood), 0))
            slack = asked - reached  # what the pull lacked, as it will next time
            if abs(fall - Z95) < _CLOSE:
                return End(centre + reached * step * Z95 / fall, True)
            if fall > Z95 or not math.isfinite(reached):
                outer, outer_fall = min(reached, outer) if math.isfinite(reached) else asked, fall
            elif math.isinf(outer) and (reached - inner < 0.05 * (asked - inner) or abs(reached * step) > _FURTHEST):
                return End(centre + max(reached, inner) * step, False)
            elif _CLIFF < outer_fall < math.inf and reached - inner < 0.1 * (asked - inner):
                outer = asked  # it fell back from a cliff
            else:
                inner, inner_fall, last = reached, fall, found
            wanted = _next_distance(inner, inner_fall, outer, outer_fall)
            if outer - inner < 1e-3:
                return End(centre + wanted * step, True)
            asked = wanted if _CLIFF < outer_fall < math.inf else wanted + min(max(slack, 0), 0.1)
        return End(centre + (outer if math.isfinite(outer) else inner) * step, math.isfinite(outer))


def _next_distance(inner: float, inner_fall: float, outer: float, outer_fall: float) -> float:
    if math.isinf(outer):
        return inner * min(Z95 / max(inner_fall, 1e-9), 2.5)
    share = (Z95 - inner_fall) / max(outer_fall - inner_fall, 1e-9)
    # Beyond a cliff, a straight line would creep along its top.
    if outer_fall > _CLIFF:
        share = max(share, 0.3)
    return inner + min(share, 1.0) * (outer - inner)
