"""How each series of a plot is drawn: its colour goes with its name, and its pattern with where it comes from."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiterm.core.declare.charts import Band, Histogram, Line, Points, Series
from epiterm.core.output.chart_parts import PinnedLine, has_counts, hue_of, names_of
from epiterm.tui.plot.look import MARKERS, Ink, Look, Shade
from epiterm.tui.plot.strokes import DASHED, DOTTED, SOLID, SPARSE

BARS, EXACT = "█", "×"
OUTER, INNER = "░", "▒"
_FEW_BARS = 14
_PREDICTIONS = ("theory", "fit")


def has_few_bars(series: Series) -> bool:
    """A bar for each of a few whole numbers. They stand apart, and what is predicted of each is a point."""
    if not isinstance(series, Histogram):
        return False
    with np.errstate(over="ignore", invalid="ignore"):  # infinite edges have no finite width
        return 1 < len(series.heights) <= _FEW_BARS and bool(np.all(np.diff(series.edges) == 1))


class Pen(NamedTuple):
    symbol: str  # what is drawn, which is also how the legend shows it; empty if nothing is
    ink: Ink

    @property
    def strokes(self) -> bool:
        return self.symbol in (SOLID, DASHED, DOTTED, SPARSE)


class Pens:
    def __init__(self, series: Sequence[Series], look: Look) -> None:
        """`series` are all the plot's own, hidden or not, so that hiding one recolours nothing."""
        self.look, self.names = look, names_of(series)
        curves = [each for each in series if isinstance(each, Line | Histogram)]
        self._roles = {each.role for each in curves}
        self._runs = Counter(each.name for each in curves if each.role == "run")
        self._counted = has_counts(series)
        self._comparisons = list(dict.fromkeys(each.label for each in curves if each.role == "reference"))
        self._chosen: dict[Series, Pen] = {}

    def hue(self, series: Series) -> int:
        return hue_of(series, self.names, self._counted)

    def _pen(self, symbol: str, series: Series, shade: Shade = Shade.LINE) -> Pen:
        return Pen(symbol, Ink(self.look.series(self.hue(series), shade)))

    def _for_band(self, band: Band) -> Pen:
        if band.role == "theory":
            return self._pen(SPARSE if band.level > 0.9 else "", band)
        return self._pen(OUTER if band.level > 0.9 else INNER, band)

    def _for_points(self, points: Points) -> Pen:
        if points.role == "reference":
            return Pen("·", self.look.faint)
        if points.role == "exact":
            return self._pen(EXACT, points)
        shade = Shade.PALE if points.role == "data" and self._roles else Shade.LINE
        return self._pen(MARKERS[self.hue(points) % len(MARKERS)], points, shade)

    def _for_single_run(self, run: Line | Histogram) -> Pen:
        """Its dots must show against its own band. A lone name has a second colour to spare for that."""
        if len(self.names) == 1 and "reference" not in self._roles and not self._counted:
            return Pen(DOTTED, Ink(self.look.series(1, Shade.AREA)))
        return self._pen(DOTTED, run)

    def _for_curve(self, curve: Line | Histogram) -> Pen:
        predicted = not self._roles.isdisjoint(_PREDICTIONS)
        match curve.role:
            case "simulated" if isinstance(curve, Histogram):
                return self._pen(BARS, curve, Shade.AREA)
            case "simulated" if predicted or "exact" in self._roles:
                return self._pen(DASHED, curve, Shade.PALE)
            case "exact" if predicted and isinstance(curve, Line) and "simulated" not in self._roles:
                return self._pen(DASHED, curve, Shade.PALE if len(self.names) > 1 else Shade.LINE)
            case "exact" if predicted:
                return self._pen(EXACT, curve)
            case "theory" if has_few_bars(curve) and "simulated" in self._roles:
                return self._pen(MARKERS[0], curve)
            case "run" if self._runs[curve.name] > 1 and len(self._roles) > 1:
                return self._for_single_run(curve)
            case "theory" if self._runs[curve.name] == 1:
                return self._pen(DASHED, curve, Shade.PALE)
            case "fit" if "theory" in self._roles:
                return self._pen(DOTTED, curve)
            case "reference":
                # Two comparisons of one name have only their patterns to tell them apart.
                second = curve.label in self._comparisons[1::2] and not isinstance(curve, PinnedLine)
                return self._pen(DASHED if second else DOTTED, curve)
        return self._pen(SOLID, curve)

    def stand_in(self, series: Series) -> str:
        """In ASCII, the character for a broken line; a pin's is its number."""
        if not self.look.ascii:
            return ""
        if isinstance(series, PinnedLine):
            return str(series.number + 1)
        return {DASHED: "o", DOTTED: ".", SPARSE: "^"}.get(self(series).symbol, "")

    def __call__(self, series: Series) -> Pen:
        if series not in self._chosen:
            self._chosen[series] = self._choose(series)
        return self._chosen[series]

    def _choose(self, series: Series) -> Pen:
        if isinstance(series, Band):
            return self._for_band(series)
        return self._for_points(series) if isinstance(series, Points) else self._for_curve(series)
