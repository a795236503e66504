"""Something that the user can ask for."""

from collections.abc import Callable
from dataclasses import dataclass

from epiterm.tui.state.explorer import Explorer


@dataclass(frozen=True)
class Action:
    keys: dict[str, int]  # each key, and the number that it passes
    label: str  # the keys as the help screen shows them
    help: str
    run: Callable[[Explorer, int], object]
    senses: dict[str, int] | None = None  # the palette's entries and their numbers, if `help` will not do as one
