"""The `singles` view: their share tends to an ODE (Theorem 3.1), and they fluctuate normally about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped
from epiterm.core.declare.charts import Axis, Band, Histogram, Line, Mark, Plot, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.tally import Summary
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import about, answer, headcount, seen
from epiterm.core.models.partner.mean_field import singles_from
from epiterm.core.models.partner.setting import PartnerSetting, horizon_of
from epiterm.core.models.partner.simulation.jobs import method_note, paths_job
from epiterm.core.models.plain_charts import with_bars_along
from epiterm.core.numerics.summaries import (
    Z95,
    Distance,
    bands,
    count_edges,
    distance_to_law,
    histogram,
    measured,
    output_times,
    sample_note,
)

_COARSE = Suspicion("Singles come and go in twos, which a smooth curve cannot show.")
_EXCESS = "excess / √N"


@dataclass(frozen=True)
class _Normal:
    """At each time, the law of (singles − N × centre) / √N."""

    setting: PartnerSetting
    times: Array
    centre: Array
    mean: Array
    spread: Array

    @classmethod
    def of(cls, setting: PartnerSetting, times: Array, at_equilibrium: bool) -> _Normal:
        partnering, share = setting.partnering, setting.state[0] / setting.population
        if not at_equilibrium:
            centre, variance = singles_from(partnering, share, times)
            return cls(setting, times, centre, np.zeros(len(times)), np.sqrt(variance))
        start = (share - partnering.singles) * math.sqrt(setting.population)
        mean = start * np.exp(-partnering.relaxation * times)
        variance = -partnering.singles_variance * np.expm1(-2 * partnering.relaxation * times)
        return cls(setting, times, np.full(len(times), partnering.singles), mean, np.sqrt(variance))

    @property
    def root(self) -> float:
        return math.sqrt(self.setting.population)

    @property
    def share(self) -> Array:
        return self.centre + self.mean / self.root

    def as_share(self, excess: Summary) -> Summary:
        return excess.scaled(1 / self.root).shifted(self.centre)

    def last_cdf(self, x: Array) -> Array:
        return ndtr((x - self.mean[-1]) / max(self.spread[-1], 1e-100))

    def edges(self) -> Array:
        """Bins that are counted in couples, since the singles change two at a time."""
        excess = self.setting.state[0] - self.setting.population * self.centre[-1]
        nearest = math.remainder(excess, 2)
        reach = math.ceil(2 * self.spread[-1] * self.root) + 1
        return (nearest + 2 * count_edges(-reach, reach, 30)) / self.root

    def charts(self, excess: Summary) -> list[Plot]:
        times, edges, margin = self.times, self.edges(), Z95 * self.spread
        law: list[Series] = [
            *histogram("singles", excess[-1].sample, edges),
            Histogram("singles", "theory", edges, np.diff(self.last_cdf(edges))),
        ]
        over_time = [
            *bands("singles", times, excess),
            Band("singles", "theory", times, self.mean - margin, self.mean + margin, 0.95),
        ]
        shares = [*bands("singles", times, self.as_share(excess)), Line("singles", "theory", times, self.share)]
        time, settled = Axis("infectious periods"), Mark("y", self.setting.partnering.singles, "long run")
        rescaled = Plot("Singles above or below their mean", Axis(_EXCESS), Axis("of runs", share=True), law)
        usual = self.setting.population * self.centre[-1]
        return [
            rescaled,
            Plot("The singles over time", time, Axis(_EXCESS), over_time),
            Plot("People who are single", time, Axis("of all people", share=True), shares, [settled]),
            with_bars_along(rescaled, "How many are single, run by run", Axis("single people"), self.root, usual),
        ]


def _answer(population: int, single: Quantity, variance: Quantity) -> str:
    """`single` is a share, and `variance` that of the number over the population."""
    number, margin = population * seen(single), Z95 * math.sqrt(population * seen(variance))
    size = "not at all" if not margin else "very little" if margin < 0.1 * number else "noticeably"
    count = f"{headcount(number)} of the {grouped(population)} people are single at the end"
    return answer(
        f"{size}: {count}, give or take {about(round(margin, 1))} in 95% of runs",
        from_runs=single.simulated is not None,
    )


def singles(values: Values, run: Run) -> Iterator[Frame]:
    averaged = values["method"] == "averaged"
    healthy = {"transmission_rate": 0.0, "initial_infected": 0, "start": "singles"}
    setting = PartnerSetting.of({**values, **healthy, "method": "exact" if averaged else values["method"]})
    times = output_times(horizon_of(values, float(f"{10 / max(setting.partnering.relaxation, 1e-3):.2g}")))
    at_equilibrium = values["initial_singles"] == "auto"
    normal = _Normal.of(setting, times, at_equilibrium)
    spread = normal.spread[-1]
    notes = [
        Caution(f"the normal law is still far off. {_COARSE}") if 0 < spread * normal.root < 5 else "",
        "The averaged method would hold the singles still, so these runs are exact." if averaged else "",
        method_note(run, setting, times[-1], len(times)),
    ]

    for tally in run.simulate(paths_job("singles", setting, times, normal.centre, keep=5000)):
        excess = tally["paths"]
        distance = distance_to_law(excess[-1].sample, normal.last_cdf) if spread else Distance()
        last_share = excess[-1].scaled(1 / normal.root).shifted(normal.centre[-1])
        single, variance = measured(last_share, normal.share[-1]), measured(tally["square"], spread**2)
        yield Frame(
            normal.charts(excess),
            {"singles": single, "singles_variance": variance, **distance.quantities()},
            [distance.note("the normal law"), *notes, sample_note(tally, "Charts")],
            opens=3 if at_equilibrium else 2,
            cause=_COARSE if 0 < spread * normal.root < 20 else "",
            answer=_answer(setting.population, single, variance),
        )
