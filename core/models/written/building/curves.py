"""From what the network records to the curves that people see. The limit and the runs both come through here."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.markov.network import Move
from epiterm.core.markov.theory.limit import Course
from epiterm.core.models.written.building.expansion import NEW_INFECTIONS, Expansion
from epiterm.core.models.written.building.groups import Groups
from epiterm.core.models.written.building.outputs import Outputs
from epiterm.core.models.written.building.setting import Setting
from epiterm.core.models.written.syntax.description import Description


@lru_cache(maxsize=8)
def recording(expansion: Expansion) -> Any:
    """The sparse matrix that turns species into what the network records."""
    from scipy import sparse

    recorded = [stages for by_group in expansion.members.values() for stages in by_group]
    cells = [(row, expansion.rows[name]) for row, stages in enumerate(recorded) for name in stages]
    return sparse.csr_array((np.ones(len(cells)), np.array(cells).T), shape=(len(recorded), len(expansion.rows)))


_outputs = lru_cache(maxsize=8)(Outputs)


def outputs_of(setting: Setting) -> Outputs:
    return _outputs(setting.model, setting.listed)


def parameters_over(setting: Setting, times: Array) -> dict[str, Any]:
    """The parameters, with an array for each schedule."""
    parameters: dict[str, Any] = dict(setting.inputs.parameters)
    for name, schedule in setting.inputs.schedules.items():
        parameters[name] = np.array(schedule.values)[np.searchsorted(schedule.times, times, side="right") - 1]
    return parameters


def per_time(times: Array) -> Array:
    """One over the time since the output before; 0 where none has passed."""
    intervals = np.diff(times, prepend=0.0)
    return np.divide(1.0, intervals, out=np.zeros(len(times)), where=intervals > 0)


def seeding_times(setting: Setting, until: float) -> Array:
    """When events may bring people into the infected compartments from outside."""
    infected = set(setting.expansion.cases)
    times = [
        event.time
        for event in setting.inputs.events
        if event.target in infected and not (isinstance(event, Move) and event.source in infected)
    ]
    return np.unique([time for time in times if time <= until])


def with_seedings(times: Array, seedings: Array) -> Array:
    """The times to record, which show what each of those events brought."""
    return np.union1d(times, np.concatenate([seedings, np.nextafter(seedings, 0.0)]))


class Curves:
    """Arrays are indexed by run, group and time."""

    def __init__(self, setting: Setting, recorded: Array, times: Array) -> None:
        self.setting = setting
        self.model = setting.model
        self.times = times
        names = setting.expansion.members
        self._table = recorded.reshape(len(recorded), len(names), len(self.model.groups), len(times))
        self._places = {name: place for place, name in enumerate(names)}

    def __getitem__(self, name: str) -> Array:
        """A compartment, or the count of a transition since time 0."""
        return self._table[:, self._places[name]]

    @property
    def recorded(self) -> Array:
        """Indexed by run, what the network records, and time."""
        return self._table.reshape(len(self._table), -1, len(self.times))

    def at(self, times: Array) -> Curves:
        if len(times) == len(self.times):
            return self
        return Curves(self.setting, self._table[..., np.searchsorted(self.times, times)], times)

    def infected(self) -> Array:
        """The infected people."""
        return sum((self[name] for name in self.model.cases[1:]), self[self.model.cases[0]])

    def ever_infected(self, seedings: Array) -> Array:
        """By the last time: index cases, new infections, and those whom events brought. It has no axis of time."""
        index_cases = np.array(self.setting.index_cases, float)
        ever = index_cases + self[NEW_INFECTIONS][..., -1]
        infected = self.infected() if len(seedings) else np.empty(0)
        for time, place in zip(seedings, np.searchsorted(self.times, seedings), strict=True):
            before = infected[..., place - 1] if time > 0 else index_cases
            ever = ever + np.maximum(infected[..., place] - before, 0.0)
        return ever

    def output_inputs(self) -> Array:
        """The rows that the outputs' tape reads, with a column for each run and time."""
        levels = len(self.model.levels)
        rows = self._table[:, : levels + len(self.model.flows)].copy()
        rows[:, levels:] = np.diff(rows[:, levels:], prepend=0.0) * per_time(self.times)
        return rows.transpose(1, 2, 0, 3).reshape(-1, len(rows) * len(self.times))

    def outputs(self) -> dict[str, tuple[Array, Array]]:
        """Each output overall, which has no axis of groups, and by group and margin; NaN where it is undefined."""
        names = self.model.outputs
        if not names:
            return {}
        runs = len(self._table)
        times = np.tile(self.times, runs)
        values = outputs_of(self.setting).tape.values(self.output_inputs(), parameters_over(self.setting, times), times)
        values[~(np.abs(values) < 1e150)] = np.nan
        overall = values[: len(names)].reshape(len(names), runs, -1)
        by_group = (
            values[len(names) :].reshape(len(names), len(self.model.groups.labels), runs, -1).transpose(0, 2, 1, 3)
        )
        return dict(zip(names, zip(overall, by_group, strict=True), strict=True))


def evaluate_curves(setting: Setting, limit: Course, times: Array | None = None) -> Curves:
    """Return the limit at `times`, by default the solver's steps, in the form of a single replicate."""
    states = limit.states if times is None else limit.at(times)
    return Curves(setting, (recording(setting.expansion) @ states)[None], limit.steps if times is None else times)


def with_groups(model: Description, names: Sequence[str]) -> list[str]:
    """The names, and then each with each group and margin, if there are any."""
    return [*names, *(f"{name}[{label}]" for name in names if model.has_groups for label in model.groups.labels)]


@lru_cache(maxsize=8)
def _margin_members(groups: Groups) -> list[list[int]]:
    return [groups.members(pick) for pick in groups.margins]


def with_margins(model: Description, by_group: Array) -> Array:
    """Counts indexed by run and group, with those of the margins after them, unless they are there."""
    if by_group.shape[1] == len(model.groups.labels):
        return by_group
    sums = [by_group[:, members].sum(axis=1, keepdims=True) for members in _margin_members(model.groups)]
    return np.concatenate([by_group, *sums], axis=1)


def flattened(model: Description, pairs: Mapping[str, tuple[Array, Array]]) -> dict[str, Array]:
    """From (overall, by group) pairs to an array for each name of `with_groups`."""
    arrays = [overall for overall, _ in pairs.values()]
    if model.has_groups:
        arrays += [group for _, by_group in pairs.values() for group in with_margins(model, by_group).swapaxes(0, 1)]
    return dict(zip(with_groups(model, list(pairs)), arrays, strict=True))


def with_total(by_group: Array) -> tuple[Array, Array]:
    return by_group.sum(axis=1), by_group
