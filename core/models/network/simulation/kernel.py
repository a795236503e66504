"""Exact runs. Each case draws its contacts when it is infected, and they wait in a queue until their time.

A case's edges are laid end to end, each as long as its weight, and its contacts are a Poisson process along them. So
the cost is that of the contacts made, and not of the edges. The place along an edge gives the contact's time.
"""

import math
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.jit import helper, inline, interrupted, kernel
from epiterm.core.engine.compiling.pointers import Block, bare, prefetch
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.engine.replicates.random import Rng, below, exponential, new_rng, start_stream, uniform
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.network.simulation.jobs import room_for
from epiterm.core.models.network.simulation.recording import Cases, Recording, new_cases, record
from epiterm.core.renewal.agenda import LOST, NO_CHUNK, Agenda, clear, new_agenda, pop, push, upcoming
from epiterm.core.renewal.cases.drawing import PackedCases, contact_offset, draw_periods, pack_cases, segment, variable
from epiterm.core.renewal.cases.profiles import DENSITY

_PERSON_BITS = 26  # a contact's tag holds the one who makes it above the one who gets it
_PERSON = 2**_PERSON_BITS - 1
_BEYOND_CACHE = 30_000  # people


class _Town(NamedTuple):
    people: int
    starts: Block
    neighbours: Block
    is_weighted: bool
    reach: Block
    key_offsets: Block  # see graphs/vaccination.py
    key_scales: Block
    keys: Block
    order: Block  # everybody, with this run's vaccinees first
    vaccinated: int
    initial: int
    days: Block  # on which contact changes, from day 0
    levels: Block
    spells: int
    most_contact: float
    until: float
    is_spent: Block  # for each person, whether they are infected or immune


class _Spreading(NamedTuple):
    town: _Town
    profile: PackedCases
    agenda: Agenda
    cases: Cases
    recording: Recording


@inline
def _happens(rng: Rng, town: _Town, time: float) -> bool:
    """Contacts are drawn at the highest level, and thinned to the level of their day."""
    if town.spells == 1:
        return True
    level = town.levels[segment(town.days, variable(0), town.spells, time)]
    return bool(uniform(rng) * town.most_contact < level)


@inline
def _make_contacts(rng: Rng, work: _Spreading, person: int, onset: float, period: float, rate: float) -> None:
    town = work.town
    arc, last = variable(town.starts[person]), variable(town.starts[person + 1])
    place, end = (town.reach[arc], town.reach[last]) if town.is_weighted else (float(arc), float(last))
    spacing = 1.0 / rate
    place += spacing * exponential(rng)
    while place < end:
        if town.is_weighted:
            arc = segment(town.reach, arc, last, place)
            low, high = town.reach[arc], town.reach[arc + 1]
            along = (place - low) / (high - low)
        else:
            arc = variable(place)
            along, high = place - arc, arc + 1.0
        other = town.neighbours[arc]
        if town.is_spent[other]:
            place = high
        else:
            time = onset + contact_offset(rng, work.profile, period, along)
            if _happens(rng, town, time):
                push(work.agenda, time, float(person << _PERSON_BITS | other))
                if work.profile.shape < DENSITY:  # then the edge's other contacts are all later
                    place = high
        place += spacing * exponential(rng)


@inline
def _draw_vaccinees(rng: Rng, town: _Town) -> None:
    """Move the people with the smallest keys to the front of `town.order`, by Hoare's quickselect, in O(people)."""
    keys, order = town.keys, town.order
    for person in range(town.people):
        keys[person] = town.key_offsets[person] + town.key_scales[person] * exponential(rng)
        order[person] = person
    low, high = variable(0), town.people - 1
    while low < high:
        pivot, left, right = keys[low + below(rng, high - low + 1)], low, high
        while left <= right:
            while keys[left] < pivot:
                left += 1
            while keys[right] > pivot:
                right -= 1
            if left <= right:
                keys[left], keys[right] = keys[right], keys[left]
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        if right < town.vaccinated:
            low = left
        if town.vaccinated < left:
            high = right


