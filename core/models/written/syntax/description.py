"""From a model's text to its Description, checked as far as can be done without its parameters' values."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import lru_cache

from epiterm.core.base.deadline import require_small_input
from epiterm.core.base.errors import unknown
from epiterm.core.base.text import quoted
from epiterm.core.declare.parameter_types import Count, Number, Value
from epiterm.core.declare.settings import AUTO
from epiterm.core.models.written.building.groups import EVERYONE, MOST_COMPARTMENTS, Groups
from epiterm.core.models.written.syntax.checks import check
from epiterm.core.models.written.syntax.contents import MOST_TRANSITIONS, Description
from epiterm.core.models.written.syntax.dimensions import read_groups
from epiterm.core.models.written.syntax.document import Document, Item
from epiterm.core.models.written.syntax.events import read_events
from epiterm.core.models.written.syntax.grammar import read_formula
from epiterm.core.models.written.syntax.names import OPTIONS, TOP_KEYS, check_new_name
from epiterm.core.models.written.syntax.parameters import read_parameters, value_of, words_of
from epiterm.core.models.written.syntax.source import Flaw, ModelSource
from epiterm.core.models.written.syntax.start import read_start
from epiterm.core.models.written.syntax.statements import HOWS, Vocabulary, read_transitions
from epiterm.core.models.written.tables.carried import CarriedFiles

__all__ = ["FORMAT", "HORIZON", "MOST_PEOPLE", "POPULATION", "Description", "describe"]

FORMAT = 2
MOST_PEOPLE = 2**53 - 1
POPULATION = Count(1, MOST_PEOPLE)
HORIZON = Number(1e-9, 1e12, words=(AUTO,))

_MOST_ENTRIES = 20_000  # parameters, derived names, starts or outputs
_LONGEST_LABEL = 30
_REQUIRED = {
    "format": str(FORMAT),
    "compartments": '["S", "I", "R"]',
    "transitions": '["I -> R each 0.25"]',
}
_COLUMNS = dict.fromkeys(("run", "time"), "a column of `epiterm simulate`")


def _check_format(root: Item) -> None:
    entries = root.table()
    if "format" in entries and entries["format"].number(str(FORMAT)) not in range(1, FORMAT + 1):
        if entries["format"].number() > FORMAT:
            raise entries["format"].flaw(f"this format is newer than this epiterm reads ({FORMAT}): upgrade epiterm.")
        raise entries["format"].expected(str(FORMAT))
    if "model" in entries and "compartments" not in entries:
        raise entries["model"].flaw("this is a scenario, not a model file: open it with `epiterm play`.")
    root.table(TOP_KEYS)
    for table in ("groups", "parameters", "derived", "start", "outputs", "labels"):
        inner = entries[table].table() if table in entries else {}
        for key in ("format", "compartments", "transitions", "horizon", "population", "people", "infected", "events"):
            if key in inner and key not in entries and _belongs_at_top(key, inner[key]):
                raise Flaw(inner[key].place.key, f"{quoted(key)} belongs at the top, above [{table}].")
    for key, example in _REQUIRED.items():
        if key not in entries:
            raise Flaw(0, f"the key '{key}' is missing: add a line such as {key} = {example} at the top.")


def _belongs_at_top(key: str, item: Item) -> bool:
    if key == "people":  # a parameter of that name may be a list of numbers
        return isinstance(item.value, list) and all(str(each).isidentifier() for each in item.value)
    return key in _REQUIRED or key in ("population", "horizon") or isinstance(item.value, list)


def _entries(top: Mapping[str, Item], key: str) -> dict[str, Item]:
    entries = top[key].table() if key in top else {}
    if len(entries) > _MOST_ENTRIES:
        raise top[key].flaw(f"{key} has too many entries: the limit is {_MOST_ENTRIES}.")
    return entries


def _new_names(top: Mapping[str, Item], key: str, what: str, taken: Mapping[str, str]) -> dict[str, Item]:
    entries = _entries(top, key)
    for name, item in entries.items():
        check_new_name(name, item.place.key, what, taken)
    return entries


def _compartments(item: Item, groups: Groups) -> dict[str, str]:
    """Each with the words for what it is."""
    taken = dict.fromkeys(HOWS, "a word of transitions") | _COLUMNS
    elements = item.elements()
    if len(elements) * len(groups) > MOST_COMPARTMENTS:
        over = f" in {len(groups)} groups" if len(groups) > 1 else ""
        raise item.flaw(f"{len(elements)} compartments{over} are too many: the limit is {MOST_COMPARTMENTS} in all.")
    if not elements:
        raise item.flaw("compartments: at least one is needed.")
    for element in elements:
        check_new_name(element.text(), element.place.start + 1, "a compartment", taken)
        taken[element.value] = "a compartment"
    return {element.value: "a compartment" for element in elements}


def _some_of(item: Item | None, compartments: Collection[str]) -> tuple[str, ...]:
    elements = item.elements('some compartments, such as ["S", "I"]') if item else []
    for element in elements:
        if element.text() not in compartments:
            raise Flaw(element.place.start + 1, str(unknown("compartment", element.value, compartments)))
    return tuple(dict.fromkeys(element.value for element in elements))


def _people(item: Item, compartments: Collection[str], infected: Iterable[str], rest: str | None) -> tuple[str, ...]:
    named = set(_some_of(item, compartments))
    if not named:
        raise item.flaw("people: at least one compartment is needed.")
    if rest and rest not in named:
        raise item.flaw(f'people: {rest} starts with the "rest" of the people, so it must be listed here.')
    if infected and named.isdisjoint(infected):
        raise item.flaw("people: none of the infected compartments is listed, so nobody could be a case.")
    return tuple(name for name in compartments if name in named)


def _labels(item: Item | None, compartments: Collection[str]) -> dict[str, str]:
    entries = item.table() if item else {}
    for name, entry in entries.items():
        if name not in compartments:
            raise Flaw(entry.place.key, str(unknown("compartment", name, compartments)))
        if not 0 < len(words_of(entries, name)) <= _LONGEST_LABEL:
            raise entry.flaw(f"a label must fit beside its curve: use 1 to {_LONGEST_LABEL} letters.")
    return {name: words_of(entries, name) for name in entries}


def _statements[Statement](item: Item | None, read: Callable[[Item], list[Statement]]) -> tuple[Statement, ...]:
    statements: list[Statement] = []
    for element in item.elements() if item else ():
        statements += read(element)
        if len(statements) > MOST_TRANSITIONS:
            raise element.flaw(f"there are too many {element.name}: the limit is {MOST_TRANSITIONS} in all.")
    return tuple(statements)


def _read_horizon(item: Item | None) -> Value:
    return AUTO if item is None or item.value == AUTO else value_of(item, HORIZON, "horizon")


def _described(source: ModelSource) -> Description:
    root = Document(source.text).root
    _check_format(root)
    top = root.table()
    time_unit = words_of(top, "time_unit") or "days"
    files = CarriedFiles(top.get("files"))
    groups = read_groups(top["groups"], files) if "groups" in top else EVERYONE
    compartments = _compartments(top["compartments"], groups)
    infected = _some_of(top.get("infected"), compartments)
    start, rest = read_start(_entries(top, "start"), compartments, groups)
    if rest and "population" not in top and groups is EVERYONE:
        raise top["start"].table()[rest].flaw('"rest" needs a population: add a line such as population = 1000.')

    options = {option: f"the option --{option.replace('_', '-')}" for option in OPTIONS}
    parameters = _new_names(top, "parameters", "a parameter", compartments | options)
    declared = read_parameters(parameters, groups, files, time_unit)
    derived = _new_names(top, "derived", "a derived name", compartments | dict.fromkeys(parameters, "a parameter"))
    outputs = _new_names(top, "outputs", "an output", compartments | _COLUMNS)
    known = Vocabulary(compartments, groups, files)
    return Description(
        source=source,
        title=words_of(top, "title"),
        about=words_of(top, "about"),
        citation=words_of(top, "source"),
        time_unit=time_unit,
        population=int(value_of(top["population"], POPULATION, "population")) if "population" in top else None,
        horizon=_read_horizon(top.get("horizon")),
        groups=groups,
        compartments=tuple(compartments),
        people=_people(top["people"], compartments, infected, rest) if "people" in top else tuple(compartments),
        names_people="people" in top,
        infected=infected,
        labels=_labels(top.get("labels"), compartments),
        **vars(declared),
        derived={name: read_formula(item) for name, item in derived.items()},
        transitions=_statements(top["transitions"], lambda item: read_transitions(item, known)),
        events=_statements(top.get("events"), lambda item: read_events(item, known, declared.parameters)),
        start=start,
        rest=rest,
        start_at=top["start"].place.key if "start" in top else 0,
        outputs={name: read_formula(item) for name, item in outputs.items()},
    )


@lru_cache(maxsize=32)
def describe(source: ModelSource) -> Description:
    require_small_input(len(source.text))
    with source.locating():
        description = _described(source)
        check(description)
    return description
