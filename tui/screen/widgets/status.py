"""The last row: a bar and a word on the work, and the keys that matter now."""

from typing import Any

from rich.cells import cell_len
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.screen import Screen
from textual.widgets import Footer, ProgressBar

from epiterm.tui.plot.rows import words
from epiterm.tui.screen.widgets.text import Line
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.wording.status import Hint, hints, last_hints, status

_BAR = 8  # cells, with its margin
_USUAL_STATUS = 30  # cells that are kept for the work, so that the keys hold still while it comes and goes
_SIGNS = {"pagedown": "PgDn", "left": "←", "right": "→", "escape": "Esc", "space": "Space", "enter": "Enter"}


def _sign(key: str) -> str:
    return _SIGNS.get(key) or (key.upper().replace("CTRL+", "^") if key.startswith("ctrl+") else key)


class Keys(Footer):
    """Of the screen's bindings, it shows those that are hinted at, in the hints' order and words."""

    def __init__(self) -> None:
        super().__init__(show_command_palette=False, compact=True)
        self._hints: list[Hint] = []
        self._are_missing = True

    def compose(self) -> ComposeResult:
        keys: list[Any] = list(super().compose())  # Textual does not export their class
        # Each binding's description is its key, as our table of actions spells it.
        bound = {key.description: key for key in keys}
        shown = [(bound[key], key, what) for key, what in self._hints if key in bound]
        self._are_missing = len(shown) < len(self._hints)  # the focus has yet to move
        for widget, key, what in shown:
            widget.key_display, widget.description = _sign(key), what
            yield widget.set_class(not what, "-paired")

    def bindings_changed(self, screen: Screen[object]) -> None:
        """Every move of the focus comes here, and making the keys again for each would be slow."""
        if self._are_missing:
            super().bindings_changed(screen)

    def show(self, wanted: list[Hint]) -> None:
        if wanted != self._hints:
            self._hints, self._are_missing = wanted, True
            self.call_later(self.bindings_changed, self.screen)


def _cells(hint: Hint) -> int:
    key, what = hint
    return len(_sign(key)) + (cell_len(what) + 3 if what else 0)


def _fitting(wanted: list[Hint], last: list[Hint], room: int) -> list[Hint]:
    chosen = list(wanted)
    while chosen and (sum(map(_cells, (*chosen, *last))) > room or not chosen[-1][1]):
        chosen.pop()
    return [*chosen, *last]


class StatusBar(Horizontal):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self.explorer = explorer
        self._bar = ProgressBar(total=1, show_eta=False, show_percentage=False)
        self._text, self._keys = Line(id="work"), Keys()

    def compose(self) -> ComposeResult:
        yield self._bar
        yield self._text
        yield self._keys

    def show(self, width: int) -> None:
        explorer, now = self.explorer, status(self.explorer)
        text = words(now.text, explorer.look)
        self._text.show(text)
        self._text.set_class(now.is_warning, "-warning")
        self._bar.display = now.fraction is not None
        if now.fraction is not None and (progress := round(now.fraction * 12) / 12) != self._bar.progress:
            self._bar.update(progress=progress)
        taken = cell_len(text) + 2 + (0 if now.fraction is None else _BAR)
        kept = _USUAL_STATUS if width >= 100 else 18
        room = width - (kept if taken <= kept else max(taken, kept + 16))
        wanted = [(key, words(what, explorer.look)) for key, what in hints(explorer)]
        self._keys.show(_fitting(wanted, last_hints(explorer), room))
