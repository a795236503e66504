"""Charts as plain data. Any number in them may be NaN, which means that there is nothing to draw there."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import plain

# Where a series comes from, which decides how it is drawn. `run` is a single replicate; `reference` is a
# comparison that is not a prediction for this model, such as a simpler model or a diagonal.
Role = Literal["theory", "exact", "simulated", "run", "reference", "data", "fit"]


@dataclass(frozen=True)
class Axis:
    label: str
    log: bool = False
    limits: tuple[float, float] | None = None  # None fits the data
    dates: bool = False  # values are days since 1970-01-01
    share: bool = False  # values are proportions, which are drawn as percentages


@dataclass(frozen=True, eq=False)
class _Series:
    name: str  # what is measured, in a few letters: series of one name share a colour and hide together
    role: Role
    _: KW_ONLY
    label: str = ""  # replaces the role in the legend, as in "Markov ODE"


@dataclass(frozen=True, eq=False)
class Line(_Series):
    x: Array
    y: Array
    stderr: Array | None = field(default=None, kw_only=True)  # where it is a mean of runs


@dataclass(frozen=True, eq=False)
class Band(_Series):
    """The range that holds the central `level` of runs at each x."""

    x: Array
    low: Array
    high: Array
    level: float


@dataclass(frozen=True, eq=False)
class Points(_Series):
    """Separate points, with 95% intervals if `low` and `high` are given."""

    x: Array
    y: Array
    low: Array | None = None
    high: Array | None = None
    names: Sequence[str] = ()  # whom each point stands for, for exports


@dataclass(frozen=True, eq=False)
class Histogram(_Series):
    """Bars: filled when simulated, an outline otherwise. There is one more edge than heights."""

    edges: Array
    heights: Array


Series = Line | Band | Points | Histogram


@dataclass(frozen=True)
class Mark:
    """A labelled rule across the chart, at `value` on `axis`."""

    axis: Literal["x", "y"]
    value: float
    label: str
    until: float | None = None  # the stretch from `value` to here is shaded instead

    @property
    def ends(self) -> tuple[float, ...]:
        return (self.value,) if self.until is None else (self.value, self.until)


@dataclass(frozen=True, eq=False)
class _Chart:
    title: str
    _: KW_ONLY
    beside: bool = False  # shares the screen with the chart before it, for comparison


@dataclass(frozen=True, eq=False)
class Plot(_Chart):
    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Sequence[Mark] = ()
    focus: str = ""  # one band is drawn at a time, and this name's is the first; by default the earliest
    captions: Mapping[str, str] = field(default_factory=dict)  # plain words to draw in place of series' names
    crop: bool = field(default=False, kw_only=True)  # x is a time, whose flat tail need not be drawn


@dataclass(frozen=True, eq=False)
class HeatMap(_Chart):
    """`values[j, i]` belongs to the cell centred on (`xs[i]`, `ys[j]`); both ascend. `z` describes the colour scale."""

    x: Axis
    y: Axis
    z: Axis
    xs: Array
    ys: Array
    values: Array
    series: Sequence[Line | Points] = ()  # drawn on top, such as a contour


@dataclass(frozen=True, eq=False)
class Lattice(_Chart):
    """An animation of sites that pass through `states` in order.

    `changes[k, j, i]` is when the site at (`xs[i]`, `ys[j]`) enters state k + 1, NaN if it never does.
    """

    states: Sequence[str]
    xs: Array
    ys: Array
    changes: Array
    duration: float


@dataclass(frozen=True, eq=False)
class People(_Chart):
    """An animation of one run, person by person: at `times[k]`, which ascend, person `who[k]` enters state `into[k]`.

    A Plot that stands beside it, with an x axis from 0 to `duration`, plays with it and shares its colours by name.
    """

    states: Sequence[str]  # susceptible, exposed, infectious or infected, recovered and vaccinated have set symbols
    start: Array  # each person's state at time 0, as an index of `states`
    times: Array
    who: Array
    into: Array
    duration: float
    _: KW_ONLY
    places: Array | None = None  # a row (x, y) for each person, in any units; without them, people stand in rows
    homes: Array | None = None  # without places: the sizes of the groups that stand together, in the people's order
    links: Array | None = None  # with places: a row of two people each. Where not all fit, the first are drawn
    still: float | None = None  # the time to show where nothing moves, as in a picture; by default the end
    clock: str = "day"  # the word before a time

    def history(self) -> tuple[Array, Array, Array]:
        """Times, people and the states that they enter, beginning with everyone's at time 0."""
        everyone = np.arange(len(self.start))
        times = np.append(np.zeros(len(everyone)), self.times)
        return times, np.append(everyone, self.who).astype(int), np.append(self.start, self.into).astype(int)

    def states_at(self, time: float) -> Array:
        past = np.searchsorted(self.times, time, side="right")
        people, from_the_end = np.unique(self.who[:past][::-1], return_index=True)
        states = self.start.astype(int)
        states[people.astype(int)] = self.into[:past][::-1][from_the_end]
        return states


@dataclass(frozen=True, eq=False)
class Flows(_Chart):
    """An animation of compartments, with the arrows between them. `counts[c, k]` is compartment c's at `times[k]`."""

    names: Sequence[str]
    arrows: Sequence[tuple[int, int]]  # from one compartment to another, as indices of `names`
    times: Array
    counts: Array
    _: KW_ONLY
    still: float | None = None  # as for People
    clock: str = "day"

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def counts_at(self, time: float) -> Array:
        return self.counts[:, max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)]


Animation = Lattice | People | Flows  # these play as `Showing.reveal` goes from 0 to 1
Chart = Plot | HeatMap | Animation


def chart_index(charts: Sequence[Chart], number: int) -> int:
    """The index of the chart that a user counts as `number`, from 1."""
    if not 1 <= number <= len(charts):
        known = "; ".join(f"{index + 1} {plain(chart.title)}" for index, chart in enumerate(charts))
        raise InputError(f"chart: there is no chart {number}. This result has {known or 'none'}.")
    return number - 1


def cell_edges(centres: Array, log: bool = False) -> Array:
    """The borders of a heat map's cells: halfway between their centres."""
    places = np.log(centres) if log else centres
    halves = np.diff(places) / 2 if len(places) > 1 else np.array([0.5])
    edges = np.concatenate([places[:1] - halves[0], places + np.append(halves, halves[-1])[: len(places)]])
    return np.exp(edges) if log else edges
