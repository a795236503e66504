"""The counts on the clock of the model, and the problem that they make."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiterm.core.analyses import ambiguity
from epiterm.core.analyses.fit.fitted import Observed
from epiterm.core.analyses.fit.noise import NOISES, NegativeBinomial, Noise
from epiterm.core.analyses.fit.options import EXACT_NOISES, REPORTED_SHARE, START, FitOptions
from epiterm.core.analyses.fit.preparing.crowding import crowding_notes
from epiterm.core.analyses.fit.preparing.defaults import require_population
from epiterm.core.analyses.fit.preparing.unknowns import check_names, knobs_named, unknowns_of
from epiterm.core.analyses.fit.problem import Problem
from epiterm.core.analyses.fit.search import means_at
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import listed, quoted, short
from epiterm.core.declare.fitting import Filterable, Fittable
from epiterm.core.declare.model import load
from epiterm.core.declare.notes import Caution
from epiterm.core.models.request import Request
from epiterm.core.tables.options import UNIT_DAYS, Reading
from epiterm.core.tables.series import Counts
from epiterm.core.tables.times.clock import Clock

_MOST_UNKNOWNS = 40
_SLACK = 1e-9


@dataclass(frozen=True)
class Timing:
    """How the model's time lies on the file's clock."""

    clock: Clock
    origin: float  # the day of the stated start
    unit: float  # days in one unit of the model's time

    def time(self, days: Array) -> Array:
        return (days - self.origin) / self.unit

    def day(self, time: float) -> float:
        return self.origin + time * self.unit

    def row(self, observed: Observed, place: int) -> str:
        """A count, as a sentence names it."""
        when = "on" if self.clock.calendar else "at"
        stamp = self.clock.write(observed.stamps[place])
        return f"{quoted(observed.column)} {when} {stamp} ({short(observed.counts[place])})"

    def x(self, times: Array) -> Array:
        """For a chart on the clock's axis."""
        return (self.origin + times * self.unit) / self.clock.unit


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    timing: Timing
    notes: tuple[str, ...]


def fittable(request: Request, latest: float = 1.0) -> Fittable:
    if request.model.fitting is None:
        raise InputError(f"{request.model_name} cannot be fitted: use infectivity, or a model file such as sir.")
    return load(request.model.fitting)(request.values, latest)


def known_unit(model: Fittable) -> str | None:
    """The model's unit of time, as a file's clock names it."""
    word = model.time_unit.strip().lower()
    return next((unit for unit in UNIT_DAYS if word in (unit, unit.removesuffix("s"))), None)


def _is_flow(model: Fittable, curve: str) -> bool:
    if curve not in (*model.levels, *model.flows):
        raise unknown("curve", curve, [*model.levels, *model.flows])
    return curve in model.flows


def _timing(model: Fittable, options: FitOptions, series: Sequence[Counts]) -> Timing:
    """`series` are whole, and not cut to the window: `--from` does not move time 0."""
    clock, unit = series[0].clock, known_unit(model)
    if unit is None and clock.calendar:
        raise InputError(
            f"the file has dates, but the model's time_unit {quoted(model.time_unit)} has no length in days."
        )
    if options.start is not None:
        origin = clock.read(options.start, "--start")
    elif model.first_date and clock.calendar:
        origin = clock.read(model.first_date, "the model's first date")
    else:
        pairs = zip(options.curves, series, strict=True)
        origin = min(counts.starts[0] if _is_flow(model, curve) else counts.days[0] for curve, counts in pairs)
    return Timing(clock, float(origin), UNIT_DAYS[unit] if unit else clock.unit)


def _share_of(curve: str, options: FitOptions, free: Sequence[str]) -> float | str:
    named = (f"{REPORTED_SHARE.name}[{curve}]", REPORTED_SHARE.name)
    return next((name for name in named if name in free), options.reported_share)


