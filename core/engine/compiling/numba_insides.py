"""All that we use of numba beyond its documented interface.

If a release of numba changes the names behind the cache, kernels still work, and are compiled in each process.
"""

import pickle
from contextlib import suppress
from typing import Any, Protocol

# Compiled code allocates nothing: its caller hands it arrays. That spares every call the counting of references.
WITHOUT_ALLOCATION = {"_nrt": False, "no_cfunc_wrapper": True}
ONLY_FOR_KERNELS = {"no_cpython_wrapper": True}

_CHANGED = ImportError, AttributeError, TypeError


class Store(Protocol):
    """Where one function's machine code is kept, for each signature."""

    def read(self, signature: Any) -> bytes | None: ...

    def write(self, content: bytes) -> None:
        """For the signature that was last read: numba holds its lock from reading until it has written."""


def dumped(compiled: Any) -> bytes | None:
    from numba.core.serialize import dumps

    if compiled.library.has_dynamic_globals:  # addresses of this process
        return None
    return dumps(compiled._reduce())


def restored(content: bytes, context: Any) -> Any:
    from numba.core.compiler import CompileResult

    context.refresh()
    return CompileResult._rebuild(context, *pickle.loads(content))


class _Cache:
    """What a dispatcher asks of its cache."""

    cache_path = None

    def __init__(self, store: Store) -> None:
        self._store = store

    def load_overload(self, signature: Any, context: Any) -> Any:
        content = self._store.read(signature)
        with suppress(*_CHANGED):
            return content and restored(content, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(*_CHANGED):
            if content := dumped(compiled):
                self._store.write(content)


def keep_in(store: Store, dispatcher: Any) -> None:
    dispatcher._cache = _Cache(store)
