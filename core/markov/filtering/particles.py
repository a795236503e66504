"""One particle filter. Its likelihood is an unbiased estimate of the exact one, with no time step.

The cost is that of as many runs as there are particles. The result depends on the key and the filter's number alone.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import Cancelled
from epiterm.core.engine.control import STOP
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.engine.replicates.streams import start_states
from epiterm.core.markov.breaks import breaks_until
from epiterm.core.markov.compiled import kernel_for
from epiterm.core.markov.filtering.densities import constant_part
from epiterm.core.markov.filtering.lean import lean
from epiterm.core.markov.filtering.plan import BLOCK, Plan, Stop, Tallied, state_size
from epiterm.core.markov.filtering.program import FilterVariant
from epiterm.core.markov.kernels.layout import Row, Status
from epiterm.core.markov.network import Inputs, Network
from epiterm.core.markov.simulate import best_width, first_rows, lane_failure

_PAST_THE_END = 1 + 1e-9  # a particle's run must not end at the last stop, which would be another kind of arrival


@dataclass(frozen=True, eq=False)
class Hidden:
    """The process that the counts are made of. The `counters` among its species start from 0 at each stop."""

    network: Network
    inputs: Inputs
    counters: tuple[str, ...] = ()
    method: str = "direct"


@dataclass(frozen=True, eq=False)
class Census:
    """What was counted, and when. All but `stops` have an item for each count, in the order of their stops."""

    stops: Array  # times from 0 on, which never fall; those after the last count are a projection
    stop_of: Array  # the place of each count's stop
    curves: Array  # its place in what the network records
    spans: Array  # over how many stops, up to its own, that is added up; 1 for a level
    counts: Array
    shares: Array
    backgrounds: Array
    law: str  # poisson, negbin, normal, binomial or none
    spread: float = 0.0  # negbin's is at least LEAST_DISPERSION

    @cached_property
    def count_table(self) -> Array:
        table = np.empty((len(self.counts), len(Tallied)))
        table[:, Tallied.CURVE], table[:, Tallied.STOPS] = self.curves, self.spans
        table[:, Tallied.COUNT], table[:, Tallied.SHARE] = self.counts, self.shares
        table[:, Tallied.BACKGROUND] = self.backgrounds
        return table

    @cached_property
    def constants(self) -> Array:
        """For each count, the part of its log chance that all particles share."""
        return constant_part(self.law, self.counts, self.shares, self.spread)

    def _floors(self, least: float) -> Array:
        """Later counts can only lower a likelihood, so long as a normal density's constant is counted beforehand."""
        so_far = np.cumsum(np.bincount(self.stop_of, self.constants, len(self.stops)))
        return least - (so_far[-1] if self.law == "normal" else so_far)

    def stop_table(self, particles: int, least: float) -> Array:
        """After the last count, one particle goes on alone."""
        table = np.zeros((len(self.stops) + 1, len(Stop)))
        table[:-1, Stop.TIME], table[:, Stop.NEVER] = self.stops, math.inf
        table[:-1, Stop.JUST_AFTER] = np.nextafter(self.stops, math.inf)
        table[:, Stop.PARTICLES] = 1
        table[: self.stop_of[-1] + 1, Stop.PARTICLES] = particles
        table[:-1, Stop.FLOOR] = self._floors(least)
        firsts = np.searchsorted(self.stop_of, np.arange(len(table)))
        table[:-1, Stop.FIRST_COUNT], table[:-1, Stop.END_COUNT] = firsts[:-1], firsts[1:]
        return table


@dataclass(frozen=True, eq=False)
class Filtered:
    """If no particle could have given a stop's counts, the filter has collapsed: what would come later is NaN."""

    log_likelihood: float  # −∞ after a collapse, or if it was given up
    effective: Array  # for each stop, how many particles of equal weight its counts left; 0 at a collapse
    expected: Array  # for each count, the particles' mean people before they saw it
    path: Array  # one draw of what the network records, given all the counts, by stop and curve


def bytes_a_particle(network: Network, stops: int) -> int:
    return 8 * (stops * (len(network.recorded) + 1) + 2 * (len(network.species) + len(network.scheduled) + len(Row)))


def particle_filter(
    batch: Batch,
    row: int,
    hidden: Hidden,
    census: Census,
    particles: int,
    least: float = -math.inf,
    *,
    width: int | None = None,
) -> Filtered:
    """The filter of a batch's `row`. `width` overrides a choice that changes only the speed.

    It is given up once its log likelihood cannot reach `least`: an epidemic far larger than the counts is slow to run.
    """
    (network, inputs), stops = lean(hidden.network, hidden.inputs), len(census.stops)
    leaps = hidden.method == "leap"
    width = 1 if leaps else width or best_width(network, particles)
    has_breaks = bool(network.scheduled or inputs.events)
    counters = tuple(name for name in hidden.counters if name in network.species)
    variant = FilterVariant(width, leaps, has_breaks, law=census.law, counters=counters)
    kernel = kernel_for(network, variant)
    layout, until = kernel.layout, max(float(census.stops[-1]), 1e-9) * _PAST_THE_END
    breaks = breaks_until(until, layout, inputs)
    arrays = {
        "control": batch.control,
        "streams": start_states(batch.key, (batch.first + row) * (particles + 1), particles + 1),
        "start": first_rows(network, inputs),
        "breaks": breaks.table,
        "stops": census.stop_table(particles, least),
        "counts": census.count_table,
        "before": np.empty((particles, state_size(layout, variant))),
        "after": np.empty((particles, state_size(layout, variant))),
        "history": np.empty((stops, particles, len(network.recorded))),
        "parents": np.empty((stops + 1, particles + 1), np.int64),
        "people": np.zeros(particles + BLOCK),
        "weights": np.empty(particles + BLOCK),
        "log_means": np.zeros(stops),
        "effective": np.full(stops, np.nan),
        "expected": np.full(len(census.counts), np.nan),
        "path": np.full((stops, len(network.recorded)), np.nan),
    }
    addresses = {name: array.ctypes.data for name, array in arrays.items()}
    sizes = {"particles": particles, "stop_count": stops, "outputs": 1, "events_end": breaks.events_end}
    plan = Plan(**addresses, **sizes, until=until, spread=census.spread, progress=row)
    rows = kernel.new_rows()
    kernel.run(rows, plan, inputs.parameters)

    if batch.control[STOP]:
        raise Cancelled
    if plan.stop == stops:
        log_likelihood = math.fsum([*arrays["log_means"].tolist(), *census.constants.tolist()])
        return Filtered(log_likelihood, arrays["effective"], arrays["expected"], arrays["path"])
    failed = np.flatnonzero(rows.view(np.int64)[Row.STATUS] == Status.FAILED)
    if len(failed):
        raise lane_failure(layout, inputs.parameters, rows[:, failed[0]])
    if np.isnan(arrays["effective"][plan.stop]):
        arrays["effective"][plan.stop] = 0
    return Filtered(-math.inf, arrays["effective"], arrays["expected"], arrays["path"])
