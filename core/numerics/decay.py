"""Where a gap that falls with the population first stays within a bound.

The largest sizes are fitted by c·N^−order. Smaller ones that do not yet follow that law, as when a few index cases may
all die out, are taken as measured, and joined by curves that bound any steady fall between them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.numerics.studies import fit_slope
from epiterm.core.numerics.summaries import Z95

_NEXT_ORDER = 0.01  # the relative error that any point is allowed, for the terms that the law leaves out
_LEAST_CHANCE = 0.02  # of a misfit as large, for points to count as following the law
_FEWEST_POINTS = 3
_SLOWEST_ORDER = 0.03  # a gap that falls more slowly than this is not seen to fall


@dataclass(frozen=True)
class Range:
    low: float
    estimate: float
    high: float


@dataclass(frozen=True)
class PowerLaw:
    """A gap of `level` at the size `anchor`, falling like N^−order. It holds from the point numbered `first`."""

    first: int
    anchor: float
    level: Range
    order: Range
    as_predicted: bool

    def at(self, size: Array | float) -> Array:
        return self.level.estimate * (np.asarray(size) / self.anchor) ** -self.order.estimate

    def reaching(self, bound: float) -> Range:
        def size(level: float, order: float) -> float:
            return self.anchor * math.exp(min(math.log(max(level, 1e-300) / bound) / order, 600))

        orders = (self.order.low, self.order.high)
        return Range(
            min(size(self.level.low, order) for order in orders),
            size(self.level.estimate, self.order.estimate),
            max(size(self.level.high, order) for order in orders),
        )


def _predicted_law(sizes: Array, gaps: Array, errors: Array, order: float, most_points: int) -> PowerLaw | None:
    """The fit to as many of the largest sizes as follow the order."""
    from scipy.special import chdtrc

    for first in range(max(len(sizes) - most_points, 0), len(sizes) - _FEWEST_POINTS + 1):
        shape = (sizes[first:] / sizes[first]) ** -order / errors[first:]
        scaled = gaps[first:] / errors[first:]
        level = float(shape @ scaled / (shape @ shape))
        misfit = float(np.sum((scaled - level * shape) ** 2))
        freedom = len(shape) - 1
        if chdtrc(freedom, misfit) > _LEAST_CHANCE:
            margin = Z95 * math.sqrt(max(misfit / freedom, 1) / (shape @ shape))
            levels = Range(max(abs(level) - margin, 0), abs(level), abs(level) + margin)
            return PowerLaw(first, sizes[first], levels, Range(order, order, order), as_predicted=True)
    return None


def with_next_order(law: PowerLaw, sizes: Array, gaps: Array, errors: Array, bound: float) -> PowerLaw:
    """The law's level where it reaches `bound`, allowing for a term of twice its order.

    A mean's gap is measured best at the smallest sizes, where that term is largest.
    """
    if not law.as_predicted or law.level.estimate == 0:
        return law
    sizes, gaps, errors = (each[law.first :] for each in (sizes, gaps, _allowed(gaps, errors)))
    shape = (sizes / law.anchor) ** -law.order.estimate
    terms = np.stack([shape, shape**2], axis=1) / errors[:, None]
    covariance = np.linalg.pinv(terms.T @ terms)
    fitted = covariance @ terms.T @ (gaps / errors)
    there = np.array([1.0, min(bound / law.level.estimate, 1.0)])
    level, margin = abs(float(there @ fitted)), Z95 * math.sqrt(there @ covariance @ there)
    is_seen = abs(fitted[1]) > Z95 * math.sqrt(covariance[1, 1])
    low, high = min(law.level.low, max(level - margin, 0)), max(law.level.high, level + margin)
    return replace(law, level=Range(low, level if is_seen else law.level.estimate, high))


def _allowed(gaps: Array, errors: Array) -> Array:
    return np.maximum(np.hypot(errors, _NEXT_ORDER * gaps), 1e-12)


def _fitted_law(sizes: Array, gaps: Array, errors: Array, predicted: float | None) -> PowerLaw | None:
    """A law with an order of its own, through the last gaps that stand clear of their noise."""
    used = np.flatnonzero(np.abs(gaps) > 3 * errors)[-4:]
    if len(used) < _FEWEST_POINTS:
        return None
    relative = errors[used] / np.abs(gaps[used])
    line = fit_slope(np.log(sizes[used]), np.log(np.abs(gaps[used])), relative)
    order = -line.value
    slowest, fastest = order - Z95 * line.stderr, order + Z95 * line.stderr
    if slowest < _SLOWEST_ORDER:
        return None
    # Beyond the sizes simulated, the fall may yet turn to the predicted order.
    orders = Range(min(slowest, predicted or slowest), order, max(fastest, predicted or fastest))
    last = used[-1]
    level, margin = abs(gaps[last]), Z95 * errors[last]
    return PowerLaw(last, sizes[last], Range(level - margin, level, level + margin), orders, as_predicted=False)


def power_law(sizes: Array, gaps: Array, errors: Array, order: float | None, most_points: int) -> PowerLaw | None:
    """How signed gaps with these standard errors fall at the largest sizes; None if they are not seen to."""
    errors = _allowed(gaps, errors)
    predicted = _predicted_law(sizes, gaps, errors, order, most_points) if order else None
    return predicted or _fitted_law(sizes, gaps, errors, order)


Scale = Callable[[float], float]


def _last_crossing(sizes: Array, gaps: Array, bound: float, scales: tuple[Scale, Scale]) -> float | None:
    """Where a line through the points, straight on these scales of size and gap, last falls to the bound."""
    above = np.flatnonzero(gaps > bound)
    if len(above) == 0:
        return None
    at = above[-1]
    if at == len(sizes) - 1:
        return math.inf
    of_size, of_gap = scales
    before, after = of_gap(gaps[at]), of_gap(max(gaps[at + 1], bound * 1e-3))
    share = (before - of_gap(bound)) / (before - after)
    if of_size is math.log:
        return float(sizes[at] * (sizes[at + 1] / sizes[at]) ** share)
    return float(sizes[at] + share * (sizes[at + 1] - sizes[at]))


# A gap that falls at least as fast as a power, and is convex, lies between the first line and the last.
_SCALES: tuple[tuple[Scale, Scale], ...] = ((math.log, math.log), (float, math.log), (float, float))


def size_within(sizes: Array, gaps: Array, errors: Array, law: PowerLaw | None, bound: float) -> Range:
    """The size from which the gap stays within `bound`, with its 95% interval; infinite where none is seen."""
    measured = len(sizes) if law is None else law.first + 1
    found = []
    for end, (side, scales) in enumerate(zip((-1, 0, 1), _SCALES, strict=True)):
        heights = np.maximum(np.abs(gaps) + side * Z95 * errors, 0)[:measured]
        by_law = float(sizes[0])
        if law is not None:
            heights[-1] = (law.level.low, law.level.estimate, law.level.high)[end]
            reach = law.reaching(bound)
            by_law = (reach.low, reach.estimate, reach.high)[end]
        crossing = _last_crossing(sizes[:measured], heights, bound, scales)
        if crossing is None:
            crossing = min(by_law, float(sizes[0]))
        elif math.isinf(crossing) and law is not None:
            crossing = by_law
        found.append(crossing)
    low, estimate, high = found
    return Range(min(low, estimate), estimate, max(high, estimate))
