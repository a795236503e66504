"""Where each replicate's random numbers start, and the tables that its samplers use. It needs no compiler."""

from importlib.resources import files
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.replicates.job import Batch

STRIDE = 0x9E3779B97F4A7C15  # between the replicates' counters
MIXERS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)  # of the splitmix64 finaliser

# The 256 layers of an exponential ziggurat (Marsaglia and Tsang, 2000). They are stored, as the last bits of exp and
# log differ between systems, and a seed's result depends on every bit.
_LAYERS = files(__package__).joinpath("ziggurat.csv").read_text("ascii").splitlines()
WIDTHS, HEIGHTS = np.loadtxt(_LAYERS, delimiter=",", skiprows=1).T.copy()
TAIL = float(WIDTHS[1])  # where the base layer's rectangle ends


def start_states(key: Array, first: int, count: int) -> Any:
    """The four words of xoshiro256++ with which each replicate starts, as `random.start_stream` sets them."""
    offsets = np.arange(first, first + count, dtype=np.uint64) * np.uint64(STRIDE)
    words = offsets[:, None] + key
    words = (words ^ (words >> np.uint64(30))) * np.uint64(MIXERS[0])
    words = (words ^ (words >> np.uint64(27))) * np.uint64(MIXERS[1])
    return words ^ (words >> np.uint64(31))


def generator(batch: Batch, row: int) -> np.random.Generator:
    """A numpy generator of one replicate's own, for draws made in Python. It is independent of the kernels' stream."""
    return np.random.default_rng([*batch.key.tolist(), batch.first + row])
