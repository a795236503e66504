"""From a file's formulas to the engine's expressions, in one group at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.markov.expressions import TIME, Expr, apply, number, parameter, species, total
from epiterm.core.models.written.building.groups import Contacts, Matrix, Pick, is_sparse
from epiterm.core.models.written.syntax.contents import Description
from epiterm.core.models.written.syntax.formulas import Formula, Step

Axes = frozenset[int]
_NONE: Axes = frozenset()


def in_group(model: Description, name: str, group: int) -> str:
    """Such as `I[0-19]`, or `I` where there are no groups."""
    return f"{name}[{model.groups.names[group]}]" if model.has_groups else name


def in_groups(model: Description, name: str) -> list[str]:
    return [in_group(model, name, group) for group in range(len(model.groups))]


def line_parameters(label: str) -> tuple[str, str, str]:
    """For a linear covariate: the names of its slope, of the time of its latest row, and of its least value."""
    return f"slope of {label}", f"latest row of {label}", f"least {label}"


class Variation(NamedTuple):
    """The dimensions in which a value differs from group to group."""

    counted: Axes = _NONE  # through the own group's counts
    uneven: Axes = _NONE  # through anything else, such as a parameter that is a list
    fixed: Axes = _NONE  # here it names a group, or adds up over all

    @property
    def repeated(self) -> Axes:
        """The groups that differ only in these dimensions all see the same counts."""
        return self.fixed - self.counted

    def without(self, axes: Axes) -> Variation:
        return Variation(self.counted - axes, self.uneven - axes, self.fixed | axes)


class Variations:
    """`uneven` has the dimensions in which each parameter is taken to differ."""

    def __init__(self, model: Description, definitions: Mapping[str, Formula], uneven: Mapping[str, Axes]) -> None:
        self._groups, self._definitions = model.groups, definitions
        self._named = {name: Variation(uneven=uneven.get(name, _NONE)) for name in (*model.axes, "t", "population")}
        self._known: dict[Formula, Variation] = {}

    def of(self, formula: Formula) -> Variation:
        if formula not in self._known:
            self._known[formula] = formula.fold(lambda _: Variation(), self._leaf, _joined)
        return self._known[formula]

    def summed(self, step: Step) -> Axes:
        """The dimensions that a sum goes over. sum(I[child]) counts each child once, and not once for each age."""
        assert step.inner
        if step.qualifier:
            return frozenset([self._groups.axis(step.qualifier)])
        return self._groups.axes - self.of(step.inner).repeated

    def _leaf(self, step: Step) -> Variation:
        everywhere = self._groups.axes
        if step.inner and step.text == "mix":
            return Variation(everywhere if self.of(step.inner).counted else _NONE, everywhere)
        if step.inner:
            left = self.of(step.inner).without(self.summed(step))
            return left._replace(uneven=left.uneven | left.counted)
        if step.text in self._definitions:
            variation = self.of(self._definitions[step.text])
        else:
            variation = self._named.get(step.text, Variation(counted=everywhere))
        if not step.qualifier:
            return variation
        named = variation.without(frozenset(dict(self._groups.pick(step.qualifier))))
        return named if variation.counted else named._replace(fixed=variation.fixed)


def _joined(_: Step, *operands: Variation) -> Variation:
    return Variation(*(_NONE.union(*axes) for axes in zip(*operands, strict=True)))


class Terms:
    """Whatever is used twice is translated once, so the cost follows the size of the result."""

    def __init__(
        self,
        model: Description,
        count: Callable[[str, int], Expr] | None = None,
        definitions: Mapping[str, Formula] | None = None,
        sized: bool = False,
    ) -> None:
        """`count` gives a compartment or a flow in a group; by default it is one species, whatever stages it hides.

        `definitions` stand in for the derived names. If `sized`, N and population are parameters of each group.
        """
        self._model, self._groups, self._sized = model, model.groups, sized
        self._count = count or (lambda name, group: species(in_group(model, name, group)))
        self._definitions = model.derived if definitions is None else definitions
        self._held = frozenset(model.held)
        self._variations = Variations(model, self._definitions, {})
        self._names: dict[tuple[str, int], Expr] = {}
        self._sums: dict[tuple[str, str, Pick], Expr] = {}
        self._mixes: dict[tuple[str, str], list[Expr]] = {}

    def at(self, formula: Formula, group: int) -> Expr:
        checkpoint()
        return formula.expression(lambda step: self.leaf(step, group))

    def leaf(self, step: Step, group: int) -> Expr:
        if step.inner is None:
            return self.name(
                step.text, self._groups.moved(group, self._groups.pick(step.qualifier)) if step.qualifier else group
            )
        if step.text == "sum":
            return self._sum(step, step.inner, group)
        layers = [step.qualifier] if step.qualifier else self._groups.layers or [""]
        return total([self._mix(step.inner, layer)[group] for layer in layers])

    def name(self, name: str, group: int) -> Expr:
        if (name, group) not in self._names:
            is_defined = name in self._definitions
            self._names[name, group] = (
                self.at(self._definitions[name], group) if is_defined else self._plain(name, group)
            )
        return self._names[name, group]

    def _plain(self, name: str, group: int) -> Expr:
        model = self._model
        if name == "t":
            return TIME
        if name in ("N", "population") and self._sized:
            return parameter(in_group(model, name, group))
        if name == "N":
            return total(self.name(compartment, group) for compartment in model.people)
        if name == "population":
            return parameter(name)
        if name in self._held:
            return species(in_group(model, name, group))
        if name not in model.axes:
            return self._count(name, group)
        label = model.label_of(name, group)
        if name in model.covariates and model.covariates[name].is_linear:
            # Rounding must not take a line that ends at 0 below it.
            slope, since, least = map(parameter, line_parameters(label))
            return apply("max", parameter(label) + slope * (TIME - since), least)
        return parameter(label)

    def _sum(self, step: Step, inner: Formula, group: int) -> Expr:
        kept = self._groups.own(group, self._groups.axes - self._variations.summed(step))
        key = inner.key, step.qualifier, kept
        if key not in self._sums:
            self._sums[key] = total([self.at(inner, member) for member in self._groups.members(kept)])
        return self._sums[key]

    def _mix(self, inner: Formula, layer: str) -> list[Expr]:
        """The dimensions' contacts are applied one after another, which is their product at far less cost."""
        if (inner.key, layer) not in self._mixes:
            contacts = self._groups.contacts(layer)
            values = self._evened([self.at(inner, group) for group in range(len(self._groups))], contacts)
            for axis, matrix in enumerate(contacts):
                if not isinstance(matrix, str):
                    values = self._weighted(values, axis, matrix)
            self._mixes[inner.key, layer] = values
        return self._mixes[inner.key, layer]

    def _evened(self, values: list[Expr], contacts: Sequence[Contacts]) -> list[Expr]:
        """Means over the dimensions whose contacts are even, weighted by the people who are there now."""
        kept = [axis for axis, each in enumerate(contacts) if each != "even"]
        if len(kept) == len(contacts):
            return values
        means = {}
        for pick in self._groups.picks(kept):
            sizes = {member: self.name("N", member) for member in self._groups.members(pick)}
            means[pick] = total(size * values[member] for member, size in sizes.items()) / total(sizes.values())
        return [means[self._groups.own(group, kept)] for group in range(len(values))]

    def _weighted(self, values: list[Expr], axis: int, matrix: Matrix) -> list[Expr]:
        # Kernels work out several rows at once if all have the same terms.
        keeps_zeros = not is_sparse(matrix)
        rows = [[(place, number(each)) for place, each in enumerate(row) if each or keeps_zeros] for row in matrix]
        mixed = values.copy()
        for pick in self._groups.picks(self._groups.axes - {axis}):
            members = self._groups.members(pick)
            for member, row in zip(members, rows, strict=True):
                mixed[member] = total(contact * values[members[place]] for place, contact in row)
        return mixed
