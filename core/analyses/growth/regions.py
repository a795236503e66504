"""One analysis for every region of a file, which is read once. A region that fails is named, and stops no other."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import InputError
from epiterm.core.base.progress import Progress
from epiterm.core.base.text import listed, plain, quoted
from epiterm.core.declare.charts import Axis, Band, Line, Mark, Plot, Points
from epiterm.core.declare.metrics import Metric
from epiterm.core.declare.notes import Caution, Caveat, gravest_first
from epiterm.core.declare.result import Region, Result
from epiterm.core.tables.formats.stored import StoredTable
from epiterm.core.tables.options import Reading
from epiterm.core.tables.questions import about
from epiterm.core.tables.series import Counts
from epiterm.core.tables.times.almanac import iso_date

RegionSeries = Sequence[tuple[str, Counts | InputError]]
_MOST_DRAWN = 3
_MOST_NAMED = 4
_MOST_NOTES = 12
_STALE_DAYS = 3


def read_regions(reading: Reading, column: str) -> RegionSeries:
    table = StoredTable.read(reading)
    try:
        return list(table.regions(reading, column))
    except InputError as error:
        raise about(quoted(reading.path, 200), error) from None


def _region(name: str, result: Result) -> Region:
    """Its curve is the first that the result draws."""
    chart = result.charts[0]
    assert isinstance(chart, Plot)
    curve = next(each for each in chart.series if isinstance(each, Line | Points))
    band = next((each for each in chart.series if isinstance(each, Band)), None)
    is_dated = chart.x.dates and band is not None and len(curve.x)
    return Region(
        name,
        result.quantities,
        result.answer,
        until=iso_date(curve.x[-1]) if is_dated else str(result.parameters["to"]),
        caveats=tuple(note for note in result.notes if isinstance(note, Caveat)),
        curve=Points(name, curve.role, curve.x, curve.y, band.low if band else None, band.high if band else None),
    )


def some_names(names: Sequence[str]) -> str:
    shown = [name[:30] for name in names[:_MOST_NAMED]]
    more = [f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else []
    return listed([*shown, *more], "and")


def _by_sentence(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    names: defaultdict[str, list[str]] = defaultdict(list)
    for name, sentence in pairs:
        names[sentence].append(name)
    return names


def _caveats(regions: Sequence[Region]) -> Iterator[str]:
    """What several regions share is said once."""
    refusals = _by_sentence((region.name, region.refused) for region in regions if region.refused)
    notes: list[str] = [Caution(f"no estimate for {some_names(names)}: {why}") for why, names in refusals.items()]
    caveats = _by_sentence((region.name, caveat) for region in regions for caveat in region.caveats)
    for caveat, names in sorted(caveats.items(), key=lambda item: -len(item[1])):
        assert isinstance(caveat, Caveat)
        where = "every region" if len(names) == len(regions) else some_names(names)
        notes.append(type(caveat)(f"in {where}, {caveat.sentence}"))
    yield from notes[:_MOST_NOTES]
    if len(notes) > _MOST_NOTES:
        yield Caution(f"there are {len(notes) - _MOST_NOTES} more warnings: JSON and CSV have them all.")


def _name(value: str) -> str:
    return plain(value) or "(blank)"


def _with_stale_marked(regions: Sequence[Region], series: RegionSeries, ends: dict[str, str]) -> Iterator[Region]:
    """A region whose rows stop early is ranked by an older estimate. `ends` has the end of each one's window."""
    read = {_name(value): counts for value, counts in series if isinstance(counts, Counts)}
    days = {name: read[name].clock.read(end, "--to") for name, end in ends.items()}
    latest = max(days, key=days.__getitem__)
    for region in regions:
        name = region.name
        if name in days and days[latest] - days[name] > max(_STALE_DAYS, read[name].step) and not region.has_ended:
            stale = Caution(
                f"the rows stop at {ends[name]}, and others go on to {ends[latest]}. "
                "If a date with no row had no case, use --absent zero."
            )
            region = replace(region, caveats=(stale, *region.caveats))
        yield region


def _estimated(series: RegionSeries, estimate: Callable[[Counts], Result]) -> Iterator[tuple[str, Result | InputError]]:
    started = time.monotonic()
    for done, (value, counts) in enumerate(series):
        checkpoint(Progress.after(time.monotonic() - started, done, len(series), "regions", done / len(series)))
        name = _name(value)
        try:
            yield name, counts if isinstance(counts, InputError) else estimate(counts)
        except InputError as refusal:
            yield name, refusal


