"""The curves of the `paths` view, and its charts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Axis, Band, Line, Mark, Plot, Series
from epiterm.core.models.written.building.curves import Curves, outputs_of
from epiterm.core.models.written.building.expansion import Expansion
from epiterm.core.models.written.building.setting import Setting
from epiterm.core.models.written.syntax.description import Description
from epiterm.core.numerics.summaries import Z95

MOST_DRAWN = 40  # compartments, and outputs
_MOST_GROUPS = 8  # on one chart
_MOST_PARTS = 3  # infected compartments beside their sum
_MAX_BAND_RATIO = 1.5  # of a band's half-width to the maximum of its curve
_MIN_INVALID_BAND_WIDTH = 100  # people


@dataclass(frozen=True)
class Drawn:
    """Sums of compartments, each with its name and its weight on everything that the network records; then outputs."""

    sums: tuple[str, ...]
    weights: Array
    outputs: tuple[str, ...]
    infected: str  # the name of the sum of the infected compartments; empty if there are none
    groups: tuple[str, ...]  # the names of that sum in each group

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.sums, *self.outputs)

    def evaluate(self, curves: Curves) -> Array:
        """Return the values, indexed by replicate, drawn curve and time."""
        outputs = [overall[:, None] for overall, _ in curves.outputs().values()]
        return np.concatenate([self.weights @ curves.recorded, *outputs], axis=1)


def _infected_name(model: Description) -> str:
    if len(model.cases) == 1 and model.cases[0] in model.compartments[:MOST_DRAWN]:
        return model.cases[0]
    return "all infected" if "infected" in (*model.compartments, *model.outputs) else "infected"


def drawn_of(setting: Setting) -> Drawn:
    return _drawn(setting.expansion)


@lru_cache(maxsize=8)
def _drawn(expansion: Expansion) -> Drawn:
    model = expansion.model
    members = list(expansion.members)
    everyone = np.ones(len(model.groups))

    def weights(names: Sequence[str], groups: Array) -> Array:
        return np.outer(np.isin(members, names), groups).ravel()

    sums = {name: weights([name], everyone) for name in model.compartments[:MOST_DRAWN]}
    infected = _infected_name(model) if model.cases else ""
    groups = []
    if infected:
        sums[infected] = weights(model.cases, everyone)
    if infected and 1 < len(model.groups) <= _MOST_GROUPS:
        groups = [f"{infected}[{group}]" for group in model.groups.names]
        sums |= {name: weights(model.cases, row) for name, row in zip(groups, np.eye(len(groups)), strict=True)}
    return Drawn(tuple(sums), np.array(list(sums.values())), tuple(model.outputs), infected, tuple(groups))


def count_valid_band_times(drawn: Drawn, means: Array, deviations: Array) -> int:
    """Return the number of output times before the linear-noise band of an epidemic outgrows one of its curves."""
    if not drawn.infected:  # the rates may well be linear, and the variance then is exact however large
        return means.shape[1]
    max_widths = np.maximum(_MAX_BAND_RATIO * means[: len(drawn.sums)].max(axis=1), _MIN_INVALID_BAND_WIDTH)
    is_invalid = (Z95 * deviations[: len(drawn.sums)] > max_widths[:, None]).any(axis=0)
    return int(np.argmax(is_invalid)) if is_invalid.any() else means.shape[1]


def theory_series(drawn: Drawn, times: Array, means: Array, deviations: Array | None) -> dict[str, list[Series]]:
    series: dict[str, list[Series]] = {}
    valid_count = 0 if deviations is None else count_valid_band_times(drawn, means, deviations)
    for row, name in enumerate(drawn.names):
        series[name] = [Line(name, "theory", times, means[row])]
        if deviations is not None and not np.isnan(deviations[row]).all():
            low, high = means[row] - Z95 * deviations[row], means[row] + Z95 * deviations[row]
            if not (means[row] < 0).any():
                low = np.maximum(low, 0.0)
            known = ~np.isnan(deviations).all(axis=0)
            known[valid_count:] = False
            series[name].append(Band(name, "theory", times[known], low[known], high[known], 0.95, label="linear noise"))
    return series


def _heading(name: str) -> str:
    """An output's name as a title. A short one is a symbol, whose case matters."""
    words = name.replace("_", " ")
    return words[0].upper() + words[1:] if len(name) > 3 and name.isascii() else name


def r_chart(setting: Setting, times: Array, values: Array) -> list[Plot]:
    """None if R is never finite."""
    if np.isnan(values).all():
        return []
    time = Axis(setting.model.time_unit, limits=(0.0, setting.horizon))
    height = Axis("infections by one case", limits=(0.0, 1.1 * max(np.nanmax(values), 1.0)))
    line = Line("R", "theory", times, values)
    return [Plot("R over time", time, height, [line], [Mark("y", 1.0, "grows above 1")])]


def _usual_words(model: Description) -> dict[str, str]:
    """What S, E, I and R stand for, in a model that uses them as textbooks do."""
    if "S" not in model.compartments or "I" not in model.cases or {"S", "R"} & set(model.infected):
        return {}
    words = {"S": "susceptible", "I": "infectious", "R": "recovered"}
    return words | {"E": "exposed"} if "E" in model.cases else words


def state_words(model: Description) -> dict[str, str]:
    """Plain words for the compartments that have some. Two that would read alike keep their names."""
    words = _usual_words(model) | dict(model.labels)
    told = [words.get(name, name) for name in model.compartments]
    return {name: word for name, word in words.items() if told.count(word) == 1}


def _captions(model: Description) -> dict[str, str]:
    """The letter stays, since rates and quantities go by it."""
    return {name: f"{word} ({name})" for name, word in (_usual_words(model) | dict(model.labels)).items()}


def charts_of(setting: Setting, drawn: Drawn, series: Mapping[str, list[Series]]) -> tuple[list[Plot], int]:
    """The charts, and the one that opens: the first output, or else the infected."""
    model = setting.model
    time = Axis(model.time_unit, limits=(0.0, setting.horizon))

    def chart(title: str, names: Sequence[str], unit: str = "people", **more: Any) -> Plot:
        more.setdefault("captions", _captions(model))
        return Plot(title, time, Axis(unit), [each for name in names for each in series[name]], **more)

    compartments = model.compartments[:MOST_DRAWN]
    charts = [chart("Every compartment", compartments, focus=model.cases[-1] if model.cases else "")]
    opens = 0
    if drawn.infected:
        parts = [name for name in model.cases if name in compartments and len(model.cases) <= _MOST_PARTS]
        opens = len(charts)
        # Words on curves that lie so close together would be pushed away from them.
        is_usual = set(parts) == {"E", "I"} and _usual_words(model) and model.labels.keys().isdisjoint(parts)
        title = "Infected: exposed (E) or infectious (I)" if is_usual else "Infected"
        charts.append(chart(title, list(dict.fromkeys([drawn.infected, *parts])), captions={}))
    if drawn.groups:
        opens = len(charts)
        captions = dict(zip(drawn.groups, model.groups.names, strict=True))
        charts.append(chart("Infected, by group", drawn.groups, captions=captions))
    outputs = outputs_of(setting)
    together: list[list[str]] = []
    for name in drawn.outputs[:MOST_DRAWN]:
        if name in outputs.constants and together:
            together[-1].append(name)
        else:
            together.append([name])
    if together and together[0][0] not in outputs.constants:
        opens = len(charts)
    for names in together:
        charts.append(chart(_heading(names[0]), names, outputs.units[names[0]]))
    charts += [chart(_heading(model.labels.get(name, name)), [name]) for name in compartments if name != drawn.infected]
    return charts, opens
