"""The grammar of events: `at TIME:`, `every PERIOD from TIME:` or `when CONDITION:`, and then an action."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal

from epiterm.core.base.errors import unknown
from epiterm.core.base.text import quoted
from epiterm.core.models.written.building.groups import Pick
from epiterm.core.models.written.syntax.document import Item
from epiterm.core.models.written.syntax.formulas import Formula
from epiterm.core.models.written.syntax.grammar import Reader
from epiterm.core.models.written.syntax.guesses import ACTION_HINTS, GONE, OCCASION_HINTS
from epiterm.core.models.written.syntax.source import Flaw
from epiterm.core.models.written.syntax.statements import ANY, Party, Vocabulary

_ACTIONS = ("move", "add", "set")
_OPENINGS = "'at TIME:', 'every PERIOD from TIME:' or 'when CONDITION:'"


@dataclass(frozen=True)
class Occasion:
    """When an event happens. It has either a time or a condition."""

    time: Formula | None = None  # the first, if it repeats
    period: Formula | None = None
    last: Formula | None = None  # it does not repeat after this time
    condition: Formula | None = None

    def formulas(self) -> Iterator[Formula]:
        return (formula for formula in (self.time, self.period, self.last, self.condition) if formula)


@dataclass(frozen=True, eq=False)
class Event:
    occasion: Occasion
    action: Literal["move", "add", "set"]
    amount: Formula
    leaving: Party | None  # for a move
    arriving: Party  # a compartment, or a parameter that is set
    at: int
    text: str
    is_any: bool = False  # its source was written as *

    @property
    def source(self) -> str | None:
        return self.leaving.name if self.leaving else None

    @property
    def target(self) -> str:
        return self.arriving.name

    @property
    def pick(self) -> Pick:
        """The groups in which it happens."""
        return (self.leaving or self.arriving).pick


def _require(reader: Reader, word: str, what: str) -> None:
    if not reader.skip(word):
        raise reader.expected(what, OCCASION_HINTS.get(reader.peek().text, ""))


def _occasion(reader: Reader) -> Occasion:
    if reader.skip("at"):
        occasion = Occasion(reader.formula())
        if reader.peek().text in (",", "every"):
            raise reader.expected("':'", "To repeat it, write 'every PERIOD from TIME:'.")
    elif reader.skip("every"):
        period = reader.formula()
        _require(reader, "from", "'from' and the first time, as in every 365 from 100:")
        occasion = Occasion(reader.formula(), period, reader.formula() if reader.skip("until") else None)
    elif reader.skip("when"):
        occasion = Occasion(condition=reader.condition())
    else:
        raise reader.expected(_OPENINGS)
    _require(reader, ":", "':' after the condition" if occasion.condition else "':' after the time, as in at 30:")
    return occasion


def _one_compartment(reader: Reader, known: Vocabulary) -> Party:
    if reader.peek().text == ANY:
        raise reader.expected("a compartment", "Only a move can have *.")
    return known.party(reader)


def _set_target(reader: Reader, known: Vocabulary, parameters: Collection[str]) -> Party:
    token = reader.name("a compartment or a parameter")
    if token.text not in known.compartments and token.text not in parameters:
        error = unknown("compartment or parameter", token.text, [*known.compartments, *parameters])
        raise Flaw(token.at, f"{error} A derived name, or one that is read from a file, cannot be set.")
    return known.picked(token.text, reader)


def _no_action(reader: Reader) -> Flaw:
    token = reader.name("move, add or set")
    if reader.peek().text == "=":
        return Flaw(token.at, f"to change {quoted(token.text)}, write: set {token.text} to VALUE.")
    if hint := ACTION_HINTS.get(token.text.lower()):
        return Flaw(token.at, f"unknown action {quoted(token.text)}. {hint}")
    return Flaw(token.at, str(unknown("action", token.text, _ACTIONS)))


def _check_end(reader: Reader) -> None:
    if reader.peek().text in (",", ";", "and"):
        raise reader.expected("the end of the event", "Give each action a line of its own.")
    if reader.peek().text in ("for", "until"):
        raise reader.no_operator("the end of the event")
    if reader.peek().kind != "end":
        raise reader.expected("the end of the event")


def _moves(reader: Reader, known: Vocabulary, occasion: Occasion, at: int, text: str) -> list[Event]:
    share = reader.formula()
    if reader.peek().text == "%":
        raise reader.expected("'of'", "Write 40% as 0.4.")
    reader.require("of", "'of', as in move SHARE of A to B")
    first = known.party(reader)
    sources = known.sources(reader, first)
    reader.require("to")
    if reader.peek().text in ("", "∅"):
        raise reader.expected("a compartment", GONE)
    target = known.party(reader)
    is_any = first.name == ANY
    return [
        Event(occasion, "move", share, each, target.instead_of_any(each.name), at, text, is_any) for each in sources
    ]


def read_events(item: Item, known: Vocabulary, parameters: Collection[str]) -> list[Event]:
    """One for each of the line's sources."""
    text = " ".join(item.text('an event in quotation marks, such as "at 30: add 5 to I"').split())
    reader = Reader(item)
    at = reader.peek().at
    occasion = _occasion(reader)
    if reader.skip("set"):
        target = _set_target(reader, known, parameters)
        reader.require("to", f"'to', as in set {target.name} to 0")
        amount = reader.formula()
        if reader.peek().text not in (",", ";", "and"):
            reader.finish()
        events = [Event(occasion, "set", amount, None, target, at, text)]
    elif reader.skip("add"):
        amount = reader.formula()
        reader.require("to")
        events = [Event(occasion, "add", amount, None, _one_compartment(reader, known), at, text)]
    elif reader.skip("move"):
        events = _moves(reader, known, occasion, at, text)
    else:
        raise _no_action(reader)
    _check_end(reader)
    return events
