"""Months by name. English needs no library; the other languages come from babel, one at a time as they are needed."""

import re
import unicodedata
from collections.abc import Collection
from functools import cache, lru_cache

# Where two languages give one word to different months and a file has no other word, the earlier one wins.
LANGUAGES = "en es fr de it pt nl pl sv da nb fi cs sk hu ro el ru uk bg tr ca hr sl lt lv et de_AT es_PE"
ENGLISH = "january february march april may june july august september october november december".split()  # noqa: SIM905
_SPELLINGS = {"mrz": "mar", "maerz": "marz"}  # German, as spreadsheets write it and without its umlaut


def _folded(word: str) -> str:
    letters = unicodedata.normalize("NFKD", word.casefold())
    bare = "".join(letter for letter in letters if letter.isalpha())
    return _SPELLINGS.get(bare, bare)


@cache
def _names(language: str) -> frozenset[tuple[str, int]]:
    if language == "en":
        return frozenset((name, month) for month, name in enumerate(ENGLISH, 1))
    from babel.dates import get_month_names

    return frozenset(
        (_folded(re.split(r"[\s’]", name)[-1]), month)
        for width in ("wide", "abbreviated")
        for context in ("format", "stand-alone")
        for month, name in get_month_names(width, context, language).items()
    )


def _month_in(language: str, word: str) -> int | None:
    """A whole name, or three letters or more from the start of only one."""
    word = _folded(word)
    months = {month for name, month in _names(language) if name == word}
    if not months and len(word) >= 3:
        months = {month for name, month in _names(language) if name.startswith(word)}
    return months.pop() if len(months) == 1 else None


@lru_cache(4096)
def month_named(word: str) -> int | None:
    found = (_month_in(language, word) for language in LANGUAGES.split())
    return next(filter(None, found), None)


def months_named(words: Collection[str]) -> dict[str, int]:
    """The months of one column, in a language that has them all if there is one: `listopad` alone could be two."""
    for language in LANGUAGES.split():
        months = {word: month for word in words if (month := _month_in(language, word))}
        if len(months) == len(words):
            return months
    return {word: month for word in words if (month := month_named(word))}
