"""A result's quantities as rows of text, under their plain labels."""

import math
from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import percent, short
from epiterm.core.declare.metrics import SHARE, Metric
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.result import Pin, Quantity, Region, Result

Cells = dict[str, str]  # of one row, by their column's heading
_BARS = "▁▂▃▄▅▆▇█"
_CURVE_WIDTH = 12
_LATEST_POINTS = 56
_LONGEST_NAME = 24
_SAME = 1e-3  # two predictions that differ by a smaller share are shown as one
_QUANTITY_KEYS = [each.name for each in fields(Quantity)]


def with_error(value: float, stderr: float | None) -> str:
    """A measurement to the digits that its standard error warrants."""
    if not stderr or math.isinf(value) or math.isinf(stderr):
        return short(value)
    # An error that starts with 1 or 2 keeps a second digit.
    error_digits = 2 if f"{stderr:e}"[0] in "12" else 1
    decimals = error_digits - 1 - math.floor(math.log10(stderr))
    if decimals > 7 or max(abs(value), stderr) >= 1e7:
        digits = math.floor(math.log10(max(abs(value), stderr))) + 1 + decimals
        return f"{short(value, min(max(digits, 4), 7))} ± {short(stderr, 1)}"
    decimals = max(decimals, 0)
    return f"{value:z.{decimals}f} ± {stderr:.{decimals}f}"


def _number(value: float | None, metric: Metric, stderr: float | None = None) -> str:
    if value is None:
        return ""
    if metric.unit == SHARE:
        return f"{with_error(100 * value, stderr and 100 * stderr)}%"
    return with_error(value, stderr)


def _interval(quantity: Quantity, metric: Metric) -> str:
    if quantity.low is None and quantity.high is None:
        return ""
    written = percent if metric.unit == SHARE else short
    return " to ".join("?" if end is None else written(end, 3) for end in (quantity.low, quantity.high))


def _gap(quantity: Quantity, metric: Metric) -> str:
    """A percentage of the prediction, unless it says otherwise."""
    gap, scale = quantity.gap, quantity.gap_scale
    if gap is None:
        return ""
    if scale == 1 and (metric.unit == SHARE or metric.against == 1):
        return f"{100 * gap:+z.1f} points" if metric.unit == SHARE else f"{gap:+z.2g}"
    whole = ""
    if scale is not None:
        whole = f" of {percent(scale)}" if metric.unit == SHARE else f" of {short(scale, 2)}"
        whole += " days" if metric.unit == "days" else ""
    if abs(gap) < 0.1:
        return f"{gap:+z.1%}{whole}"
    return (f"{gap:+.0%}" if abs(gap) < 100 else percent(gap, signed=True)) + whole


def _cells(quantity: Quantity, metric: Metric, approximate: bool) -> Cells:
    return {
        "theory": _number(quantity.theory, metric),
        "exact": _number(quantity.exact, metric),
        "simulated (approx.)" if approximate else "simulated": _number(quantity.simulated, metric, quantity.stderr),
        "estimate": _number(quantity.estimate, metric, quantity.stderr),
        metric.interval_name: _interval(quantity, metric),
        "gap": _gap(quantity, metric),
    }


def _pinned(quantity: Quantity, metric: Metric) -> str:
    """What was measured, with its error, or else what was predicted."""
    for value in (quantity.simulated, quantity.estimate):
        if value is not None:
            return _number(value, metric, quantity.stderr)
    return _number(quantity.theory if quantity.exact is None else quantity.exact, metric)


def _table(corner: str, rows: list[tuple[str, Cells]]) -> list[list[str]]:
    """A header and the rows, without the columns that would be empty."""
    headings = rows[0][1] if rows else ()
    used = [heading for heading in headings if any(cells[heading] for _, cells in rows)]
    if not used:
        return []
    return [[corner, *used], *([name, *(cells[heading] for heading in used)] for name, cells in rows)]


def heading(metric: Metric) -> str:
    """A quantity's label, with its unit unless the label or the numbers show it."""
    if metric.unit in ("", SHARE) or metric.unit.removesuffix("s") in metric.label:
        return metric.label
    return f"{metric.label} ({metric.unit})"


def _pin_heading(label: str, result: Result, others: Sequence[Result]) -> str:
    if result.approximate:
        return f"{label} (approx.)"
    return f"{label} (theory)" if not result.replicates and any(each.replicates for each in others) else label


def _beside_pins(name: str, result: Result, pins: Sequence[Pin]) -> Cells:
    """A quantity in each pinned result and in this one, and then this one's predictions."""
    metric, quantity = result.metric(name), result.quantities[name]
    named = [*((pin.label, pin.result) for pin in pins), (pins[0].current, result)]
    own = _cells(quantity, metric, approximate=False)
    predictions = ("theory", "exact", "gap") if quantity.simulated is not None else ()
    after = {column: own[column] if column in predictions else "" for column in ("theory", "exact", "gap")}
    after[metric.interval_name] = own[metric.interval_name]
    cells: Cells = {}
    for label, each in named:
        column = _pin_heading(label, each, [other for _, other in named])
        while column in cells or column in after:
            column += " "
        cells[column] = _pinned(each.quantities.get(name, Quantity()), metric)
    return cells | after