def _with_first_report(counts: Counts, options: FitOptions, timing: Timing) -> Counts:
    """Counted since the last row, the first row has no interval of its own; but a stated start gives it one."""
    if counts.first_report is None or options.start is None:
        return counts
    day, close, count = counts.first_report
    is_in_window = options.first is None or counts.clock.read(options.first, "--from") <= day
    if not is_in_window or close <= timing.origin:
        return counts
    first_row = {"days": day, "starts": timing.origin, "ends": close, "values": count}
    rows: dict[str, Any] = {name: np.insert(getattr(counts, name), 0, number) for name, number in first_row.items()}
    notes = [note for note in counts.notes if not note.startswith("The first row,")]
    notes.append(f"The first row, {counts.clock.write(day)}, covers the time since the start.")
    return replace(counts, notes=notes, **rows)


def _observed(
    curve: str, counts: Counts, is_flow: bool, timing: Timing, share: float | str, moving: bool
) -> tuple[Observed, list[str]]:
    """The rows that can be used, and what is to be said of the others."""
    starts = timing.time(counts.starts if is_flow else counts.days)
    ends = timing.time(counts.ends if is_flow else counts.days)
    present = counts.values >= 0
    early = present & (starts < -_SLACK) & (not moving)
    used = present & ~early
    name = quoted(counts.name)
    if not used.any():
        raise InputError(f"{name} has no counts from the start, {timing.clock.write(timing.origin)}, onward.")
    notes = counts.flow_notes() if is_flow else []
    if is_flow and not counts.stated:
        notes.append(f"Each count of {name} is taken as the people from its row's time onward, not since the last row.")
    if not is_flow and not present.all():
        notes.append(f"Left out of {name}: {np.count_nonzero(~present)} rows that are blank or negative.")
    if early.any():
        notes.append(f"Left out of {name}: {np.count_nonzero(early)} rows from before the start.")
    rows = starts[used], ends[used], counts.values[used], counts.days[used]
    return Observed(curve, counts.name, is_flow, *rows, share), notes


def _without_the_start(problem: Problem) -> tuple[Problem, str]:
    """Leave out a first count that is the model's fixed start itself: its perfect fit would understate the noise."""
    at_start = [not each.is_flow and each.ends[0] == 0 and len(each.counts) > 1 for each in problem.observed]
    if problem.delay or not any(at_start):
        return problem, ""
    moved = problem.guess + 0.01 * np.arange(1, len(problem.unknowns) + 1)
    starts = [problem.by_curve(means_at(problem, point)) for point in (problem.guess, moved, 2 * problem.guess - moved)]
    observed, left_out = list(problem.observed), []
    for place, each in enumerate(problem.observed):
        if at_start[place] and np.allclose([means[place][0] for means in starts], each.counts[0], rtol=1e-9, atol=0):
            observed[place] = each.rows(slice(1, None))
            left_out.append(quoted(each.column))
    note = f"The first count of {listed(left_out, 'and')} is the model's start itself, so it is not fitted."
    return replace(problem, observed=tuple(observed)), note if left_out else ""


def _check_size(problem: Problem, options: FitOptions) -> None:
    unknowns, counts = len(problem.unknowns), len(problem.counts)
    if unknowns > _MOST_UNKNOWNS:
        raise InputError(f"{unknowns} free numbers is past the limit of {_MOST_UNKNOWNS}.")
    needed = unknowns + 1 + (problem.noise.spread_name is not None)
    if counts < needed and unknowns and not options.is_exact:  # a prior settles what the counts cannot
        raise InputError(f"{counts} counts cannot settle {unknowns} free numbers: this fit needs at least {needed}.")


def _check_dated_tables(model: Fittable, timing: Timing, is_start_free: bool) -> None:
    """Refuse a start that would shift the model's dated tables, which begin at time 0, against the counts."""
    if not model.first_date or not timing.clock.calendar:
        return
    problem = f"another start shifts the model's dated tables, which begin on {model.first_date}, against the counts"
    if is_start_free:
        raise InputError(f"{problem}. Free the first cases in place of start.")
    if timing.origin != timing.clock.read(model.first_date, "the model's first date"):
        date = timing.clock.write(timing.origin)
        raise InputError(f'{problem}. Leave out --start, or give each table start = "{date}" in the model file.')


@contextmanager
def _warn_if_stored(reading: Reading, notes: list[str]) -> Iterator[None]:
    """Turn an `InputError` into a warning in `notes` if the fit is a scenario's step, which must keep playing."""
    try:
        yield
    except InputError as error:
        if not reading.is_stored:
            raise
        notes.append(Caution(str(error)))


