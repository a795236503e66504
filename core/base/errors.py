"""The failures that users are told about without a traceback."""

import difflib
from collections.abc import Iterable

from epiterm.core.base.text import listed, plain, quoted


class EpitermError(Exception):
    """Work that could not be done, for a reason the message gives. The command line exits 1."""

    def __init__(self, message: str) -> None:
        super().__init__(plain(message))

    def excerpt(self, width: int = 100) -> list[str]:
        """Lines to show below the message, such as a file's line and a caret."""
        return []


class InputError(EpitermError, ValueError):
    """A value, name or file that is refused. The command line exits 2."""


class NotHere(InputError):
    """A file that was there when the request was made is missing or changed, as it may be on a cluster's worker."""


class MissingExtra(EpitermError, ImportError):
    """An optional library that is not installed."""


class Cancelled(Exception):
    """Unwinds work that nobody is waiting for any more."""


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    matches = difflib.get_close_matches(str(name)[:100].lower(), by_lower, n=1, cutoff=0.5)
    return by_lower[matches[0]] if matches else None


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest that is."""
    names = list(known)
    guess = nearest(name, names)
    hint = f" Did you mean '{guess}'?" if guess else ""
    choices = f"{', '.join(names[:12])}, …" if len(names) > 16 else listed(names)
    return InputError(f"unknown {what} {quoted(name)}.{hint}" + (f" Choose from {choices}." if names else ""))


def missing_extra(purpose: str, extra: str) -> MissingExtra:
    """The error for an optional dependency that is not installed."""
    return MissingExtra(f"{purpose} needs the '{extra}' extra: in epiterm's folder, run pip install '.[{extra}]'")


def explain(error: Exception) -> str:
    """One line for any failure."""
    if isinstance(error, EpitermError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory: try a smaller population or fewer workers."
    return plain(f"unexpected {type(error).__name__}: {error}")[:400]
