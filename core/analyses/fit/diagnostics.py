"""Whether a fit can be believed: what makes it a failure, and what deserves a warning."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from epiterm.core.analyses.fit.advice import widening
from epiterm.core.analyses.fit.intervals.profile import End, sensitivities
from epiterm.core.analyses.fit.noise import LEAST_MEAN, Normal, Poisson
from epiterm.core.analyses.fit.problem import Problem, Unknown
from epiterm.core.analyses.fit.search import Optimum, misfit
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import EpitermError
from epiterm.core.base.text import listed, quoted, short
from epiterm.core.declare.gaps import Z95
from epiterm.core.declare.notes import Caution

_NEAR_BOUND = 1e-3  # in places
_INTERVAL_MARGIN = 0.05  # in the search's coordinates
_TANGLED = 0.999  # the share of one unknown's effect on the curve that the others can mimic
_UNSEEN = 1e-3  # the most that the residuals move, in standard errors, with a large change of an unknown

type Spans = Sequence[tuple[float, float]]


def on_bounds(problem: Problem, best: Optimum) -> list[tuple[Unknown, str, str]]:
    """Each unknown that rests on an end of its range, with the words for that end, and how to move it."""
    found = []
    for each, place, low, high in zip(problem.unknowns, best.point, *problem.bounds, strict=True):
        if place - low < _NEAR_BOUND:
            found.append(
                (each, f"{each.name} is at the low end of its range ({short(each.lowest)})", widening(each, ["low"]))
            )
        elif high - place < _NEAR_BOUND and each.name != problem.delay:
            found.append(
                (each, f"{each.name} is at the high end of its range ({short(each.high)})", widening(each, ["high"]))
            )
    return found


def ended_by_ranges(problem: Problem, intervals: Sequence[tuple[End, End]]) -> list[str]:
    """A warning for each interval that the counts do not close within the range, by the profile or by the refits."""
    notes: list[str] = []
    for each, (low, high), lowest, highest in zip(problem.unknowns, intervals, *problem.bounds, strict=True):
        reaches = {"low": low.value < lowest + _NEAR_BOUND, "high": high.value > highest - _NEAR_BOUND}
        sides = [side for side, reached in reaches.items() if reached]
        if each.name == problem.delay and reaches["high"]:  # the first case bounds the start
            sides, high = sides[:-1], replace(high, closed=True)
        if sides or not (low.closed and high.closed):
            directions = listed([{"low": "below", "high": "above"}[side] for side in sides], "or")
            ends = listed([short(each.lowest if side == "low" else each.high) for side in sides], "and")
            detail = f" from {directions}: its interval is cut off at {ends}" if sides else " on both sides"
            notes.append(Caution(f"the counts do not bound {each.name}{detail}.{widening(each, sides)}"))
    return notes


def _against_flat(problem: Problem, best: Optimum) -> float:
    """The curve's misfit as a multiple of that of a level line through each series, allowing for counts' own noise."""
    flat = np.concatenate([np.full(len(each.counts), np.mean(np.sqrt(each.counts)) ** 2) for each in problem.observed])
    return misfit(problem.counts, best.means) / max(misfit(problem.counts, flat), len(flat) / 2)


def _cause_of_failure(problem: Problem, best: Optimum) -> str:
    if not best.solved:
        problem.means(best.point)  # the model's own error says more, if it has one
        return "the limit cannot be solved at any of the values that were tried"
    impossible = (problem.counts > 0) & (best.means <= LEAST_MEAN)
    for each, rows in zip(problem.observed, problem.by_curve(impossible), strict=True):
        if rows.any() and not isinstance(problem.noise, Normal):
            cause = f"the model's {each.curve} is 0 at {rows.sum()} of the times with cases"
            only_at_first = not rows[-1]
            return f"{cause}, so it must start earlier: add start to what is free" if only_at_first else cause
    if problem.unknowns and _against_flat(problem, best) > 2:
        return "the best curve is further from the counts than a flat line is"
    return "" if best.converged else "the search did not settle"


def check(problem: Problem, best: Optimum) -> None:
    """Raise the reason why there is no estimate, if there is one."""
    if cause := _cause_of_failure(problem, best):
        resting = on_bounds(problem, best)[:2] if best.solved else []
        bounds, cure = "".join(f", and {words}" for _, words, _ in resting), resting[0][2] if resting else ""
        advice = "Check the curve, the start, the population and the ranges, or free more."
        raise EpitermError(f"the fit failed: {cause}{bounds}.{cure} {advice}")


def unseen(problem: Problem, slopes: Array) -> list[str]:
    """The unknowns that do not move the curve."""
    effects = np.linalg.norm(slopes, axis=0)
    return [each.name for each, effect in zip(problem.unknowns, effects, strict=True) if effect < _UNSEEN]


def tangled(problem: Problem, slopes: Array) -> list[str]:
    """The unknowns whose effect on the curve the others can undo."""
    lengths = np.linalg.norm(slopes, axis=0)
    seen = np.flatnonzero(lengths >= _UNSEEN)
    directions = slopes[:, seen] / lengths[seen]
    inflations = np.diag(np.linalg.inv(directions.T @ directions + 1e-12 * np.eye(len(seen))))
    # However alike two effects are, enough counts tell them apart: the error must be large too.
    errors = np.sqrt(inflations) / lengths[seen]
    return [problem.unknowns[index].name for index in seen[(inflations > 1 / (1 - _TANGLED)) & (errors > 0.2)]]


def dispersion(problem: Problem, best: Optimum) -> float:
    """Pearson's: the counts' variance as a multiple of Poisson's."""
    means = np.maximum(best.means, LEAST_MEAN)
    return float(np.sum((problem.counts - means) ** 2 / means)) / (len(means) - len(best.point))


