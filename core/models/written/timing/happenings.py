"""A file's events with their parameters' values: when each happens, and by how much."""

import math
from collections.abc import Iterator, Sequence

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.markov.network import Event, Set
from epiterm.core.models.written.building.amounts import Amounts, scaled, spelled
from epiterm.core.models.written.building.expansion import NOTHING, Expansion, actions_of, amount_parameter
from epiterm.core.models.written.syntax import events
from epiterm.core.models.written.syntax.source import Flaw
from epiterm.core.models.written.timing.switches import MOST_CHANGES


def _check_level(name: str, level: float, at: int) -> None:
    if not 0 <= level < 1e15:
        cause = f"a parameter that an event sets must be from 0 to 1e15, but {name} would be {spelled(level)}."
        raise Flaw(at, cause)


class Happenings:
    """Counts are worked out at the `stated` size, and scaled to the `actual` one."""

    def __init__(self, expansion: Expansion, stated: Amounts, actual: Amounts) -> None:
        self._model, self._members = expansion.model, expansion.members
        self._stated, self._actual = stated, actual
        self._count = 0

    def _amounts(self, event: events.Event, groups: Sequence[int], time: float) -> Sequence[float]:
        """The share, count or value in each of the event's groups."""
        if not event.source and event.target not in self._model.parameters:
            counts = dict(self._stated.people(event.amount, event.pick, time))
            factor = self._actual.population / self._stated.population
            return scaled([counts[group] for group in groups], factor, self._actual.smooth)
        numbers = self._actual.numbers(event.amount, groups, time)
        for number in numbers:
            if not event.source:
                _check_level(event.target, number, event.amount.at)
            elif not 0 <= number <= 1:
                raise Flaw(event.amount.at, f"a share must be from 0 to 1, but it is {spelled(number)}.")
        return numbers

    def _times(self, event: events.Event, groups: Sequence[int]) -> Iterator[list[float]]:
        """For each group."""
        occasion, numbers = event.occasion, self._actual.numbers
        assert occasion.time
        firsts = numbers(occasion.time, groups)
        for first in (first for first in firsts if not 0 <= first < math.inf):
            raise Flaw(occasion.time.at, f"an event's time must be 0 or later, but it is {spelled(first)}.")
        if occasion.period is None:
            yield from ([first] for first in firsts)
            return
        lasts = numbers(occasion.last, groups) if occasion.last else [math.inf] * len(groups)
        for first, period, last in zip(firsts, numbers(occasion.period, groups), lasts, strict=True):
            if not 0 < period < math.inf:
                raise Flaw(occasion.period.at, f"the time between events must be above 0, but it is {spelled(period)}.")
            if occasion.last and math.isnan(last):
                raise Flaw(occasion.last.at, "this time is undefined.")
            repeats = max((min(last, self._actual.until) - first) / period + 1e-9, -1)
            self._count += math.floor(min(repeats, MOST_CHANGES)) + 1
            if self._count > MOST_CHANGES:
                raise Flaw(
                    occasion.period.at,
                    f"this repeats too often before the horizon: the limit is {MOST_CHANGES} events.",
                )
            # Rounding would otherwise put the third of every 0.1 after the output at 0.3.
            yield [float(f"{first + count * period:.15g}") for count in range(math.floor(repeats) + 1)]

    def _timed(self, event: events.Event) -> Iterator[Event]:
        model = self._model
        groups = model.groups.members(event.pick)
        varies = bool(model.names_in(event.amount) & {"t", *model.schedules, *model.covariates})
        known: dict[float, Sequence[float]] = {}
        for place, (group, times) in enumerate(zip(groups, self._times(event, groups), strict=True)):
            actions = list(actions_of(model, self._members, event, group, "its own"))
            for time in times:
                checkpoint()
                moment = time if varies else 0.0
                if moment not in known:
                    known[moment] = self._amounts(event, groups, moment)
                amount = known[moment][place]
                if amount or not event.source:
                    yield from (action.at(time, 0 if action.amount == NOTHING else amount) for action in actions)

    def _of_held(self) -> Iterator[Event]:
        """A schedule that events set too is itself a series of such events."""
        model, actual = self._model, self._actual
        for name, event in {event.target: event for event in model.events if event.target in model.parameters}.items():
            labels = [label for (label,) in self._members[name]]
            schedule = actual.schedules.get(name)
            for level in schedule.values if schedule else [actual.held[label] for label in labels]:
                _check_level(name, level, event.at)
            for time, level in list(zip(schedule.times, schedule.values, strict=True))[1:] if schedule else ():
                yield from (Set(time, level, label) for label in labels)

    def timed(self) -> tuple[Event, ...]:
        own = (each for event in self._model.events if event.occasion.time for each in self._timed(event))
        return tuple(sorted([*self._of_held(), *own], key=lambda event: event.time))

    def trigger_amounts(self) -> dict[str, float]:
        amounts = {NOTHING: 0.0} if self._model.triggers else {}
        for place, event in enumerate(self._model.triggers):
            groups = self._model.groups.members(event.pick)
            names = (amount_parameter(place, group) for group in groups)
            amounts |= zip(names, map(float, self._amounts(event, groups, 0.0)), strict=True)
        return amounts
