"""Other libraries' undocumented names: each has one file, and a test here that fails by name when it goes."""

import ast
import inspect
import pkgutil

import numba
import pytest

from epiterm.core.engine.compiling.numba_insides import ONLY_FOR_KERNELS, WITHOUT_ALLOCATION
from support.source import PATHS, nodes

HOMES = {"numba_insides.py", "dask_insides.py", "lsoda_workspace.py", "driver.py"}  # the last is for Textual
PUBLIC = {"_replace", "_fields", "_fields_", "_asdict", "_exit", "_repr_png_"}  # of Python and Jupyter


@pytest.mark.parametrize(
    "name",
    [
        "numba.core.serialize:dumps",
        "numba.core.compiler:CompileResult._reduce",
        "numba.core.compiler:CompileResult._rebuild",
        "numba.core.codegen:CPUCodeLibrary.has_dynamic_globals",
        "numba.core.base:BaseContext.refresh",
        "numba.core.caching:NullCache.load_overload",
        "numba.core.caching:NullCache.save_overload",
        *(f"numba.core.cpu:CPUTargetOptions.{option}" for option in WITHOUT_ALLOCATION | ONLY_FOR_KERNELS),
        "distributed:Scheduler.identity",
        "distributed:Scheduler.gather",
        "distributed.worker_memory:WorkerMemoryManager",
        "textual._xterm_parser:XTermParser.feed",
        "textual._xterm_parser:XTermParser.tick",
        "textual.drivers.linux_driver:LinuxDriver.run_input_thread",
    ],
)
def test_name_is_still_there(name):
    assert pkgutil.resolve_name(name) is not None


def test_numba_s_dispatcher_still_keeps_its_cache_in_an_attribute():
    assert hasattr(numba.njit(lambda: 0)._cache, "load_overload")


def test_dask_s_scheduler_still_lists_all_its_workers_when_asked():
    assert "n_workers" in inspect.signature(pkgutil.resolve_name("distributed:Scheduler.identity")).parameters


def private_names(found):
    """Those that a module takes from elsewhere, and does not itself define."""
    defined, taken = set(), set()
    for node in found:
        if isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Attribute):
            is_own = isinstance(node.value, ast.Name) and node.value.id in ("self", "cls")
            (defined if is_own else taken).add(node.attr)
        elif isinstance(node, ast.ImportFrom):
            taken.update(node.module.split("."), (alias.name for alias in node.names))
    return {name for name in taken - defined - PUBLIC if name.startswith("_") and not name.endswith("__")}


def test_private_names_are_used_only_in_the_files_meant_for_them():
    users = {PATHS[module].name: names for module, found in nodes().items() if (names := private_names(found))}
    assert "_rebuild" in users["numba_insides.py"]
    assert {name: names for name, names in users.items() if name not in HOMES} == {}
