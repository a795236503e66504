"""Where playback stands. It knows no clock: the player says how much time has passed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from epiterm.core.analyses.comparison import compared, labelled
from epiterm.core.analyses.with_counts import with_counts
from epiterm.core.declare.result import Pin, Result
from epiterm.core.engine.session import Session, Task
from epiterm.presets.scenario import Scenario, Step

SPEEDS = (0.25, 0.5, 1.0, 1.5, 2.0, 4.0)
_MOVING = 0.7  # the part of a step in which curves are revealed and parameters glide; the rest is for looking


@dataclass
class Timeline:
    scenario: Scenario
    index: int = 0
    fraction: float = 0.0  # of the current step
    speed: float = 1.0
    paused: bool = False

    @property
    def step(self) -> Step:
        return self.scenario.steps[self.index]

    @property
    def motion(self) -> float:
        """How far the step's reveal and glide have come."""
        return min(self.fraction / _MOVING, 1.0)

    @property
    def finished(self) -> bool:
        return self.fraction >= 1 and self.index == len(self.scenario.steps) - 1

    def advance(self, seconds: float, drawn: bool, complete: bool) -> None:
        """A step starts when its first picture is `drawn`, and does not end until its result is `complete`."""
        if self.paused or not drawn:
            return
        if self.fraction >= 1 and complete and not self.finished:
            self.index, self.fraction = self.index + 1, 0.0
            return
        moved = min(self.fraction + seconds * self.speed / max(self.step.seconds, 1e-9), 1.0)
        # The time for looking begins with the finished picture.
        may_look = complete and (self.fraction >= _MOVING or not self.step.glide)
        self.fraction = moved if may_look else max(min(moved, _MOVING), self.fraction)

    def go(self, steps: int) -> None:
        """While paused, a step is shown as it ends."""
        beyond = self.index + steps >= len(self.scenario.steps)
        self.index = min(max(self.index + steps, 0), len(self.scenario.steps) - 1)
        if beyond:
            self.fraction = 1.0
        else:
            self.fraction = _MOVING if self.paused else 0.0

    def change_speed(self, steps: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + steps, 0), len(SPEEDS) - 1)]


@dataclass(frozen=True)
class Ending:
    """A step as it ends."""

    step: Step  # with the number of its chart settled
    result: Result
    pins: tuple[Pin, ...]


def _opening_chart(result: Result) -> int:
    """Charts that stand side by side share a number."""
    return 1 + sum(not chart.beside for chart in result.charts[1 : result.opens + 1])


def endings(scenario: Scenario, session: Session) -> Iterator[Ending]:
    """Each step's; for a saved state, its one result."""
    known: list[tuple[Task[Any], Result]] = []
    for step in scenario.steps or (scenario.start,):
        in_view = [pin for pin in step.pins if pin.view_name == step.request.view_name and not step.analysis]
        own_pins = [with_counts(pin, step.counts) for pin in in_view]
        known = [(task, _result(task, known, session)) for task in (step.task, *own_pins)]
        (_, result), *pinned = known
        settled = replace(step, chart=step.chart or _opening_chart(result))
        pins = labelled(pinned, step.task, result)
        yield Ending(settled, compared(result, pins), pins)


def _result(task: Task[Any], known: list[tuple[Task[Any], Result]], session: Session) -> Result:
    earlier = next((result for each, result in known if each == task), None)
    return earlier or session.finish(task)


def results(scenario: Scenario, session: Session) -> Iterator[tuple[Step, Result]]:
    """Each step with the result that it ends on."""
    return ((ending.step, ending.result) for ending in endings(scenario, session))