def _answer(regions: Sequence[Region], quantity: str, threshold: float) -> str:
    states: defaultdict[str, list[str]] = defaultdict(list)
    for region in regions:
        found = region.quantities.get(quantity)
        if region.has_ended:
            states["ended"].append(region.name)
        elif found is None:
            states["no estimate"].append(region.name)
        elif found.low is not None and found.low > threshold:
            states["growing"].append(region.name)
        elif found.high is not None and found.high < threshold:
            states["shrinking"].append(region.name)
        else:
            states["unclear"].append(region.name)
    growing = states["growing"]
    lead = f"Clearly growing in {len(growing) or 'none'} of {len(regions)}"
    if growing:
        lead += f" ({growing[0][:30]}{' the fastest' if len(growing) > 1 else ''})"
    others = [f"{state} in {len(states[state])}" for state in ("shrinking", "unclear", "ended") if states[state]]
    failed = [f"no estimate for {len(states['no estimate'])}"] if states["no estimate"] else []
    return "; ".join([lead, *others, *failed]) + "."


def _ranking(regions: Sequence[Region], metric: Metric, threshold: float) -> Plot:
    found = [region.quantities.get(metric.name) for region in regions if not region.has_ended]
    numbers = np.array([(each.estimate, each.low, each.high) for each in found if each], float)
    middle, low, high = numbers.reshape(-1, 3).T
    points = Points(metric.label, "data", np.arange(1.0, len(middle) + 1), middle, low, high, label="95% interval")
    x_axis = Axis("place in the table", limits=(0, len(middle) + 1))
    # One region with a handful of cases must not flatten all the others.
    limits = (0, max(2.0, 1.3 * middle.max(initial=0))) if threshold else None
    level = Mark("y", threshold, "R = 1" if threshold else "no growth")
    return Plot("Each region", x_axis, Axis(metric.label, limits=limits), [points], [level])


def _curves(first: Plot, regions: Sequence[Region]) -> Plot:
    curves = [region.curve for region in regions if region.curve][:_MOST_DRAWN]
    lines = [Line(curve.name[:24], "data", curve.x, curve.y) for curve in curves]
    y_axis = replace(first.y, limits=None) if first.y.log else first.y
    return Plot("The top of the table", first.x, y_axis, lines, [mark for mark in first.marks if mark.axis == "y"])


def compared(
    series: RegionSeries, column: str, estimate: Callable[[Counts], Result], metric: Metric, threshold: float
) -> Result:
    """A table of regions, from the highest value of `metric` to the lowest. Above `threshold` they grow."""
    quantity = metric.name
    regions, refusals = [], []
    first: Result | None = None
    shared: set[str] = set()  # the notes that hold for every region
    metrics: dict[str, Metric] = {}
    ends: dict[str, str] = {}
    for name, outcome in _estimated(series, estimate):
        if isinstance(outcome, InputError):
            regions.append(Region(name, refused=str(outcome)))
            refusals.append(outcome)
            continue
        regions.append(_region(name, outcome))
        ends[name] = str(outcome.parameters["to"])
        shared = shared & set(outcome.notes) if first else set(outcome.notes)
        metrics = {**outcome.metrics, **metrics} if regions[-1].has_ended else {**metrics, **outcome.metrics}
        first = first or outcome
    if first is None:
        raise refusals[0] if refusals else InputError(f"{quoted(column)} names no region.")

    def rank(region: Region) -> tuple[bool, bool, float]:
        value = region.quantities[quantity].estimate if quantity in region.quantities else None
        return bool(region.refused), region.has_ended, math.inf if value is None else -value

    regions = sorted(_with_stale_marked(regions, series, ends), key=rank)
    answer = _answer(regions, quantity, threshold)
    how = next(note for note in first.notes if note.startswith("Read as"))
    common = [note for note in first.notes if note in shared and not isinstance(note, Caveat)]
    common = [note for note in common if note not in (how, first.answer)]
    parameters = {name: value for name, value in first.parameters.items() if name not in ("from", "to")}
    assert isinstance(first.charts[0], Plot)
    return replace(
        first,
        parameters={**parameters, "by": column},
        quantities={},
        regions=regions,
        charts=[_ranking(regions, metric, threshold), _curves(first.charts[0], regions)],
        notes=gravest_first(
            [*_caveats(regions), answer, how.removesuffix(".") + ", and likewise the others.", *common]
        ),
        metrics=metrics,
        opens=0,
        question="Where is it growing?",
        answer=answer,
    )
