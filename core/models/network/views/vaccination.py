"""The view that compares ways of choosing whom to vaccinate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.base.text import percent
from epiterm.core.declare.charts import Axis, Line, Mark, Plot, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.run import Run
from epiterm.core.models.network import STRATEGIES
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.network.theory.ending import Ending
from epiterm.core.models.network.views.remarks import (
    best_known,
    cause_of_miss,
    points_note,
    size_jobs,
    titled,
    town_notes,
)
from epiterm.core.numerics.summaries import Z95, mean_points

_SHARES = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8)
_WHOM = {"random": "at random", "friends": "random people's friends", "most-connected": "the most connected"}


def _quantity_name(strategy: str) -> str:
    return f"{strategy.replace('-', '_')}_size"


def _answer(share: float, quantities: dict[str, Quantity], tolerance: float) -> str:
    sizes = {strategy: quantities[_quantity_name(strategy)] for strategy in STRATEGIES}
    best, middle, worst = sorted(STRATEGIES, key=lambda strategy: best_known(sizes[strategy]))
    said = {strategy: percent(best_known(size)) for strategy, size in sizes.items()}
    unvaccinated = percent(best_known(quantities["unvaccinated_size"]))
    opening = f"With {percent(share)} vaccinated" + (", in theory" if sizes[best].simulated is None else "")
    noise = Z95 * float(np.hypot(sizes[best].stderr or 0.0, sizes[worst].stderr or 0.0))
    if best_known(sizes[worst]) - best_known(sizes[best]) <= noise + tolerance * best_known(sizes[worst]):
        return f"{opening}, no choice is clearly best: about {said[middle]} are infected, and {unvaccinated} without."
    others = f"{said[middle]} ({_WHOM[middle]}), {said[worst]} ({_WHOM[worst]}) or {unvaccinated} (no vaccine)"
    return f"{opening}, choose {_WHOM[best]}: {said[best]} are infected, against {others}."


def vaccination(values: Values, run: Run) -> Iterator[Frame]:
    chosen = NetworkSetting.of(values, run.seed)
    nobody = replace(chosen, vaccinated=0)
    counts = sorted({chosen.vaccinated, *(chosen.vaccinating(share).vaccinated for share in _SHARES)})
    shares = np.array(counts) / chosen.people
    curves = {
        strategy: [replace(chosen, vaccinated=count, strategy=strategy) if count else nobody for count in counts]
        for strategy in STRATEGIES
    }
    here = {_quantity_name(strategy): curve[counts.index(chosen.vaccinated)] for strategy, curve in curves.items()}
    here["unvaccinated_size"] = nobody
    judged = list(dict.fromkeys(here.values()))
    drawn = list(dict.fromkeys(each for curve in curves.values() for each in curve if each not in judged))
    settings = [*judged, *drawn]
    theory, notes = {}, [*town_notes(chosen), points_note(run.replicates)]
    endings = {setting: Ending(setting) for setting in judged}
    for setting in settings:
        ending = endings.get(setting) or Ending(setting)
        theory[setting] = ending.final_size
        notes += ending.size_notes()
    best_first = sorted(here, key=lambda name: theory[here[name]])
    x, y = Axis("% vaccinated", limits=(0, shares[-1] or 1.0), share=True), Axis("% ever infected", share=True)
    marks = [Mark("x", chosen.vaccinated / chosen.people, f"{percent(chosen.vaccinated / chosen.people)} vaccinated")]
    for tallies in run.simulate_all(size_jobs(judged, drawn, run.replicates)):
        sizes = {setting: tally["size"] for setting, tally in zip(settings, tallies, strict=True)}
        series: list[Series] = []
        for strategy, curve in curves.items():
            series.append(Line(strategy, "theory", shares, np.array([theory[each] for each in curve])))
            if run.replicates:
                series.append(mean_points(strategy, shares, [sizes[each] for each in curve]))
        quantities: dict[str, Quantity] = {
            name: endings[each].measure(sizes[each], theory[each]) for name, each in here.items()
        }
        are_all_run = all(each.simulated is not None for each in quantities.values())
        alike = quantities if are_all_run else {name: Quantity(theory=theory[each]) for name, each in here.items()}
        furthest = max(quantities.values(), key=lambda size: abs(best_known(size) / max(size.theory or 0, 0.01) - 1))
        yield Frame(
            [Plot(titled("Ways to vaccinate", chosen), x, y, series, marks, captions=_WHOM)],
            {name: quantities[name] for name in best_first},
            list(dict.fromkeys(notes)),
            cause=cause_of_miss(chosen, furthest),
            answer=_answer(chosen.vaccinated / chosen.people, alike, run.tolerance),
        )
