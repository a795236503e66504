"""What a sweep says about its cells together: their caveats, each once, and one verdict."""

import math
from collections.abc import Iterator, Sequence

from epiterm.core.analyses.sweep.cells import Cell, Place
from epiterm.core.base.text import listed, percent, plain, rounded_up, short
from epiterm.core.base.version import VERSION
from epiterm.core.declare.notes import Caution, Caveat, restored
from epiterm.core.declare.result import Verdict
from epiterm.core.declare.verdicts import Mismatch

Finished = Sequence[tuple[Place, Cell]]
_MOST_NAMED = 3


class OtherVersion(Caution):
    """Some cells come from a journal that another version of epiterm wrote."""


def _where(place: Place) -> str:
    return ", ".join(f"{name} {short(value)}" for name, value in place.items())


def _cells(count: int) -> str:
    return "1 cell" if count == 1 else f"{count} cells"


def _state(cell: Cell) -> str | None:
    return cell["verdict"]["state"] if "verdict" in cell else None


def _caveats(cell: Cell) -> Iterator[Caveat]:
    if "refused" in cell:
        yield Caution(f"left blank: {cell['refused']}")
        return
    warns_of_mismatch = _state(cell) == "differs"  # in the first of its warnings
    for text in cell["caveats"]:
        caveat = restored(plain(text))
        if isinstance(caveat, Caution) and warns_of_mismatch:
            warns_of_mismatch = False
            yield Mismatch(caveat.sentence)
        else:
            yield caveat if isinstance(caveat, Caveat) else Caution(caveat)


def caveats_of(finished: Finished) -> list[str]:
    """Those that differ only in their numbers are one caveat, and so are all the verdicts' warnings."""
    alike: dict[str, list[tuple[Caveat, Place]]] = {}
    for place, cell in finished:
        for caveat in _caveats(cell):
            wording = "" if isinstance(caveat, Mismatch) else "".join(filter(str.isalpha, caveat))
            alike.setdefault(wording, []).append((caveat, place))
    notes: list[str] = []
    for (caveat, place), *rest in alike.values():
        likewise = f"; likewise in {len(rest)} more {'cells' if rest[1:] else 'cell'}" if rest else ""
        notes.append(caveat.extended(f" (at {_where(place)}{likewise})"))
    return notes


def version_note(cells: Sequence[Cell]) -> OtherVersion | None:
    others = [cell["version"] for cell in cells if cell.get("version", VERSION) != VERSION]
    if not others:
        return None
    versions = listed(sorted({plain(str(version))[:20] for version in others}), "and")
    unjudged = " Those from 0.1.0 have no gap or verdict." if "0.1.0" in others else ""
    return OtherVersion(
        f"the version differs: epiterm {versions} computed {_cells(len(others))}, and this is {VERSION}, which may "
        f"have corrected a prediction since.{unjudged}"
    )


def _located(places: list[Place], judged: list[Place]) -> str:
    """Where some of the cells lie, after a comma."""
    if len(places) == len(judged):
        return ""
    if len(places[0]) > 1:
        return f", {'such as ' if places[1:] else 'at '}{_where(places[0])}"
    ((name, _),) = places[0].items()
    values = [short(place[name]) for place in places]
    if len(places) <= _MOST_NAMED:
        return f", at {name} {listed(values, 'and')}"
    return f", with {name} between {values[0]} and {values[-1]}"


def verdict_of(finished: Finished, tolerance: float) -> Verdict | None:
    """The gravest of the cells' verdicts. Each is about its whole run, not only the quantity that is shown."""
    judged = [place for place, cell in finished if _state(cell)]
    if not judged:
        return None
    differing = [place for place, cell in finished if _state(cell) == "differs"]
    undecided = [place for place, cell in finished if _state(cell) == "undecided"]
    of_all = f"of {_cells(len(judged))}{' with a verdict' if len(judged) < len(finished) else ''}"
    within = percent(tolerance, 3)
    if differing:
        text = f"The theory misses by more than {within} in {len(differing)} {of_all}{_located(differing, judged)}."
        rest = f" In {len(undecided)} more it is unsettled." if undecided else ""
        return Verdict("differs", text + rest)
    if undecided:
        bound = max(cell.get("bound", math.inf) for _, cell in finished if _state(cell) == "undecided")
        lead = (
            f"The theory fits to within {percent(rounded_up(bound, 2))} so far" if bound < math.inf else "No bound yet"
        )
        unsettled = f"{within} is unsettled in {len(undecided)} {of_all}{_located(undecided, judged)}"
        return Verdict("undecided", f"{lead}; {unsettled}.")
    return Verdict("agrees", f"The theory fits to within {within} in {len(judged)} {of_all}.")
