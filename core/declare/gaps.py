"""How far each simulated quantity is from its prediction, and what that settles against a tolerance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.declare.charts import Band, Line, Plot, Points
from epiterm.core.declare.metrics import SHARE, Metric
from epiterm.core.declare.result import Frame, Measurement, Quantity

Z95 = 1.959963984540054
RISK = 0.05  # of a wrong verdict
# Set so that means of lognormal runs (σ = 2) and of critical branching processes keep to the risk at any count.
_TAIL_WEIGHT = 3
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Gap:
    metric: Metric
    predicted: float
    simulated: float
    scale: float  # what the difference is measured against
    stderr: float | None  # of the gap; None where the runs cannot tell
    margin: float | None  # what sampling noise explains, 95% of the time
    runs: Array | None = None  # single runs' values
    count: int = 1  # of the runs in which it is defined
    exact: float | None = None

    @property
    def value(self) -> float:
        return (self.simulated - self.predicted) / self.scale

    @property
    def is_law(self) -> bool:
        return self.metric.noise is not None

    @property
    def has_own_scale(self) -> bool:
        """Whether it is a share of something other than the prediction."""
        if self.is_law or self.simulated == self.predicted:
            return False
        return self.scale != abs(self.predicted) or self.metric.against is not None

    @property
    def _is_bounded(self) -> bool:
        return self.metric.unit == SHARE and 0 <= self.simulated <= 1 and 0 <= self.predicted <= 1

    @property
    def has_no_spread(self) -> bool:
        """Whether every run gave one value, and that not the predicted one."""
        return self.stderr is not None and self.stderr <= _ROUNDING * abs(self.value) and abs(self.value) > _ROUNDING

    @property
    def _highest_run(self) -> float:
        return 0.0 if self.runs is None else float(self.runs[np.isfinite(self.runs)].max(initial=0))

    def noise(self, risk: float) -> float:
        """What sampling noise stays below, but for the `risk`."""
        if self.margin is None:
            return math.inf
        if self.is_law:
            # The tail of Kolmogorov's law is 2·exp(−2n·d²).
            return self.margin * math.sqrt(math.log(2 / risk) / math.log(2 / RISK))
        return _standard_errors(self.count, risk) * (self.stderr or 0.0)

    def _unseen(self, risk: float, tail_weight: float = _TAIL_WEIGHT) -> float:
        """How far outcomes too rare to have come up could move the mean towards the prediction.

        An outcome with a chance below log(2 / risk) / count may be missing from the runs, and so from their spread.
        """
        if self.is_law or self.stderr is None:
            return 0.0
        size = max(abs(self.simulated), abs(self.predicted))
        falls_short = 0 <= self.simulated < self.predicted
        if falls_short and self.simulated > 0 and tail_weight:
            # The more uneven the runs, the more of the mean comes from a few large ones.
            error = self.stderr * self.scale / self.simulated
            size = max(size * (1 + tail_weight * self.count * error * error), self._highest_run)
        if self.has_no_spread:
            size = math.inf
        if self._is_bounded:
            size = min(size, 1 - self.simulated if falls_short else self.simulated)
        return size / self.scale * math.log(2 / risk) / self.count

    def at_most(self, risk: float = RISK) -> float:
        """The far end of the gap's interval. Noise only ever adds to a distance, so that is its own far end."""
        if self.is_law:
            return self.value
        if self.has_no_spread:
            return abs(self.value) + math.log(1 / risk) / self.count
        return abs(self.value) + self.noise(risk)

    def _least_for_any_shares(self, risk: float) -> float:
        """The near end for runs that lie between 0 and 1, whatever their distribution.

        No such runs stray further than tosses of a coin, but for a factor of e in the risk (Bentkus, "On Hoeffding's
        inequalities"). So this is Clopper and Pearson's interval. It is the nearer one where many runs die out.
        """
        from scipy.special import betaincinv

        if not self._is_bounded or self.runs is None or self.margin is None:
            return -math.inf
        if (self.runs < 0).any() or (self.runs > 1).any():
            return -math.inf
        seen, predicted = self.simulated, self.predicted
        if seen > predicted:
            seen, predicted = 1 - seen, 1 - predicted
        highest = betaincinv(self.count * seen + 1, self.count * (1 - seen), 1 - risk / math.e)
        return (predicted - float(highest)) / self.scale

    def at_least(self, risk: float = RISK) -> float:
        """The near end, which is below 0 if chance could explain the whole gap."""
        # Noise and unseen outcomes join as in Wilson's interval, which is all but exact for counts of rare events.
        # A heavy tail also hides part of the noise, so what it adds counts in full.
        light = self._unseen(risk, tail_weight=0)
        for_tail = self._unseen(risk) - light
        by_spread = abs(self.value) - light / 2 - math.hypot(light / 2, self.noise(risk)) - for_tail
        ends = (by_spread, self._least_for_any_shares(risk))
        return max((end for end in ends if not math.isnan(end)), default=-math.inf)

    def more_runs(self, tolerance: float) -> float:
        """By what factor the runs must grow to settle an undecided gap, with room for it to move as they do."""
        if self.margin is None:
            return math.inf
        room = 0.4 * tolerance
        is_real = abs(self.value) > 1.5 * self.margin  # otherwise it is as likely to shrink to nothing
        if is_real:
            room = max(abs(abs(self.value) - tolerance) / 2, tolerance / 4)
        for_noise = (self.margin / room) * (self.margin / room)
        for_unseen = self._unseen(RISK) if abs(self.value) > tolerance else self.at_most() - abs(self.value)
        return max(for_noise, 2 * for_unseen / room, 2.0)

    def single_gaps(self) -> Array:
        """How far each run is from the prediction, either way, on the gap's scale."""
        if self.runs is None:
            return np.empty(0)
        with np.errstate(over="ignore"):
            return np.abs(self.runs[np.isfinite(self.runs)] - self.predicted) / self.scale


