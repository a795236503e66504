"""Compiling the built-in models' kernels into the cache before anybody asks for them."""

import fcntl
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from epiterm.core.base.errors import EpitermError
from epiterm.core.declare.parameter_types import Choice
from epiterm.core.engine.compiling.cache_folder import digest
from epiterm.core.engine.compiling.kernel_cache import folder
from epiterm.core.engine.session import Session
from epiterm.core.engine.workers.local import Threads
from epiterm.core.models import all_models
from epiterm.core.models.infectivity.simulation.outputs import compile_steps
from epiterm.core.models.request import Request


def _wanted() -> Iterator[tuple[str, str, dict[str, str]]]:
    """Models, views and parameters, the likeliest to be opened first."""
    models = all_models()
    yield from ((model.name, model.views[0].name, {}) for model in models)
    yield from ((model.name, view.name, {}) for model in models for view in model.views[1:] if view.replicates)
    for model in models:
        for parameter in model.parameters:
            views = [view.name for view in model.views if parameter.name in view.parameters and view.replicates]
            if views and isinstance(parameter.kind, Choice):
                others = [word for word in parameter.kind.suggestions() if word != parameter.default]
                yield from ((model.name, views[0], {parameter.name: word}) for word in others)


def _state(cache: Path) -> str:
    """Changes when the sources do, or when an entry is lost."""
    sources = [(path.stat().st_size, path.stat().st_mtime) for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return digest(sources, sorted(path.name for path in cache.glob("*.kernel")))


def compile_all() -> None:
    """A kernel's form depends on its arguments' types, so the sure way to compile it is to make one run."""
    cache = folder()
    if cache.path is None or cache.read("warm", _state(cache.path)) is not None:
        return
    with open(cache.path / "warming", "wb") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return  # another explorer is at it
        for model, view, parameters in _wanted():
            with suppress(EpitermError):
                Session(Threads(1)).finish(Request.create(model, view, parameters, seed=0, replicates=1))
            if cache.is_full:
                return
        for _ in compile_steps():
            pass
        cache.write("warm", _state(cache.path), b"")
