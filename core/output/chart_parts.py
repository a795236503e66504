"""What the screen, pictures and CSV agree on about a chart: its curves, their words, and what a pin adds to it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Axis, Band, Chart, Histogram, Line, Plot, Points, Series
from epiterm.core.declare.result import Pin, Result
from epiterm.core.output.cropping import cropped

PRECEDENCE = ("theory", "fit", "simulated", "data", "exact", "run", "reference")  # for standing for a name
_MOST_PINNED_LINES = 4


@dataclass(frozen=True)
class Choices:
    """How the user has asked to see a chart."""

    log: bool = False  # the other kind of y axis from the chart's own
    hidden: frozenset[str] = frozenset()
    _: KW_ONLY
    band: int = 0  # whose band is drawn, counted from the plot's focus round the names that have one
    bands: bool = True


def opening(result: Result) -> list[int]:
    """The index of the chart that opens, with those of the charts that stand beside it."""
    charts = result.charts
    first = last = min(result.opens, len(charts) - 1)
    while first > 0 and charts[first].beside:
        first -= 1
    while last + 1 < len(charts) and charts[last + 1].beside:
        last += 1
    return list(range(max(first, 0), last + 1))


def names_of(series: Iterable[Series]) -> list[str]:
    return list(dict.fromkeys(each.name for each in series))


def coordinates(series: Series) -> tuple[Array, Array]:
    """The tops of a histogram's bars, the upper edge of a band, or the points of anything else."""
    if isinstance(series, Histogram):
        return series.edges[1:] / 2 + series.edges[:-1] / 2, series.heights
    return series.x, series.high if isinstance(series, Band) else series.y


def leading(series: Sequence[Series]) -> dict[str, Series]:
    """For each name, the series that stands for it."""
    curves = [each for each in series if not isinstance(each, Band)]
    found: dict[str, Series] = {}
    for each in sorted(curves, key=lambda each: PRECEDENCE.index(each.role)):
        found.setdefault(each.name, each)
    return {name: found[name] for name in names_of(curves)}


def axis_words(axis: Axis) -> str:
    """A share's label may be written to follow a percentage, as in "of all people"."""
    return f"% {axis.label}" if axis.share and axis.label.startswith("of ") else axis.label


def band_words(band: Band) -> str:
    if band.label:
        return band.label
    spread_of = {"simulated": "of runs", "run": "of runs", "theory": "in the limit"}
    return f"{band.level:.0%} {spread_of.get(band.role, 'interval')}"


def numbered(series: Sequence[Series]) -> Iterator[Series]:
    """For a table, where single runs of one name have only their labels to tell them apart."""
    runs = [each for each in series if each.role == "run" and not each.label]
    for each in series:
        alike = [other for other in runs if other.name == each.name]
        yield replace(each, label=f"run {alike.index(each) + 1}") if len(alike) > 1 and each in alike else each


def source_words(series: Series, among: Sequence[Series] = ()) -> str:
    """Where a series comes from, as a legend says it."""
    if isinstance(series, Band):
        return f"theory's {series.level:.0%} range" if series.role == "theory" else band_words(series)
    if series.label:
        return series.label
    if series.role == "simulated":
        return "mean of runs" if isinstance(series, Line) else "runs"
    if series.role == "run":
        alike = sum(each.role == "run" and each.name == series.name for each in among)
        return f"{alike} sample runs" if alike > 1 else "one run"
    if series.role == "exact" and any(each.role == "theory" for each in among):
        return "exact at this size"
    return series.role


@dataclass(frozen=True, eq=False)
class PinnedLine(Line):
    """A curve of a pinned result. Its `label` is the pin's."""

    number: int  # of the pin, from 0
    alone: bool = False  # the pins show one name only, so each can have a colour of its own


def has_counts(series: Sequence[Series]) -> bool:
    """Whether there are bars, or points from runs."""
    return any(
        isinstance(each, Histogram) or (isinstance(each, Points) and each.role == "simulated") for each in series
    )


