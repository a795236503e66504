"""The small array that running work shares with whoever waits for it. Compiled kernels can read and write it too."""

import numpy as np

from epiterm.core.base.arrays import Array

STOP = 0  # this slot is set to 1 to ask the work to stop
PROGRESS = 1  # this slot holds the replicates' worth of work that has been done
WORK_LEFT = 2  # a bound on the work: a kernel takes off what it has done at each poll, and stops itself at 0


def new_control() -> Array:
    return np.array([0.0, 0.0, np.inf])
