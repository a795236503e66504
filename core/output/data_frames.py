"""A result as a pandas table or an xarray dataset. Both libraries are optional."""

from importlib import import_module
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import missing_extra
from epiterm.core.declare.charts import Axis, Band, Chart, Flows, HeatMap, Histogram, Lattice, People, Points, Series
from epiterm.core.declare.result import Result
from epiterm.core.output.chart_parts import numbered
from epiterm.core.output.draws import Draws
from epiterm.core.output.runs import Runs

_CELL_NUMBERS = ("theory", "exact", "simulated", "stderr", "gap", "gap_stderr")


def optional(library: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(library)
    except ImportError:
        raise missing_extra(f"{purpose} uses {library}, so it", extra) from None


def _on_axis(values: Array, axis: Axis) -> Array:
    return np.round(values * 86400).astype("datetime64[s]") if axis.dates else values


def _series_columns(series: Series, axis: Axis) -> dict[str, Array]:
    if isinstance(series, Histogram):
        return {"x": series.edges[:-1], "x_end": series.edges[1:], "value": series.heights}
    columns = {"x": _on_axis(np.asarray(series.x), axis)}
    if not isinstance(series, Band):
        columns["value"] = series.y
    if isinstance(series, Band | Points) and series.low is not None and series.high is not None:
        columns |= {"low": series.low, "high": series.high}
    if isinstance(series, Points) and series.names:
        columns["person"] = np.array(series.names, object)
    if isinstance(series, Band):
        columns["level"] = np.full(len(series.x), series.level)
    return columns


def _chart_table(pandas: Any, chart: Chart) -> Any:
    if isinstance(chart, People):
        times, people, states = chart.history()
        return pandas.DataFrame({"time": times, "person": people + 1, "state": np.array(chart.states)[states]})
    if isinstance(chart, Flows):
        return pandas.DataFrame(chart.counts.T, pandas.Index(chart.times, name="time"), list(chart.names))
    if isinstance(chart, HeatMap | Lattice):
        ys, xs = np.meshgrid(chart.ys, chart.xs, indexing="ij")
        if isinstance(chart, HeatMap):
            layers = {"value": chart.values}
        else:
            layers = dict(zip(chart.states[1:], chart.changes, strict=True))
        return pandas.DataFrame({"x": xs.ravel(), "y": ys.ravel()} | {name: layers[name].ravel() for name in layers})
    parts = []
    for series in numbered(chart.series):
        kind = {"name": series.name, "role": series.role, "kind": type(series).__name__.lower(), "label": series.label}
        parts.append(pandas.DataFrame(kind | _series_columns(series, chart.x)))
    return pandas.concat(parts, ignore_index=True) if parts else pandas.DataFrame()


def _course_table(pandas: Any, chart: Chart) -> Any:
    """The first line of a chart, with its band, over time."""
    long = _chart_table(pandas, chart)
    name = long["name"][long["kind"] == "band"].iloc[0]
    line, band = (long[(long["name"] == name) & (long["kind"] == kind)].set_index("x") for kind in ("line", "band"))
    wide = pandas.DataFrame({name: line["value"], "low": band["low"], "high": band["high"]})
    return wide.rename_axis("date" if wide.index.dtype.kind == "M" else "time")


def _sweep_table(pandas: Any, sweep: Any) -> Any:
    rows = []
    for cell in sweep["cells"]:
        numbers = {key: cell[key] for key in _CELL_NUMBERS if key in cell}
        state = {"verdict": cell["verdict"]["state"]} if cell.get("verdict") else {}
        rows.append({**numbers, **state, "caveats": " ".join(cell.get("caveats", ())), **cell["parameters"]})
    table = pandas.DataFrame(rows)
    varied = [each["name"] for each in sweep["vary"]]
    return table[[*varied, *table.columns.drop(varied)]]


def _regions_table(pandas: Any, result: Result) -> Any:
    """A row for each region, with columns such as `rt`, `rt_low` and `rt_high`."""
    records = []
    for region in result.regions:
        record: dict[str, Any] = {"region": region.name}
        for name, quantity in region.quantities.items():
            numbers = quantity.to_dict()
            record |= {name if key == "estimate" else f"{name}_{key}": number for key, number in numbers.items()}
        words = {"until": region.until, "answer": region.answer, "caveats": " ".join(region.caveats)}
        records.append(record | words | {"refused": region.refused})
    return pandas.DataFrame(records).set_index("region")


def _runs_table(pandas: Any, runs: Runs) -> Any:
    count, _, times = runs.people.shape
    columns = [np.repeat(np.arange(1, count + 1), times), np.tile(runs.times, count)]
    columns += [curve.ravel() for curve in runs.people.swapaxes(0, 1)]
    return pandas.DataFrame(dict(zip(["run", "time", *runs.curves], columns, strict=True)))


def _table(pandas: Any, result: Result, runs: Runs | None, chart: Chart | None) -> Any:
    if chart is not None:
        return _chart_table(pandas, chart)
    if runs is not None:
        return _runs_table(pandas, runs)
    if result.sweep:
        return _sweep_table(pandas, result.sweep)
    if result.regions:
        return _regions_table(pandas, result)
    if result.view == "rt" and "rt" in result.quantities:
        return _course_table(pandas, result.charts[0])
    numbers = {name: quantity.to_dict() for name, quantity in result.quantities.items()}
    return pandas.DataFrame(list(numbers.values()), index=pandas.Index(list(numbers), name="quantity"))


def _attributes(result: Result) -> dict[str, Any]:
    """What must travel with the numbers, in types that a netCDF file can hold."""
    seed = {} if result.seed is None else {"seed": result.seed}
    verdict = {"verdict": result.verdict.text} if result.verdict else {}
    return {"model": result.model, "view": result.view, **seed, **verdict, "notes": "\n".join(result.notes)}


def as_pandas(result: Result, runs: Runs | None, chart: Chart | None) -> Any:
    table = _table(optional("pandas", "pandas", "to_pandas()"), result, runs, chart)
    table.attrs = _attributes(result)
    return table


def draws_as_xarray(result: Result, draws: Draws) -> Any:
    """Each number by `chain` and `draw`, and each hidden curve by those and `time`."""
    xarray = optional("xarray", "xarray", "to_xarray()")
    numbers = {name: (("chain", "draw"), draws.by_chain(rows)) for name, rows in draws.named_numbers().items()}
    hidden = {
        f"hidden {name}": (("chain", "draw", "time"), draws.by_chain(rows)) for name, rows in draws.hidden.items()
    }
    axes = {"chain": np.arange(draws.chains), "draw": np.arange(len(draws) // draws.chains)}
    return xarray.Dataset(numbers | hidden, axes | {"time": _on_axis(draws.times, draws.axis)}, _attributes(result))


def as_xarray(result: Result, runs: Runs | None, chart: Chart | None) -> Any:
    xarray = optional("xarray", "xarray", "to_xarray()")
    if runs is not None and chart is None:
        curves = {name: (("run", "time"), runs.people[:, place]) for place, name in enumerate(runs.curves)}
        axes = {"run": np.arange(1, len(runs.people) + 1), "time": runs.times}
        return xarray.Dataset(curves, axes, _attributes(result))
    table = as_pandas(result, runs, chart)
    if isinstance(chart, HeatMap | Lattice):
        table = table.set_index(["y", "x"])
    elif chart is None and result.sweep:
        table = table.set_index([each["name"] for each in result.sweep["vary"]])
    return xarray.Dataset.from_dataframe(table).assign_attrs(_attributes(result))
