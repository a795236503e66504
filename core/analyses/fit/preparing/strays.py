"""A few cases long after the epidemic is over, such as imports or mistakes, which the model cannot have made.

Left alone they would end the fit, or drag the curve's tail toward them. So each count is allowed a small background.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.analyses.fit.noise import Normal
from epiterm.core.analyses.fit.preparing.preparation import Prepared
from epiterm.core.analyses.fit.problem import Problem
from epiterm.core.analyses.fit.search import Optimum
from epiterm.core.base.arrays import Array
from epiterm.core.base.text import listed, short
from epiterm.core.declare.notes import Caution

NEXT_TO_NONE = 1e-3  # a mean at which a case is a stray
_QUIET_ROWS = 4  # of zeros, after which a case may be one
_FEW_CASES, _FEW_SHARE = 3, 0.02  # more than both are no strays, but something that the model misses
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Strays:
    rows: Array  # which of the problem's counts they are
    prepared: Prepared  # with the background, and a note of it
    found: list[Optimum]


def _beyond_the_curve(problem: Problem, means: Array) -> Array:
    """The counts with cases that come after the curve's peak, where it is next to none."""
    rows = []
    for each, own in zip(problem.observed, problem.by_curve(means), strict=True):
        is_late = np.arange(len(own)) > np.argmax(own)
        rows.append(is_late & (each.counts > 0) & (own - each.background < NEXT_TO_NONE))
    return np.concatenate(rows)


def _isolated(problem: Problem) -> Array:
    """The counts with cases that follow the last long quiet spell after the peak."""
    rows = []
    for each in problem.observed:
        with_cases = np.flatnonzero(each.counts > 0)
        after_quiet = with_cases[1:][np.diff(with_cases) > _QUIET_ROWS]
        late = after_quiet[after_quiet > np.argmax(each.counts)]
        rows.append((each.counts > 0) & (np.arange(len(each.counts)) >= late.max(initial=0)) & bool(len(late)))
    return np.concatenate(rows)


def _note(prepared: Prepared, problem: Problem, strays: Array) -> str:
    pairs = zip(problem.observed, problem.by_curve(strays), strict=True)
    names = [prepared.timing.row(each, int(place)) for each, own in pairs for place in np.flatnonzero(own)]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    level = short(max(each.background for each in problem.observed), 2)
    return Caution(
        f"the model's epidemic is over before {listed(names, 'and')}. So each count is allowed a background of "
        f"{level} stray cases; --background sets another."
    )


def strays_in(prepared: Prepared, found: list[Optimum], search: Callable[[Problem], list[Optimum]]) -> Strays | None:
    """`found` is what `search` finds with no background. A stray may have dragged that curve, so it is sought again."""
    problem = prepared.problem
    if isinstance(problem.noise, Normal) or not found[0].solved:
        return None
    suspects = _beyond_the_curve(problem, found[0].means) | _isolated(problem)
    cases = problem.counts * suspects
    if not 0 < cases.sum() <= max(_FEW_CASES, _FEW_SHARE * problem.counts.sum()):
        return None
    lenient = problem.with_background([float(own.mean()) for own in problem.by_curve(cases)])
    again = search(lenient)
    strays = _beyond_the_curve(lenient, again[0].means)
    if not strays.any():
        return None
    notes = (_note(prepared, lenient, strays), *prepared.notes)
    return Strays(strays, replace(prepared, problem=lenient, notes=notes), again)
