"""The exact, event-driven simulation. Its cost is proportional to the number of contacts.

A new case draws its periods and all its contacts at once. A contact is aimed at a place in a row of N people whose
first S are the susceptible ones, and succeeds if that place is below S when its time comes. With lifelong immunity S
only falls, so contacts aimed beyond today's S are never drawn.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.jit import helper, inline, interrupted, kernel
from epiterm.core.engine.compiling.pointers import Block, bare
from epiterm.core.engine.control import PROGRESS
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.engine.replicates.random import Rng, exponential, new_rng, start_stream, uniform
from epiterm.core.models.infectivity.simulation.recording import (
    Record,
    new_record,
    note_case,
    note_return,
    sum_up,
    wipe,
)
from epiterm.core.models.infectivity.simulation.room import room_for
from epiterm.core.renewal.agenda import (
    LOST,
    NO_CHUNK,
    STORED,
    Agenda,
    clear,
    new_agenda,
    pop,
    push,
    put,
)
from epiterm.core.renewal.cases.drawing import (
    IMMUNITY,
    PackedCases,
    contact_offset,
    draw_periods,
    duration,
    greater,
    pack_cases,
    segment,
    variable,
)
from epiterm.core.renewal.setting import InfectivitySetting

_RETURN = -1.0  # the tag of a loss of immunity; a contact's tag is its place
_INFECTED, _ONSET, _RECOVERED, _BACK, _PLACE, _DIARY_COLUMNS = range(6)


class _Ages(NamedTuple):
    """A growing start. Each type of case has two groups: those still latent, then those infectious."""

    rate: float  # of growth
    chances: Block  # for each group, the distribution function of the length of the period that it is in
    lengths: Block  # its nodes
    nodes: int  # 0 for any other start


class _Plan(NamedTuple):
    population: int
    initial: int
    already_infectious: int  # of the index cases
    group_shares: Block  # cumulative, of the groups that index cases are drawn from
    groups: int
    ages: _Ages
    wanes: bool
    days: Block  # on which contact changes, from 0, and then infinity
    levels: Block
    spells: int  # of constant contact
    most_contact: float
    horizon: float
    last_event: float
    targets: Block  # ascending numbers of cases, and then NaN; the run goes on past the horizon until it reaches all
    target_count: int
    arrivals: Block  # for each run, when it reached each target
    crowded: int  # see Room
    kept: Block
    diary: Block  # of one run's first cases; see `simulate`
    pages: int  # the cases that it holds


@inline
def _aged(rng: Rng, ages: _Ages, group: int, latent: float, period: float) -> tuple[float, float]:
    """The day on which an index case is or was first infectious, and its infectious period."""
    if not ages.nodes:
        return latent, period
    chances, lengths, chance = ages.chances, ages.lengths, uniform(rng)
    node = segment(chances, group * ages.nodes, (group + 1) * ages.nodes - 1, chance)
    along = (chance - chances[node]) / (chances[node + 1] - chances[node])
    length = lengths[node] + along * (lengths[node + 1] - lengths[node])
    # The time spent in the period has a density proportional to e^(−ρa).
    decay = greater(abs(ages.rate) * length, 1e-100)
    part = -math.log1p(uniform(rng) * math.expm1(-decay)) / decay
    spent = length * (part if ages.rate > 0.0 else 1.0 - part)
    if group & 1:
        return -spent, length
    return length - spent, period


@inline
def _draw_case(rng: Rng, plan: _Plan, cases: PackedCases, count: int, now: float) -> tuple[int, float, float]:
    """The type of the case that follows `count` others, the day on which it is first infectious, and for how long."""
    chance = uniform(rng)
    group = kind = int(chance >= cases.first_share)
    if count < plan.initial:
        group = segment(plan.group_shares, variable(0), plan.groups, chance)
        kind = group >> 1 if plan.ages.nodes else group
    latent, period = draw_periods(rng, cases, kind)
    if count >= plan.initial:
        return kind, now + latent, period
    onset, period = _aged(rng, plan.ages, group, latent, period)
    return kind, 0.0 if count < plan.already_infectious else onset, period


@inline
def _write_down(diary: Block, pages: int, case: int, column: int, value: float) -> None:
    if case < pages:
        diary[_DIARY_COLUMNS * case + column] = value


@inline
def _queue_contacts(
    rng: Rng, agenda: Agenda, plan: _Plan, cases: PackedCases, onset: float, period: float, rate: float, places: int
) -> None:
    expected = rate * period * (plan.most_contact / plan.population) * places
    passed = 0.0
    while True:
        passed += exponential(rng)
        if not passed < expected:
            return
        time = onset + contact_offset(rng, cases, period, passed / expected)
        place = uniform(rng) * places
        if plan.spells > 1:
            level = plan.levels[segment(plan.days, variable(0), plan.spells, time)]
            if uniform(rng) * plan.most_contact >= level:
                continue
        if 0.0 <= time <= plan.last_event:
            push(agenda, time, place)


@helper
def _prune(agenda: Agenda, kept: Block, control: Array, now: float, susceptible: int) -> None:
    """Drop the contacts that are sure to fail, which leaves at most S of them, whatever R0 is.

    With lifelong immunity more contacts can only lower S. So one that fails when the queue is played out by itself
    fails in the real run too.
    """
    count = variable(0)
    while count < susceptible and not interrupted(control, control[PROGRESS], 1 / 4096):
        time, place = pop(agenda)
        if time == math.inf:
            break
        if place < susceptible - count:
            put(kept, count, time, place)
            count += 1
    clear(agenda, now)
    for event in range(count):
        push(agenda, kept[2 * event], kept[2 * event + 1])


@inline
def _run(rng: Rng, control: Array, plan: _Plan, cases: PackedCases, agenda: Agenda, record: Record, row: int) -> int:
    """The number of people ever infected; −1 if the run was interrupted."""
    susceptible = never_infected = plan.population - plan.initial
    now = 0.0
    count = reached = events = variable(0)
    while not agenda.state[LOST]:
        events += 1
        due = events & 4095 == 0
        if due and interrupted(control, greater(1 - susceptible / plan.population, now / plan.last_event)):
            return -1
        if count >= plan.initial:
            now, place = pop(agenda)
            if now == math.inf or (now > plan.horizon and reached == plan.target_count):
                break
            if place >= susceptible:
                continue
            if place == _RETURN:
                susceptible += 1
                note_return(record, now)
                continue
            susceptible -= 1
            never_infected -= place < never_infected
            _write_down(plan.diary, plan.pages, count, _PLACE, place)
        kind, onset, period = _draw_case(rng, plan, cases, count, now)
        _write_down(plan.diary, plan.pages, count, _INFECTED, now)
        _write_down(plan.diary, plan.pages, count, _ONSET, onset)
        _write_down(plan.diary, plan.pages, count, _RECOVERED, onset + period)
        count += 1
        while count >= plan.targets[reached]:
            plan.arrivals[row * plan.target_count + reached] = now
            reached += 1
        rate = cases.intensities[kind]
        note_case(record, cases, now, onset, period, rate)
        _queue_contacts(rng, agenda, plan, cases, onset, period, rate, plan.population if plan.wanes else susceptible)
        if plan.wanes:
            back = onset + period + duration(rng, cases.laws, cases.general, variable(IMMUNITY))
            _write_down(plan.diary, plan.pages, count - 1, _BACK, back)
            if back <= plan.last_event:
                push(agenda, back, _RETURN)
        elif agenda.state[STORED] > plan.crowded:
            _prune(agenda, plan.kept, control, now, susceptible)
    return plan.population - never_infected


class _Work(NamedTuple):
    plan: _Plan
    cases: PackedCases
    agenda: Agenda
    record: Record


@kernel
def _simulate(key: Array, first: int, control: Array, work: _Work, row: int, rows: int) -> int:
    """Fill in the rows from `row`, and return the first that was not finished."""
    plan, cases, agenda, record = bare(work)
    rng = new_rng()
    while row < rows:
        start_stream(rng, key, first + row)
        clear(agenda, 0.0)
        wipe(record)
        ever_infected = _run(rng, control, plan, cases, agenda, record, row)
        if ever_infected < 0 or agenda.state[LOST]:
            break
        sum_up(record, row, plan.population, ever_infected)
        row += 1
    return row


@lru_cache(8)
def _packed(setting: InfectivitySetting) -> tuple[PackedCases, Array, _Ages]:
    """The cases, the cumulative shares of the index cases' groups, and their ages."""
    if setting.start != "growing":
        shares = np.cumsum([0.0, *(case.share for case in setting.profile.types)])
        return pack_cases(setting), shares, _Ages(0.0, np.empty(0), np.empty(0), 0)
    shares = np.cumsum([0.0, *(each.share for each in setting.index_cases())])
    periods = [period for each in setting.new_cases() for period in (each.latent, each.infectious)]
    tables = [period.running(setting.growth_rate) for period in periods]
    nodes = max(len(table.x) for table in tables)
    chances = np.concatenate([np.pad(table.p, (0, nodes - len(table.p)), "edge") for table in tables])
    lengths = np.concatenate([np.pad(table.x, (0, nodes - len(table.x)), "edge") for table in tables])
    return pack_cases(setting), shares, _Ages(float(setting.growth_rate), chances, lengths, nodes)


