"""Chase-escape on the complete graph: the exact simulation, and the sweep that gives the exact law."""

import math

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.jit import interrupted, kernel
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.engine.replicates.random import exponential, new_rng, start_stream, uniform

_PRUNED = 1e-20


@kernel
def _chase(
    key: Array, first: int, control: Array, population: int, rate: float, real: bool, times: Array, paths: Array
) -> None:
    rng = new_rng()
    timed = len(times) > 1
    for row in range(len(paths)):
        start_stream(rng, key, first + row)
        susceptible, recovered, now, recorded = population, 1, 0.0, 0
        for event in range(2 * population + 2):
            infected, infection = population + 2 - susceptible - recovered, rate * susceptible
            if susceptible == 0 or infected == 0:
                now = math.inf
            elif timed:
                now += exponential(rng) / ((infection + recovered) * (infected if real else 1))
            while recorded < len(times) and times[recorded] < now:
                paths[row, 0, recorded], paths[row, 1, recorded], paths[row, 2, recorded] = (
                    susceptible,
                    infected,
                    recovered,
                )
                recorded += 1
            if recorded == len(times):
                break
            u = uniform(rng)
            infects = u * recovered < (1.0 - u) * rate * susceptible
            susceptible -= infects
            recovered += 1 - infects
            if event & 65535 == 0 and interrupted(control, event / (2 * population)):
                return


def paths(batch: Batch, population: int, rate: float, real: bool, times: Array) -> dict[str, Array]:
    """S, I and R at `times`. Given a single time, it keeps no clock and gives the final state."""
    counts = np.empty((batch.count, 3, len(times)))
    _chase(batch.key, batch.first, batch.control, population, float(rate), real, times, counts)
    return {"paths": counts}


def timed_paths(batch: Batch, population: int, rate: float, real: bool, times: Array) -> dict[str, Array]:
    """S, I and R at `times`, even if there is only one."""
    return {"paths": paths(batch, population, rate, real, np.append(0.0, times))["paths"][:, :, 1:]}


def race(batch: Batch, population: int, rate: float, real: bool, times: Array) -> dict[str, Array]:
    """The paths, and the most who are infected at any of the times."""
    counts = paths(batch, population, rate, real, times)["paths"]
    return {"paths": counts, "peak": counts[:, 1].max(axis=1)}


def outcomes(batch: Batch, population: int, rate: float) -> dict[str, Array]:
    final = paths(batch, population, rate, True, np.zeros(1))["paths"][:, :, 0]
    return {"final": final, "spread": final[:, 0] == 0}


@kernel
def sweep(control: Array, rate: float, died: Array, visits: Array) -> None:
    """Push the jump chain's mass through one value of S at a time.

    `visits[r]` is the chance of arriving at the current S with R = r, and in the end that of spreading with R = r.
    `died[s]` is the chance that the infection dies with S = s. Mass is pruned only at the high end of R, which is
    the end least likely to spread, so even a tiny chance of spreading keeps its relative accuracy.
    """
    population = len(died) - 1
    visits[1], top = 1.0, 1
    for susceptible in range(population, 0, -1):
        if interrupted(control, 0.0, top / 200_000):
            return
        infection, caught = rate * susceptible, population + 2 - susceptible
        carried, largest, recovered = 0.0, 0.0, 1
        while recovered < caught and (recovered <= top or carried > _PRUNED * largest):
            here, share = visits[recovered] + carried, 1.0 / (infection + recovered)
            visits[recovered] = here * (infection * share) if here > 1e-280 else 0.0
            carried = here * (recovered * share) if here > 1e-280 else 0.0
            largest = max(largest, here)
            recovered += 1
        top = recovered - 1
        if recovered == caught:
            died[susceptible] = carried
