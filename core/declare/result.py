"""What a view reports: charts, quantities and notes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.base.version import VERSION
from epiterm.core.declare.charts import Chart, Points
from epiterm.core.declare.metrics import Metric
from epiterm.core.declare.parameter_types import Value
from epiterm.core.declare.plain_data import plain_data

FORMAT = 1  # of the JSON object

State = Literal["agrees", "differs", "undecided"]


@dataclass(frozen=True)
class Quantity:
    """One number by several routes. A route that does not apply, or gives no finite number, is None."""

    theory: float | None = None
    exact: float | None = None
    simulated: float | None = None
    estimate: float | None = None  # from data
    stderr: float | None = None  # of `simulated` or `estimate`
    low: float | None = None  # the 95% interval of `estimate`
    high: float | None = None
    gap: float | None = None  # simulated less predicted, over the prediction or the scale that the view declares
    gap_stderr: float | None = None
    gap_scale: float | None = None  # what the gap is a share of, where that is not the prediction

    def __post_init__(self) -> None:
        for key in fields(Quantity):
            number = getattr(self, key.name)
            is_number = number is not None and math.isfinite(number)
            object.__setattr__(self, key.name, float(number) if is_number else None)

    def to_dict(self) -> dict[str, float]:
        numbers = {key.name: getattr(self, key.name) for key in fields(Quantity)}
        return {key: number for key, number in numbers.items() if number is not None}


@dataclass(frozen=True)
class Measurement(Quantity):
    """A quantity as a view hands it over, with what a verdict needs beyond the numbers that are reported."""

    runs: Array | None = field(default=None, compare=False)  # single runs' values, of which `simulated` is the mean
    theory_stderr: float = 0.0  # where the limit is itself sampled
    against: float | None = None  # the gap's scale where it depends on the parameters; see Metric
    floor: float = 0.0  # likewise the least scale
    compared: bool = True  # False where, with these parameters, the prediction is not for what the runs measure


@dataclass(frozen=True)
class Verdict:
    """Whether the theory describes the runs, within a tolerance."""

    state: State
    text: str
    bound: float | None = None  # if undecided: the widest gap that the runs still allow, where they give one

    def to_dict(self) -> dict[str, str]:
        return {"state": self.state, "text": self.text}


@dataclass(frozen=True)
class Horizon:
    """The time up to which a view followed the epidemic."""

    time: float
    unit: str = "days"  # empty where time has no unit
    is_final: bool = False  # the parameter is `auto` and the epidemic is over
    unsettled_names: frozenset[str] = frozenset()  # the quantities that still change after the epidemic is over

    def __str__(self) -> str:
        noun = self.unit.removesuffix("s") if self.unit.isalpha() else "time"  # not "infectious period 3"
        return f"{noun} {short(self.time, 6)}"

    @property
    def suffix(self) -> str:
        """The words that follow a total in a sentence: " by day 70", or none for the whole epidemic."""
        return "" if self.is_final else f" by {self}"

    def truncates_quantity(self, name: str) -> bool:
        return not self.is_final or name in self.unsettled_names

    def to_dict(self) -> dict[str, Any]:
        return {"time": self.time, "unit": self.unit, "is_final": self.is_final}


def label_metrics(metrics: tuple[Metric, ...], horizon: Horizon | None) -> tuple[Metric, ...]:
    """Return `metrics`, with the time in the label of each one that `horizon` truncates."""
    if horizon is None:
        return metrics
    time = str(horizon)
    truncated = {
        metric.name: metric.truncate(time)
        for metric in metrics
        if metric.truncated_label and horizon.truncates_quantity(metric.name)
    }
    # A quantity does not merely repeat a truncated one, even where their values agree.
    return tuple(
        replace(metric, repeats=None) if metric.repeats in truncated else truncated.get(metric.name, metric)
        for metric in metrics
    )


@dataclass(frozen=True)
class Frame:
    """A view's best answer so far. The most important chart, quantity and note come first: space may be short."""

    charts: Sequence[Chart]
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    notes: Sequence[str] = ()
    approximation: str = ""  # if the simulation is not exact, a sentence saying how; every output then shows it
    opens: int = 0  # the index of the chart that makes the view's point, and is shown first
    # Why the theory misses, only where the runs or the theory establish it: one plain sentence of about 80 letters,
    # which ends a verdict of `differs`. A guess is a Suspicion. What must be said in any case is a Caution.
    cause: str = ""
    answer: str = ""  # to the view's question: one sentence of at most 160 letters, with this frame's numbers
    horizon: Horizon | None = None  # of a view whose quantities depend on it


@dataclass(frozen=True)
class Region:
    """One row of a comparison between regions: what its own analysis found, or why that was `refused`."""

    name: str
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    answer: str = ""
    until: str = ""  # the time that its numbers are for
    caveats: Sequence[str] = ()
    curve: Points | None = None  # R over time, or the counts that were fitted
    refused: str = ""

    @property
    def has_ended(self) -> bool:
        return "days_without_cases" in self.quantities

    def to_dict(self) -> dict[str, Any]:
        if self.refused:
            return {"name": self.name, "refused": self.refused}
        return plain_data({each.name: getattr(self, each.name) for each in fields(self) if each.name != "refused"})


@dataclass(frozen=True)
class Result:
    """A frame together with everything needed to compute it again."""

    model: str
    view: str
    parameters: Mapping[str, Value]
    seed: int | None
    replicates: int
    quantities: Mapping[str, Quantity]
    charts: Sequence[Chart]
    notes: Sequence[str]
    approximate: bool = False  # the simulation is not exact; the first note says how
    sweep: Mapping[str, Any] | None = None  # for a sweep: the quantity, what was varied, and every cell
    verdict: Verdict | None = None  # where there are both a prediction and a simulation
    tolerance: float | None = None  # that the verdict was reached against
    metrics: Mapping[str, Metric] = field(default_factory=dict)  # each quantity's label and unit
    opens: int = 0  # the index of the chart to show first
    question: str = ""
    answer: str = ""  # one sentence, with this result's numbers
    partial: bool = False  # the work was stopped, and this is what it had reached; the first note says so
    regions: Sequence[Region] = ()  # of a comparison, from the highest R to the lowest; it has no other quantities
    horizon: Horizon | None = None

    def metric(self, name: str) -> Metric:
        return self.metrics.get(name) or Metric(name, name.replace("_", " "))

    def to_dict(self) -> dict[str, Any]:
        """The object that `--format json` prints."""
        members = {each.name: getattr(self, each.name) for each in fields(Result)}
        members["metrics"] = {name: {"label": each.label, "unit": each.unit} for name, each in self.metrics.items()}
        for optional in ("sweep", "verdict", "tolerance", "partial", "regions", "horizon"):
            if not members[optional]:
                del members[optional]
        whole = {"format": FORMAT, "version": VERSION, **plain_data(members)}
        # Programs may read the error of any simulated number, so one that is not known is null and never missing.
        for numbers in (*whole["quantities"].values(), *whole.get("sweep", {}).get("cells", ())):
            if "simulated" in numbers:
                numbers.setdefault("stderr", None)
        return whole


@dataclass(frozen=True)
class Pin:
    """An earlier result, kept to compare with. Its label says what differs."""

    label: str
    result: Result
    current: str = "now"  # what the result that it is compared with is called, in the same terms