def simulate(
    batch: Batch,
    setting: InfectivitySetting,
    population: int,
    initial: int,
    times: Array,
    targets: tuple[float, ...] = (),
    diary: Array | None = None,
) -> dict[str, Array]:
    """Counts of people at `times`, which rise from 0, and when the cases reach each of `targets` (NaN for never).

    For a batch of one run, the rows of `diary` are filled with its first cases: when each is infected, infectious,
    recovered and susceptible again, and its place in the row of susceptible people. That draws no random numbers.
    """
    horizon = float(times[-1])
    room = room_for(setting, population, initial, horizon, max(targets, default=0.0))
    cases, group_shares, ages = _packed(setting)
    days, levels = setting.schedule()
    plan = _Plan(
        population=population,
        initial=initial,
        already_infectious=setting.already_infectious(initial),
        group_shares=group_shares,
        groups=len(group_shares) - 1,
        ages=ages,
        wanes=setting.immunity is not None,
        days=np.append(days, np.inf),
        levels=levels,
        spells=len(levels),
        most_contact=float(levels.max()),
        horizon=horizon,
        last_event=math.inf if targets else horizon,
        targets=np.array([*targets, np.nan]),
        target_count=len(targets),
        arrivals=np.full((batch.count, len(targets)), np.nan),
        crowded=room.crowded,
        kept=np.empty(2 * room.kept),
        diary=np.empty((0, _DIARY_COLUMNS)) if diary is None else diary,
        pages=0 if diary is None else len(diary),
    )
    record, done = new_record(times, batch.count), 0
    while True:
        work = _Work(plan, cases, new_agenda(room), record)
        done = _simulate(batch.key, batch.first, batch.control, work, done, batch.count)
        lost = work.agenda.state[LOST]
        if not lost:
            return {"paths": record.paths, "totals": record.totals, "arrivals": plan.arrivals}
        del work  # before its successor is reserved
        plan.arrivals[done] = np.nan
        room = room.with_more_events() if lost == NO_CHUNK else room.with_more_at_once()
