"""Every action in one table, from which come the keys, the help screen and the command palette."""

from collections.abc import Callable

from epiterm.core.declare.settings import draw_seed
from epiterm.tui.state.actions import asking, editing, fitting, navigation, pinning, saving, studies
from epiterm.tui.state.actions.action import Action
from epiterm.tui.state.actions.help import help_page
from epiterm.tui.state.explorer import Explorer, Playback
from epiterm.tui.state.panels.model import ModelPanel

_FAST = 5


def _arrows(back: str, forward: str) -> dict[str, int]:
    return {back: -1, forward: 1, f"shift+{back}": -_FAST, f"shift+{forward}": _FAST}


def _plain(key: str, help: str, run: Callable[[Explorer], object], label: str = "") -> Action:
    return Action({key: 0}, label or key, help, lambda explorer, _: run(explorer))


def _escape(explorer: Explorer) -> None:
    panel = explorer.panel
    if explorer.zoomed:
        explorer.zoomed = False
    elif explorer.replaying:
        explorer.show(reveal=1.0)
    elif explorer.is_refining:
        explorer.stop()
    elif explorer.busy:
        explorer.stop()
        explorer.message = "Stopped. Press Space to start again."
    elif isinstance(panel, ModelPanel):
        panel.change(panel.state.without_study())


def _space(explorer: Explorer) -> None:
    if not explorer.busy and explorer.unfinished:
        explorer.sync(again=True)
    else:
        explorer.replay()


def _help(explorer: Explorer) -> None:
    groups = {"Keys": (*EXPLORING, *ANYWHERE), "While a scenario plays": PLAYING, "In the editor": WRITING}
    explorer.dialog = help_page(explorer, groups)


def _views(explorer: Explorer) -> None:
    if explorer.player:
        explorer.player.hand_over()
    asking.choose_view(explorer)


def _fold(explorer: Explorer) -> None:
    title = explorer.panel.selected.group
    explorer.panel.fold(title, not explorer.panel.is_folded(title))


def _playing(
    keys: dict[str, int],
    label: str,
    help: str,
    run: Callable[[Playback, int], object],
    senses: dict[str, int] | None = None,
) -> Action:
    return Action(keys, label, help, lambda explorer, number: explorer.player and run(explorer.player, number), senses)


