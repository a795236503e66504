"""The count of each compartment and group at time 0."""

from collections.abc import Sequence

from epiterm.core.base.text import short
from epiterm.core.models.written.building.amounts import Amounts, scaled
from epiterm.core.models.written.syntax.description import Description
from epiterm.core.models.written.syntax.source import Flaw


def ignores_population(model: Description) -> bool:
    """Whether the file states a `population` that neither its start nor any expression reads."""
    start_names = model.names_in(*(entry.formula for entries in model.start.values() for entry in entries))
    is_read = bool(model.rest) or "N" in start_names or "population" in model.names_in(*model.formulas())
    return model.population is not None and not is_read


def compute_initial_counts(stated: Amounts, actual: Amounts, more_cases: float = 1.0) -> dict[str, Sequence[float]]:
    """Evaluate [start] at the population of `stated`, and scale it to that of `actual`."""
    model = actual.model
    start: dict[str, Sequence[float]] = dict.fromkeys(model.compartments, [0] * len(model.groups))
    infected = set(model.infected)
    for name, entries in model.start.items():
        given = {group: count for pick, formula in entries for group, count in stated.people(formula, pick)}
        factor = (more_cases if name in infected else 1.0) * actual.population / stated.population
        start[name] = scaled([given.get(group, 0) for group in range(len(model.groups))], factor, actual.smooth)
    if model.rest:
        others = [sum(counts) for counts in zip(*(start[name] for name in model.people), strict=True)]
        for label, size, placed in zip(model.groups.names, actual.sizes, others, strict=True):
            if placed > size:
                whole = f"the {short(size)} of group {label}" if label else f"the population of {short(size)}"
                raise Flaw(model.start_at, f"the start has {short(placed)} people, more than {whole}.")
        start[model.rest] = [size - placed for size, placed in zip(actual.sizes, others, strict=True)]
    return start
