"""Compression, workbooks, Parquet types and oversized fields."""

import bz2
import csv
import uuid
import zipfile
from compression import zstd
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from epiterm.core import InputError
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.options import reading_of
from epiterm.core.tables.pairs import read_profile
from epiterm.core.tables.questions import Question

DATES = [f"2024-03-{day:02}" for day in range(1, 7)]
VALUES = [10, 14, 12, 19, 17, 25]
ROWS = [("date", "cases"), *zip(DATES, VALUES, strict=True)]
CONTENT = "".join(f"{date},{value}\n" for date, value in ROWS).encode()


def read_values(path, **options):
    return read_counts(reading_of(path, options)).values.tolist()


def write_workbook(sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save("counts.xlsx")
    return "counts.xlsx"


@pytest.mark.parametrize("content", [bz2.compress(CONTENT, 1), bz2.compress(CONTENT, 5), zstd.compress(CONTENT)])
def test_compressed_file_is_read(content):
    Path("counts").write_bytes(content)
    assert read_values("counts") == VALUES
    Path("counts").write_bytes(content[:12] + bytes(40))
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_values("counts")


@pytest.mark.parametrize("member", ["./a.csv", "data//a.csv"])
def test_zip_member_with_unnormalized_path_is_read(member):
    with zipfile.ZipFile("counts.zip", "w") as archive:
        archive.writestr(member, CONTENT)
    assert read_values("counts.zip") == read_values("counts.zip", sheet="a.csv") == VALUES


@pytest.mark.parametrize("row_index", [0, 4])
def test_field_over_128_kb_is_read_without_changing_the_global_limit(row_index):
    limit = csv.field_size_limit()
    comments = ['"' + "a b, c; " * 40_000 + '"' if index == row_index else "" for index in range(6)]
    lines = map("{},{},{}\n".format, DATES, comments, VALUES, strict=True)
    Path("counts.csv").write_text("date,comment,cases\n" + "".join(lines))
    assert read_values("counts.csv") == VALUES
    assert csv.field_size_limit() == limit


def test_hidden_sheet_is_read_only_by_name():
    path = write_workbook({"old": [ROWS[0], *zip(DATES, VALUES[::-1], strict=True)], "new": ROWS}, hidden=["old"])
    assert read_values(path) == VALUES
    assert read_values(path, sheet="old") == VALUES[::-1]


def test_several_visible_tables_are_refused_but_a_lookup_sheet_is_not():
    with pytest.raises(Question, match="--sheet") as refusal:
        read_values(write_workbook({"north": ROWS, "south": ROWS}))
    assert refusal.value.choices == ("north", "south")
    populations = [("region", "size"), ("a", 5), ("b", 7), ("c", 9)]
    assert read_values(write_workbook({"counts": ROWS, "populations": populations})) == VALUES


def test_inapplicable_sheet_and_encoding_are_refused():
    Path("counts.csv").write_bytes(CONTENT)
    with pytest.raises(InputError, match="does not apply"):
        read_values("counts.csv", sheet="north")
    with pytest.raises(InputError, match="does not apply"):
        read_values(write_workbook({"counts": ROWS}), encoding="big5")


@pytest.mark.parametrize(
    "frequency", ["D", "W-SUN", "W-SAT", "W-MON", "W-WED", "W-THU", "M", "Q", "Q-MAR", "Y", "Y-JUN"]
)
def test_parquet_periods_cover_their_calendar_intervals(frequency):
    periods = pd.period_range("2021-02-10", periods=6, freq=frequency)
    pd.DataFrame({"period": periods, "cases": VALUES}).to_parquet("counts.parquet")
    counts = read_counts(reading_of("counts.parquet", {}))
    assert counts.starts.tolist() == periods.start_time.to_numpy().astype("datetime64[D]").astype(int).tolist()
    assert np.array_equal(counts.ends[:-1], counts.starts[1:])


def test_profile_without_days_must_start_with_zero():
    Path("weights.csv").write_text("weight\n0.2\n0.5\n0.3\n")
    with pytest.raises(InputError, match="day 0's or day 1's"):
        read_profile("weights.csv")


def test_parquet_decimals_and_uuids_are_read():
    identifiers = pa.array([uuid.UUID(int=index).bytes for index in range(6)], pa.uuid())
    decimals = [Decimal(f"{value}.000") for value in VALUES]
    pq.write_table(pa.table({"date": DATES, "key": identifiers, "cases": decimals}), "counts.parquet")
    assert read_values("counts.parquet") == VALUES


def test_stored_reading_takes_the_first_of_several_sheets_and_ignores_an_encoding():
    reading = reading_of(write_workbook({"north": ROWS, "south": ROWS[:-1]}), {"encoding": "cp1252"})
    counts = read_counts(replace(reading, is_stored=True))
    assert counts.values.tolist() == VALUES
    assert "sheet 'north' of 2" in counts.notes[0]
