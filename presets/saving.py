"""Writing the app's state as a scenario without steps."""

import os
from dataclasses import asdict
from typing import Any

from epiterm.core.analyses.with_counts import CountedCurve
from epiterm.core.base import limits
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import plain
from epiterm.core.declare.settings import AUTO
from epiterm.core.models.request import Request
from epiterm.presets.scenario import FORMAT, Step


def _request_table(request: Request) -> dict[str, Any]:
    """Defaults are written out too, so that the file gives the same result if they ever change."""
    table: dict[str, Any] = {"view": request.view_name, "seed": request.seed, "tolerance": request.tolerance}
    if request.view.replicates:
        table["replicates"] = AUTO if request.rounds else request.replicates
    values = {**request.in_effect(), **request.chosen}
    saved = {name: request.model.parameter(name).kind.saved(value, request.values) for name, value in values.items()}
    return {**table, "parameters": saved}


def _model_table(request: Request) -> dict[str, str]:
    """A model file goes in whole, under its name without the folder."""
    if request.source is None:
        return {"model": request.model_name}
    return {"model": plain(os.path.basename(request.source.name)), "model_text": request.source.text}


def _pin_table(pin: Request, start: Request) -> dict[str, Any]:
    table = _request_table(pin)
    if pin.source != start.source:
        return _model_table(pin) | table
    # A pin has the start's values unless it says otherwise, so a graph that is written out need not be repeated.
    for name, value in _request_table(start)["parameters"].items():
        if "\n" in str(value) and table["parameters"].get(name) == value:
            del table["parameters"][name]
    return table


def _counts_table(curve: CountedCurve) -> dict[str, Any]:
    return {key: value for key, value in asdict(curve).items() if value is not None}


def saved_state(state: Step, title: str) -> bytes:
    import tomli_w

    request, usual = state.request, Step(state.request)
    document = {"format": FORMAT, "title": plain(title), **_model_table(request), **_request_table(request)}
    if "horizon" not in request.chosen and request.values.get("horizon") != AUTO:
        document["parameters"].pop("horizon", None)  # written out, it would count as typed, and not be cropped
    for key in ("chart", "log", "band"):
        if getattr(state, key) != getattr(usual, key):
            document[key] = getattr(state, key)
    if state.pins:
        document["pins"] = [_pin_table(pin, request) for pin in state.pins]
    if state.counts:
        document["counts"] = [_counts_table(curve) for curve in state.counts]
    content = tomli_w.dumps(document, multiline_strings=True).encode()
    if len(content) > limits.SCENARIO_BYTES:
        raise InputError(f"this state is past the limit of {limits.SCENARIO_BYTES / 1e6:g} MB for a scenario.")
    return content
