"""Compiled kernels on disk, in place of numba's own cache.

That one notices a change to a kernel's own file only, fails on a damaged file or a full disk, and can mix up the
entries that two processes write at once. Here an entry is one file, with a checksum over its content and its key.
"""

import inspect
import platform
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding

from epiterm.core.base.version import VERSION
from epiterm.core.engine.compiling.cache_folder import CacheFolder, digest

_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK")  # numba's, which change the code


@cache
def folder() -> CacheFolder:
    host = platform.machine(), binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    settings = [str(getattr(numba.config, name)) for name in _SETTINGS]
    versions = VERSION, sys.version, numba.__version__, llvmlite.__version__, np.__version__
    return CacheFolder((host, settings), versions)


@cache
def source_of(module: str) -> bytes:
    """Read when a kernel is declared: by the time that it is compiled, an upgrade may have replaced the file."""
    path = getattr(sys.modules.get(module), "__file__", None)
    try:
        return Path(path).read_bytes() if path else b""
    except OSError:
        return b""


def _constant(value: Any) -> object:
    """What compiled code would freeze of a value, or None if it cannot use one like it."""
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return [_constant(each) for each in value]
    if isinstance(value, int | float | np.number | np.dtype):
        return repr(value)
    return getattr(value, "_fields", None) if isinstance(value, type) else None


def _constants(module: ModuleType) -> list[object]:
    found = ((name, _constant(value)) for name, value in vars(module).items())
    return [(name, constant) for name, constant in found if constant is not None]


def _sources(name: str, found: dict[str, object]) -> dict[str, object]:
    """The source and constants of a module, and of all those from which it takes compiled code."""
    module = sys.modules.get(name)
    if module is None or name in found:
        return found
    found[name] = source_of(name), _constants(module)
    for value in list(vars(module).values()):
        origin = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        if not isinstance(origin, str) or origin.partition(".")[0] not in ("epiterm", name.partition(".")[0]):
            continue
        if b"compiling.jit import" in source_of(origin) or b"import numba" in source_of(origin):
            _sources(origin, found)
        elif isinstance(value, ModuleType):
            found.setdefault(origin, _constants(value))
    return found


def _variant(function: Any) -> object:
    """Tells apart the functions that one piece of source makes, by what they close over."""
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function):
        return function if isinstance(function, str) else _constant(function)
    return function.__qualname__, [_variant(cell.cell_contents) for cell in function.__closure__ or ()]


class KernelCache:
    """One function's entries."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._latest = "", ""

    def _entry(self, signature: Any) -> tuple[str, str]:
        function = self._function
        variant = digest(_variant(function), str(signature))
        name = f"{function.__module__}.{function.__name__}-{variant[:12]}.kernel"
        return name, digest(variant, sorted(_sources(function.__module__, {}).items()))

    def read(self, signature: Any) -> bytes | None:
        self._latest = self._entry(signature)
        return folder().read(*self._latest)

    def write(self, content: bytes) -> None:
        folder().write(*self._latest, content)
