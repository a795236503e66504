"""The renewal equation for incidence, solved forward on an even grid.

Incidence is taken as constant within a step, and the kernel is integrated against it exactly, so jumps of the kernel
or of the contact level cost no order. S is advanced through its cumulative hazard, which keeps it in [0, 1] and
satisfies the final-size equation at any step length. The cost is the steps times the length of the kernel.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory.cohorts import Future

_BLOCK = 48  # steps that are solved together, unless the latent period allows more
_LONGEST_BLOCK = 512


class _Renewal(NamedTuple):
    """A step's hazard is `from_index`, plus `contact` times the convolution of `kernel` with the incidence."""

    contact: Array
    from_index: Array
    kernel: Array


def march(
    setting: InfectivitySetting, new: Future, index: Future, initial_share: float, grid: Array
) -> tuple[Array, Array]:
    """The infections in each step, and the cumulative hazard at each node."""
    days, levels = setting.schedule()
    cuts = np.union1d(grid, days[days < grid[-1]])
    cut_levels = levels[np.searchsorted(days, cuts[:-1], side="right") - 1]

    def under_contact(cumulative: Callable[[Array], Array]) -> Array:
        """∫ c(t) d cumulative(t) over each step."""
        return np.add.reduceat(np.diff(cumulative(cuts)) * cut_levels, np.searchsorted(cuts, grid[:-1]))

    contact = under_contact(lambda t: t) / grid[1]
    renewal = _Renewal(contact, initial_share * under_contact(index.contacts), new.contacts.weights(grid))
    if setting.immunity is None:
        incidence, hazards = _in_blocks(renewal, 1 - initial_share)
    else:
        incidence, hazards = _with_returns(renewal, new, index, initial_share, grid)
    return incidence, np.concatenate([[0.0], np.cumsum(hazards)])


def _in_blocks(renewal: _Renewal, susceptible: float) -> tuple[Array, Array]:
    """With lifelong immunity the hazards alone give S, so many steps are solved at once.

    A block within the shortest latent period depends on the past alone. A longer one is iterated.
    """
    contact, from_index, kernel = renewal
    delay = int(np.argmax(kernel != 0))
    explicit = delay >= _BLOCK // 4
    size = min(delay, _LONGEST_BLOCK) if explicit else _BLOCK
    lead, steps = len(kernel) - 1, len(contact)
    incidence, hazards = np.zeros(lead + steps), np.zeros(steps)
    for first in range(0, steps, size):
        checkpoint()
        block = slice(first, min(first + size, steps))
        from_past = np.convolve(incidence[first : lead + block.stop], kernel, "valid")
        hazard = known = from_index[block] + contact[block] * from_past
        cases, left = _infected_by(hazard, susceptible)
        for _ in range(0 if explicit else 100 + 4 * size):
            hazard = known + contact[block] * np.convolve(cases, kernel[:size])[: len(cases)]
            before = cases
            cases, left = _infected_by(hazard, susceptible)
            if (np.abs(cases - before) <= 1e-10 * np.abs(cases)).all():
                break
        incidence[lead + first : lead + block.stop] = cases
        hazards[block] = hazard
        susceptible = left
    return incidence[lead:], hazards


def _infected_by(hazard: Array, susceptible: float) -> tuple[Array, float]:
    """The infections in each of these steps, and the share that is susceptible after them."""
    total = hazard.cumsum()
    at_start = susceptible * np.exp(hazard - total)
    return -np.expm1(-hazard) * at_start, susceptible * math.exp(-total[-1])


def _with_returns(
    renewal: _Renewal, new: Future, index: Future, initial_share: float, grid: Array
) -> tuple[Array, Array]:
    """With waning immunity, a step at a time."""
    contact, from_index = renewal.contact.tolist(), renewal.from_index.tolist()
    # Index cases that are susceptible again, by the end of each step and on average over it.
    returned = initial_share * index.waning(grid)
    index_back = np.diff(returned).tolist()
    index_early = (initial_share * index.waning.cell_means(grid) - returned[:-1]).tolist()
    kernel, waning = renewal.kernel, new.waning.weights(grid)
    own, own_waning = float(kernel[0]), float(waning[0])
    past, past_waning = kernel[:0:-1].copy(), waning[:0:-1].copy()
    lead = max(len(past), len(past_waning))
    incidence, hazards = np.zeros(lead + len(contact)), []
    susceptible, cases = 1 - initial_share, 0.0
    for n, level in enumerate(contact):
        if n % 512 == 0:
            checkpoint()
        now = lead + n
        known = from_index[n] + level * float(past.dot(incidence[now - len(past) : now]))
        back = float(past_waning.dot(incidence[now - len(past_waning) : now]))
        # The step's own cases infect, and may return, within it: iterate from the last step's number.
        for _ in range(100):
            hazard, before = known + level * own * cases, cases
            cases = -math.expm1(-hazard) * (susceptible + index_early[n] + (back + own_waning * cases) / 2)
            if own + own_waning < 1e-12 or abs(cases - before) <= 1e-7 * cases:
                break
        susceptible += index_back[n] + back + (own_waning - 1) * cases
        incidence[now] = cases
        hazards.append(hazard)
    return incidence[lead:], np.array(hazards)
