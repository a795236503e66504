"""A control together with the state that a typed or picked value leads to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from epiterm.core.base.errors import unknown
from epiterm.core.declare.model import Parameter, Values
from epiterm.tui.state.data.choices import DataState
from epiterm.tui.state.panels.controls import Control, nudged, parameter_control

AUTO, ALL, NONE = "(auto)", "(all)", "(none)"  # the choices that stand for no choice


@dataclass(frozen=True)
class Lever:
    control: Control
    entered: Callable[[str | None], DataState]  # None for its default
    nudged: Callable[[int], DataState] | None = None  # if the arrows do not simply go through its choices


def picked(control: Control, choose: Callable[[str | None], DataState]) -> Lever:
    def entered(text: str | None) -> DataState:
        if text is not None and text not in control.choices:
            raise unknown(control.name, text, control.choices)
        return choose(None if text in (AUTO, ALL, NONE) else text)

    return Lever(control, entered)


def of_parameter(parameter: Parameter, values: Values, put: Callable[[object], DataState], name: str = "") -> Lever:
    control = parameter_control(parameter, values)
    if name:
        control = replace(control, name=name, label="")
    return Lever(control, put, lambda steps: put(nudged(parameter, values, steps)))


def in_group(group: str, members: Iterable[Lever]) -> list[Lever]:
    return [replace(each, control=replace(each.control, group=group)) for each in members]
