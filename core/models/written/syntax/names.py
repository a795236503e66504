"""Which names a file may give, and which its expressions may use."""

from collections.abc import Mapping
from enum import Enum
from graphlib import CycleError, TopologicalSorter

from epiterm.core.base.errors import InputError, nearest, unknown
from epiterm.core.base.text import quoted
from epiterm.core.models.written.building.groups import Groups
from epiterm.core.models.written.syntax.document import DEEPEST
from epiterm.core.models.written.syntax.formulas import Formula, Step
from epiterm.core.models.written.syntax.grammar import FUNCTIONS, NAME
from epiterm.core.models.written.syntax.guesses import NAME_HINTS
from epiterm.core.models.written.syntax.source import Flaw

BUILT_IN = {"t": "time", "N": "the number of people", "pi": "3.14159…", "population": "the population's size"}
TOP_KEYS = (
    *("format", "title", "about", "source", "time_unit", "population", "horizon", "compartments", "infected"),
    *("people", "transitions", "events", "groups", "parameters", "derived", "start", "outputs", "labels", "files"),
)
# The options of the commands that run a model, and the keywords of the Python functions that do.
OPTIONS = (
    *("view", "horizon", "method", "replicates", "seed", "tolerance", "workers", "scheduler", "scheduler_file"),
    *("format", "output", "chart", "ascii", "fps", "help", "vary", "quantity", "resume", "within", "largest"),
    *("times", "model", "parameters", "observe", "free", "noise"),
)
_LONGEST = 60
_USE_WHEN = 'To act on a count, add an event such as "when I >= 200: set open to 0".'


def check_new_name(name: str, at: int, what: str, taken: Mapping[str, str]) -> None:
    """Refuse a name that an expression could not hold, or that `taken` or the format gives another meaning."""
    if not NAME.fullmatch(name) or len(name) > _LONGEST:
        raise Flaw(
            at, f"{quoted(name)} cannot name {what}: use up to {_LONGEST} letters, digits and _, with no digit first."
        )
    if meaning := BUILT_IN.get(name) or taken.get(name):
        raise Flaw(at, f"{quoted(name)} cannot name {what}: it is already {meaning}. Choose another name.")


class Reads(Enum):
    """What a value may depend on, beside parameters that stay as they are."""

    COUNTS = "the counts"
    SIZE = "N"
    OTHER_SIZES = "the sizes of other groups"
    TIME = "time"
    STEPS = "changes over time"  # a schedule, or a condition on time
    HELD = "a parameter that an event sets"


STATE = (Reads.COUNTS, Reads.SIZE, Reads.OTHER_SIZES)
Reasons = dict[Reads, Step]  # each with the first name that brings it in