EXPLORING = (
    Action(
        _arrows("up", "down"),
        "↑ ↓",
        "Select a parameter",
        lambda app, steps: app.panel.move(steps),
        {"Select the next parameter": 1, "Select the previous parameter": -1},
    ),
    Action(
        _arrows("left", "right"),
        "← →",
        "Adjust it; Shift takes five steps",
        lambda app, steps: app.panel.row.nudge(steps),
        {"Adjust the parameter up": 1, "Adjust the parameter down": -1},
    ),
    _plain("enter", "Type a value", asking.type_value, "Enter"),
    _plain(
        "backspace",
        "Put it back to its default",
        lambda app: app.panel.row.enter(None),
        "Backspace",
    ),
    Action(
        {"tab": 1, "shift+tab": -1, "]": 1, "[": -1},
        "Tab  [ ]",
        "Next or previous view",
        lambda app, steps: navigation.open_view(app, app.panel.view + steps),
        {"Next view": 1, "Previous view": -1},
    ),
    _plain("x", "Read values at a cursor: arrows move it, Esc ends", lambda app: navigation.move_cursor(app, 0, 0)),
    _plain("k", "Pin this result to compare with, up to four; again lets it go", pinning.pin),
    _plain("K", "Unpin: let go of one pin, or of all", pinning.unpin),
    Action({"u": -1, "ctrl+z": -1, "U": 1}, "u  U", "Undo, redo", navigation.travel, {"Undo": -1, "Redo": 1}),
    _plain("r", "Reset the parameters", lambda app: app.panel.reset()),
    _plain("n", "Draw a new seed", lambda app: asking.model_panel(app).enter("seed", str(draw_seed()))),
    _plain("w", "Sweep the selected parameter", studies.sweep),
    _plain("N", "Size: find the population from which the theory fits", studies.size),
    _plain("o", "From the Data panel: open the model with what was estimated", navigation.carry),
    _plain("g", "Fold the selected group of controls, or open it", _fold),
    _plain("f", "In a fit: free the selected parameter, or fix it", lambda app: app.panel.switch_free()),
    _plain("X", "In a fit: fit the random epidemic exactly, or its limit again", fitting.switch_likelihood),
    _plain("E", "Edit the model file beside its chart", editing.open_editor),
    _plain("V", "Edit the model file in your own editor", editing.edit_elsewhere),
    _plain("space", "Replay the chart over time, or restart stopped work", _space, "Space"),
    _plain("escape", "Stop the work, or leave the zoom, a sweep or a size study", _escape, "Esc"),
)
ANYWHERE = (
    Action(
        {str(index + 1): index for index in range(9)},
        "1 2 3 …",
        "Go to a model, to Data or to your own model",
        navigation.open_panel,
        {},
    ),
    Action(
        {"c": 1, "C": -1},
        "c  C",
        "Next or previous chart of this view",
        navigation.next_chart,
        {"Next chart": 1, "Previous chart": -1},
    ),
    _plain("v", "List this model's views, each with its question", _views),
    _plain("z", "Zoom: give the chart the whole screen, or go back", navigation.zoom),
    _plain("b", "Move the band of runs to the next curve", navigation.next_band),
    _plain("B", "Hide or show the bands", navigation.switch_bands),
    _plain("i", "Show all quantities and notes", asking.show_details),
    _plain("l", "Switch between a linear and a log axis", lambda app: app.show(log=not app.panel.shown.showing.log)),
    _plain("h", "Hide or show series", asking.hide_series),
    _plain("p", "Play a preset, or open a saved state", asking.browse_presets),
    _plain("s", "Save this state as a scenario", saving.save),
    _plain("e", "Export this chart as a picture or text, or the numbers", saving.export),
    _plain("y", "Copy the equivalent command", asking.copy_command),
    _plain("t", "Switch between light and dark", lambda app: app.host.switch_theme()),
    _plain("ctrl+p", "Search every action, view, parameter, preset and theme", lambda app: app.host.search(), "Ctrl-P"),
    _plain("?", "Help", _help),
    _plain("q", "Quit", editing.leave),
)
PLAYING = (
    _playing({"space": 0}, "Space", "Pause, go on, or play again", lambda player, _: player.pause()),
    _playing(
        {"left": -1, "right": 1},
        "← →",
        "Step back or forward",
        lambda player, steps: player.go(steps),
        {"Step forward": 1, "Step back": -1},
    ),
    _playing(
        {"+": 1, "=": 1, "-": -1},
        "+ -",
        "Faster, slower",
        lambda player, steps: player.timeline.change_speed(steps),
        {"Play faster": 1, "Play slower": -1},
    ),
    _playing({"escape": 0}, "Esc", "Take over the controls from here", lambda player, _: player.hand_over()),
)
WRITING = (
    _plain("ctrl+s", "Save the file", editing.save, "Ctrl-S"),
    _plain("ctrl+o", "Go on in your own editor", editing.edit_elsewhere, "Ctrl-O"),
    _plain("escape", "Close the editor", editing.close_editor, "Esc"),
)
_POINTING = (
    Action(_arrows("left", "right"), "", "", lambda app, steps: navigation.move_cursor(app, steps, 0)),
    Action(_arrows("down", "up"), "", "", lambda app, steps: navigation.move_cursor(app, 0, steps)),
    Action({"escape": 0, "x": 0, "enter": 0}, "", "", lambda app, _: app.show(cursor=None)),
)


KEYS = tuple(dict.fromkeys(key for action in (*EXPLORING, *ANYWHERE, *PLAYING, *WRITING) for key in action.keys))


def _available(explorer: Explorer) -> tuple[Action, ...]:
    """An earlier action takes a key from a later one."""
    if explorer.player:
        return (*PLAYING, *ANYWHERE)
    if explorer.is_writing:
        return WRITING
    return (*(_POINTING if explorer.panel.shown.showing.cursor else ()), *EXPLORING, *ANYWHERE)


def action_of(explorer: Explorer, key: str) -> Action | None:
    return next((each for each in _available(explorer) if key in each.keys), None)


def perform(explorer: Explorer, key: str) -> None:
    if action := action_of(explorer, key):
        action.run(explorer, action.keys[key])
