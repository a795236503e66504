"""The actions that start a study of many results: a sweep, or the search for a size."""

from collections.abc import Sequence
from dataclasses import replace

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import short
from epiterm.core.declare.metrics import Metric
from epiterm.core.declare.parameter_types import Count, Kind, Number, read_number
from epiterm.tui.state.actions.asking import model_panel
from epiterm.tui.state.dialogs import Item, Picker, Prompt
from epiterm.tui.state.explorer import Explorer


def _items(metrics: Sequence[Metric]) -> list[Item]:
    return [Item(metric.name, metric.label) for metric in metrics]


def _suggested_range(kind: Kind, value: float) -> str:
    if isinstance(kind, Number) and kind.slider:
        return f"{short(kind.slider[0])}:{short(kind.slider[1])}:11"
    if isinstance(kind, Count):
        return f"{short(max(value // 10, 1))}:{short(max(value, 5))}:5:log"
    return f"{short(value / 2)}:{short(1.5 * value or 1)}:11"


def sweep(explorer: Explorer) -> None:
    panel = model_panel(explorer)
    request, name = panel.request, panel.row.parent or panel.selected.name
    if not request.view.quantities:
        raise InputError("This view has no quantities to sweep.")
    parameter = request.model.parameter(name) if name in request.view.parameters else None
    value = read_number(parameter.number(request.values)) if parameter else None
    if parameter is None or value is None:
        raise InputError(f"Select a parameter whose value is a number; {name} cannot be swept.")

    def accept(text: str) -> None:
        vary = f"{name}={text.strip()}"
        # A bad range is refused before more is asked.
        replace(panel.state.without_study(), sweep=(vary, request.view.quantities[0])).task()

        def start(quantity: str) -> None:
            panel.change(replace(panel.state.without_study(), sweep=(vary, quantity)))

        explorer.dialog = Picker("Which quantity?", lambda: _items(request.view.metrics), start)

    hint = "LO:HI:COUNT, with :log for log steps; or a list, as in 1.5,2,3."
    explorer.dialog = Prompt(f"Sweep {name}", _suggested_range(parameter.kind, value), hint, accept)


def size(explorer: Explorer) -> None:
    """It asks which quantity, unless the result on the screen shows that there is no choice."""
    panel = model_panel(explorer)
    result, metrics = panel.shown.result, panel.request.view.metrics
    if result and result.view == panel.request.view_name and result.verdict:
        compared = {name for name, quantity in result.quantities.items() if quantity.gap is not None}
        metrics = tuple(metric for metric in metrics if metric.name in compared)
    offered = [metric for metric in metrics if metric.compared and not metric.noise]
    if len(offered) > 1 and panel.request.view.replicates:
        title = "From what population does the theory fit? Choose a quantity"
        explorer.dialog = Picker(title, lambda: _items(offered), panel.start_sizing)
    else:
        panel.start_sizing(None)
