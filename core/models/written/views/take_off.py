"""Whether an outbreak takes off, and the chance that it dies out first.

Any epidemic ends some day, if a late lockdown or a vaccine stops it. So the changes that count for dying out are those
up to the time when the limit has taken off. If it never does, they all count.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.markov.branching.backward import dying_out
from epiterm.core.markov.branching.invasion import invasion
from epiterm.core.markov.branching.lines import HOPELESS
from epiterm.core.markov.branching.well import well_inputs
from epiterm.core.markov.network import Move
from epiterm.core.markov.theory.limit import Course, course, solve
from epiterm.core.markov.theory.spans import parameters_at
from epiterm.core.markov.theory.system import system_of
from epiterm.core.models.written.building.beginning import Beginning
from epiterm.core.models.written.building.curves import evaluate_curves, seeding_times, with_seedings
from epiterm.core.models.written.building.expansion import NEW_INFECTIONS
from epiterm.core.models.written.building.setting import Setting

_MANY = 50  # cases at once, whose lines hardly all die out by chance
_WIDESPREAD = 0.1  # of the people
_GENERATIONS = 20  # new cases for each first one
_LATER = 4  # horizons over which rates that never stop changing are followed


@dataclass(frozen=True)
class TakeOff:
    beginning: Beginning
    limit: Course

    @property
    def _setting(self) -> Setting:
        return self.beginning.setting

    def _along_limit(self, names: list[str]) -> Array:
        rows = self._setting.expansion.rows
        return self.limit.states[sorted({rows[name] for name in names})].sum(axis=0)

    @cached_property
    def cases(self) -> Array:
        """At each of the limit's steps."""
        return self._along_limit(self._setting.expansion.cases)

    @cached_property
    def new_cases(self) -> Array:
        """So far, at each of the limit's steps."""
        return self._along_limit(self._setting.expansion.species_of([NEW_INFECTIONS]))

    @cached_property
    def seeded(self) -> float:
        """The cases at the start, and those that events bring."""
        setting = self._setting
        seedings = seeding_times(setting, setting.horizon)
        times = np.union1d(0.0, with_seedings(np.empty(0), seedings))
        curves = evaluate_curves(setting, self.limit, times)
        return float(curves.ever_infected(seedings).sum() - curves[NEW_INFECTIONS][..., -1].sum())

    @cached_property
    def time(self) -> float | None:
        """When the limit is halfway up to its peak, or is well under way; None if it never gets far."""
        peak = self.cases.max()
        is_widespread = self.new_cases[-1] >= _WIDESPREAD * sum(self._setting.sizes)
        if peak >= max(2 * self.seeded, _MANY) or (is_widespread and peak > self.seeded * (1 + 1e-9)):
            return float(self.limit.steps[np.argmax(self.cases >= (self.seeded + peak) / 2)])
        # An endemic start need not rise at all.
        is_under_way = (self.new_cases[:-1] >= _GENERATIONS * self.seeded) & (np.diff(self.cases) > 0)
        return float(self.limit.steps[np.argmax(is_under_way)]) if self.seeded >= _MANY and is_under_way.any() else None

    @cached_property
    def _last_arrival(self) -> float:
        """Of anything infected, by an event."""
        infected = self.beginning.roles.infected
        arrivals = [each for each in self._setting.inputs.events if each.target in infected]
        from_outside = [each for each in arrivals if not (isinstance(each, Move) and each.source in infected)]
        return max((each.time for each in from_outside if each.time <= self._setting.horizon), default=0.0)

    @property
    def keeps_arriving(self) -> bool:
        """Whether a run that has died out would be started again."""
        roles = self.beginning.roles
        actions = (action for trigger in roles.network.triggers for action in trigger.actions)
        is_triggered = any(each.target in roles.infected and each.source not in roles.infected for each in actions)
        comes_late = self.time is not None and self._last_arrival > self.time
        return self.beginning.process.has_imports or is_triggered or comes_late

    @cached_property
    def _last_change(self) -> float:
        """The time of the last schedule's change or event; infinite if rates or the well never stop changing."""
        beginning, inputs = self.beginning, self._setting.inputs
        well_moves = beginning.settled_state is not beginning.first_state or system_of(beginning.well).depends_on_time
        if beginning.process.per_case.depends_on_time or well_moves or math.isfinite(inputs.known_until):
            return math.inf
        times = [time for schedule in inputs.schedules.values() for time in schedule.times]
        times += [event.time for event in inputs.events]
        last = max((time for time in times if time <= self._setting.horizon), default=0.0)
        return math.inf if last and beginning.well.transitions else last

    @property
    def is_steady(self) -> bool:
        """Whether the first cases meet the same rates for ever."""
        return self._last_change == 0

    def _well_until(self, setting: Setting, until: float) -> Course:
        beginning = self.beginning
        return course(beginning.well, well_inputs(setting.inputs, beginning.start, beginning.roles.infected), until)

    def _reaching(self, until: float) -> Setting:
        """Seasons go on past the horizon, but no more cases are brought in."""
        if until <= self._setting.inputs.known_until:
            return self._setting
        setting, infected = self._setting.reaching(until), self.beginning.roles.infected
        events = (each for each in setting.inputs.events if each.time <= setting.horizon or each.target not in infected)
        return replace(setting, inputs=replace(setting.inputs, events=tuple(events)))

    def _dying_out(self, until: float) -> float:
        setting, per_case = self._reaching(until), self.beginning.process.per_case
        well = self._well_until(setting, until)
        return dying_out(setting.expansion.network, per_case, setting.inputs, well, until)

    def _fades(self, until: float) -> bool:
        """No line survives if the expected number of cases falls to nothing, which is far quicker to find."""
        setting = self._reaching(until)
        times = np.linspace(self._last_arrival, until, 65)[1:]
        states = solve(setting.expansion.network, setting.inputs, times)
        return bool(states[self.beginning.process.per_case.rows].sum(axis=0).min() < HOPELESS)

    def _whatever_comes(self) -> float:
        if math.isfinite(self._last_change):
            return self._dying_out(self._last_change)
        until = _LATER * self._setting.horizon
        with suppress(InputError):  # the file's rates may make no sense past its horizon
            is_seasonal = self.beginning.process.per_case.depends_on_time or self._setting.inputs.known_until < until
            return 1.0 if is_seasonal and self._fades(until) else self._dying_out(until)
        return self._dying_out(self._setting.horizon)

    @cached_property
    def extinction(self) -> float:
        """0 if that could never be seen, and NaN if there is no such chance."""
        if self.keeps_arriving or not self.beginning.process.is_linear:
            return math.nan
        try:
            chance = self._whatever_comes() if self.time is None else self._dying_out(min(self.time, self._last_change))
        except InputError:  # without infection, the population grows past all bounds
            return math.nan
        if chance > 1 - HOPELESS:
            return 1.0
        return 0.0 if chance < 1e-12 else chance

    @cached_property
    def is_cut_short(self) -> bool:
        """Whether it is a change that ends the limit's rise, and not a shortage of people to infect."""
        if self.time is None or self.is_steady or not self.extinction < 1:
            return False
        # A peak at a change is also sampled just before it, and the later sample has the new rates.
        setting, peak_time = self._setting, float(self.limit.steps[self.cases == self.cases.max()][-1])
        # A weekend or a holiday may come at the peak, but the rates return.
        last = min(1.5 * peak_time, setting.until) if math.isfinite(setting.inputs.known_until) else peak_time
        times = np.unique(np.geomspace(peak_time, last, 12)) if last > peak_time > 0 else np.array([peak_time])
        network, infected = setting.expansion.network, setting.expansion.infected
        with suppress(InputError):
            states = self._well_until(setting, float(times[-1])).at(times).T
            later = (
                invasion(network, state, parameters_at(setting.inputs, time), infected, time)
                for state, time in zip(states, times.tolist(), strict=True)
            )
            return all(then.growth_rate() <= 0.1 * abs(self.beginning.growth_rate) for then in later)
        return False
