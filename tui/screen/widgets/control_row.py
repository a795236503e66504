"""One control: its label, and a slider, a list, a box or its value."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

from rich.cells import cell_len
from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Checkbox, Input, Select

from epiterm.core.base.text import plain
from epiterm.core.declare.parameter_types import Count
from epiterm.tui.plot.rows import shortened, words
from epiterm.tui.screen.messages import Act, Stale
from epiterm.tui.screen.widgets.entry import Entry
from epiterm.tui.screen.widgets.slider import Slider
from epiterm.tui.screen.widgets.text import Line
from epiterm.tui.state.actions import asking
from epiterm.tui.state.dialogs import Prompt
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.panels.controls import Control
from epiterm.tui.state.panels.rows import Row

_LEAST_LABEL = 5  # cells, beside a long number
_BOX = 4  # cells, with its margin
_VALUE, _COUNT = 4, 6  # cells that are kept beside a slider, so that it holds still as the value changes


def shape_of(control: Control) -> tuple[bool, ...]:
    """Which widgets its row has."""
    return control.position is not None, control.free is not None, control.is_switch


def _slider_length(width: int) -> int:
    return min(max((width - 8) // 3, 5), 12)


class Box(Checkbox, can_focus=False):
    """It can be told from its opposite without colour."""

    def render(self) -> Content:
        return Content("[x]" if self.value else "[ ]")

    def show(self, is_on: bool) -> None:
        with self.prevent(Checkbox.Changed):
            self.value = is_on


class Choices(Select[str], can_focus=False):
    """It is in its row only while its list is down. The blank at its top stands for the present value."""

    def __init__(self, control: Control) -> None:
        options = [(Text(plain(choice)), choice) for choice in control.choices if choice != control.text]
        super().__init__(options, prompt=plain(control.text), compact=True)

    def on_mount(self) -> None:
        self.watch(self, "expanded", self._opened_or_closed, init=False)

    def _opened_or_closed(self) -> None:
        self.post_message(Stale())


class ControlRow(Widget, can_focus=True):
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "cancel", "escape")]

    def __init__(self, explorer: Explorer, control: Control) -> None:
        super().__init__()
        self.explorer, self.control = explorer, control
        self._label, self._value = Line(classes="label"), Line(classes="value")
        self._slider, self._box = Slider(), Box(compact=True)
        self._entry: Entry | None = None
        self._prompt: Prompt | None = None
        self._choices: Choices | None = None
        self._drawn_from: object = None

    def compose(self) -> ComposeResult:
        has_slider, has_box, is_switch = shape_of(self.control)
        yield self._label
        if has_slider:
            yield self._slider
        yield self._value
        if has_box or is_switch:
            yield self._box

    def focus_on_click(self) -> bool:
        return False  # the focus follows the state

    # Showing

    def _value_text(self, control: Control, room: int) -> str:
        if control.is_switch:
            return ""
        text = words(control.text, self.explorer.look)
        if isinstance(control.scale, Count) and cell_len(text) > room:
            text = text.replace(" ", "")
        extras = [f" {control.meaning}"] if control.meaning else [" ▾"] if control.choices else []
        return next((text + extra for extra in extras if cell_len(text + extra) <= room), text)

    def show(self, control: Control, is_selected: bool, width: int) -> None:
        """If they do not all fit, the slider goes below the selected row, and then the label and the value are cut."""
        self.control = control
        if self._drawn_from == (source := (control, is_selected, width)):
            return
        self._drawn_from = source
        label = f"{'▸' if is_selected else ' '}{words(control.caption, self.explorer.look)}"
        room = width - (_BOX if control.free is not None or control.is_switch else 0)
        value = self._value_text(control, room - cell_len(label) - 1)
        is_cramped = False
        if control.position is not None:
            padded = value.rjust(_COUNT if isinstance(control.scale, Count) else _VALUE)
            is_cramped = cell_len(label + padded) + _slider_length(width) + 2 > room
            value = value if is_cramped else padded
            self._slider.styles.width = "100%" if is_cramped else _slider_length(width)
            self._slider.show(control.position)
        self._label.show(label)
        is_a_number = control.scale is not None and "," not in value
        least = room - _LEAST_LABEL if is_a_number else room // 2
        self._value.show(shortened(value, max(room - cell_len(label) - 1, least)))
        self._box.show(control.text == "yes" if control.is_switch else bool(control.free))
        classes = {"-selected": is_selected, "-cramped": is_cramped}
        if any(self.has_class(name) != is_on for name, is_on in classes.items()):
            self.update_classes(classes)

    @property
    def is_open(self) -> bool:
        return bool(self._entry or self._choices)

    async def ask(self, prompt: Prompt | None) -> None:
        """Open the entry line below the label, or close it."""
        if prompt is self._prompt:
            return
        self._prompt = prompt
        if self._entry:
            entry, self._entry = self._entry, None
            self.screen.set_focus(self)
            await entry.remove()
        self.set_class(prompt is not None, "-asking")
        if prompt:
            self._entry = Entry(prompt.text)
            await self.mount(self._entry)
            self.screen.set_focus(self._entry)

    async def drop_down(self) -> None:
        self._choices = Choices(self.control)
        self.add_class("-choosing")
        await self.mount(self._choices)
        self._choices.action_show_overlay()

    async def tidy(self) -> None:
        """Take away a list that has closed."""
        if self._choices and not self._choices.expanded:
            choices, self._choices = self._choices, None
            self.screen.set_focus(self)
            self.remove_class("-choosing")
            await choices.remove()

    # Asking for changes

    def _on_my_row(self, change: Callable[[Row], object]) -> None:
        """The state may have moved on since this was drawn, so the row is looked for when its turn comes."""
        explorer, name = self.explorer, self.control.name

        def act() -> None:
            if explorer.player:
                return
            explorer.dialog, explorer.own_panel.is_writing = None, False
            explorer.panel.select(name)
            if explorer.panel.selected.name == name:
                change(explorer.panel.row)

        self.post_message(Act(act))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        """A click selects, and a second asks for a value."""
        is_on_the_box = self._box.is_mounted and self._box.region.contains_point(event.screen_offset)
        if event.button == 1 and not (self.is_open or is_on_the_box):
            again = self.has_class("-selected")
            self._on_my_row(lambda _: asking.type_value(self.explorer) if again else None)

    def _turn(self, event: events.MouseEvent, steps: int) -> None:
        event.stop()
        if not self.is_open:
            self._on_my_row(lambda row: row.nudge(steps))

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._turn(event, 1)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._turn(event, -1)

    def on_slider_moved(self, event: Slider.Moved) -> None:
        def slide(row: Row) -> None:
            if row.control.position is not None:
                row.enter(row.control.value_at(event.position))

        self._on_my_row(slide)

    def on_checkbox_changed(self) -> None:
        self._drawn_from = None  # the box goes back if the change is refused
        self._on_my_row(lambda row: row.nudge(1) if row.control.is_switch else self.explorer.panel.switch_free())

    def on_select_changed(self, event: Select.Changed) -> None:
        if event.value is not Select.NULL:
            self._on_my_row(lambda row: row.enter(str(event.value)))

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if self._prompt:
            self.post_message(Act(partial(self._prompt.submit, event.value)))

    def on_input_changed(self) -> None:
        if self._prompt and self._prompt.error:
            self.post_message(Act(self._prompt.forget_error))

    def action_cancel(self) -> None:
        if self._prompt:
            self.post_message(Act(self._prompt.close))
