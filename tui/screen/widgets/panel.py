"""One model's panel: its views, its question, its controls, its charts and its numbers."""

from functools import partial
from typing import Any, ClassVar

from rich.cells import cell_len
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import OptionList

from epiterm.tui.plot.look import Ink
from epiterm.tui.plot.rows import cut_short, words, wrapped
from epiterm.tui.screen.messages import Act
from epiterm.tui.screen.widgets.charts import Charts
from epiterm.tui.screen.widgets.controls import Controls
from epiterm.tui.screen.widgets.editor import ModelEditor
from epiterm.tui.screen.widgets.guide import Prose
from epiterm.tui.screen.widgets.numbers import Cards, QuantityTable
from epiterm.tui.screen.widgets.regions import RegionTable
from epiterm.tui.screen.widgets.tabs import ChoiceTabs, fits
from epiterm.tui.screen.widgets.text import Line, Lines
from epiterm.tui.state.actions import asking, navigation
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.panels.panel import Panel
from epiterm.tui.state.wording import foot
from epiterm.tui.state.wording.numbers import Numbers

_GUIDE_SECTIONS = 3
_LEAST_CHART_ROWS = 12
_BORDER = 2  # rows
_CARD_ROWS, _PLAYING_CARD_ROWS = 4, 8


class ChartList(OptionList, can_focus=False):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__(markup=False)
        self.explorer, self.border_title = explorer, "Charts"
        self._titles: list[str] = []
        self._order: list[int] = []

    def show(self, room: int) -> None:
        """It takes only the rows that the controls leave."""
        explorer = self.explorer
        pages, self._order = explorer.pages(), explorer.page_order()
        titles = [words(pages[index][0].title, explorer.look) for index in self._order]
        if titles != self._titles and (titles or not explorer.busy):
            self._titles = titles
            self.set_options(Text(title, no_wrap=True, overflow="ellipsis") for title in titles)
        self.set_class(not 2 <= len(self._titles) <= room - _BORDER, "-needless")
        if titles:
            self.highlighted = self._order.index(explorer.page_index())

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if event.option_index < len(self._order):
            self.post_message(Act(partial(navigation.open_chart, self.explorer, self._order[event.option_index])))


class PanelView(Vertical):
    BINDINGS: ClassVar = [
        Binding("pagedown", "scroll_regions(1)", "pagedown", priority=True),
        Binding("pageup", "scroll_regions(-1)", show=False, priority=True),
    ]

    def __init__(self, explorer: Explorer, panel: Panel[Any]) -> None:
        super().__init__()
        self.explorer, self.panel = explorer, panel
        self._views = ChoiceTabs(partial(navigation.open_view, explorer))
        self._more = Lines(partial(asking.choose_view, explorer), classes="more")
        self._question = Line(classes="question")
        self._controls, self._chart_list = Controls(explorer, panel), ChartList(explorer)
        self._help, self._cards = Lines(classes="control-help"), Cards(explorer)
        self._side = Vertical(self._controls, self._help, self._chart_list, self._cards, classes="side")
        self._editor = ModelEditor(explorer) if panel is explorer.own_panel else None
        self.charts, self._table = Charts(explorer), QuantityTable(explorer)
        self._notes = Lines(partial(asking.show_details, explorer), classes="notes")
        self._prose = Prose()
        self._numbers = Vertical(self._table, self._notes, classes="numbers")
        self._guide = VerticalScroll(self._prose, classes="guide", can_focus=False)
        self._regions = RegionTable(explorer)
        self._below = Horizontal(self._numbers, self._guide, classes="below")
        self._main = Vertical(self._regions, self.charts, self._below, classes="main")
        self._controls.border_title, self._guide.border_title = "Controls", "This view"
        self._numbers.border_title, self._numbers.border_subtitle = "Numbers", "i: all, with the notes"
        self._cards.border_title = "i: more"
        self._help_title = ""

    def compose(self) -> ComposeResult:
        yield Horizontal(self._views, self._more, classes="views")
        yield self._question
        with Horizontal(classes="body"):
            yield self._side
            if self._editor:
                yield self._editor
            yield self._main

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "scroll_regions" or (self._regions.display and self._regions.max_scroll_y > 0)

    def action_scroll_regions(self, pages: int) -> None:
        self._regions.scroll_relative(y=pages * (self._regions.size.height - 2), animate=False)

    def _show_regions(self, numbers: Numbers | None) -> None:
        """Above the first chart, or in its place if both would not fit."""
        width, height = self._main.size
        is_first = bool(self.explorer.pages()) and self.explorer.page_index() == 0
        wanted = self._regions.show(numbers.result if numbers and is_first else None, width)
        room = height - self._below.outer_size.height
        self.charts.display = not wanted or room - wanted >= _LEAST_CHART_ROWS
        if wanted:
            self._regions.styles.height = wanted + 1 if self.charts.display else "1fr"

    async def _show_views(self) -> None:
        look = self.explorer.look
        labels = [words(tab.label, look) for tab in self.panel.tabs()]
        width, more = self.app.size.width, " v: more"
        self._more.display = not fits(labels, width)
        self._more.show([[(more, look.accent)]])
        await self._views.show(labels, self.panel.view, width - len(more) * self._more.display)
        self._question.show(words(foot.question(self.explorer), look))

    def _show_help(self) -> None:
        """Of the selected control. It starts with its value, if that is too long for its row."""
        control, look, (width, height) = self.panel.selected, self.explorer.look, self._help.content_size
        is_cut = cell_len(control.caption + control.text) + 4 > width
        value = cut_short(wrapped(control.text, width, look, Ink(bold=True)), width, 2) if is_cut else []
        self._help.show(cut_short([*value, *wrapped(control.help, width, look, look.faint)], width, height))
        title = words(control.caption.strip(), look)
        if title != self._help_title:
            self._help_title, self._help.border_title = title, Text(title)

    def _show_numbers(self, numbers: Numbers | None) -> None:
        look, (width, height) = self.explorer.look, self._numbers.content_size
        table = numbers.table(width - 1) if numbers else []
        self._table.show_cells(table)
        self._table.styles.height = min(len(table), height)
        notes = [
            row for note in (numbers.notes() if numbers else ()) for row in wrapped(note, width - 2, look, look.faint)
        ]
        self._notes.show(cut_short(notes, width - 2, max(height - len(table), 0)))

    async def show(self) -> None:
        explorer = self.explorer
        draft = explorer.own_panel.draft if self._editor and not explorer.player else None
        self.set_class(draft is not None, "-editing")
        await self._show_views()
        await self._controls.show(takes_focus=not explorer.is_writing)
        if self._editor and draft:
            self._editor.show(draft)
            if explorer.is_writing:
                self.screen.set_focus(self._editor)
        numbers = Numbers.on_screen(explorer)
        self._show_regions(numbers)
        self.charts.show()
        if self.panel.is_low:
            room = _PLAYING_CARD_ROWS if explorer.player else _CARD_ROWS
            self._cards.show(numbers, max(self._controls.outer_size.width - 1, 20), room)
            return
        self._cards.display = False
        self._show_help()
        taken = self._controls.rows_wanted + _BORDER + self._help.outer_size.height
        self._chart_list.show(self._side.size.height - taken)
        self._show_numbers(numbers)
        if self._guide.display:
            await self._prose.show(self.panel.explanation()[:_GUIDE_SECTIONS])
