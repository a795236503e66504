"""The Data panel's controls, each with the state that a typed or picked value leads to."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from epiterm.core.analyses.fit.options import NOISE, REFITS, REPORTED_SHARE
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.declare.model import DISEASE, Parameter
from epiterm.core.models import all_models
from epiterm.core.models.infectivity import PROFILE_PARAMETERS
from epiterm.core.models.request import Request
from epiterm.core.models.written import SHIPPED
from epiterm.core.tables.options import COUNTS, EXAMPLE, OPTIONS, WINDOW, Survey
from epiterm.tui.state.data import assumptions
from epiterm.tui.state.data.choices import DataState, opened
from epiterm.tui.state.data.exact import FurtherChoices
from epiterm.tui.state.data.levers import ALL, AUTO, NONE, Lever, in_group, of_parameter, picked
from epiterm.tui.state.data.task import Asked, FitOffer, Span
from epiterm.tui.state.panels.controls import READING, Control

REGION = "where "
FITTED = "Model ([x] = free)"
_DAYS, _FIT = "Days used", "Fit"
_BLANK, _ADD, _COMPARE = "(blank)", "(add them up)", "(compare them)"
_HOW_TO_READ = tuple(name for name, option in OPTIONS.items() if option.group != COUNTS)


@dataclass(frozen=True)
class Known:
    """What has been learnt of the file and the models so far."""

    survey: Survey = field(default_factory=Survey)
    span: Span = field(default_factory=Span)
    offer: FitOffer = field(default_factory=FitOffer)
    asked: Asked | None = None
    open_models: tuple[Request, ...] = ()  # what the models' own panels hold


def _file(state: DataState) -> Lever:
    def entered(text: str | None) -> DataState:
        if text is not None and not os.path.isfile(os.path.expanduser(text)):
            raise InputError(f"there is no file {quoted(text, 200)}.")
        return replace(opened(text or EXAMPLE), view=state.view, profile=state.profile)

    folder, name = os.path.split(state.reading.path)
    if state.reading.path == EXAMPLE:
        folder, name = "", "(simulated)"
    help = "Enter opens your own counts: CSV, JSON, Parquet or a workbook, packed or not."
    return Lever(Control("file", name, help, os.path.join(folder, ""), is_path=True), entered)


def _option(state: DataState, known: Known, name: str) -> Lever:
    option, value = OPTIONS[name], getattr(state.reading, name)

    def choose(text: object) -> DataState:
        if name == "sheet":
            unread = replace(state, reading=opened(state.reading.path).reading, by=None, imported=None)
            return unread.with_reading(sheet=text)
        clashing: dict[str, dict[str, object]] = {
            "line_list": {"column": None, "cumulative": None},
            "column": {"line_list": False},
        }
        cleared = clashing.get(name, {}) if text else {}
        return state.with_reading(**{name: option.parse(text)}, **cleared)

    named = partial(Control, name, label=option.label)
    if option.is_negatable:
        texts = {None: AUTO, False: "no", True: "yes"}
        is_asked = known.asked is not None and known.asked.option == name
        control = named(texts[value], option.help, choices=("yes", "no") if is_asked else tuple(texts.values()))
        return picked(control, lambda text: choose(None if text is None else text == "yes"))
    if option.is_switch:
        control = named("yes" if value else "no", option.help, choices=("no", "yes"), is_switch=True)
        return picked(control, lambda text: choose(text == "yes"))
    if name == "year":
        return Lever(named(value or AUTO, option.help, value or "", "four digits"), choose)
    if name == "encoding":
        return Lever(named(value or AUTO, option.help, value or "", "a name such as cp1250"), choose)
    if name == "skip":
        dates = ",".join(value)
        return Lever(named(dates or NONE, option.help, dates, "dates with commas between"), choose)
    survey = known.survey
    offered = {"column": survey.count_columns, "date_column": survey.date_columns, "sheet": survey.sheets}
    choices = (AUTO, *offered.get(name, option.choices))
    if known.asked and known.asked.option == name:
        choices = tuple(dict.fromkeys([*known.asked.choices, *choices[1:]]))
    found = known.span.column if name == "column" else ""
    return picked(named(value or found or AUTO, option.help, choices=choices), choose)


def _region(state: DataState, known: Known, column: str, values: tuple[str, ...]) -> Lever:
    where = state.reading.where
    chosen = dict(where).get(column)

    def choose(text: str | None) -> DataState:
        """The choices made after this one were narrowed by it, and so go with it."""
        earlier = where if chosen is None else where[: where.index((column, chosen))]
        if text == _COMPARE:
            return replace(state, by=column).with_reading(where=earlier)
        alone = replace(state, by=None) if state.by == column else state
        if text is None or text == _ADD:
            return alone.with_reading(where=earlier, sum=text == _ADD, total_row=None, same_denominator=False)
        return alone.with_reading(where=(*earlier, (column, "" if text == _BLANK else text)))

    named = [value or _BLANK for value in values]
    is_asked = known.asked is not None and known.asked.option == "where" and chosen is None
    unchosen = _ADD if state.reading.sum else ALL
    if state.compared == column:
        unchosen = _COMPARE
    text = unchosen if chosen is None else chosen or _BLANK
    help = f"Use only the rows with this {column}, compare them, or add them up if they count different people."
    compare = () if state.view == "fit" else (_COMPARE,)
    choices = (*compare, *named, _ADD) if is_asked else (ALL, *compare, *named, _ADD)
    return picked(
        Control(REGION + column, text, help, choices=choices, label=column, question=f"Which {column}?"), choose
    )


def _end(state: DataState, span: Span, is_last: bool) -> Lever:
    # Moving one end of a proposed window leaves the other where it was.
    first, last = (own or settled or None for own, settled in zip(state.ends, (span.first, span.last), strict=True))
    if state.view != "growth":
        first, last = state.ends

    def entered(text: str | None) -> DataState:
        if text is None:
            return state.with_ends((None, None))
        text = text.strip()
        if is_last:
            return state.with_ends((None if _is_after(span, first, text) else first, text))
        return state.with_ends((text, None if _is_after(span, text, last) else last))

    def moved(steps: int) -> DataState:
        if not span.times:
            return state
        low, high = _place(span, first, span.first), _place(span, last, span.last)
        place = max(high + steps, low + 2) if is_last else min(low + steps, high - 2)
        return entered(span.times[min(max(place, 0), len(span.times) - 1)])

    name, text = ("to", last or span.last) if is_last else ("from", first or span.first)
    help = f"The {'last' if is_last else 'first'} date of the window. Shift moves it faster."
    return Lever(Control(name, text, help, text, "a date in the series"), entered, moved)


def _is_after(span: Span, one: str | None, other: str | None) -> bool:
    places = [span.times.index(text) for text in (one, other) if text in span.times]
    return len(places) == 2 and places[0] > places[1] - 2


def _place(span: Span, asked: str | None, settled: str) -> int:
    """Where an end of the window is among the series' times. The span may lag behind a held key."""
    if asked in span.times:
        return span.times.index(asked)
    are_dates = "-" in settled[1:]
    return sum(time < settled if are_dates else float(time) < float(settled) for time in span.times)


