"""Samples of the random limits, and runs beside what ODE (3.1) rebuilds of them. sde_kernel.py has the method."""

import math

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.engine.replicates.streams import start_states
from epiterm.core.models.multistage.setting import MultistageSetting
from epiterm.core.models.multistage.simulation.kernel import simulate
from epiterm.core.models.multistage.simulation.sde_kernel import compiled

_STEP = 0.025
_FEWEST_STEPS = 40  # before a horizon
_FINER = 10  # points of stage 1 that the rebuilding sees for each one that is drawn


def sample_limit(batch: Batch, setting: MultistageSetting, times: Array, until: float) -> dict[str, Array]:
    """Like `kernel.simulate`, for the limit, in people and plain time. No count passes the population."""
    live = setting.occupied
    start, drifts, scales = np.array(live.rescaled_start), np.array(live.drifts), np.array(live.scales)
    paths, ends = np.full((batch.count, len(start), len(times)), np.nan), np.empty(batch.count)
    streams, work = start_states(batch.key, batch.first, batch.count), np.empty(2 * len(start))
    arrays = batch.control, streams, start, drifts, np.append(times, np.inf) / live.clock, paths, ends, work
    end = until / live.clock
    step = min(_STEP, max(end / _FEWEST_STEPS, 1e-100))
    pace = max(1.0, start.max() ** (1 / len(start)), np.abs(drifts).max() / 4)
    sizes = batch.count, live.stages, len(times)
    compiled("sample")(*(array.ctypes.data for array in arrays), *sizes, live.regime != "small", step, pace, end)
    people = np.pad(paths * scales[:, None], ((0, 0), (setting.skipped, 0), (0, 0)))
    size = ends * scales[-1] if math.isinf(until) else people[:, :, -1].sum(axis=1)
    return {"paths": np.minimum(people, live.population), "size": np.minimum(size, live.population)}


def collapse(batch: Batch, setting: MultistageSetting, times: Array, method: str = "exact") -> dict[str, Array]:
    """In rescaled units: each run, what its first stage predicts of it, and the largest gap between the two."""
    live = setting.occupied
    fine = np.linspace(0, times[-1], _FINER * (len(times) - 1) + 1)
    paths = simulate(batch, live, fine, times[-1], method)["paths"] / np.array(live.scales)[:, None]
    states, drifts = paths.transpose(0, 2, 1).copy(), np.array(live.drifts)
    sizes = batch.count, live.stages, len(fine)
    compiled("rebuild")(states.ctypes.data, drifts.ctypes.data, *sizes, live.regime != "small", fine[1] / live.clock)
    rebuilt = np.where(states < 1e100, states, np.nan).transpose(0, 2, 1)
    gap = np.abs(paths - rebuilt).max(axis=(1, 2))
    return {"paths": paths[:, :, ::_FINER], "rebuilt": rebuilt[:, :, ::_FINER], "error": gap}
