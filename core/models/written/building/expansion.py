"""A model, repeated for each group and hidden stage, as a network for the engine.

The network depends on the parameters only through the number of stages, so most knobs leave it as it is.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import prod

from epiterm.core.markov import network
from epiterm.core.markov.expressions import Expr, species, total
from epiterm.core.markov.network import Action, Network, Trigger
from epiterm.core.models.written.building.arrows import NEW_INFECTIONS, Arrow, Expander, Members, Shapes, same_stage
from epiterm.core.models.written.building.groups import MOST_COMPARTMENTS
from epiterm.core.models.written.building.terms import Terms, in_groups
from epiterm.core.models.written.syntax.contents import MOST_TRANSITIONS, Description
from epiterm.core.models.written.syntax.events import Event
from epiterm.core.models.written.syntax.source import Flaw
from epiterm.core.models.written.syntax.statements import Transition
from epiterm.core.models.written.timing.schedules import covariate_names
from epiterm.core.models.written.timing.switches import Switch, Switches

__all__ = ["NEW_INFECTIONS", "NOTHING", "Expansion", "actions_of", "amount_parameter", "expand"]

NOTHING = "no amount"  # a parameter that is 0


@dataclass(frozen=True, eq=False)
class Expansion:
    """The network records each of the model's `levels` in each group, and then each counter in each group."""

    model: Description
    network: Network
    members: Members
    origins: tuple[Transition, ...]  # of each of the network's transitions
    trigger_origins: tuple[Event, ...]  # likewise
    switches: tuple[Switch, ...]

    @cached_property
    def counters(self) -> tuple[str, ...]:
        return tuple(self.members)[len(self.model.levels) :]

    def species_of(self, names: Sequence[str]) -> list[str]:
        return [each for name in names for group in self.members[name] for each in group]

    @cached_property
    def infected(self) -> list[str]:
        return self.species_of(self.model.infected)

    @cached_property
    def cases(self) -> list[str]:
        """The infected species that are people."""
        return self.species_of(self.model.cases)

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.network.species)}


def _check_limits(model: Description, shapes: Shapes) -> None:
    """Count before building, so that the refusal is quick."""
    staged = dict(shapes)
    compartments = len(model.compartments) * len(model.groups)
    transitions = 0
    for transition in model.transitions:
        for group, _ in transition.places(model.groups):
            if transition.how == "gamma":
                count, skips = staged[transition.leaving[0].name][group]
                compartments += count - 1
                transitions += count - 1 + (1 + skips) * len(transition.outcomes)
            else:
                draws = [
                    (each, model.groups.moved(group, each.pick)) for each in transition.leaving if each.name in staged
                ]
                ways = prod(staged[each.name][where][0] ** min(each.number, 15) for each, where in draws)
                transitions += ways * len(transition.outcomes)
        sizes = ((compartments, MOST_COMPARTMENTS, "compartments"), (transitions, MOST_TRANSITIONS, "transitions"))
        for size, limit, what in sizes:
            if size > limit:
                cause = f"with its groups and hidden stages, the model has too many {what}: the limit is {limit}."
                raise Flaw(transition.at, cause)


def _brings_cases(model: Description, event: Event) -> bool:
    return event.action == "add" and event.target in model.cases


def _counter_species(model: Description, arrows: Sequence[Arrow]) -> tuple[Members, list[Counter[str]]]:
    """Each counter's species in each group, and what each arrow adds to those. Equal counters share their species."""
    raised: dict[tuple[str, int], list[tuple[int, int]]] = {}
    for index, arrow in enumerate(arrows):
        for name, count in arrow.counts.items():
            raised.setdefault((name, arrow.group), []).append((index, count))
    triggers_count = any(_brings_cases(model, event) for event in model.triggers)
    members: dict[str, list[list[str]]] = {}
    known: dict[object, str] = {}
    additions: list[Counter[str]] = [Counter() for _ in arrows]
    for name in (*model.flows, NEW_INFECTIONS) if model.infected else model.flows:
        members[name] = []
        for group, label in enumerate(in_groups(model, name)):
            pairs = tuple(raised.get((name, group), ()))
            counter = known.setdefault(label if triggers_count else pairs, f"the count of {label}")
            members[name].append([counter])
            for index, count in pairs:
                additions[index][counter] = count
    return members, additions


