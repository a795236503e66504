"""Completes a file's `people` and `infected` where its transitions show that they are incomplete."""

import json
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from epiterm.core.base.text import listed
from epiterm.core.markov.expressions import walk
from epiterm.core.markov.network import Transition
from epiterm.core.models.written.building.amounts import Amounts
from epiterm.core.models.written.building.expansion import expand
from epiterm.core.models.written.building.initial_counts import compute_initial_counts
from epiterm.core.models.written.building.roles import Roles, joined, roles_of
from epiterm.core.models.written.syntax.description import Description, describe
from epiterm.core.models.written.syntax.formulas import Formula, Step
from epiterm.core.models.written.syntax.source import Flaw, ModelSource

_MAX_LISTED_NAMES = 12


def _format_names(model: Description, names: Collection[str]) -> str:
    """Return the subject of a sentence, such as "W is" or "Sv and Iv are"."""
    ordered = [name for name in model.compartments if name in names]
    if len(ordered) > 5:
        ordered[4:] = [f"{len(ordered) - 4} more"]
    return f"{listed(ordered, 'and')} {'is' if len(names) == 1 else 'are'}"


def _format_line(model: Description, key: str, names: Collection[str]) -> str:
    ordered = [name for name in model.compartments if name in names]
    line = f"{key} = {json.dumps(ordered[:_MAX_LISTED_NAMES], ensure_ascii=False)}"
    return line if len(ordered) <= _MAX_LISTED_NAMES else f"{line[:-1]}, …]"


def _find_components(roles: Roles) -> list[set[str]]:
    """Return the connected components of the compartments, where an edge is a move."""
    moves = ((roles.compartments[source], roles.compartments[target]) for source, target in roles.moves)
    return joined(roles.compartments.values(), moves)


def _find_producers(roles: Roles, name: str, transition: Transition) -> set[str]:
    """Return the other species that `transition`, which produces `name`, changes, needs or reads."""
    changed = {other for other, _ in (*transition.change, *transition.needs) if other in roles.compartments}
    read = {node.value for node in walk([transition.rate]) if node.op == "species"}
    return (changed | read) - {name}


def _is_birth(roles: Roles, name: str, transition: Transition) -> bool:
    """Whether `transition` produces `name` without a move, and not from the infected alone."""
    producers = _find_producers(roles, name, transition)
    has_move = any(amount < 0 for _, amount in transition.change)
    return not has_move and not (producers and producers <= roles.infected)


def _find_non_people(model: Description, roles: Roles) -> tuple[set[str], set[str]]:
    """Return the counters, stocks and shed pathogen, and separately the compartments that only births fill."""
    productions = [
        (roles.compartments[name], name, transition)
        for name, transitions in roles.made.items()
        for transition in transitions
    ]
    by_products = {
        compartment for compartment, name, transition in productions if _find_producers(roles, name, transition)
    }
    unborn = {compartment for compartment, name, transition in productions if not _is_birth(roles, name, transition)}
    lost, spent = ({roles.compartments[name] for name in names} for names in (roles.lost, roles.spent))
    infected, non_people, ambiguous = set(model.infected), set[str](), set[str]()
    increasing = ({compartment for compartment, _, _ in productions} if infected else by_products) - lost
    for component in _find_components(roles):
        is_counter = len(component) == 1 and component <= increasing
        # Without `infected` nothing identifies the people, so only single compartments are examined.
        is_separate = component.isdisjoint(infected) and (bool(infected) or len(component) == 1)
        is_record = is_separate and not component.isdisjoint(unborn)
        is_stock = is_separate and bool(infected) and not component.isdisjoint(spent)
        is_shed = component < infected and not component.isdisjoint(by_products)
        if is_record or is_stock or is_shed or (is_counter and component <= by_products & infected):
            non_people |= component
        elif is_counter and is_separate:
            ambiguous |= component
    return non_people, ambiguous


def _find_other_hosts(model: Description, roles: Roles) -> set[str]:
    """If one host's compartments sum to `population` at the file's values, return the compartments of the others."""
    components = _find_components(roles)
    if model.population is None or model.rest or len(components) == 1:
        return set()
    defaults = {name: parameter.default for name, parameter in model.parameters.items()}
    with suppress(Flaw):  # reported when the setting is built, unless the request overrides the invalid value
        amounts = Amounts(model, defaults, model.population, until=1.0, smooth=False)
        totals = {name: sum(counts) for name, counts in compute_initial_counts(amounts, amounts).items()}
        for component in components if sum(totals.values()) != model.population else ():
            if sum(totals[name] for name in component) == model.population and component.intersection(model.infected):
                return set(model.people) - component
    return set()


def _subtracts_from_total(model: Description, formula: Formula, names: set[str]) -> bool:
    """Whether `formula` subtracts one of `names` from N, and so relies on N including it."""
    matches: list[bool] = []

    def read_names(step: Step) -> set[str]:
        if step.inner:
            matches.append(_subtracts_from_total(model, step.inner, names))
        return model.names_in(Formula((step,), step.at))

    def merge_names(step: Step, *operands: set[str]) -> set[str]:
        matches.append(step.text == "-" and "N" in operands[0] and not names.isdisjoint(operands[-1]))
        return set().union(*operands)

    formula.fold(lambda _: set(), read_names, merge_names)
    return any(matches)


def _has_only_moves(model: Description) -> bool:
    sides: Iterable[Collection[int]] = (
        side.values()
        for transition in model.transitions
        for side in (transition.left, *(outcome.right for outcome in transition.outcomes))
    )
    return all(sum(counts) == 1 for counts in sides)


def _infer_people(model: Description) -> Description:
    reads_total = "N" in model.names_in(*model.formulas())
    if model.names_people or not (model.infected or reads_total) or (model.rest and _has_only_moves(model)):
        return model
    # Roles do not depend on the number of hidden stages.
    staged = dict.fromkeys(transition.leaving[0].name for transition in model.transitions if transition.how == "gamma")
    roles = roles_of(expand(model, tuple((name, ((1, False),) * len(model.groups)) for name in staged)))
    non_people, ambiguous = _find_non_people(model, roles)
    if not reads_total:  # both readings then give the same replicates
        ambiguous.clear()
    excluded = (non_people | ambiguous | _find_other_hosts(model, roles)) - {model.rest}
    people = tuple(name for name in model.compartments if name not in excluded)
    if not excluded or set(people).isdisjoint(model.infected or people):
        return model
    subject, line = _format_names(model, excluded), _format_line(model, "people", people)
    if ambiguous & excluded or any(_subtracts_from_total(model, formula, excluded) for formula in model.formulas()):
        raise Flaw(
            0,
            f"it is unclear whether {subject} among the people, who count in N. If not, add {line} at the top. "
            f"If so, add {_format_line(model, 'people', model.compartments)}.",
        )
    note = f"{subject} not counted as people, in N or in any share: {line} is assumed."
    return replace(model, people=people, assumptions=(note,))


@lru_cache(maxsize=32)
def describe_model(source: ModelSource) -> Description:
    """Return the description of `source`, with `people` inferred if the file omits that key."""
    with source.locating():
        return _infer_people(describe(source))


@lru_cache(maxsize=32)
def add_infected(model: Description, stages: frozenset[str]) -> Description:
    """Return `model` with the compartments `stages` among its `infected`."""
    if not stages:
        return model
    infected = tuple(name for name in model.compartments if name in stages or name in model.infected)
    line = _format_line(model, "infected", infected)
    note = f"{_format_names(model, stages)} on the path from one case to the next: {line} is assumed."
    return replace(model, infected=infected, assumptions=(*model.assumptions, note))
