"""Dates with no count: a part of a sum that is missing, absent rows, skipped dates, and flaws outside the window."""

import datetime
from pathlib import Path

import numpy as np
import pytest

from epiterm.core import InputError, growth
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.options import reading_of

FILES = Path(__file__).parents[1] / "files"
DATES = [str(datetime.date(2023, 2, 20) + datetime.timedelta(day)) for day in range(24)]
COUNTS = [100 + 9 * day + 25 * (day % 3) for day in range(24)]
LINES = [f"{date},{count}" for date, count in zip(DATES, COUNTS, strict=True)]


def saved(lines, header="date,cases"):
    Path("counts.csv").write_text("\n".join([header, *lines]) + "\n")
    return "counts.csv"


def read(path, **options):
    return read_counts(reading_of(path, options))


def warnings_of(path, **options):
    return " ".join(note for note in growth(path, **options).notes if note.startswith("Warning"))


def join_notes(path, **options):
    return " ".join(read(path, **options).notes)


def two_regions(second):
    lines = [f"{line},A" for line in LINES]
    lines += [f"{date},{count},B" for date, count in zip(DATES, second, strict=True) if count is not None]
    return saved(lines, "date,cases,region")


def test_days_on_which_a_region_is_blank_are_named():
    assert "2024-03-29, 2024-03-30 and 2024-03-31" in join_notes(FILES / "blank_in_one_region.csv", sum=True)


@pytest.mark.parametrize(("hole", "cure"), [("", "blank"), ("NA", "blank"), (None, "absent")])
def test_sum_that_lacks_a_large_part_is_a_gap_unless_that_is_zero(hole, cure):
    path = two_regions([300] * 22 + [hole] * 2)
    assert read(path, sum=True).values[-3:] == pytest.approx([COUNTS[-3] + 300, np.nan, np.nan], nan_ok=True)
    assert f"--{cure} zero" in join_notes(path, sum=True)
    assert read(path, sum=True, **{cure: "zero"}).values[-2:].tolist() == COUNTS[-2:]


def test_large_part_that_stops_early_does_not_turn_growth_into_decline():
    path = two_regions([900] * 8 + [None] * 16)
    assert np.isnan(read(path, sum=True).values).tolist() == [False] * 8 + [True] * 16


def test_large_part_that_starts_late_is_refused_until_absent_is_given():
    path = two_regions([None] * 16 + [900] * 8)
    with pytest.raises(InputError, match="--absent zero or --absent unknown"):
        growth(path, sum=True)
    assert np.isnan(read(path, sum=True, absent="unknown").values).tolist() == [True] * 16 + [False] * 8
    assert read(path, sum=True, absent="zero").values[:16].tolist() == COUNTS[:16]


def test_small_region_with_no_row_for_its_zeros_is_still_added():
    second = [None if day % 4 == 2 else 1 + day % 2 for day in range(24)]
    expected = [count + (more or 0) for count, more in zip(COUNTS, second, strict=True)]
    assert read(two_regions(second), sum=True).values.tolist() == expected


def test_running_total_that_lacks_a_part_does_not_fall():
    totals = [1000 + 50 * day for day in range(24)]
    totals[10] = ""
    counts = read(two_regions(totals), sum=True, cumulative=True)
    assert (counts.lengths[9], counts.values[9]) == (2, 100 + COUNTS[11] - COUNTS[9])


def test_running_total_stands_still_on_an_absent_date():
    path = saved(["2024-01-01,3", "2024-01-02,4", "2024-01-05,9"])
    assert read(path, cumulative=True, absent="zero").values.tolist() == [1, 0, 0, 5]


def test_lone_zero_can_be_skipped():
    skipped = read(FILES / "one_false_zero.csv", skip="2024-03-28")
    assert np.flatnonzero(np.isnan(skipped.values)).tolist() == [24]


@pytest.mark.parametrize("skip", ["2023-02-22,2023-02-23", "2023-02-22..2023-02-23", ["2023-02-22", "Feb 23, 2023"]])
def test_several_dates_can_be_skipped(skip):
    assert np.flatnonzero(np.isnan(read(saved(LINES), skip=skip).values)).tolist() == [2, 3]


def test_skipping_a_date_outside_the_series_is_refused(epiterm):
    assert "is not in the series" in epiterm.refusal(f"growth {saved(LINES)} --skip 2022-02-22")


@pytest.mark.parametrize("options", [{"skip": DATES[5]}, {"blank": "unknown"}])
def test_lost_report_is_not_added_to_the_next(options):
    lines = [*LINES[:5], f"{DATES[5]},{'' if 'blank' in options else 9999}", *LINES[6:]]
    counts = read(saved(lines), since_last=True, **options)
    assert np.isnan(counts.values[4])
    assert set(counts.lengths) == {1}


@pytest.mark.parametrize(
    ("flawed", "words"),
    [
        (["2023-02-28,<5"], "not a number"),
        (["2023-02-28,1,020"], "more cells"),
        (["2023-02-30,7"], "not a real date"),
        (["2023-02-28,7", "2023-02-28,8"], "2 rows for 2023-02-28"),
    ],
)
def test_flaw_stops_only_a_window_that_holds_it(flawed, words):
    clean = growth(saved(LINES), first="2023-03-02")
    path = saved([*LINES[:8], *flawed, *LINES[9:]])
    result = growth(path, first="2023-03-02")
    assert result.quantities == clean.quantities
    assert any("outside the window" in note and words in note for note in result.notes)
    for window in ({}, {"first": "2023-02-25", "last": "2023-03-05"}):
        with pytest.raises(InputError, match=words):
            growth(path, **window)


def test_flawed_cell_can_be_skipped():
    assert np.isnan(read(saved([*LINES[:8], "2023-02-28,<5", *LINES[9:]]), skip="2023-02-28").values[8])


def test_line_list_is_never_taken_for_running_totals():
    assert not warnings_of(FILES / "timestamps.csv")
