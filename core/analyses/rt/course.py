"""From counts to R in every window, under all that the user has said of them."""

from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.analyses.growth.averaging import compute_variance_share
from epiterm.core.analyses.growth.tail import IncompleteTail, find_incomplete_tail
from epiterm.core.analyses.growth.weekdays import estimate_weekday_factors
from epiterm.core.analyses.rt import ending
from epiterm.core.analyses.rt.backfill import estimate_backfill
from epiterm.core.analyses.rt.delay import Delay, completed
from epiterm.core.analyses.rt.method import Backfill, Days, Windows, day_by_day, sliding_windows, windows_of
from epiterm.core.analyses.rt.posterior import SIGMAS, Posterior
from epiterm.core.analyses.rt.scatter import Scatter
from epiterm.core.analyses.rt.serial import Serial
from epiterm.core.analyses.rt.superspreading import estimate_superspreading
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import short
from epiterm.core.tables.questions import Question
from epiterm.core.tables.series import Counts

_LEAST_PRESSURE = 1.0  # with fewer cases to come from, the answer would be the prior's
_DAYS_FOR_PATTERN = 28  # with fewer, the weekdays' factors would take up too much of the scatter
_MAX_POISSON_DISPERSION = 1.35  # with a lower posterior median, `auto` takes a window's counts as Poisson
_RATES_PEAK = 1000.0  # numbers that are not counts are scaled up to this, so that the prior has no say


@dataclass(frozen=True)
class Assumed:
    serial: Serial
    width: int
    noise: str = "auto"
    serial_stderr: float = 0.0
    delay: Delay | None = None
    earlier_cases: str = "auto"

    def days(self, counts: Counts, backfill: Backfill | None) -> Days:
        if self.delay is None:
            return day_by_day(counts, self.serial.weights, backfill)
        return completed(counts, self.serial.weights, self.delay, self.width, backfill)

    def estimate_backfill(self, counts: Counts) -> Backfill | None:
        if self.delay:
            shares = self.delay.shares((counts.starts + counts.ends - 1) / 2)
            counts = counts.with_values(counts.values / np.maximum(shares, 0.5)).rows(shares >= 0.5)
        return estimate_backfill(counts, self.serial, self.earlier_cases)


@dataclass(frozen=True, eq=False)
class RtCourse:
    """There may be no window at all, if the outbreak has ended."""

    known: Counts  # the rows that were used
    days: Days
    dates: Array  # of the windows
    posterior: Posterior
    scale: float  # by which numbers that are not counts were multiplied
    factors: Array | None  # of the weekdays, if they differ
    has_ended: bool
    backfill: Backfill | None
    noise: str = "poisson"  # as used for the latest window
    dispersion: float = 1.0  # of the latest window, where it was used or is beyond a Poisson's
    is_rough: bool = False  # the dispersion comes from too few rows
    pattern_cancels: bool = False  # the weekdays' pattern is no part of the latest window's scatter
    average_width: int = 1  # the days of the moving average that the rows seem to be
    tail: IncompleteTail | None = None  # incomplete last rows
    r_with_tail: float | None = None  # the latest R if those rows were kept; None if they were kept

    @property
    def windows(self) -> Windows:
        return self.posterior.windows


def _in_whole_days(counts: Counts) -> Counts:
    """Counts by the hour, added up. A day that is not wholly covered is left out."""
    places = np.floor(counts.starts - counts.starts[0] + 1e-9).astype(int)
    covered = np.abs(np.bincount(places, counts.lengths) - 1) < 1e-3
    starts = counts.starts[0] + np.flatnonzero(covered)
    if not len(starts):
        raise InputError("these intervals are shorter than a day, and do not add up to whole days.")
    values = np.bincount(places, counts.values)[covered]
    imported = None if counts.imported is None else np.bincount(places, counts.imported)[covered]
    return replace(counts, days=starts, starts=starts, ends=starts + 1, values=values, imported=imported)


