"""A calendar queue of (time, tag) events, whose cost for each event does not grow with their number.

Events are appended to the bucket for their time, in chunks from a pool. When a bucket comes up it is sorted at once,
by counting. An event for the bucket being served goes to a heap, and one beyond the last bucket waits in an extra
bucket until the calendar starts over. The order is exact; only the speed depends on the buckets' width.

Event i of a block has its time at 2i and its tag at 2i + 1. Kernels pass an agenda through `pointers.bare` first.
"""

import math
from typing import NamedTuple

import numpy as np

from epiterm.core.engine.compiling.jit import helper, inline
from epiterm.core.engine.compiling.pointers import Block
from epiterm.core.renewal.agenda_room import CHUNK, Room

_CROWD = 24  # more events than this in one slot of the counting sort go to the heap
_BUCKET, _NEXT, _READY, _HEAPED, _FREE, _FRESH, STORED, LOST = range(8)  # the fields of Agenda.state
# The values of state[LOST] once an event has not fitted, after which the run must be repeated with more room.
NO_CHUNK, TOO_MANY_AT_ONCE = 1, 2


class Agenda(NamedTuple):
    pool: Block
    links: Block  # for each chunk, the one before it in its bucket, or the next free one
    heads: Block  # for each bucket, where its last event is in the pool; −1 if it has none
    loose: Block  # a bucket on its way to being sorted
    slots: Block
    ready: Block  # the bucket being served
    heap: Block
    state: Block
    origin: Block  # when bucket 0 starts
    per_day: float  # buckets
    buckets: int  # not counting the extra one
    chunks: int
    at_once: int  # the events that `loose`, `ready` and `heap` each hold


def new_agenda(room: Room) -> Agenda:
    return Agenda(
        pool=np.empty(2 * CHUNK * room.chunks),
        links=np.empty(room.chunks, np.int64),
        heads=np.empty(room.buckets + 1, np.int64),
        loose=np.empty(2 * room.at_once),
        slots=np.empty(room.at_once + 1, np.int64),
        ready=np.empty(2 * room.at_once),
        heap=np.empty(2 * room.at_once),
        state=np.zeros(8, np.int64),
        origin=np.zeros(1),
        per_day=room.buckets / room.span,
        buckets=room.buckets,
        chunks=room.chunks,
        at_once=room.at_once,
    )


@helper
def clear(agenda: Agenda, now: float) -> None:
    """Drop every event. No new one may be earlier than `now`."""
    for bucket in range(agenda.buckets + 1):
        agenda.heads[bucket] = -1
    state = agenda.state
    state[_NEXT] = state[_READY] = state[_HEAPED] = state[_FRESH] = state[STORED] = 0
    state[_BUCKET] = state[_FREE] = -1
    agenda.origin[0] = now


@inline
def put(events: Block, index: int, time: float, tag: float) -> None:
    events[2 * index] = time
    events[2 * index + 1] = tag


@inline
def _move(events: Block, source: int, target: int) -> None:
    events[2 * target] = events[2 * source]
    events[2 * target + 1] = events[2 * source + 1]


@helper
def _heap_push(heap: Block, state: Block, size: int, time: float, tag: float) -> None:
    child = state[_HEAPED]
    if child == size:
        state[LOST] = TOO_MANY_AT_ONCE
        return
    state[_HEAPED] = child + 1
    while child > 0:
        parent = (child - 1) >> 1
        if heap[2 * parent] <= time:
            break
        _move(heap, parent, child)
        child = parent
    put(heap, child, time, tag)


@helper
def _heap_drop_first(heap: Block, state: Block) -> None:
    last = state[_HEAPED] - 1
    state[_HEAPED] = last
    parent = 0
    while 2 * parent + 1 < last:
        child = 2 * parent + 1
        child += heap[2 * child + 2] < heap[2 * child]
        if heap[2 * child] >= heap[2 * last]:
            break
        _move(heap, child, parent)
        parent = child
    _move(heap, last, parent)


@inline
def push(agenda: Agenda, time: float, tag: float) -> None:
    state = agenda.state
    ahead = (time - agenda.origin[0]) * agenda.per_day
    bucket = int(ahead) if ahead < agenda.buckets else agenda.buckets
    if bucket <= state[_BUCKET]:
        _heap_push(agenda.heap, state, agenda.at_once, time, tag)
        return
    place = agenda.heads[bucket] + 1
    if place & (CHUNK - 1) == 0:
        chunk = state[_FREE]
        if chunk >= 0:
            state[_FREE] = agenda.links[chunk]
        elif state[_FRESH] < agenda.chunks:
            chunk = state[_FRESH]
            state[_FRESH] = chunk + 1
        else:
            state[LOST] = NO_CHUNK
            return
        agenda.links[chunk] = place - 1
        place = chunk * CHUNK
    put(agenda.pool, place, time, tag)
    agenda.heads[bucket] = place
    state[STORED] += 1


