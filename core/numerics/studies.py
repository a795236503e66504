"""Studies across population sizes: a point for each size as it finishes, a fitted slope, and the predicted one."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.declare.charts import Axis, Line, Plot, Points, Series
from epiterm.core.declare.result import Quantity
from epiterm.core.engine.replicates.job import Job
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.numerics.summaries import Z95


def study_sizes(smallest: int, largest: int, count: int = 7) -> list[int]:
    """Up to `count` different sizes, evenly spread on a log axis."""
    return sorted({round(size) for size in np.geomspace(min(smallest, largest), largest, count)})


def jackknife(statistic: Callable[[Array], float], sample: Array, groups: int = 20) -> tuple[float, float]:
    """A statistic of a sample's rows, and its standard error from leaving out one group of them at a time."""
    groups = min(groups, len(sample))
    if groups < 3:
        return math.nan, math.nan
    without = [statistic(sample[np.arange(len(sample)) % groups != group]) for group in range(groups)]
    return statistic(sample), float(np.std(without) * math.sqrt(groups - 1))


@dataclass(frozen=True)
class Measure:
    name: str
    read: Callable[[int, Tally], tuple[float, float]]  # (size, its finished tally) -> value, standard error
    predicted: float | None = None  # the slope, where theory gives one
    basis: str = "predicted"  # what to call that slope
    log: bool = True  # False fits the value itself, not its logarithm, against log size


@dataclass(frozen=True)
class Slope:
    value: float = math.nan
    stderr: float = math.nan
    intercept: float = math.nan
    bent: bool = False  # the points stray from the line by more than their errors allow


def fit_slope(x: Array, y: Array, stderr: Array) -> Slope:
    """Weighted least squares. Where the points scatter more than their errors say, the slope's error grows to match."""
    from scipy.special import chdtrc

    if len(x) < 2:
        return Slope()
    known = bool(np.all(stderr > 0))
    weights = stderr**-2.0 if known else np.ones(len(x))
    centre, level = np.average(x, weights=weights), np.average(y, weights=weights)
    spread = np.sum(weights * (x - centre) ** 2)
    slope = np.sum(weights * (x - centre) * (y - level)) / spread
    misfit, freedom = np.sum(weights * (y - level - slope * (x - centre)) ** 2), len(x) - 2
    scatter = misfit / freedom if freedom else math.nan
    bent = known and freedom > 0 and chdtrc(freedom, misfit) < 0.01
    return Slope(slope, math.sqrt((np.fmax(scatter, 1.0) if known else scatter) / spread), level - slope * centre, bent)


@dataclass(frozen=True)
class Trend:
    """One measure at every size of a study; NaN at those that have not finished."""

    measure: Measure
    sizes: Array
    values: Array
    stderrs: Array

    def _usable(self) -> tuple[Array, Array, Array]:
        """Log size, and the value and its error on the scale of the fit."""
        good = self.values > 0 if self.measure.log else np.isfinite(self.values)
        x, y, stderr = np.log(self.sizes[good]), self.values[good], self.stderrs[good]
        return (x, np.log(y), stderr / y) if self.measure.log else (x, y, stderr)

    @property
    def slope(self) -> Slope:
        return fit_slope(*self._usable())

    def quantity(self) -> Quantity:
        return Quantity(theory=self.measure.predicted, simulated=self.slope.value, stderr=self.slope.stderr)

    def note(self) -> str:
        slope, predicted = self.slope, self.measure.predicted
        if math.isnan(slope.stderr):
            return ""
        low, high = (short(slope.value + sign * Z95 * slope.stderr, 3) for sign in (-1, 1))
        return (
            f"{self.measure.name}: slope {short(slope.value, 3)} (95% interval {low} to {high})"
            + ("." if predicted is None else f", {self.measure.basis} {short(predicted, 3)}.")
            + (" The points bend, so the slope still depends on the sizes." if slope.bent else "")
        )

    def local_slopes(self) -> Points:
        """The slope between each pair of neighbouring sizes, with its 95% interval."""
        x, y, stderr = self._usable()
        slopes, margin = np.diff(y) / np.diff(x), Z95 * np.hypot(stderr[1:], stderr[:-1]) / np.diff(x)
        middles = np.exp((x[1:] + x[:-1]) / 2)
        return Points(self.measure.name, "simulated", middles, slopes, slopes - margin, slopes + margin)

    def series(self) -> list[Series]:
        """The points, their fit, and the predicted slope through the last point, which is nearest the limit."""
        name, margin, slope = self.measure.name, Z95 * self.stderrs, self.slope
        x, y, _ = self._usable()
        logs = np.log(self.sizes)

        def back(fitted: Array) -> Array:
            return np.exp(np.minimum(fitted, 700)) if self.measure.log else fitted

        series: list[Series] = []
        if self.measure.predicted is not None:
            x0, y0 = (x[-1], y[-1]) if len(x) else (logs[0], 0.0)
            heights = back(y0 + self.measure.predicted * (logs - x0))
            series.append(Line(name, "theory", self.sizes, heights, label=f"{self.measure.basis} slope"))
        if len(x) > 1:
            series.append(Line(name, "fit", self.sizes, back(slope.intercept + slope.value * logs)))
        if len(x):
            series.append(
                Points(name, "simulated", self.sizes, self.values, self.values - margin, self.values + margin)
            )
        return series


def study(
    run: Run, sizes: Sequence[int], job_at: Callable[[int], Job], measures: Sequence[Measure]
) -> Iterator[tuple[list[Trend], list[Tally]]]:
    """Simulate at each size on a stream of its own, yielding a trend for each measure and a tally for each size."""
    jobs = [replace(job_at(size), stream=index + 1, cost=size) for index, size in enumerate(sizes)]
    readings = np.full((len(measures), 2, len(sizes)), np.nan)
    read = 0
    for tallies in run.simulate_all(jobs):
        while read < len(sizes) and tallies[read].finished and tallies[read].count:
            readings[:, :, read] = [measure.read(sizes[read], tallies[read]) for measure in measures]
            read += 1
        columns = zip(measures, readings.copy(), strict=True)
        yield [Trend(measure, np.array(sizes, float), *reading) for measure, reading in columns], tallies


def study_plot(title: str, size_label: str, value_label: str, trends: Sequence[Trend]) -> Plot:
    sizes = trends[0].sizes
    x = Axis(size_label, log=True, limits=(sizes[0] / 1.3, sizes[-1] * 1.3))
    series = [each for trend in trends for each in trend.series()]
    return Plot(title, x, Axis(value_label, log=trends[0].measure.log), series)
