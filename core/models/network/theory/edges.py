"""What a case does along one edge: the chance that it ever infects, and when.

An edge's *rate* is the mean number of infectious contacts along it. Only the first of them matters.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.renewal.cases import laws
from epiterm.core.renewal.cases.profiles import FLAT, RISE, CaseType, Profile
from epiterm.core.renewal.cases.tables import convolve

_SUREST = 1 - 1e-12  # messages are divided by the chance of escape
_MOST_RATES = 1000  # beyond so many different rates, chances are interpolated


@lru_cache(16)
def _periods(case: CaseType) -> tuple[Array, Array]:
    """Nodes and weights for a mean over the infectious period."""
    periods, log_weights = laws.nodes(case.infectious)
    matters = log_weights + np.log(np.maximum(periods / case.infectious.mean, 1)) > -28
    weights = np.exp(log_weights[matters])
    return np.maximum(periods[matters], 1e-100), weights / weights.sum()


def transmission(profile: Profile, rates: Array) -> Array:
    """T, the chance that a case infects along an edge, for each rate."""
    if len(rates) > _MOST_RATES and rates.min() > 0:
        grid = np.geomspace(rates.min(), rates.max(), _MOST_RATES)
        return np.exp(np.interp(np.log(rates), np.log(grid), np.log(transmission(profile, grid) + 1e-320)))
    chances = np.zeros(len(rates))
    for case, intensity in zip(profile.types, profile.intensities, strict=True):
        periods, weights = _periods(case)
        chances -= case.share * (np.expm1(-intensity * np.outer(rates, periods)) @ weights)
    return np.minimum(chances, _SUREST)


@dataclass(frozen=True, eq=False)
class EdgeKinds:
    """A few rates that stand for all. An arc's timing is the sum of theirs, each times the arc's entry in `blend`."""

    rates: Array
    blend: Array | None = None  # a row for each rate and a column for each arc; None if there is one rate

    @classmethod
    def of(cls, profile: Profile, rates: Array, most_contact: float) -> EdgeKinds:
        """The timing is smooth in log(1 + rate), so it is interpolated there, at Chebyshev's points."""
        places = np.log1p(rates * most_contact)
        low, high = (places.min(), places.max()) if len(rates) else (0.0, 0.0)
        if high - low < 1e-9:
            return cls(np.array([rates.mean() if len(rates) else 0.0]))
        count = min(3 + math.ceil(1.5 * (high - low)), 12)
        nodes = (low + high + (high - low) * np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
        chosen = np.expm1(nodes) / most_contact
        blend = np.empty((count, len(rates)), np.float32)
        chances, chosen_chances = transmission(profile, rates), transmission(profile, chosen)
        for row, node in enumerate(nodes):
            share = chances / chosen_chances[row]
            for other in np.delete(nodes, row):
                share *= (places - other) / (node - other)
            blend[row] = share
        return cls(chosen, blend)

    def averaged(self) -> EdgeKinds:
        """One arc that stands for the mean of all."""
        if self.blend is None:
            return self
        return EdgeKinds(self.rates, self.blend.mean(axis=1, keepdims=True, dtype=float))

    def combined(self, by_rate: Array) -> Array:
        """From numbers for each rate, on the first axis, to those of each arc, which is the last."""
        if self.blend is None:
            return by_rate[0]
        return np.einsum("r...a,ra->...a", by_rate, self.blend)


class Timing:
    """The chance that an edge first transmits in a given step, by when its case was infected.

    It is worked out by the time since the case became infectious, on a grid `fine` times finer than the steps, and
    then spread over the latent period. Steps that are far from any change in contact share one answer.
    """

    def __init__(
        self, profile: Profile, rates: Array, schedule: tuple[Array, Array], step: float, lags: int, fine: int
    ) -> None:
        self.step, self.lags = step, lags
        self._profile, self._rates, self._fine = profile, rates, fine
        self._days, self._levels = schedule
        self._ages = np.arange(lags * fine + 1) * step / fine
        grid = np.append(self._ages, self._ages[-1] + step / fine)
        self._onsets = [np.diff(laws.table(case.latent).cell_means(grid), prepend=0.0) for case in profile.types]
        self._known: dict[tuple[float, ...], tuple[Array, Array]] = {}

    @property
    def last_change(self) -> float:
        return float(self._days[-1])

    def in_step(self, number: int) -> tuple[Array, Array]:
        """For each rate: the chance for a first case, and for a case infected 0, 1, 2 … steps before this one."""
        at_whole_steps, of_cohorts = self._steady or self._around_changes(number * self.step)
        return at_whole_steps[:, min(number, self.lags + 1)], of_cohorts

    @cached_property
    def _steady(self) -> tuple[Array, Array] | None:
        return self._by_age(self._levels, np.empty(0)) if len(self._levels) == 1 else None

    def _around_changes(self, now: float) -> tuple[Array, Array]:
        first = max(int(np.searchsorted(self._days, now - self._ages[-1], side="right")) - 1, 0)
        last = int(np.searchsorted(self._days, now, side="right"))
        levels, changed_ago = self._levels[first:last], now - self._days[first + 1 : last]
        key = (*levels.tolist(), *changed_ago.tolist())
        if key not in self._known:
            if len(self._known) > 500:
                self._known.clear()
            self._known[key] = self._by_age(levels, changed_ago)
        return self._known[key]

    def _by_age(self, levels: Array, changed_ago: Array) -> tuple[Array, Array]:
        chances = np.zeros((len(self._rates), len(self._ages)))
        for case, intensity, onsets in zip(self._profile.types, self._profile.intensities, self._onsets, strict=True):
            periods, weights = _periods(case)
            before, after = (
                intensity * periods * self._exposure(case, levels, changed_ago, ago) for ago in (self.step, 0.0)
            )
            for row, rate in enumerate(self._rates):
                since_onset = (np.exp(-rate * before) - np.exp(-rate * after)) @ weights
                chances[row] += case.share * np.maximum(convolve(onsets, since_onset, len(onsets)), 0)
        in_cells = (chances[:, 1:] + chances[:, :-1]) / 2
        of_cohorts = in_cells.reshape(len(chances), self.lags, self._fine).mean(axis=2)
        return np.pad(chances[:, :: self._fine], ((0, 0), (0, 1))), of_cohorts

    def _exposure(self, case: CaseType, levels: Array, changed_ago: Array, ago: float) -> Array:
        """The part of a case's curve that had passed so long `ago`, with each stretch times its level of contact."""
        changes = int(np.count_nonzero(changed_ago >= ago))
        exposure = levels[changes] * self._passed(case, self._ages - ago)
        for jump, then in zip(np.diff(levels)[:changes], changed_ago, strict=False):
            exposure -= jump * self._passed(case, self._ages - then)
        return np.maximum(exposure, 0)

    def _passed(self, case: CaseType, since_onset: Array) -> Array:
        """The share of a curve's area by each time, with a column for each length of the infectious period."""
        if self._profile.is_one_curve:
            return self._profile.offsets(case).cdf(since_onset)[:, None]
        along = np.clip(since_onset[:, None] / _periods(case)[0], 0, 1)
        if self._profile.shape == FLAT:
            return along
        return np.where(along < RISE, along**2 / RISE, 1 - (1 - along) ** 2 / (1 - RISE))
