"""Finds the stages of infection that a file's `infected` omits, from the linearisation at the disease-free state."""

import numpy as np

from epiterm.core.markov.branching.generations import reached
from epiterm.core.markov.branching.invasion import invasion
from epiterm.core.models.written.building.beginning import Beginning
from epiterm.core.models.written.building.setting import INFERRED_STAGES, Setting, setting_of

_MAX_INITIAL_SHARE = 0.05  # of the largest count of people: a stage of infection starts with fewer


def _list_candidates(beginning: Beginning) -> list[str]:
    """Return the uninfected species that something flows into, except those that hold many people at time 0."""
    roles, rows = beginning.roles, beginning.setting.expansion.rows
    counts = {name: beginning.first_state[rows[name]] for name in roles.compartments}
    targets = {target for _, target in roles.moves} | roles.made.keys()
    max_count = _MAX_INITIAL_SHARE * max(counts[name] for name in roles.people)
    populated = {name for name in roles.people | roles.entries.keys() if counts[name] > max_count}
    # A species that no rate reads, such as the recovered, cannot lead to another case.
    candidates = (targets & roles.read) - roles.infected - populated
    return [name for name in roles.compartments if name in candidates]


def _find_unlisted_stages(beginning: Beginning) -> set[str]:
    """Return the uninfected compartments that lie on a path from one case to another while cases are few."""
    roles, expansion = beginning.roles, beginning.setting.expansion
    candidates = _list_candidates(beginning)
    if not candidates:
        return set()
    types = [*expansion.infected, *candidates]
    rates = invasion(roles.network, beginning.first_state, beginning.parameters, types).net_rates().tocoo()
    sources, targets = rates.col[rates.data > 0], rates.row[rates.data > 0]
    infected = np.arange(len(expansion.infected))
    is_on_path = reached(sources, targets, infected, len(types)) & reached(targets, sources, infected, len(types))
    return {roles.compartments[types[index]] for index in np.flatnonzero(is_on_path) if index >= len(infected)}


def add_inferred_stages(setting: Setting) -> Setting:
    """Return `setting` with every stage of infection among its `infected`."""
    stages = _find_unlisted_stages(Beginning(setting)) if setting.model.infected else set()
    if not stages:
        return setting
    return setting_of({**setting.values, INFERRED_STAGES: frozenset(stages)}, setting.smooth)