@inline
def _choose_first_cases(rng: Rng, town: _Town, cases: Cases) -> None:
    """Vaccinate, and then draw among the rest by Floyd's method."""
    for person in range(town.people):
        town.is_spent[person] = 0
    if town.vaccinated:
        _draw_vaccinees(rng, town)
    for rank in range(town.vaccinated):
        town.is_spent[town.order[rank]] = 1
    for number in range(town.initial):
        last = town.people - town.vaccinated - town.initial + number
        person = town.order[town.vaccinated + below(rng, last + 1)]
        if town.is_spent[person]:
            person = town.order[town.vaccinated + last]
        town.is_spent[person] = 1
        cases.people[number] = person


@inline
def _look_ahead(town: _Town, agenda: Agenda) -> None:
    """On a large graph most time goes in waiting for memory, so the next people's edges are asked for early."""
    later = variable(upcoming(agenda, 8)) & _PERSON
    prefetch(town.starts, later)
    prefetch(town.is_spent, later)
    sooner = variable(upcoming(agenda, 3)) & _PERSON
    prefetch(town.neighbours, variable(town.starts[sooner]))
    prefetch(town.neighbours, variable(town.starts[sooner + 1]) - 1)


@helper
def _run(rng: Rng, work: _Spreading, control: Array, done: int) -> int:
    """Fill `work.cases` in the order of infection, and give their number; −1 if the run was given up."""
    town, cases, profile = work.town, work.cases, work.profile
    _choose_first_cases(rng, town, cases)
    clear(work.agenda, 0.0)
    count = 0
    while True:
        if count < town.initial:
            now, person, source = 0.0, variable(cases.people[count]), variable(-1)
        else:
            now, tag = pop(work.agenda)
            if work.agenda.state[LOST]:
                return -1
            if now > town.until or now == math.inf:
                return count
            if town.people > _BEYOND_CACHE:
                _look_ahead(town, work.agenda)
            person, source = variable(tag) & _PERSON, variable(tag) >> _PERSON_BITS
            if town.is_spent[person]:
                continue
            town.is_spent[person] = 1
        kind = int(profile.first_share < 1.0 and uniform(rng) >= profile.first_share)
        latent, period = draw_periods(rng, profile, kind)
        cases.people[count], cases.sources[count] = person, source
        cases.infected[count], cases.infectious[count] = now, now + latent
        cases.recovered[count] = now + latent + period
        rate = profile.intensities[kind] * period * town.most_contact
        if rate > 0.0:
            _make_contacts(rng, work, person, now + latent, period, rate)
        count += 1
        if count & 1023 == 0 and interrupted(control, done + count / town.people):
            return -1


@kernel
def _simulate(key: Array, first: int, control: Array, packed: _Spreading, done: int, runs: int) -> int:
    """Give the number of runs that are done."""
    work, rng = bare(packed), new_rng()
    for row in range(done, runs):
        start_stream(rng, key, first + row)
        count = _run(rng, work, control, row)
        if count < 0 or interrupted(control, row + 1.0, (count & 1023) / 1024):
            return row
        record(work.recording, work.cases, count, row)
    return runs


def simulate(batch: Batch, setting: NetworkSetting, until: float, recording: Recording) -> Cases:
    """Fill `recording` with the batch's runs, each up to the day `until`, and give the cases of the last."""
    graph, mixing = setting.graph, setting.mixing(setting.rate)
    days, levels = mixing.schedule()
    town = _Town(
        people=graph.people,
        starts=graph.starts,
        neighbours=graph.neighbours,
        is_weighted=graph.weights is not None,
        reach=graph.reach,
        key_offsets=setting.key_distribution.offsets,
        key_scales=setting.key_distribution.scales,
        keys=np.empty(graph.people if setting.vaccinated else 0),
        order=np.arange(graph.people, dtype=np.int32),
        vaccinated=setting.vaccinated,
        initial=setting.initial,
        days=days,
        levels=levels,
        spells=len(levels),
        most_contact=float(levels.max()),
        until=float(until),
        is_spent=np.empty(graph.people, np.uint8),
    )
    profile = pack_cases(mixing)._replace(general=True)  # one compiled form then serves most profiles
    cases, room, done = new_cases(graph.people), room_for(setting), 0
    while True:
        work = _Spreading(town, profile, new_agenda(room), cases, recording)
        done = _simulate(batch.key, batch.first, batch.control, work, done, batch.count)
        lost = work.agenda.state[LOST]
        if not lost:
            return cases
        del work  # before its successor is reserved
        room = room.with_more_events() if lost == NO_CHUNK else room.with_more_at_once()