def hue_of(series: Series, names: Sequence[str], counted: bool) -> int:
    """A colour goes with a name. A lone name has colours to spare, for what is set beside counts."""
    if isinstance(series, PinnedLine) and series.alone:
        return max(len(names), 2) + series.number
    if len(names) > 1:
        return names.index(series.name) if series.name in names else 5
    return {"theory": 1 if counted else 0, "exact": 2, "reference": 1}.get(series.role, 0)


def curve_names(charts: Sequence[Chart]) -> list[str]:
    """Those of the first plot among some charts, in the order of their colours."""
    return next((names_of(chart.series) for chart in charts if isinstance(chart, Plot)), [])


def state_hues(states: Sequence[str], curves: Sequence[str]) -> list[int]:
    """A state has the colour of the curve of its name, or else one that no curve has."""
    by_interest = sorted(states, key=lambda state: (state == "susceptible", state != "infectious"))
    order = list(dict.fromkeys([*curves, *by_interest]))
    return [order.index(state) for state in states]


@dataclass(frozen=True)
class Selection:
    """The series of a plot that are to be drawn."""

    series: list[Series]  # those of pins first
    banded: list[str]  # the names that have a band
    focus: str  # the name whose band is drawn, and whose pinned curves are labelled
    x: Axis  # cropped
    current: str  # what the result is called beside its pins, if any is drawn


def _twin(plot: Plot, charts: Sequence[Chart]) -> Plot | None:
    def identity(each: Plot) -> tuple[str, str, str]:
        return each.title, each.x.label, each.y.label

    return next((other for other in charts if isinstance(other, Plot) and identity(other) == identity(plot)), None)


def _worth_pinning(series: Series, plot: Plot) -> bool:
    """Not a comparison, nor data that the plot already has."""
    across, up = coordinates(series)
    if series.role == "reference" or not np.isfinite(up).any():
        return False
    shown = (coordinates(each) for each in plot.series if each.role == series.role == "data")
    return not any(np.array_equal(x, across) and np.array_equal(y, up, equal_nan=True) for x, y in shown)


def _pinned_lines(plot: Plot, pins: Sequence[Pin]) -> list[PinnedLine]:
    lines = []
    for number, pin in enumerate(pins):
        twin = _twin(plot, pin.result.charts)
        if twin is None or twin is plot:
            continue
        drawable = [each for each in twin.series if _worth_pinning(each, plot)]
        for name, series in leading(drawable).items():
            lines.append(PinnedLine(name, "reference", *coordinates(series), number, label=pin.label))
    return lines


def _goes_with_band(series: Series, banded: Sequence[str]) -> bool:
    return isinstance(series, Band) or (series.role == "run" and not series.label and series.name in banded)


def select(plot: Plot, pins: Sequence[Pin], choices: Choices) -> Selection:
    hidden = choices.hidden
    visible = [each for each in plot.series if not {each.name, each.label} & hidden]
    banded = names_of(each for each in visible if isinstance(each, Band))
    candidates = banded or names_of(visible) or [""]
    first = candidates.index(plot.focus) if plot.focus in candidates else 0
    focus = candidates[(first + choices.band) % len(candidates)]
    shaded = focus if choices.bands else None
    own = [each for each in visible if each.name == shaded or not _goes_with_band(each, banded)]
    every_pin = _pinned_lines(plot, pins)
    pinned = [line for line in every_pin if not {line.name, line.label} & hidden]
    if len(pinned) > _MOST_PINNED_LINES:
        # Both sides are narrowed, or a pin's curve would be read against another quantity's.
        omitted_names = {line.name for line in pinned} - {focus}
        pinned = [line for line in pinned if line.name == focus]
        own = [series for series in own if series.name not in omitted_names]
    if len(names_of(pinned)) == 1:
        pinned = [replace(line, alone=True) for line in pinned]
    # On a log axis a tail that looks flat goes on falling.
    x = plot.x if choices.log else cropped(plot, every_pin)
    return Selection([*pinned, *own], banded, focus, x, pins[pinned[-1].number].current if pinned else "")
