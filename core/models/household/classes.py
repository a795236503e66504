"""The classes (n, k) of households, laid out in one row, size by size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.declare.charts import Axis
from epiterm.core.declare.model import Values
from epiterm.core.models.household.sizes import SizeLaw, size_law


@dataclass(frozen=True)
class HouseholdSetting:
    law: SizeLaw
    local: float
    outside: float  # λ_G
    recovery: float
    whole_homes: bool = False  # a household starts with everyone infected or nobody

    @classmethod
    def of(cls, values: Values) -> HouseholdSetting:
        rates = values["local_rate"], values["global_rate"], values["recovery_rate"]
        return cls(size_law(values["sizes"]), *rates, whole_homes=values["start"] == "households")

    @property
    def time_axis(self) -> Axis:
        """Time is in the unit of the rates."""
        if self.recovery == 1:
            return Axis("infectious periods")
        return Axis(f"time (a case lasts {short(1 / self.recovery, 2)})" if self.recovery else "time")

    @cached_property
    def sizes(self) -> Array:
        return np.array(self.law.sizes)

    @cached_property
    def starts(self) -> Array:
        """Where each size's classes begin."""
        return np.cumsum(self.sizes + 1) - self.sizes - 1

    def per_class(self, by_size: Array) -> Array:
        return np.repeat(by_size, self.sizes + 1, axis=-1)

    @cached_property
    def n(self) -> Array:
        return self.per_class(self.sizes).astype(float)

    @cached_property
    def k(self) -> Array:
        return np.arange(len(self.n), dtype=float) - self.per_class(self.starts)

    @cached_property
    def size_biased(self) -> Array:
        """π⁺: the law of the size of a random person's household."""
        return self.sizes * np.array(self.law.shares) / self.law.mean

    def initial_law(self, share: float) -> Array:
        n, k = self.n, self.k
        if self.whole_homes:
            given_size = share * (k == n) + (1 - share) * (k == 0)
        else:
            ways = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
            given_size = np.exp(ways + xlogy(k, share) + xlog1py(n - k, -share))
        return self.per_class(np.array(self.law.shares)) * given_size

    def as_matrix(self, by_class: Array) -> Array:
        """A row for each k and a column for each size; NaN where k > n."""
        matrix = np.full((self.sizes[-1] + 1, len(self.sizes)), np.nan)
        matrix[self.k.astype(int), self.per_class(np.arange(len(self.sizes)))] = by_class
        return matrix
