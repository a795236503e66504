"""What is kept of each run, from the list of its cases. Recording draws no random numbers."""

from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.jit import helper, inline
from epiterm.core.engine.compiling.pointers import Block
from epiterm.core.renewal.cases.drawing import segment, variable

_PEAK_CELLS = 800  # up to the last of the times
_PEAK_SPAN = 5  # times the last of the times, for runs that go on after it


class Cases(NamedTuple):
    """One run's cases, in the order of infection."""

    people: Block
    sources: Block  # who infected each; −1 for a first case
    infected: Block  # the day
    infectious: Block
    recovered: Block


def new_cases(people: int) -> Cases:
    return Cases(np.empty(people, np.int32), np.empty(people, np.int32), *(np.empty(people) for _ in range(3)))


class Recording(NamedTuple):
    """Its arrays have a row for each run. A part that is not wanted has a length of 0."""

    sizes: Block
    times: Block
    time_count: int
    per_day: float  # times, if they are evenly spaced from 0; otherwise 0
    flow_count: int
    flows: Block  # those infected, recovered and perhaps infectious by each time
    cells_a_day: float
    cell_count: int
    changes: Block  # in the number infected, in each of the short cells in which the peak is looked for
    peaks: Block  # height and day
    people: int
    was_infected: Block


def new_recording(
    runs: int, times: Array | None = None, flow_count: int = 0, until: float = 0.0, people: int = 0
) -> Recording:
    """The peak is looked for up to `until`, and each person's fate is kept if `people` is given."""
    times = np.empty(0) if times is None else times
    last = float(times[-1]) if len(times) else 0.0
    is_even = last > 0 and np.array_equal(times, np.linspace(0, last, len(times)))
    cell_count = round(_PEAK_CELLS * min(until / last, _PEAK_SPAN)) + 1 if until else 0
    return Recording(
        sizes=np.zeros(runs),
        times=times,
        time_count=len(times),
        per_day=(len(times) - 1) / last if is_even else 0.0,
        flow_count=flow_count,
        flows=np.zeros((runs, flow_count, len(times))),
        cells_a_day=_PEAK_CELLS / last if until else 0.0,
        cell_count=cell_count,
        changes=np.zeros(cell_count + 1, np.int32),
        peaks=np.zeros((runs, 2)),
        people=people,
        was_infected=np.zeros((runs, people)),
    )


@inline
def _next_node(steps: float, nodes: int) -> int:
    """The first whole number from `steps`, or `nodes` if that is past the last."""
    return int(np.ceil(steps)) if steps < nodes - 1 + 1e-9 else nodes


@helper
def _count_by_time(recording: Recording, days: Block, count: int, first: int) -> None:
    flows, nodes = recording.flows, recording.time_count
    for case in range(count):
        if recording.per_day > 0.0:
            node = _next_node(days[case] * recording.per_day * (1 - 1e-14), nodes)
        else:
            node = segment(recording.times, variable(0), nodes, days[case])
            node += recording.times[node] < days[case]
        if node < nodes:
            flows[first + node] += 1.0
    for node in range(first + 1, first + nodes):
        flows[node] += flows[node - 1]


@helper
def _find_peak(recording: Recording, cases: Cases, count: int, row: int) -> None:
    changes, cells, last = recording.changes, recording.cell_count, 0
    for case in range(count):
        changes[_next_node(cases.infected[case] * recording.cells_a_day, cells)] += 1
        end = _next_node(cases.recovered[case] * recording.cells_a_day, cells)
        changes[end] -= 1
        last = end if end > last else last
    infected, most, highest = 0, 0, 0
    for cell in range(last + 1):
        infected += changes[cell]
        changes[cell] = 0
        if infected > most:
            most, highest = infected, cell
    recording.peaks[2 * row] = most
    recording.peaks[2 * row + 1] = highest / recording.cells_a_day


@helper
def record(recording: Recording, cases: Cases, count: int, row: int) -> None:
    recording.sizes[row] = count
    for flow in range(recording.flow_count):
        days = cases.infected if flow == 0 else cases.recovered if flow == 1 else cases.infectious
        _count_by_time(recording, days, count, (row * recording.flow_count + flow) * recording.time_count)
    if recording.cell_count:
        _find_peak(recording, cases, count, row)
    if recording.people:
        for case in range(count):
            recording.was_infected[row * recording.people + cases.people[case]] = 1.0
