"""The exact simulation, on the generated kernels of `markov`. An event costs O(K)."""

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.markov import simulate as markov
from epiterm.core.markov.network import Inputs
from epiterm.core.models.multistage.network import network
from epiterm.core.models.multistage.setting import MultistageSetting


def _runs(
    batch: Batch, setting: MultistageSetting, times: Array, until: float, method: str, counted: bool
) -> markov.Runs:
    population = setting.population
    numbers = {"n": float(population), "1/n": 1.0 / population, "b/n": setting.infection[0] / population}
    numbers |= {f"b{stage}": rate for stage, rate in enumerate(setting.infection)}
    numbers |= {f"g{stage}": rate for stage, rate in enumerate(setting.progression)}
    counters = [0 for _ in setting.start if counted]
    inputs = Inputs((population - setting.initial, *setting.start, *counters), numbers)
    method = "leap" if method == "leap" else "direct"
    return markov.simulate(batch, network(setting.stages, counted), inputs, times, until, method)


def simulate(
    batch: Batch, setting: MultistageSetting, times: Array, until: float, method: str = "exact"
) -> dict[str, Array]:
    """People in each stage and removed at `times`; and at time `until` or extinction, the people ever infected and
    whether the run was cut short."""
    runs = _runs(batch, setting, times, until, method, counted=False)
    susceptible, cases = runs.last[:, :1], runs.last[:, 1:]
    can_change = (np.array(setting.infection) * susceptible > 0) | (np.array(setting.progression) > 0)
    cut = ((cases > 0) & can_change).any(axis=1)
    return {"paths": runs.paths, "size": setting.population - susceptible[:, 0], "cut": cut}


def with_susceptible(
    batch: Batch, setting: MultistageSetting, times: Array, until: float, method: str
) -> dict[str, Array]:
    """The paths of `simulate`, under a first row of the susceptible."""
    paths = simulate(batch, setting, times, until, method)["paths"]
    susceptible = setting.population - paths.sum(axis=1, keepdims=True)
    return {"paths": np.concatenate([susceptible, paths], axis=1)}


def ever_in_stage(batch: Batch, setting: MultistageSetting) -> dict[str, Array]:
    """The people who have left each stage by the end."""
    runs = _runs(batch, setting, np.empty(0), np.inf, "exact", counted=True)
    return {"left": runs.last[:, 1 + setting.stages :]}
