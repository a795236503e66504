"""The jobs that the views run, each with the memory that it needs. Nothing here loads numba."""

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.replicates.job import BAND_SAMPLE, Job, Memory
from epiterm.core.models.infectivity.simulation.room import room_for
from epiterm.core.renewal.setting import InfectivitySetting


def epidemic_job(
    output: str,
    setting: InfectivitySetting,
    population: int,
    initial: int,
    *more: object,
    horizon: float,
    target: float = 0.0,
    keep: int = BAND_SAMPLE,
) -> Job:
    """`output` is a function of outputs.py. Its runs go on to the horizon, and then until they have `target` cases."""
    room = room_for(setting, population, initial, horizon, target)
    arguments = (setting, population, initial, *more)
    return Job(f"{__package__}.outputs:{output}", arguments, keep=keep, memory=Memory(worker=room.bytes))


def course_job(
    setting: InfectivitySetting,
    population: int,
    initial: int,
    times: Array,
    limit: Array,
    check: int = 0,
    is_final: bool = False,
) -> Job:
    """With `is_final`, a replicate that has cases at the last time continues until it has none."""
    targets = (np.inf,) if is_final else ()
    horizon, target = times[-1], max(targets, default=0.0)
    return epidemic_job(
        "course", setting, population, initial, times, limit, check, targets, horizon=horizon, target=target
    )


def survivors_job(
    setting: InfectivitySetting,
    population: int,
    initial: int,
    times: Array,
    targets: tuple[float, ...],
    keep: int = BAND_SAMPLE,
) -> Job:
    extent = {"horizon": float(times[-1]), "target": float(np.max(targets))}
    return epidemic_job("survivors", setting, population, initial, times, targets, **extent, keep=keep)
