"""Opening a scenario, in another process if it is too large or too slow for the explorer's own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from epiterm.core.base.deadline import abandon_after_deadline
from epiterm.core.engine.session import Session
from epiterm.core.models import find_model
from epiterm.core.models.written.syntax.source import ModelSource
from epiterm.presets.library import find_scenario
from epiterm.presets.scenario import Scenario
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.player import open_scenario

type LoadedScenario = tuple[Scenario, list[ModelSource]]


@dataclass(frozen=True)
class LoadScenarioTask:
    """Its one item is the scenario, and each of its model files with the declaration."""

    name: str

    def stream(self, session: Session) -> Iterator[LoadedScenario]:
        scenario = find_scenario(self.name)
        sources = {request.source for request in (scenario.start.request, *scenario.start.pins) if request.source}
        yield scenario, [replace(source, declaration=find_model(source)) for source in sources]


def _open_loaded_scenario(explorer: Explorer, loaded: LoadedScenario) -> None:
    scenario, sources = loaded
    for source in sources:
        find_model(source)  # caches the declaration, so that this process does not parse the text
    open_scenario(explorer, scenario)


def open_named_scenario(explorer: Explorer, name: str) -> None:
    """Open the preset or the file `name`."""
    scenario = None
    with abandon_after_deadline():
        scenario = find_scenario(name)
    if scenario:
        open_scenario(explorer, scenario)
    else:
        explorer.message = f"Opening {name}…"
        explorer.host.in_background(LoadScenarioTask(name), partial(_open_loaded_scenario, explorer))