def _is_repeat(result: Result, name: str, other: str) -> bool:
    one, another = (result.quantities.get(each, Quantity()).theory for each in (name, other))
    return one is None or (another is not None and math.isclose(one, another, rel_tol=_SAME))


def tabled_names(result: Result, pins: Sequence[Pin] = ()) -> list[str]:
    """The quantities, but for any that only repeats another, both here and in every pin."""
    results = [result, *(pin.result for pin in pins)]
    repeated = {name: result.metric(name).repeats for name in result.quantities}
    return [
        name
        for name, other in repeated.items()
        if not (other and all(_is_repeat(each, name, other) for each in results))
    ]


def quantity_table(result: Result, pins: Sequence[Pin] = (), named: bool = False) -> list[list[str]]:
    """A header, then a row for each of `tabled_names`.

    With pins, the first columns compare them with the result. `named` adds the names by which `--quantity` and JSON
    know the quantities.
    """
    rows = []
    for name in tabled_names(result, pins):
        metric, quantity = result.metric(name), result.quantities[name]
        cells = _beside_pins(name, result, pins) if pins else _cells(quantity, metric, result.approximate)
        if named:
            cells["name"] = name
        rows.append((heading(metric), cells))
    return _table("", rows)


def sweep_table(result: Result) -> list[list[str]]:
    if not result.sweep:
        return []
    metric = result.metric(result.sweep["quantity"])
    rows = []
    for cell in result.sweep["cells"]:
        place = ", ".join(short(value, 6) for value in cell["parameters"].values())
        quantity = Quantity(**{key: cell[key] for key in _QUANTITY_KEYS if key in cell})
        verdict = cell.get("verdict") or {}
        rows.append((place, {**_cells(quantity, metric, result.approximate), "verdict": verdict.get("state", "")}))
    return _table(", ".join(each["name"] for each in result.sweep["vary"]), rows)


def _small_curve(values: Array, low: float, high: float) -> str:
    """On a logarithmic scale from `low` to `high`. A stretch with no value is blank."""
    bars = []
    for part in np.array_split(values, min(len(values), _CURVE_WIDTH)) if len(values) else ():
        known = part[np.isfinite(part)]
        height = np.log(max(known.mean(), low) / low) / np.log(high / low) if len(known) else None
        bars.append(" " if height is None else _BARS[min(int(height * len(_BARS)), len(_BARS) - 1)])
    return "".join(bars)


def _ends(quantity: Quantity, form: str) -> str:
    return "" if quantity.low is None or quantity.high is None else f"{quantity.low:{form}} to {quantity.high:{form}}"


def _rt_cells(region: Region, curve: Array) -> dict[str, str]:
    """All the curves have one scale, with R = 1 halfway up."""
    drawn = {"R, 0.5 to 2": _small_curve(curve[-_LATEST_POINTS:], 0.5, 2)}
    if region.has_ended:
        return {"R": "ended", **drawn}
    found, chance = region.quantities["rt"], region.quantities.get("chance_growing", Quantity()).estimate
    return {
        "R": f"{found.estimate:.2f}",
        "95% interval": _ends(found, ".2f"),
        "R > 1": "" if chance is None else f"{chance:.0%}",
        **drawn,
    }


def _growth_cells(region: Region, curve: Array) -> dict[str, str]:
    rate, r0 = region.quantities["growth_rate"], region.quantities.get("r0", Quantity()).estimate
    positive = curve[curve > 0]
    return {
        "growth a day": f"{rate.estimate:z.3f}",
        "95% interval": _ends(rate, "z.3f"),
        "R0": "" if r0 is None else short(r0, 3),
        "counts": _small_curve(curve, positive.min(), max(positive.max(), 2 * positive.min())),
    }


def region_table(result: Result, curves: bool = True) -> list[list[str]]:
    """A header, then a row for each region. One that has a warning is marked with `!`."""
    dates_differ = len({region.until for region in result.regions if not region.refused}) > 1
    rows = []
    for region in result.regions:
        if region.curve is None:
            cells = {"R" if result.view == "rt" else "growth a day": "failed"}
        else:
            curve = region.curve.y
            cells = _rt_cells(region, curve) if result.view == "rt" else _growth_cells(region, curve)
            if not curves:
                cells.popitem()
            cells["up to"] = region.until if dates_differ else ""
        name = region.name if len(region.name) <= _LONGEST_NAME else f"{region.name[: _LONGEST_NAME - 1]}…"
        is_doubtful = any(isinstance(caveat, Caution) for caveat in region.caveats)
        rows.append((f"{name} !" if is_doubtful else name, cells))
    headings = list(dict.fromkeys(heading for _, cells in rows for heading in cells))
    headings = [heading for heading in headings if any(cells.get(heading) for _, cells in rows)]
    body = [[name, *(cells.get(heading, "") for heading in headings)] for name, cells in rows]
    return [[str(result.parameters["by"]), *headings], *body] if body else []


def provenance(result: Result) -> str:
    """One line that says what was run."""
    settings = [
        f"{name} {value:.10g}" if isinstance(value, float) else f"{name} {str(value)[:60]}"
        for name, value in result.parameters.items()
    ]
    runs = f"; {result.replicates} runs, seed {result.seed}" if result.replicates else ""
    return f"{result.model} {result.view}: {', '.join(settings)}{runs}"
