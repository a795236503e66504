"""Counts of more people than the model has."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from epiterm.core.analyses.fit.fitted import Observed
from epiterm.core.analyses.fit.problem import Unknown
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import grouped, percent, quoted
from epiterm.core.declare.fitting import Fittable
from epiterm.core.declare.notes import Caution
from epiterm.core.models.request import Request

# Noise can carry counts a little past the population: so much of it, and so many of Poisson's standard errors.
_NOISY_SHARE, _NOISY_ERRORS = 0.25, 3.0


def _total(observed: Observed) -> float:
    """Of a flow's rows; where they overlap, of as many as do not."""
    total, reached = 0.0, -math.inf
    for start, end, count in zip(observed.starts, observed.ends, observed.counts, strict=True):
        if start >= reached - 1e-9:
            total, reached = total + count, end
    return total


def crowding_notes(
    request: Request,
    model: Fittable,
    observed: Sequence[Observed],
    unknowns: Sequence[Unknown],
    row: Callable[[Observed, int], str],
) -> list[str]:
    """Refuses counts that far exceed the population. `row` names a count."""
    if any(each.name == "population" for each in unknowns):
        return []
    notes: list[str] = []
    for each in observed:
        people = model.most_people(each.curve)
        share = 1.0 if isinstance(each.share, str) else each.share
        counted, most = _total(each) if each.is_flow else each.counts.max(), share * people
        if counted <= most + _NOISY_ERRORS * math.sqrt(most):
            continue
        if each.is_flow:
            excess = f"{quoted(each.column)} adds up to {grouped(counted)}"
        else:
            excess = f"the highest is {row(each, int(np.argmax(each.counts)))}"
        seen = "" if share == 1 else f", of whom {percent(share)} are counted"
        sentence = f"the counts exceed the population: {excess}, and the model has {grouped(people)} people{seen}."
        if counted > (1 + _NOISY_SHARE) * most + _NOISY_ERRORS * math.sqrt(most):
            raise InputError(f"{sentence} Give the population, or free it; if the counts are running totals, say so.")
        notes.append(Caution(sentence))
    return notes
