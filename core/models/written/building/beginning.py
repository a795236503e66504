"""The first cases of an epidemic: the population that they arrive in, and what they set off there."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.markov.branching.generations import Generations
from epiterm.core.markov.branching.invasion import Invasion, invasion
from epiterm.core.markov.branching.well import settled, well_inputs, well_network
from epiterm.core.markov.expressions import TIME, walk
from epiterm.core.markov.network import Inputs, Network
from epiterm.core.markov.theory.limit import Course, solve
from epiterm.core.markov.theory.spans import after_event, parameters_at
from epiterm.core.markov.theory.system import system_of
from epiterm.core.markov.theory.tape import in_chunks
from epiterm.core.models.written.building.curves import parameters_over
from epiterm.core.models.written.building.roles import Roles, followed, roles_of
from epiterm.core.models.written.building.setting import Setting

_LONG = 10  # horizons: the first stretch of time in which the population is left to settle
_MANY_TYPES, _MANY_CAUSES = 20, 50_000  # past each, R is worked out at fewer times
_SAME = 1e-3  # two values of R that differ by a smaller share are shown as one


def _rests(setting: Setting) -> dict[str, str]:
    """For each infected species of people, the species that is "rest" in its group, if that is uninfected."""
    model, members = setting.model, setting.expansion.members
    if not model.rest or model.rest in model.infected:
        return {}
    return {
        stage: rest[0]
        for name in model.cases
        for stages, rest in zip(members[name], members[model.rest], strict=True)
        for stage in stages
    }


def _homes(setting: Setting) -> dict[str, str]:
    """Where each infected species' cases came from: the "rest" if infection draws on it, or else the nearest source."""
    roles, rests = roles_of(setting.expansion), _rests(setting)
    start, rows = setting.inputs.start, setting.expansion.rows
    leads = defaultdict(list, {source: list(targets) for source, targets in roles.entries.items()})
    for source, target in roles.progressions():
        leads[source].append(target)
    largest_first = sorted(roles.entries, key=lambda name: -start[rows[name]])
    peopled = [name for name in largest_first if start[rows[name]]]
    nearest = followed(leads, largest_first) | followed(leads, peopled)
    has_susceptible_rest = not set(peopled).isdisjoint(rests.values())
    homes = nearest | rests if has_susceptible_rest else rests | nearest
    return {name: home for name, home in homes.items() if name in roles.infected}


