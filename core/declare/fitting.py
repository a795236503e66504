"""What a model offers so that it can be fitted to counts."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from epiterm.core.base.arrays import Array
from epiterm.core.declare.parameter_types import Value

Numbers = Mapping[str, float]  # by a knob's name; a knob that is left out keeps its value


@dataclass(frozen=True)
class Knob:
    """One number of a model: a parameter (`beta`), a group's (`cover[0-19]`) or a schedule's level (`contact[60]`)."""

    name: str
    parameter: str
    value: float
    low: float  # either end may be infinite
    high: float
    baseline: bool = False  # a schedule's first level, if it is 1 and others follow: they are relative to it
    movable: bool = False  # `low` and `high` are inferred, so a range or a prior may exceed them
    prior: str = ""  # as the model states it
    slider: tuple[float, float] | None = None  # typical values, which guide the search and the default prior


@dataclass(frozen=True)
class Workload:
    """What one exact run takes."""

    events: float
    transitions: int
    leaps: bool  # whether they pay
    notes: tuple[str, ...]  # of any law that the runs only approximate


class Fittable(Protocol):
    """Made by `Model.fitting` from (values, the latest time that will be asked for). It can be pickled."""

    @property
    def knobs(self) -> tuple[Knob, ...]: ...

    @property
    def levels(self) -> tuple[str, ...]:
        """The curves that count people at a moment. If the model has infections, `infected` is one."""

    @property
    def flows(self) -> tuple[str, ...]:
        """The curves that count people as they pass. If the model has infections, `incidence` is one."""

    @property
    def time_unit(self) -> str: ...

    @property
    def first_date(self) -> str:
        """The date of time 0, where a table of the model's fixes it; else empty."""

    @property
    def is_autonomous(self) -> bool:
        """Whether no rate or event depends on the time itself, so that moving time 0 only shifts the curves."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What must be said of the model up to the latest time."""

    def check_observable(self, curve: str) -> None:
        """Raise `InputError` if `curve` has no counterpart in real counts at these values."""

    def limit(self, numbers: Numbers, times: Array) -> Mapping[str, Array]:
        """Every curve in people, a flow as its total since time 0. It is smooth in the numbers, and quick."""

    def r0(self, numbers: Numbers) -> float:
        """NaN if there is none."""

    def most_people(self, curve: str) -> float:
        """The most that a level can hold, or that a flow can pass in all. It may be infinite."""

    def runs(self, numbers: Numbers, times: Array) -> Any:
        """The `Trajectories` of exact runs, whose curves are those of `limit`."""

    def parameters(self, numbers: Numbers) -> dict[str, Value]:
        """The parameters that these numbers change, as a request takes them."""


@runtime_checkable
class Filterable(Fittable, Protocol):
    """A model whose whole state is its counts, so that a particle filter can give its exact likelihood."""

    def workload(self, numbers: Numbers, times: Array) -> Workload: ...

    def hidden(self, numbers: Numbers, curves: tuple[str, ...], leaps: bool) -> AbstractContextManager[Any]:
        """The `Hidden` process that records these curves, each flow since the last stop.

        An error that is raised inside the block is given its place in the model.
        """
