"""The fate of a few cases among many who are well, if nothing changes: a multitype branching process."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from epiterm.core.base.arrays import Array
from epiterm.core.markov.branching.generations import Generations
from epiterm.core.markov.branching.lines import lines_of
from epiterm.core.markov.branching.per_case import PerCase, per_case_of
from epiterm.core.markov.branching.radius import largest_real_part
from epiterm.core.markov.network import Network

_LARGER_TRACE = 1e-22  # it gives the same slopes as the usual one only if the rates are linear in few cases


@dataclass(frozen=True)
class Invasion:
    per_case: PerCase
    slopes: Array
    is_linear: bool  # False if few cases do not act independently, as with √I; the numbers then mean nothing
    has_imports: bool  # cases arise where there are none

    def net_rates(self) -> Any:
        """F − V, as a sparse matrix: how fast one case of each type (a column) adds to each type."""
        per_case = self.per_case
        entries = per_case.effect_amounts * self.slopes[per_case.effect_causes]
        return sparse.csr_array((entries, per_case.effect_cells), shape=(per_case.count, per_case.count))

    def growth_rate(self) -> float:
        return largest_real_part(self.net_rates()) if self.is_linear else math.nan

    def r0(self, hosts: Sequence[Sequence[str]] = ()) -> float:
        """By default all types belong to one host: see Generations."""
        if not self.is_linear:
            return math.nan
        generations = Generations(self.per_case, hosts or [list(self.per_case.types)])
        return float(generations.radii(self.slopes[:, None])[0])

    def extinction(self) -> Array:
        """For each type, the chance that the line of one case dies out."""
        if not self.is_linear:
            return np.full(self.per_case.count, math.nan)
        lines = lines_of(self.per_case)
        return 1 - lines.survival(lines.rates(self.slopes))


def _is_active_without_cases(per_case: PerCase, states: Array, parameters: Mapping[str, Any], times: Array) -> Array:
    """Return whether each transition's rate stays positive as the cases vanish, with a column for each of `times`."""
    rates = per_case.idle_rates(states, parameters, times)
    return rates > per_case.idle_rates(states, parameters, times, _LARGER_TRACE) / 2


def find_import_times(per_case: PerCase, state: Array, parameters: Mapping[str, Any], times: Array) -> Array:
    """Return those of `times` at which cases arise in `state`, whose own cases are ignored."""
    states = np.repeat(np.array(state, float)[:, None], len(times), axis=1)
    states[per_case.rows] = 0.0
    return times[_is_active_without_cases(per_case, states, parameters, times)[~per_case.needs_cases].any(axis=0)]


def invasion(
    network: Network, state: Array, parameters: Mapping[str, float], infected: Sequence[str], time: float = 0.0
) -> Invasion:
    """The branching process about `state`, whose own counts of the `infected` species are ignored."""
    per_case = per_case_of(network, tuple(infected))
    states = np.array(state, float)[:, None]
    states[per_case.rows] = 0.0
    there = states, parameters, np.array([time])
    slopes, other_slopes = per_case.slopes(*there)[:, 0], per_case.slopes(*there, _LARGER_TRACE)[:, 0]
    is_linear = np.allclose(slopes, other_slopes, rtol=1e-6, atol=1e-9 * np.abs(slopes).max(initial=0.0))
    stays_on = _is_active_without_cases(per_case, *there)[:, 0]
    return Invasion(
        per_case,
        slopes,
        is_linear=bool(is_linear and not (stays_on & per_case.needs_cases).any()),
        has_imports=bool((stays_on & ~per_case.needs_cases).any()),
    )
