"""Schedules' changes and timed events, as the one table that a kernel works through."""

import math
from dataclasses import dataclass

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import short
from epiterm.core.markov.expressions import parameter, species
from epiterm.core.markov.failures import too_many
from epiterm.core.markov.kernels.layout import Break, Layout
from epiterm.core.markov.network import LARGEST_COUNT, Add, Event, Inputs, Move

Entry = dict[Break, float]


@dataclass(frozen=True)
class Breaks:
    table: Array
    events_end: int  # no timed event stands here or later


def breaks_until(until: float, layout: Layout, inputs: Inputs) -> Breaks:
    inputs.check_known(until)
    entries = [(entry, False) for name in layout.network.scheduled for entry in _changes(layout, inputs, name)]
    entries += [(_event(layout, event), True) for event in inputs.events]
    entries = [(entry, is_event) for entry, is_event in entries if entry[Break.TIME] <= until]
    entries.sort(key=lambda each: each[0][Break.TIME])
    events_end = max((place + 1 for place, (_, is_event) in enumerate(entries) if is_event), default=0)
    entries.append(({Break.TIME: math.inf}, False))
    return Breaks(np.array([[entry.get(column, 0.0) for column in Break] for entry, _ in entries]), events_end)


def _changes(layout: Layout, inputs: Inputs, name: str) -> list[Entry]:
    schedule, row = inputs.schedules[name], layout.rows[parameter(name)]
    return [
        {Break.TIME: time, Break.AMOUNT: value, Break.LEAST: -math.inf, Break.TARGET: row}
        for time, value in zip((-math.inf, *schedule.times[1:]), schedule.values, strict=True)
    ]


def _event(layout: Layout, event: Event) -> Entry:
    if math.isnan(event.time):
        raise InputError(f"the time of an event for {event.target} is undefined.")
    entry: Entry = {Break.TIME: event.time, Break.TARGET: layout.rows[species(event.target)]}
    if isinstance(event, Move):
        if not 0 <= event.share <= 1:
            raise InputError(f"the share of {event.source} to move must be from 0 to 1, not {short(event.share)}.")
        return entry | {Break.AMOUNT: event.share, Break.KEPT: 1, Break.SOURCE: layout.rows[species(event.source)]}
    if not abs(event.count) < LARGEST_COUNT:
        raise too_many(event.target, f"at time {short(event.time)}")
    return entry | {Break.AMOUNT: event.count, Break.KEPT: isinstance(event, Add)}
