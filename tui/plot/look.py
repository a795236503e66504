"""What the terminal can show, and the colours and marks that follow from it."""

import locale
import os
import re
import sys
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple


class Ink(NamedTuple):
    """Colours are numbers in xterm's table, which every terminal over SSH shows alike; None is the default."""

    colour: int | None = None
    behind: int | None = None
    bold: bool = False
    reverse: bool = False


Span = tuple[str, Ink]
Row = list[Span]
PLAIN = Ink()
MARKERS = "●▲■◆▼★"


class Shade(IntEnum):
    """The uses of one hue."""

    LINE = 0
    AREA = 1  # bars
    PALE = 2  # what is drawn over a line of the hue, and must stand out from it
    OUTER = 3  # a wide band
    INNER = 4


# For each series, its shades. The hues are near Okabe and Ito's, made for colour-blind eyes.
_DARK = (
    (75, 31, 195, 17, 18),
    (214, 172, 223, 58, 94),
    (43, 36, 158, 23, 29),
    (213, 133, 225, 53, 90),
    (227, 142, 231, 58, 64),
    (250, 244, 231, 236, 238),
)
_LIGHT = (
    (26, 110, 16, 195, 153),
    (166, 216, 52, 230, 223),
    (29, 115, 16, 194, 157),
    (126, 218, 16, 225, 219),
    (94, 185, 16, 230, 229),
    (242, 249, 16, 255, 253),
)
_BASIC_DARK, _BASIC_LIGHT = (14, 11, 13, 10, 12, 9), (4, 1, 5, 2, 6, 3)
_VIRIDIS = (53, 54, 60, 61, 31, 30, 36, 35, 71, 77, 113, 149, 184, 226)
_SHADES = "·░▒▓█"


@dataclass(frozen=True)
class Look:
    colours: int = 256  # 256, 16 or 0
    dark: bool = True
    ascii: bool = False

    @classmethod
    def detect(cls, ascii: bool = False) -> Look:
        term = os.environ.get("TERM", "")
        rich = (
            "256" in term
            or "direct" in term
            or "kitty" in term
            or os.environ.get("COLORTERM") in ("truecolor", "24bit")
        )
        colours = 256 if rich else 16
        if os.environ.get("NO_COLOR") or term == "dumb":
            colours = 0
        background = os.environ.get("COLORFGBG", "").split(";")[-1]
        return cls(colours, background not in ("7", "15"), ascii or not _supports_braille())

    def _pick(self, dark: int, light: int, basic: int | None) -> int | None:
        if self.colours == 256:
            return dark if self.dark else light
        return basic if self.colours else None

    def series(self, index: int, shade: Shade = Shade.LINE) -> int | None:
        line = (_BASIC_DARK if self.dark else _BASIC_LIGHT)[index % 6]
        basic = {Shade.LINE: line, Shade.PALE: None}.get(shade, line % 8)
        return self._pick(_DARK[index % 6][shade], _LIGHT[index % 6][shade], basic)

    @property
    def backdrop(self) -> int | None:
        """A grey for a stretch of a chart, where there are colours enough."""
        return self._pick(236, 254, None)

    @property
    def faint(self) -> Ink:
        return Ink(self._pick(246, 242, None))

    @property
    def dim(self) -> Ink:
        """Fainter still, for what lies behind a picture."""
        return Ink(self._pick(240, 250, 8))

    @property
    def accent(self) -> Ink:
        return Ink(self.series(0), bold=True)

    @property
    def good(self) -> Ink:
        return Ink(self._pick(78, 28, 10 if self.dark else 2))

    @property
    def warning(self) -> Ink:
        return Ink(self._pick(215, 130, 11 if self.dark else 1), bold=not self.colours)

    def heat(self, level: float) -> Span:
        """One cell of a heat map's scale, for a level from 0 to 1."""
        if self.paints:
            return "█", Ink(_VIRIDIS[min(int(level * len(_VIRIDIS)), len(_VIRIDIS) - 1)])
        return _SHADES[min(int(level * len(_SHADES)), len(_SHADES) - 1)], PLAIN

    @property
    def paints(self) -> bool:
        """Whether a picture can be made of colour alone, two pixels to a cell."""
        return self.colours == 256 and not self.ascii


def _get_original_lc_ctype() -> str:
    """Return `LC_CTYPE` as the process received it. In the C locale, Python sets it to a UTF-8 locale (PEP 538)."""
    try:
        match = re.search(rb"(?:^|\0)LC_CTYPE=([^\0]*)", Path("/proc/self/environ").read_bytes())
    except OSError:
        return os.environ.get("LC_CTYPE", "")
    return os.fsdecode(match[1]) if match else ""


def _get_terminal_encoding() -> str:
    """Return the encoding of the user's locale. `sys.stdout.encoding` is UTF-8 in every locale (PEP 686)."""
    lc_ctype = _get_original_lc_ctype()
    locale_name = os.environ.get("LC_ALL") or lc_ctype or os.environ.get("LANG", "")
    # SSH forwards the client's locale name, which describes the terminal even if the host lacks that locale.
    if re.search("utf-?8", locale_name, re.IGNORECASE):
        return "utf-8"
    return locale.getencoding() if lc_ctype == os.environ.get("LC_CTYPE", "") else "ascii"


def _supports_braille() -> bool:
    try:
        for encoding in (_get_terminal_encoding(), getattr(sys.stdout, "encoding", None) or "ascii"):
            "⣿".encode(encoding)
    except UnicodeError, LookupError:
        return False
    return True
