"""The actions that move between panels, views, charts and bands."""

from epiterm.core.analyses.fit.fitted import Fitted
from epiterm.core.analyses.with_counts import counted_curves
from epiterm.core.base.errors import InputError
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.panels.model import ModelPanel, ModelState


def open_view(explorer: Explorer, index: int) -> None:
    explorer.message = explorer.panel.open_view(index % len(explorer.panel.tabs()))
    explorer.show(reveal=1.0)


def open_panel(explorer: Explorer, index: int) -> None:
    if index >= len(explorer.panels):
        return
    if explorer.player:
        explorer.player.hand_over()
    explorer.show(reveal=1.0)
    explorer.panel, explorer.zoomed = explorer.panels[index], False
    explorer.panel.offer([panel.request for panel in explorer.panels if isinstance(panel, ModelPanel)])


def go_to(explorer: Explorer, panel: int, view: int) -> None:
    open_panel(explorer, panel)
    open_view(explorer, view)


def open_chart(explorer: Explorer, index: int) -> None:
    explorer.panel.shown.page = index % max(len(explorer.pages()), 1)


def next_chart(explorer: Explorer, steps: int) -> None:
    open_chart(explorer, explorer.page_index() + steps)


def zoom(explorer: Explorer) -> None:
    explorer.zoomed = not explorer.zoomed


def _banded(explorer: Explorer) -> list[str]:
    names = explorer.drawing.banded if explorer.drawing else []
    if not names:
        raise InputError("This chart has no bands.")
    return names


def next_band(explorer: Explorer) -> None:
    """Hidden bands come back where they were."""
    names, showing = _banded(explorer), explorer.panel.shown.showing
    if not showing.bands:
        explorer.show(bands=True)
    elif len(names) == 1:
        explorer.message = "No other curve of this chart has a band. B hides this one."
    else:
        explorer.show(band=(showing.band + 1) % len(names))


def switch_bands(explorer: Explorer) -> None:
    explorer.show(bands=not explorer.panel.shown.showing.bands)


def move_cursor(explorer: Explorer, across: int, up: int) -> None:
    x, y = explorer.panel.shown.showing.cursor or (0.5, 0.5)
    width, height = explorer.drawing.cell_size() if explorer.drawing else (0, 0)
    explorer.show(cursor=tuple(min(max(place, 0.0), 1.0) for place in (x + across * width, y + up * height)))


def travel(explorer: Explorer, direction: int) -> None:
    if not explorer.panel.travel(back=direction < 0):
        explorer.message = f"Nothing to {'undo' if direction < 0 else 'redo'}."


def carry(explorer: Explorer) -> None:
    """From what the Data panel has estimated to the model that it belongs to."""
    if not explorer.fresh:
        raise InputError("There is no estimate to carry over yet.")
    carried = explorer.panel.carried()
    if isinstance(carried, Fitted):
        first_view = carried.request.changed({}, carried.request.model.views[0].name)
        state = ModelState(first_view, counts=counted_curves(carried))
    else:
        state = ModelState(carried)
    panel = explorer.model_panel(state.request)
    panel.change(state)
    if isinstance(carried, Fitted):
        explorer.message = "The fitted model. Pin it with k and change something, to read cases averted."
        if list(panel.shown.pins):
            explorer.message += " The earlier pins are let go."
        panel.shown.pins.become([])
    panel.shown.page = None
    panel.select("r0")
