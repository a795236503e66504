"""Random numbers inside kernels: one xoshiro256++ stream a replicate (Blackman and Vigna), and exact samplers.

numpy's generators cost more to create than a small replicate costs to run, and cannot be inlined. In a kernel:

    rng = new_rng()
    for row in range(count):
        start_stream(rng, key, first + row)
"""

import math
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.jit import helper, inline
from epiterm.core.engine.replicates.streams import HEIGHTS, MIXERS, STRIDE, TAIL, WIDTHS

Rng = Any  # a pointer to four 64-bit words
_u64: Any = np.uint64


@intrinsic
def new_rng(_: Any) -> Any:
    """A generator's state on the caller's stack, where it can live in registers. It must not be returned."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(numba.uint64), size=4)

    return numba.types.CPointer(numba.uint64)(), generate


@inline
def _mix(word: Any) -> Any:
    """The splitmix64 finaliser."""
    word = (word ^ (word >> _u64(30))) * _u64(MIXERS[0])
    word = (word ^ (word >> _u64(27))) * _u64(MIXERS[1])
    return word ^ (word >> _u64(31))


@inline
def start_stream(rng: Rng, key: Array, replicate: int) -> None:
    """Set `rng` to the start of a replicate's stream. `key` is the batch's four words, made from the seed."""
    offset = _u64(replicate) * _u64(STRIDE)
    for word in range(4):
        rng[word] = _mix(key[word] + offset)


@inline
def bits(rng: Rng) -> Any:
    """64 random bits."""
    a, b, c, d = rng[0], rng[1], rng[2], rng[3]
    total = a + d
    c ^= a
    d ^= b
    rng[0] = a ^ d
    rng[1] = b ^ c
    rng[2] = c ^ (b << _u64(17))
    rng[3] = (d << _u64(45)) | (d >> _u64(19))
    return ((total << _u64(23)) | (total >> _u64(41))) + a


@inline
def uniform(rng: Rng) -> float:
    """Uniform on [0, 1)."""
    return float(np.int64(bits(rng) >> _u64(11))) * 2.0**-53


@inline
def below(rng: Rng, count: int) -> int:
    """Uniform on 0 … count − 1."""
    return int(uniform(rng) * count)


@inline
def exponential(rng: Rng) -> float:
    """Exponential with mean 1."""
    shift = 0.0
    while True:
        word = bits(rng)
        layer = word & _u64(255)
        above = layer + _u64(1)
        x = float(np.int64(word >> _u64(11))) * 2.0**-53 * WIDTHS[layer]
        if x < WIDTHS[above]:
            return shift + x
        if layer == 0:
            shift += TAIL
        elif HEIGHTS[layer] + uniform(rng) * (HEIGHTS[above] - HEIGHTS[layer]) < math.exp(-x):
            return shift + x


@helper
def normal(rng: Rng) -> float:
    """Standard normal, by rejection from an exponential."""
    while True:
        x = exponential(rng)
        if 2.0 * exponential(rng) > (x - 1.0) ** 2:
            return x if bits(rng) >> _u64(63) else -x


@helper
def gamma(rng: Rng, shape: float) -> float:
    """Gamma with scale 1 (Marsaglia and Tsang); 0 for shape 0."""
    if shape <= 0.0:
        return 0.0
    boost = 1.0
    if shape < 1.0:
        boost = math.exp(-exponential(rng) / shape)
        shape += 1.0
    d = shape - 1.0 / 3.0
    c = 1.0 / math.sqrt(9.0 * d)
    while True:
        x = normal(rng)
        v = (1.0 + c * x) ** 3
        if v > 0.0:
            u = 1.0 - uniform(rng)
            if u < 1.0 - 0.0331 * x**4 or math.log(u) < 0.5 * x * x + d * (1.0 - v + math.log(v)):
                return boost * d * v


@helper
def beta(rng: Rng, a: float, b: float) -> float:
    """Beta(a, b) on [0, 1]."""
    while True:
        x = gamma(rng, a)
        total = x + gamma(rng, b)
        if total > 0.0:
            return x / total


@helper
def binomial(rng: Rng, trials: int, chance: float) -> int:
    """Binomial, in O(log trials): the median of the trials' uniforms settles half of them at a time."""
    successes = 0
    while trials > 24:
        rank = (trials + 1) // 2
        split = beta(rng, float(rank), float(trials + 1 - rank))
        if split < chance:
            successes += rank
            trials, chance = trials - rank, (chance - split) / (1.0 - split)
        else:
            trials, chance = rank - 1, chance / split
    for _ in range(trials):
        successes += uniform(rng) < chance
    return successes
