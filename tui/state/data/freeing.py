"""The boxes that say which parameters a fit is free to change. Giving one a value fixes it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import exactly, short
from epiterm.core.declare.parameter_types import read_number
from epiterm.core.declare.result import Quantity
from epiterm.tui.state.data.choices import DataState
from epiterm.tui.state.data.controls import FITTED
from epiterm.tui.state.data.task import FitOffer
from epiterm.tui.state.panels.controls import Control
from epiterm.tui.state.panels.panel import Panel
from epiterm.tui.state.panels.rows import Row

_UNKNOWN = "?"  # a free parameter's value, until the fit has one


def _parameter_of(knob: str) -> str:
    """`contact` for `contact[40]` and `contact_day[40]`."""
    name, bracket, _ = knob.partition("[")
    return name.removesuffix("_day") if bracket else name


@dataclass(frozen=True)
class Freeing:
    panel: Panel[DataState]
    offer: FitOffer
    estimates: Mapping[str, Quantity]

    @property
    def _free(self) -> tuple[str, ...]:
        """The offer lags behind a level whose day is being moved, so what was chosen counts while any of it holds."""
        fit = self.panel.state.fit
        offered = self.offer.still_free(fit)
        return fit.free if fit.free and offered[0] in fit.free else offered

    def _fixing(self, knobs: list[str], change: Callable[[], None]) -> None:
        """Make a change that gives these knobs their values, and fix them in the same step of undo."""
        panel, before, free = self.panel, self.panel.state, self._free
        left = tuple(name for name in free if name not in knobs)
        if free and not left:
            raise InputError("At least one parameter must be free: free another first, with f.")
        change()
        fit = panel.state.fit
        fixed = tuple(dict.fromkeys([*fit.fixed, *knobs]))
        # Until the model's knobs are known, the choice of the likeliest stays open.
        after = panel.state.with_fit(free=left if free else fit.free, fixed=fixed)
        panel.state = before
        panel.change(after)

    def _given(self, row: Row, knobs: list[str], change: Callable[[], None]) -> None:
        """A level's knob is named by its day, so it follows when that moves."""
        self._fixing(knobs, change)
        base, is_a_day, day = row.control.knob.partition("_day[")
        moved = next((each.control for each in self.panel.rows() if each.control.name == row.control.name), None)
        fit = self.panel.state.fit
        if is_a_day and moved and fit.free:
            renamed = {f"{base}[{day}": moved.knob.replace("_day[", "[")}
            self.panel.state = self.panel.state.with_fit(free=tuple(renamed.get(name, name) for name in fit.free))

    def _take_estimate(self, row: Row) -> None:
        """So that what was shown stays, once it is fixed."""
        found = self.estimates.get(row.control.knob)
        if found and found.estimate is not None and (scale := row.control.scale):
            row.enter(exactly(scale.nearest(float(f"{found.estimate:.4g}"))))

    def switch(self, row: Row) -> None:
        knob, state = row.control.knob, self.panel.state
        if knob in self._free:
            self._fixing([knob], partial(self._take_estimate, row))
        else:
            fixed = tuple(name for name in state.fit.fixed if name != knob)
            self.panel.change(state.with_fit(free=(*self._free, knob), fixed=fixed))

    def _as_free(self, control: Control) -> Control:
        """It shows its estimate, and never the value that the search started from."""
        found = self.estimates.get(control.knob)
        if found is None or found.estimate is None:
            return replace(control, text=_UNKNOWN, meaning="")
        position = control.scale.position(found.estimate) if control.scale and control.position is not None else None
        typed = short(found.estimate, 4) if read_number(control.typed) is not None else control.typed
        return replace(control, text=f"~{short(found.estimate, 3)}", meaning="", typed=typed, position=position)

    def _boxed(self, row: Row) -> Row:
        control = row.control
        own = [name for name in self.offer.knobs if control.knob in (name, _parameter_of(name))] or [control.knob]
        if not control.knob:
            return row
        if control.knob in self._free:
            control = replace(self._as_free(control), free=True)
        elif control.knob in self.offer.knobs:
            control = replace(control, free=False)
        elif any(name in self._free for name in own):
            control = replace(control, text="(fitted)")

        def enter(text: str | None) -> None:
            if text is None:
                row.enter(None)
            else:
                self._given(row, own, partial(row.enter, text))

        def step(steps: int) -> None:
            start = read_number(control.typed)
            if control.free and control.scale and start is not None:
                row.enter(str(control.scale.nudge(control.scale.nearest(start), steps)))
            else:
                row.nudge(steps)

        is_a_knob = not self.offer.knobs or own[0] in self.offer.knobs
        if not (is_a_knob or row.parent):
            return row
        return replace(
            row, control=control, enter=enter, nudge=lambda steps: self._given(row, own, partial(step, steps))
        )

    def _box_alone(self, knob: str, group: str) -> Row:
        """For a number that has no row of its own, such as one group's, or the mean of a duration."""
        help = f"f frees {knob}, or fixes it at the value that is given above."
        control = Control(
            knob, "", help, label=f" {knob.partition('[')[2].rstrip(']') or knob}", group=group, knob=knob
        )
        is_free = knob in self._free
        control = replace(self._as_free(control) if is_free else control, free=is_free)
        row = Row(control, lambda _: None, lambda _: None)
        return replace(row, press=partial(self.switch, row))

    def with_boxes(self, rows: list[Row]) -> list[Row]:
        boxed = [self._boxed(row) for row in rows]
        for knob in self.offer.knobs:
            if all(row.control.knob != knob for row in boxed):
                kin = [
                    index for index, row in enumerate(boxed) if _parameter_of(row.control.knob) == _parameter_of(knob)
                ]
                group = boxed[kin[-1]].control.group if kin else FITTED
                boxed.insert(kin[-1] + 1 if kin else len(boxed), self._box_alone(knob, group))
        return boxed
