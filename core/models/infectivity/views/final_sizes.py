"""The view of final sizes: minor and major outbreaks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import percent
from epiterm.core.declare.charts import Axis, Histogram, Mark, Plot, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.job import LAW_SAMPLE
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import NO_CASES, answer, outbreak_answer
from epiterm.core.models.infectivity.simulation.jobs import epidemic_job
from epiterm.core.models.plain_charts import two_fates
from epiterm.core.numerics.causes import FEW
from epiterm.core.numerics.summaries import count_edges, histogram, measured, sample_note
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory import growth

_APART = 3.5  # standard deviations from the major outbreaks to the border


@dataclass(frozen=True)
class _Sizes:
    """What theory says of the final sizes, as shares of the population."""

    start: float
    size: float
    spread: float  # the standard deviation about `size`
    dies: float
    splits: bool

    @classmethod
    def of(cls, setting: InfectivitySetting, population: int, initial: int) -> _Sizes:
        profile, r0, start = setting.profile, setting.r0, initial / population
        return cls(
            start,
            growth.eventual_size(r0, start),
            growth.final_size_spread(profile, r0, start) / population**0.5,
            growth.extinction_probability(profile, r0) ** initial,
            splits=r0 > 1 and initial > 0,
        )

    @property
    def border(self) -> float:
        """The least size of a major outbreak."""
        return (self.size + self.start) / 2 if self.splits else 0.0

    @property
    def separate(self) -> bool:
        return self.splits and self.size - self.border >= _APART * self.spread

    def outline(self, edges: Array) -> list[Series]:
        """The normal law of major outbreaks, with the minor ones in the bin of the index cases."""
        if not self.separate:
            return []
        heights = (1 - self.dies) * np.diff(special.ndtr((edges - self.size) / max(self.spread, 1e-300)))
        heights[np.searchsorted(edges, self.start) - 1] += self.dies
        return [Histogram("final size", "theory", edges, heights)]


def _caveat(sizes: _Sizes, r0: float, population: int) -> tuple[str, str]:
    """A warning, if one is due, and why the theory misses, where that is known."""
    few = population < FEW
    if sizes.splits and not sizes.separate and sizes.start < 1:
        warning = Caution(
            "minor and major outbreaks do not separate at this size. The border between them is arbitrary, so neither "
            "prediction applies; a larger population or r0 would part them."
        )
        return warning, "Minor and major outbreaks do not separate at this size."
    if sizes.splits:
        return "", Suspicion("Perhaps the first cases already run short of people, among so few.") if few else ""
    # Below the threshold the limit counts on a steady loss of susceptible people, which chance may swamp.
    if r0 * sizes.spread > 0.15 * (1 - r0 * (1 - sizes.size)):
        warning = Caution("so near R0 = 1, chance and not the limit sets the size in a population like this.")
        return warning, Suspicion("So near R0 = 1, the long outbreaks may run short of people.")
    return "", Suspicion("Perhaps the longer outbreaks run short of people, among so few.") if few else ""


def _answer(sizes: _Sizes, dies: Quantity, size: Quantity, population: int) -> str:
    if not sizes.start:
        return NO_CASES
    if sizes.splits and not sizes.separate and sizes.start < 1:
        blurred = "there is no clear split here: with so few people, or R0 so near 1, outbreaks come in all sizes"
        if dies.simulated is None:
            return answer(blurred)
        return answer(f"{blurred}, and {percent(dies.simulated)} stay under {percent(sizes.border)} of everyone")
    return outbreak_answer(dies, size, population, sizes.splits)


def outbreak(values: Values, run: Run) -> Iterator[Frame]:
    setting, population, initial = InfectivitySetting.of(values), values["population"], values["initial_infected"]
    sizes = _Sizes.of(setting, population, initial)
    warning, cause = _caveat(sizes, setting.r0, population)
    counted = "There are no major outbreaks here, so final_size counts every run."
    if sizes.splits:
        counted = f"final_size counts major outbreaks only: those above {percent(sizes.border)}."
    job = epidemic_job(
        "final_sizes", setting, population, initial, sizes.border, horizon=1.0, target=np.inf, keep=LAW_SAMPLE
    )

    for tally in run.simulate(job):
        sample = tally["size"].sample
        top = 1.0 if sizes.splits and sizes.size > 0.3 else min(max(sample.max(initial=0), 2 * sizes.size), 1.0)
        edges = count_edges(0, top * population) / population
        series = [*histogram("final size", sample, edges), *sizes.outline(edges)]
        x = Axis("people ever infected", limits=(0, max(edges[-1], top)), share=True)
        chart = Plot(
            "How large outbreaks get", x, Axis("% of runs", share=True), series, [Mark("x", sizes.size, "theory")]
        )
        charts = [chart, two_fates(chart, sizes.border)] if sizes.separate and sizes.dies > 0.005 else [chart]
        extinction = measured(tally["minor"], sizes.dies) if sizes.splits else Quantity(theory=1.0)
        size = measured(tally["major_size"], sizes.size)
        yield Frame(
            charts,
            {"final_size": size, "extinction_probability": extinction},
            [warning, counted, sample_note(tally, "Histograms")],
            cause=cause,
            opens=len(charts) - 1,
            answer=_answer(sizes, extinction, size, population),
        )
