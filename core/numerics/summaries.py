"""From a tally to what a view shows: quantities, bands, histograms and the distance between two laws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.declare import gaps
from epiterm.core.declare.charts import Band, Histogram, Line, Points, Role, Series
from epiterm.core.declare.result import Measurement, Quantity
from epiterm.core.engine.replicates.tally import Summary, Tally

Z95 = gaps.Z95
SINGLE_RUNS = 3  # that are drawn with a band


def output_times(horizon: float) -> Array:
    """The times at which paths are recorded."""
    return np.linspace(0.0, horizon, 201)


def measured(summary: Summary, theory: float | None = None, exact: float | None = None) -> Measurement:
    """The mean of a one-number output, beside its predictions."""
    return Measurement(theory=theory, exact=exact, simulated=summary.mean, stderr=summary.stderr, runs=summary.sample)


def measured_ratio(excess: Summary, denominator: Summary, theory: float) -> Quantity:
    """A ratio of two means. `excess` is each run's numerator less `theory` times its denominator, whose spread gives
    the ratio's standard error."""
    inverse = 1 / denominator.mean if denominator.mean > 0 else math.nan
    return Quantity(theory=theory, simulated=theory + excess.mean * inverse, stderr=excess.stderr * inverse)


def occurrences(flags: Summary) -> int:
    """The number of runs in which a yes-or-no output was yes."""
    return round(flags.mean * flags.count) if flags.count else 0


def quantiles(sample: Array, levels: tuple[float, ...]) -> Array:
    """Quantiles of each column, leaving out NaN. One sort is several times faster than numpy's nanquantile."""
    ordered = np.array(sample.T, order="C")
    ordered.sort(axis=1)
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1) - 1, 0)
    place = np.outer(levels, last)
    under = place.astype(int)
    columns = np.arange(len(ordered))
    low, high = ordered[columns, under], ordered[columns, np.minimum(under + 1, last)]
    return low + (place - under) * (high - low)


def bands(name: str, x: Array, paths: Summary, role: Role = "simulated") -> list[Series]:
    """The 95% and 50% bands, the mean and the first few runs of a path; the path itself while there is only one."""
    if len(paths.sample) < 2:
        return [Line(name, "run", x, path) for path in paths.sample]
    lowest, low, high, highest = quantiles(paths.sample, (0.025, 0.25, 0.75, 0.975))
    return [
        Band(name, role, x, lowest, highest, 0.95),
        Band(name, role, x, low, high, 0.5),
        Line(name, role, x, paths.mean, stderr=paths.stderr),
        *(_single_runs(name, x, paths) if role == "simulated" else ()),
    ]


def _single_runs(name: str, x: Array, paths: Summary) -> list[Line]:
    """The first in which the path is defined, so that they are not picked for their looks."""
    defined = (path for path in paths.sample if np.isfinite(path).any())
    return [Line(name, "run", x, path.copy()) for path in islice(defined, SINGLE_RUNS)]


def sample_note(tally: Tally, what: str = "Bands") -> str:
    """Says so when `what` uses fewer replicates than the means do; otherwise empty, which results leave out."""
    kept = min((len(summary.sample) for summary in tally.outputs.values()), default=0)
    return f"{what} use the first {kept} runs; means use all {tally.count}." if kept < tally.count else ""


def count_edges(low: float, high: float, bins: int = 50) -> Array:
    """Edges from `low` to at least `high` whose bins each hold equally many whole numbers."""
    first = math.floor(low)
    width = math.ceil((high - first + 1) / bins)
    return first - 0.5 + width * np.arange(math.ceil((high - first + 1) / width) + 1.0)


def histogram(name: str, sample: Array, edges: Array, role: Role = "simulated") -> list[Series]:
    """The share of a sample in each bin. Runs outside the edges still count in the total."""
    return [Histogram(name, role, edges, np.histogram(sample, edges)[0] / len(sample))] if len(sample) else []


def mean_points(name: str, x: Array, summaries: Sequence[Summary]) -> Points:
    """The mean of a one-number output at each x, with its 95% interval."""
    means, margins = np.array([(each.mean, Z95 * each.stderr) for each in summaries]).T
    return Points(name, "simulated", x, means, means - margins, means + margins)


@dataclass(frozen=True)
class Distance:
    """A Kolmogorov–Smirnov distance, and what chance alone would give if the two laws were equal."""

    value: float = math.nan
    effective_size: float = math.nan

    @property
    def noise(self) -> float:
        """Chance stays below this 95% of the time (Stephens' form); more often where a law has atoms."""
        root = math.sqrt(self.effective_size)
        return 1.358 / (root + 0.12 + 0.11 / root)

    def quantities(self) -> dict[str, Quantity]:
        return {
            "ks_distance": Quantity(simulated=self.value),
            "ks_noise": Quantity(theory=self.noise),
        }

    def note(self, law: str = "the limit") -> str:
        if math.isnan(self.value):
            return ""
        verdict = "all of it" if self.value <= self.noise else f"up to {self.noise / self.value:.0%} of it"
        return (
            f"Kolmogorov–Smirnov distance to {law}: {short(self.value, 2)}. "
            f"Sampling noise (below {short(self.noise, 2)} in 95% of samples) can explain {verdict}."
        )


def distance_to_law(sample: Array, cdf: Callable[[Array], Array]) -> Distance:
    """The distance from a sample to a right-continuous distribution function, which may have atoms.

    Give a run that was cut short as infinity: it then counts as later than all the others.
    """
    if len(sample) == 0:
        return Distance()
    values, counts = np.unique(sample[np.isfinite(sample)], return_counts=True)
    if len(values) == 0:
        return Distance()
    after = np.cumsum(counts) / len(sample)
    before = after - counts / len(sample)
    distances = np.maximum(np.abs(after - cdf(values)), np.abs(before - cdf(np.nextafter(values, -np.inf))))
    return Distance(float(distances.max()), len(sample))


def distance_between(first: Array, second: Array) -> Distance:
    """The distance between two independent samples."""
    if len(first) == 0 or len(second) == 0:
        return Distance()
    points = np.concatenate([first, second])
    one, other = (np.searchsorted(np.sort(sample), points, side="right") / len(sample) for sample in (first, second))
    return Distance(float(np.abs(one - other).max()), len(first) * len(second) / len(points))
