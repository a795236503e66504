"""A model file's tables are read in their one plausible way, or refused with the key that settles it."""

from pathlib import Path

import openpyxl
import pytest

from epiterm.core import InputError, run
from epiterm.core.models import find_model
from epiterm.core.models.written.reading import source_from_text
from epiterm.core.models.written.syntax.description import describe

MODEL = """format = 2
population = 10000
horizon = 200
compartments = ["S", "I", "R"]
transitions = ["S -> I each {rate}", "I -> R each {recovery}"]
infected = ["I"]
start = {{ I = 20, S = "rest" }}
"""
GROUPED = MODEL.format(rate="0.04 * mix(I / N)", recovery=0.25) + "[groups]\n"
TWO_GROUPS = 'names = ["child", "adult"]\nsizes = [1, 3]\n'
MATRIX = ((9, 3), (1, 4))  # reciprocal for those sizes


def load_description(text, **tables):
    """Return the description, and check that the text which carries the tables gives the same groups."""
    for name, content in tables.items():
        Path(f"{name}.csv").write_text(content)
    Path("model.toml").write_text(text)
    source = find_model("model.toml").origin
    carried = describe(source_from_text("scenario", source.text))
    assert not carried.groups.ambiguities
    return carried


def load_matrix(keys, **tables):
    return load_description(GROUPED + keys, **tables).groups.contacts("")[0]


@pytest.mark.parametrize(
    "table",
    [
        "age_contactor,age_contactee,mean_number_of_contacts\nchild,child,9\nchild,adult,3\nadult,child,1\nadult,adult,4",
        "to;from;n\nchild;child;9\nadult;child;3,0\nchild;adult;1\nadult;adult;4",
        ",from,to,n\n0,child,child,9\n1,child,adult,3\n2,adult,child,1\n3,adult,adult,4",
        "ContactAge,ParticipantAge,n\nchild,child,9\nadult,child,3\nchild,adult,1\nadult,adult,4",
        "group,label,child,adult\nchild,Child,9,3\nadult,Adult,1,4",
        "Child,Child,9\nChild,Adult,3\nAdult,Child,1\nAdult,Adult,4",
        ",country,contact_age,age,contacts\n1,X,child,child,9\n2,X,adult,child,3\n3,X,child,adult,1\n4,X,adult,adult,4",
    ],
)
def test_long_format_is_read_and_told_from_a_matrix(table):
    assert load_matrix(TWO_GROUPS + 'contacts = "table.csv"', table=table) == MATRIX


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("from,to,setting,n\nchild,child,home,9\nchild,child,school,3", "one country and one setting"),
        ("from,to,n\nchild,child,9\nchild,adult,3\nadult,adult,4", "no row for the contacts of 'adult' with 'child'"),
        ("from,to,n\nchild,child,9\nchild,adult,\nadult,child,1\nadult,adult,4", "'' among the contacts"),
        ("from,to,n\nchild,child,9\nchild,adlt,3\nadult,child,1\nadult,adult,4", "Did you mean 'adult'"),
        ("from,to,n,mean_age\nchild,child,9,10\nchild,adult,3,10", "one column of contacts"),
    ],
)
def test_ambiguous_long_format_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        load_matrix(TWO_GROUPS + 'contacts = "table.csv"', table=table)


@pytest.mark.parametrize(
    "table",
    [
        ",adults,children\nadults,4,1\nchildren,3,9",
        "adults,children\n4,1\n3,9",
        ",child,adult\nadults,1,4\nchildren,9,3",
        "20+,4,1\n0-19,3,9",
    ],
)
def test_labels_that_name_no_group_are_refused(table):
    with pytest.raises(InputError, match=r"line 11.*but the groups are 'child, adult'"):
        load_matrix(TWO_GROUPS + 'contacts = "table.csv"', table=table)


@pytest.mark.parametrize("table", ["V1,V2\n9,3\n1,4", ",0,1\n0,9,3\n1,1,4", "9,3\n1,4"])
def test_generated_labels_are_taken_in_order(table):
    assert load_matrix(TWO_GROUPS + 'contacts = "table.csv"', table=table) == MATRIX


@pytest.mark.parametrize(
    "keys",
    [TWO_GROUPS + "contacts = [[9, 1], [3, 4]]", TWO_GROUPS + 'contacts = "bare.csv"', 'file = "sized.csv"'],
)
def test_matrix_that_looks_transposed_needs_an_orientation(keys):
    tables = {"bare": "9,1\n3,4", "sized": "group,size,child,adult\nchild,1,9,1\nadult,3,3,4"}
    with pytest.raises(InputError, match=r'looks transposed.*orientation = "columns".*orientation = "rows"'):
        load_matrix(keys, **tables)
    assert load_matrix(f'{keys}\norientation = "columns"') == MATRIX
    assert load_matrix(f'{keys}\norientation = "rows"') == ((9, 1), (3, 4))


