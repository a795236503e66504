"""What can be refused in a model file without its parameters' values."""

from collections.abc import Iterator

from epiterm.core.models.written.building.groups import Groups
from epiterm.core.models.written.syntax.contents import MOST_TRANSITIONS, Description
from epiterm.core.models.written.syntax.events import Event
from epiterm.core.models.written.syntax.formulas import Formula, Step
from epiterm.core.models.written.syntax.names import STATE, Reads, Scope, check_new_name
from epiterm.core.models.written.syntax.source import Flaw

_MOST_TERMS = 5_000_000  # in all expressions and groups
_MOST_EVENTS = 20_000  # in all groups, but not counting repeats

_NO_STATE = dict.fromkeys(STATE, "only parameters and numbers can.")
_KNOWN_AHEAD = _NO_STATE | {Reads.HELD: "a parameter that an event sets is not known ahead. Use another one."}
_STEADY = _KNOWN_AHEAD | dict.fromkeys((Reads.TIME, Reads.STEPS), "what a 'when' does cannot change over time.")
_FOR_GAMMA = _NO_STATE | dict.fromkeys(
    (Reads.TIME, Reads.STEPS, Reads.HELD), "a gamma law cannot follow a schedule, time or events."
)


def _check_transitions(model: Description) -> None:
    taken = dict.fromkeys(model.compartments, "a compartment") | dict.fromkeys(model.derived, "a derived name")
    staged: set[tuple[str, int]] = set()
    count = 0
    for transition in model.transitions:
        if transition.name:
            check_new_name(transition.name, transition.at, "a transition", taken)
        groups = [group for group, _ in transition.places(model.groups)]
        count += len(groups)
        if count > MOST_TRANSITIONS:
            over = f" in {len(model.groups)} groups" if model.has_groups else ""
            raise Flaw(transition.at, f"there are too many transitions{over}: the limit is {MOST_TRANSITIONS} in all.")
        if transition.how == "gamma":
            (name,) = transition.left
            if any((name, group) in staged for group in groups):
                advice = f"Split one law's outcome, as in {name} -> A (1 - p) | B (p)."
                raise Flaw(transition.at, f"{name} already has a gamma law. {advice}")
            staged.update((name, group) for group in groups)


def _check_events(model: Description) -> None:
    cases = set(model.cases)
    count = 0
    for event in model.events:
        count += len(model.groups.members(event.pick))
        if count > _MOST_EVENTS:
            raise Flaw(event.at, f"there are too many events: the limit is {_MOST_EVENTS} in all groups.")
        if event.occasion.condition and event.target in cases and _hides_cases(event, event.source in cases):
            advice = f"write 'add COUNT to {event.target}', or set a parameter that switches a transition on."
            raise Flaw(event.at, f"cases that a 'when' brings in this way could not be counted: {advice}")


def _hides_cases(event: Event, moves_cases: bool) -> bool:
    first, *others = event.amount.steps
    is_zero = first.kind == "number" and float(first.text) == 0 and not others
    return event.action != "add" and not moves_cases and not is_zero


def _scope(model: Description) -> Scope:
    names: dict[str, tuple[Reads, ...]] = dict.fromkeys(model.parameters, ())
    names |= dict.fromkeys(model.schedules, (Reads.STEPS,))
    names |= {name: (Reads.TIME if each.is_linear else Reads.STEPS,) for name, each in model.covariates.items()}
    names |= dict.fromkeys(model.held, (Reads.HELD,))
    names |= dict.fromkeys(model.compartments, (Reads.COUNTS,)) | {"N": (Reads.SIZE,), "t": (Reads.TIME,)}
    only_outputs = "only an output can read a transition. To count it, add a compartment to its right side"
    barred = {name: only_outputs for name in model.flows if name not in names}
    if model.population:
        names["population"] = ()
    else:
        barred["population"] = "the file gives no population"
    return Scope(model.groups, names, barred)


def _check_statements(model: Description, scope: Scope) -> None:
    for transition in model.transitions:
        for formula in transition.arguments:
            scope.check(formula, {"gamma": _FOR_GAMMA, "exp": _NO_STATE}.get(transition.how))
        for outcome in transition.outcomes:
            if outcome.share:
                scope.check(outcome.share)
    for event in model.events:
        if event.occasion.condition:
            scope.check(event.occasion.condition)
            scope.check(event.amount, _STEADY)
            continue
        for formula in event.occasion.formulas():
            scope.check(formula, _KNOWN_AHEAD | {Reads.TIME: "only parameters and numbers can."})
        scope.check(event.amount, _KNOWN_AHEAD)
    has_size = model.population or model.has_groups
    refused = {reads: why for reads, why in _NO_STATE.items() if reads is not Reads.SIZE or not has_size}
    refused[Reads.COUNTS] += ' For everybody else, write "rest".'
    for counts in model.start.values():
        for placed in counts:
            scope.check(placed.formula, refused)


def _check_outputs(model: Description, scope: Scope) -> None:
    for name in model.flows:
        if name in model.axes:
            scope.barred[name] = "it names both a parameter and a transition"
        else:
            del scope.barred[name]
            scope.names[name] = (Reads.COUNTS,)
    for name, formula in model.outputs.items():
        reasons = scope.check(formula)
        scope.names.setdefault(name, tuple(reasons))


def _terms_across(step: Step, groups: Groups) -> int:
    """About how many a mix or a sum takes in all groups, with its argument."""
    assert step.inner
    in_each = len(step.inner.steps)
    for layer in () if step.text == "sum" else [step.qualifier] if step.qualifier else groups.layers or [""]:
        matrices = [contacts for contacts in groups.contacts(layer) if not isinstance(contacts, str)]
        in_each += sum(len(row) - row.count(0.0) for matrix in matrices for row in matrix[:1] + matrix[-1:]) // 2
    return in_each * len(groups)


def _uses(model: Description) -> Iterator[tuple[Formula, int]]:
    """Each expression that may be long, and in how many groups it is worked out."""
    for transition in model.transitions:
        shares = [outcome.share for outcome in transition.outcomes if outcome.share]
        count = sum(1 for _ in transition.places(model.groups))
        yield from ((formula, count) for formula in (*transition.arguments, *shares))
    for event in model.events:
        count = len(model.groups.members(event.pick))
        yield from ((formula, count) for formula in (*event.occasion.formulas(), event.amount))
    for counts in model.start.values():
        yield from ((placed.formula, len(model.groups.members(placed.pick))) for placed in counts)
    yield from ((formula, len(model.groups.labels)) for formula in (*model.derived.values(), *model.outputs.values()))


def _check_length(model: Description) -> None:
    terms = 0
    seen = set()
    for formula, count in _uses(model):
        terms += len(formula.steps) * count
        for step in formula.every_step():
            if step.inner and (key := (step.text, step.qualifier, step.inner.key)) not in seen:
                seen.add(key)
                terms += _terms_across(step, model.groups)
        if terms > _MOST_TERMS:
            raise Flaw(formula.at, f"the expressions have too many terms in all: the limit is {_MOST_TERMS}.")


def check(model: Description) -> None:
    _check_transitions(model)
    _check_events(model)
    scope = _scope(model)
    scope.derive(model.derived)
    _check_statements(model, scope)
    _check_outputs(model, scope)
    _check_length(model)
