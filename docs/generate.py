"""Rewrites the manual's tables, between `<!-- name -->` and `<!-- end -->`, from the declarations."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from epiterm.core.declare.parameter_types import spelled_value
from epiterm.core.models import find_model
from epiterm.presets.library import BUILT_IN, all_scenarios
from epiterm.tui.state.actions.table import ANYWHERE, EXPLORING, PLAYING, WRITING

_BLOCK = re.compile(r"<!-- (\w+) ?(\w*) -->\n.*?<!-- end -->", re.S)


def _row(cells: Sequence[str]) -> str:
    escaped = [cell.replace("|", r"\|") for cell in cells]  # a bar, as in |ρ|, would end the cell
    return f"| {' | '.join(escaped)} |\n"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(_row(cells) for cells in (header, ["---"] * len(header), *rows))


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def parameters(name: str) -> str:
    model, rows = find_model(name), []
    for each in model.parameters:
        own = [
            f"`{spelled_value(view.defaults[each.name])}` in {view.name}"
            for view in model.views
            if each.name in view.defaults
        ]
        default = "; ".join([f"`{spelled_value(each.default)}` {each.unit}".strip(), *own])
        meaning = f"{each.help} Applies when {each.condition()}." if each.when else each.help
        rows.append((f"`{each.name}` {each.symbol}".strip(), default, each.kind.allowed(), meaning))
    return _table(("parameter", "default", "takes", "meaning"), rows)


def views(name: str) -> str:
    rows = [
        (f"`{view.name}`", f"{view.summary} {view.about}", _code(view.quantities)) for view in find_model(name).views
    ]
    return _table(("view", "shows", "quantities"), rows)


def keys(_: str) -> str:
    groups = (("", (*EXPLORING, *ANYWHERE)), ("While playing: ", PLAYING), ("In the editor: ", WRITING))
    return _table(("key", "does"), [(each.label, when + each.help) for when, group in groups for each in group])


def presets(_: str) -> str:
    built_in = [each for each in all_scenarios()[0] if (BUILT_IN / f"{each.name}.toml").exists()]
    return _table(
        ("preset", "model", "title"),
        [(f"`{each.name}`", each.start.request.model_name, each.title) for each in built_in],
    )


def rewritten(text: str) -> str:
    makers = {maker.__name__: maker for maker in (parameters, views, keys, presets)}
    return _BLOCK.sub(lambda block: f"{block[0].splitlines()[0]}\n{makers[block[1]](block[2])}<!-- end -->", text)


if __name__ == "__main__":
    for page in Path(__file__).parent.rglob("*.md"):
        page.write_text(rewritten(page.read_text()))
