"""What the user is being asked, as plain data. The screen opens the widgets for it."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from epiterm.core.base.errors import EpitermError
from epiterm.tui.plot.look import Look, Row

Section = tuple[str, str]  # a heading and its paragraph


class Dialog:
    closed = False

    def close(self) -> None:
        self.closed = True


@dataclass(eq=False)
class Page(Dialog):
    """Text to read and scroll: some prose, and then rows that are made for a width."""

    title: str
    rows: Callable[[int, Look], list[Row]]
    prose: Sequence[Section] = ()


@dataclass(frozen=True)
class Answer:
    key: str
    label: str
    run: Callable[[], object] = lambda: None


@dataclass(eq=False)
class Confirmation(Dialog):
    question: str
    answers: Sequence[Answer]

    def choose(self, answer: Answer) -> None:
        self.close()
        answer.run()


@dataclass(eq=False)
class Dropdown(Dialog):
    """The few choices of a control, in its own row."""

    control: str


class Prompt(Dialog):
    """Asks for a line of text, in the row of `control` if one is named. A refusal from `accept` shows in place."""

    def __init__(self, title: str, text: str, hint: str, accept: Callable[[str], object], control: str = "") -> None:
        self.title, self.text, self.hint, self.accept, self.control = title, text, hint, accept, control
        self.error = ""

    def forget_error(self) -> None:
        self.error = ""

    def submit(self, text: str) -> None:
        try:
            self.accept(text)
        except EpitermError as error:
            self.error = str(error)
        else:
            self.close()


@dataclass(frozen=True)
class Item:
    value: str
    detail: str = ""
    words: tuple[str, ...] = ()  # other names for it


def _searchable(text: str) -> str:
    return text.lower().replace("_", " ").replace("-", " ")


def best_matches[Listed: Item](items: Iterable[Listed], text: str) -> list[Listed]:
    """Those with every word typed; first the very name, then names that start so or hold the words."""
    typed = _searchable(text)
    wanted = typed.split()

    def holds(*texts: str) -> bool:
        whole = _searchable(" ".join(texts))
        return all(word in whole for word in wanted)

    def rank(item: Item) -> tuple[bool, ...]:
        names = [_searchable(name) for name in (item.value, *item.words)]
        is_begun = any(name.startswith(typed) for name in names)
        return item.value != text, typed not in names, not is_begun, not holds(*names)

    return sorted((item for item in items if holds(item.value, item.detail, *item.words)), key=rank)


class Picker(Prompt):
    """A list that typing narrows. With `stay`, it is open for one choice after another."""

    def __init__(
        self,
        title: str,
        items: Callable[[], Sequence[Item]],
        accept: Callable[[str], object],
        hint: str = "",
        stay: bool = False,
    ) -> None:
        super().__init__(title, "", hint, accept)
        self.items, self.stay = items, stay

    def matches(self, text: str) -> Sequence[Item]:
        return best_matches(self.items(), text)

    def submit(self, text: str) -> None:
        super().submit(text)
        self.closed &= not self.stay


class FilePicker(Picker):
    """The entry line is a path, and the list is what it could be completed to."""

    def __init__(
        self, title: str, folder: str, accept: Callable[[str], object], named: Sequence[Item] = (), suffix: str = ""
    ) -> None:
        """`named` are choices that are not paths; they come first. Files without `suffix` are left out until their
        name is begun.
        """
        super().__init__(title, tuple, accept, "Type a path, and Tab completes it; or click a folder.")
        self.text, self._named, self._suffix = folder, named, suffix

    def matches(self, text: str) -> Sequence[Item]:
        folder, start = os.path.split(text)
        names = []
        with suppress(OSError, ValueError), os.scandir(os.path.expanduser(folder) or ".") as entries:
            begun = (entry for entry in entries if entry.name.lower().startswith(start.lower()))
            names = [f"{entry.name}/" if entry.is_dir() else entry.name for entry in begun]
        if not start:
            names = [name for name in names if not name.startswith(".") and name.endswith(("/", self._suffix))]
        visible = sorted(names, key=str.lower)
        if "..".startswith(start):
            visible.append("../")
        named = [item for item in self._named if item.value.startswith(text)]
        found = [*named, *(Item(os.path.join(folder, name)) for name in visible)]
        return sorted(found, key=lambda item: item.value != text)