def _overdispersion(problem: Problem, best: Optimum) -> str:
    ratio, freedom = dispersion(problem, best), len(best.means) - len(best.point)
    if type(problem.noise) is not Poisson or ratio < 1.3 or chdtrc(freedom, ratio * freedom) > 0.01:
        return ""
    return Caution(
        f"overdispersion: the counts vary {short(ratio, 2)} times as much as Poisson noise allows, so the "
        "intervals are too narrow. Choose negbin noise."
    )


def _drift(problem: Problem, best: Optimum) -> str:
    residuals = problem.noise.residuals(problem.counts, best.means, best.spread)
    for each, own in zip(problem.observed, problem.by_curve(residuals), strict=True):
        squares = own @ own
        large = len(own) >= 10 and squares > 0.1 * len(own)
        if large and own[1:] @ own[:-1] / squares > max(0.6, 3 / len(own) ** 0.5):
            return Caution(
                f"{quoted(each.column)} stays above and below the curve for long stretches. The epidemic's own "
                "randomness does that, and so does a model that misses something: look at the residuals."
            )
    return ""


def find_alternative_optima(problem: Problem, best: Optimum, others: Sequence[Optimum], spans: Spans) -> list[Optimum]:
    """Return the local maxima outside the intervals `spans` that a likelihood-ratio test at 5% does not reject."""
    lows, highs = np.array(spans).T
    return [
        other
        for other in others
        if other.solved
        and 2 * (best.log_likelihood - other.log_likelihood) < Z95**2
        and np.any((other.point < lows - _INTERVAL_MARGIN) | (other.point > highs + _INTERVAL_MARGIN))
    ]


def _describe_alternative(problem: Problem, alternatives: Sequence[Optimum]) -> str:
    if not alternatives:
        return ""
    values = listed(
        [f"{name} {short(value, 3)}" for name, value in problem.values(alternatives[0].point).items()], "and"
    )
    return Caution(f"a second fit, with {values}, is nearly as good. The intervals reach to it.")


def warnings(problem: Problem, best: Optimum, alternatives: Sequence[Optimum]) -> list[str]:
    slopes = sensitivities(problem, best)
    idle, alike = unseen(problem, slopes), tangled(problem, slopes)
    notes: list[str] = [
        Caution(f"{words}, so the estimate is on a bound: the counts may call for a value beyond it.{cure}")
        for each, words, cure in on_bounds(problem, best)
        if each.name not in idle
    ]
    if idle:
        notes.append(
            Caution(f"the counts cannot tell anything of {listed(idle, 'and')}: the curve does not depend on it.")
        )
    if alike:
        names = listed(alike, "and") if len(alike) > 1 else f"{alike[0]} and the other free numbers"
        notes.append(Caution(f"the counts cannot tell {names} apart: other values fit as well. Fix one of them."))
    if _against_flat(problem, best) > 0.6:
        notes.append(Caution("the fitted curve describes the counts little better than a flat line does."))
    notes += [_overdispersion(problem, best), _drift(problem, best), _describe_alternative(problem, alternatives)]
    return [note for note in notes if note]