class Scope:
    """The names that expressions may use, and what each depends on."""

    def __init__(self, groups: Groups, names: Mapping[str, tuple[Reads, ...]], barred: Mapping[str, str]) -> None:
        """`barred` says why a name that the reader may expect cannot be used."""
        self._groups = groups
        self.names = dict(names)
        self.barred = dict(barred)
        self._depths: dict[str, int] = {}  # of the derived names

    def derive(self, formulas: Mapping[str, Formula]) -> None:
        """Add the derived names, which may stand in any order."""
        uses = {name: [step.text for step in each.names() if step.text in formulas] for name, each in formulas.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            shown = " uses ".join(circle if len(circle) < 8 else [*circle[:3], "…", circle[-1]])
            raise Flaw(formulas[circle[0]].at, f"{quoted(circle[0])} is defined by itself: {shown}.") from None
        self.names |= dict.fromkeys(formulas, ())
        for name in order:
            self.names[name] = tuple(self.check(formulas[name]))
            self._depths[name] = self._depth(formulas[name])

    def check(self, formula: Formula, refused: Mapping[Reads, str] | None = None) -> Reasons:
        """Refuse what is not known or makes no sense. `refused` says why something cannot be read here."""
        reasons = self._reasons(formula)
        if self._depth(formula) > DEEPEST:
            raise Flaw(formula.at, f"derived names, mix and sum are nested too deep: the limit is {DEEPEST}.")
        for reads, step in reasons.items():
            if refused and reads in refused:
                raise self._refusal(step, reads, refused[reads])
        return reasons

    def _depth(self, formula: Formula) -> int:
        inner = (self._depth(step.inner) if step.inner else self._depths.get(step.text, 0) for step in formula.steps)
        return 1 + max(inner)

    def _refusal(self, step: Step, reads: Reads, why: str) -> Flaw:
        through = f"it depends on {reads.value}, and " if step.text in self._depths or step.inner else ""
        return Flaw(step.at, f"{quoted(step.text)} cannot be used here: {through}{why}")

    def _reasons(self, formula: Formula) -> Reasons:
        return formula.fold(lambda _: {}, self._leaf, self._operated)

    def _leaf(self, step: Step) -> Reasons:
        try:
            if step.inner:
                reasons = self._reasons(step.inner) | self._across(step)
            else:
                reasons = dict.fromkeys(self._named(step), step)
                if step.qualifier:
                    self._groups.pick(step.qualifier)
        except InputError as error:
            raise Flaw(step.qualifier_at, str(error)) from None
        if Reads.SIZE in reasons and (step.text == "sum" or step.qualifier):
            reasons[Reads.OTHER_SIZES] = step
        return reasons

    def _named(self, step: Step) -> tuple[Reads, ...]:
        name = step.text
        if name in self.barred:
            raise Flaw(step.at, f"{quoted(name)} cannot be used here: {self.barred[name]}.")
        if name in self.names:
            return self.names[name]
        hint = "Declare it under [parameters]."
        if name.lower() in NAME_HINTS and name.lower() not in map(str.lower, self.names):
            hint = NAME_HINTS[name.lower()]
        elif name in FUNCTIONS:
            hint = f"The function is written {name}(…)."
        elif guess := nearest(name, self.names):
            hint = f"Did you mean '{guess}'?"
        raise Flaw(step.at, f"unknown name {quoted(name)}. {hint}")

    def _across(self, step: Step) -> Reasons:
        groups = self._groups
        if step.text == "sum":
            if step.qualifier in self.names and step.qualifier not in (each.name for each in groups.dimensions):
                raise InputError("sum adds up over the groups. To add two values, write +.")
            if step.qualifier:
                groups.axis(step.qualifier)
            return {}
        for dimension in (each for each in groups.dimensions if not each.layers):
            table = f"[groups.{dimension.name}]" if dimension.name else "[groups]"
            raise InputError(f'mix needs contacts: under {table}, set contacts to a matrix, "even" or "none".')
        if step.qualifier and not groups.layers:
            raise InputError(f"there are no layers. Write them under the groups, as contacts.{step.qualifier} = […].")
        if step.qualifier and step.qualifier not in groups.layers:
            raise unknown("layer", step.qualifier, groups.layers)
        layers = [step.qualifier] if step.qualifier else groups.layers or [""]
        return {Reads.COUNTS: step} if any("even" in groups.contacts(layer) for layer in layers) else {}

    def _operated(self, step: Step, *operands: Reasons) -> Reasons:
        reasons: Reasons = {}
        for operand in reversed(operands):
            reasons |= operand
        if step.text == "if":
            self._refuse(operands[0], STATE, f"a condition in 'if' is on time and parameters. {_USE_WHEN}")
        elif step.text in ("mod", "floor"):
            self._refuse(reasons, STATE, f"{step.text} is for time and parameters. {_USE_WHEN}")
        if step.kind != "comparison" and step.text not in ("mod", "floor"):
            return reasons
        if Reads.TIME in reasons:
            apart = "it cannot be compared with time. Write two comparisons, as in t > 30 and I > 100."
            self._refuse(reasons, (*STATE, Reads.HELD), apart)
        if {"==", "!="} & set(step.text.split()) and reasons.keys() & {Reads.TIME, *STATE}:
            raise Flaw(step.at, "time and counts are equal to a number only for an instant: use <, <=, > or >=.")
        if step.text != "mod" and Reads.TIME in reasons:
            reasons[Reads.STEPS] = reasons.pop(Reads.TIME)
        return reasons

    def _refuse(self, reasons: Reasons, refused: tuple[Reads, ...], why: str) -> None:
        for reads in (each for each in refused if each in reasons):
            raise self._refusal(reasons[reads], reads, why)
