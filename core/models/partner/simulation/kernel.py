"""The exact simulation of the partner model and of the contact process, on the generated kernels of `markov`."""

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.markov import simulate as markov
from epiterm.core.markov.network import Inputs
from epiterm.core.models.partner.network import contact_network, network
from epiterm.core.models.partner.setting import TYPES, PartnerSetting


def _markov_method(method: str) -> str:
    return "leap" if method == "leap" else "direct"


def simulate(batch: Batch, setting: PartnerSetting, times: Array, until: float) -> dict[str, Array]:
    """S, I, SS, SI and II at `times`, and when the infection died out: infinity if not by the time `until`."""
    chain, counts = network(setting.averaged), dict(zip(TYPES, setting.state, strict=True))
    numbers = {
        "join": setting.partnering.formation / setting.population,
        "split": setting.partnering.breakup,
        "transmit": setting.transmission,
        "singles": sum(setting.state[:2]),
        "couples": sum(setting.state[2:]),
    }
    inputs = Inputs(tuple(counts[kind] for kind in chain.species), numbers)
    runs = markov.simulate(batch, chain, inputs, times, until, _markov_method(setting.method))
    return {"paths": runs.paths, "extinction": runs.stopped}


def contact_extinction(batch: Batch, population: int, initial: int, until: float, method: str) -> Array:
    inputs = Inputs((initial,), {"1/N": 1.0 / population})
    return markov.simulate(batch, contact_network(), inputs, np.empty(0), until, _markov_method(method)).stopped
