"""An infectivity profile: the kinds of case, their periods, and the shape of their curves."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.model import Values
from epiterm.core.declare.parameter_types import read_pairs
from epiterm.core.renewal.cases import laws
from epiterm.core.renewal.cases.notation import Law
from epiterm.core.renewal.cases.tables import NODES, Table, running_integral

# The shape of a curve over the infectious period. The last two are the same for every case.
FLAT, TRIANGLE, DENSITY, POINTS = range(4)
RISE = 0.2  # the part of the period over which a triangle rises
GENERATION_CUT = 1e-6


@dataclass(frozen=True)
class CaseType:
    share: float
    latent: Law
    infectious: Law
    height: float = 1.0  # relative to the other types


@dataclass(frozen=True)
class Profile:
    types: tuple[CaseType, ...]
    shape: int
    generation: Law | None = None  # for DENSITY
    points: tuple[tuple[float, float], ...] = ()  # for POINTS: (age since the latent period, infectivity)

    @property
    def is_one_curve(self) -> bool:
        return self.shape in (DENSITY, POINTS)

    @cached_property
    def intensities(self) -> list[float]:
        """For each type, the mean number of contacts a day while infectious, if R0 is 1."""
        total = sum(each.share * each.height * each.infectious.mean for each in self.types)
        return [each.height / total for each in self.types]

    @cached_property
    def contact_shares(self) -> list[float]:
        """The part of R0 that each type contributes."""
        return [
            each.share * rate * each.infectious.mean for each, rate in zip(self.types, self.intensities, strict=True)
        ]

    @property
    def mean_latent(self) -> float:
        return sum(each.share * each.latent.mean for each in self.types)

    @property
    def mean_infectious(self) -> float:
        return sum(each.share * each.infectious.mean for each in self.types)

    @cached_property
    def generation_time(self) -> float:
        if self.is_one_curve:
            offsets = self.offsets(self.types[0])
            return self.mean_latent + float(running_integral(offsets.p, offsets.x)[-1])
        centre, total = 0.5 if self.shape == FLAT else (1 + RISE) / 3, 0.0
        for each, share in zip(self.types, self.contact_shares, strict=True):
            periods, log_weights = laws.nodes(each.infectious)
            total += share * (each.latent.mean + centre * (np.exp(log_weights) @ periods**2) / each.infectious.mean)
        return float(total)

    def offsets(self, case: CaseType) -> Table:
        """The law of a contact's time, counted from the start of the infectious period."""
        if self.generation:
            whole = laws.table(self.generation, GENERATION_CUT)
            return Table(whole.x - whole.x[0], whole.p)
        return _under_points(self.points) if self.shape == POINTS else _scaled_shape(self.shape, case.infectious)

    def generation_end(self, tail: float = GENERATION_CUT) -> float:
        """An age of infection after which at most about `tail` of the contacts are made."""
        ends = []
        for case in self.types:
            offsets = self.offsets(case)
            last_offset = offsets.x[np.searchsorted(offsets.p[:-1], 1 - tail / 2)]
            ends.append(laws.upper_end(case.latent, tail / 2) + last_offset)
        return float(max(ends))

    def generation_cdf(self, ages: Array) -> Array:
        """The distribution function of the generation interval: the share of contacts made by each age."""
        until = 1.01 * max(float(np.max(ages, initial=0.0)), 1e-9)
        intervals = [laws.table(case.latent).plus(self.offsets(case), until, 4 * NODES) for case in self.types]
        return np.tensordot(self.contact_shares, [interval.cdf(ages) for interval in intervals], 1)

    def with_constant_infectivity(self) -> Profile:
        """The same periods at one level of infectivity. One fixed curve has no natural period, so its generation
        time is kept instead."""
        if self.is_one_curve:
            period = Law.fixed(2 * (self.generation_time - self.mean_latent))
            return Profile((replace(self.types[0], infectious=period),), FLAT)
        return Profile(tuple(replace(each, height=1.0) for each in self.types), FLAT)

    def with_exponential_periods(self) -> Profile:
        """The Markov model with the same mean periods; for one fixed curve, with the same generation time."""
        latent = Law("exp", (self.mean_latent,)) if self.mean_latent else Law.fixed(0)
        infectious = self.generation_time - self.mean_latent if self.is_one_curve else self.mean_infectious
        return Profile((CaseType(1.0, latent, Law("exp", (infectious,))),), FLAT)


