"""The help page: the view in plain words, then its theory, then the keys."""

from collections.abc import Mapping, Sequence

from epiterm.tui.plot.look import PLAIN, Ink, Look, Row
from epiterm.tui.plot.rows import words, wrapped
from epiterm.tui.state.actions.action import Action
from epiterm.tui.state.dialogs import Page, Section
from epiterm.tui.state.explorer import Explorer

_KEY_COLUMN = 11
_MOUSE = (
    "Click a model, a view, a group, a parameter, a chart or a key at the foot. Click or drag a slider, or turn the "
    "wheel over any parameter. Drag over a sentence to select it, and Ctrl-C copies it."
)


def _paragraphs(explorer: Explorer) -> list[Section]:
    control = explorer.panel.selected
    allowed = f" It takes {control.allowed}." if control.allowed else ""
    paragraphs = [*explorer.panel.explanation(), (f"Selected: {control.caption.strip()}", control.help + allowed)]
    if explorer.player:
        scenario = explorer.player.timeline.scenario
        paragraphs.append((f"Playing: {scenario.title}", scenario.source))
    return [*paragraphs, ("Mouse", _MOUSE)]


def _key_rows(action: Action, width: int, look: Look) -> list[Row]:
    first, *rest = wrapped(action.help, width - _KEY_COLUMN, look)
    indent = (" " * _KEY_COLUMN, PLAIN)
    return [[(words(action.label, look).ljust(_KEY_COLUMN), look.accent), *first], *([indent, *row] for row in rest)]


def help_page(explorer: Explorer, groups: Mapping[str, Sequence[Action]]) -> Page:
    def content(width: int, look: Look) -> list[Row]:
        rows: list[Row] = []
        for heading, actions in groups.items():
            rows.append([(heading, Ink(bold=True))])
            rows += [row for action in actions for row in _key_rows(action, width, look)]
            rows.append([])
        return rows[:-1]

    return Page("Help (End jumps to the keys)", content, _paragraphs(explorer))
