"""The line under a plot: the key to its patterns, or the values at the cursor."""

from collections.abc import Mapping, Sequence

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Band, Histogram, Line, Series
from epiterm.core.output.chart_parts import PRECEDENCE, PinnedLine, coordinates, source_words
from epiterm.tui.plot.look import PLAIN, Ink, Row, Shade, Span
from epiterm.tui.plot.painter import sampled
from epiterm.tui.plot.pens import INNER, OUTER, Pens
from epiterm.tui.plot.rows import words
from epiterm.tui.plot.scales import Scale

_BRIEFLY = {"mean of runs": "mean", " sample runs": " runs", "exact at this size": "exact", "% range": "%"}


def _briefly(text: str) -> str:
    return next((text.removesuffix(end) + less for end, less in _BRIEFLY.items() if text.endswith(end)), text)


def swatch(series: Series, pens: Pens) -> Span:
    look, (symbol, ink) = pens.look, pens(series)
    if symbol in (OUTER, INNER):
        shade = Shade.INNER if symbol == INNER else Shade.OUTER
        if look.paints:
            return "█", Ink(look.series(pens.hue(series), shade))
        return symbol, Ink(look.series(pens.hue(series), Shade.AREA))
    if stand_in := pens.stand_in(series):
        return 2 * stand_in, ink
    return symbol, ink


def _band_keys(bands: Sequence[Band], pens: Pens, brief: bool) -> list[Row]:
    """Bands that differ in their level alone share a key."""
    groups: dict[str, list[Band]] = {}
    for band in sorted(bands, key=lambda band: band.level):
        groups.setdefault(source_words(band).removeprefix(f"{band.level:.0%}"), []).append(band)
    keys: list[Row] = []
    for levels in groups.values():
        group = levels[-1:] if brief else levels
        text = ", ".join([*(f"{band.level:.0%}" for band in group[:-1]), source_words(group[-1])])
        text = _briefly(text) if brief else text
        keys.append([*(swatch(band, pens) for band in group), (f" {words(text, pens.look)}", pens.look.faint)])
    return keys


def pattern_keys(series: Sequence[Series], focus: str, pens: Pens, brief: bool) -> list[Row]:
    """A key for each way of drawing, in the colours of the name in focus."""
    drawn = [each for each in series if pens(each).symbol]
    counts = {name: sum(each.name == name for each in drawn) for name in pens.names}
    keys: dict[str, Row] = {}
    curves = [each for each in drawn if not isinstance(each, Band)]
    for each in sorted(curves, key=lambda each: (PRECEDENCE.index(each.role), each.name != focus)):
        text = "pinned" if isinstance(each, PinnedLine) else source_words(each, curves)
        if brief:
            text = _briefly(text)
        if text in ("data", "fit", "reference", each.name) and len(pens.names) > 1 and counts[each.name] == 1:
            continue  # its name says it all
        keys.setdefault(text, [swatch(each, pens), (f" {words(text, pens.look)}", pens.look.faint)])
    return [*keys.values(), *_band_keys([each for each in drawn if isinstance(each, Band)], pens, brief)]


def _value_at(series: Series, x: Scale, place: float) -> float:
    across, up = coordinates(series)
    places: Array = x.place(across)
    if isinstance(series, Band) or not np.isfinite(places).any():
        return np.nan
    if isinstance(series, Line):
        return float(sampled(places, np.where(np.abs(up) < 1e300, up, np.nan), np.array([place]))[0])
    nearest = int(np.nanargmin(np.abs(places - place)))
    return float(up[nearest]) if isinstance(series, Histogram) or abs(places[nearest] - place) < 0.05 else np.nan


def readout(
    series: Sequence[Series], captions: Mapping[str, str], pens: Pens, x: Scale, y: Scale, place: float, most: int
) -> list[Row]:
    """For each name and pin, up to `most` of its series' values at a place on the x axis."""
    items: dict[str, Row] = {}
    means = {each.name for each in series if each.role == "simulated"}
    for each in sorted(series, key=lambda each: PRECEDENCE.index(each.role)):
        if each.role == "run" and each.name in means:
            continue  # of several alike, a number would not say which is meant
        value = _value_at(each, x, place)
        if not np.isfinite(value):
            continue
        name = captions.get(each.name, each.name)
        if isinstance(each, PinnedLine):
            name = f"{name} at {each.label}" if len(pens.names) > 1 else each.label
        symbol, ink = swatch(each, pens)
        item = items.setdefault(name, [(words(name, pens.look), ink._replace(bold=True))])
        if len(item) <= 2 * most:
            item += [(f" {symbol[0]}" if most > 1 else "", ink), (f" {y.write(value, 3)}", PLAIN)]
    return list(items.values())
