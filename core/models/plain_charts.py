"""Ways to make a view's opening chart from one that shows more."""

from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Axis, Histogram, Plot, Series


def without_fit(plot: Plot) -> Plot:
    """A study's points beside the theory's slope alone, which a fitted line would only blur."""
    kept = [each for each in plot.series if each.role != "fit"]
    return replace(
        plot, series=[replace(each, label="theory's trend") if each.role == "theory" else each for each in kept]
    )


def scatter_charts(plot: Plot) -> list[Plot]:
    """A study of how far runs differ, as a share of everyone. The second is to open."""
    in_shares = replace(plot, y=replace(plot.y, share=True))
    return [in_shares, replace(without_fit(in_shares), title="How much luck matters")]


def with_bars_along(plot: Plot, title: str, x: Axis, factor: float, shift: float = 0.0) -> Plot:
    """A plot of histograms in other units, in which each x is `factor` × x + `shift`."""
    bars: list[Series] = [
        replace(each, edges=factor * each.edges + shift) for each in plot.series if isinstance(each, Histogram)
    ]
    marks = [replace(mark, value=factor * mark.value + shift) for mark in plot.marks]
    return replace(plot, title=title, x=x, series=bars, marks=marks)


def _near_bars(heights: Array) -> Array:
    """Empty stretches are left out, so that a name is written beside its bars."""
    return np.convolve(heights > 1e-3, np.ones(3))[1:-1] > 0


def two_fates(plot: Plot, border: float) -> Plot:
    """A histogram of outbreak sizes, with the bars on each side of `border` named for what became of them."""
    bars: list[Series] = []
    for each in plot.series:
        if isinstance(each, Histogram):
            is_minor = each.edges[1:] + each.edges[:-1] < 2 * border
            for name, part in (("fizzled out", is_minor), ("took off", ~is_minor)):
                bars.append(
                    replace(each, name=name, heights=np.where(part & _near_bars(each.heights), each.heights, np.nan))
                )
    return replace(plot, title="What became of each outbreak", series=bars, marks=())
