"""Tiny simulations for testing the engine."""

import numpy as np

from epiterm.core.engine.compiling.jit import interrupted, kernel
from epiterm.core.engine.replicates.random import new_rng, normal, start_stream


@kernel
def _walk(key, first, paths):
    rng = new_rng()
    for row in range(len(paths)):
        start_stream(rng, key, first + row)
        position = 0.0
        for step in range(paths.shape[1]):
            position += normal(rng)
            paths[row, step] = position


def walk(batch, steps):
    paths = np.empty((batch.count, steps))
    _walk(batch.key, batch.first, paths)
    return {"path": paths, "positive": np.where(paths[:, -1] > 0, paths[:, -1], np.nan)}


@kernel
def _spin(control):
    while not interrupted(control, 0.5):
        pass


def endless(batch):
    _spin(batch.control)
    return {"nothing": np.zeros(batch.count)}
