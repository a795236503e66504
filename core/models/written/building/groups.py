"""The groups of a population: every combination of the names in its dimensions, such as age and region."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product
from math import prod
from typing import Literal, NamedTuple

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import listed, quoted
from epiterm.core.declare.notes import Caution

MOST_COMPARTMENTS = 10_000  # after groups and stages are expanded

_FAR = 0.1  # the share of all contacts that find no match in the other direction

Matrix = tuple[tuple[float, ...], ...]  # entry (i, j) is the contacts of one person of group i with people of group j
Contacts = Matrix | Literal["even", "none"]
# Some of the groups, as (dimension, position) pairs in the dimensions' order. The empty one picks everyone.
Pick = tuple[tuple[int, int], ...]


class Ambiguity(NamedTuple):
    """A second plausible reading of the contacts. A file is refused for it; a saved scenario opens with a warning."""

    offset: int  # in the model's text
    message: str


def _transpose(matrix: Matrix) -> Matrix:
    return tuple(zip(*matrix, strict=True))


@dataclass(frozen=True, eq=False)
class Dimension:
    name: str  # empty in a plain [groups] table
    names: tuple[str, ...]
    sizes: tuple[float, ...]
    layers: Mapping[str, Contacts]  # contacts without layers have the empty name
    ambiguities: tuple[Ambiguity, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    def _imbalance(self, contacts: Matrix) -> float:
        """How far Nᵢ Cᵢⱼ is from Nⱼ Cⱼᵢ, as a share of all contacts between different groups."""
        pairs = [
            (self.sizes[i] * contacts[i][j], self.sizes[j] * contacts[j][i]) for i in range(len(self)) for j in range(i)
        ]
        total = sum(there + back for there, back in pairs)
        return sum(abs(there - back) for there, back in pairs) / total if total else 0.0

    def transpose_layers(self, names: Iterable[str]) -> Dimension:
        matrices = {name: contacts for name in names if not isinstance(contacts := self.layers[name], str)}
        return replace(self, layers={**self.layers, **{name: _transpose(rows) for name, rows in matrices.items()}})

    def describe_if_transposed(self, layer: str) -> str:
        """Describe the imbalance of a layer's matrix if it is reciprocal only when transposed; otherwise return ""."""
        contacts = self.layers[layer]
        if isinstance(contacts, str):
            return ""
        as_given, transposed = self._imbalance(contacts), self._imbalance(_transpose(contacts))
        if as_given <= _FAR / 2 or transposed >= min(as_given / 3, _FAR):
            return ""
        which = f" of {layer or self.name}" if layer or self.name else ""
        key = f"orientation.{layer}" if layer else "orientation"
        return (
            f"the contact matrix{which} looks transposed: contacts between groups are {as_given:.0%} out of "
            f"balance, but {transposed:.0%} with rows and columns swapped. If each column holds one person's "
            f'contacts, add {key} = "columns" beside it; if each row does, {key} = "rows".'
        )


