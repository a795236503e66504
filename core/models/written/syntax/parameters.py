"""Reading [parameters]: numbers, schedules, and covariates from a table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import plain, quoted, short
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import Kind, Value, read_number, read_pairs
from epiterm.core.declare.priors import Prior
from epiterm.core.markov.evaluate import evaluate
from epiterm.core.markov.expressions import Expr
from epiterm.core.markov.network import Schedule
from epiterm.core.models.written.building.groups import EVERYONE, Groups
from epiterm.core.models.written.knobs import LARGEST, Knob, ScheduleKnob, round_step
from epiterm.core.models.written.syntax.document import Item
from epiterm.core.models.written.syntax.formulas import Step
from epiterm.core.models.written.syntax.grammar import read_formula
from epiterm.core.models.written.syntax.guesses import KEY_HINTS
from epiterm.core.models.written.syntax.source import Flaw
from epiterm.core.models.written.tables.carried import CarriedFiles, get_table_name

_WORDS = ("unit", "help", "label", "group")
_KEYS = {
    "value": ("value", "by", "range", "prior", *_WORDS),
    "schedule": ("schedule", "repeat", "range", "prior", *_WORDS),
    "file": ("file", "column", "between", "time", "start", "repeat", "by", "encoding", "sheet", *_WORDS),
}
_ALL_KEYS = tuple(dict.fromkeys(key for keys in _KEYS.values() for key in keys))
_BETWEEN = ("steps", "linear")


@dataclass(frozen=True)
class Covariate:
    """A name whose values over time come from a table. It is no knob."""

    file: str
    series: tuple[Schedule, ...]  # one, or one for each of the groups that it goes by
    is_linear: bool
    date: str  # of time 0; empty if the table has plain numbers


class Period(NamedTuple):
    length: float
    at: int


@dataclass
class Declared:
    """All that [parameters] says. Description has the same fields."""

    parameters: dict[str, Parameter] = field(default_factory=dict)
    covariates: dict[str, Covariate] = field(default_factory=dict)
    axes: dict[str, frozenset[int]] = field(default_factory=dict)
    periods: dict[str, Period] = field(default_factory=dict)
    priors: dict[str, str] = field(default_factory=dict)


def words_of(entries: Mapping[str, Item], key: str) -> str:
    return " ".join(plain(entries[key].text()).split()) if key in entries else ""


def worked_out(item: Item) -> float:
    """A number, or arithmetic on numbers such as "1 / 9.6"."""
    if not isinstance(item.value, str) or read_number(item.value) is not None:
        return item.number()
    if ":" in item.value and read_pairs(item.value):
        raise item.flaw(f'for levels over time, write {{ schedule = "{plain(item.value[:40])}" }}.')

    def refuse(step: Step) -> Expr:
        advice = "An expression of other names belongs under [derived]."
        raise Flaw(step.at, f"{quoted(step.text)} cannot be used here: only numbers can. {advice}")

    (number,) = evaluate([read_formula(item).expression(refuse)], {})
    if not math.isfinite(number):
        raise item.flaw("this arithmetic gives no finite number.")
    return number


def value_of(item: Item, kind: Kind, name: str) -> Value:
    if isinstance(item.value, dict):
        raise item.expected(kind.allowed())
    given = item.value
    if isinstance(given, list):
        given = [worked_out(each) for each in item.elements()]
    elif isinstance(given, str) and not isinstance(kind, ScheduleKnob) and not _are_numbers(given):
        given = worked_out(item)
    try:
        return kind.parse(given)
    except InputError as error:
        raise item.flaw(f"{name}: {error}") from None


def _are_numbers(text: str) -> bool:
    return all(read_number(part) is not None for part in text.strip().strip("[]").split(","))


def read_axes(item: Item, groups: Groups) -> frozenset[int]:
    """The dimensions that `by` names."""
    axes = []
    for element in item.elements() if isinstance(item.value, list) else [item]:
        try:
            axes.append(groups.axis(element.text('the name of a dimension, such as "age"')))
        except InputError as error:
            raise element.flaw(str(error)) from None
    if not axes or axes != sorted(set(axes)):
        raise item.flaw("by: name each dimension once, in the order in which they stand under [groups].")
    return frozenset(axes)


def check_one_each(item: Item, groups: Groups, axes: frozenset[int]) -> None:
    """A list must have a value for each combination of the names in these dimensions."""
    given, wanted = len(item.elements()), math.prod(len(groups.dimensions[axis]) for axis in axes)
    if given == wanted:
        return
    there = "no groups" if groups is EVERYONE else f"{wanted} groups"
    fitting = [each.name for each in groups.dimensions if len(each) == given and len(axes) > 1]
    advice = f' For one value for each {fitting[0]}, write {{ by = "{fitting[0]}", value = […] }}.' if fitting else ""
    whose = f" by {groups.spelled(axes)}" if groups.dimensions[0].name else ""
    raise item.flaw(f"{given} values are given, but there are {there}{whose}.{advice}")


def _range(item: Item | None) -> tuple[float, float] | None:
    if item is None:
        return None
    ends = [worked_out(end) for end in item.elements("[low, high]")]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise item.expected("[low, high], with low below high")
    return ends[0], ends[1]


def _entries(name: str, item: Item) -> dict[str, Item]:
    if not isinstance(item.value, dict):
        return {"value": item}
    for key, entry in item.table().items():
        if key in KEY_HINTS:
            raise Flaw(entry.place.key, f"unknown key {quoted(key)}. {KEY_HINTS[key]}")
    entries = item.table(_ALL_KEYS)
    forms = [form for form in _KEYS if form in entries]
    if len(forms) != 1:
        raise item.flaw(f"{name}: give either a value or a schedule, or else a file.")
    for key in (key for key in entries if key not in _KEYS[forms[0]]):
        advice = " Multiply it by another parameter under [derived]." if key in ("by", "range", "prior") else ""
        raise Flaw(entries[key].place.key, f"{name}: a {forms[0]} takes no {quoted(key)}.{advice}")
    return entries


def _period(item: Item) -> Period:
    if isinstance(item.value, bool):
        raise item.expected("the time after which it starts again, such as 365")
    period = worked_out(item)
    if period <= 0:
        raise item.flaw("repeat: the time after which it starts again must be above 0.")
    return Period(period, item.place.start)


def _knob(name: str, entries: Mapping[str, Item], count: int, period: Period | None) -> Parameter:
    slider = _range(entries.get("range"))
    step = round_step(*slider) if slider else None
    if given := entries.get("schedule"):
        pairs = read_pairs(given.text('time:level pairs in quotation marks, such as "0:1,60:0.6"'))
        if pairs and pairs[0][0] > 0:
            raise given.flaw(f'{name}: a schedule starts at time 0, as in "0:1,60:0.6".')
        opening = pairs[0][1] if pairs else 1.0
        length = period.length if period else None
        kind: Knob = ScheduleKnob(-LARGEST, LARGEST, step=step, slider=slider, opening=opening, period=length)
    else:
        given = entries["value"]
        kind = Knob(-LARGEST, LARGEST, count, step=step, slider=slider)
    unit, help, label, group = (words_of(entries, key) for key in _WORDS)
    default = value_of(given, kind, name)
    return Parameter(name, default, kind, help or "A parameter of the file.", label=label, group=group, unit=unit)


def _columns(entries: Mapping[str, Item], groups: Groups, axes: frozenset[int]) -> list[str]:
    """With `by`, there is one for each group, which by default has its name."""
    if "column" not in entries:
        return [groups.label(pick) for pick in groups.picks(axes)] if axes else []
    if not axes:
        return [entries["column"].text("the name of one column, or a list of them beside 'by'")]
    check_one_each(entries["column"], groups, axes)
    return [each.text() for each in entries["column"].elements()]


def _covariate(item: Item, columns: list[str], files: CarriedFiles, time_unit: str) -> Covariate:
    from epiterm.core.models.written.tables.covariates import read_covariate

    entries = item.table()
    between = words_of(entries, "between") or "steps"
    if between not in _BETWEEN:
        raise entries["between"].flaw(str(unknown("way to fill in between rows,", between, _BETWEEN)))
    file = get_table_name(entries["file"], item)
    start = str(entries["start"].value) if "start" in entries else None
    with files.reading(file, entries["file"].place.start) as rows:
        series, date = read_covariate(rows, columns, time_unit, words_of(entries, "time") or None, start)
    return Covariate(file, tuple(series), between == "linear", date)


def _check_fits_period(covariate: Covariate, item: Item, period: float) -> None:
    for series in covariate.series:
        if series.times[-1] - series.times[0] > period:
            span = f"from time {short(series.times[0])} to {short(series.times[-1])}"
            raise item.flaw(f"repeat: the table runs {span}, which is longer than {short(period)}.")


def read_parameters(items: Mapping[str, Item], groups: Groups, files: CarriedFiles, time_unit: str) -> Declared:
    declared = Declared()
    for name, item in items.items():
        entries = _entries(name, item)
        axes = groups.axes if "value" in entries else frozenset()
        if "by" in entries:
            axes = read_axes(entries["by"], groups)
        declared.axes[name] = axes
        if "repeat" in entries:
            declared.periods[name] = _period(entries["repeat"])
        if "prior" in entries:
            declared.priors[name] = entries["prior"].text('a law in quotation marks, such as "gamma(2, 0.5)"')
            try:
                Prior.read(declared.priors[name])
            except InputError as error:
                raise entries["prior"].flaw(str(error)) from None
        if "file" in entries:
            declared.covariates[name] = _covariate(items[name], _columns(entries, groups, axes), files, time_unit)
            if "repeat" in entries:
                _check_fits_period(declared.covariates[name], entries["repeat"], declared.periods[name].length)
            continue
        given = entries.get("value")
        if given and isinstance(given.value, list) and len(given.value) > 1 and len(groups.dimensions) > 1:
            check_one_each(given, groups, axes)
        count = math.prod(len(groups.dimensions[axis]) for axis in axes)
        declared.parameters[name] = _knob(name, entries, count, declared.periods.get(name))
    return declared
