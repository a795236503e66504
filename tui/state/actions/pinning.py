"""The actions that pin results and let them go."""

from epiterm.core.analyses.comparison import MOST_PINS, pin_label
from epiterm.core.base.errors import InputError
from epiterm.tui.state.dialogs import Item, Picker
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.panels.model_loading import LoadModelTask
from epiterm.tui.state.pins import Pinned

_ALL = "all of them"


def _of_this_view(explorer: Explorer) -> list[Pinned]:
    return explorer.panel.shown.pins.of_view(explorer.panel.view)


def _label(explorer: Explorer, pinned: Pinned) -> str:
    """Empty for a pin of the current state."""
    shown = explorer.panel.shown
    if pinned.result and shown.result and explorer.fresh:
        fellows = [each.result for each in _of_this_view(explorer) if each.result]
        return pin_label(pinned.task, pinned.result, shown.task, shown.result, fellows)
    return "" if pinned.task == explorer.task else "an earlier state"


def current_pin(explorer: Explorer) -> Pinned | None:
    return next((each for each in _of_this_view(explorer) if not _label(explorer, each)), None)


def pin(explorer: Explorer) -> None:
    shown = explorer.panel.shown
    if same := current_pin(explorer):
        shown.pins.remove(same)
        explorer.message = "The pin is let go."
        return
    if not (explorer.fresh or explorer.busy) or isinstance(explorer.task, LoadModelTask):
        raise InputError("There is no result to pin.")
    result = shown.result if explorer.fresh else None
    is_whole = shown.finished == explorer.task or explorer.is_refining
    pinned = Pinned(explorer.panel.task(), explorer.panel.view, result, final=is_whole)
    if shown.pins.add(pinned):
        explorer.message = f"Pinned. A view holds {MOST_PINS} pins, so the oldest is let go."
    else:
        explorer.message = "Pinned: change something to compare. K lets pins go."


def unpin(explorer: Explorer) -> None:
    pins = _of_this_view(explorer)
    if not pins:
        raise InputError("Nothing is pinned in this view: k pins a result.")
    choices = {f"{number}  {_label(explorer, each) or 'this state'}": [each] for number, each in enumerate(pins, 1)}
    choices = {_ALL: pins, **choices}

    def let_go(choice: str) -> None:
        for each in choices[choice]:
            explorer.panel.shown.pins.remove(each)

    if len(pins) == 1:
        let_go(_ALL)
    else:
        explorer.dialog = Picker("Let go of which pin?", lambda: [Item(choice) for choice in choices], let_go)
