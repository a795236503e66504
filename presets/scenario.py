"""The scenario format: reading and checking. Nothing in a file is executed."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from epiterm.core.analyses.comparison import MOST_PINS
from epiterm.core.analyses.with_counts import CountedCurve, with_counts
from epiterm.core.base import limits
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.deadline import require_small_input
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import plain, quoted
from epiterm.core.declare.parameter_types import read_number
from epiterm.core.engine.session import Task
from epiterm.core.models import Named, all_models
from epiterm.core.models.request import Request
from epiterm.core.models.written import SHIPPED
from epiterm.core.models.written.reading import source_from_text
from epiterm.core.tables.formats.decoding import decoded
from epiterm.presets import keys
from epiterm.presets.analysis import Analysis, read_analysis
from epiterm.presets.counts import read_counts

FORMAT = 2
_FORMER_INFECTIVITY_HORIZONS = {"epidemic": 120.0, "people": 70.0}  # by view
OPENING = 0  # as a chart's number: the one that the view opens on


@dataclass(frozen=True)
class Step:
    request: Request  # the state at its end
    caption: str = ""
    seconds: float = 0.0
    reveal: bool = False
    glide: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    chart: int = OPENING
    log: bool = False
    band: int = 1  # whose band is shown, among the curves that have one; 0 for none
    pins: tuple[Request, ...] = ()
    counts: tuple[CountedCurve, ...] = ()
    analysis: Analysis | None = None  # of a file of counts, which is shown in place of the model
    ignored: tuple[str, ...] = ()  # a sentence for each parameter that the step changes to no effect

    @property
    def task(self) -> Task[Any]:
        """The work that gives the result at its end."""
        return self.analysis or with_counts(self.request, self.counts)

    def at(self, fraction: float) -> Request:
        """The state part of the way through. Counts that span a factor of ten or more glide in log steps."""
        if fraction >= 1 or not self.glide:
            return self.request
        return self.request.changed({name: self._glided(name, fraction) for name in self.glide})

    def _glided(self, name: str, fraction: float) -> float:
        first, last = self.glide[name]
        if not fraction:
            return first
        linear = first + (last - first) * fraction
        if not isinstance(self.request.values[name], int):
            return float(f"{linear:.3g}")
        in_log_steps = 0 < 10 * min(first, last) <= max(first, last)
        return round(first * (last / first) ** fraction if in_log_steps else linear)


@dataclass(frozen=True)
class Scenario:
    name: str
    title: str
    source: str
    start: Step
    steps: tuple[Step, ...]  # a saved state has none
    path: str = field(default="", compare=False)


def _glide(table: Mapping[str, object], request: Request) -> dict[str, tuple[float, float]]:
    glide = {}
    for name, ends in table.items():
        request.model.parameter(name)
        numbers = [read_number(end) for end in ends] if isinstance(ends, list) else []
        if len(numbers) != 2 or None in numbers:
            raise InputError(f"glide: {name} = {quoted(ends)} is not allowed: expected two numbers, as in [1.2, 4.0].")
        glide[name] = (numbers[0] or 0, numbers[1] or 0)
    return glide


def _changes(table: Mapping[str, Any], key: str, request: Request, folder: str) -> dict[str, Any]:
    """The parameters under `key`, and the settings beside it."""
    changes = {name: keys.beside(raw, folder) for name, raw in table.get(key, {}).items()}
    for name in changes.keys() - keys.SETTINGS.keys():
        request.model.parameter(name)
    return changes | {name: table[name] for name in keys.SETTINGS if name in table}


def _model(table: Mapping[str, Any], folder: str) -> Named:
    """A model's text that the scenario holds comes before any file of its name."""
    name = table["model"]
    if "model_text" in table:
        return source_from_text(plain(name), table["model_text"])
    is_known_name = name in SHIPPED or any(name == model.name for model in all_models())
    return name if is_known_name else keys.beside(name, folder)


def _request(table: Mapping[str, Any], folder: str) -> Request:
    parameters = {name: keys.beside(raw, folder) for name, raw in table.get("parameters", {}).items()}
    seed, replicates, tolerance = (table.get(name) for name in keys.SETTINGS)
    return Request.create(_model(table, folder), table.get("view"), parameters, seed, replicates, tolerance=tolerance)


def _pin(raw: object, start: Request, folder: str) -> Request:
    """It is the start with some changes, unless it is of another model file."""
    table = keys.checked(raw, keys.PIN)
    if not table.keys() & {"model", "model_text"}:
        return start.changed(_changes(table, "parameters", start, folder), table.get("view"))
    pin = _request({"model": start.model_name, "seed": start.seed, **table}, folder)
    if not (pin.source and start.source):
        raise InputError("only a model file can be compared with another model file.")
    return pin


