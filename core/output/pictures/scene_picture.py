"""An animation's still on matplotlib's axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from epiterm.core.base.text import grouped, plain, short
from epiterm.core.declare.charts import Flows, People
from epiterm.core.output.chart_parts import state_hues
from epiterm.core.output.pictures.chart_picture import COLOURS
from epiterm.core.output.seating import in_square, seated, under_one_roof

_MOST_LINKS = 5000
_MOST_PEOPLE = 20_000
_MOST_COMPARTMENTS = 24
_UNTOUCHED = "#C8C8C8"


def _still(chart: People | Flows) -> tuple[float, str]:
    now = chart.duration if chart.still is None else chart.still
    return now, plain(f"{chart.clock} {short(now, 3)}")


def _colours(names: Sequence[str], curves: Sequence[str]) -> list[str]:
    return [COLOURS[hue % len(COLOURS)] for hue in state_hues(names, curves)]


def draw_people(axes: Any, chart: People, curves: Sequence[str]) -> None:
    now, when = _still(chart)
    states = chart.states_at(now)
    if chart.places is None:
        side = math.ceil(math.sqrt(min(len(states), _MOST_PEOPLE) * (1 if chart.homes is None else 2.2))) + 1
        rows, columns = seated(chart, side, side)
        places = np.stack([columns, -rows], axis=1)
        roofs = [[(first - 0.01, -row), (last, -row)] for row, first, last in under_one_roof(chart, rows, columns)]
    else:
        places, roofs = in_square(chart.places), []
    if chart.links is not None:
        segments: Any = places[chart.links[:_MOST_LINKS].astype(int)]
        axes.add_collection(LineCollection(segments, colors="#999999", linewidths=0.4, alpha=0.5, zorder=1))
    area = min(18_000 / max(len(places), 1), 90)
    axes.add_collection(LineCollection(roofs, colors="#EDE7DA", linewidths=2 * math.sqrt(area), capstyle="round"))
    for index, (state, colour) in enumerate(zip(chart.states, _colours(chart.states, curves), strict=True)):
        label = f"{plain(state)}: {grouped(int(np.sum(states == index)))}"
        members = places[states[: len(places)] == index]
        axes.scatter(*members.T, s=area, color=_UNTOUCHED if state == "susceptible" else colour, label=label, zorder=3)
    axes.set_axis_off()
    axes.legend(title=when, fontsize=11, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)


def draw_flows(axes: Any, chart: Flows, curves: Sequence[str]) -> None:
    now, when = _still(chart)
    names = chart.names[:_MOST_COMPARTMENTS]
    counts = np.nan_to_num(chart.counts_at(now))[: len(names)]
    largest = max(float(np.nanmax(chart.counts, initial=1)), 1)
    colours = _colours(names, curves)
    axes.barh(range(len(names)), counts / largest, left=0.25, height=0.45, color=colours)
    boxes = []
    for row, (name, count, colour) in enumerate(zip(names, counts.tolist(), colours, strict=True)):
        frame = {"boxstyle": "round", "facecolor": "white", "edgecolor": colour, "linewidth": 2}
        boxes.append(axes.text(0, row, plain(name), ha="center", va="center", bbox=frame, fontsize=12))
        axes.text(0.27 + count / largest, row, grouped(count), va="center", fontsize=12)
    for source, target in chart.arrows:
        if max(source, target) < len(names):
            bend = 0 if target == source + 1 else math.copysign(0.5, target - source)
            ends = {"patchA": boxes[source].get_bbox_patch(), "patchB": boxes[target].get_bbox_patch()}
            arrow = {"arrowstyle": "-|>", "color": "#555555", "connectionstyle": f"arc3,rad={bend}", **ends}
            axes.annotate("", (0, target), (0, source), arrowprops=arrow)
    more = f"; {len(chart.names) - len(names)} more compartments" if len(names) < len(chart.names) else ""
    axes.text(0.5, 0, f"{when}{more}", transform=axes.transAxes, ha="center", va="top", fontsize=12)
    axes.set(xlim=(-0.6, 1.55), ylim=(len(names) - 0.5, -0.5))
    axes.set_axis_off()