@dataclass(frozen=True)
class Beginning:
    setting: Setting

    @property
    def roles(self) -> Roles:
        return roles_of(self.setting.expansion)

    @cached_property
    def well(self) -> Network:
        return well_network(self.roles.network, self.roles.infected, self.roles.people)

    @property
    def well_has_seasons(self) -> bool:
        """Whether a rate among the uninfected depends on the time, or on a schedule that repeats."""
        inputs, nodes = self.setting.inputs, walk(each.rate for each in self.well.transitions)
        repeating = inputs.schedules if math.isfinite(inputs.known_until) else ()
        return any(node is TIME or (node.op == "parameter" and node.value in repeating) for node in nodes)

    @property
    def has_later_events(self) -> bool:
        """Whether events after time 0 change the uninfected, as rounds of vaccination do."""
        events = well_inputs(self.setting.inputs, self.start, self.roles.infected).events
        return any(0 < event.time <= self.setting.horizon for event in events)

    @cached_property
    def parameters(self) -> dict[str, float]:
        return parameters_at(self.setting.inputs, 0.0)

    @cached_property
    def _homes(self) -> dict[str, str]:
        return _homes(self.setting)

    def _put_back(self, state: Array, homes: Mapping[str, str]) -> Array:
        """As if the cases had never been infected."""
        expansion, state = self.setting.expansion, state.copy()
        for name, home in homes.items():
            state[expansion.rows[home]] += state[expansion.rows[name]]
        state[[expansion.rows[name] for name in expansion.infected]] = 0.0
        return state

    @cached_property
    def start(self) -> Array:
        """Without its cases, and before any event."""
        return self._put_back(np.array(self.setting.inputs.start, float), self._homes)

    def _at_time_zero(self, homes: Mapping[str, str]) -> Array:
        """Without cases, and after the events of that time."""
        inputs, system = self.setting.inputs, system_of(self.roles.network)
        state = self._put_back(np.array(inputs.start, float), homes)
        for event in inputs.events:
            if event.time == 0:
                state = after_event(system, state, event)
        state = self._put_back(state, homes)
        if self.well.triggers:
            state = solve(self.well, Inputs(tuple(state), self.parameters), np.zeros(1))[:, 0]
        return state

    @cached_property
    def first_state(self) -> Array:
        return self._at_time_zero(self._homes)

    @cached_property
    def settled_state(self) -> Array | None:
        """Where the population comes to rest without infection; None if it never does."""
        rows = self.setting.expansion.rows
        people, read = (np.array([rows[name] for name in names], int) for names in (self.roles.people, self.roles.read))
        length = _LONG * self.setting.horizon
        return settled(self.well, self.first_state, self.parameters, np.sort(people), read, length)

    def _invasion(self, state: Array) -> Invasion:
        return invasion(self.roles.network, state, self.parameters, self.setting.expansion.infected)

    @cached_property
    def process(self) -> Invasion:
        """At time 0."""
        return self._invasion(self.first_state)

    @cached_property
    def _equilibrium_process(self) -> Invasion:
        state = self.settled_state
        if state is None or state is self.first_state:
            return self.process
        if self.well_has_seasons:
            # Settling holds the births of time 0 for ever, so it gives the shares of the people but not their number.
            is_person = np.isin(self.roles.network.species, list(self.roles.people))
            state = np.where(is_person, state * self.first_state[is_person].sum() / state[is_person].sum(), state)
        return self._invasion(state)

    @cached_property
    def loses_susceptibles(self) -> bool:
        """Whether settling empties a susceptible compartment and lowers R, as vaccination without births does."""
        state, hosts = self.settled_state, self.roles.hosts
        rows = [self.setting.expansion.rows[name] for name in self.roles.entries]
        if state is None or not ((state[rows] == 0) & (self.first_state[rows] > 0)).any():
            return False
        return self._equilibrium_process.r0(hosts) < (1 - _SAME) * self._start_process.r0(hosts)

    @property
    def _settled_process(self) -> Invasion:
        """The process that defines R0."""
        return self._start_process if self.loses_susceptibles else self._equilibrium_process

    @cached_property
    def r0(self) -> float:
        return self._settled_process.r0(self.roles.hosts)

    @cached_property
    def r0_people(self) -> float:
        """The people whom one person infects, by way of any other hosts; NaN if there are none."""
        return self._settled_process.r0([self.roles.cases]) if self.roles.other_hosts else math.nan

    @cached_property
    def _start_process(self) -> Invasion:
        """If the "rest" are immune people, the epidemic is under way, and its cases will soon be among them."""
        setting, process = self.setting, self.process
        rests, rows = _rests(setting), setting.expansion.rows
        immune = {name: rest for name, rest in rests.items() if rest not in self.roles.entries}
        if any(setting.inputs.start[rows[rest]] and self._homes[name] != rest for name, rest in immune.items()):
            process = self._invasion(self._at_time_zero(self._homes | immune))
        return process

    @cached_property
    def r_start(self) -> float:
        process = self._start_process
        return self.r0 if process is self._settled_process else process.r0(self.roles.hosts)

    @property
    def starts_unsettled(self) -> bool:
        return abs(self.r_start - self.r0) > _SAME * max(self.r0, self.r_start)

    @cached_property
    def growth_rate(self) -> float:
        return self._start_process.growth_rate()

    def r_over(self, limit: Course, times: Array) -> tuple[Array, Array]:
        """Some or all of `times`, and R from the counts and the rates there. It is NaN where it is not finite."""
        per_case = self.process.per_case
        causes = len(per_case.parents)
        times = times[:: 20 if causes > _MANY_CAUSES else 5 if per_case.count > _MANY_TYPES else 1]
        generations, states = Generations(per_case, self.roles.hosts), limit.at(times)
        radii = np.empty(len(times))
        for some in in_chunks(len(times), causes):
            parameters = self.parameters | parameters_over(self.setting, times[some])
            radii[some] = generations.radii(per_case.average_slopes(states[:, some], parameters, times[some]), 1e-5)
        return times, np.where(np.isfinite(radii), radii, np.nan)
