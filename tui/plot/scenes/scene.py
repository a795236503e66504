"""What the animations without axes share: a heading with the time, a canvas, and a key."""

from collections.abc import Sequence

from epiterm.core.base.text import short
from epiterm.core.declare.charts import Flows, People
from epiterm.tui.plot.canvas import Canvas, Showing, joined
from epiterm.tui.plot.look import Row, Span
from epiterm.tui.plot.rows import fitted, spread
from epiterm.tui.plot.scales import Scale


def moment(chart: People | Flows, showing: Showing) -> float:
    """The time to show. The cursor on the curve beside it moves it too."""
    if showing.printed and chart.still is not None:
        return chart.still
    return chart.duration * (showing.cursor[0] if showing.cursor else showing.reveal)


def clock(chart: People | Flows, now: float) -> str:
    """With the end, while it is still to come: the answer speaks of the whole run."""

    def written(time: float) -> str:
        return short(round(time) if chart.duration >= 30 else round(time, 6), 2 if time < 10 else 3)

    end = f" of {written(chart.duration)}" if now < chart.duration else ""
    return f"{chart.clock} {written(now)}{end}"


class Sheet:
    """Stands in for `Axes`."""

    margin = -1  # there is no rule either
    y = Scale(0.0, 1.0)

    def __init__(self, width: int, height: int, foot_lines: int) -> None:
        self.width, self.height = width, height
        self.canvas = Canvas(width, max(height - 1 - foot_lines, 1))

    def rows(self, heading: Row, corner: Row, body: Sequence[Sequence[Span]], foot: Sequence[Row]) -> list[Row]:
        lines = [spread(heading, corner, self.width), *map(joined, body), *foot, *[[]] * self.height]
        return [fitted(line, self.width) for line in lines[: self.height]]