def _usable(counts: Counts, serial: Serial) -> Counts:
    known = counts.rows(counts.values >= 0)
    if (
        len(known.days)
        and known.lengths.min() < 0.99
        and (known.starts[1:] >= known.ends[:-1] - 0.1 * known.step).all()
    ):
        known = _in_whole_days(known)
    if not known.values.any() and (known.imported is None or not known.imported.any()):
        raise InputError("the counts are all 0 or blank, so there is no R to estimate.")
    if (known.starts[1:] - known.ends[:-1] < -0.1 * known.step).any():
        problem = "the rows are unevenly spaced, so it is not clear which days each count covers."
        raise Question(problem, "If it is the time since the row before, use --since-last.", "since_last")
    if known.step > max(7.5, 3 * serial.mean):
        raise InputError(
            f"each count covers {short(known.step, 3)} days, which is {known.step / serial.mean:.0f} serial intervals: "
            "too many generations pass within one for R to be told. Use weekly or daily counts, or the growth rate."
        )
    return known


def _scaled(counts: Counts) -> tuple[Counts, float]:
    if not counts.measure or not counts.values.any():
        return counts, 1.0
    scale = max(_RATES_PEAK / counts.values.max(), 1.0)
    imported = None if counts.imported is None else scale * counts.imported
    return replace(counts, values=scale * counts.values, imported=imported), scale


def _dates(counts: Counts, days: Days, windows: Windows) -> Array:
    """A window is dated by its last day; among numbered times, by its last row's."""
    rows = np.searchsorted(days.row_ends, windows.ends)
    return counts.ends[rows] - 1 if counts.clock.calendar else counts.days[rows]


def _telling(counts: Counts, days: Days, assumed: Assumed, first: float) -> Windows:
    """The windows from `first` on that end over a mean interval after the first case, and have cases to come from."""
    windows = sliding_windows(days, assumed.serial.weights, assumed.width)
    is_late_enough = windows.ends - int(np.argmax(days.seen > 0)) > assumed.serial.mean
    is_asked_for = _dates(counts, days, windows) >= first - 1e-6
    return windows.only(is_late_enough & is_asked_for & (windows.pressures >= _LEAST_PRESSURE))


def _propagate_assumptions(course: RtCourse, assumed: Assumed) -> Posterior:
    """Return the posterior widened by the errors of the back-filled cases, the serial interval and the delay."""
    posterior, windows = course.posterior, course.windows

    def compute_windows(other: Assumed, backfill: Backfill | None = course.backfill) -> Windows:
        return windows_of(other.days(course.known, backfill), other.serial.weights, windows.starts, windows.ends)

    if course.backfill:
        posterior = posterior.between(*(compute_windows(assumed, bound) for bound in course.backfill.get_bounds()))
    if assumed.serial_stderr:
        # The mean is taken as lognormal, so that it stays above 0.
        factor = np.exp(SIGMAS * assumed.serial_stderr / assumed.serial.mean)
        serials = (assumed.serial.stretched(each) for each in (1 / factor, factor))
        posterior = posterior.between(*(compute_windows(replace(assumed, serial=serial)) for serial in serials))
    if assumed.delay:
        posterior = posterior.between(
            *(compute_windows(replace(assumed, delay=delay)) for delay in assumed.delay.extremes())
        )
    return posterior


def _are_whole_weeks(course: RtCourse) -> Array:
    """The windows in which a weekday pattern cancels, since each weekday counts in full and equally often."""
    days, windows = course.days, course.windows
    if course.factors is None or np.count_nonzero(days.known) < _DAYS_FOR_PATTERN:
        return np.zeros(len(windows.ends), bool)
    lacking = np.concatenate([[0], np.cumsum(~days.known | (days.reported < 0.99))])
    return ((windows.ends - windows.starts) % 7 == 0) & (lacking[windows.ends] == lacking[windows.starts])


