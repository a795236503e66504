"""The counts with their fitted line, and the R that a sliding window gives."""

from functools import lru_cache

import numpy as np

from epiterm.core.analyses.growth.uncertainty import adjust_for_correlation
from epiterm.core.analyses.growth.window import fit_of
from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.declare.charts import Axis, Band, Line, Mark, Plot, Points, Series
from epiterm.core.numerics.regression import Fit
from epiterm.core.renewal.cases.profiles import Profile
from epiterm.core.renewal.theory.growth import reproduction_number
from epiterm.core.tables.series import Counts

_SLIDING_POINTS = 120


def time_axis(counts: Counts) -> Axis:
    return Axis("date" if counts.clock.calendar else "days", dates=counts.clock.calendar)


def _as_drawn(counts: Counts) -> tuple[Array, Array, str]:
    """Where each count stands, its divisor, and its axis's label. Unequal intervals compare only by the day."""
    if counts.is_even:
        return counts.days, np.ones(len(counts.days)), "count"
    middles = (counts.starts + counts.ends) / 2
    return middles - 0.5 if counts.clock.calendar else middles, counts.lengths, "count a day"


def plain_chart(counts: Counts) -> Plot:
    x, divisors, label = _as_drawn(counts)
    points = Points(counts.name[:24], "data", x, counts.values / divisors)
    return Plot("The counts", time_axis(counts), Axis(label), [points])


def counts_chart(counts: Counts, chosen: Array, line: Fit) -> Plot:
    x, divisors, label = _as_drawn(counts)
    y = counts.values / divisors
    first, last = x[chosen][[0, -1]]
    # A short window of a long series is drawn with as much again on either side.
    room = max(last - first, 14 * counts.step)
    others = ~chosen & (x >= first - room) & (x <= last + room)
    series: list[Series] = [
        Points(counts.name[:24], "data", x[chosen], y[chosen]),
        Line("fit", "fit", x[chosen], line.fitted / divisors[chosen]),
    ]
    if others.any():
        series.append(Points("not fitted", "reference", x[others], y[others]))
    positive = y[(chosen | others) & (y > 0)]
    y_axis = Axis(label, log=True, limits=(positive.min() / 1.5, positive.max() * 1.5))
    return Plot("The counts and their fit", time_axis(counts), y_axis, series, _window_marks(first, last))


def _window_marks(first: float, last: float) -> list[Mark]:
    return [Mark("x", first, "from", until=last), Mark("x", last, "to")]


@lru_cache(4)
def _sliding_rates(counts: Counts, width: float) -> tuple[Array, Array]:
    """The windows' centres, and the growth rate in each with its interval: rows low, middle and high."""
    usable = counts.rows(counts.values >= 0)
    days = usable.days
    has_room = (days - width / 2 >= days[0] - counts.step) & (days + width / 2 <= days[-1] + counts.step)
    centres = days[has_room]
    centres = centres[:: len(centres) // _SLIDING_POINTS + 1]
    rates = np.full((3, len(centres)), np.nan)
    for index, centre in enumerate(centres):
        near = usable.rows(np.abs(days - centre) <= width / 2)
        if len(near.days) >= 4 and np.count_nonzero(near.values) >= 3 and (local := fit_of(near)):
            local = adjust_for_correlation(near, local)
            rates[:, index] = local.rate - local.margin, local.rate, local.rate + local.margin
    return centres, rates


@lru_cache(4)
def _sliding(counts: Counts, profile: Profile | None, width: float) -> tuple[Band, Line] | None:
    centres, rates = _sliding_rates(counts, width)
    if np.isnan(rates).all():
        return None
    name, (low, middle, high) = "growth", rates
    if profile:
        grid = np.unique(np.nanquantile(rates, np.linspace(0, 1, 60)))
        logs = np.log([reproduction_number(profile, rate) or np.nan for rate in grid])
        name, (low, middle, high) = "R", np.exp(np.interp(rates, grid, logs))
    if np.isnan(middle).all():
        return None
    return Band(name, "fit", centres, low, high, 0.95, label="95% interval"), Line(name, "fit", centres, middle)


def sliding_chart(counts: Counts, used: Counts, profile: Profile | None, days: float) -> Plot | None:
    """Plot the growth rate in a window that slides along the whole series; with a `profile`, the R that it implies."""
    width = max(days, 4 * counts.step)
    series = _sliding(counts, profile, width)
    if series is None:
        return None
    if profile is None:
        title, y_axis, threshold = "Growth rate", Axis("growth a day"), Mark("y", 0, "no growth")
    else:
        y_axis = Axis("R", limits=(0, max(2.0, 1.3 * float(np.nanquantile(series[1].y, 0.98)))))
        title, threshold = "Effective R", Mark("y", 1, "R = 1")
    marks = [*_window_marks(used.days[0], used.days[-1]), threshold]
    return Plot(f"{title}, {short(width)} days at a time", time_axis(counts), y_axis, series, marks)
