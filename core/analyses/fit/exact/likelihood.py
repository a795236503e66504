"""The counts as a particle filter takes them, and the job that filters them at many values of the free numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from epiterm.core.analyses.fit.fitted import Observed
from epiterm.core.analyses.fit.problem import Problem
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.declare.fitting import Filterable
from epiterm.core.engine.replicates.job import Batch, Job, Memory
from epiterm.core.markov.filtering.densities import LEAST_DISPERSION
from epiterm.core.markov.filtering.particles import Census, Filtered, bytes_a_particle, particle_filter

_MOST_ROWS_AHEAD = 2000
_THREADS_SUFFICE = 4  # workers: with more, the Python between two filters would keep threads waiting


def rows_ahead(observed: Observed, last: float, ahead: float) -> Observed:
    """The rows that would follow the time `last`, at the usual spacing, until they have covered `ahead`."""
    rows = math.ceil(ahead / observed.step - 1e-9)
    if rows > _MOST_ROWS_AHEAD:
        raise InputError(f"ahead: that is {rows} more rows, past the limit of {_MOST_ROWS_AHEAD}.")
    edges = last + observed.step * np.arange(rows + 1)
    unknown = np.full(rows, np.nan)
    starts = edges[:-1] if observed.is_flow else edges[1:]
    return Observed(
        observed.curve, observed.column, observed.is_flow, starts, edges[1:], unknown, unknown, observed.share
    )


@dataclass(frozen=True, eq=False)
class Likelihood:
    problem: Problem
    names: tuple[str, ...]  # of the free numbers; the noise's own comes last
    law: str
    spread: float | str  # the noise's own number, or its name if it is free
    ahead: float = 0.0
    leaps: bool = False

    @property
    def model(self) -> Filterable:
        return cast(Filterable, self.problem.model)

    @cached_property
    def curves(self) -> tuple[str, ...]:
        """Those whose hidden paths are drawn."""
        own = [name for name in ("infected", "incidence") if name in (*self.model.levels, *self.model.flows)]
        return tuple(dict.fromkeys([*(each.curve for each in self.problem.observed), *own]))

    @cached_property
    def present(self) -> float:
        """The time of the last count."""
        return max(float(each.ends[-1]) for each in self.problem.observed)

    @cached_property
    def future(self) -> tuple[Observed, ...]:
        """For each observed curve, the rows to project."""
        return tuple(rows_ahead(each, self.present, self.ahead) for each in self.problem.observed)

    @cached_property
    def stops(self) -> Array:
        """On the counts' clock."""
        edges = [times for each in (*self.problem.observed, *self.future) for times in (each.starts, each.ends)]
        return np.unique(np.concatenate([[0.0], *edges]))

    @cached_property
    def _layout(self) -> dict[str, Array]:
        """For each count, in the order of their stops: its own place, its series, and what a Census holds."""
        observed = self.problem.observed
        firsts = np.concatenate([self.stops.searchsorted(each.starts) for each in observed])
        lasts = np.concatenate([self.stops.searchsorted(each.ends) for each in observed])
        series = np.repeat(np.arange(len(observed)), [len(each.counts) for each in observed])
        columns = {
            "place": np.arange(len(series)),
            "series": series,
            "stop_of": lasts,
            "curves": np.array([self.curves.index(each.curve) for each in observed])[series],
            "spans": np.maximum(lasts - firsts, 1),
            "counts": self.problem.counts,
            "backgrounds": np.array([each.background for each in observed])[series],
        }
        order = np.argsort(lasts, kind="stable")
        return {name: column[order] for name, column in columns.items()}

    def counted_at(self, stop: int) -> list[tuple[Observed, int]]:
        """Each count that is made at a stop, as its series and its place there."""
        time = self.stops[stop]
        return [(each, int(place)) for each in self.problem.observed for place in np.flatnonzero(each.ends == time)]

    def in_problem_order(self, by_stop: Array) -> Array:
        """Numbers that go with a Census's counts, along their last axis, in the order of the problem's."""
        return by_stop[..., np.argsort(self._layout["place"])]

    def spread_at(self, values: Mapping[str, float]) -> float:
        spread = values[self.spread] if isinstance(self.spread, str) else self.spread
        return max(spread, LEAST_DISPERSION)

    def census(self, values: Mapping[str, float]) -> Census:
        """Before its time 0 the model stands at its start."""
        problem, layout = self.problem, self._layout
        delay = values[problem.delay] if problem.delay else 0.0
        shares = np.array([each.share_at(values) for each in problem.observed])[layout["series"]]
        return Census(
            np.maximum(self.stops - delay, 0.0),
            layout["stop_of"],
            layout["curves"],
            layout["spans"],
            layout["counts"],
            shares,
            layout["backgrounds"],
            self.law,
            self.spread_at(values),
        )

    def named(self, row: Array) -> dict[str, float]:
        return dict(zip(self.names, row.tolist(), strict=True))

    def filtered(self, batch: Batch, row: int, values: Array, particles: int, least: float = -math.inf) -> Filtered:
        named = self.named(values)
        with self.model.hidden(self.problem.own(named), self.curves, self.leaps) as hidden:
            return particle_filter(batch, row, hidden, self.census(named), particles, least)

    @cached_property
    def particle_bytes(self) -> int:
        with self.model.hidden({}, self.curves, self.leaps) as hidden:
            return bytes_a_particle(hidden.network, len(self.stops))

    @property
    def draw_bytes(self) -> int:
        """Of what is kept of one filter."""
        return 8 * (len(self.stops) * (len(self.curves) + 1) + len(self.problem.counts) + 2)

    def job(self, values: Array, particles: int, least: float, stream: int, workers: int, strict: bool) -> Job:
        """One filter for each row of `values`."""
        return Job(
            f"{__name__}:filter_each",
            (self, values, particles, least, strict),
            replicates=len(values),
            stream=stream,
            memory=Memory(worker=particles * self.particle_bytes, row=self.draw_bytes),
            holds_gil=workers > _THREADS_SUFFICE,
            unit="filters",
        )


def filter_each(
    batch: Batch, likelihood: Likelihood, values: Array, particles: int, least: float, strict: bool
) -> dict[str, Array]:
    """Values that the model refuses, as by a negative rate, have no likelihood; if `strict`, they are an error."""
    count, stops = batch.count, len(likelihood.stops)
    found = {
        "log_likelihood": np.full(count, -math.inf),
        "effective": np.full((count, stops), np.nan),
        "expected": np.full((count, len(likelihood.problem.counts)), np.nan),
        "path": np.full((count, stops, len(likelihood.curves)), np.nan),
    }
    refused = np.zeros(count)
    for row in range(count):
        try:
            filtered = likelihood.filtered(batch, row, values[batch.first + row], particles, least)
        except InputError:
            if strict:
                raise
            refused[row] = 1
            continue
        for name, rows in found.items():
            rows[row] = getattr(filtered, name)
    return found | {"refused": refused}
