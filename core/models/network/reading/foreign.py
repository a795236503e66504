"""Formats that epiterm does not read. Their lines look like contacts, so they would give a wrong graph unnoticed."""

import re

from epiterm.core.base.errors import InputError

_STARTS = {
    "Graphviz": r"(?:(?://|#).*\n|\s)*(?:strict\s+)?(?:di)?graph\b[^\n{]*\s?\{",
    "UCINET DL": r"\s*dl\b[\s,]+n[rcm]?\s*=?\s*\d+\b[\s\S]*?\bdata\s*:",
    "DIMACS": r"(?:c\b.*\n|\n)*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+",
    "GUESS GDF": r"\s*nodedef>",
    "Trivial Graph": r"(?:\d+(?:[ \t]+[^\d\s].*)?\n){2,}#[ \t]*\n\S",
    "LGL": r"(?:# \S+\n(?:[^#\s]+(?: [\d.]+)?\n)+(?:# \S+\n)*){3}",
    "multiline adjacency": r"(?:#.*\n)*(?:\S+ 0\n)*\S+ \d+\n\S+ \{",
}


def refuse_foreign(start: str) -> None:
    for kind, pattern in _STARTS.items():
        if re.match(pattern, start, re.IGNORECASE):
            raise InputError(
                f"it is in the {kind} format, which epiterm does not read. Save it as GraphML or Pajek, or with "
                "one contact a row."
            )
