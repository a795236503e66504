"""What is said of a course of R: its numbers, the sentence that answers, and the notes."""

from collections.abc import Iterator

import numpy as np

from epiterm.core.analyses.rt import flags
from epiterm.core.analyses.rt.course import Assumed, RtCourse
from epiterm.core.analyses.rt.ending import quiet_days
from epiterm.core.analyses.rt.method import compute_backfilled_shares
from epiterm.core.base.text import percent, quoted, short
from epiterm.core.declare.metrics import SHARE, Metric
from epiterm.core.declare.notes import Approximation, Caution
from epiterm.core.declare.result import Quantity
from epiterm.core.tables.series import Counts

QUESTION = "Is it still growing?"
LATEST_R = Metric("rt", "latest R")
_METRICS = (
    LATEST_R,
    Metric("chance_growing", "chance that R > 1", SHARE),
    Metric("lateness", "late by at least", "days"),
    Metric("serial_interval", "serial interval", "days"),
    Metric("days_without_cases", "days with no case", "days"),
    Metric("dispersion", "variance over Poisson's"),
)
_ONCE_ENDED = (Metric("rt", "R before the end"), Metric("chance_growing", "chance that R was > 1", SHARE))


def written(counts: Counts, day: float) -> str:
    clock = counts.clock
    return clock.write(day) if clock.calendar else f"{clock.unit_name[:-1]} {clock.write(day)}"


def _lateness(course: RtCourse) -> float:
    """From the middle of the last window to its end. A day counts as far as it has been reported."""
    shares = course.days.reported[course.windows.starts[-1] : course.windows.ends[-1]]
    return float(np.average(np.arange(len(shares))[::-1], weights=shares))


def quantities(course: RtCourse, assumed: Assumed) -> dict[str, Quantity]:
    found = {}
    if course.has_ended:
        found["days_without_cases"] = Quantity(estimate=quiet_days(course.days))
    if len(course.dates):
        latest = course.posterior.latest()
        (mean,), (stderr,), ((low,), (high,)) = latest.windows.means, latest.deviations, latest.interval()
        if course.known.measure:
            found["rt"] = Quantity(estimate=mean)
        else:
            found["rt"] = Quantity(estimate=mean, stderr=stderr, low=low, high=high)
            found["chance_growing"] = Quantity(estimate=round(latest.chance_growing(), 4))
        found["lateness"] = Quantity(estimate=_lateness(course))
    found["serial_interval"] = Quantity(estimate=assumed.serial.mean, stderr=assumed.serial_stderr or None)
    if course.noise == "negbin":
        found["dispersion"] = Quantity(estimate=course.dispersion)
    return found


def metrics(course: RtCourse, names: list[str]) -> dict[str, Metric]:
    known = {metric.name: metric for metric in (*_METRICS, *(_ONCE_ENDED if course.has_ended else ()))}
    return {name: known[name] for name in names}


def answer(course: RtCourse) -> str:
    known, days = course.known, course.days
    if course.has_ended:
        last_row = np.searchsorted(days.row_ends, np.flatnonzero(days.seen)[-1], side="right")
        since = written(known, known.days[last_row])
        return f"The outbreak seems to have ended: there has been no case for {quiet_days(days)} days, since {since}."
    mean, width = course.windows.means[-1], course.windows.ends[-1] - course.windows.starts[-1]
    date = written(known, course.dates[-1])
    when = f"in the {width} days to {date}" if width > 1 else f"on {date}"
    if known.measure:
        return f"Each case led to about {mean:.2f} more {when}. These are {known.measure}, so there is no interval."
    state = "Still growing" if mean > 1 else "Shrinking"
    if course.posterior.is_in_doubt():
        state = "It may be growing or shrinking"
    elif known.imported is not None and known.imported.any():
        state = "Local spread is growing" if mean > 1 else "Local spread is shrinking"
    return f"{state}: each case led to {mean:.2f} more {when}."