@lru_cache(16)
def _under_points(points: tuple[tuple[float, float], ...]) -> Table:
    ages, heights = np.array(points).T
    split = max(2 * NODES // len(ages), 1)
    x = np.interp(np.arange((len(ages) - 1) * split + 1) / split, np.arange(len(ages)), ages)
    areas = running_integral(x, np.interp(x, ages, heights))
    return Table(x, areas / areas[-1])


@lru_cache(16)
def _scaled_shape(shape: int, infectious: Law) -> Table:
    """E[η Φ(a/η)] / E η, where Φ is the shape's own distribution function on [0, 1]."""
    law = laws.table(infectious)
    periods, masses = np.maximum((law.x[1:] + law.x[:-1]) / 2, 1e-100), np.diff(law.p)
    ages = np.union1d(np.linspace(0, min(law.x[-1], 2 * infectious.mean), NODES), law.x[law.x > 1e-50])

    def beyond(power: int, bound: Array) -> Array:
        """E[η^power; η > bound]. Summing from the top keeps tiny periods from swamping a negative power."""
        sums = np.append(np.cumsum((masses * periods**power)[::-1])[::-1], 0.0)
        return sums[np.searchsorted(periods, bound, side="right")]

    def squared_gap(part: float) -> Array:
        """E[(part·η − a)²/η; part·η > a]."""
        bound = ages / part
        return part**2 * beyond(1, bound) - 2 * part * ages * beyond(0, bound) + ages**2 * beyond(-1, bound)

    if shape == FLAT:
        left = beyond(1, ages) - ages * beyond(0, ages)
    else:
        left = (squared_gap(1.0) - squared_gap(RISE) / RISE) / (1 - RISE)
    return Table(ages, np.maximum.accumulate(np.clip(1 - left / left[0], 0, 1)))


def read_law(text: str) -> Law:
    """A parameter that has been checked; `none` is a period of no length."""
    return Law.read(text) or Law.fixed(0)


def covid(reported: float, unreported_infectivity: float) -> Profile:
    """Section 2.5 of the paper."""
    latent = Law("beta", (2, 4, 2, 2))
    types = (
        CaseType(reported, latent, Law("beta", (3, 4, 2, 2))),
        CaseType(1 - reported, latent, Law("beta", (8, 12, 2, 2)), unreported_infectivity),
    )
    return Profile(tuple(each for each in types if each.share > 0), TRIANGLE)


def profile_of(values: Values) -> Profile:
    name = values["profile"]
    if name == "covid":
        return covid(values["reported"], values["unreported_infectivity"])
    if name in ("constant", "triangle"):
        case = CaseType(1.0, read_law(values["latent"]), read_law(values["infectious"]))
        return Profile((case,), FLAT if name == "constant" else TRIANGLE)
    if name == "generation":
        law = read_law(values["generation"])
        first, last = laws.standard(law).shift, laws.upper_end(law, GENERATION_CUT)
        return Profile((CaseType(1.0, Law.fixed(first), Law.fixed(last - first)),), DENSITY, generation=law)
    ages, heights = np.array(read_pairs(name)).T
    positive = np.flatnonzero(heights)
    used = slice(max(positive[0] - 1, 0), positive[-1] + 2)
    ages, heights = ages[used], heights[used] / heights.max()
    case = CaseType(1.0, Law.fixed(ages[0]), Law.fixed(ages[-1] - ages[0]))
    return Profile((case,), POINTS, points=tuple(zip((ages - ages[0]).tolist(), heights.tolist(), strict=True)))