def _model(state: DataState, known: Known) -> Lever:
    open_models = {f"{each.short_name}, as in its panel": each for each in known.open_models if each.model.fitting}

    def choose(name: str | None) -> DataState:
        if name is None or name == state.profile.model_name:
            return replace(state, fit=opened(state.reading.path).fit)
        request = open_models.get(name) or Request.create(name, seed=state.fit.model.seed)
        return state.fitting(request).with_fit(observe=None, free=None, fixed=())

    built_in = [model.name for model in all_models() if model.fitting]
    help = "The model to fit. To fit your own file, open it in the Own panel first."
    control = Control("model", state.fit.model.short_name, help, choices=(*built_in, *SHIPPED, *open_models))
    return Lever(control, choose)


def _create_observe_control(state: DataState, known: Known) -> Lever:
    offer, curve = known.offer, state.fit.observe or known.offer.observe
    control = Control("observe", curve, "The curve that was counted.", choices=offer.curves)
    if curve or not offer.curves:
        return picked(control, lambda text: state.with_fit(observe=text))
    curves = {f"{name} ({'flow' if name in offer.flows else 'level'})": name for name in offer.curves}
    control = replace(
        control,
        text="?",
        help="A level is the people in a state at one time, such as in bed. A flow is new people, such as new cases.",
        question=f"Is {quoted(known.span.column)} a level or a flow?",
        choices=tuple(curves),
    )
    return Lever(control, lambda text: state.with_fit(observe=curves.get(text or "", text)))


