"""A workaround for a memory leak in scipy's LSODA. No other file uses a private name of scipy.

In scipy 1.18, each `LSODA.step` leaks a reference to the solver's work arrays, so they are never freed. They take
8·n² bytes for n equations, and a model with triggers starts hundreds of solvers in one solve. So solvers borrow array
objects from a pool, and an array in the pool holds no data.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array

_POOL: deque[tuple[Array, ...]] = deque()  # pairs of real and integer work arrays


@contextmanager
def borrow_work_arrays(solver: Any) -> Iterator[None]:
    """Give an LSODA `solver` pooled work arrays. It must take its first step inside the block, and none after it."""
    integrator = solver._lsoda_solver._integrator
    originals = integrator.rwork, integrator.iwork
    try:
        pooled = _POOL.pop()
    except IndexError:
        pooled = tuple(np.empty(0, original.dtype) for original in originals)
    for array, original in zip(pooled, originals, strict=True):
        array.resize(original.shape, refcheck=False)
        array[:] = original
    integrator.rwork, integrator.iwork = integrator.call_args[4:6] = pooled
    try:
        yield
    finally:
        for array in pooled:
            array.resize(0, refcheck=False)
        solver._lsoda_solver = None  # so that it cannot write to arrays that another solver has borrowed
        _POOL.append(pooled)
