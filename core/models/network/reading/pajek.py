"""Pajek's .net files. networkx's reader needs a line for every vertex and knows no lists, and many files differ."""

import re
from collections.abc import Iterable

import numpy as np

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.models.network import limits
from epiterm.core.models.network.reading.merging import Listing, distinct_names, refuse_past

START = re.compile(r"(?:\s*%[^\n]*\n)*\s*\*(?:network|vertices)\b", re.IGNORECASE)
_VERTEX = re.compile(r'(\d+)\s+(?:"([^"]*)"|(\S+))')


def _weight(words: list[str]) -> float:
    """What follows an edge may also be its colour or its times."""
    return float(words[0]) if words and words[0][0] in "0123456789+-." else 1.0


def _edges(section: str, words: list[str], row: int, first_mode_count: int) -> list[tuple[int, int, float]]:
    if section in ("*edges", "*arcs"):
        return [(int(words[0]), int(words[1]), _weight(words[2:]))]
    if section in ("*edgeslist", "*arcslist"):
        return [(int(words[0]), int(other), 1.0) for other in words[1:]]
    if section == "*matrix":
        # The columns of a two-mode matrix are the vertices after the first `first_mode_count`.
        weights = enumerate(map(float, words), first_mode_count + 1)
        return [(row, column, weight) for column, weight in weights if weight]
    return []


def pajek_listing(lines: Iterable[str]) -> Listing:
    labels: list[object] = []
    edges: list[tuple[int, int, float]] = []
    section, row, first_mode_count = "", 0, 0
    for place, line in enumerate(lines, 1):
        if place % 50_000 == 0:
            checkpoint()
        words = line.split()
        if not words or words[0].startswith("%"):
            continue
        try:
            if words[0].startswith("*"):
                section, row = words[0].lower(), 0
                if section == "*vertices" and labels:
                    break  # a partition or a vector of a project file
                if section == "*vertices":
                    refuse_past(int(words[1]), limits.PEOPLE, "people")
                    labels = list(range(1, int(words[1]) + 1))
                    first_mode_count = int(words[2]) if words[2:] and words[2].isdigit() else 0
            elif section == "*vertices":
                if vertex := _VERTEX.match(line.strip()):
                    labels[int(vertex[1]) - 1] = vertex[2] or vertex[3] or vertex[1]
            else:
                row += 1
                found = _edges(section, words, row, first_mode_count)
                if not all(1 <= end <= len(labels) for edge in found for end in edge[:2]):
                    raise InputError(f"line {place}, {quoted(line.strip())}, is past its {len(labels)} vertices.")
                edges += found
        except InputError:
            raise
        except ValueError, IndexError:
            raise InputError(f"line {place}, {quoted(line.strip())}, is not valid in a Pajek file.") from None
    first, second, weights = np.array(edges, float).reshape(-1, 3).T
    return Listing(distinct_names(labels), first.astype(int) - 1, second.astype(int) - 1, weights, "Pajek", unit="edge")