@inline
def _earlier(links: Block, state: Block, place: int, free: bool) -> int:
    """The place of the event before this one in its bucket, or −1. With `free`, a chunk that is left is given back."""
    if place & (CHUNK - 1):
        return place - 1
    chunk = place // CHUNK
    before: int = links[chunk]
    if free:
        links[chunk] = state[_FREE]
        state[_FREE] = chunk
    return before


@inline
def _sort(agenda: Agenda, count: int, first: float, last: float) -> None:
    """Sort `loose`, whose times run from `first` to `last`, into `ready`."""
    loose, slots, ready = agenda.loose, agenda.slots, agenda.ready
    scale = (count - 1) / (last - first + 1e-290)
    for slot in range(count + 1):
        slots[slot] = 0
    for event in range(count):
        slots[int((loose[2 * event] - first) * scale) + 1] += 1
    crowded = False
    for slot in range(count):
        crowded |= slots[slot + 1] > _CROWD
        slots[slot + 1] += slots[slot]
    if crowded:
        for event in range(count):
            _heap_push(agenda.heap, agenda.state, agenda.at_once, loose[2 * event], loose[2 * event + 1])
        return
    for event in range(count):
        slot = int((loose[2 * event] - first) * scale)
        put(ready, slots[slot], loose[2 * event], loose[2 * event + 1])
        slots[slot] += 1
    for event in range(count):
        time, tag = ready[2 * event], ready[2 * event + 1]
        place = event
        while place > 0 and ready[2 * place - 2] > time:
            _move(ready, place - 1, place)
            place -= 1
        put(ready, place, time, tag)
    agenda.state[_NEXT] = 0
    agenda.state[_READY] = count


@inline
def _start_over(agenda: Agenda, end: int) -> None:
    """Begin the calendar again at the earliest event of the extra bucket, whose last is at `end`, and deal them out."""
    pool, state = agenda.pool, agenda.state
    first, place = math.inf, end
    while place >= 0:
        if pool[2 * place] < first:
            first = pool[2 * place]
        place = _earlier(agenda.links, state, place, False)
    agenda.origin[0] = first
    state[_BUCKET] = -1
    state[STORED] = 0
    place = end
    while place >= 0:
        time, tag = pool[2 * place], pool[2 * place + 1]
        place = _earlier(agenda.links, state, place, True)
        push(agenda, time, tag)


@helper
def _turn_page(agenda: Agenda) -> None:
    pool, state = agenda.pool, agenda.state
    bucket = state[_BUCKET] + 1
    while agenda.heads[bucket] < 0:
        bucket += 1
    place = agenda.heads[bucket]
    agenda.heads[bucket] = -1
    if bucket == agenda.buckets:
        _start_over(agenda, place)
        return
    state[_BUCKET] = bucket
    count, first, last = 0, math.inf, 0.0
    while place >= 0:
        if count == agenda.at_once:
            state[LOST] = TOO_MANY_AT_ONCE
            return
        time = pool[2 * place]
        put(agenda.loose, count, time, pool[2 * place + 1])
        count += 1
        first = time if time < first else first
        last = time if time > last else last
        place = _earlier(agenda.links, state, place, True)
    state[STORED] -= count
    _sort(agenda, count, first, last)


@inline
def pop(agenda: Agenda) -> tuple[float, float]:
    """The earliest event. Its time is infinite if there is none, and means nothing once an event has been lost."""
    state, heap, ready = agenda.state, agenda.heap, agenda.ready
    while state[_NEXT] == state[_READY] and state[_HEAPED] == 0:
        if state[STORED] == 0 or state[LOST]:
            return math.inf, 0.0
        _turn_page(agenda)
    place = state[_NEXT]
    if state[_HEAPED] > 0 and (place == state[_READY] or heap[0] < ready[2 * place]):
        time, tag = heap[0], heap[1]
        _heap_drop_first(heap, state)
        return time, tag
    state[_NEXT] = place + 1
    return ready[2 * place], ready[2 * place + 1]


@inline
def upcoming(agenda: Agenda, ahead: int) -> float:
    """The tag of an event that is about so many places from the front, or 0 where that is not yet known."""
    place = agenda.state[_NEXT] + ahead
    return agenda.ready[2 * place + 1] if place < agenda.state[_READY] else 0.0
