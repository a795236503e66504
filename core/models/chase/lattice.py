"""Chase-escape on the square grid, simulated exactly at a constant cost for each event.

Two lists hold the edges along which infection and recovery may pass. An edge whose ends have changed since is not
sought out: it stays listed until it is drawn, and then nothing happens, which thins the clock exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.jit import inline, interrupted, kernel
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.engine.replicates.random import below, exponential, new_rng, start_stream, uniform

_SUSCEPTIBLE, _INFECTED, _RECOVERED = range(3)


class _Grid(NamedTuple):
    side: int
    sites: Array
    touched: Array  # the sites to reset after a run
    edges: Array  # the source and target of each listed edge: a row for infection and a row for recovery
    listed: Array
    active: Array  # infected sites in each block of the picture


@inline
def _set_edge(grid: _Grid, state: int, place: int, source: int, target: int) -> None:
    grid.edges[state, place, 0], grid.edges[state, place, 1] = source, target


@inline
def _list(grid: _Grid, state: int, source: int, target: int) -> None:
    """List an edge along which `target` may leave `state`."""
    _set_edge(grid, state, grid.listed[state], source, target)
    grid.listed[state] += 1


@inline
def _advance(grid: _Grid, site: int) -> None:
    """Move a site to its next state, and list the edges that this opens."""
    state = grid.sites[site] = grid.sites[site] + 1
    for neighbour in (site - 1, site + 1, site - grid.side, site + grid.side):
        if grid.sites[neighbour] == state - 1:
            _list(grid, state - 1, site, neighbour)
        elif state == _INFECTED and grid.sites[neighbour] == _RECOVERED:
            _list(grid, _INFECTED, neighbour, site)


@inline
def _paint(grid: _Grid, picture: Array, site: int, now: float) -> None:
    """A block of the picture is infected from its first infection until its last recovery."""
    blocks = len(grid.active)
    if blocks:
        y, x = site // grid.side * blocks // grid.side, site % grid.side * blocks // grid.side
        grid.active[y, x] += 1 if grid.sites[site] == _INFECTED else -1
        picture[0, y, x] = now if math.isnan(picture[0, y, x]) else picture[0, y, x]
        picture[1, y, x] = math.nan if grid.active[y, x] else now


@kernel
def _run(key: Array, first: int, control: Array, rate: float, grid: _Grid, ends: Array, pictures: Array) -> None:
    rng = new_rng()
    side = grid.side
    centre = side // 2 * (side + 1)
    for row in range(len(ends)):
        start_stream(rng, key, first + row)
        picture = pictures[row]
        for y in range(len(grid.active)):
            for x in range(len(grid.active)):
                grid.active[y, x] = 0
        grid.touched[0], grid.touched[1] = centre - 1, centre
        for state in (_INFECTED, _RECOVERED):
            grid.sites[centre - 1] = state
            _paint(grid, picture, centre - 1, 0.0)
        grid.listed[0] = grid.listed[1] = 0
        _advance(grid, centre)
        _paint(grid, picture, centre, 0.0)
        touched, infected, now, escaped, draws = 2, 1, 0.0, False, 0
        while infected > 0 and grid.listed[0] > 0 and not escaped:
            infection = rate * grid.listed[0]
            total = infection + grid.listed[1]
            now += exponential(rng) / total
            state = _SUSCEPTIBLE if uniform(rng) * total < infection else _INFECTED
            edge = below(rng, grid.listed[state])
            source, site = grid.edges[state, edge, 0], grid.edges[state, edge, 1]
            last = grid.listed[state] = grid.listed[state] - 1
            _set_edge(grid, state, edge, grid.edges[state, last, 0], grid.edges[state, last, 1])
            draws += 1
            if draws & 16383 == 0 and interrupted(control, touched / side**2):
                return
            if grid.sites[site] != state or grid.sites[source] != state + 1:
                continue
            if state == _SUSCEPTIBLE:
                grid.touched[touched] = site
                touched += 1
                escaped = not (0 < site % side < side - 1 and side <= site < side * (side - 1))
            infected += 1 - 2 * state
            if escaped:
                grid.sites[site] = _INFECTED
            else:
                _advance(grid, site)
            _paint(grid, picture, site, now)
        ends[row, 0], ends[row, 1], ends[row, 2] = escaped, touched, now
        for index in range(touched):
            grid.sites[grid.touched[index]] = _SUSCEPTIBLE


def simulate(batch: Batch, side: int, rate: float, blocks: int = 0) -> dict[str, Array]:
    """Whether the infection reached the edge, the sites it touched, how long it took, and a picture `blocks` wide."""
    sites = side * side
    arrays = np.zeros(sites, np.int8), np.empty(sites, np.int32), np.empty((2, 2 * sites, 2), np.int32)
    grid = _Grid(side, *arrays, np.zeros(2, np.int64), np.zeros((blocks, blocks), np.int64))
    ends, pictures = np.empty((batch.count, 3)), np.full((batch.count, 2, blocks, blocks), np.nan)
    _run(batch.key, batch.first, batch.control, float(rate), grid, ends, pictures)
    return {"escaped": ends[:, 0], "sites": ends[:, 1], "duration": ends[:, 2], "picture": pictures}
