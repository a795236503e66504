"""Hidden stages, each of exponential length, whose total time has a given mean and standard deviation."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Stages:
    """`count` stages in a row, each left at `rate` but for the last. From the last but one, only `onward` go on."""

    count: int
    rate: float
    last_rate: float
    onward: float = 1.0

    @property
    def is_exact(self) -> bool:
        """Whether this is the gamma law itself."""
        return self.onward == 1.0


def stages_of(mean: float, deviation: float) -> Stages:
    """An Erlang law for a whole shape, and otherwise a mix of two with the same mean and standard deviation."""
    shape = (mean / deviation) ** 2
    if math.isclose(shape, round(shape), rel_tol=1e-9):
        rate = round(shape) / mean
        return Stages(round(shape), rate, rate)
    spread = 1 / shape
    if shape < 1:
        # Two exponential laws, which match the third moment too, put one after the other.
        root = math.sqrt((spread - 0.5) / (spread + 1))
        fast, slow = 2 * (1 + root) / mean, 2 * (1 - root) / mean
        return Stages(2, fast, slow, slow * (mean - 1 / fast))
    count = math.ceil(shape)
    shorter = (count * spread - math.sqrt(count * (1 + spread) - count * count * spread)) / (1 + spread)
    rate = (count - shorter) / mean
    return Stages(count, rate, rate, 1 - shorter)
