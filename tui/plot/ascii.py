"""ASCII stand-ins, for terminals whose encoding has no braille."""

import unicodedata

from rich.cells import cell_len

_WORDS = str.maketrans(
    {
        "α": "alpha",
        "β": "beta",
        "γ": "gamma",
        "Γ": "Gamma",
        "ε": "eps",
        "ζ": "zeta",
        "η": "eta",
        "λ": "lambda",
        "μ": "mu",
        "π": "pi",
        "ρ": "rho",
        "σ": "sigma",
        "τ": "tau",
        "√": "sqrt ",
        "²": "^2",
        "∞": "inf",
        "±": "+/-",
        "≤": "<=",
        "≥": ">=",
        "…": "...",
        "←": "<",
        "→": ">",
        "↑": "^",
        "↓": "v",
    }
)
_CELLS = {
    **dict(zip("○□●▲■◆▼★•×✕±−–—·…’‹›←→↑↓▸▾", "o-o^#@v*oxx+---..'<><>^v>v", strict=True)),
    **dict(zip("░▒▓█▁▂▃▄▅▆▇▀▔▏▎▊▕▌▐", ':+%#__===##"-||||||', strict=True)),
    **dict.fromkeys("─┄╌", "-"),
    **dict.fromkeys("│┃┊┆", "|"),
    "━": "=",
    "✓": "+",
    "✗": "x",
}


def _for_braille(dots: int) -> str:
    left = [row for row, bit in enumerate((1, 2, 4, 64)) if dots & bit]
    right = [row for row, bit in enumerate((8, 16, 32, 128)) if dots & bit]
    rows = left + right
    if not rows:
        return " "
    if len(rows) == 1:
        return "'" if rows[0] == 0 else "."
    if max(rows) - min(rows) >= 2:
        slope = sum(left) / len(left) - sum(right) / len(right) if left and right else 0
        if abs(slope) < 1:
            return "|"
        return "/" if slope > 0 else "\\"
    if max(rows) == 0:
        return "~"
    return "_" if min(rows) >= 2 and max(rows) == 3 else "-"


class _Table(dict[int, str]):
    def __missing__(self, code: int) -> str:
        character = chr(code)
        if code < 128 or character in _CELLS:
            stand_in = _CELLS.get(character, character)
        elif 0x2800 <= code <= 0x28FF:
            stand_in = _for_braille(code - 0x2800)
        elif 0x2500 <= code <= 0x259F:
            stand_in = "+" if code < 0x2580 else "#"
        else:
            base = unicodedata.normalize("NFKD", character).replace("−", "-")[:1]
            stand_in = (base if base.isascii() and base.isprintable() else "?") * cell_len(character)
        self[code] = stand_in
        return stand_in


_TABLE = _Table()


def same_width(text: str) -> str:
    """For text that is already laid out."""
    return text if text.isascii() else text.translate(_TABLE)


def spelled(text: str) -> str:
    """For prose, where a Greek letter may become a word."""
    return same_width(text.translate(_WORDS))
