"""A model's R0 at thousands of values of its free numbers, without a next-generation matrix for each.

R0 is mostly a product of powers of the numbers, as β / γ is. Such a law is found from a few values, and is used only
if it gives the model's own R0 to nine digits at the corners of a box and inside it, and only within that box.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import EpitermError
from epiterm.core.declare.fitting import Fittable, Numbers

_REACH = 2.0  # of the box, each way, in logarithms
_MOST_CORNERED = 5  # free numbers; of more, only some corners are tried
_INSIDE = 3  # points
_AGREEMENT = 1e-9


def _own_r0(model: Fittable, numbers: Numbers) -> float:
    checkpoint()
    try:
        return model.r0(numbers)
    except EpitermError, ArithmeticError:
        return math.nan


def _trials(size: int) -> Array:
    """Points of the unit box: the first `size` + 1 settle a law, and the rest test it."""
    generator = np.random.default_rng(0)
    if size <= _MOST_CORNERED:
        corners = np.array(list(product((0.0, 1.0), repeat=size)))
    else:
        corners = generator.integers(2, size=(2**_MOST_CORNERED, size))
    return np.vstack([np.full(size, 0.5), 0.5 + np.eye(size) / 2, corners, generator.random((_INSIDE, size))])


@dataclass(frozen=True, eq=False)
class R0Law:
    """Call it with the free numbers. It gives NaN where the model has no R0."""

    model: Fittable
    box: Mapping[str, tuple[float, float]] | None = None  # in which the powers hold; None if there are none
    factor: float = math.nan
    powers: tuple[float, ...] = ()

    @classmethod
    def around(cls, model: Fittable, centre: Numbers, ranges: Mapping[str, tuple[float, float]]) -> R0Law:
        if not centre or min(centre.values()) <= 0:
            return cls(model)
        logs = np.log(list(centre.values()))
        least, most = np.array([ranges[name] for name in centre]).T
        lows, highs = np.maximum(np.exp(logs - _REACH), least), np.minimum(np.exp(logs + _REACH), most)
        points = np.log(lows) + _trials(len(logs)) * np.log(highs / lows)

        def log_r0(point: Array) -> float:
            r0 = _own_r0(model, dict(zip(centre, np.exp(point).tolist(), strict=True)))
            return math.log(r0) if 0 < r0 < math.inf else math.nan

        middle, *moved = map(log_r0, points[: len(logs) + 1])
        with np.errstate(all="ignore"):
            # Rounded, so that a power of 1 or 0 is that exactly.
            powers = np.round((np.array(moved) - middle) / (np.log(highs / lows) / 2), 10)
        log_factor = middle - powers @ points[0]
        if not all(abs(log_factor + powers @ each - log_r0(each)) < _AGREEMENT for each in points[len(logs) + 1 :]):
            return cls(model)
        box = dict(zip(centre, zip(lows.tolist(), highs.tolist(), strict=True), strict=True))
        return cls(model, box, math.exp(log_factor), tuple(powers.tolist()))

    def __call__(self, numbers: Numbers) -> float:
        if self.box is None or not all(low <= numbers[name] <= high for name, (low, high) in self.box.items()):
            return _own_r0(self.model, numbers)
        return self.factor * math.prod(
            numbers[name] ** power for name, power in zip(self.box, self.powers, strict=True)
        )
