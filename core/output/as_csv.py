"""Tidy CSV: one observation a row, under the same columns for every view."""

import csv
import io
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from epiterm.core.base.text import plain
from epiterm.core.declare.charts import (
    Axis,
    Band,
    Chart,
    Flows,
    HeatMap,
    Histogram,
    Lattice,
    Line,
    People,
    Plot,
    Points,
    Series,
)
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.result import Pin, Region, Result
from epiterm.core.output.chart_parts import band_words, numbered
from epiterm.core.tables.times.almanac import iso_date

COLUMNS = ("kind", "chart", "name", "source", "x", "x_end", "y", "value", "stderr", "low", "high", "text")
Row = Mapping[str, Any]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = plain(value)
        # A spreadsheet would run these as formulas.
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    if isinstance(value, int):
        return str(value)
    return "" if value is None or not math.isfinite(value) else repr(float(value))


def write_rows(columns: Sequence[str], rows: Iterable[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _series_rows(series: Series, x: Axis, source: str) -> Iterator[Row]:
    columns: dict[str, Any]
    if isinstance(series, Histogram):
        columns = {"x": series.edges[:-1], "x_end": series.edges[1:], "value": series.heights}
    else:
        columns = {"x": [iso_date(day) for day in series.x] if x.dates else series.x}
        columns |= {} if isinstance(series, Band) else {"value": series.y}
        if isinstance(series, Band | Points) and series.low is not None:
            columns |= {"low": series.low, "high": series.high}
    if isinstance(series, Line) and series.stderr is not None:
        columns["stderr"] = series.stderr
    if isinstance(series, Points) and series.names:
        columns["text"] = series.names
    text = band_words(series) if isinstance(series, Band) else series.label
    common = {"kind": type(series).__name__.lower(), "name": series.name, "source": source, "text": text}
    for values in zip(*columns.values(), strict=True):
        yield common | dict(zip(columns, values, strict=True))


def _grid_rows(chart: Chart) -> Iterator[Row]:
    if isinstance(chart, HeatMap):
        layers = [(chart.z.label, chart.values)]
    elif isinstance(chart, Lattice):
        layers = list(zip(chart.states[1:], chart.changes, strict=True))
    else:
        return
    for name, values in layers:
        for row, column in np.argwhere(np.isfinite(values)):
            yield {
                "kind": "cell",
                "name": name,
                "x": chart.xs[column],
                "y": chart.ys[row],
                "value": values[row, column],
            }


def _people_rows(chart: People) -> Iterator[Row]:
    """People are numbered from 1, in `value`. A `state` row says that one enters a state at the time `x`."""
    for person, (x, y) in enumerate([] if chart.places is None else chart.places.tolist(), 1):
        yield {"kind": "person", "x": x, "y": y, "value": person}
    for one, other in [] if chart.links is None else chart.links.astype(int).tolist():
        yield {"kind": "link", "x": one + 1, "y": other + 1}
    if chart.homes is not None:
        for person, home in enumerate(np.repeat(np.arange(len(chart.homes)), chart.homes.astype(int)).tolist(), 1):
            yield {"kind": "home", "x": home + 1, "value": person}
    for time, person, state in zip(*(column.tolist() for column in chart.history()), strict=True):
        yield {"kind": "state", "name": chart.states[state], "source": "run", "x": time, "value": person + 1}


def _flow_rows(chart: Flows, source: str) -> Iterator[Row]:
    for start, end in chart.arrows:
        yield {"kind": "arrow", "name": chart.names[start], "text": chart.names[end]}
    for name, counts in zip(chart.names, chart.counts.tolist(), strict=True):
        for time, count in zip(chart.times.tolist(), counts, strict=True):
            yield {"kind": "line", "name": name, "source": source, "x": time, "value": count}


def _source(role: str, result: Result) -> str:
    return f"{role} (approximate)" if result.approximate and role in ("simulated", "run") else role


def _setting(kind: str, name: str, value: object) -> Row:
    return {"kind": kind, "name": name, "text" if isinstance(value, str) else "value": value}


def _number_rows(numbers: Mapping[str, Any], name: str, kind: str, result: Result) -> Iterator[Row]:
    """A row for each route to a quantity, and one for its gap."""
    errors = {key: numbers.get(key) for key in ("stderr", "low", "high")}
    for route in ("theory", "exact", "simulated", "estimate"):
        if route in numbers:
            own = errors if route in ("simulated", "estimate") else {}
            yield {"kind": kind, "name": name, "source": _source(route, result), "value": numbers[route], **own}
    if "gap" in numbers:
        yield {"kind": "gap", "name": f"{name}_gap", "value": numbers["gap"], "stderr": numbers.get("gap_stderr")}


def _verdict_row(verdict: Mapping[str, str]) -> Row:
    return {"kind": "verdict", "name": verdict["state"], "text": verdict["text"]}


def _sweep_rows(result: Result, sweep: Mapping[str, Any]) -> Iterator[Row]:
    varied = " by ".join(each["name"] for each in sweep["vary"])
    for cell in sweep["cells"]:
        place = {"chart": varied, **dict(zip("xy", cell["parameters"].values(), strict=False))}
        rows = list(_number_rows(cell, sweep["quantity"], "sweep", result))
        if "refused" in cell:
            rows.append({"kind": "caveat", "text": Caution(f"left blank: {cell['refused']}")})
        if cell.get("verdict"):
            rows.append(_verdict_row(cell["verdict"]))
        rows += [{"kind": "caveat", "text": caveat} for caveat in cell.get("caveats", ())]
        yield from ({**place, **row} for row in rows)


def _region_rows(region: Region, x: Axis, result: Result) -> Iterator[Row]:
    """The region's name is in `chart`."""
    rows: list[Row] = [{"kind": "refused", "text": region.refused}] if region.refused else []
    for name, quantity in region.quantities.items():
        rows += [{**row, "x": region.until} for row in _number_rows(quantity.to_dict(), name, "region", result)]
    rows += [{"kind": "caveat", "text": caveat} for caveat in region.caveats]
    if region.curve:
        rows += _series_rows(region.curve, x, region.curve.role)
    yield from ({**row, "chart": region.name} for row in rows)


def _chart_rows(chart: Chart, result: Result) -> Iterator[Row]:
    yield from _grid_rows(chart)
    if isinstance(chart, People):
        yield from _people_rows(chart)
    elif isinstance(chart, Flows):
        yield from _flow_rows(chart, _source("run", result))
    elif isinstance(chart, Plot | HeatMap):
        for series in numbered(chart.series):
            yield from _series_rows(series, chart.x, _source(series.role, result))


def result_rows(result: Result, titles: Collection[str] | None = None) -> Iterator[Row]:
    """With `titles`, the other charts are left out."""
    yield from (_setting("run", name, getattr(result, name)) for name in ("model", "view", "seed", "replicates"))
    if result.tolerance is not None:
        yield _setting("run", "tolerance", result.tolerance)
    yield from (_setting("parameter", name, value) for name, value in result.parameters.items())
    for name, quantity in result.quantities.items():
        yield from _number_rows(quantity.to_dict(), name, "quantity", result)
    if result.verdict:
        yield _verdict_row(result.verdict.to_dict())
    yield from ({"kind": "note", "text": note} for note in result.notes)
    if result.sweep:
        # A sweep's charts only draw its cells again.
        yield from _sweep_rows(result, result.sweep)
        return
    if result.regions and isinstance(drawn := result.charts[0], Plot):
        yield from (row for region in result.regions for row in _region_rows(region, drawn.x, result))
        return
    for chart in result.charts:
        if titles is None or chart.title in titles:
            yield from ({**row, "chart": chart.title} for row in _chart_rows(chart, result))


def list_pin_rows(pins: Sequence[Pin], titles: Collection[str] | None = None) -> list[Row]:
    """A pin's rows have kinds of their own, such as `pinned line`, so that no filter takes them for the result's."""
    return [
        {**row, "kind": f"pinned {row['kind']}", "pin": pin.label}
        for pin in pins
        for row in result_rows(pin.result, titles)
    ]


def result_csv(
    result: Result, charts: Sequence[int] = (), pins: Sequence[Pin] = (), extra_rows: Sequence[Row] = ()
) -> str:
    titles = {result.charts[index].title for index in charts} or None
    rows = [*result_rows(result, titles), *list_pin_rows(pins, titles), *extra_rows]
    return write_rows((*COLUMNS, "pin") if pins else COLUMNS, rows)
