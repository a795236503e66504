"""One chart on matplotlib's axes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colors, dates
from matplotlib.patches import Patch

from epiterm.core.base.text import plain, short
from epiterm.core.declare.charts import (
    Axis,
    Band,
    HeatMap,
    Histogram,
    Lattice,
    Line,
    Mark,
    Plot,
    Role,
    Series,
    cell_edges,
)
from epiterm.core.output.chart_parts import (
    PinnedLine,
    Selection,
    axis_words,
    has_counts,
    hue_of,
    leading,
    names_of,
    source_words,
)

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
_MARKERS = "o^sDvP"
_STYLES = {"simulated": "--", "exact": "-.", "reference": ":"}
_PIN_STYLES = ((0, (1, 1.5)), (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))
_POINTS = 14  # of the axes' words
_MOST_KEYS = 28
_MOST_INSIDE = 5  # a longer legend would cover the curves


def _darker(colour: str) -> tuple[float, ...]:
    return tuple(0.4 * part for part in colors.to_rgb(colour))


def _draw_series(axes: Any, series: Series, hue: int, style: Any) -> Any:
    """Returns what stands for the series in a legend, or None if it is not drawn."""
    colour = COLOURS[hue % len(COLOURS)]
    if isinstance(series, Band):
        if series.role != "theory":
            opacity = 0.16 if series.level > 0.9 else 0.3
            return axes.fill_between(series.x, series.low, series.high, color=colour, alpha=opacity, linewidth=0)
        if series.level > 0.9:
            return axes.plot(series.x, series.low, series.x, series.high, color=colour, linestyle=":")[0]
        return None
    if isinstance(series, Histogram):
        if series.role == "simulated":
            return axes.stairs(series.heights, series.edges, color=colour, fill=True, alpha=0.35)
        return axes.stairs(series.heights, series.edges, color=colour, linewidth=2, linestyle=style)
    if isinstance(series, Line):
        if series.role == "simulated":
            return axes.plot(series.x, series.y, color=_darker(colour), linestyle=style, linewidth=1.4, zorder=3)[0]
        width = 0.9 if series.role == "run" else 2.4
        return axes.plot(series.x, series.y, color=colour, linestyle=style, linewidth=width)[0]
    if series.low is not None:
        axes.vlines(series.x, series.low, series.high, color=colour)
    fill = _darker(colour) if series.role == "data" else colour
    return axes.plot(series.x, series.y, _MARKERS[hue % len(_MARKERS)], color=fill, markeredgecolor="white", zorder=4)[
        0
    ]


def _number_format(axis: Axis) -> Any:
    def written(value: float, _: object = None) -> str:
        return f"{short(100 * value, 6)}%" if axis.share else short(value, 6)

    return written


def _name_ruler(ruler: Any, words: str) -> None:
    ruler.set_label_text(plain(words), fontsize=_POINTS)
    ruler.set_tick_params(labelsize=_POINTS)
    ruler.get_offset_text().set_fontsize(_POINTS)


def _set_axis(axes: Any, which: str, axis: Axis) -> None:
    ruler = getattr(axes, f"{which}axis")
    _name_ruler(ruler, axis_words(axis))
    if axis.log:
        axes.set(**{f"{which}scale": "log"})
        ruler.set_minor_formatter("")
    if axis.log or axis.share:
        ruler.set_major_formatter(_number_format(axis))
    if axis.limits and axis.limits[0] < axis.limits[1]:
        axes.set(**{f"{which}lim": axis.limits})
    if axis.dates:
        ruler.axis_date()
        ruler.set_major_formatter(dates.ConciseDateFormatter(ruler.get_major_locator()))


def _draw_mark(axes: Any, mark: Mark) -> None:
    words: dict[str, Any] = {"color": "grey", "fontsize": 11, "ha": "right", "va": "top", "clip_on": True}
    if mark.until is not None and math.isfinite(mark.until):
        span = axes.axvspan if mark.axis == "x" else axes.axhspan
        span(mark.value, mark.until, color="grey", alpha=0.12, linewidth=0)
    if mark.axis == "x":
        axes.axvline(mark.value, color="grey", linewidth=0.8)
        axes.text(mark.value, 0.98, plain(mark.label), transform=axes.get_xaxis_transform(), rotation=90, **words)
    else:
        axes.axhline(mark.value, color="grey", linewidth=0.8)
        axes.text(0.98, mark.value, plain(mark.label), transform=axes.get_yaxis_transform(), **words)


def _legend(axes: Any, keys: dict[str, Any]) -> None:
    shown = list(keys.items())[:_MOST_KEYS]
    if shown:
        labels = [plain(label) for label, _ in shown]
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False} if len(shown) > _MOST_INSIDE else {}
        axes.legend([handle for _, handle in shown], labels, fontsize=11, ncols=math.ceil(len(shown) / 14), **beside)


def _line_style(series: Series, roles: set[Role]) -> Any:
    if isinstance(series, PinnedLine):
        return _PIN_STYLES[series.number % len(_PIN_STYLES)]
    if series.role == "fit" and "theory" in roles:
        return "--"
    return _STYLES.get(series.role, "-")


def draw_plot(axes: Any, plot: Plot, selection: Selection, other_kind: bool) -> None:
    """The legend has a key for each name, and then one for each way of drawing."""
    names, roles = names_of(plot.series), {each.role for each in plot.series}
    chosen, counted = selection.series, has_counts(plot.series)
    handles = {
        each: _draw_series(axes, each, hue_of(each, names, counted), _line_style(each, roles)) for each in chosen
    }
    own = [each for each in chosen if not isinstance(each, PinnedLine)]
    keys = {}
    if len(names) > 1:
        keys = {plot.captions.get(name, name): handles[series] for name, series in leading(own).items()}
    elif selection.current and leading(own):
        keys = {selection.current: handles[leading(own)[names[0]]]}
    for each in [*own, *chosen]:
        says_no_more = source_words(each) in ("data", "fit", "reference") and handles[each] in keys.values()
        if handles[each] is not None and not says_no_more:
            keys.setdefault(
                f"pinned: {each.label}" if isinstance(each, PinnedLine) else source_words(each, own), handles[each]
            )
    _set_axis(axes, "x", selection.x)
    _set_axis(axes, "y", replace(plot.y, log=not plot.y.log, limits=None) if other_kind else plot.y)
    for mark in plot.marks:
        if math.isfinite(mark.value):
            _draw_mark(axes, mark)
    axes.spines[["top", "right"]].set_visible(False)
    _legend(axes, keys)


def draw_heat_map(axes: Any, chart: HeatMap, hidden: frozenset[str], other_kind: bool) -> None:
    z = replace(chart.z, log=not chart.z.log, limits=None) if other_kind else chart.z
    logarithmic = z.log and bool(np.any(chart.values > 0))
    scale = (colors.LogNorm if logarithmic else colors.Normalize)(*z.limits or ())
    edges = cell_edges(chart.xs, chart.x.log), cell_edges(chart.ys, chart.y.log)
    mesh = axes.pcolormesh(*edges, chart.values, norm=scale, rasterized=True)
    bar = axes.figure.colorbar(mesh, ax=axes)
    _name_ruler(bar.ax.yaxis, axis_words(z))
    bar.ax.yaxis.set_major_formatter(_number_format(z))
    axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    overlay = [each for each in chart.series if each.name not in hidden]
    keys = {each.name: _draw_series(axes, each, 1, "-") for each in overlay}
    _set_axis(axes, "x", chart.x)
    _set_axis(axes, "y", chart.y)
    _legend(axes, keys)


def draw_lattice(axes: Any, chart: Lattice) -> None:
    shades = ("#F2F2F2", COLOURS[1], COLOURS[0])
    palette, states = colors.ListedColormap(shades), np.isfinite(chart.changes).sum(axis=0)
    axes.pcolormesh(chart.xs, chart.ys, states, cmap=palette, vmin=0, vmax=2, rasterized=True)
    axes.set(aspect="equal")
    for ruler in (axes.xaxis, axes.yaxis):
        _name_ruler(ruler, "site")
    handles = [Patch(color=shade, label=state) for shade, state in zip(shades, chart.states, strict=True)]
    axes.legend(handles=handles, fontsize=11, title="at the end", loc="upper left", bbox_to_anchor=(1, 1))
