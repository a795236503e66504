"""The charts: one at a time, or tiled where there is room."""

from dataclasses import replace
from functools import partial
from itertools import groupby

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.app import ComposeResult
from textual.containers import Grid
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from epiterm.core.declare.result import Pin
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.plot.drawing import Drawing
from epiterm.tui.plot.look import Ink, Row
from epiterm.tui.screen.messages import Act, Stale
from epiterm.tui.screen.styled import style_of
from epiterm.tui.state.actions import navigation
from epiterm.tui.state.explorer import Explorer

_LEAST_TILED_HEIGHT = 24
_TILES_FROM = ((156, 6), (104, 4), (80, 3))  # the least width, for so many


def _merged(row: Row) -> Row:
    """A blank looks the same in any colour, so it joins the span before it. Each span costs an escape sequence."""
    spans: Row = []
    for text, ink in row:
        before = spans[-1][1] if spans else Ink()
        is_unseen = text.isspace() and before.behind == ink.behind and not (before.reverse or ink.reverse)
        spans.append((text, before if is_unseen else ink))
    return [("".join(text for text, _ in same), ink) for ink, same in groupby(spans, key=lambda span: span[1])]


def _changed_width(old: Row, new: Row, width: int) -> int:
    """Textual sends a line from its left edge, so only an unchanged end can be spared."""
    same = 0
    for (was, was_ink), (text, ink) in zip(reversed(old), reversed(new), strict=False):
        if (was, was_ink) != (text, ink):
            blanks = min(len(each) - len(each.rstrip(" ")) for each in (was, text))
            same += blanks if (was_ink.behind, was_ink.reverse) == (ink.behind, ink.reverse) else 0
            break
        same += cell_len(text)
    return width - same


class ChartView(Widget):
    """One page of charts. Only the lines that change are sent to the terminal."""

    ALLOW_SELECT = False

    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self.explorer = explorer
        self.page = 0
        self.drawing: Drawing | None = None
        self._drawn_from: object = None
        self._shown_as: object = None
        self._is_held = False
        self._rows: list[Row] = []
        self._rows_width = 0  # the widget's width when `_rows` were drawn
        self._paper = Style(), 0

    def on_resize(self) -> None:
        self.post_message(Stale())

    def render_lines(self, crop: Region) -> list[Strip]:
        self._paper = self.rich_style, self.size.width  # which are slow to work out for each line
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        base, width = self._paper
        row = self._rows[y] if y < len(self._rows) else []
        segments = [Segment(text, base + style_of(ink)) for text, ink in row]
        return Strip(segments).adjust_cell_length(width, base)

    def _show_rows(self, rows: list[Row]) -> None:
        before, self._rows = self._rows, [_merged(row) for row in rows]
        previous_width, self._rows_width = self._rows_width, self.size.width
        if len(before) != len(rows) or previous_width != self._rows_width:  # the rows' ends are then not comparable
            self.refresh()
            return
        changed = [(y, old, new) for y, (old, new) in enumerate(zip(before, self._rows, strict=True)) if old != new]
        width = self.size.width
        if changed:
            self.refresh(*(Region(0, y, _changed_width(old, new, width), 1) for y, old, new in changed))

    def show_word(self, word: str) -> None:
        self.drawing = self._drawn_from = self._shown_as = None
        line: Row = [(word.center(self.size.width), self.explorer.look.faint)]
        self._show_rows([*([] for _ in range(self.size.height // 2)), line])

    def show(self, page: int, pins: list[Pin], showing: Showing, corner: str) -> None:
        explorer, charts = self.explorer, self.explorer.pages()[page]
        self.page = page
        # While results stream in or a parameter glides, the axis holds still; a finished result gets its own.
        steady = explorer.is_streaming
        pinned = [(pin.label, pin.result.charts) for pin in pins]
        source = (charts, self.size, explorer.look, replace(showing, cursor=None, reveal=1.0), pinned)
        is_held_in_vain = self._is_held and not steady
        if self.drawing is None or source != self._drawn_from or is_held_in_vain:
            before = self.drawing
            same_charts = before and [each.title for each in before.charts] == [each.title for each in charts]
            held = before.y if before and steady and same_charts else None
            self.drawing = Drawing(charts, *self.size, explorer.look, showing, pins, held)
            self._drawn_from, self._is_held = source, held is not None
        if self._shown_as != (shown_as := (self.drawing, showing, corner)):
            self._shown_as = shown_as
            self._show_rows(self.drawing.rows(showing, corner))

    def _clicked(self, column: int, row: int) -> None:
        explorer = self.explorer
        if self.page != explorer.page_index():
            navigation.open_chart(explorer, self.page)
        elif row == 0:
            navigation.next_chart(explorer, 1)
        elif self.drawing and not explorer.player and not explorer.is_writing:
            explorer.show(cursor=self.drawing.places_at(column, row))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if event.button == 1:
            self.post_message(Act(partial(self._clicked, event.x, event.y)))


class Charts(Grid):
    """The style sheet places the tiles by their number. The opening chart comes first, and is the largest."""

    def __init__(self, explorer: Explorer) -> None:
        super().__init__(classes="-of-1")
        self.explorer = explorer
        self._tiles = [ChartView(explorer) for _ in range(_TILES_FROM[0][1])]
        self._count = 0

    def compose(self) -> ComposeResult:
        yield from self._tiles

    def _room(self) -> int:
        """How many tiles would be large enough to read."""
        if self.explorer.player or self.explorer.zoomed or self.size.height < _LEAST_TILED_HEIGHT:
            return 1
        return next((count for width, count in _TILES_FROM if self.size.width >= width), 1)

    def _use(self, count: int) -> None:
        if count != self._count:
            self._count = count
            self.set_classes(f"-of-{count}")
            for index, tile in enumerate(self._tiles):
                tile.display = index < count

    def show(self, only_current: bool = False) -> None:
        """The cursor, the log axis and the rest of what was asked for apply to the current chart alone."""
        explorer, shown = self.explorer, self.explorer.panel.shown
        explorer.chart_width, explorer.drawing = self.size.width or explorer.chart_width, None
        count = len(explorer.pages())
        at_once = max(min(count, self._room()), 1)
        self._use(at_once)
        if shown.result is None or not count:
            self._tiles[0].show_word("Computing…" if explorer.busy else "")
            return
        order, current = explorer.page_order(), explorer.page_index()
        first = min(order.index(current) // at_once * at_once, count - at_once)
        corner = f"c: {count - at_once} more" if count > at_once else ""
        pins = explorer.pins()
        for tile, page in zip(self._tiles, order[first : first + at_once], strict=False):
            if page == current:
                tile.show(page, pins, shown.showing, f"▸ {corner or 'c: next'}" if at_once > 1 else corner)
                explorer.drawing = tile.drawing
            elif not only_current:
                tile.show(page, pins, replace(shown.showing, cursor=None, log=False, band=0), "")
