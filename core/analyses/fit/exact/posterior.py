"""What a weighted sample says: draws of equal weight, with their R0, their hidden epidemics and their projections."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epiterm.core.analyses.fit.exact.likelihood import Likelihood
from epiterm.core.analyses.fit.exact.sample import Sample
from epiterm.core.analyses.fit.exact.weights import resampled
from epiterm.core.analyses.fit.fitted import Observed
from epiterm.core.base.arrays import Array

CHAINS = 4
_PICKS_A_DRAW = 4  # for each effective one, so that resampling adds next to no noise
_PICKS_IN_PASSING = 240  # for a result that a better one will replace


@dataclass
class KnownR0s:
    """Each draw's R0 is worked out once, however many results it is part of."""

    likelihood: Likelihood
    _known: dict[tuple[float, ...], float] = field(default_factory=dict)

    def _of(self, row: Array) -> float:
        values = self.likelihood.named(row)
        key = tuple(self.likelihood.problem.own(values).values())
        if key not in self._known:
            self._known[key] = self.likelihood.problem.r0(values)
        return self._known[key]

    def of(self, values: Array) -> Array:
        return np.array([self._of(row) for row in values])


@dataclass(frozen=True, eq=False)
class Picked:
    """Draws of equal weight. Each array has a row for each."""

    likelihood: Likelihood
    values: Array
    r0s: Array
    paths: Array  # by stop and curve

    def column(self, name: str) -> Array:
        return self.values[:, self.likelihood.names.index(name)]

    @cached_property
    def medians(self) -> dict[str, float]:
        return self.likelihood.named(np.median(self.values, axis=0))

    @property
    def durations(self) -> Array:
        """The time from each draw's own start to the last row, counted or projected."""
        delay = self.likelihood.problem.delay
        starts = self.column(delay) if delay else np.zeros(len(self.values))
        return np.maximum(self.likelihood.stops[-1] - starts, 0.0)

    def curve(self, name: str) -> Array:
        """At each stop: a level's people, or all who have passed a flow."""
        people = self.paths[:, :, self.likelihood.curves.index(name)]
        return np.cumsum(people, axis=1) if name in self.likelihood.model.flows else people

    def people(self, rows: Observed) -> Array:
        """Those whom each of these rows would count, if all were reported."""
        curve, stops = self.curve(rows.curve), self.likelihood.stops
        at_ends = curve[:, stops.searchsorted(rows.ends)]
        return at_ends - curve[:, stops.searchsorted(rows.starts)] if rows.is_flow else at_ends

    def _each(self, number: float | str) -> Array:
        """A number that is fixed or named, as a column."""
        return self.column(number)[:, None] if isinstance(number, str) else np.full((len(self.values), 1), number)

    def means(self, rows: Observed) -> Array:
        return self._each(rows.share) * self.people(rows)

    def counts(self, rows: Observed, background: float, generator: np.random.Generator) -> Array:
        """With the noise of counting."""
        law, spread = self.likelihood.law, self._each(self.likelihood.spread)
        if law == "none":
            return self.people(rows)
        people = np.maximum(np.nan_to_num(self.people(rows)), 0.0)
        if law == "binomial":
            return generator.binomial(np.round(people).astype(np.int64), self._each(rows.share)).astype(float)
        means = self._each(rows.share) * people + background
        if law == "normal":
            return generator.normal(means, spread)
        if law == "negbin":
            spread = np.maximum(spread, 1e-12)
            means = means * generator.gamma(1 / spread, spread, means.shape)
        return generator.poisson(means).astype(float)


@dataclass(frozen=True, eq=False)
class Posterior:
    sample: Sample
    r0s: KnownR0s
    seed: int

    @property
    def likelihood(self) -> Likelihood:
        return self.r0s.likelihood

    def _generator(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, 2, purpose])

    def _picked(self, places: Array) -> Picked:
        values = self.sample["values"][places]
        return Picked(self.likelihood, values, self.r0s.of(values), self.sample["path"][places])

    @cached_property
    def draws(self) -> Picked:
        """Those that every summary is made of."""
        count = math.ceil(_PICKS_A_DRAW * self.sample.effective)
        count = max(count, _PICKS_IN_PASSING) if self.sample.finished else _PICKS_IN_PASSING
        return self._picked(resampled(self.sample.log_weights, count, self._generator(0)))

    @cached_property
    def chains(self) -> Picked:
        """About as many draws as are effective, in CHAINS runs of one length that come from separate filters."""
        log_weights, generator = self.sample.log_weights, self._generator(1)
        length, owners = math.ceil(self.sample.effective / CHAINS), np.arange(len(log_weights)) % CHAINS
        places = []
        for chain in range(CHAINS):
            own = np.where(owners == chain, log_weights, -np.inf)
            places.append(resampled(own if np.isfinite(own).any() else log_weights, length, generator))
        return self._picked(np.concatenate(places))

    def projected(self, draws: Picked) -> list[Array]:
        """For each observed curve, each draw's counts in the rows ahead."""
        generator = self._generator(2)
        pairs = zip(self.likelihood.future, self.likelihood.problem.observed, strict=True)
        return [draws.counts(rows, past.background, generator) for rows, past in pairs]

    @cached_property
    def particles_left(self) -> Array:
        """For each stop, the effective particles that its counts leave a typical filter; NaN where none is made."""
        likely = resampled(self.sample.log_weights, _PICKS_IN_PASSING, self._generator(3))
        return np.median(self.sample["effective"][likely], axis=0)
