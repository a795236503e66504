"""The actions that open a dialog."""

from epiterm.core.analyses.comparison import compared
from epiterm.core.base.errors import InputError
from epiterm.core.declare.charts import Plot
from epiterm.core.declare.result import Result
from epiterm.core.models import shipped_models
from epiterm.presets.library import all_scenarios
from epiterm.tui.plot.look import Look, Row
from epiterm.tui.plot.report import details
from epiterm.tui.plot.rows import wrapped
from epiterm.tui.state.actions.navigation import open_view
from epiterm.tui.state.actions.opening import open_named_scenario
from epiterm.tui.state.dialogs import Dropdown, FilePicker, Item, Page, Picker, Prompt
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.panels.model import ModelPanel
from epiterm.tui.state.panels.own import FILE

_OPEN_FILE = "open a file"
_MOST_IN_A_DROPDOWN = 10


def current_result(explorer: Explorer) -> Result:
    if explorer.panel.shown.result is None:
        raise InputError("There is no result yet.")
    return explorer.panel.shown.result


def model_panel(explorer: Explorer) -> ModelPanel:
    if not isinstance(explorer.panel, ModelPanel):
        raise InputError("That works in a model's panel. Press o to carry this R0 into one.")
    return explorer.panel


def type_value(explorer: Explorer, in_place: bool = True) -> None:
    """Ask for the selected control's value. Few choices drop down from its row, if that is `in_place`."""
    row, control = explorer.panel.row, explorer.panel.selected
    title = control.question or control.caption

    def accept(text: str) -> None:
        row.enter(text if text.strip() else None)

    if row.press:
        row.press()
    elif control.name == FILE:
        shipped = [Item(model.name, f"ships: {model.summary}") for model in shipped_models()]
        explorer.dialog = FilePicker(title, "", accept, shipped, ".toml")
    elif control.is_path:
        offers = [Item(offer) for offer in control.offers]
        explorer.dialog = FilePicker(control.question or "Open a file", control.typed, accept, offers)
    elif control.is_switch and in_place:
        row.nudge(1)
    elif 0 < len(control.choices) <= _MOST_IN_A_DROPDOWN and in_place:
        explorer.dialog = Dropdown(control.name)
    elif control.choices:
        items = [Item(choice) for choice in control.choices]
        explorer.dialog = Picker(title, lambda: items, accept, control.help)
    else:
        hint = f"{control.help} Enter {control.allowed}."
        explorer.dialog = Prompt(title, control.typed, hint, accept, control.name)


def ask_if_needed(explorer: Explorer) -> None:
    """Open the picker of a control that the panel's work is waiting for."""
    if explorer.dialog is None and (name := explorer.panel.asks()):
        explorer.panel.select(name)
        type_value(explorer, in_place=False)


def choose_view(explorer: Explorer) -> None:
    """For a screen that is too narrow for all the tabs."""
    tabs = explorer.panel.tabs()
    labels = [tab.label for tab in tabs]
    items = [Item(tab.label, tab.question, (tab.name,)) for tab in tabs]
    explorer.dialog = Picker("Views", lambda: items, lambda label: open_view(explorer, labels.index(label)))


def show_details(explorer: Explorer) -> None:
    result = explorer.panel.shown.result if explorer.failure else current_result(explorer)

    def content(width: int, look: Look) -> list[Row]:
        latest, pins = explorer.panel.shown.result or result, explorer.pins()
        rows = wrapped(explorer.failure, width, look, look.warning)
        if latest is None:
            return rows
        return [*rows, *details(compared(latest, pins), look, width, pins)]

    explorer.dialog = Page("Quantities and notes", content)


def copy_command(explorer: Explorer) -> None:
    command = explorer.panel.command()
    explorer.host.copy_to_clipboard(command)
    remark = "Sent to the clipboard, if your terminal allows that."
    if explorer.panel is explorer.own_panel and not explorer.own_panel.is_on_disk:
        remark += " This model's text came in a scenario: press E to give it a file, and then y again."
    explorer.dialog = Page(
        "The same as a command",
        lambda width, look: [*wrapped(command, width, look), *wrapped(remark, width, look, look.faint)],
    )


def hide_series(explorer: Explorer) -> None:
    names = explorer.drawing.names if explorer.drawing else []
    if not names:
        raise InputError("This chart has no series to hide.")

    captions = {
        name: text for chart in explorer.page() if isinstance(chart, Plot) for name, text in chart.captions.items()
    }

    def items() -> list[Item]:
        hidden = explorer.panel.shown.showing.hidden
        return [Item(name, f"{captions.get(name, '')}{' (hidden)' if name in hidden else ''}") for name in names]

    def toggle(name: str) -> None:
        explorer.show(hidden=explorer.panel.shown.showing.hidden ^ {name})

    explorer.dialog = Picker("Hide or show a series", items, toggle, stay=True)


def browse_presets(explorer: Explorer) -> None:
    scenarios, faults, deferred_names = all_scenarios()
    items = [Item(each.name, f"{each.title} ({each.start.request.short_name})") for each in scenarios]
    items += [Item(name, "A scenario of your own") for name in deferred_names]

    def play(name: str) -> None:
        if name == _OPEN_FILE:
            explorer.dialog = FilePicker("Open a scenario", "", play, suffix=".toml")
        else:
            open_named_scenario(explorer, name)

    picker = Picker("Presets", lambda: [*items, Item(_OPEN_FILE, "A saved state, or a scenario of your own")], play)
    picker.error = faults[0] if faults else ""
    explorer.dialog = picker
