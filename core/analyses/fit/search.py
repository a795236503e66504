"""Maximum likelihood, by scipy's bounded least squares on deviance residuals, from several starts."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from epiterm.core.analyses.fit.problem import Problem
from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import EpitermError
from epiterm.core.base.progress import Progress

TIGHT, LOOSE = 1e-9, 1e-5  # relative changes of the deviance at which a search stops
_STEP = 1e-5  # of a place, for derivatives: well above the solver's error
_UNSOLVABLE = 1e12  # the mean of every count where the limit cannot be solved, which sends the search back
_TRIED_FOR_EACH_UNKNOWN = 24
_NEARBY = 2.5  # how far from the stated values, in places, starts are looked for
_MOST_ROUNDS = 25

Pull = Callable[[Array], float]  # one more residual, which draws the search toward a constraint


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Array
    means: Array
    spread: float
    log_likelihood: float
    converged: bool

    @property
    def solved(self) -> bool:
        return bool(self.means[0] != _UNSOLVABLE)


def means_at(problem: Problem, point: Array) -> Array:
    checkpoint()
    try:
        with np.errstate(all="ignore"):
            means = problem.means(point)
    except EpitermError, ArithmeticError:
        return np.full(len(problem.counts), _UNSOLVABLE)
    return np.minimum(means, 0.1 * _UNSOLVABLE) if np.isfinite(means).all() else np.full(len(means), _UNSOLVABLE)


def derivatives(function: Callable[[Array], Any], point: Array, value: Any, highs: Array) -> Array:
    """Forward differences, a column for each place, stepping back where a bound is in the way."""
    columns = []
    for index in range(len(point)):
        step = _STEP if point[index] + _STEP <= highs[index] else -_STEP
        moved = point.copy()
        moved[index] += step
        columns.append((function(moved) - value) / step)
    return np.array(columns).T


class _Search:
    """Remembers each curve that it has solved: a change of the noise's spread asks for the same ones again."""

    def __init__(self, problem: Problem, pull: Pull | None) -> None:
        self.problem = problem
        self.pull = pull
        self._known: dict[bytes, tuple[Array, list[float]]] = {}

    def at(self, point: Array) -> tuple[Array, list[float]]:
        key = point.tobytes()
        if key not in self._known:
            self._known[key] = means_at(self.problem, point), [self.pull(point)] if self.pull else []
        return self._known[key]

    def descend(self, start: Array, spread: float, tolerance: float) -> tuple[Array, bool]:
        problem = self.problem
        lows, highs = problem.bounds

        # scipy's first step is as long as its start, so the start is put one unit from the origin in each place.
        origin = start - 1

        def point_of(moved: Array) -> Array:
            return np.clip(origin + moved, lows, highs)

        def residuals(point: Array) -> Array:
            means, pulled = self.at(point)
            return np.append(problem.noise.residuals(problem.counts, means, spread), pulled)

        found = optimize.least_squares(
            lambda moved: residuals(point_of(moved)),
            np.clip(np.ones(len(start)), lows - origin, highs - origin),
            lambda moved: derivatives(residuals, point_of(moved), residuals(point_of(moved)), highs),
            bounds=(lows - origin, highs - origin),
            ftol=tolerance,
            xtol=1e-9,
            max_nfev=100 + 40 * len(start),
        )
        return point_of(found.x), found.status > 0


def assessed(problem: Problem, point: Array, means: Array, converged: bool = False) -> Optimum:
    spread = problem.noise.best_spread(problem.counts, means)
    return Optimum(point, means, spread, problem.noise.log_likelihood(problem.counts, means, spread), converged)


def climb(problem: Problem, start: Array, spread: float, tolerance: float = LOOSE, pull: Pull | None = None) -> Optimum:
    """The nearest maximum. The curve and the noise's spread are nearly independent, so they are fitted in turn."""
    search = _Search(problem, pull)
    point = start
    for _ in range(_MOST_ROUNDS):
        point, converged = search.descend(point, spread, tolerance)
        found = assessed(problem, point, search.at(point)[0], converged)
        gain = found.log_likelihood - problem.noise.log_likelihood(problem.counts, found.means, spread)
        if not problem.noise.spread_moves_fit or gain < 100 * tolerance:
            break
        spread = found.spread
    return found


def _scattered(problem: Problem, guess: Array) -> Array:
    """A Latin hypercube round the stated values, and one over the whole ranges where those are narrow enough.

    It has a seed of its own, so that an estimate does not depend on the user's.
    """
    lows, highs = np.array([unknown.starting_bounds for unknown in problem.unknowns]).T
    count = _TRIED_FOR_EACH_UNKNOWN * len(guess) // 2
    generator = np.random.default_rng(0)
    points = []
    for reach in (_NEARBY, 3 * _NEARBY):
        strata = generator.permuted(np.tile(np.arange(count) + 0.5, (len(guess), 1)), axis=1).T / count
        low, high = np.maximum(lows, guess - reach), np.minimum(highs, guess + reach)
        points.append(low + strata * (high - low))
    return np.concatenate(points)


def misfit(counts: Array, means: Array) -> float:
    """Squares on the scale of roots, where counts' errors are alike. No spread can hide a bad curve from it."""
    return float(np.sum((np.sqrt(np.maximum(counts, 0)) - np.sqrt(np.maximum(means, 0))) ** 2))


def maxima(problem: Problem) -> list[Optimum]:
    """The maxima reached from the stated values and from the most promising others, the best first."""
    guess = problem.guess
    if not len(guess):
        return [assessed(problem, guess, means_at(problem, guess), converged=True)]
    promising = sorted(_scattered(problem, guess), key=lambda point: misfit(problem.counts, means_at(problem, point)))
    starts = [guess, *promising[: 2 + len(guess)]]
    # A spread that is fitted to a poor curve is large, and flattens the likelihood; so each search starts with little.
    first_spread = problem.noise.best_spread(problem.counts, problem.counts * 1.2)
    found = []
    for done, start in enumerate(starts):
        checkpoint(Progress(done, len(starts), "starts", done / len(starts)))
        found.append(climb(problem, start, first_spread))
    best, *others = sorted(found, key=lambda each: -each.log_likelihood if each.solved else math.inf)
    polished = climb(problem, best.point, best.spread, TIGHT)
    return [polished if polished.converged or not best.converged else best, *others]
