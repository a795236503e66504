"""The Data panel's controls for what an estimate assumes: the disease, and how its cases were counted."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from epiterm.core.analyses.growth.diseases import DISEASE, DISEASES
from epiterm.core.analyses.growth.options import AVERAGE_HELP
from epiterm.core.analyses.rt.options import EARLIER_CASES, IMPORTED_HELP, NOISE, REPORTING_DELAY, SERIAL_INTERVAL_SE
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import Value
from epiterm.core.models.infectivity import PROFILE_PARAMETERS
from epiterm.core.tables.options import NO_IMPORTED, WINDOW, Survey
from epiterm.tui.state.data.choices import OWN_PROFILE, DataState
from epiterm.tui.state.data.levers import AUTO, Lever, of_parameter, picked
from epiterm.tui.state.data.task import Asked
from epiterm.tui.state.panels.controls import Control

_UNANSWERED, _OWN_INTERVAL = "?", "(below)"
_ONE_STRETCH, _WHOLE_WINDOW = "no, one straight stretch", "yes"
_WHY = "R depends on the days from one case to the next. For a disease that is not listed, describe its profile."


def _disease(state: DataState) -> Lever:
    known = DISEASES.get(state.disease or "")
    text = _OWN_INTERVAL if state.view == "rt" and state.serial_interval else state.disease or _UNANSWERED
    control = Control(
        DISEASE.name,
        text,
        known.note() if known else _WHY,
        label=DISEASE.label,
        question="Which disease are these counts of?",
        choices=(*DISEASES, OWN_PROFILE),
    )
    return picked(control, lambda name: replace(state, disease=name, serial_interval=None))


def _profile(state: DataState) -> Iterator[Lever]:
    def put(name: str, raw: object) -> DataState:
        return replace(state, profile=state.profile.changed({name: raw}))

    for parameter in state.profile.applicable():
        if parameter.name in PROFILE_PARAMETERS:
            yield of_parameter(parameter, state.profile.values, partial(put, parameter.name))


def _serial(state: DataState) -> Lever:
    known = DISEASES.get(state.disease or "")
    given = state.serial_interval or (known.law if known else "")
    help = "The serial interval: the days from one case to the next. If blank, the disease gives it."
    allowed = "a law such as gamma(2.6,1.5), or a file"
    control = Control("serial", given or "(disease's)", help, given, allowed, label="Interval")
    return Lever(control, lambda text: replace(state, serial_interval=text and text.strip()))


def _setting(state: DataState, parameter: Parameter, default: Value | None = None) -> Lever:
    """For a field of the state that has the parameter's name. `default` is shown while that field is None."""

    def put(raw: object) -> DataState:
        value: Any = getattr(DataState, parameter.name) if raw is None else parameter.parse(raw)
        return replace(state, **{parameter.name: value})

    current: Any = getattr(state, parameter.name)
    return of_parameter(parameter, {parameter.name: default if current is None else current}, put)


def of_disease(state: DataState) -> Iterator[Lever]:
    yield _disease(state)
    is_rt = state.view == "rt"
    if state.disease == OWN_PROFILE and not (is_rt and state.serial_interval):
        yield from _profile(state)
    if is_rt:
        yield _serial(state)
        published = None if state.serial_interval else DISEASES.get(state.disease or "")
        yield _setting(state, SERIAL_INTERVAL_SE, (published and published.stderr) or SERIAL_INTERVAL_SE.default)


def build_average_control(state: DataState) -> Lever:
    """Return the control that settles a window in which the counts both rise and fall."""

    def choose(text: str | None) -> DataState:
        if text == _WHOLE_WINDOW:
            return replace(state, average=True)
        return replace(state, average=False).with_ends((None, None))

    control = Control(
        "average",
        _WHOLE_WINDOW if state.average else _UNANSWERED,
        AVERAGE_HELP,
        label="Average",
        question="No one rate fits this window. Average over it?",
        choices=(_ONE_STRETCH, _WHOLE_WINDOW),
    )
    return picked(control, choose)


def of_rt(state: DataState, survey: Survey, counted: str, asked: Asked | None) -> Iterator[Lever]:
    """`counted` is the column of counts. A line list has none, and may mark its imported cases in any other."""
    for parameter in (WINDOW, NOISE, REPORTING_DELAY, EARLIER_CASES):
        yield _setting(state, parameter)
    others = [name for name in (*survey.count_columns, *survey.regions) if name != counted]
    choices = (AUTO, NO_IMPORTED, *dict.fromkeys(others))
    if asked and asked.option == "imported":
        choices = tuple(dict.fromkeys([*asked.choices, *choices[1:]]))
    control = Control("imported", state.imported or AUTO, IMPORTED_HELP, choices=choices)
    yield picked(control, lambda name: replace(state, imported=name))