def _with_noise(course: RtCourse, assumed: Assumed) -> RtCourse:
    windows, weights, cancels = course.windows, assumed.serial.weights, _are_whole_weeks(course)
    plain = Scatter.of(course.days, weights)
    round_pattern = Scatter.of(course.days, weights, course.factors) if cancels.any() else plain
    latest = round_pattern if cancels[-1] else plain
    course = replace(course, pattern_cancels=bool(cancels[-1]), average_width=latest.average_width)
    if assumed.noise == "poisson":
        if not latest.is_beyond_poisson(windows):
            return course
        return replace(course, dispersion=latest.estimate_dispersions(course.posterior.latest().windows).upper[0])
    dispersions = np.ones(len(cancels))
    for scatter, selected in ((plain, ~cancels), (round_pattern, cancels)):
        median, upper = scatter.estimate_dispersions(windows.only(selected))
        dispersions[selected] = np.where((assumed.noise == "auto") & (median < _MAX_POISSON_DISPERSION), 1, upper)
    dispersions = np.maximum(dispersions * compute_variance_share(assumed.width, latest.average_width), 1)
    dispersions += estimate_superspreading(course.days, weights, round_pattern, windows)
    return replace(
        course,
        posterior=course.posterior.overdispersed(dispersions),
        noise="poisson" if assumed.noise == "auto" and dispersions[-1] == 1 else "negbin",
        dispersion=dispersions[-1],
        is_rough=latest.is_rough,
    )


def _plain_course(known: Counts, scale: float, assumed: Assumed, first: float) -> RtCourse:
    backfill = assumed.estimate_backfill(known)
    days = assumed.days(known, backfill)
    windows = _telling(known, days, assumed, first)
    has_ended = ending.has_ended(days, assumed.serial)
    posterior = Posterior.poisson(windows)
    return RtCourse(
        known,
        days,
        _dates(known, days, windows),
        posterior,
        scale,
        estimate_weekday_factors(known),
        has_ended,
        backfill,
    )


def _exclude_incomplete_tail(whole: RtCourse, series: Counts, assumed: Assumed, first: float) -> RtCourse:
    """Drop the incomplete last rows of `series`, the whole file. If no window is left, only a scenario keeps them."""
    tail = find_incomplete_tail(_usable(series, assumed.serial) if series.step < 0.99 else series)
    if tail is None or (is_complete := tail.select_complete(whole.known)).all():
        return whole
    complete = whole.known.rows(is_complete)
    course = _plain_course(complete, whole.scale, assumed, first) if complete.values.any() else None
    if course is None or not len(course.dates):
        if not series.reading.is_stored:
            raise InputError(
                f"{tail.describe()}, and the other rows give no window of {assumed.width} days. Use a shorter --window "
                "or an earlier --from, or correct the last rows with --reporting-delay."
            )
        return replace(whole, tail=tail)
    return replace(course, tail=tail, r_with_tail=whole.windows.means[-1])


def course_of(history: Counts, first: float, assumed: Assumed, series: Counts) -> RtCourse:
    """Estimate R from `history`, the rows of `series` up to the window's end. Rows before `first` are only sources."""
    course = _plain_course(*_scaled(_usable(history, assumed.serial)), assumed, first)
    if not len(course.dates):
        if course.has_ended:
            return course
        raise InputError(
            f"the counts from {history.span()} give no estimate: it needs a window of {assumed.width} days after the "
            f"first row, which ends over {short(assumed.serial.mean, 2)} days after the first case"
            f"{', and for which some cases have had time to be reported' if assumed.delay else ''}."
        )
    if assumed.delay is None and not course.has_ended:
        course = _exclude_incomplete_tail(course, series, assumed, first)
    if history.measure:
        return replace(course, pattern_cancels=assumed.width % 7 == 0)
    course = replace(course, posterior=_propagate_assumptions(course, assumed))
    return _with_noise(course, assumed)
