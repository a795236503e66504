"""A panel: the controls on the left, and the work that they describe. Imports no Textual."""

import os
import shlex
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from epiterm.core.analyses.fit.fitted import Fitted
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import plain
from epiterm.core.declare.model import ACCURACY
from epiterm.core.declare.parameter_types import Value, spelled_value
from epiterm.core.declare.result import Result
from epiterm.core.engine.session import Task
from epiterm.core.models.request import Request
from epiterm.core.tables.questions import Question
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.state.dialogs import Section
from epiterm.tui.state.panels.controls import READING, Control
from epiterm.tui.state.panels.rows import Row, with_parts
from epiterm.tui.state.pins import Pins

_HISTORY = 500
_HEADING = "group "  # starts the name of a folded group's row; no parameter's name has a space


@dataclass(frozen=True)
class Tab:
    """One view of a panel."""

    name: str
    label: str
    question: str


def option(name: str, value: Value) -> list[str]:
    return [f"--{name.replace('_', '-')}", spelled_value(value)]


def _quote_argument(argument: str) -> str:
    """Quote for a POSIX shell. A control character, or a byte of a file name that is not UTF-8, is escaped in octal."""
    if plain(argument) == argument:
        return shlex.quote(argument)
    escaped = (
        chr(byte) if 32 <= byte < 127 and byte not in b"'\\" else f"\\{byte:03o}" for byte in os.fsencode(argument)
    )
    return f"$'{''.join(escaped)}'"


def command_line(words: list[str]) -> str:
    return " ".join(map(_quote_argument, ["epiterm", *words]))


@dataclass
class Shown:
    """What a panel last drew, and how."""

    result: Result | None = None
    task: object = None  # what that is a result of
    view: int = 0
    finished: object = None  # the task again, once the result is final
    pins: Pins = field(default_factory=Pins)
    page: int | None = None  # None for the one that the view opens on
    showing: Showing = field(default_factory=Showing)


class Panel[State](ABC):
    """Its state is immutable, which is all that undo needs. A change that is refused raises InputError."""

    title: str

    def __init__(self, state: State) -> None:
        self.state = state
        self.shown = Shown()
        self.is_low = False  # the screen has few rows, so groups that are seldom needed start folded
        self._selected = ""
        self._folds: dict[str, bool] = {}  # by title, where the user has chosen
        self._past: list[State] = []
        self._future: list[State] = []

    def change(self, state: State) -> None:
        if state != self.state:
            self._past, self._future = [*self._past[-_HISTORY:], self.state], []
            self.state = state

    def travel(self, back: bool) -> bool:
        """Undo or redo; False if there is nothing to."""
        source, other = (self._past, self._future) if back else (self._future, self._past)
        if not source:
            return False
        other.append(self.state)
        self.state = source.pop()
        return True

    def rows(self) -> list[Row]:
        """Of every control and of its parts, whether its group is folded or not."""
        rows = []
        for control in self.controls():
            rows += with_parts(Row(control, partial(self.enter, control.name), partial(self.nudge, control.name)))
        return rows

    def groups(self) -> dict[str, list[Row]]:
        """By title, in the order of their first controls."""
        groups: dict[str, list[Row]] = {}
        for row in self.rows():
            groups.setdefault(row.control.group, []).append(row)
        return groups

    def is_folded(self, title: str) -> bool:
        return self._folds.get(title, title == READING or (title == ACCURACY and self.is_low))

    def fold(self, title: str, folded: bool) -> None:
        """The selection goes to the group."""
        self._folds[title] = folded
        self._selected = _HEADING + title

    def _heading(self, title: str) -> Row:
        def unfold(*_: object) -> None:
            self.fold(title, False)

        control = Control(_HEADING + title, "", "Enter opens this group, and g folds it.", label=title, group=title)
        return Row(control, unfold, unfold, unfold)

    def _stops(self) -> list[Row]:
        """What the arrows go through: the rows in sight, and the heading of each folded group."""
        stops = []
        for title, rows in self.groups().items():
            stops += [self._heading(title)] if self.is_folded(title) else rows
        return stops

    @property
    def row(self) -> Row:
        """The selected one. If it has gone or is folded away, what it was a part of."""
        stops, name = self._stops(), self._selected
        by_name = {row.control.name: row for row in stops}
        if name in by_name:
            return by_name[name]
        title = next((row.control.group for row in self.rows() if row.control.name == name), None)
        in_group = (row for row in stops if row.control.group in (title, name.removeprefix(_HEADING)))
        return next(in_group, by_name.get(name.partition(" ")[0], stops[0]))

    @property
    def selected(self) -> Control:
        return self.row.control

    def select(self, name: str) -> None:
        """Its group opens, if need be."""
        self._selected = name
        for row in self.rows():
            if row.control.name == name and self.is_folded(row.control.group):
                self._folds[row.control.group] = False

    def move(self, steps: int) -> None:
        names = [row.control.name for row in self._stops()]
        self._selected = names[(names.index(self.selected.name) + steps) % len(names)]

    def knobs(self) -> list[Control]:
        """Every control that the panel may show, in any view."""
        return self.controls()

    def reveal(self, name: str) -> None:
        """Select one of `knobs`, going to where it applies if need be."""
        self.select(name)

    def switch_free(self) -> None:
        """Free the selected parameter for a fit, or fix it."""
        raise InputError("f frees or fixes a parameter in the Data panel's fit.")

    def receive(self, item: object) -> None:
        """Something other than a result, from this panel's task."""
        raise TypeError(f"{self.title} did not ask for {item!r}")

    def doubt(self, question: Question | None) -> None:  # noqa: B027 (optional hook)
        """Told just before `failed`, with the choices that would lift the failure, if there are any."""

    def failed(self, message: str) -> str:
        """What to show when this panel's task has failed."""
        return message

    def fault(self) -> InputError | None:
        """Something that is wrong, and stays on the screen until it is mended."""
        return None

    def asks(self) -> str | None:
        """A control whose picker should open now, because the work cannot go on without it. Each is named once."""
        return None

    def hints(self) -> list[tuple[str, str]]:
        """Keys for the footer that matter most here, each with what it does."""
        return []

    def status(self) -> str:
        """The footer's word on a finished result."""
        result = self.shown.result
        return f"{result.replicates} runs" if result and result.replicates else "theory alone"

    def offer(self, requests: list[Request]) -> None:  # noqa: B027 (optional hook)
        """On opening, a panel is told what each model's panel holds."""

    def carried(self) -> Request | Fitted:
        """What the result on the screen becomes in a model's panel."""
        raise InputError("o carries a result from the Data panel into a model.")

    @abstractmethod
    def list_input_files(self) -> Iterator[tuple[str, str]]:
        """Yield the path and description of each file that the current state reads."""

    @abstractmethod
    def controls(self) -> list[Control]: ...

    @abstractmethod
    def tabs(self) -> list[Tab]: ...

    @property
    @abstractmethod
    def view(self) -> int:
        """The index of the tab that is open."""

    @abstractmethod
    def open_view(self, index: int) -> str:
        """Returns a remark for the user, if there is one."""

    @abstractmethod
    def nudge(self, name: str, steps: int) -> None: ...

    @abstractmethod
    def enter(self, name: str, text: str | None) -> None:
        """None puts a control back to its default."""

    @abstractmethod
    def reset(self) -> None: ...

    @abstractmethod
    def task(self) -> Task[Any]: ...

    @abstractmethod
    def command(self) -> str:
        """The command line that gives the same result."""

    @abstractmethod
    def explanation(self) -> list[Section]:
        """For the help. The first three are the guide: what it shows, what to look for and what to try."""
