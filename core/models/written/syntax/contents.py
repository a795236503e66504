"""What a model file says, once it has been read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import Value
from epiterm.core.models.written.building.groups import EVERYONE, Groups
from epiterm.core.models.written.knobs import ScheduleKnob
from epiterm.core.models.written.syntax.events import Event
from epiterm.core.models.written.syntax.formulas import Formula
from epiterm.core.models.written.syntax.parameters import Covariate, Period
from epiterm.core.models.written.syntax.source import ModelSource
from epiterm.core.models.written.syntax.start import Placed
from epiterm.core.models.written.syntax.statements import Transition

MOST_TRANSITIONS = 20_000  # after groups and stages are expanded


@dataclass(frozen=True, eq=False)
class Description:
    source: ModelSource
    title: str
    about: str
    citation: str
    time_unit: str
    population: int | None
    horizon: Value  # a time, or AUTO
    groups: Groups
    compartments: tuple[str, ...]
    people: tuple[str, ...]  # the compartments that N, the population, shares and cases count
    names_people: bool  # whether the file says which those are
    infected: tuple[str, ...]
    labels: Mapping[str, str]  # plain words for some compartments
    parameters: Mapping[str, Parameter]
    covariates: Mapping[str, Covariate]
    axes: Mapping[str, frozenset[int]]  # of each parameter and covariate: the dimensions in which it may differ
    periods: Mapping[str, Period]  # of the schedules and covariates that repeat
    priors: Mapping[str, str]
    derived: Mapping[str, Formula]
    transitions: tuple[Transition, ...]
    events: tuple[Event, ...]
    start: Mapping[str, Sequence[Placed]]
    rest: str | None  # the compartment that starts with everybody else
    start_at: int
    outputs: Mapping[str, Formula]
    assumptions: tuple[str, ...] = ()  # notes on the `people` and `infected` that were inferred

    @property
    def has_groups(self) -> bool:
        return self.groups is not EVERYONE

    @cached_property
    def cases(self) -> tuple[str, ...]:
        """The infected compartments that hold people."""
        people = set(self.people)
        return tuple(name for name in self.infected if name in people)

    @cached_property
    def flows(self) -> tuple[str, ...]:
        """The names of transitions. Those that share a name are counted together."""
        return tuple(dict.fromkeys(transition.name for transition in self.transitions if transition.name))

    @cached_property
    def schedules(self) -> tuple[str, ...]:
        return tuple(name for name, parameter in self.parameters.items() if isinstance(parameter.kind, ScheduleKnob))

    @cached_property
    def held(self) -> tuple[str, ...]:
        """The parameters that events set. Each run keeps its own value of them, in each group, beside its counts."""
        return tuple(dict.fromkeys(event.target for event in self.events if event.target in self.parameters))

    @cached_property
    def levels(self) -> tuple[str, ...]:
        """All that makes up the state."""
        return (*self.compartments, *self.held)

    @cached_property
    def triggers(self) -> tuple[Event, ...]:
        """The events that start with `when`."""
        return tuple(event for event in self.events if event.occasion.condition)

    def label_of(self, name: str, group: int) -> str:
        """What a parameter or a covariate is called in a group, such as `risk[child]`."""
        own = self.groups.label(self.groups.own(group, self.axes[name]))
        return f"{name}[{own}]" if own else name

    def labels_of(self, name: str) -> list[str]:
        """Each of those once, in the order of a list of its values."""
        labels = map(self.groups.label, self.groups.picks(self.axes[name]))
        return [f"{name}[{label}]" if label else name for label in labels]

    def names_in(self, *formulas: Formula) -> set[str]:
        """The names that they use, also through derived ones."""
        names: set[str] = set()
        waiting = list(formulas)
        while waiting:
            new = {step.text for step in waiting.pop().names()} - names
            names |= new
            waiting += [self.derived[name] for name in new if name in self.derived]
        return names

    def formulas(self) -> Iterator[Formula]:
        for transition in self.transitions:
            yield from transition.arguments
            yield from (outcome.share for outcome in transition.outcomes if outcome.share)
        for event in self.events:
            yield from (*event.occasion.formulas(), event.amount)
        for counts in self.start.values():
            yield from (placed.formula for placed in counts)
        yield from self.derived.values()
        yield from self.outputs.values()