def _for_engine(model: Description, arrow: Arrow, rate: Expr, change: Counter[str]) -> network.Transition:
    for name, count in arrow.right:
        change[name] += count
    for name, count in arrow.left:
        change[name] -= count
    where = f" in {model.groups.names[arrow.group]}" if model.has_groups else ""
    changes = tuple((name, count) for name, count in change.items() if count)
    return network.Transition(f"{arrow.origin}{where}", rate, changes, tuple(arrow.left))


def amount_parameter(place: int, group: int) -> str:
    """The name of the share, count or value of one of the model's `triggers` in a group."""
    return f"amount of trigger {place + 1} in group {group + 1}"


def actions_of(model: Description, members: Members, event: Event, group: int, amount: str) -> Iterator[Action]:
    """What an event does to the species in one of its groups."""
    targets = members[event.target][model.groups.moved(group, event.arriving.pick)]
    if event.source is None:
        yield Action(event.action, amount, targets[0])
        yield from (Action("set", NOTHING, stage) for stage in targets[1:] if event.action == "set")
    elif (sources := members[event.source][group]) != targets:
        for stage, source in enumerate(sources):
            target = same_stage(stage, sources, targets) if event.source == event.target else targets[0]
            yield Action("move", amount, target, source)


def _triggers(
    model: Description, members: Members, terms: Terms, switches: Switches
) -> Iterator[tuple[Event, Trigger]]:
    """Groups that have the same condition, as with sum(I), share one trigger."""
    for place, event in enumerate(model.triggers):
        assert event.occasion.condition
        by_condition: dict[Expr, list[Action]] = {}
        for group in model.groups.members(event.pick):
            (condition,) = switches.replaced([terms.at(event.occasion.condition, group)], event.occasion.condition.at)
            amount = amount_parameter(place, group)
            actions = by_condition.setdefault(condition, [])
            actions += actions_of(model, members, event, group, amount)
            if _brings_cases(model, event):
                actions.append(Action("add", amount, members[NEW_INFECTIONS][group][0]))
        for number, (condition, actions) in enumerate(by_condition.items()):
            if actions:
                yield (
                    event,
                    Trigger(event.text, condition, f"memory {number + 1} of trigger {place + 1}", tuple(actions)),
                )


def _scheduled(model: Description, switches: Switches) -> tuple[str, ...]:
    own = [name for name in model.schedules if name not in model.held]
    covariates = [each for name in model.covariates for each in covariate_names(model, name)]
    return (*own, *covariates, *(switch.name for switch in switches.found), *switches.edges)


@lru_cache(maxsize=8)
def expand(model: Description, shapes: Shapes) -> Expansion:
    _check_limits(model, shapes)
    expander, switches = Expander(model, shapes), Switches()
    arrows = [arrow for transition in model.transitions for arrow in expander.arrows(transition)]
    rates = [switches.replaced([arrow.rate], arrow.origin.arguments[0].at)[0] for arrow in arrows]
    rates = switches.kept_inside(rates)
    counters, additions = _counter_species(model, arrows)
    held = {name: [[label] for label in in_groups(model, name)] for name in model.held}
    members = {**expander.members, **held, **counters}
    triggers = list(_triggers(model, members, expander.terms, switches))
    memories = [trigger.memory for _, trigger in triggers]
    everything = [stages for by_group in members.values() for stages in by_group]
    cases = [species(stage) for name in model.cases for stages in members[name] for stage in stages]
    built = Network(
        (*dict.fromkeys(name for stages in everything for name in stages), *memories),
        tuple(_for_engine(model, *parts) for parts in zip(arrows, rates, additions, strict=True)),
        tuple(total(map(species, stages)) for stages in everything),
        scheduled=_scheduled(model, switches),
        held=(*(label for name in model.held for label in in_groups(model, name)), *memories),
        triggers=tuple(trigger for _, trigger in triggers),
        peaks=(total(cases),) if cases else (),
    )
    origins = tuple(arrow.origin for arrow in arrows)
    return Expansion(model, built, members, origins, tuple(event for event, _ in triggers), tuple(switches.found))
