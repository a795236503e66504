"""A file in an older code page keeps its names, and the result says which encoding was taken."""

from pathlib import Path

import pytest

from epiterm.core import InputError
from epiterm.core.models import find_model
from epiterm.core.models.request import Request
from epiterm.core.tables.formats.decoding import decoded

MODEL = """
format = 1
horizon = 50
compartments = ["S", "I", "R"]
infected = ["I"]
transitions = ["S -> I each 0.2 * mix(I / N)", "I -> R each 0.25"]
[start]
I = 10
S = "rest"
[groups]
file = "contacts.csv"
"""
CONTACTS = "group,size,дети,взрослые\nдети,3000,2.5,0.5\nвзрослые,1000,1.5,1.0\n"


def table(header, region):
    return header + "\n" + "".join(f"2024-03-{day:02},{region},{20 + day**2}\n" for day in range(1, 12))


@pytest.mark.parametrize(
    ("header", "region", "encoding"),
    [
        ("date,région,décès", "Île-de-France", "cp1252"),
        ("Datum,Land,Fälle", "Thüringen", "cp1252"),
        ("data,województwo,zakażenia", "śląskie", "cp1250"),
        ("дата,город,случаи", "Москва", "cp1251"),
        ("ημερομηνία,νομός,κρούσματα", "Αττική", "cp1253"),
        ("日付,都道府県,感染者数", "東京都", "shift-jis"),
        ("日期,省份,确诊", "湖北", "gbk"),
        ("日期,縣市,病例數", "台北市", "big5"),
        ("날짜,지역,확진자", "서울", "euc-kr"),
    ],
)
def test_names_survive_a_code_page(header, region, encoding, epiterm):
    Path("counts.csv").write_bytes(table(header, region).encode(encoding))
    result = epiterm.json(f"growth counts.csv --where {header.split(',')[1]}={region}")
    assert result["parameters"]["column"] == header.split(",")[2]
    assert any("(a guess; --encoding names another)" in note for note in result["notes"])


@pytest.mark.parametrize("repeat_count", [1, 20])
@pytest.mark.parametrize(
    ("header", "region", "encoding"),
    [
        ("Datum,Land,Fälle", "Nord", "cp1252"),
        ("fecha,año,casos", "2024", "cp1252"),
        ("date,region,cases", "Québec", "cp1252"),
        ("date,county,cases", "Doña Ana", "cp1252"),
        ("дата,год,случаи", "2024", "cp1251"),
        ("date,region,cases", "大阪府", "euc-jp"),
    ],
)
def test_numbers_do_not_mislead_detection(header, region, encoding, repeat_count):
    text = table(header, region) + table("", region) * (repeat_count - 1)
    assert decoded(text.encode(encoding))[0] == text


@pytest.mark.parametrize("character", ["é", "µ", "€", "\xa0", "日", "😷"])
def test_utf8_with_one_non_ascii_character_is_not_a_guess(character):
    text = table("date,region,cases", "north") * 20 + f"2024-04-01,{character},1\n"
    decoded_text, encoding = decoded(text.encode())
    assert (decoded_text, encoding.is_guess) == (text, False)


def test_pdf_is_not_text():
    with pytest.raises(InputError, match="not text"):
        decoded(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n1 0 obj")


@pytest.mark.parametrize(("region", "encoding"), [("Forlì", "cp1252"), ("décès", "mac-roman"), ("大阪府", "euc-jp")])
def test_named_encoding_overrides_detection(region, encoding):
    text = table("date,region,cases", region)
    assert decoded(text.encode(encoding), encoding)[0] == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1251"])
@pytest.mark.parametrize("offset", [0, 2**17 - 1, 300_000])
def test_first_non_ascii_character_may_be_at_any_offset(encoding, offset):
    text = ("1,2\n" * offset)[:offset] + CONTACTS
    assert decoded(text.encode(encoding))[0] == text


@pytest.mark.parametrize("name", ["zip", "klingon", "a\0"])
def test_what_is_no_encoding_is_refused(name):
    with pytest.raises(InputError, match="unknown encoding"):
        decoded(b"text", name)


def test_contact_table_keeps_its_groups_names():
    Path("contacts.csv").write_bytes(CONTACTS.encode("cp1251"))
    Path("model.toml").write_text(MODEL)
    assert '["дети", "взрослые"]' in find_model("model.toml").origin.text
    (note,) = Request.create("model.toml").reading_notes()
    assert "WINDOWS-1251" in note
    assert "encoding = " in note


def test_contact_table_s_encoding_can_be_named():
    Path("contacts.csv").write_bytes(CONTACTS.encode("cp866"))
    Path("model.toml").write_text(MODEL + 'encoding = "cp866"\n')
    assert '["дети", "взрослые"]' in find_model("model.toml").origin.text
    assert not Request.create("model.toml").reading_notes()


def test_model_file_in_a_code_page_keeps_its_title():
    Path("contacts.csv").write_text(CONTACTS)
    Path("model.toml").write_bytes(f'title = "Грипп в школе"\n{MODEL}'.encode("cp1251"))
    assert "Грипп в школе" in find_model("model.toml").origin.text
    assert "WINDOWS-1251" in Request.create("model.toml").reading_notes()[0]


def test_short_upper_case_header_is_not_taken_for_ebcdic():
    assert decoded("YEAR,WEEK,Fälle\n2008,1,100\n".encode("cp1252"))[0].endswith("lle\n2008,1,100\n")