def _within_limit(pins: Sequence[Request]) -> tuple[Request, ...]:
    views = [pin.view_name for pin in pins]
    if any(views.count(view) > MOST_PINS for view in set(views)):
        raise InputError(f"a view holds at most {MOST_PINS} pins.")
    return tuple(pins)


def _pins(tables: Sequence[object], start: Request, folder: str) -> tuple[Request, ...]:
    pins = []
    for number, raw in enumerate(tables, 1):
        with keys.within(f"pin {number}"):
            pins.append(_pin(raw, start, folder))
    return _within_limit(pins)


def _step(raw: object, before: Step, first_chart: int, folder: str) -> Step:
    table = keys.checked(raw, keys.STEP)
    glide = _glide(table.get("glide", {}), before.request)
    changes = _changes(table, "set", before.request, folder)
    before.request.changed(changes | {name: ends[0] for name, ends in glide.items()}, table.get("view"))
    request = before.request.changed(changes | {name: ends[1] for name, ends in glide.items()}, table.get("view"))
    analysis = None
    if "data" in table:
        with keys.within("data"):
            analysis = read_analysis(table["data"], request, folder)
    is_same_view = request.view_name == before.request.view_name and not (analysis or before.analysis)
    shown = before if is_same_view else Step(request, chart=first_chart)
    pins = [] if table.get("unpin") else list(before.pins)
    if table.get("pin") and before.request not in pins:
        pins.append(before.request)
    caption = plain(table.get("caption", "")).strip()
    return Step(
        request,
        caption,
        seconds=table.get("seconds", min(3 + len(caption) / 20, 30)),
        reveal=table.get("reveal", False),
        glide=glide,
        chart=table.get("chart", shown.chart),
        log=table.get("log", shown.log),
        band=table.get("band", shown.band),
        pins=_within_limit(pins),
        counts=before.counts,
        analysis=analysis,
        ignored=tuple(request.ignored(name for name in request.chosen if name in changes or name in glide)),
    )


def _top(content: bytes) -> dict[str, Any]:
    text, encoding = decoded(content)
    if encoding.is_guess:
        raise InputError(f"it is not UTF-8 or UTF-16 text, and looks like {encoding}: save it as UTF-8.")
    try:
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}.") from None
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"its format, {quoted(version)}, is newer than this epiterm reads ({FORMAT}): upgrade epiterm."
        )
    if "compartments" in document:
        raise InputError("it is a model and not a scenario: open it with epiterm explore, or in panel 7.")
    top = keys.checked(document, keys.TOP)
    keys.require(top, "format", FORMAT)
    keys.require(top, "model", '"infectivity"')
    return top


def _restore_pinned_horizon(request: Request, pins: Sequence[Request]) -> Request:
    """Migrate a state that was saved when `infectivity` had a fixed default horizon, which only its pins state."""
    former_default = _FORMER_INFECTIVITY_HORIZONS.get(request.view_name)
    if request.model_name != "infectivity" or "horizon" in request.chosen or former_default is None:
        return request
    is_stated = any(pin.view_name == request.view_name and pin.chosen.get("horizon") == former_default for pin in pins)
    return request.changed({"horizon": former_default}) if is_stated else request


def parse_scenario(content: bytes, name: str = "scenario", folder: str = "") -> Scenario:
    top = _top(content)
    request = _request(top, folder)
    first_chart = 1 if top["format"] == 1 else OPENING  # all that the two formats disagree on
    pins = _pins(top.get("pins", []), request, folder)
    request = _restore_pinned_horizon(request, pins)
    counts = read_counts(top.get("counts", []), request)
    chart, log, band = top.get("chart", first_chart), top.get("log", False), top.get("band", 1)
    steps = [Step(request, chart=chart, log=log, band=band, pins=pins, counts=counts)]
    for number, raw in enumerate(top.get("steps", []), 1):
        checkpoint()
        with keys.within(f"step {number}"):
            steps.append(_step(raw, steps[-1], first_chart, folder))
    return Scenario(
        plain(name), plain(top.get("title", name)), plain(top.get("source", "")), steps[0], tuple(steps[1:])
    )


def load_scenario(path: str) -> Scenario:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            content = file.read(limits.SCENARIO_BYTES + 1)
        if len(content) > limits.SCENARIO_BYTES:
            raise InputError(f"it is past the limit of {limits.SCENARIO_BYTES / 1e6:g} MB for a scenario.")
        folder, name = os.path.split(os.path.expanduser(path))
        require_small_input(len(content))
        return replace(parse_scenario(content, name.removesuffix(".toml"), folder), path=path)
    except OSError as error:
        raise InputError(f"cannot read {quoted(path, 200)}: {error.strerror or error}.") from None
    except InputError as error:
        raise InputError(f"{quoted(path, 200)}: {error}") from None
