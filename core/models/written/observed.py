"""The curves of a model file that counts can be made of: as numbers for the limit, and as expressions for a filter."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.markov.expressions import TIME, Expr, species, substitute, walk
from epiterm.core.markov.filtering.plan import LAST_STOP
from epiterm.core.markov.network import Move, Network
from epiterm.core.models.written.building.curves import Curves, flattened, outputs_of, recording, with_total
from epiterm.core.models.written.building.expansion import NEW_INFECTIONS, Expansion
from epiterm.core.models.written.building.setting import Setting
from epiterm.core.models.written.building.terms import in_groups

Pairs = dict[str, tuple[Array, Array]]  # each curve overall, and by group


def _counted(curves: Curves) -> Pairs:
    """A file's own name takes the place of `infected` or `incidence`."""
    model = curves.model
    pairs = {}
    if model.infected:
        pairs = {"infected": with_total(curves.infected()), "incidence": with_total(curves[NEW_INFECTIONS])}
    return pairs | {name: with_total(curves[name]) for name in (*model.compartments, *model.flows)}


def every_curve(curves: Curves) -> dict[str, Array]:
    """Every level, and every flow as its total since time 0."""
    pairs, flows = _counted(curves), outputs_of(curves.setting).flows
    for name, (overall, groups) in curves.outputs().items():
        if name in flows:
            intervals = np.diff(curves.times, prepend=0.0)
            overall, groups = (
                np.cumsum(np.where(intervals > 0, each * intervals, 0.0), -1) for each in (overall, groups)
            )
        pairs[name] = overall, groups
    return flattened(curves.model, pairs)


class Terms:
    """Each curve as an expression of the species. It holds for every setting with the same network."""

    def __init__(self, setting: Setting) -> None:
        self._setting, self._expansion = setting, setting.expansion
        self.counters = tuple(dict.fromkeys(self._expansion.species_of(self._expansion.counters)))
        # The sums that are made of numbers elsewhere are made here of expressions.
        recorded = np.array(self._expansion.network.recorded, object)[None, :, None]
        self._curves = Curves(setting, recorded, np.zeros(1))
        self._outputs = self._flat(self._output_pairs())
        sums = self._flat(_counted(self._curves))
        self._sums = {name: term for name, term in sums.items() if name not in self._outputs}
        self._rows: dict[str, list[int]] = {}
        self._watching: dict[tuple[str, ...], Network] = {}

    def _flat(self, pairs: Pairs) -> dict[str, Expr]:
        return {name: terms[0, 0] for name, terms in flattened(self._setting.model, pairs).items()}

    def _output_pairs(self) -> Pairs:
        """An output reads a transition as its rate since the last stop. One that does is that rate's total."""
        model, outputs, elapsed = self._setting.model, outputs_of(self._setting), TIME - LAST_STOP
        meanings = {}
        for name in (*model.levels, *model.flows):
            for label, term in zip(in_groups(model, name), self._curves[name][0, :, 0], strict=True):
                meanings[species(label)] = term / elapsed if name in model.flows else term
        roots = np.array(substitute(outputs.roots, meanings), object)
        overall, by_group = (
            roots[: len(model.outputs)],
            roots[len(model.outputs) :].reshape(-1, len(model.groups.labels)),
        )
        pairs = {}
        for name, whole, parts in zip(model.outputs, overall, by_group, strict=True):
            terms = [whole, *parts]
            if name in outputs.flows:
                terms = [term * elapsed for term in terms]
            column = np.array(terms, object)[None, :, None]
            pairs[name] = column[:, 0], column[:, 1:]
        return pairs

    def species_in(self, curve: str) -> list[str]:
        """The species that a curve is the sum of; none for an output."""
        terms = [self._sums[curve]] if curve in self._sums else []
        return [node.value for node in walk(terms) if node.op == "species"]

    def rows(self, curve: str) -> list[int]:
        if curve not in self._rows:
            self._rows[curve] = [self._expansion.rows[name] for name in self.species_in(curve)]
        return self._rows[curve]

    def watching(self, curves: tuple[str, ...]) -> Network:
        """The network that records these curves and nothing else."""
        if curves not in self._watching:
            terms = self._sums | self._outputs
            recorded = tuple(terms[name] for name in curves)
            self._watching[curves] = replace(self._expansion.network, recorded=recorded, peaks=())
        return self._watching[curves]


@lru_cache(maxsize=32)
def _shelf(expansion: Expansion, listed: frozenset[str]) -> list[Terms]:
    return []


def terms_of(setting: Setting) -> Terms:
    shelf = _shelf(setting.expansion, setting.listed)
    if not shelf:
        shelf.append(Terms(setting))
    return shelf[0]


class SolvedCurves(Mapping[str, Array]):
    """`every_curve` of the limit. A fit reads one or two, so each is worked out when it is read."""

    def __init__(self, setting: Setting, states: Array, times: Array) -> None:
        self._setting, self._states, self._times = setting, states, times

    @cached_property
    def _all(self) -> dict[str, Array]:
        recorded = recording(self._setting.expansion) @ self._states
        curves = every_curve(Curves(self._setting, recorded[None], self._times))
        return {name: rows[0] for name, rows in curves.items()}

    def __getitem__(self, name: str) -> Array:
        rows = terms_of(self._setting).rows(name)
        if len(rows) == 1:
            return self._states[rows[0]]
        return self._states[rows].sum(axis=0) if rows else self._all[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)


def _moves(setting: Setting) -> Iterator[dict[str, float]]:
    """What each transition and event may add to each species."""
    network = setting.expansion.network
    for transition in network.transitions:
        yield dict(transition.change)
    actions = [action.at(0.0, 1.0) for trigger in network.triggers for action in trigger.actions]
    for event in (*setting.inputs.events, *actions):
        if isinstance(event, Move):
            yield {event.source: -1, event.target: 1}
        elif event.count > 0:
            yield {event.target: event.count}


def most_people(setting: Setting, curve: str) -> float:
    """The most that a level can hold, or a flow pass in all; infinite where people arrive, or can pass twice."""
    people, terms = set(setting.expansion.species_of(setting.model.people)), terms_of(setting)
    onward: dict[str, set[str]] = defaultdict(set)
    own, sources, targets = set(terms.species_in(curve)), set[str](), set[str]()
    for change in _moves(setting):
        losers = {name for name in people.intersection(change) if change[name] < 0}
        gainers = {name for name in people.intersection(change) if change[name] > 0}
        is_counted = bool(own.intersection(terms.counters, change))
        if sum(change[name] for name in losers | gainers) > 0 or (is_counted and not losers):
            return math.inf
        for name in losers:
            onward[name] |= gainers
        if is_counted:
            sources, targets = sources | losers, targets | gainers
    waiting = list(targets)
    while waiting:
        fresh = onward[waiting.pop()] - targets
        targets |= fresh
        waiting += fresh
    if not own or not own <= {*people, *terms.counters} or sources & targets:
        return math.inf
    return float(sum(setting.inputs.start[setting.expansion.rows[name]] for name in people))
