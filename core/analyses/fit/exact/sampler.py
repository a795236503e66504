"""Adaptive importance sampling, with each likelihood estimated by a filter (Tran, Scharth, Pitt and Kohn,
Importance sampling squared for Bayesian inference in latent variable models).

A filter's estimate is unbiased, so the posterior is right with any number of particles: fewer cost effective draws.
A search first moves the proposal, and chooses the particles; its draws are then dropped. Every choice follows from the
seed and earlier results, never from a clock or the workers.
"""

import math
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.analyses.fit.exact.beliefs import Belief, values_at
from epiterm.core.analyses.fit.exact.likelihood import Likelihood
from epiterm.core.analyses.fit.exact.proposals import Proposal, adapted
from epiterm.core.analyses.fit.exact.sample import Round, Sample
from epiterm.core.analyses.fit.exact.weights import normalised, resampled, tempering
from epiterm.core.base.arrays import Array
from epiterm.core.base.progress import Progress
from epiterm.core.engine.run import Run
from epiterm.core.engine.session import Pace, Session

FEWEST_PARTICLES = 64
# Of a filter's log likelihood. The cost of an effective draw is least near 1, but a count of them is then less sure.
_WANTED_VARIANCE = 0.75
_TRIED_VALUES, _TRIES = 12, 4  # to measure it
_MEDIAN_VARIANCE = 0.79  # of four normal draws, against the true one
_COLLAPSE = 5.0  # what a collapse counts as, below the best of its fellows
_MOST_SEARCHES = 16
_HOPELESS = 50.0  # a log likelihood this far below a typical one has no weight
_USUAL_YIELD = 0.3  # effective draws a filter, until it is known
_LEAST_YIELD = 1 / 60  # at which the sampler gives up, and says so
_KEPT_BYTES = 4e8


