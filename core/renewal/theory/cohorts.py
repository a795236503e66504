"""What becomes of a cohort of cases as it ages: the kernels of the Volterra system."""

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.renewal.cases.tables import Table
from epiterm.core.renewal.setting import Group


class Mixture:
    """A weighted sum of distribution functions."""

    def __init__(self, parts: list[tuple[float, Table]]) -> None:
        self.parts = parts

    def __call__(self, times: Array) -> Array:
        return sum((weight * table.cdf(times) for weight, table in self.parts), np.zeros(len(times)))

    def cell_means(self, grid: Array) -> Array:
        return sum((weight * table.cell_means(grid) for weight, table in self.parts), np.zeros(len(grid) - 1))

    def weights(self, grid: Array) -> Array:
        """What a step's new cases contribute in that step and each later one, without the tail of zeros."""
        weights = np.diff(self.cell_means(grid), prepend=0.0)
        used = np.flatnonzero(np.abs(weights) > 1e-13 * np.abs(weights).max())
        length = used[-1] + 1 if len(used) else 0
        return weights[: max(length, 2)]


class Future:
    """By each age: the share of a cohort that has become infectious, recovered or susceptible, and its contacts."""

    def __init__(self, groups: list[Group], immunity: Table | None, until: float, nodes: int) -> None:
        self.onset = Mixture([(each.share, each.latent) for each in groups])
        self.recovery = Mixture([(each.share, each.latent.plus(each.infectious, until, nodes)) for each in groups])
        self.contacts = Mixture(
            [(each.share * each.contacts, each.latent.plus(each.offsets, until, nodes)) for each in groups]
        )
        self.waning = Mixture([])
        if immunity:
            self.waning = Mixture([(share, table.plus(immunity, until, nodes)) for share, table in self.recovery.parts])
