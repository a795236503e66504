"""The project's own source, parsed once and only for the tests that read it."""

import ast
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]


def _module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


PATHS = {_module_name(path): path for top in ("core", "presets", "tui", "cli") for path in (ROOT / top).rglob("*.py")}


@cache
def nodes():
    """For each module, its imports, definitions and attributes."""
    kinds = ast.Import, ast.ImportFrom, ast.ClassDef, ast.FunctionDef, ast.Attribute
    trees = ((module, ast.parse(path.read_text())) for module, path in PATHS.items())
    return {module: [node for node in ast.walk(tree) if isinstance(node, kinds)] for module, tree in trees}