def _standard_errors(count: int, risk: float) -> float:
    """The half-width of Student's interval."""
    from scipy.special import stdtrit

    return -float(stdtrit(max(count - 1, 1), risk / 2))


def _scale(metric: Metric, quantity: Measurement, predicted: float, simulated: float) -> float:
    declared = quantity.against or metric.against
    if declared and math.isfinite(declared):
        return abs(declared)
    scale = max(abs(predicted), metric.floor, quantity.floor)
    # Nothing is a percentage of 0, so a share is then measured against everyone, and all else against the runs.
    if scale <= abs(simulated) * 1e-100:
        return 1.0 if metric.unit == SHARE else abs(simulated) or 1.0
    return scale


def _count(quantity: Measurement, replicates: int) -> int:
    """A quantity may be defined in only some runs, such as those that take off."""
    if quantity.runs is None or not len(quantity.runs):
        return replicates
    return max(round(replicates * float(np.isfinite(quantity.runs).mean())), 1)


def _error(metric: Metric, quantity: Measurement, predicted: float, count: int) -> float | None:
    if quantity.stderr is None:
        return None
    never_or_always = metric.unit == SHARE and quantity.stderr == 0 and quantity.simulated in (0, 1)
    if never_or_always and 0 < predicted < 1:
        # Runs that all went one way show no spread, so the error is the one that the prediction implies.
        return math.sqrt(predicted * (1 - predicted) / count)
    of_limit = quantity.theory_stderr if math.isfinite(quantity.theory_stderr) else 0.0
    return math.hypot(quantity.stderr, of_limit)


def missed_error(stderr: Array | float, deviation: Array | float, count: int) -> Array:
    """The error to add to a mean of runs, given the standard deviation that the theory expects of one.

    Runs that show under half of that have missed rare large ones, so their own spread is no guide.
    """
    expected = np.asarray(deviation) / math.sqrt(max(count, 1))
    return np.where(stderr < expected / 2, expected, 0.0)


def gap_of(metric: Metric, quantity: Measurement, replicates: int) -> Gap | None:
    """For a quantity that is not a distance between laws."""
    predicted = quantity.exact if quantity.theory is None else quantity.theory
    if predicted is None or quantity.simulated is None:
        return None
    scale, count = float(_scale(metric, quantity, predicted, quantity.simulated)), _count(quantity, replicates)
    error = _error(metric, quantity, predicted, count)
    stderr = None if error is None else error / scale
    margin = None if stderr is None else _standard_errors(count, RISK) * stderr
    return Gap(metric, predicted, quantity.simulated, scale, stderr, margin, quantity.runs, count, quantity.exact)