def _unit_note(model: Fittable, timing: Timing) -> str:
    if known_unit(model) is None:
        return f"The file's times were taken to be in the model's unit, {quoted(model.time_unit)}."
    if timing.unit != timing.clock.unit:
        return f"The model's rates are in its own unit of time, {model.time_unit}, each of {short(timing.unit)} days."
    return ""


def _reach_ahead(options: FitOptions, observed: Sequence[Observed], timing: Timing) -> float:
    """A projection goes on by whole rows, so it may pass the days that were asked for by up to one."""
    return options.ahead / timing.unit + max(each.step for each in observed) if options.ahead else 0.0


def _noise(options: FitOptions) -> Noise:
    """For an exact fit the limit's is only a first guess, whose noise must allow for the epidemic's own chance."""
    if options.is_exact:
        return NOISES["normal" if options.noise == "normal" else "negbin"]
    return NOISES[options.noise] if options.dispersion is None else NegativeBinomial(options.dispersion)


def _check_exact(request: Request, model: Fittable, options: FitOptions, series: Sequence[Counts]) -> None:
    if not isinstance(model, Filterable):
        raise InputError(
            f"the exact likelihood needs a model file, such as sir or seir. {request.model_name} remembers each "
            "case's past, so only its limit can be fitted."
        )
    for counts in series if options.noise in EXACT_NOISES else ():
        broken = np.flatnonzero(counts.values % 1 > 0)
        if len(broken):
            raise InputError(
                f"{options.noise} noise needs whole counts, but {quoted(counts.name)} is "
                f"{short(counts.values[broken[0]])} at {counts.clock.write(counts.days[broken[0]])}."
            )


def prepared(request: Request, options: FitOptions, series: Sequence[Counts]) -> Prepared:
    """`series` has the counts of each observed curve, in order."""
    sensitivities = {True: ambiguity.FLOW_FIT, False: ambiguity.LEVEL_FIT}
    series = [
        ambiguity.check_reading(counts, options.first, options.last, sensitivities[_is_flow(fittable(request), curve)])
        for curve, counts in zip(options.curves, series, strict=True)
    ]
    whole_series, series = series, [counts.window(options.first, options.last) for counts in series]
    if not any(len(counts.days) for counts in series):
        raise InputError("there are no counts in this window.")
    if not any((counts.values > 0).any() for counts in series):
        raise InputError("the counts are all 0, so there is nothing to fit.")
    outline = fittable(request)
    if options.is_exact:
        _check_exact(request, outline, options, series)
    timing = _timing(outline, options, whole_series)
    series = [_with_first_report(counts, options, timing) for counts in series]
    own = [name for name in options.free if not knobs_named(name, outline.knobs)]
    observed, notes = [], [note for counts in series for note in counts.notes]
    for curve, counts in zip(options.curves, series, strict=True):
        share = _share_of(curve, options, own)
        rows, remarks = _observed(curve, counts, _is_flow(outline, curve), timing, share, moving=START in own)
        with _warn_if_stored(counts.reading, notes):
            outline.check_observable(curve)
        observed.append(rows)
        notes += remarks
    latest = max(float(each.ends[-1]) for each in observed)
    if latest <= 0 or not any(each.counts.any() for each in observed):
        raise InputError(f"there are no counts above 0 after the start, {timing.clock.write(timing.origin)}.")
    unknowns = unknowns_of(request, outline, options, observed)
    check_names(options, unknowns)
    require_population(request, options.free)
    with _warn_if_stored(series[0].reading, notes):
        _check_dated_tables(outline, timing, START in own)
    notes += crowding_notes(request, outline, observed, unknowns, timing.row)
    earliest = min([0.0, *(each.low for each in unknowns if each.name == START and START in own)])
    model = fittable(request, latest - earliest + _reach_ahead(options, observed, timing))
    problem = Problem(model, tuple(observed), tuple(unknowns), _noise(options), START if START in own else None)
    problem = problem.with_background([options.background or 0.0] * len(observed))
    problem, left_out = _without_the_start(problem)
    _check_size(problem, options)
    notes += [left_out, _unit_note(model, timing), *model.notes]
    return Prepared(problem, timing, tuple(dict.fromkeys(filter(None, notes))))
