"""The numbers that a file's expressions give for one set of values, and how people are shared among groups."""

import math
from collections import ChainMap
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache

from epiterm.core.base.text import short
from epiterm.core.declare.model import Values
from epiterm.core.markov.evaluate import Evaluator
from epiterm.core.markov.expressions import TIME, Expr, parameter
from epiterm.core.markov.network import Schedule
from epiterm.core.models.written.building.groups import Pick, narrowed
from epiterm.core.models.written.building.terms import Terms, Variations, in_group, line_parameters
from epiterm.core.models.written.knobs import by_group, levels
from epiterm.core.models.written.syntax.description import MOST_PEOPLE, Description
from epiterm.core.models.written.syntax.formulas import Formula
from epiterm.core.models.written.syntax.source import Flaw
from epiterm.core.models.written.timing.schedules import covariate_schedules, repeated


def apportioned(total: int, weights: Sequence[float]) -> list[int]:
    """Whole numbers in proportion to the weights that add up to `total`, by largest remainder."""
    scale = total / sum(map(Fraction, weights))
    exact = [scale * Fraction(weight) for weight in weights]
    counts = [math.floor(each) for each in exact]
    by_remainder = sorted(range(len(counts)), key=lambda group: counts[group] - exact[group])
    for group in by_remainder[: total - sum(counts)]:
        counts[group] += 1
    return counts


def rounded(count: float) -> int:
    return round(count) if count > 2**52 else math.floor(count + 0.5)


def scaled(counts: Sequence[float], factor: float, smooth: bool) -> Sequence[float]:
    if factor == 1:
        return counts
    if smooth or not any(counts):
        return [count * factor for count in counts]
    return apportioned(rounded(sum(counts) * factor), counts)


class _Evaluators:
    """A model's formulas, each made ready once for the groups in which it is needed."""

    def __init__(self, model: Description, sized: bool) -> None:
        self._terms = Terms(model, sized=sized)
        self._ready: dict[tuple[str, tuple[int, ...]], Evaluator] = {}

    def of(self, formula: Formula, groups: Sequence[int]) -> Evaluator:
        key = formula.key, tuple(groups)
        if key not in self._ready:
            self._ready[key] = Evaluator([self._terms.at(formula, group) for group in groups])
        return self._ready[key]


_evaluators = lru_cache(maxsize=16)(_Evaluators)


class _Moment(dict[Expr, float]):
    """The leaves at one time. They are looked up when needed, as a formula reads few of a large model's."""

    def __init__(self, amounts: Amounts, time: float) -> None:
        super().__init__({TIME: time})
        self._amounts = amounts

    def __missing__(self, leaf: Expr) -> float:
        amounts = self._amounts
        if leaf.op == "species":
            return amounts.held[leaf.value]
        schedule = amounts.schedules.get(leaf.value)
        return schedule.at(self[TIME]) if schedule else amounts.parameters[leaf.value]


