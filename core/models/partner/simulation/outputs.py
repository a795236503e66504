"""What each view keeps of a batch of runs. These are the functions that its jobs name."""

import math

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.models.partner.setting import PartnerSetting
from epiterm.core.models.partner.simulation.kernel import contact_extinction, simulate


def _paths(batch: Batch, setting: PartnerSetting, times: Array) -> Array:
    return simulate(batch, setting, times, times[-1])["paths"]


def counts(batch: Batch, setting: PartnerSetting, times: Array) -> dict[str, Array]:
    """The five types, and under them the infected people."""
    paths = _paths(batch, setting, times)
    infected = paths[:, 1] + paths[:, 3] + 2 * paths[:, 4]
    return {"paths": np.concatenate([paths, infected[:, None]], axis=1)}


def shares(batch: Batch, setting: PartnerSetting, times: Array) -> dict[str, Array]:
    paths = _paths(batch, setting, times) / setting.population
    infected = paths[:, 1] + paths[:, 3] + 2 * paths[:, 4]
    singles = paths[:, 0, -1] + paths[:, 1, -1]
    return {"paths": paths, "singles": singles, "infected": infected, "over": infected[:, -1] == 0}


def single_among_infected(types: Array) -> Array:
    """The share of the infected people who are single, from an array whose last axis but one has the five types."""
    infected = types[..., 1, :] + types[..., 3, :] + 2 * types[..., 4, :]
    return types[..., 1, :] / np.where(infected > 0, infected, np.nan)


def ratios(batch: Batch, setting: PartnerSetting, times: Array, predicted: tuple[float, float]) -> dict[str, Array]:
    """I/SI and II/SI, and what `summaries.measured_ratio` needs for their last values."""
    paths = _paths(batch, setting, times)
    tops, mixed = paths[:, [1, 4]], paths[:, 3:4]
    excess = tops[:, :, -1] - np.array(predicted) * mixed[:, :, -1]
    return {
        "ratios": tops / np.where(mixed > 0, mixed, np.nan),
        "excess": excess,
        "mixed": mixed[:, 0, -1],
        "single": single_among_infected(paths),
    }


def singles(batch: Batch, setting: PartnerSetting, times: Array, centre: Array) -> dict[str, Array]:
    """The singles less the share `centre` of everyone, over √N."""
    paths = _paths(batch, setting, times)
    spread = (paths[:, 0] + paths[:, 1] - setting.population * centre) / math.sqrt(setting.population)
    return {"paths": spread, "square": spread[:, -1] ** 2}


def slow_paths(batch: Batch, setting: PartnerSetting, times: Array) -> dict[str, Array]:
    return {"infected": _paths(batch, setting, times)[:, 1] / math.sqrt(setting.population)}


def _lifetimes(extinction: Array, until: float, population: int) -> dict[str, Array]:
    return {"time": np.minimum(extinction, until) / math.sqrt(population), "cut": extinction > until}


def lifetimes(batch: Batch, setting: PartnerSetting, until: float) -> dict[str, Array]:
    """Extinction times over √N; a run that is cut short counts at the time `until`."""
    return _lifetimes(simulate(batch, setting, np.empty(0), until)["extinction"], until, setting.population)


def contact_lifetimes(batch: Batch, population: int, initial: int, until: float, method: str) -> dict[str, Array]:
    return _lifetimes(contact_extinction(batch, population, initial, until, method), until, population)
