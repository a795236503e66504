"""What a model's arrows say about its people, whatever their rates."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import lru_cache

from epiterm.core.models.written.building.roles import followed
from epiterm.core.models.written.syntax.description import Description
from epiterm.core.models.written.syntax.statements import Side


def _arrows(model: Description, among: Collection[str]) -> Iterator[tuple[Side, Side]]:
    """Both sides of each, with only some compartments."""
    kept = set(among)
    for transition in model.transitions:
        for outcome in transition.outcomes:
            left, right = (
                {name: side[name] for name in side if name in kept} for side in (transition.left, outcome.right)
            )
            yield left, right


def _leads(model: Description, among: Collection[str]) -> dict[str, set[str]]:
    """Where each compartment's people can go next, by a transition or an event."""
    leads: dict[str, set[str]] = defaultdict(set)
    for left, right in _arrows(model, among):
        gainers = {name for name, count in right.items() if count > left.get(name, 0)}
        for name, count in left.items():
            if count > right.get(name, 0):
                leads[name] |= gainers
    for event in model.events:
        if event.source:
            leads[event.source].add(event.target)
    return leads


def arrows_of(model: Description) -> list[tuple[str, str]]:
    """From each compartment to those that its people can go to next, in the file's order."""
    leads = _leads(model, model.compartments)
    return [(one, other) for one in model.compartments for other in model.compartments if other in leads[one]]


def _list_birth_targets(model: Description) -> list[str]:
    arrows = _arrows(model, model.people)
    return [name for left, right in arrows if sum(right.values()) > sum(left.values()) for name in right]


@lru_cache(maxsize=32)
def is_closed(model: Description) -> bool:
    """Whether nobody is born who could be infected, and nobody can be infected twice."""
    cases = set(model.cases)
    arrows = list(_arrows(model, model.people))
    born = _list_birth_targets(model)
    ended = [name for left, right in arrows if not cases.isdisjoint(left) for name in right.keys() - left.keys()]
    recovered = [name for name in ended if name not in cases]
    return cases.isdisjoint(followed(_leads(model, model.people), [*born, *recovered]))


@lru_cache(maxsize=32)
def has_finite_infections(model: Description) -> bool:
    """Whether the total of infections is bounded: no newborn can be infected, and nobody twice by the same route."""
    cases, leads = set(model.cases), _leads(model, model.people)
    if not cases.isdisjoint(followed(leads, _list_birth_targets(model))):
        return False
    entries = [(source, target) for source in leads.keys() - cases for target in leads[source] & cases]
    return not any(source in followed(leads, [target]) for source, target in entries)
