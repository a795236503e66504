"""Small graphs, and their epidemics worked out exactly."""

from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, spsolve

from epiterm.core import run
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.request import Request

MARKOV = {"profile": "constant", "latent": 0, "infectious": "exp(1)"}


def weights_of(edges, people=None):
    """From (person, person) or (person, person, weight)."""
    people = people or 1 + max(max(edge[:2]) for edge in edges)
    weights = np.zeros((people, people))
    for one, other, weight in ((*edge, 1)[:3] for edge in edges):
        weights[one, other] = weights[other, one] = weight
    return weights


def on(graph, view=None, replicates=0, seed=1, **parameters):
    graph = sparse.csr_array(graph) if isinstance(graph, np.ndarray) else graph
    return run("network", view, graph=graph, replicates=replicates, seed=seed, workers=1, **parameters)


def setting_of(graph, seed=1, **parameters):
    graph = sparse.csr_array(graph) if isinstance(graph, np.ndarray) else graph
    return NetworkSetting.of(Request.create("network", None, {"graph": graph, **parameters}).values, seed)


class MasterEquation:
    """The Markov SIR epidemic on a graph, with recovery at rate 1. A person's state is 0, 1 or 2."""

    def __init__(self, weights, r0, initial):
        people = len(weights)
        rates = r0 * weights / weights.sum(axis=1).mean()
        powers = 3 ** np.arange(people)
        self.states = np.arange(3**people)[:, None] // powers % 3
        self.infections = self._moves((self.states == 0) * ((self.states == 1) @ rates), powers)
        self.recoveries = self._moves(1.0 * (self.states == 1), powers)
        self.start = np.zeros(3**people)
        self.start[[powers[list(first)].sum() for first in combinations(range(people), initial)]] = 1
        self.start /= self.start.sum()

    @staticmethod
    def _moves(rates, powers):
        source, person = np.nonzero(rates)
        into = sparse.csc_array((rates[source, person], (source + powers[person], source)), shape=(len(rates),) * 2)
        return into - sparse.diags_array(rates.sum(axis=1))

    def at(self, time, cut=(0.0, 1.0)):
        """The chance of each state, with contact at the level `cut[1]` from the day `cut[0]`."""
        day, level = min(cut[0], time), cut[1]
        before = expm_multiply(day * (self.infections + self.recoveries), self.start)
        return expm_multiply((time - day) * (level * self.infections + self.recoveries), before)

    def risks(self):
        """Each person's chance of ever being infected."""
        generator = (self.infections + self.recoveries).tocsc()
        is_over = generator.diagonal() == 0
        ends = spsolve(sparse.diags_array(1.0 * is_over).tocsc() - generator, self.start, "NATURAL") * is_over
        return ends @ (self.states == 2)
