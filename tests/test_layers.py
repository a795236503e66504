"""The order of the source: layers, rooms and names. Imports inside functions, or for types alone, count too."""

import ast
from collections import Counter, defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter

import pytest

from support.source import PATHS, ROOT, nodes

CORE = ["base", "declare", "tables", "engine", "numerics", "renewal", "markov", "models", "output", "analyses", "api"]
TUI = ["plot", "export", "state", "screen", "web"]
LAYERS = [*(f"core.{name}" for name in CORE), "core", "presets", *(f"tui.{name}" for name in TUI), "tui", "cli"]


def imported(found):
    """Full names; `from a import b` gives the module a.b if that is one of ours, and a otherwise."""
    for node in found:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name.removeprefix("epiterm.") in PATHS else node.module


@cache
def imports():
    return {module: set(imported(found)) for module, found in nodes().items()}


@pytest.fixture(scope="module")
def graph():
    return {
        module: {name.removeprefix("epiterm.") for name in names if name.startswith("epiterm.")}
        for module, names in imports().items()
    }


def height(module):
    above = ".".join(module.split(".")[:2])
    if above in LAYERS:
        return LAYERS.index(above)
    assert module in LAYERS or module.startswith(("presets.", "cli.")), f"{module} is in no layer"
    return LAYERS.index(module.split(".")[0])


def test_each_layer_uses_only_those_below_it(graph):
    assert not [(user, used) for user in graph for used in graph[user] if height(used) > height(user)]


def test_there_is_no_import_circle(graph):
    assert set(TopologicalSorter(graph).static_order()) == set(PATHS)


def test_a_circle_through_an_import_in_a_function_would_be_found(graph):
    (hidden,) = imported(ast.walk(ast.parse("def late():\n    from epiterm.core.output import as_csv")))
    with pytest.raises(CycleError):
        TopologicalSorter({**graph, "core.declare.result": {hidden.removeprefix("epiterm.")}}).prepare()


def test_no_model_imports_another(graph):
    def model(module):
        folder = ROOT.joinpath(*module.split(".")[:3])
        return folder.name if folder.parent == ROOT / "core" / "models" and folder.is_dir() else None

    crossing = [(user, used) for user in graph for used in graph[user] if model(user) != model(used)]
    assert not [(user, used) for user, used in crossing if model(user) and model(used)]


def test_only_the_screen_imports_textual():
    users = {module for module, names in imports().items() if any(name.split(".")[0] == "textual" for name in names)}
    assert {".".join(module.split(".")[:2]) for module in users} == {"tui.screen"}


def test_few_files_lie_loose_in_core():
    assert len([path for path in (ROOT / "core").iterdir() if path.is_file()]) <= 4


def test_no_folder_has_more_than_15_loose_source_files():
    loose = Counter(path.parent.relative_to(ROOT) for path in PATHS.values())
    assert {folder: count for folder, count in loose.items() if count > 15} == {}


def test_every_source_folder_is_a_package():
    assert not [path for path in PATHS.values() if not path.with_name("__init__.py").exists()]


def test_each_folder_of_tests_mirrors_a_source_folder():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert not [folder for folder in folders if not (ROOT / folder).is_dir()]


def test_no_class_name_stands_for_three_things():
    homes = defaultdict(list)
    for module, found in nodes().items():
        for node in found:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 2} == {}
