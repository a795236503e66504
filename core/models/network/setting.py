"""Everything that defines one epidemic on a graph."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.declare.model import Values
from epiterm.core.declare.parameter_types import read_pairs
from epiterm.core.models.network import first_cases
from epiterm.core.models.network.graphs.families import random_graph
from epiterm.core.models.network.graphs.graph import Graph
from epiterm.core.models.network.graphs.vaccination import (
    KeyDistribution,
    compute_key_distribution,
    draws_for,
    vaccination_orders,
)
from epiterm.core.models.network.notation import SCHOOL, Family, GivenGraph
from epiterm.core.renewal.cases.profiles import Profile, profile_of
from epiterm.core.renewal.setting import InfectivitySetting


def _graph_of(values: Values, seed: int) -> tuple[Graph, Family | None]:
    name = values["graph"]
    if name != SCHOOL and not isinstance(name, GivenGraph):
        family = Family.read(name)
        assert family is not None
        return random_graph(family, values["population"], seed), family
    from epiterm.core.models.network.reading.files import given_graph, school

    graph = given_graph(name.origin, values["columns"]) if isinstance(name, GivenGraph) else school()
    return (graph.unweighted if values["unweighted"] == "yes" else graph), None


@lru_cache(2)
def _unvaccinated(graph: Graph, strategy: str, seed: int, draws: int, vaccinated: int) -> Graph:
    return graph.among(np.sort(vaccination_orders(graph, strategy, seed, draws)[:, vaccinated:]))


@dataclass(frozen=True)
class NetworkSetting:
    graph: Graph
    family: Family | None  # None for a graph that was given
    profile: Profile
    r0: float
    initial: int  # first cases, drawn evenly from those who are not vaccinated
    contact: tuple[tuple[float, float], ...] = ()
    vaccinated: int = 0
    strategy: str = "random"
    seed: int = 0
    one_draw: bool = False  # the same people are vaccinated in every run

    @classmethod
    def of(cls, values: Values, seed: int) -> NetworkSetting:
        graph, family = _graph_of(values, seed)
        vaccinated = round(values["vaccinate"] * graph.people)
        left = graph.people - vaccinated
        initial = first_cases({**values, "population": graph.people})
        if values["initial_infected"] != "auto" and initial > left:
            who = "people who are not vaccinated" if vaccinated else "people in the graph"
            raise InputError(f"initial_infected: {initial} is more than the {left} {who}.")
        if left == 0:
            raise InputError("vaccinate: that share leaves nobody to infect.")
        contact = tuple(read_pairs(values["contact"]) or ())
        profile, strategy = profile_of(values), values["strategy"]
        return cls(graph, family, profile, values["r0"], min(initial, left), contact, vaccinated, strategy, seed)

    def __reduce__(self) -> tuple[Any, ...]:
        """What is cached stays behind."""
        return NetworkSetting, tuple(getattr(self, each.name) for each in fields(NetworkSetting))

    def vaccinating(self, share: float) -> NetworkSetting:
        """The first cases are left unvaccinated, if the share would take them too."""
        vaccinated = min(round(share * self.people), self.people - max(self.initial, 1))
        return replace(self, vaccinated=vaccinated)

    @property
    def people(self) -> int:
        return self.graph.people

    @property
    def present(self) -> int:
        """The people who are not vaccinated."""
        return self.people - self.vaccinated

    @property
    def is_tree_like(self) -> bool:
        """Whether short loops are rare, or would be among more people."""
        return not self.family.has_triangles if self.family else self.graph.is_forest

    @property
    def draws(self) -> int:
        """The number of choices of vaccinees that the theory averages over."""
        return draws_for(self.graph) if self.vaccinated and not self.one_draw else 1

    @property
    def orders(self) -> Array:
        """For each draw, everybody, with the vaccinated first."""
        if not self.vaccinated:
            return np.arange(self.people, dtype=np.int32)[None]
        return vaccination_orders(self.graph, self.strategy, self.seed, self.draws)

    @property
    def key_distribution(self) -> KeyDistribution:
        """The distribution from which each replicate draws its vaccinees."""
        if self.one_draw:
            return KeyDistribution(np.argsort(self.orders[0]).astype(float), np.zeros(self.people))
        return compute_key_distribution(self.graph, self.strategy if self.vaccinated else "random")

    @property
    def remaining(self) -> Graph:
        """The graph without the vaccinated: one for each draw, side by side, with people in their first order."""
        if not self.vaccinated:
            return self.graph
        return _unvaccinated(self.graph, self.strategy, self.seed, self.draws, self.vaccinated)

    @cached_property
    def mean_strength(self) -> float:
        """The mean total weight of a person, over which r0 is shared out."""
        return float(self.graph.strengths.mean()) or 1.0

    @property
    def rate(self) -> float:
        """The infectious contacts that an average case makes along an edge of weight 1."""
        return self.r0 / self.mean_strength

    def mixing(self, r0: float) -> InfectivitySetting:
        """The same cases and changes in contact, where everybody meets everybody."""
        return InfectivitySetting(self.profile, r0, contact=self.contact)
