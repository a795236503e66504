"""The estimates and their intervals: by profile likelihood first, and then from the refits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter

import numpy as np

from epiterm.core.analyses.fit import diagnostics
from epiterm.core.analyses.fit.intervals.profile import End, Profile
from epiterm.core.analyses.fit.intervals.refits import Refits
from epiterm.core.analyses.fit.intervals.sandwich import compute_gradients, compute_sandwich_errors
from epiterm.core.analyses.fit.options import FEWEST_REFITS
from epiterm.core.analyses.fit.problem import Problem
from epiterm.core.analyses.fit.search import TIGHT, Optimum, climb
from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.progress import Progress

_MOST_RESTARTS = 3
# Studentising corrects only in part for transmission that is more overdispersed than the model's.
_SUPERSPREADING_MARGIN = math.sqrt(2)
# A standard error from a few rows is noisy, so the width stays within these multiples of the unstudentised one.
_WIDTH_FACTOR_RANGE = np.array([0.5, 4.0])


@dataclass(frozen=True)
class Interval:
    """In places, or for R0 in its logarithm."""

    low: End
    high: End

    def widen(self, estimate: float, standard_error: float, refitted: Array, refitted_errors: Array) -> Interval:
        """Return this interval, extended to a symmetric bootstrap-t interval about `estimate`.

        `refitted` and `refitted_errors` are the refits' estimates and standard errors. The profile's ends stay, since
        refits do not move in a direction that the counts do not constrain.
        """
        is_finite = np.isfinite(refitted)
        if is_finite.sum() < FEWEST_REFITS:
            return self
        deviations = np.abs(refitted[is_finite] - estimate)
        # With Weibull's rule a further draw falls below the quantile 95% of the time, however small the sample.
        plain, studentised = np.quantile(
            [deviations, deviations / refitted_errors[is_finite]], 0.95, 1, method="weibull"
        )
        half_width = np.clip(_SUPERSPREADING_MARGIN * studentised * standard_error, *(plain * _WIDTH_FACTOR_RANGE))
        return self.extend_to(estimate - half_width, estimate + half_width)

    def extend_to(self, *values: float) -> Interval:
        """Return the smallest interval that contains this one and the finite `values`."""
        contained = [*self.ends, *filter(math.isfinite, values)]
        return Interval(replace(self.low, value=min(contained)), replace(self.high, value=max(contained)))

    @property
    def ends(self) -> tuple[float, float]:
        return self.low.value, self.high.value


@dataclass(frozen=True, eq=False)
class Estimates:
    best: Optimum
    intervals: tuple[Interval, ...]  # of the unknowns
    r0: float
    r0_interval: Interval | None
    warnings: tuple[str, ...]
    standard_errors: Array = field(default_factory=lambda: np.empty(0))  # of each unknown, and then of log R0

    def with_refits(self, refits: Refits) -> Estimates:
        if not len(refits):
            return self
        *columns, r0_column = zip(self.standard_errors, refits.estimates.T, refits.standard_errors.T, strict=True)
        rows = zip(self.intervals, self.best.point, columns, strict=True)
        intervals = tuple(interval.widen(estimate, *column) for interval, estimate, column in rows)
        r0_interval = self.r0_interval and self.r0_interval.widen(math.log(self.r0), *r0_column)
        return replace(self, intervals=intervals, r0_interval=r0_interval)


def _profiled(problem: Problem, profile: Profile) -> tuple[tuple[Interval, ...], Interval | None]:
    log_r0 = problem.compute_log_r0
    count = len(problem.unknowns)
    intervals = []
    for index in range(count):
        checkpoint(Progress(index, count + 1, "profiles", index / (count + 1)))
        intervals.append(Interval(*profile.interval(itemgetter(index))))
    has_r0 = math.isfinite(log_r0(profile.best.point))
    return tuple(intervals), Interval(*profile.interval(log_r0)) if has_r0 else None


def estimated(problem: Problem, found: Sequence[Optimum]) -> Estimates:
    """From the maxima that the search found, the best first."""
    best = found[0]
    if not problem.unknowns:
        return Estimates(best, (), problem.r0(problem.values(best.point)), None, ())
    for restart in range(_MOST_RESTARTS + 1):
        diagnostics.check(problem, best)
        profile = Profile(problem, best)
        intervals, r0_interval = _profiled(problem, profile)
        if profile.highest.log_likelihood - best.log_likelihood < 0.02 or restart == _MOST_RESTARTS:
            break
        best = climb(problem, profile.highest.point, profile.highest.spread, TIGHT)
    alternatives = diagnostics.find_alternative_optima(
        problem, best, found[1:], [interval.ends for interval in intervals]
    )
    for alternative in alternatives:
        intervals = tuple(map(Interval.extend_to, intervals, alternative.point, strict=True))
        r0_interval = r0_interval and r0_interval.extend_to(problem.compute_log_r0(alternative.point))
    warnings = diagnostics.warnings(problem, best, alternatives)
    errors = compute_sandwich_errors(problem, best, compute_gradients(problem, best))
    return Estimates(best, intervals, problem.r0(problem.values(best.point)), r0_interval, tuple(warnings), errors)
