"""The grammar of transitions."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from epiterm.core.base.errors import InputError, nearest, unknown
from epiterm.core.base.text import quoted
from epiterm.core.models.written.building.groups import Groups, Pick, narrowed
from epiterm.core.models.written.syntax.document import Item
from epiterm.core.models.written.syntax.formulas import Formula
from epiterm.core.models.written.syntax.grammar import Reader
from epiterm.core.models.written.syntax.guesses import LAW_HINTS, NO_LAW
from epiterm.core.models.written.syntax.source import Flaw
from epiterm.core.models.written.tables.carried import CarriedFiles
from epiterm.core.models.written.tables.routes import Route, read_routes

HOWS = ("each", "total", "after")
ANY = "*"  # on the left, every compartment; on the right, the one on the left
_LAWS = {"exp": "exp(mean)", "gamma": "gamma(mean, sd)"}
_LARGEST_BATCH = 10**9
_SAY_HOW = (
    "say how the rate counts: 'each RATE' for each person on the left, 'total RATE' for events per unit of time, "
    "or 'after exp(MEAN)' for a time spent."
)

Side = dict[str, int]  # how many of each compartment, in whatever groups


class Party(NamedTuple):
    """Some people of one compartment. They are in the own group, but for the dimensions that `pick` names."""

    name: str
    pick: Pick = ()
    label: str = ""  # of the pick, as it was written
    number: int = 1

    def __str__(self) -> str:
        who = f"{self.name}[{self.label}]" if self.label else self.name
        return who if self.number == 1 else f"{self.number} {who}"

    def instead_of_any(self, name: str) -> Party:
        return self._replace(name=name) if self.name == ANY else self


def _side_of(parties: Iterable[Party]) -> Side:
    side: Counter[str] = Counter()
    for party in parties:
        side[party.name] += party.number
    return dict(side)


@dataclass(frozen=True)
class Outcome:
    arriving: tuple[Party, ...]
    share: Formula | None  # None if it is the only one

    @cached_property
    def right(self) -> Side:
        return _side_of(self.arriving)


@dataclass(frozen=True, eq=False)
class Transition:
    name: str  # empty if it has none
    leaving: tuple[Party, ...]
    outcomes: tuple[Outcome, ...]
    how: str  # each, total, exp or gamma
    arguments: tuple[Formula, ...]  # the rate, or the law's mean and standard deviation
    at: int
    routes: tuple[Route, ...] | None = None  # of `along`, whose rates multiply the argument
    is_any: bool = False  # its source was written as *

    @cached_property
    def left(self) -> Side:
        return _side_of(self.leaving)

    @property
    def is_timed(self) -> bool:
        return self.how in _LAWS

    @property
    def pick(self) -> Pick:
        """The groups in which it happens: those of its first compartment."""
        return next(iter(self.leaving or [party for each in self.outcomes for party in each.arriving])).pick

    def places(self, groups: Groups) -> Iterator[tuple[int, Route | None]]:
        """Each group in which it happens; with `along`, once for each route out of it."""
        if self.routes is None:
            yield from ((group, None) for group in groups.members(self.pick))
        for route in self.routes or ():
            pick = narrowed(route.origin, self.pick)
            if set(route.origin) <= set(pick):
                yield from ((group, route) for group in groups.members(pick))

    def __str__(self) -> str:
        rights = " | ".join(" + ".join(map(str, outcome.arriving)) for outcome in self.outcomes)
        arrow = f"{' + '.join(map(str, self.leaving))} -> {rights}".strip()
        return f"{self.name}: {arrow}" if self.name else arrow


@dataclass(frozen=True)
class Vocabulary:
    """What a statement may name."""

    compartments: Collection[str]
    groups: Groups
    files: CarriedFiles

    def picked(self, name: str, reader: Reader) -> Party:
        """A name that has been read, with the square brackets after it."""
        index = reader.index()
        try:
            return Party(name, self.groups.pick(index.text) if index.text else (), index.text)
        except InputError as error:
            raise Flaw(index.at, str(error)) from None

    def party(self, reader: Reader) -> Party:
        if reader.skip(ANY):
            return self.picked(ANY, reader)
        token = reader.name("a compartment")
        if token.text not in self.compartments:
            raise Flaw(token.at, str(unknown("compartment", token.text, self.compartments)))
        return self.picked(token.text, reader)

    def sources(self, reader: Reader, first: Party) -> list[Party]:
        """`first` and those that follow it after commas, with * spelled out."""
        parties = [first]
        while reader.skip(","):
            at = reader.peek().at
            parties.append(self.party(reader))
            if ANY in (first.name, parties[-1].name) or parties[-1] in parties[:-1]:
                raise Flaw(at, "this names a compartment that is already among the sources.")
        return [first.instead_of_any(name) for name in self.compartments] if first.name == ANY else parties


def _side(reader: Reader, known: Vocabulary) -> tuple[Party, ...]:
    if reader.skip("∅") or reader.peek().text in ("->", "(", "|", "", *HOWS) or reader.peek().kind == "along":
        return ()
    parties: dict[tuple[str, Pick], Party] = {}
    while not parties or reader.skip("+"):
        count = 1
        if reader.peek().kind == "number":
            token = reader.take()
            if not float(token.text).is_integer() or not 1 <= float(token.text) <= _LARGEST_BATCH:
                raise Flaw(token.at, f"{quoted(token.text)} is not a whole number of people, from 1 to 1e9.")
            count = int(float(token.text))
            if reader.peek(1).kind == "name" and reader.peek(1).text not in HOWS:
                reader.skip("*")
        party = known.party(reader)
        earlier = parties.get((party.name, party.pick))
        parties[party.name, party.pick] = party._replace(number=count + (earlier.number if earlier else 0))
    return tuple(parties.values())


def _lefts(reader: Reader, known: Vocabulary) -> tuple[list[tuple[Party, ...]], bool]:
    """The left side of each transition that the line stands for, and whether it says *."""
    at = reader.peek().at
    side = _side(reader, known)
    is_any = any(party.name == ANY for party in side)
    if not is_any and reader.peek().text != ",":
        return [side], False
    if len(side) != 1 or side[0].number != 1:
        raise Flaw(at, "* and a list of sources stand alone on the left, as in S, I, R -> each death_rate.")
    return [(party,) for party in known.sources(reader, side[0])], is_any


def _outcomes(reader: Reader, known: Vocabulary) -> tuple[Outcome, ...]:
    outcomes: list[Outcome] = []
    places = []
    while not outcomes or reader.skip("|"):
        right = _side(reader, known)
        places.append(reader.peek().at)
        share = None
        if reader.skip("("):
            share = reader.formula()
            reader.require(")")
        outcomes.append(Outcome(right, share))
    for at, outcome in zip(places, outcomes, strict=True):
        if len(outcomes) > 1 and outcome.share is None:
            raise Flaw(at, "each outcome needs its share in brackets, as in I -> R (1 - p) | D (p).")
    return tuple(outcomes)


def _law(reader: Reader) -> tuple[str, tuple[Formula, ...]]:
    law = reader.peek()
    if law.text.lower() in LAW_HINTS:
        raise Flaw(law.at, f"unknown law {quoted(law.text)}. {LAW_HINTS[law.text.lower()]}")
    if law.text not in _LAWS:
        if law.kind == "name" and reader.peek(1).text == "(":
            raise Flaw(law.at, str(unknown("law", law.text, _LAWS)))
        raise reader.expected("exp(mean) or gamma(mean, sd)", NO_LAW)
    usage = _LAWS[reader.take().text]
    reader.require("(", f"'(', as in {usage}")
    arguments = [reader.formula()]
    if law.text == "gamma":
        reader.require(",", f"',' and a standard deviation, as in {usage}")
        arguments.append(reader.formula())
    reader.require(")", f"')', as in {usage}")
    if reader.peek().kind != "end":
        raise reader.expected("the end of the transition")
    return law.text, tuple(arguments)


def _missing_how(reader: Reader) -> Flaw:
    token = reader.peek()
    if token.text == "along":
        return Flaw(token.at, "'along' needs a file, as in along flows.csv. Put a name with spaces in '…'.")
    if token.text == ",":
        return Flaw(token.at, "only the left side can be a list. On the right, * keeps each source's compartment.")
    guess = nearest(token.text, HOWS) if reader.peek(1).kind in ("name", "number") else None
    slip = f"{quoted(token.text)} is not known. Did you mean '{guess}'? Then " if guess else ""
    return Flaw(token.at, slip + _SAY_HOW)


def _along(reader: Reader, known: Vocabulary, draft: Transition) -> Transition:
    token = reader.take()
    if sum(draft.left.values()) != 1 or not all(outcome.arriving for outcome in draft.outcomes):
        raise Flaw(token.at, "'along' moves one person at a time, as in I -> I along flows.csv.")
    factor = Formula.constant(1.0, token.at)
    if reader.peek().kind != "end":
        reader.require("*", "the end, or a factor on the table's rates, as in along flows.csv * travel")
        factor = reader.formula()
        reader.finish()
    with known.files.reading(token.text.split(maxsplit=1)[1].strip("'\""), token.at) as rows:
        return replace(draft, arguments=(factor,), routes=read_routes(rows, known.groups))


def _with_rate(reader: Reader, known: Vocabulary, draft: Transition) -> Transition:
    if reader.peek().kind == "along":
        return _along(reader, known, draft)
    if reader.peek().text not in HOWS:
        raise _missing_how(reader)
    word = reader.take()
    if not draft.leaving and not any(outcome.arriving for outcome in draft.outcomes):
        raise Flaw(draft.at, "both sides of this transition are empty.")
    if word.text == "each" and len(draft.leaving) != 1:
        raise Flaw(word.at, "'each' needs exactly one compartment on the left; otherwise give the 'total' rate.")
    if word.text == "after":
        if sum(draft.left.values()) != 1:
            raise Flaw(word.at, "'after' needs exactly one person on the left; otherwise give the 'total' rate.")
        how, arguments = _law(reader)
        return replace(draft, how=how, arguments=arguments)
    rate = reader.formula()
    if reader.peek().kind == "along":
        raise Flaw(reader.peek().at, "the table comes first, and then a factor, as in along flows.csv * travel.")
    reader.finish()
    return replace(draft, how=word.text, arguments=(rate,))


def _from(draft: Transition, left: tuple[Party, ...]) -> Transition:
    """The line's transition for one of its sources."""
    source = left[0].name if len(left) == 1 else ANY
    outcomes = [
        Outcome(tuple(party.instead_of_any(source) for party in outcome.arriving), outcome.share)
        for outcome in draft.outcomes
    ]
    if any(ANY in outcome.right for outcome in outcomes):
        raise Flaw(draft.at, "* on the right stands for the one compartment on the left, so it needs exactly one.")
    return replace(draft, leaving=left, outcomes=tuple(outcomes))


def read_transitions(item: Item, known: Vocabulary) -> list[Transition]:
    """One for each of the line's sources."""
    item.text('a transition in quotation marks, such as "I -> R each 0.25"')
    reader = Reader(item)
    at = reader.peek().at
    name = ""
    if reader.peek(1).text == ":":
        name = reader.name("the transition's name").text
        reader.take()
    lefts, is_any = _lefts(reader, known)
    if reader.peek().text == "<" and reader.peek(1).text == "->":
        raise Flaw(reader.peek().at, "write each direction as a transition of its own, with '->'.")
    reader.require("->")
    if reader.says_any(HOWS, kind="along"):
        outcomes = _outcomes(reader, known)
    elif reader.peek().text in known.compartments or reader.peek().text == ANY:
        outcomes = (Outcome(_side(reader, known), None),)
    else:
        raise _missing_how(reader)
    draft = _with_rate(reader, known, Transition(name, lefts[0], outcomes, "each", (), at, is_any=is_any))
    return [_from(draft, left) for left in lefts]
