"""How an epidemic with no changes in contact ends, by each of the three theories, and whether it spreads at all."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.notes import Approximation
from epiterm.core.declare.result import Measurement
from epiterm.core.engine.replicates.tally import Summary
from epiterm.core.models.network.graphs.families import degree_law
from epiterm.core.models.network.graphs.graph import Graph
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.network.theory.degrees import Degrees
from epiterm.core.models.network.theory.edges import transmission
from epiterm.core.models.network.theory.eigenvalue import leading_eigenvalue, unweighted_eigenvalue
from epiterm.core.models.network.theory.first_cases import independent, seeding_for
from epiterm.core.models.network.theory.messages import Messages
from epiterm.core.numerics.summaries import measured
from epiterm.core.renewal.theory.growth import eventual_size

_MOST_EXACT_MESSAGES = 400_000
_COSTLY = 10**6  # arcs
_MOST_EIGENVALUES = 8  # draws of the vaccinated, over which network_r0 is averaged


@dataclass(frozen=True, eq=False)
class Ending:
    """Sizes are shares of everybody, vaccinated or not. Each number is worked out when it is first read."""

    setting: NetworkSetting

    def at(self, r0: float) -> Ending:
        return Ending(replace(self.setting, r0=r0))

    @property
    def present_share(self) -> float:
        return self.setting.present / self.setting.people

    @cached_property
    def law(self) -> Array | None:
        """The family's own law of degrees, where the degree theory can use it in place of this graph's."""
        setting = self.setting
        is_untargeted = setting.vaccinated == 0 or setting.strategy == "random"
        return degree_law(setting.family) if setting.family and is_untargeted else None

    @cached_property
    def degrees(self) -> Degrees:
        seeding = independent(self.setting.initial, self.setting.present)
        if self.law is not None:
            return Degrees.of(self.law, seeding, self.present_share)
        return Degrees.of(np.bincount(self.setting.remaining.degrees), seeding)

    def rates(self, graph: Graph) -> Array:
        """For each arc, or one for all."""
        return self.setting.rate * (np.ones(1) if graph.weights is None or not graph.arcs else graph.weights)

    @property
    def law_rates(self) -> Array | None:
        """The one rate of the family's law, whose mean differs a little from this graph's."""
        return None if self.law is None else np.array([self.setting.r0 / self.degrees.mean])

    @cached_property
    def chances(self) -> Array:
        """T for each remaining arc, or one for all."""
        return transmission(self.setting.profile, self.rates(self.setting.remaining))

    @cached_property
    def mean_chance(self) -> float:
        """The one T of the degree theory."""
        chances = self.chances if self.law_rates is None else transmission(self.setting.profile, self.law_rates)
        return float(chances.mean())

    @property
    def well_mixed_size(self) -> float:
        setting = self.setting
        return self.present_share * eventual_size(setting.r0 * self.present_share, setting.initial / setting.present)

    @cached_property
    def _by_degrees(self) -> tuple[float, float]:
        return self.degrees.at_the_end(self.mean_chance)

    @property
    def degree_size(self) -> float:
        return self.present_share * (1 - self._by_degrees[1])

    @cached_property
    def _by_messages(self) -> tuple[Array, bool]:
        setting, graph = self.setting, self.setting.remaining
        if setting.initial == 0:
            return np.zeros(graph.people), True
        seeding = seeding_for(graph, setting.initial, setting.present, _MOST_EXACT_MESSAGES)
        # Where the degree theory is close, its answer saves many rounds. Elsewhere it is safest to start from below.
        is_close = self.law is not None or (graph.arcs > _COSTLY and graph.weights is None)
        start = self._by_degrees[0] if is_close and self.degree_r0 > 1.2 else 0.0
        return Messages(graph, seeding).risks(self.chances, start)

    @cached_property
    def risks(self) -> Array:
        """Each person's chance of being infected, by message passing."""
        setting = self.setting
        if not setting.vaccinated:
            return self._by_messages[0]
        risks = np.zeros((setting.draws, setting.people))
        present = np.sort(setting.orders[:, setting.vaccinated :])
        np.put_along_axis(risks, present, self._by_messages[0].reshape(present.shape), axis=1)
        if setting.one_draw:
            return risks[0]
        # For somebody who is vaccinated in every draw, the risk if unvaccinated follows from the neighbours' risks.
        graph = setting.graph
        transmissions = transmission(setting.profile, self.rates(graph)) * risks[:, graph.neighbours]
        escapes = (1 - setting.initial / setting.present) * graph.over_neighbours(np.multiply, 1 - transmissions)
        draw_counts = np.bincount(present.ravel(), minlength=setting.people)
        means = np.divide(risks.sum(axis=0), draw_counts, out=1 - escapes.mean(axis=0), where=draw_counts > 0)
        return means * setting.key_distribution.compute_unvaccinated_probabilities(setting.present)

    @property
    def final_size(self) -> float:
        return self.present_share * float(self._by_messages[0].mean())

    def measure(self, summary: Summary, theory: float) -> Measurement:
        """Compare replicates with `theory`, which takes the final size's relative error from sampling vaccinees.

        A single draw has no spread, so its error is taken to be that of one replicate, which is an upper bound.
        """
        measurement = measured(summary, theory)
        if not self.setting.vaccinated or self.setting.one_draw or measurement.stderr is None:
            return measurement
        if self.setting.draws == 1 or not self.final_size:
            return replace(measurement, theory_stderr=measurement.stderr * math.sqrt(summary.count))
        sizes = self._by_messages[0].reshape(self.setting.draws, -1).mean(axis=1)
        return replace(measurement, theory_stderr=theory * sizes.std(ddof=1) / sizes.mean() / math.sqrt(len(sizes)))

    @property
    def degree_r0(self) -> float:
        return self.mean_chance * self.degrees.onward

    @cached_property
    def _eigenvalue(self) -> tuple[float, bool]:
        setting = self.setting
        graphs = [setting.remaining]
        if setting.draws > 1:
            chosen = setting.orders[:_MOST_EIGENVALUES, setting.vaccinated :]
            graphs = [setting.graph.among(people[None]) for people in chosen]
        values, settled = zip(*map(self._eigenvalue_of, graphs), strict=True)
        return math.fsum(values) / len(values), all(settled)

    def _eigenvalue_of(self, graph: Graph) -> tuple[float, bool]:
        chances = transmission(self.setting.profile, self.rates(graph))
        if graph.weights is not None:
            return leading_eigenvalue(graph, chances)
        value, settled = unweighted_eigenvalue(graph)
        return float(chances[0]) * value, settled

    @property
    def network_r0(self) -> float:
        """The cases that a typical early case causes, leaving aside short loops."""
        return self.degree_r0 if self.law is not None else self._eigenvalue[0]

    def size_notes(self) -> list[str]:
        if self._by_messages[1]:
            return []
        return [Approximation("message passing had not settled when it was stopped, so its sizes may be too large.")]

    def r0_notes(self) -> list[str]:
        if self.law is not None or self._eigenvalue[1]:
            return []
        return [Approximation("the graph's eigenvalue settles slowly, so network_r0 and the threshold are rough.")]
