"""The answer of a model file's `paths` view, which speaks of the chart that opens."""

from collections.abc import Mapping

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Line, Plot
from epiterm.core.declare.result import Horizon, Quantity
from epiterm.core.models.answers import about, answer, epidemic_answer, first_that_fits, headcount, seen, whole
from epiterm.core.models.written.building.flow_chart import is_closed
from epiterm.core.models.written.building.setting import Setting

_MOST_NAMED = 4  # counts in one sentence


def _mean_curves(plot: Plot) -> dict[str, Line]:
    """Each name's mean of the runs, or else its theory."""
    lines = [each for each in plot.series if isinstance(each, Line) and np.isfinite(each.y).any()]
    by_theory = {each.name: each for each in lines if each.role == "theory"}
    return by_theory | {each.name: each for each in lines if each.role == "simulated"}


def _words(name: str) -> str:
    return name.replace("_", " ")


def _against_level(curve: Line, level: Line, peak: float, moment: str) -> str:
    """`peak` is the mean of the runs' own peaks, which is higher than the peak of their mean curve."""
    over = np.flatnonzero(curve.y > level.y)
    bound = f"{_words(level.name)} ({about(level.y[-1], 3)})"
    if not len(over):
        if peak > level.y.max():
            return f"; single runs pass {bound}, though their mean does not"
        return f", and {'the mean of the runs ' if curve.role == 'simulated' else ''}never passes {bound}"
    first, last = whole(curve.x[over[0]]), whole(curve.x[over[-1]])
    spells = 1 + np.count_nonzero(np.diff(over) > 1)
    if spells > 1:
        return f"; it is above {bound} in {spells} spells between {moment}s {first} and {last}"
    if over[-1] == len(curve.x) - 1:
        return f"; it is above {bound} from {moment} {first} to the end"
    return f"; it is above {bound} between {moment}s {first} and {last}"


def _output_answer(plot: Plot, curve: Line, highest: Quantity, horizon: Horizon, theory_peak_time: float | None) -> str:
    moment = horizon.unit.removesuffix("s")
    name, top = _words(curve.name), int(np.nanargmax(curve.y))
    peak = seen(highest) if highest.to_dict() else curve.y[top]
    peak_time = theory_peak_time if curve.role == "theory" and theory_peak_time is not None else curve.x[top]
    height, subject = about(peak, 3), f"the peak in {name}{horizon.suffix}"
    course = f"{subject} is {height}, around {moment} {whole(peak_time) if moment == 'day' else about(peak_time, 3)}"
    if np.nanmin(curve.y) == curve.y[top]:
        course = f"there is no peak in {name}, which stays at {height}"
    elif peak_time == 0:
        course = f"{subject} is at the start, with {height}"
    elif curve.y[-1] >= 0.999 * curve.y[top] > 0:
        course = f"there is no peak in {name} yet: it reaches {height} by {moment} {about(curve.x[-1], 4)}"
    levels = [each for each in plot.series if isinstance(each, Line) and each.role == "reference"]
    compared = _against_level(curve, levels[0], peak, moment) if levels else ""
    return answer(course + compared, course, from_runs=curve.role == "simulated")


def _counts_answer(curves: Mapping[str, Line], moment: str) -> str:
    changes = [f"{_words(name)} from {about(each.y[0], 3)} to {about(each.y[-1], 3)}" for name, each in curves.items()]
    first = next(iter(curves.values()))
    opening = f"by {moment} {about(first.x[-1], 4)} the counts go"
    ever_fewer = (f"{opening}: {', '.join(changes[:count])}" for count in range(_MOST_NAMED, 0, -1))
    return answer(*ever_fewer, from_runs=first.role == "simulated")


def paths_answer(
    setting: Setting,
    opening: Plot,
    quantities: Mapping[str, Quantity],
    cases: Array,
    horizon: Horizon,
    output_peak: tuple[float, float] | None,
) -> str:
    """`cases` is the theory's prevalence over time, and `output_peak` its height and time of the first output."""
    moment, curves = setting.model.time_unit.removesuffix("s"), _mean_curves(opening)
    if not curves:
        return answer("the opening chart has no finite number to show")
    name, curve = next(iter(curves.items()))
    if name in setting.model.outputs:
        highest = quantities.get(f"highest_{name}", Quantity())
        return _output_answer(opening, curve, highest, horizon, output_peak[1] if output_peak else None)
    if not (setting.model.infected and np.isfinite(seen(quantities["final_size"]))):
        return _counts_answer(curves, moment)
    at_start = seen(quantities.get("r_start") or quantities.get("r0", Quantity()))
    grows = at_start > 1 or cases.max() > 2 * max(cases[0], 1)
    closed, everyone = is_closed(setting.model), sum(setting.sizes)
    told = epidemic_answer(
        quantities, everyone, setting.horizon, bool(grows), moment, is_closed=closed, is_over=horizon.is_final
    )
    if closed or cases[-1] < 1 or cases[-1] >= cases.max():
        return told
    return first_that_fits(f"{told[:-1]}; the theory still has {headcount(cases[-1])} at the end.", told)
