"""One search over every action, view, chart, parameter and preset."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from epiterm.core.base.deadline import set_deadline
from epiterm.core.models import shipped_models
from epiterm.presets.library import all_scenarios
from epiterm.tui.state.actions import asking, navigation
from epiterm.tui.state.actions.action import Action
from epiterm.tui.state.actions.opening import open_named_scenario
from epiterm.tui.state.actions.table import ANYWHERE, EXPLORING, PLAYING
from epiterm.tui.state.dialogs import Item
from epiterm.tui.state.explorer import EVENT_CPU_SECONDS, Explorer


@dataclass(frozen=True)
class Entry(Item):
    run: Callable[[], object] = field(kw_only=True)


def _perform(explorer: Explorer, action: Action, number: int) -> None:
    """An action that changes the state ends a playback first."""
    if explorer.player and action in EXPLORING:
        explorer.player.hand_over()
    action.run(explorer, number)


def _actions(explorer: Explorer, actions: Sequence[Action]) -> Iterator[Entry]:
    for action in actions:
        senses = {action.help: 1} if action.senses is None else action.senses
        for title, number in senses.items():
            yield Entry(title, f"key {action.label}", run=partial(_perform, explorer, action, number))


def _views(explorer: Explorer) -> Iterator[Entry]:
    for number, panel in sorted(enumerate(explorer.panels), key=lambda each: each[1] is not explorer.panel):
        for index, tab in enumerate(panel.tabs()):
            go = partial(navigation.go_to, explorer, number, index)
            yield Entry(f"{panel.title}: {tab.label}", f"view. {tab.question}", (tab.name,), run=go)
    for index, (chart, *_) in enumerate(explorer.pages()):
        yield Entry(
            f"Chart {index + 1}: {chart.title}", "of this view", run=partial(navigation.open_chart, explorer, index)
        )


def _set(explorer: Explorer, panel: int, name: str) -> None:
    navigation.open_panel(explorer, panel)
    explorer.panel.reveal(name)
    asking.type_value(explorer, in_place=False)


def _parameters(explorer: Explorer) -> Iterator[Entry]:
    """The open panel's come first."""
    for number, panel in sorted(enumerate(explorer.panels), key=lambda each: each[1] is not explorer.panel):
        for control in panel.knobs():
            title = control.caption if panel is explorer.panel else f"{control.caption} ({panel.title})"
            words = (control.name, control.caption, *control.words)
            yield Entry(title, f"parameter. {control.help}", words, run=partial(_set, explorer, number, control.name))


def _open_model(explorer: Explorer, name: str) -> None:
    navigation.open_panel(explorer, explorer.panels.index(explorer.own_panel))
    explorer.own_panel.open(name)


def _model_files(explorer: Explorer) -> Iterator[Entry]:
    for model in shipped_models():
        yield Entry(
            f"Open {model.name}", f"model file. {model.summary}", run=partial(_open_model, explorer, model.name)
        )


def _presets(explorer: Explorer) -> Iterator[Entry]:
    scenarios, _, deferred_names = all_scenarios()
    titles = {scenario.name: scenario.title for scenario in scenarios} | dict.fromkeys(deferred_names, "")
    for name, title in titles.items():
        yield Entry(f"Play {name}", f"preset. {title}", run=partial(open_named_scenario, explorer, name))


@set_deadline(EVENT_CPU_SECONDS)
def entries(explorer: Explorer) -> list[Entry]:
    actions = (*(PLAYING if explorer.player else ()), *EXPLORING, *ANYWHERE)
    places = (*_parameters(explorer), *_views(explorer), *_model_files(explorer), *_presets(explorer))
    return [*_actions(explorer, actions), *places]
