"""Where the sampler begins: round the limit's best fit, which may be far off, and over the whole prior."""

from collections.abc import Sequence

import numpy as np

from epiterm.core.analyses.fit.exact.beliefs import Belief
from epiterm.core.analyses.fit.exact.proposals import Hump, Proposal
from epiterm.core.analyses.fit.intervals.profile import sensitivities
from epiterm.core.analyses.fit.problem import Problem
from epiterm.core.analyses.fit.search import Optimum
from epiterm.core.base.arrays import Array

_PRIOR_SCALE = 1.6  # of the t law that is most like a place's logistic prior
_FURTHEST = 6.0  # place to start from: the limit's fit may rest on a bound
_STEP = 1e-3


def _places(problem: Problem, beliefs: Sequence[Belief], point: Array) -> Array:
    values = problem.values(point)
    return np.array([each.place(values[each.name]) for each in beliefs[: len(point)]])


def _scale(problem: Problem, beliefs: Sequence[Belief], best: Optimum, centre: Array) -> Array:
    """The limit's own uncertainty, carried over to places, and nowhere wider than the prior."""
    size = len(best.point)
    precision = np.eye(len(beliefs)) / _PRIOR_SCALE**2
    if size and best.solved:
        above, below = (_places(problem, beliefs, best.point + side * _STEP) for side in (1, -1))
        stretch = np.maximum((above - below) / (2 * _STEP), _STEP)
        slopes = np.nan_to_num(sensitivities(problem, best) / stretch).clip(-1e5, 1e5)
        slopes[:, np.abs(centre[:size]) >= _FURTHEST] = 0.0
        precision[:size, :size] += slopes.T @ slopes
    scale = np.linalg.inv(precision)
    return (scale + scale.T) / 2 + 1e-12 * np.eye(len(beliefs))


def opening(problem: Problem, beliefs: Sequence[Belief], best: Optimum) -> tuple[Proposal, Array]:
    """The first proposal, and the places of the limit's best fit."""
    spread = [beliefs[-1].place(best.spread)] if len(beliefs) > len(best.point) else []
    centre = np.append(_places(problem, beliefs, best.point).clip(-_FURTHEST, _FURTHEST), np.clip(spread, -3, 3))
    if not beliefs:
        return Proposal(()), centre
    scale, prior = _scale(problem, beliefs, best, centre), _PRIOR_SCALE**2 * np.eye(len(beliefs))
    near, around = (np.linalg.inv(np.linalg.inv(times**2 * scale) + np.linalg.inv(2 * prior)) for times in (1.5, 5))
    humps = Hump(0.45, centre, near), Hump(0.35, centre, around), Hump(0.2, np.zeros(len(beliefs)), prior)
    return Proposal(humps), centre
