"""A file's outputs as expressions of what the network records: for everyone, in each group, and in each margin."""

from epiterm.core.markov.expressions import Expr, number, total
from epiterm.core.markov.theory.tape import Tape
from epiterm.core.models.written.building.groups import Pick, narrowed
from epiterm.core.models.written.building.terms import Terms, Variations, in_groups
from epiterm.core.models.written.syntax.contents import Description
from epiterm.core.models.written.syntax.formulas import Formula, Step


def _degree(step: Step, *degrees: int) -> int:
    if step.text == "*":
        return sum(degrees)
    return degrees[0] - degrees[1] if step.text == "/" else max(degrees)


class _Totals:
    """Formulas over several groups at once."""

    def __init__(self, model: Description, listed: frozenset[str]) -> None:
        self._groups = model.groups
        self._counts = {*model.compartments, *model.flows, "N"}
        self._states = self._counts | set(model.held)
        shadowed = {*model.axes, *model.flows, *model.derived}
        self._definitions = {name: each for name, each in model.outputs.items() if name not in shadowed}
        self._definitions |= model.derived
        uneven = {name: model.axes[name] for name in listed} | dict.fromkeys(model.held, model.groups.axes)
        self._variations = Variations(model, self._definitions, uneven)
        self._terms = Terms(model, definitions=self._definitions)
        self._degrees: dict[Formula, int] = {}
        self._inputs: dict[Formula, frozenset[str]] = {}
        self._known: dict[tuple[Formula, Pick], Expr] = {}

    def degree(self, formula: Formula) -> int:
        """In the counts: 0 for a ratio or a constant."""

        def of_leaf(step: Step) -> int:
            inner = step.inner or self._definitions.get(step.text)
            return self.degree(inner) if inner else int(step.text in self._counts)

        if formula not in self._degrees:
            self._degrees[formula] = formula.fold(lambda _: 0, of_leaf, _degree)
        return self._degrees[formula]

    def inputs(self, formula: Formula) -> frozenset[str]:
        """The compartments, transitions and held parameters that it reads."""
        if formula not in self._inputs:
            names = {step.text for step in formula.names()}
            through = [self.inputs(self._definitions[name]) for name in names if name in self._definitions]
            self._inputs[formula] = frozenset(names & self._states).union(*through)
        return self._inputs[formula]

    def over(self, formula: Formula, pick: Pick) -> Expr:
        """It is the formula on the totals. One that differs by group is added up, or as a ratio averaged by size."""
        if (formula, pick) not in self._known:
            self._known[formula, pick] = self._over(formula, pick)
        return self._known[formula, pick]

    def _over(self, formula: Formula, pick: Pick) -> Expr:
        groups, variation = self._groups, self._variations.of(formula)
        members, open_axes = groups.members(pick), groups.axes - dict(pick).keys()
        if len(members) == 1:
            return self._terms.at(formula, members[0])
        if not variation.uneven & open_axes:
            return formula.expression(lambda step: self._on_totals(step, pick, members[0]))
        if self.degree(formula) <= 0:
            return self._mean([self._terms.at(formula, member) for member in members], members)
        # Groups that all see the same counts must not add them again.
        alike = [groups.members(narrowed(pick, each)) for each in groups.picks(open_axes - variation.repeated)]
        return total(self._mean([self._terms.at(formula, member) for member in some], some) for some in alike)

    def _mean(self, values: list[Expr], members: list[int]) -> Expr:
        if len(set(values)) == 1:
            return values[0]
        sizes = [self._groups.sizes[member] for member in members]
        everyone = sum(sizes) or 1.0
        return total(number(size / everyone) * value for size, value in zip(sizes, values, strict=True))

    def _on_totals(self, step: Step, pick: Pick, member: int) -> Expr:
        if step.inner is None:
            within = narrowed(pick, self._groups.pick(step.qualifier)) if step.qualifier else pick
            if step.text in self._definitions:
                return self.over(self._definitions[step.text], within)
            if step.text in self._counts:
                return total(self._terms.name(step.text, each) for each in self._groups.members(within))
        return self._terms.leaf(step, member)


class Outputs:
    """The tape gives each output overall, and then each for each of the groups' labels.

    It reads the model's levels and flows.
    """

    def __init__(self, model: Description, listed: frozenset[str]) -> None:
        totals, picks = _Totals(model, listed), [*model.groups.places, *model.groups.margins]
        by_label = [totals.over(formula, pick) for formula in model.outputs.values() for pick in picks]
        self.roots = [*(totals.over(formula, ()) for formula in model.outputs.values()), *by_label]
        variables = [label for name in (*model.levels, *model.flows) for label in in_groups(model, name)]
        self.tape = Tape(self.roots, variables)
        inputs = {name: totals.inputs(formula) for name, formula in model.outputs.items()}
        self.constants = [name for name, read in inputs.items() if not read]
        self.flows = [name for name, read in inputs.items() if not read.isdisjoint(model.flows)]
        self.units = dict.fromkeys(model.outputs, "value")
        for name in (name for name, formula in model.outputs.items() if totals.degree(formula) == 1):
            self.units[name] = f"per {model.time_unit.removesuffix('s')}" if name in self.flows else "people"
        everything = frozenset[str]().union(*inputs.values())
        self.counted = [name for name in model.flows if name in everything]
