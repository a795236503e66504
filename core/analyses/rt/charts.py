"""R over time, the counts, and the serial interval as it was used."""

from dataclasses import replace

import numpy as np

from epiterm.core.analyses.growth.charts import plain_chart, time_axis
from epiterm.core.analyses.rt.course import RtCourse
from epiterm.core.analyses.rt.flags import FEW_CASES
from epiterm.core.analyses.rt.serial import Serial
from epiterm.core.declare.charts import Axis, Band, Histogram, Line, Mark, Plot, Points, Series
from epiterm.core.tables.series import Counts


def r_chart(course: RtCourse) -> Plot:
    windows, dates = course.windows, course.dates
    lows, highs = course.posterior.interval()
    sure = windows.cases >= FEW_CASES
    shown = highs[sure] if sure.any() else windows.means
    top = max(2.0, 1.1 * float(np.quantile(shown, 0.95)), 1.1 * windows.means[-1]) if len(dates) else 2.0
    if course.known.measure:
        lows = highs = np.full(len(dates), np.nan)
    # A line must not bridge a stretch that has no estimate.
    breaks = np.flatnonzero(windows.starts[1:] > windows.ends[:-1]) + 1
    x = np.insert(dates, breaks, (dates[breaks - 1] + dates[breaks]) / 2)
    low, mean, high = (np.insert(each, breaks, np.nan) for each in (lows, windows.means, highs))
    series: list[Series] = [
        Line("R", "fit", x, mean, label="estimate"),
        Band("R", "fit", x, low, high, 0.95, label="95% interval"),
    ]
    y_axis = Axis("new cases from each case", limits=(0, top))
    return Plot("R over time", time_axis(course.known), y_axis, series, [Mark("y", 1, "R = 1")])


def counts_chart(shown: Counts, course: RtCourse) -> Plot:
    """With the imported cases, and what recent counts should come to, where there are such."""
    chart = plain_chart(shown)
    series = list(chart.series)

    def add(name: str, counts: Counts) -> None:
        (points,) = plain_chart(counts).series
        assert isinstance(points, Points)
        series.append(Points(name, "reference", points.x, points.y, label=" "))

    if shown.imported is not None:
        add("imported", shown.with_values(shown.imported))
    days = course.days
    is_corrected = days.reported[days.row_ends - 1] < 0.99
    if is_corrected.any():
        expected = np.add.reduceat(days.cases * days.known, days.row_starts) / course.scale
        add("once all are in", course.known.with_values(np.where(is_corrected, expected, np.nan)))
    return replace(chart, series=series)


def serial_chart(serial: Serial) -> Plot:
    weights = serial.weights[: np.searchsorted(np.cumsum(serial.weights), 0.999) + 1]
    bars = Histogram("serial interval", "theory", np.arange(len(weights) + 1) - 0.5, weights, label="as used")
    return Plot("From one case to the next", Axis("days"), Axis("of cases", share=True), [bars])
