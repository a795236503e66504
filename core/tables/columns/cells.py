"""What one cell holds: nothing, a date, a number or text."""

import datetime
import math
import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

import numpy as np

from epiterm.core.tables.times.dates import DATES_KEPT, TIME_OF_DAY, date_range, is_real, whole_date
from epiterm.core.tables.times.east_asian import respelled

_MISSING = {"", *"na n/a #n/a <na> nan nat null none nil missing - -- – — . .. ? n.a.".split()}  # noqa: SIM905
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}|\d+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_COUNTER = re.compile(r"(?<=\d) ?[年년日일人名例件명건]$")  # as in 2024年, or 35人 for 35 people
_UNGROUP = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def tidy(text: str) -> str:
    """A name or cell in the form in which it is compared: any letter case, spacing or Unicode form is the same."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "").replace("−", "-")
        # Folding the case takes some letters apart: Greek ΐ, and Turkish İ.
        text = unicodedata.normalize("NFC", text.casefold()).replace("i\u0307", "i")
    return " ".join(text.lower().split())


def words(name: str) -> str:
    """A column's name, for searching by whole words."""
    return tidy(name).replace("_", " ")


def is_missing(text: str) -> bool:
    return tidy(text) in _MISSING


def number(text: str, mark: str) -> float | None:
    """The number, if `mark` is the decimal mark; NaN if it is missing, and None if it is no number."""
    text = tidy(text)
    if text in _MISSING:
        return math.nan
    if not text.isascii():
        text = _COUNTER.sub("", text)
    value = float(text.translate(_UNGROUP[mark])) if _NUMBERS[mark].fullmatch(text) else math.inf
    return value if abs(value) < 1e18 else None


@lru_cache(DATES_KEPT)
def date_text(text: str) -> str:
    """A cell in the form in which dates are matched."""
    return respelled(tidy(TIME_OF_DAY.sub("", text.strip()))) if len(text) < 80 else ""


def kind_of(text: str) -> str:
    """`missing`, `date`, `number` or `text`."""
    if is_missing(text):
        return "missing"
    dated = date_text(text)
    written = whole_date(dated)
    if (written and is_real(written)) or date_range(dated):
        return "date"
    bare = text.strip().removesuffix("%")
    return "text" if number(bare, ".") is None and number(bare, ",") is None else "number"


def cell_text(value: object) -> str:
    """A value that has a type, from a workbook, JSON or an array, as a file of text would hold it."""
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, float | np.floating):
        # A fourth decimal keeps a true number from looking like text with a mark between its thousands.
        return str(int(value)) if value.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", repr(float(value)))
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None or value is np.ma.masked else str(value)