def _fit(state: DataState, known: Known) -> Iterator[Lever]:
    def put(parameter: Parameter, raw: object) -> DataState:
        return state.with_fit(**{parameter.name: parameter.given(raw)})

    fit = state.fit
    yield _model(state, known)
    yield _create_observe_control(state, known)
    for parameter, name in ((NOISE, "noise"), (REPORTED_SHARE, "counted"), (REFITS, "refits")):
        values = {parameter.name: getattr(fit, parameter.name)}
        if parameter is not REFITS or not fit.further.is_exact:
            yield of_parameter(parameter, values, partial(put, parameter), name)
    help = "The date of the model's time 0; by default the file's first row's."
    control = Control("time zero", fit.start or AUTO, help, fit.start or "", "a date", knob="start")
    yield Lever(control, lambda text: state.with_fit(start=text and text.strip()))
    for control, entered, stepped in fit.further.controls(fit.noise):
        yield Lever(control, partial(_further, state, entered), stepped and partial(_further, state, stepped))


def _further(state: DataState, change: Callable[[Any], FurtherChoices], given: object) -> DataState:
    return state.with_fit(further=change(given))


def _fitted_model(state: DataState, taken: set[str]) -> Iterator[Lever]:
    """Its parameters: where a search starts if they are free, and else what it takes as known."""

    def put(name: str, raw: object) -> DataState:
        return state.with_fit(model=state.fit.model.changed({name: raw}))

    request = state.fit.model
    for parameter in request.applicable():
        if parameter.name != "horizon" and not (state.fits_profile and parameter.name in PROFILE_PARAMETERS):
            name = f"model {parameter.name}" if parameter.name in taken else ""
            yield of_parameter(parameter, request.values, partial(put, parameter.name), name)


def levers(state: DataState, known: Known) -> list[Lever]:
    """What to read comes first, then what this view asks, and last how to read, which is seldom needed."""
    survey, asked = known.survey, known.asked and known.asked.option
    first = [_file(state)]
    if len(survey.sheets) > 1 or asked == "sheet" or state.reading.sheet:
        first.append(_option(state, known, "sheet"))
    if len(survey.count_columns) > 1 or asked == "column" or state.reading.column:
        first.append(_option(state, known, "column"))
    first += [_region(state, known, column, values) for column, values in survey.regions.items()]
    first = in_group(COUNTS, first)
    ends = in_group(_DAYS, [_end(state, known.span, is_last) for is_last in (False, True)])
    last = in_group(READING, [_option(state, known, name) for name in _HOW_TO_READ])
    disease = in_group(DISEASE, assumptions.of_disease(state))
    if state.view == "growth":
        average = [assumptions.build_average_control(state)] if state.average or asked == "average" else []
        return [*first, *ends, *in_group(_DAYS, average), *disease, *last]
    if state.view == "rt":
        estimate = in_group(WINDOW.group, assumptions.of_rt(state, survey, known.span.column, known.asked))
        return [*first, *ends, *disease, *estimate, *last]
    model, observe, *fitting = _fit(state, known)
    others = [*in_group(_FIT, fitting), *ends, *(disease if state.fits_profile else ()), *last]
    taken = {each.control.name for each in (*first, model, observe, *others)}
    return [*first, *in_group(COUNTS, [model, observe]), *in_group(FITTED, _fitted_model(state, taken)), *others]
