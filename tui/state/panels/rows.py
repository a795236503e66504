"""The rows of a panel's side column. A schedule has one for each of its days and levels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import exactly, short
from epiterm.core.declare.parameter_types import Number, read_number, read_pairs, write_pairs
from epiterm.tui.state.panels.controls import Control

Pairs = list[tuple[float, float]]
_MOST_CHANGES = 8  # that get rows; a longer schedule is typed
_USUAL_HORIZON = 200
_FIRST_DAY = 20


@dataclass(frozen=True)
class Row:
    """A control, with what the keys do to it."""

    control: Control
    enter: Callable[[str | None], None]  # None for Backspace
    nudge: Callable[[int], None]
    press: Callable[[], None] | None = None  # for a row that Enter sets off, and that takes no value
    parent: str = ""  # the control that it is a part of


def _number(name: str, label: str, value: float, scale: Number, help: str, knob: str) -> Control:
    position = scale.position(value)
    text, typed = short(value, 6), exactly(value)
    return Control(name, text, help, typed, scale.allowed(), label, position=position, scale=scale, knob=knob)


class _Schedule:
    """Each row changes one number, and enters the whole schedule as if it had been typed."""

    def __init__(self, whole: Row, levels: Number) -> None:
        self.whole, self.name, self.levels = whole, whole.control.name, levels
        constant = read_number(whole.control.typed)
        self.pairs = [(0.0, float(constant))] if constant is not None else read_pairs(whole.control.typed) or []
        self.horizon = whole.control.horizon or _USUAL_HORIZON
        step = 1.0 if self.horizon >= 20 else 0.1
        self.days = Number(0, 1e9, step=step, slider=(0, self.horizon))
        self.step = step

    def _write(self, pairs: Pairs) -> None:
        self.whole.enter(write_pairs(pairs) if pairs else "none")

    def _put(self, index: int, day: float, level: float) -> None:
        self._write([*self.pairs[:index], (day, level), *self.pairs[index + 1 :]])

    def _remove(self, index: int) -> None:
        if len(self.pairs) == 1 and self.whole.control.scale:
            raise InputError("A schedule needs one level at least.")
        self._write([*self.pairs[:index], *self.pairs[index + 1 :]])

    def _move(self, index: int, day: float) -> None:
        """A change stops short of its neighbours."""
        earliest = self.pairs[index - 1][0] + self.step if index else 0
        latest = self.pairs[index + 1][0] - self.step if index + 1 < len(self.pairs) else day
        if earliest <= latest or day < earliest:
            self._put(index, round(max(min(day, latest), earliest), 9), self.pairs[index][1])

    def _enter_day(self, index: int, text: str | None) -> None:
        if text is None:
            self._remove(index)
        else:
            self._move(index, float(self.days.parse(text)))

    def _enter_level(self, index: int, text: str | None) -> None:
        if text is None:
            self._remove(index)
        else:
            self._put(index, self.pairs[index][0], float(self.levels.parse(text)))

    def _nudge_day(self, index: int, steps: int) -> None:
        self._move(index, float(self.days.nudge(self.pairs[index][0], steps)))

    def _nudge_level(self, index: int, steps: int) -> None:
        day, level = self.pairs[index]
        self._put(index, day, float(self.levels.nudge(level, steps)))

    def _add(self) -> None:
        """A third of the way to the horizon: half the level before, or back to the one before that."""
        last_day = self.pairs[-1][0] if self.pairs else 0
        wait = (self.horizon - last_day) / 3 if last_day else min(_FIRST_DAY, self.horizon / 3)
        day = round(last_day + max(round(wait / self.step), 1) * self.step, 9)
        held = [level for _, level in self.pairs]
        if not self.pairs or self.pairs[0][0] > 0:
            held.insert(0, 1.0)
        lowest, highest = self.levels.slider or (0, 1)
        level = held[-2] if len(held) > 1 else max(held[-1] / 2, lowest) or highest / 2
        self._write([*self.pairs, (day, level)])

    def _of_change(self, index: int) -> Iterator[Row]:
        (day, level), name, base = self.pairs[index], self.name, self.whole.control.knob
        removal = "Backspace removes this change."
        is_opening = index == 0 and day == 0
        if not is_opening:
            help = f"When this change begins. {removal}"
            control = _number(
                f"{name} day {index + 1}", " from day", day, self.days, help, f"{base}_day[{exactly(day)}]"
            )
            yield Row(control, partial(self._enter_day, index), partial(self._nudge_day, index))
        help = f"The level from time {short(day, 6)} on. {removal}"
        label = " at first" if is_opening else " level"
        control = _number(f"{name} level {index + 1}", label, level, self.levels, help, f"{base}[{exactly(day)}]")
        yield Row(control, partial(self._enter_level, index), partial(self._nudge_level, index))

    def _last_row(self) -> Row:
        unlisted = len(self.pairs) - _MOST_CHANGES
        if unlisted > 0:
            control = replace(self.whole.control, name=f"{self.name} rest", text="", levels=None, knob="")
            return Row(replace(control, label=f" … {unlisted} more changes"), self.whole.enter, lambda _: None)
        help = "Enter adds a day from which the level is another."
        control = Control(f"{self.name} add", "", help, label=" + add a change")
        return Row(control, lambda _: None, lambda _: None, self._add)

    def rows(self) -> Iterator[Row]:
        parts = [row for index in range(min(len(self.pairs), _MOST_CHANGES)) for row in self._of_change(index)]
        for row in (*parts, self._last_row()):
            yield replace(row, control=replace(row.control, group=self.whole.control.group), parent=self.name)


def with_parts(row: Row) -> list[Row]:
    levels = row.control.levels
    return [row, *_Schedule(row, levels).rows()] if levels else [row]
