"""Second readings of a series of flows that the file makes plausible and that the user has not ruled out.

Whether a second reading changes an answer depends on the analysis: see `core/analyses/ambiguity.py`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import quoted
from epiterm.core.tables.columns import names
from epiterm.core.tables.counting import padding, reports
from epiterm.core.tables.questions import Question
from epiterm.core.tables.series import Counts

_MAX_SMALL_COUNT = 5  # a count up to this is often 0 by chance
_MAX_CONSTANT_RISE = 10
_MAX_INTERPOLATED_STEPS = 14
_MEANINGS = ("unknown", "zero")


@dataclass(frozen=True)
class Alternative:
    counts: Counts  # the whole series under the second reading
    # The refusal, if the two readings give different answers. None if the second is then right, and replaces the first.
    question: Question | None
    assumption: str  # the note, if they do not
    days: Array  # the stamps of the rows that are in doubt
    kind: Literal["values", "running totals", "accumulated", "final zeros"] = "values"


def _count_skipped_steps(counts: Counts, step: float) -> Array:
    """Return the number of intervals of length `step` that fit between each row and the next."""
    return (counts.starts[1:] - counts.ends[:-1]) / step


def _extend_to_previous_row(counts: Counts) -> Counts:
    """Make each interval start where the previous one ends. The first row has no known start, and is dropped."""
    return replace(counts.rows(slice(1, None)), starts=counts.ends[:-1])


def _find_running_totals(counts: Counts) -> Iterator[Alternative]:
    if counts.reading.cumulative is not None or counts.is_line_list or counts.measure == "averages":
        return
    if names.is_incidence_name(counts.name):
        return
    changes = np.diff(counts.values[~np.isnan(counts.values)])
    if len(set(changes.tolist())) == 1 and changes[0] <= _MAX_CONSTANT_RISE:
        return  # the increments of running totals are counts, and small counts are never exactly constant
    min_rises = 3 if names.is_total_name(counts.name) else reports.MIN_RISES
    if reports.is_nondecreasing(counts.values, min_rises):
        problem = f"the values of {quoted(counts.name)} keep rising, so they may be running totals or new counts."
        advice = "Add --cumulative for running totals, or --no-cumulative for new counts."
        assumption = "The values keep rising, and were taken as new counts. As running totals their growth would agree."
        differences = reports.differenced(counts, skip_repeats=False)
        yield Alternative(
            differences, Question(problem, advice, "cumulative"), assumption, counts.days, "running totals"
        )


def _find_missing_zeros(counts: Counts) -> Iterator[Alternative]:
    """Many files have no row, or a blank, for a date with no case."""
    if counts.stated or counts.measure or (counts.values == 0).any():
        return
    known = counts.rows(~np.isnan(counts.values))
    if len(known.days) < 2:
        return
    skipped_steps = _count_skipped_steps(counts, counts.step)
    is_on_grid = bool((np.abs(skipped_steps - np.round(skipped_steps)) < 0.1).all())
    absent_starts = [
        counts.ends[index] + counts.step * np.arange(round(skipped_steps[index]))
        for index in np.flatnonzero(skipped_steps > 0.5)
    ]
    is_blank = np.isnan(counts.values) & ~np.isin(counts.days, counts.set_aside)
    missing_starts = {
        "absent": np.concatenate(absent_starts) if absent_starts and is_on_grid else np.zeros(0),
        "blank": counts.starts[is_blank],
    }
    for option, starts in missing_starts.items():
        if getattr(counts.reading, option) or not len(starts):
            continue
        following = np.unique(np.searchsorted(known.starts, starts).clip(1, len(known.days) - 1))
        neighbours = np.minimum(known.values[following - 1], known.values[following])
        if 2 * np.count_nonzero(neighbours <= _MAX_SMALL_COUNT) < len(neighbours):
            continue
        days = starts + counts.days[0] - counts.starts[0]
        added = {"days": days, "starts": starts, "ends": starts + counts.step, "values": np.zeros(len(days))}
        columns: dict[str, Any] = {name: np.append(getattr(known, name), column) for name, column in added.items()}
        filled = replace(known, imported=None, **columns).rows(np.argsort(columns["days"]))
        subject = "a date with no row" if option == "absent" else "a blank"
        problem = f"the counts are small and never 0, so {subject} may mean no case or an unknown count."
        question = Question(problem, f"Add --{option} zero or --{option} unknown.", option, _MEANINGS)
        yield Alternative(filled, question, f"The count of {subject} was taken as unknown, and not as 0.", days)


def _measure_catch_up(reported: Counts, skipped_steps: Array) -> float:
    """Return the z-score of the counts that follow gaps, against the midpoint of the two readings' predictions.

    It is positive if those counts seem to include the cases of their gaps, and 0 if every count follows a gap.
    """
    follows_gap = np.insert(skipped_steps > 0.1, 0, False)
    is_ordinary = ~follows_gap
    is_ordinary[0] = False  # the first row may follow a gap too
    if not is_ordinary.any():
        return 0.0
    values = np.abs(reported.values)
    logs = np.interp(reported.days[follows_gap], reported.days[is_ordinary], np.log(values[is_ordinary] + 0.5))
    midpoint = np.exp(logs) @ (1 + skipped_steps[follows_gap[1:]] / 2)
    return float((values[follows_gap].sum() - midpoint) / np.sqrt(max(values[follows_gap].sum(), midpoint, 1)))


def _find_accumulated_gaps(counts: Counts) -> Iterator[Alternative]:
    """The count after absent or blank rows may include their cases, as after a weekend."""
    reading = counts.reading
    if counts.stated or counts.measure in ("averages", "rates") or reading.since_last is not None or reading.absent:
        return
    is_set_aside = np.isin(counts.days, counts.set_aside)
    reported = counts.rows(~np.isnan(counts.values) | is_set_aside)
    if np.count_nonzero(~np.isnan(reported.values)) < 3:
        return
    skipped_steps = _count_skipped_steps(reported, counts.step)
    is_uneven = np.abs(skipped_steps) > 0.1
    if not is_uneven.any():
        return
    is_known = ~np.isnan(reported.values)
    z_score = _measure_catch_up(reported.rows(is_known), np.insert(skipped_steps, 0, 0)[is_known][1:])
    is_off_grid = (np.abs(skipped_steps - np.round(skipped_steps)) > 0.1).any() or skipped_steps.min() < -0.1
    # `z_score` interpolates between rows at the usual step, and so says little where they are far apart.
    even_days = np.concatenate([reported.days[:1], reported.days[1:][~is_uneven], reported.days[-1:]])
    rules_out_catch_up = z_score < -3 and np.diff(even_days).max() <= _MAX_INTERPOLATED_STEPS * counts.step
    has_new_step = (is_uneven[2:] & is_uneven[1:-1] & is_uneven[:-2]).any() and not rules_out_catch_up
    is_sparse = skipped_steps.sum() > 0.1 * len(reported.days)
    days = reported.days[1:][is_uneven]
    length = f"{counts.step:.3g} day{'' if counts.step == 1 else 's'}"
    if is_off_grid or has_new_step or z_score > 3 or (is_sparse and z_score >= 0):
        problem = (
            f"the rows are uneven or blank before {counts.clock.write_some(days, 3)}, so a count may cover {length} "
            "or the time since the previous count."
        )
        advice = f"Add --since-last for the time since the previous count, or --no-since-last for {length}."
        assumption = f"Each count was taken to cover {length}, and not the time since the previous count."
        question = Question(problem, advice, "since_last")
        yield Alternative(_extend_to_previous_row(reported), question, assumption, days, "accumulated")


def _find_repeated_totals(counts: Counts) -> Iterator[Alternative]:
    """The next rise of a repeated running total covers the time since the last, whether or not a report was missed."""
    reading = counts.reading
    if not reading.cumulative or reading.zeros or reading.since_last is not None:
        return
    is_known = ~np.isnan(counts.values)
    is_repeat = np.zeros(len(is_known), bool)
    is_repeat[is_known] = padding.find_reporting_gaps(counts.values[is_known])
    if not is_repeat.any():
        return
    days, reported = counts.days[is_repeat], counts.rows(~is_repeat)
    subject = f"The total is repeated on {counts.clock.write_some(days, 3)}"
    merged = replace(
        reported,
        starts=np.append(reported.starts[0], reported.ends[:-1]),
        reading=replace(reading, since_last=True),
        notes=[*counts.notes, f"{subject}, so each next rise was taken to cover the time since the previous one."],
    )
    if is_repeat[0]:  # the previous rise is before the first row
        merged = merged.rows(slice(1, None))
    yield Alternative(merged, None, f"{subject}, which was taken as a count of 0.", days, "accumulated")


def _find_unreported_zeros(counts: Counts) -> Iterator[Alternative]:
    """Zeros among large counts may stand for dates with no report."""
    if counts.reading.zeros:
        return
    is_known = ~np.isnan(counts.values)
    known = counts.rows(is_known)
    is_suspect = padding.find_suspect_zeros(known.values)
    if counts.reading.cumulative and counts.reading.since_last is None:
        is_suspect &= ~padding.find_reporting_gaps(known.values)  # see `_find_repeated_totals`
    if not is_suspect.any():
        return
    days, reported = known.days[is_suspect], known.rows(~is_suspect)
    dates = counts.clock.write_some(days, 3)
    assumption = f"The count of 0 for {dates} was taken as real."
    skipped_steps = np.diff(np.flatnonzero(~is_suspect)) - 1.0
    if counts.reading.since_last is None and skipped_steps.any() and _measure_catch_up(reported, skipped_steps) >= 0:
        problem = f"the count is 0 for {dates}, and the next count may or may not include the cases of that time."
        advice = "Add --since-last if it does; else --zeros real for no case, or --zeros unknown for no report."
        question = Question(problem, advice, "since_last")
        yield Alternative(_extend_to_previous_row(reported), question, assumption, days, "accumulated")
        return
    problem = f"the count is 0 for {dates}, beside large counts, so there may have been no case or no report."
    advice = "Add --zeros real for no case, or --zeros unknown for no report."
    are_final = days[0] > reported.days[-1]
    if are_final:
        advice += f" To end the series before the zeros, use --to {counts.clock.write(reported.days[-1])}."
    else:
        advice += f" --skip {counts.clock.write(days[-1])} leaves out one date."
    question = Question(problem, advice, "zeros", ("real", "unknown"))
    yield Alternative(reported, question, assumption, days, "final zeros" if are_final else "values")


def _find_incomplete_sums(counts: Counts) -> Iterator[Alternative]:
    if counts.reading.absent or not len(days := counts.incomplete_sums):
        return
    dates = counts.clock.write_some(days, 3)
    problem = f"a large part of the sum has no row for {dates}, which may mean no case or an unknown count."
    question = Question(problem, "Add --absent zero or --absent unknown.", "absent", _MEANINGS)
    assumption = f"A part of the sum that has no row for {dates} was taken as 0."
    yield Alternative(counts.rows(~np.isin(counts.days, days)), question, assumption, days)


def find_alternatives(counts: Counts) -> Iterator[Alternative]:
    """Yield the plausible second readings of `counts`, those that change the most rows first."""
    yield from _find_running_totals(counts)
    yield from _find_repeated_totals(counts)
    yield from _find_incomplete_sums(counts)
    yield from _find_missing_zeros(counts)
    yield from _find_accumulated_gaps(counts)
    yield from _find_unreported_zeros(counts)
