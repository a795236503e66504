"""Dialogs with an entry line: a prompt, a list that typing narrows, and a browser of files."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import DirectoryTree, Input, OptionList

from epiterm.tui.plot.rows import shortened, words
from epiterm.tui.screen.dialogs.modal import DialogScreen
from epiterm.tui.screen.messages import Act
from epiterm.tui.screen.widgets.entry import Entry
from epiterm.tui.screen.widgets.text import Line
from epiterm.tui.state.dialogs import FilePicker, Item, Picker, Prompt
from epiterm.tui.state.explorer import Explorer

_MOST_LISTED = 500
_WIDEST_NAME = 40


class PromptScreen[Asking: Prompt](DialogScreen[Asking]):
    AUTO_FOCUS = "Entry"
    KEYS = "Enter accept  Esc cancel"

    def __init__(self, dialog: Asking, explorer: Explorer) -> None:
        super().__init__(dialog, explorer, dialog.title)
        self.entry = Entry(dialog.text, is_path=isinstance(dialog, FilePicker))
        self._remark = Line(classes="remark")

    def contents(self) -> ComposeResult:
        yield self.entry
        yield from self.listing()
        yield self._remark

    def listing(self) -> ComposeResult:
        yield from ()

    def on_mount(self) -> None:
        self.show()

    def show(self) -> None:
        self._remark.show(words(self.dialog.error or self.dialog.hint, self.explorer.look))
        self._remark.set_class(bool(self.dialog.error), "-warning")
        self._remark.display = bool(self.dialog.error or self.dialog.hint)

    def on_input_changed(self, event: Input.Changed) -> None:
        if event.value != self.dialog.text:
            self.dialog.text = event.value
            self.dialog.forget_error()
            self.show()

    def on_input_submitted(self) -> None:
        self.accept()

    def accept(self) -> None:
        self.post_message(Act(partial(self.dialog.submit, self.entry.value)))


class _Matches(OptionList, can_focus=False):
    pass


class PickerScreen(PromptScreen[Picker]):
    KEYS = "type to search  ↑↓ Enter  Esc close"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,ctrl+p", "move(-1)", show=False),
        Binding("down,ctrl+n", "move(1)", show=False),
        Binding("pageup", "move(-10)", show=False),
        Binding("pagedown", "move(10)", show=False),
    ]

    def __init__(self, dialog: Picker, explorer: Explorer) -> None:
        super().__init__(dialog, explorer)
        self.options = _Matches(markup=False, compact=True)
        self._matches: Sequence[Item] = ()
        self._matched: str | None = None

    def listing(self) -> ComposeResult:
        yield self.options

    def label(self, item: Item) -> str:
        return item.value

    def _lines(self) -> Iterable[Text]:
        look = self.explorer.look
        labels = [words(self.label(item), look) for item in self._matches]
        column = min(max(map(cell_len, labels), default=0), _WIDEST_NAME)
        for label, item in zip(labels, self._matches, strict=True):
            name = set_cell_size(shortened(label, column), column) if item.detail else label
            detail = f"  {words(item.detail, look)}"
            yield Text.assemble((name, "bold" if item.detail else ""), detail, no_wrap=True, overflow="ellipsis")

    def show(self) -> None:
        """The list is made again when the text changes; a folder is not read again for every frame."""
        super().show()
        is_new_text = self._matched != self.entry.value
        if not (is_new_text or self.dialog.stay):
            return
        self._matched, before = self.entry.value, self._matches
        self._matches = self.dialog.matches(self.entry.value)[:_MOST_LISTED]
        place = 0 if is_new_text else self.options.highlighted
        if self._matches != before:
            self.options.set_options(self._lines())
        self.options.highlighted = place if self._matches else None

    def action_move(self, steps: int) -> None:
        if self._matches:
            self.options.highlighted = min(max((self.options.highlighted or 0) + steps, 0), len(self._matches) - 1)

    @property
    def highlighted(self) -> Item | None:
        return self._matches[self.options.highlighted or 0] if self._matches else None

    def choose(self, value: str) -> None:
        self.post_message(Act(partial(self.dialog.submit, value)))

    def accept(self) -> None:
        if self.highlighted:
            self.choose(self.highlighted.value)
        else:
            self.dialog.error = "Nothing matches."
            self.show()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if event.option_index < len(self._matches):
            self.choose(self._matches[event.option_index].value)


class _Folders(DirectoryTree, can_focus=False):
    ICON_NODE, ICON_NODE_EXPANDED = "+ ", "▾ "

    def filter_paths(self, paths: Iterable[Path]) -> Iterable[Path]:
        return [path for path in paths if os.path.isdir(path) and not path.name.startswith(".")]

    def process_label(self, label: Text | str) -> Text:
        return label if isinstance(label, Text) else Text(label)  # a folder's name is not markup


class FileScreen(PickerScreen):
    """Folders stand on the left, and on the right what the typed path could be completed to."""

    KEYS = "Tab complete  ↑↓ Enter  Esc close"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("tab", "complete", show=False)]

    def listing(self) -> ComposeResult:
        start = os.path.expanduser(os.path.dirname(self.dialog.text))
        yield Horizontal(_Folders(os.path.abspath(start if os.path.isdir(start) else ".")), self.options)

    def label(self, item: Item) -> str:
        return item.value[len(os.path.dirname(self.entry.value)) :].lstrip("/")

    def _type(self, path: str) -> None:
        self.entry.value = path
        self.entry.action_end()

    def action_complete(self) -> None:
        if self.highlighted:
            self._type(self.highlighted.value)

    def choose(self, value: str) -> None:
        if value.endswith("/"):
            self._type(value)
        else:
            super().choose(value)

    def on_directory_tree_directory_selected(self, event: DirectoryTree.DirectorySelected) -> None:
        within = os.path.relpath(event.path)
        self._type("" if within == "." else os.path.join(event.path if within.startswith("..") else within, ""))
