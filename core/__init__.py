"""The public Python API: exactly the names in `__all__`. Every other module is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epiterm.core.base.errors import InputError
from epiterm.core.base.version import VERSION

if TYPE_CHECKING:
    from epiterm.core.api import Quantity, Result, fit, growth, rt, run, simulate, size, stream, sweep

__version__ = VERSION
__all__ = ["InputError", "Quantity", "Result", "fit", "growth", "rt", "run", "simulate", "size", "stream", "sweep"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `epiterm --help` does not wait for numpy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("epiterm.core.api"), name)