def _gap(metric: Metric, frame: Frame, replicates: int) -> Gap | None:
    given = frame.quantities.get(metric.name, Quantity())
    quantity = given if isinstance(given, Measurement) else Measurement(**vars(given))
    if not (metric.compared and quantity.compared) or quantity.simulated is None:
        return None
    if metric.noise is None:
        return gap_of(metric, quantity, replicates)
    noise = frame.quantities.get(metric.noise, Quantity()).theory
    return Gap(metric, 0.0, quantity.simulated, 1.0, None, noise, count=replicates)


def gaps_of(frame: Frame, metrics: tuple[Metric, ...], replicates: int) -> dict[str, Gap]:
    """A gap for each quantity that has both a prediction and a simulation."""
    found = {metric.name: _gap(metric, frame, max(replicates, 1)) for metric in metrics}
    return {name: gap for name, gap in found.items() if gap is not None}


@dataclass(frozen=True)
class Parting:
    """Where the runs and the theory are furthest apart on the chart that opens."""

    gap: Gap  # against the curves' height
    place: str  # such as "day 30"
    among: int  # the points of which this is the worst


def _errors(runs: Line | Points) -> Array | None:
    if isinstance(runs, Line):
        return runs.stderr
    if runs.low is None or runs.high is None:
        return None
    return np.maximum(runs.high - runs.y, runs.y - runs.low) / Z95


def _comparisons(plot: Plot, replicates: int) -> Iterator[tuple[str, Array]]:
    """Each name with both, and rows of x, theory, runs and error. A labelled curve predicts something else."""
    theories = {
        each.name: each for each in plot.series if isinstance(each, Line) and each.role == "theory" and not each.label
    }
    bands = {
        each.name: each
        for each in plot.series
        if isinstance(each, Band) and each.role == "theory" and each.level == 0.95 and len(each.x)
    }
    for runs in plot.series:
        if runs.role != "simulated" or runs.name not in theories or not isinstance(runs, Line | Points):
            continue
        theory, errors = theories[runs.name], _errors(runs)
        if errors is None or not len(theory.x):
            continue
        predicted = np.interp(runs.x, theory.x, theory.y, left=np.nan, right=np.nan)
        if band := bands.get(runs.name):
            deviations = (np.interp(runs.x, band.x, band.high, right=np.nan) - predicted) / Z95
            errors = np.hypot(errors, missed_error(errors, deviations, replicates))
        if theory.stderr is not None:
            errors = np.hypot(errors, np.interp(runs.x, theory.x, theory.stderr))
        rows = np.stack([runs.x, predicted, runs.y, errors], axis=1)
        yield runs.name, rows[np.isfinite(rows).all(axis=1)]


def _place(plot: Plot, x: float) -> str:
    label = plot.x.label.removesuffix("s") if plot.x.label in ("days", "weeks", "years") else plot.x.label
    label = label.partition(" (")[0].replace("infectious periods", "time")  # without the words on its unit
    return f"{label} {short(100 * x, 3)}%" if plot.x.share else f"{label} {short(x, 3)}"


def parting_of(frame: Frame, replicates: int) -> Parting | None:
    plot = frame.charts[frame.opens] if frame.opens < len(frame.charts) else None
    if not isinstance(plot, Plot) or plot.y.log:
        return None
    compared = [(name, rows) for name, rows in _comparisons(plot, max(replicates, 1)) if len(rows)]
    if not compared:
        return None
    names = [name for name, rows in compared for _ in rows]
    x, predicted, simulated, errors = np.concatenate([rows for _, rows in compared]).T
    worst = int(np.argmax(np.abs(simulated - predicted) - 2 * Z95 * errors))
    height = max(np.abs(predicted).max(), np.abs(simulated).max())
    metric = Metric("curve", plot.captions.get(names[worst], names[worst]), SHARE if plot.y.share else "")
    point = Measurement(theory=predicted[worst], simulated=simulated[worst], stderr=errors[worst], against=height)
    gap = gap_of(metric, point, max(replicates, 1))
    return None if gap is None else Parting(gap, _place(plot, x[worst]), len(x))
