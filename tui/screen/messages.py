"""What widgets and workers tell the app."""

from collections.abc import Callable
from dataclasses import dataclass

from textual.message import Message


@dataclass
class Act(Message):
    """Make a change to the explorer's state, which may be refused, and then show the state."""

    change: Callable[[], object]


class Stale(Message):
    """Something must be drawn again although the state is the same, as after a change of size."""


@dataclass
class Reply(Message):
    ticket: int
    item: object


class ComputeEnded(Message):
    pass