@pytest.fixture
def workbook(own_folders):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in {"Alvia": [(20, 5), (5, 20)], "Borvia": [(6, 2), (2, 6)]}.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("countries.xlsx")


EQUAL_GROUPS = 'names = ["child", "adult"]\nsizes = [1, 1]\n'


def test_workbook_with_several_tables_needs_a_sheet(workbook):
    keys = EQUAL_GROUPS + 'contacts = "countries.xlsx"'
    with pytest.raises(InputError, match='sheet = "Alvia" or "Borvia"'):
        load_matrix(keys)
    assert load_matrix(f'{keys}\nsheet = "Borvia"') == ((6, 2), (2, 6))
    assert run("model.toml", replicates=0).quantities["r0"].theory == pytest.approx(0.04 * 8 / 0.25)


def test_layers_come_from_different_sheets_of_one_workbook(workbook):
    keys = EQUAL_GROUPS + 'contacts = { home = "countries.xlsx#Borvia", school = "countries.xlsx#Alvia" }'
    groups = load_description(GROUPED + keys).groups
    assert (groups.contacts("home")[0][0], groups.contacts("school")[0][0]) == ((6, 2), (20, 5))


def test_sheet_of_a_text_file_is_refused():
    with pytest.raises(InputError, match="sheet applies only to a workbook"):
        load_matrix(TWO_GROUPS + 'contacts = "table.csv"\nsheet = "A"', table="9,3\n1,4")


def load_covariate_times(first, second, keys=""):
    text = (
        MODEL.format(rate="0.5 * level * I / N", recovery=0.2) + f'[parameters]\nlevel = {{ file = "level.csv"{keys} }}'
    )
    table = f"time,level\n{first},1\n{second},0.3\n"
    return load_description(text, level=table).covariates["level"].series[0].times


@pytest.mark.parametrize(
    ("first", "second", "keys", "expected"),
    [
        ("2024-03-01 00:00", "2024-03-11 23:00", "", (0, 10 + 23 / 24)),
        ("2024-03-01", "2024-03-01T06:00:00Z", "", (0, 0.25)),
        ("3/20/2024 12:00 AM", "3/21/2024 6:00 PM", "", (0, 1.75)),
        ("2024-03-30T00:00+01:00", "2024-03-31T13:00+02:00", "", (0, 1.5)),
        ("2024-03-01 17:00", "2024-03-03 18:01", "", (0, 2)),
        ("2024-03-01", "2024-03-02", ', start = "2024-03-01 12:00"', (-0.5, 0.5)),
        ("2024-03-01T06:00+02:00", "2024-03-01T18:00+02:00", ', start = "2024-03-01T04:00+00:00"', (0, 0.5)),
        ("2024-03-01 06:00", "2024-03-01 18:00", ', start = "2024-03-01 06:00"', (0, 0.5)),
    ],
)
def test_covariate_keeps_the_time_of_day(first, second, keys, expected):
    assert load_covariate_times(first, second, keys) == pytest.approx(expected)


def test_hourly_covariate_gives_the_size_of_the_same_schedule():
    load_covariate_times("2024-03-01 00:00", "2024-03-11 23:00")
    assert run("model.toml", replicates=0).quantities["final_size"].theory == pytest.approx(0.16919, abs=1e-5)


def test_one_layer_is_oriented_without_the_others():
    text = GROUPED + TWO_GROUPS + "contacts = { home = [[9, 1], [3, 4]], work = [[9, 3], [1, 4]] }"
    with pytest.raises(InputError, match=r'orientation\.home = "columns"'):
        load_description(text)
    groups = load_description(text + '\norientation.home = "columns"').groups
    assert groups.contacts("home") == groups.contacts("work") == [MATRIX]


@pytest.mark.parametrize(
    "table",
    [
        "date,time,level\n2024-03-01,00:00,1\n2024-03-01,18:00,2\n",
        "year,month,day,hour,level\n2024,3,1,0,1\n2024,3,1,18,2\n",
    ],
)
def test_covariate_takes_the_time_of_day_from_its_own_column(table):
    text = MODEL.format(rate="level * I / N", recovery=0.2) + '[parameters]\nlevel = { file = "level.csv" }'
    assert load_description(text, level=table).covariates["level"].series[0].times == (0, 0.75)
