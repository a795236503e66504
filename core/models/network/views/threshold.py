"""The view of the R0 from which an epidemic can grow."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.base.text import short
from epiterm.core.declare.charts import Axis, Line, Mark, Plot
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.run import Run
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.network.theory.ending import Ending
from epiterm.core.models.network.views.remarks import (
    BY_DEGREES,
    WELL_MIXED,
    cause_of_miss,
    hidden_note,
    points_note,
    size_jobs,
    titled,
    town_notes,
    without_hidden,
)
from epiterm.core.numerics.roots import find_root
from epiterm.core.numerics.summaries import mean_points

_HIGHEST_R0 = 100.0
_POINTS = 12


def _crossing(reproduction: Callable[[float], float]) -> float:
    """The r0 at which a reproduction number reaches 1, or NaN if none that is allowed does."""

    def excess(r0: float) -> float:
        difference = reproduction(r0) - 1
        return 0.0 if abs(difference) < 1e-7 else difference  # an eigenvalue is known no better

    if reproduction(_HIGHEST_R0) <= 1 + 1e-4:
        return math.nan
    high = 1.0
    while high < _HIGHEST_R0 and excess(high) < 0:
        high *= 2
    return find_root(excess, 0.0, min(high, _HIGHEST_R0))


def _answer(ending: Ending, critical: float, mixed: float) -> str:
    well_mixed = f"well mixed, it would spread from {short(mixed, 3)}"
    if math.isnan(critical):
        return f"No R0 up to {short(_HIGHEST_R0)} lets it keep spreading on this network; {well_mixed}."
    side = "above" if ending.setting.r0 > critical else "below"
    start = short(critical, 3) + ("" if ending.setting.is_tree_like else " or more")
    yours = f"your {short(ending.setting.r0)} is {side} that"
    return f"On this network it spreads from an R0 of {start}, and {yours}; {well_mixed}."


def threshold(values: Values, run: Run) -> Iterator[Frame]:
    chosen = Ending(NetworkSetting.of(values, run.seed))
    setting = chosen.setting
    critical = _crossing(lambda r0: chosen.at(r0).network_r0)
    mixed = 1 / chosen.present_share
    thresholds = {
        "threshold": Quantity(theory=critical),
        "degree_threshold": Quantity(theory=_crossing(lambda r0: chosen.at(r0).degree_r0)),
        "well_mixed_threshold": Quantity(theory=mixed),
        "network_r0": Quantity(theory=chosen.network_r0),
    }
    top = min(max(math.ceil(2.2 * np.fmax(critical, mixed)), math.ceil(setting.r0)), _HIGHEST_R0)
    r0s = np.linspace(0, top, _POINTS + 1)
    near = np.array([0.85, 1.0, 1.15, 1.3]) * np.fmin(critical, top)
    fine = np.union1d(r0s, near[near < top])
    dense = np.linspace(0, top, 61)
    sizes, notes = [], [*chosen.size_notes(), *chosen.r0_notes(), *town_notes(setting)]
    for ending in map(chosen.at, fine):
        sizes.append(ending.final_size)
        notes += ending.size_notes()
    if not setting.is_tree_like and not math.isnan(critical):
        notes.append(Caution("the threshold ignores short loops. Where they are common, the true one is higher."))
    if_well_mixed = np.array([chosen.at(r0).well_mixed_size for r0 in dense])
    lines, captions = without_hidden(
        Line("size", "theory", fine, np.array(sizes)),
        Line(WELL_MIXED, "reference", dense, if_well_mixed, label=WELL_MIXED),
        Line(BY_DEGREES, "reference", fine, np.array([chosen.at(r0).degree_size for r0 in fine]), label=BY_DEGREES),
    )
    starts = {"network": critical, "mixed": mixed}
    marks = [Mark("x", start, f"{name}: {short(start, 3)}") for name, start in starts.items() if start <= top]
    x, y = Axis("R0", limits=(0, top)), Axis("% ever infected", share=True)
    jobs = size_jobs([setting], [replace(setting, r0=float(r0)) for r0 in r0s[1:]], run.replicates)
    notes.append("Below the threshold, the first cases still start short chains, so the curve is above 0.")
    notes += [hidden_note(lines), points_note(run.replicates)]
    for here, *curve in run.simulate_all(jobs):
        points = [mean_points("size", r0s[1:], [tally["size"] for tally in curve])] if run.replicates else []
        size = chosen.measure(here["size"], chosen.final_size)
        yield Frame(
            [Plot(titled("Infected in the end", setting), x, y, [*points, *lines], marks, captions=captions)],
            {**thresholds, "final_size": size},
            list(dict.fromkeys(notes)),
            cause=cause_of_miss(setting, size),
            answer=_answer(chosen, critical, mixed),
        )