@dataclass(frozen=True, eq=False)
class Groups:
    """A group is known by its number. The last dimension changes fastest."""

    dimensions: tuple[Dimension, ...]

    def __len__(self) -> int:
        return prod(map(len, self.dimensions))

    @cached_property
    def axes(self) -> frozenset[int]:
        """The numbers of all the dimensions."""
        return frozenset(range(len(self.dimensions)))

    @cached_property
    def places(self) -> list[Pick]:
        """The pick of each single group."""
        return self.picks(self.axes)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(map(self.label, self.places))

    @cached_property
    def sizes(self) -> tuple[float, ...]:
        return tuple(map(prod, product(*(dimension.sizes for dimension in self.dimensions))))

    @cached_property
    def margins(self) -> list[Pick]:
        """The picks that leave some dimensions out, but not all."""
        counts = range(1, len(self.dimensions))
        return [
            pick for count in counts for axes in combinations(sorted(self.axes), count) for pick in self.picks(axes)
        ]

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Of all that is reported by group: the groups, and then the margins."""
        return (*self.names, *map(self.label, self.margins))

    @cached_property
    def layers(self) -> tuple[str, ...]:
        """The names of the contacts' layers, which are the same in each dimension that has any."""
        return tuple(dict.fromkeys(layer for dimension in self.dimensions for layer in dimension.layers if layer))

    @cached_property
    def _strides(self) -> list[int]:
        return [prod(map(len, self.dimensions[axis + 1 :])) for axis in sorted(self.axes)]

    @cached_property
    def _positions(self) -> dict[str, tuple[int, int]]:
        dimensions = enumerate(self.dimensions)
        return {name: (axis, place) for axis, each in dimensions for place, name in enumerate(each.names)}

    def picks(self, axes: Iterable[int]) -> list[Pick]:
        """Every combination of the names in these dimensions."""
        return list(product(*([(axis, place) for place in range(len(self.dimensions[axis]))] for axis in sorted(axes))))

    def label(self, pick: Pick) -> str:
        return ",".join(self.dimensions[axis].names[place] for axis, place in pick)

    def members(self, pick: Pick) -> list[int]:
        fixed = dict(pick)
        offsets = [
            [fixed[axis] * stride] if axis in fixed else range(0, len(self.dimensions[axis]) * stride, stride)
            for axis, stride in enumerate(self._strides)
        ]
        return list(map(sum, product(*offsets)))

    def own(self, group: int, axes: Iterable[int]) -> Pick:
        """Where a group stands in some dimensions."""
        return tuple(self.places[group][axis] for axis in sorted(axes))

    def moved(self, group: int, pick: Pick) -> int:
        """The group that has the pick's names, and this group's in the other dimensions."""
        return group + sum((place - self.places[group][axis][1]) * self._strides[axis] for axis, place in pick)

    def pick(self, text: str) -> Pick:
        """From `child` or `child,north`, in any order. Raises InputError."""
        if self is EVERYONE:
            raise InputError(f"there is no group {quoted(text)}, since the file has no [groups].")
        if text.strip() in self._positions:
            return (self._positions[text.strip()],)
        chosen: dict[int, int] = {}
        for name in (part.strip().strip("'\"") for part in text.split(",")):
            if name not in self._positions:
                raise unknown("group", name, self._positions)
            axis, place = self._positions[name]
            if axis in chosen:
                other = self.dimensions[axis].names[chosen[axis]]
                raise InputError(f"nobody is in both {quoted(other)} and {quoted(name)}: name each on its own.")
            chosen[axis] = place
        return tuple(sorted(chosen.items()))

    def axis(self, name: str) -> int:
        """The number of the dimension with this name. Raises InputError."""
        names = [dimension.name for dimension in self.dimensions]
        if not any(names):
            raise InputError(f"there is no dimension {quoted(name)}: give the groups one, under [groups.NAME].")
        if name not in names:
            raise unknown("dimension", name, names)
        return names.index(name)

    def spelled(self, axes: Iterable[int]) -> str:
        """Such as `age and region`."""
        return listed([self.dimensions[axis].name for axis in sorted(axes)], "and")

    def contacts(self, layer: str) -> list[Contacts]:
        """Those of one layer, in each dimension."""
        return [each.layers[layer if layer in each.layers else ""] for each in self.dimensions]

    @property
    def ambiguities(self) -> list[Ambiguity]:
        return [ambiguity for dimension in self.dimensions for ambiguity in dimension.ambiguities]

    def caution(self) -> str:
        return next((Caution(ambiguity.message) for ambiguity in self.ambiguities), "")


def narrowed(pick: Pick, other: Pick) -> Pick:
    """Both picks' names; the other's, where both have one in a dimension."""
    return tuple(sorted((dict(pick) | dict(other)).items()))


def is_sparse(contacts: Matrix) -> bool:
    return 4 * sum(row.count(0.0) for row in contacts) > 3 * len(contacts) ** 2


EVERYONE = Groups((Dimension("", ("",), (1.0,), {"": ((1.0,),)}),))  # stands in where a file has no groups