def _describe_tail(course: RtCourse) -> str:
    if course.tail is None:
        return ""
    if course.r_with_tail is None:
        return Caution(f"{course.tail.describe()}. There are too few other rows to leave that out, so R is too low.")
    return (
        f"Left out: {course.tail.describe()}. With that, R would be {course.r_with_tail:.2f}. "
        "If you know how late reports come in, use --reporting-delay."
    )


def _noise(course: RtCourse, assumed: Assumed) -> str:
    times = f"{short(course.dispersion, 2)} times a Poisson's variance"
    if course.known.measure:
        return Caution(
            f"{quoted(course.known.name)} holds {course.known.measure}, not counts of cases. How sure R is depends on "
            "the number of cases, so it has no interval."
        )
    if course.is_rough:
        return Caution("there are too few counts to measure their scatter, so the interval is a rough one.")
    if course.noise == "negbin":
        return f"The interval allows for counts with {times}, from noise in counting or superspreading."
    if course.dispersion == 1:
        return "The counts scatter no more than Poisson noise explains." if assumed.noise == "auto" else ""
    return Caution(
        f"Poisson noise was asked for, but the counts have {times}. With --noise auto the interval is about "
        f"{short(course.dispersion**0.5, 2)} times as wide."
    )


def _delay(course: RtCourse, assumed: Assumed) -> str:
    if assumed.delay is None:
        return ""
    days, known = course.days, course.known
    last_share = days.reported[days.row_starts[-1] :].mean()
    return (
        f"Counts were corrected for a reporting delay of {short(assumed.delay.mean, 3)} days on average, as of "
        f"{known.clock.write(assumed.delay.closed - 1)}: {percent(last_share)} of the last row's cases are in. "
        "The interval takes the delay as known to within half a day."
    )


def _of_estimates(course: RtCourse, assumed: Assumed) -> Iterator[str]:
    known, days, windows = course.known, course.days, course.windows
    yield (
        f"An estimate is dated at its window's end, so it is about {short(_lateness(course), 3)} days late. If the "
        "counts are onsets, reports or deaths, it is later still by the time from infection to those."
    )
    if not days.is_daily:
        yield Approximation(
            "each count was spread over its days by Nash and others' method, and the interval takes that as known."
        )
    if course.average_width > 1:
        yield (
            f"The values vary like {course.average_width}-day averages, so their noise was taken to be shared "
            "between neighbouring rows."
        )
    yield _describe_tail(course)
    if course.has_ended:
        yield f"The last R that can be told is that of {written(known, course.dates[-1])}."
        return
    if windows.ends[-1] < len(days.cases):
        yield Caution(f"after {written(known, course.dates[-1])} there are too few cases for any estimate.")
    if not known.measure:
        yield flags.few_cases(windows)
    yield flags.weekday_pattern(course.factors, known, assumed.width, course.pattern_cancels)
    yield _describe_backfill(course, assumed)


def _describe_backfill(course: RtCourse, assumed: Assumed) -> str:
    if course.backfill is None:
        if course.windows.starts[-1] - np.argmax(course.days.seen > 0) > 2 * assumed.serial.mean:
            return ""
        return "The outbreak was taken to start with the first case. If it began earlier, use --earlier-cases backfill."
    affected = np.flatnonzero(compute_backfilled_shares(course.days, course.windows) > 0.1)
    if not len(affected):
        return ""
    return (
        f"Cases before the first row were back-filled from the trend of the first rows. R depends on them up to "
        f"{written(course.known, course.dates[affected[-1]])}. If there were none, use --earlier-cases none."
    )


def notes(course: RtCourse, assumed: Assumed) -> Iterator[str]:
    if course.has_ended:
        yield "Cases that were missed, or a halt in reporting, would look the same."
    if len(course.dates):
        yield from _of_estimates(course, assumed)
        yield _noise(course, assumed)
    yield _delay(course, assumed)
    if not course.days.known.all():
        yield "Days with no count are left out of their windows, and guessed as sources of later cases."