def joined(blocks: Sequence[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _log_variance(log_likelihoods: Array) -> float:
    """Of one filter's result, from a row of tries at each of several values."""
    best = log_likelihoods.max(axis=1, keepdims=True)
    floored = np.where(np.isfinite(log_likelihoods), log_likelihoods, np.nan_to_num(best, neginf=0.0) - _COLLAPSE)
    variances = np.where(np.isfinite(best[:, 0]), floored.var(axis=1, ddof=1), _COLLAPSE**2)
    return float(np.median(variances)) / _MEDIAN_VARIANCE


class Filters:
    """Runs filters on the session's workers, and tells it how long all will take. Each call has a stream of its own."""

    def __init__(self, session: Session, seed: int, wanted: int) -> None:
        self.session, self.seed, self.wanted = session, seed, wanted
        self.effective, self.still_needed = 0.0, wanted / _USUAL_YIELD  # as the sampler last said
        self._streams = 0
        self._seconds_a_particle: float | None = None

    def _report(self, own: Progress, particles: int, started: float) -> None:
        """`own` is the progress of one call."""
        done, seconds = own.fraction * own.total, time.monotonic() - started
        if done >= 2 and not own.waiting and (seconds > 1 or self._seconds_a_particle is None):
            self._seconds_a_particle = seconds / done / particles
        left = max(self.still_needed, own.total) - done
        gained = (self.wanted - self.effective) * done / (done + left) if self.effective else 0.0
        seconds_left = self._seconds_a_particle and self._seconds_a_particle * particles * left
        effective = min(self.effective + gained, self.wanted)
        unit = "effective draws" if self.effective else "draws, searching"
        progress = Progress(int(effective), self.wanted, unit, effective / self.wanted, seconds_left)
        self.session.report(replace(progress, waiting=own.waiting))

    def blocks(
        self, likelihood: Likelihood, values: Array, particles: int, least: float = -math.inf, strict: bool = False
    ) -> Generator[dict[str, Array]]:
        self._streams += 1
        job = likelihood.job(values, particles, least, self._streams, self.session.workers.count, strict)
        started = time.monotonic()
        session = replace(self.session, report=lambda own: self._report(own, particles, started))
        yield from Run(session, self.seed, len(values)).rows(job)

    def run(self, likelihood: Likelihood, values: Array, particles: int, strict: bool = False) -> dict[str, Array]:
        return joined(list(self.blocks(likelihood, values, particles, strict=strict)))


@dataclass
class Sampler:
    filters: Filters
    likelihood: Likelihood
    beliefs: Sequence[Belief]
    proposal: Proposal
    particles: int
    most_particles: int | None  # None where the user has fixed them
    typical: float  # a log likelihood that has been seen at likely values, or −∞

    def __post_init__(self) -> None:
        self._generator = np.random.default_rng([self.filters.seed, 1])
        self._pace = Pace()

    def _drawn(self, before: Sample, count: int) -> Generator[Sample, None, Sample]:
        """Add a round. On the way it yields the sample so far, if anybody looks or has interrupted."""
        session, places = self.filters.session, self.proposal.draw(count, self._generator)
        values = values_at(self.beliefs, places)
        # A search learns from poor draws too.
        least = self.typical - _HOPELESS - (abs(self.typical) / 2 if before.searching else 0.0)
        blocks: list[dict[str, Array]] = []

        def so_far() -> Sample:
            found = joined(blocks)
            done = len(found["refused"])
            latest = Round(self.proposal, found | {"places": places[:done], "values": values[:done]})
            return replace(before, rounds=[*before.rounds, latest])

        try:
            with closing(self.filters.blocks(self.likelihood, values, self.particles, least)) as arrivals:
                for block in arrivals:
                    blocks.append(block)
                    if session.live and self._pace.is_due() and not before.searching:
                        with self._pace.frame():
                            yield so_far()
        except KeyboardInterrupt:
            if session.salvages and (blocks or before.rounds):
                yield so_far() if blocks else before
            raise
        return so_far()

    def _adapt(self, sample: Sample, draws: float) -> float:
        """Move the proposal as far toward the posterior as so many effective draws can say. Gives that share."""
        power = tempering(sample.log_weights, draws)
        self.proposal = adapted(self.proposal, sample["places"], normalised(power * sample.log_weights))
        self.typical = sample.typical_log_likelihood
        return power

    def _grown(self, factor: float) -> bool:
        """Change the particles, if they may be changed. Says whether they grew by much."""
        if self.most_particles is None:
            return False
        before, wanted = self.particles, 16 * math.ceil(self.particles * min(factor, 4.0) / 16)
        self.particles = min(max(wanted, FEWEST_PARTICLES), self.most_particles)
        return self.particles > 1.5 * before

    def _tuned(self, sample: Sample, power: float) -> bool:
        """Choose the particles by which the filters' noise leaves the tempered weights their worth."""
        if self.most_particles is None:
            return False
        likely = sample["values"][resampled(power * sample.log_weights, _TRIED_VALUES, self._generator)]
        tries = self.filters.run(self.likelihood, np.repeat(likely, _TRIES, axis=0), self.particles)
        variance = _log_variance(tries["log_likelihood"].reshape(-1, _TRIES))
        return self._grown(max(power**2 * variance / _WANTED_VARIANCE, 1.0))

    def _search(self) -> Generator[Sample, None, Sample]:
        count = 64 * (len(self.beliefs) + 1)
        for _ in range(_MOST_SEARCHES):
            sample = yield from self._drawn(Sample([], self.particles, searching=True), count)
            alive = np.isfinite(sample.log_weights).sum()
            if alive < count / 8 < sample.collapses.sum() and self._grown(4.0):
                if alive > len(self.beliefs):
                    self._adapt(sample, count / 4)
                continue
            if not alive:
                break
            if self.filters.session.live:
                yield sample
            power = self._adapt(sample, count / 4)
            if not self._tuned(sample, power) and sample.effective >= count / 6:
                break
            if self.particles == self.most_particles and not self.beliefs:
                break
        return sample

    def samples(self) -> Iterator[Sample]:
        """Ever larger ones. The last is `finished`; it has no draw of any weight if every filter collapsed."""
        filters, searched = self.filters, (yield from self._search())
        if not searched.effective:
            yield replace(searched, finished=True)
            return
        wanted, sample = filters.wanted, Sample([], self.particles)
        most = min(wanted / _LEAST_YIELD, max(_KEPT_BYTES / self.likelihood.draw_bytes, 2 * wanted))
        while sample.effective < wanted and len(sample) < most:
            each = sample.effective / len(sample) if sample.effective else _USUAL_YIELD
            if each < _LEAST_YIELD / 4 and len(sample) >= most / 8:
                break
            filters.effective, filters.still_needed = sample.effective, min((wanted - sample.effective) / each, most)
            count = min(filters.still_needed + 32, max(2 * len(searched), len(sample)), most - len(sample) + 1)
            sample = yield from self._drawn(sample, int(count))
            if 0 < sample.effective < wanted:
                self._adapt(sample, len(searched) / 4)
        yield replace(sample, finished=True)
