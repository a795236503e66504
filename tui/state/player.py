"""Playing a scenario in the explorer."""

from contextlib import suppress
from typing import Any

from epiterm.core.analyses.with_counts import with_counts
from epiterm.core.base.errors import InputError
from epiterm.presets.analysis import Analysis
from epiterm.presets.scenario import Scenario, Step
from epiterm.presets.timeline import Timeline
from epiterm.tui.state.data.choices import OWN_PROFILE, DataState, FitChoices
from epiterm.tui.state.data.exact import FurtherChoices
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.panels.model import ModelState
from epiterm.tui.state.pins import Pinned

_GLIDE_PATIENCE = 0.2  # seconds for which one value of a glide may gather replicates
_LEAST_FROZEN = 0.3  # a pause before this much of a chart is revealed shows all of it


def open_scenario(explorer: Explorer, scenario: Scenario) -> None:
    """Play its steps; a saved state has none, and simply opens."""
    step = scenario.steps[0] if scenario.steps else scenario.start
    explorer.lesson_path = scenario.path if scenario.steps else ""
    panel = explorer.model_panel(step.request)
    panel.change(_model_state(step, 0))
    panel.shown.result = None
    explorer.replaying, explorer.zoomed, explorer.task = False, False, None
    explorer.show(hidden=frozenset(), cursor=None, reveal=1.0)
    _arrange(explorer, step)
    explorer.player = Player(explorer, scenario) if scenario.steps else None
    if explorer.player:
        explorer.player.tick(0)


def _model_state(step: Step, fraction: float) -> ModelState:
    return ModelState(step.at(fraction), counts=step.counts)


def _data_state(analysis: Analysis) -> DataState:
    """The Data panel's choices that ask for this analysis."""
    options: dict[str, Any] = dict(analysis.options)
    state = DataState(
        analysis.reading,
        analysis.profile,
        FitChoices(analysis.model),
        view=analysis.name,
        serial_interval=analysis.serial_interval,
        window=analysis.window,
        # A scenario asks nothing: where it is silent, it gets its own profile.
        **{"disease": OWN_PROFILE, **options},
    ).with_ends((analysis.first, analysis.last))
    if (fit := analysis.fit) is None:
        return state
    ((curve, column),) = fit.observe
    return state.with_reading(column=column or analysis.reading.column).with_fit(
        observe=curve,
        free=fit.free,
        noise=fit.noise,
        start=fit.start,
        reported_share=fit.reported_share,
        replicates=FitChoices.replicates if fit.is_exact else fit.replicates,
        further=FurtherChoices.of(fit),
    )


def _arrange(explorer: Explorer, step: Step) -> None:
    """Go to the step's panel, chart and pins."""
    explorer.show(reveal=1.0)
    if step.analysis:
        explorer.panel = explorer.data_panel
        explorer.data_panel.change(_data_state(step.analysis))
    else:
        shown = explorer.model_panel(step.request).shown
        tasks = [(with_counts(pin, step.counts), pin.model.views.index(pin.view)) for pin in step.pins]
        shown.pins.become([Pinned(task, view) for task, view in tasks])
        if shown.result and shown.finished:
            shown.pins.learn(shown.finished, shown.result, final=True)
    explorer.panel.shown.page = step.chart - 1 if step.chart else None
    explorer.show(log=step.log, band=max(step.band - 1, 0), bands=step.band > 0)


class Player:
    def __init__(self, explorer: Explorer, scenario: Scenario) -> None:
        self.explorer, self.timeline = explorer, Timeline(scenario)
        self._index = -1
        self._waited = 0.0

    @property
    def moving(self) -> bool:
        return self.explorer.busy or not (self.timeline.paused or self.timeline.finished)

    def tick(self, seconds: float) -> None:
        explorer, timeline = self.explorer, self.timeline
        self._waited += seconds
        if self._index == timeline.index:
            self._advance(seconds)
        if self._index != timeline.index:
            self._enter(timeline.step)
        elif not explorer.busy or timeline.motion == 1 or (explorer.fresh and self._waited >= _GLIDE_PATIENCE):
            self._follow(timeline.step)
        is_frozen_empty = timeline.paused and timeline.motion < _LEAST_FROZEN
        explorer.show(reveal=timeline.motion if timeline.step.reveal and not is_frozen_empty else 1.0)

    def _advance(self, seconds: float) -> None:
        """Once a glide has begun, it keeps its pace and skips the values that there is no time for."""
        explorer, timeline, step = self.explorer, self.timeline, self.timeline.step
        settled = not explorer.busy
        gliding = bool(step.glide) and timeline.fraction > 0
        at_end = bool(step.analysis) or explorer.task == step.task
        timeline.advance(seconds, drawn=explorer.fresh or settled or gliding, complete=settled and at_end)

    def _enter(self, step: Step) -> None:
        explorer = self.explorer
        self._index = self.timeline.index
        _arrange(explorer, step)
        self._follow(step)
        explorer.finish_pins()
        explorer.panel.select(self._subject(step))
        explorer.message, explorer.refused = " ".join(step.ignored), bool(step.ignored)

    def _follow(self, step: Step) -> None:
        """Put the model where the step has got to."""
        panel = self.explorer.panel
        with suppress(InputError):  # between two allowed ends there may be values that are not
            if not step.analysis and (state := _model_state(step, self.timeline.motion)) != panel.state:
                panel.state, self._waited = state, 0.0
        self.explorer.sync()

    def _subject(self, step: Step) -> str:
        """The parameter to point at: one that glides, or else the first that the step changes."""
        scenario = self.timeline.scenario
        before = (scenario.start, *scenario.steps)[self.timeline.index].request.values
        changed = [name for name, value in step.request.in_effect().items() if before[name] != value]
        return next(iter([*step.glide, *changed]), "")

    def go(self, steps: int) -> None:
        self.timeline.go(steps)
        self._index = -1
        self.tick(0)

    def pause(self) -> None:
        if self.timeline.finished:
            self.timeline.paused = False
            self.go(-len(self.timeline.scenario.steps))
        else:
            self.timeline.paused = not self.timeline.paused
            self.tick(0)

    def hand_over(self) -> None:
        self.explorer.player = None
        self.explorer.show(reveal=1.0)
