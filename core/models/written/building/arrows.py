"""A file's transitions in each group and hidden stage, with their rates."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from epiterm.core.markov.expressions import Expr, apply, number, parameter, species, total
from epiterm.core.models.written.building.groups import Pick
from epiterm.core.models.written.building.terms import Terms, in_group, in_groups
from epiterm.core.models.written.syntax.contents import Description
from epiterm.core.models.written.syntax.statements import Party, Side, Transition
from epiterm.core.models.written.tables.routes import Route

NEW_INFECTIONS = "new infections"  # a counter, like those of the named transitions

# For each compartment with a gamma law, and each group: the number of stages, and whether the last may be skipped.
Shapes = tuple[tuple[str, tuple[tuple[int, bool], ...]], ...]
Members = Mapping[str, Sequence[Sequence[str]]]  # for each name, its species in each group


def stage_parameters(label: str) -> tuple[str, str, str]:
    """The names of the `rate`, `last_rate` and `onward` of the Stages of a compartment in one group."""
    return f"rate in {label}", f"last rate in {label}", f"share onward in {label}"


def same_stage(stage: int, stages: Sequence[str], others: Sequence[str]) -> str:
    """Where somebody who changes group goes on. If the groups' laws have other shapes, that is as far along."""
    return others[stage * len(others) // len(stages)]


@dataclass(frozen=True)
class Arrow:
    origin: Transition
    group: int
    rate: Expr
    left: Sequence[tuple[str, int]]
    right: Sequence[tuple[str, int]]
    counts: Mapping[str, int]  # what it adds to each counter


class _Taken(NamedTuple):
    """People who leave one stage."""

    name: str
    group: int
    stage: int
    number: int


Exits = list[tuple[Expr, list[_Taken]]]


class Expander:
    def __init__(self, model: Description, shapes: Shapes) -> None:
        self._model = model
        self._shapes = dict(shapes)
        self._cases = frozenset(model.cases)
        self.members = {name: self._stages(name) for name in model.compartments}
        self.terms = Terms(model, lambda name, group: total(map(species, self.members[name][group])))

    def _stages(self, name: str) -> list[list[str]]:
        labels = in_groups(self._model, name)
        if name not in self._shapes:
            return [[label] for label in labels]
        return [
            [f"{label} stage {stage + 1}" for stage in range(count)]
            for label, (count, _) in zip(labels, self._shapes[name], strict=True)
        ]

    def arrows(self, transition: Transition) -> Iterator[Arrow]:
        counts = [self._counts(transition, outcome.right) for outcome in transition.outcomes]
        for group, route in transition.places(self._model.groups):
            if transition.how == "gamma":
                onward, exits = self._through_stages(transition, group)
                yield from onward
            else:
                exits = list(self._from_any_stage(transition, group, route))
            for (rate, taken), (outcome, counted) in product(exits, zip(transition.outcomes, counts, strict=True)):
                left = [(self.members[each.name][each.group][each.stage], each.number) for each in taken]
                arriving = self._placed(outcome.arriving, group, route.destination if route else ())
                right = self._arrivals(transition, arriving, taken)
                share = outcome.share and self.terms.at(outcome.share, group)
                yield Arrow(transition, group, rate * share if share else rate, left, right, counted)

    def _placed(self, parties: Sequence[Party], group: int, shift: Pick = ()) -> Counter[tuple[str, int]]:
        """How many of each compartment in each group."""
        moved = self._model.groups.moved
        placed: Counter[tuple[str, int]] = Counter()
        for party in parties:
            placed[party.name, moved(moved(group, shift), party.pick)] += party.number
        return placed

    def _through_stages(self, transition: Transition, group: int) -> tuple[list[Arrow], Exits]:
        """The moves from each stage to the next, and the rates and stages at which people leave."""
        (name,) = transition.left
        stages = self.members[name][group]
        rate, last_rate, onward = map(parameter, stage_parameters(in_group(self._model, name, group)))
        rates = [species(stage) * rate for stage in stages[:-1]]
        exits = [(species(stages[-1]) * last_rate, [_Taken(name, group, len(stages) - 1, 1)])]
        if self._shapes[name][group][1]:
            rates[-1] = species(stages[-2]) * (rate * onward)
            exits.append((species(stages[-2]) * (rate * (1 - onward)), [_Taken(name, group, len(stages) - 2, 1)]))
        moves = [
            Arrow(transition, group, each, [(stages[index], 1)], [(stages[index + 1], 1)], {})
            for index, each in enumerate(rates)
        ]
        return moves, exits

    def _from_any_stage(
        self, transition: Transition, group: int, route: Route | None
    ) -> Iterator[tuple[Expr, list[_Taken]]]:
        """The rate of each way to take the left side from the hidden stages, whose people are all alike."""
        argument = self.terms.at(transition.arguments[0], group)
        if route:
            argument = number(route.rate) * argument
        leaving = self._placed(transition.leaving, group)
        if transition.how != "total":
            (((name, _), count),) = leaving.items()
            per_person = 1 / argument if transition.how == "exp" else argument
            if count == 1:
                stages = enumerate(self.members[name][group])
                yield from ((species(each) * per_person, [_Taken(name, group, stage, 1)]) for stage, each in stages)
                return
            argument = self.terms.name(name, group) * per_person
        whole = []
        draws = []
        for (name, where), count in leaving.items():
            if len(self.members[name][where]) == 1:
                whole.append(_Taken(name, where, 0, count))
            else:
                draws += [(name, where)] * count
        for picks in product(*(range(len(self.members[name][where])) for name, where in draws)):
            rate = argument
            taken: Counter[tuple[str, int, int]] = Counter()
            for (name, where), pick in zip(draws, picks, strict=True):
                stages_there = self.members[name][where]
                rate = rate * _chance_of(
                    pick, stages_there, [taken[name, where, each] for each in range(len(stages_there))]
                )
                taken[name, where, pick] += 1
            yield rate, [*whole, *(_Taken(*stage, count) for stage, count in taken.items())]

    def _arrivals(
        self, transition: Transition, arriving: Counter[tuple[str, int]], taken: list[_Taken]
    ) -> list[tuple[str, int]]:
        """Who stays in a compartment keeps their stage, unless a time spent has ended. Others enter the first."""
        arrivals = []
        left = {each: each.number for each in taken}
        for in_own_group in (True, False):
            starts_anew = transition.how == "gamma" or (transition.is_timed and in_own_group)
            for (name, group), each in product(() if starts_anew else arriving, taken):
                if each.name == name and (each.group == group) == in_own_group:
                    staying = min(left[each], arriving[name, group])
                    stages = self.members[name]
                    arrivals.append((same_stage(each.stage, stages[each.group], stages[group]), staying))
                    left[each] -= staying
                    arriving[name, group] -= staying
        return arrivals + [(self.members[name][group][0], count) for (name, group), count in arriving.items()]

    def _counts(self, transition: Transition, right: Side) -> dict[str, int]:
        counts = {transition.name: 1} if transition.name else {}
        if (gained := self._cases_in(right) - self._cases_in(transition.left)) > 0:
            counts[NEW_INFECTIONS] = gained
        return counts

    def _cases_in(self, side: Side) -> int:
        return sum(count for name, count in side.items() if name in self._cases)


def _chance_of(pick: int, stages: Sequence[str], taken: Sequence[int]) -> Expr:
    """That the next person drawn from these stages is in stage `pick`, after so many were taken from each."""
    everyone = total(map(species, stages))
    if not any(taken):
        return species(stages[pick]) / everyone
    return apply("max", species(stages[pick]) - taken[pick], 0) / apply("max", everyone - sum(taken), 1)
