"""Text in and out: making it safe to show, and numbers made short."""

import math
import re
import unicodedata

# Controls (so every terminal escape), line separators, direction overrides and lone surrogates.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: str) -> str:
    """`text` on one line, with anything that a terminal would act on spelled out."""
    return _UNSAFE.sub(lambda hit: " " if hit[0] in "\t\r\n" else ascii(hit[0])[1:-1], text)


def quoted(value: object, longest: int = 60) -> str:
    """A user's value as an error message shows it."""
    text = "a huge number" if isinstance(value, int) and value.bit_length() > 200 else str(value)
    return f"'{plain(text[:longest])}{'…' if len(text) > longest else ''}'"


def listed(names: list[str] | tuple[str, ...], word: str = "or") -> str:
    """`a, b or c`."""
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else "".join(names)


def short(value: float, digits: int = 4) -> str:
    """A number to `digits` significant figures; whole numbers up to 1e7 keep all of theirs."""
    if math.isfinite(value) and 10**digits - 0.5 <= abs(value) < 1e7:
        return f"{value:.0f}"
    return _tidy_exponent(f"{value + 0.0:.{digits}g}")


def grouped(value: float) -> str:
    """A whole number to be read in a sentence: 2500, but 10 000."""
    return f"{value:.0f}" if abs(value) < 10**4 else f"{value:,.0f}".replace(",", " ")


def percent(share: float, digits: int = 2, signed: bool = False) -> str:
    """Nearly all is told from all: 0.996 is 99.6%."""
    while abs(share) < 1 and digits < 6 and short(100 * abs(share), digits) == "100":
        digits += 1
    sign = "+" if signed and share > 0 else ""
    return f"{sign}{short(100 * share, digits)}%"


def rounded_up(value: float, digits: int, ceiling: float = math.inf) -> float:
    """The next number with so many significant figures, for a bound that must stay true when it is shortened."""
    if not 1e-300 < value < math.inf:
        return value
    step = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return min(math.ceil(value / step - 1e-9) * step, ceiling)


def exactly(value: float) -> str:
    """The shortest text that reads back as this very number."""
    return _tidy_exponent(repr(float(value) + 0.0)).removesuffix(".0")


def _tidy_exponent(text: str) -> str:
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)


def _cells(text: str) -> int:
    """Chinese, Japanese and Korean letters take two of a terminal's cells."""
    return len(text) + (0 if text.isascii() else sum(unicodedata.east_asian_width(each) in "WF" for each in text))


def aligned(rows: list[list[str]], gap: int = 2) -> list[str]:
    widths = [max(map(_cells, column)) for column in zip(*rows, strict=True)]
    padded = ([cell + " " * (width - _cells(cell)) for cell, width in zip(row, widths, strict=True)] for row in rows)
    return [(" " * gap).join(row).rstrip() for row in padded]