class Amounts:
    """Counts are whole unless `smooth`, as a fit needs. With `never_none`, only 0 itself is rounded to 0.

    What repeats is written out as far as `until`.
    """

    def __init__(
        self,
        model: Description,
        values: Values,
        population: float | None,
        until: float,
        smooth: bool,
        never_none: bool = False,
    ) -> None:
        self.model = model
        self.until = until
        self.smooth = smooth
        self.never_none = never_none
        self.parameters: dict[str, float] = {}
        self.schedules: dict[str, Schedule] = {}
        self.listed: set[str] = set()  # the parameters and covariates that differ from group to group
        for name in model.parameters:
            self._read_parameter(name, values[name])
        for name, covariate in model.covariates.items():
            self.schedules |= covariate_schedules(model, name, until)
            for label, series in zip(model.labels_of(name), covariate.series, strict=True):
                self.parameters[line_parameters(label)[-1]] = min(series.values)
            if len(covariate.series) > 1:
                self.listed.add(name)
        self.population = sum(model.groups.sizes) if population is None else population
        self.parameters["population"] = float(self.population)
        self.sizes = self._shared(self.population, model.groups.sizes)

    def _read_parameter(self, name: str, value: object) -> None:
        if name in self.model.schedules:
            self.schedules[name] = repeated(self.model, name, Schedule(*zip(*levels(value), strict=True)), self.until)
            return
        numbers, labels = by_group(value), self.model.labels_of(name)
        if len(numbers) > 1:
            self.listed.add(name)
        else:
            numbers *= len(labels)
        self.parameters |= zip(labels, numbers, strict=True)

    @cached_property
    def held(self) -> dict[str, float]:
        """The first value of each parameter that events set, by its species."""
        model, first = self.model, _Moment(self, 0.0)
        pairs = ((name, group) for name in model.held for group in range(len(model.groups)))
        return {in_group(model, *pair): first[parameter(model.label_of(*pair))] for pair in pairs}

    @cached_property
    def _variations(self) -> Variations:
        return Variations(self.model, self.model.derived, {name: self.model.axes[name] for name in self.listed})

    @cached_property
    def _group_sizes(self) -> dict[Expr, float]:
        """N and `population` in a count, where it reads them in other groups."""
        labels = {"N": self.sizes, "population": [self.population] * len(self.sizes)}
        return {
            parameter(in_group(self.model, name, group)): size
            for name, sizes in labels.items()
            for group, size in enumerate(sizes)
        }

    def _whole(self, count: float) -> int:
        return 1 if self.never_none and 0 < count < 1 else rounded(count)

    def _shared(self, total: float, weights: Sequence[float]) -> Sequence[float]:
        if len(weights) == 1:
            return [total if self.smooth else self._whole(total)]
        weights = weights if any(weights) else [1.0] * len(weights)
        if self.smooth:
            together = sum(weights)
            return [total * weight / together for weight in weights]
        return apportioned(self._whole(total), weights)

    def numbers(
        self, formula: Formula, groups: Sequence[int], time: float = 0.0, counts: dict[Expr, float] | None = None
    ) -> list[float]:
        """The formula's value in each of these groups."""
        return _evaluators(self.model, False).of(formula, groups)(ChainMap(counts or {}, _Moment(self, time)))

    def people(self, formula: Formula, pick: Pick = (), time: float = 0.0) -> Iterator[tuple[int, float]]:
        """Each of the picked groups, and its part of a count.

        One number is shared out by size. Where it differs by group itself, it is worked out for each such group, and
        N is that group's size; so is `population`, unless the file names the group.
        """
        model, groups = self.model, self.model.groups
        varying = self._variations.of(formula).uneven - dict(pick).keys()
        cells = [groups.members(narrowed(each, pick)) for each in groups.picks(varying)]
        sizes: dict[Expr, float] = {}
        for members in cells:
            size = sum(self.sizes[member] for member in members) if pick or varying else self.population
            for member in members if varying else members[:1]:
                sizes[parameter(in_group(model, "N", member))] = size
                sizes[parameter(in_group(model, "population", member))] = self.population if pick else size
        evaluator = _evaluators(model, True).of(formula, [members[0] for members in cells])
        counts = evaluator(ChainMap(sizes, self._group_sizes, _Moment(self, time)))
        for members, count in zip(cells, counts, strict=True):
            shares = self._shared(_checked(count, formula), [groups.sizes[member] for member in members])
            yield from zip(members, shares, strict=True)


def spelled(number: float) -> str:
    """A number for an error message."""
    return short(number) if math.isfinite(number) else "undefined"


def _checked(count: float, formula: Formula) -> float:
    if count > MOST_PEOPLE and math.isfinite(count):
        raise Flaw(formula.at, f"this count of people is {short(count)}, past the limit of 2^53.")
    if not 0 <= count <= MOST_PEOPLE:
        raise Flaw(formula.at, f"this count of people is {spelled(count)}; it cannot be negative or undefined.")
    return count
