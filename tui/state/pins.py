"""The results that a panel keeps to compare with."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from epiterm.core.analyses.comparison import MOST_PINS
from epiterm.core.declare.result import Result
from epiterm.core.engine.session import Task


@dataclass(eq=False)
class Pinned:
    """A pin stands for its task: one made before the last run was in, or read from a scenario, is finished later."""

    task: Task[Any]
    view: int
    result: Result | None = None
    final: bool = False


@dataclass
class Pins:
    """Each view has its own."""

    _all: list[Pinned] = field(default_factory=list)

    def __iter__(self) -> Iterator[Pinned]:
        return iter(self._all)

    def of_view(self, view: int) -> list[Pinned]:
        return [pin for pin in self._all if pin.view == view]

    def find(self, task: object) -> Pinned | None:
        return next((pin for pin in self._all if pin.task == task), None)

    def add(self, pin: Pinned) -> bool:
        """Returns whether the oldest had to make way."""
        others = self.of_view(pin.view)
        full = len(others) >= MOST_PINS
        if full:
            self.remove(others[0])
        self._all.append(pin)
        return full

    def remove(self, pin: Pinned) -> None:
        self._all = [each for each in self._all if each is not pin]

    def become(self, pins: list[Pinned]) -> None:
        """Hold just these, without losing what has been computed for any of them."""
        self._all = [self.find(pin.task) or pin for pin in pins]

    def learn(self, task: object, result: Result, final: bool) -> None:
        pin = self.find(task)
        if pin and not pin.final:
            pin.result, pin.final = result, final
