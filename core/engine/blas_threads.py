"""One BLAS thread while the Python API computes: the workers use every core, and more would only spin beside them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from threadpoolctl import OpenBLASController, ThreadpoolController

_LOCK = threading.Lock()
_limiters: list[Any] = []  # one for each active call; the first holds the program's own thread counts


@cache
def _get_controller() -> Any:
    import_module("scipy.linalg")  # scipy has an OpenBLAS of its own, and only a loaded one can be limited
    return ThreadpoolController().select(internal_api="openblas")


@contextmanager
def limit_blas_threads() -> Iterator[None]:
    """Limit OpenBLAS to one thread until the last concurrent caller leaves this block.

    The limit is process-wide. threadpoolctl's own context manager leaves it at 1 for good if two threads leave in the
    order in which they entered. It also ignores every thread but the first to set a limit, until that is cleared.
    """
    with _LOCK:
        _limiters.append(_get_controller().limit(limits=1))
        OpenBLASController.clear_controlling_thread()
    try:
        yield
    finally:
        with _LOCK:
            _limiters.pop().restore_original_limits()
            OpenBLASController.clear_controlling_thread()
