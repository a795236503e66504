"""`epiterm models`."""

from typing import TYPE_CHECKING, Any

from epiterm.cli.options import Ascii, Format, OutputFile
from epiterm.cli.output import Output
from epiterm.core.base.text import listed
from epiterm.core.declare.model import Model
from epiterm.core.models import all_models, shipped_models

if TYPE_CHECKING:
    from epiterm.tui.plot.look import Row


def _described(model: Model) -> dict[str, Any]:
    return {
        "name": model.name,
        "summary": model.summary,
        "source": model.source,
        "parameters": [
            {
                "name": each.name,
                "label": each.caption,
                "group": each.group,
                "default": each.default,
                "unit": each.unit,
                "allowed": each.kind.allowed(),
                "help": each.help,
            }
            for each in model.parameters
        ],
        "views": [
            {
                "name": each.name,
                "label": each.caption,
                "question": each.question,
                "summary": each.summary,
                "parameters": each.parameters,
                "quantities": each.quantities,
            }
            for each in model.views
        ],
    }


def models(format: Format = None, output: OutputFile = None, ascii: Ascii = False) -> None:
    """List the models and their views."""
    from epiterm.tui.plot.look import PLAIN
    from epiterm.tui.plot.rows import words, wrapped

    target = Output(format, output, ascii, pictures=False)
    look = target.look
    every = (*all_models(), *shipped_models())

    def text() -> list[Row]:
        rows: list[Row] = []
        for model in all_models():
            rows += [
                *wrapped(f"{model.name}: {model.summary}", target.width, look, look.accent),
                *wrapped(model.source, target.width, look, look.faint),
            ]
            rows += [*([(words(f"  {view.name:<12} {view.summary}", look), PLAIN)] for view in model.views), []]
        files = shipped_models()
        rows += wrapped(
            f"Model files, with the views {listed([view.name for view in files[0].views], 'and')}:",
            target.width,
            look,
            look.accent,
        )
        rows += [[(words(f"  {model.name:<12} {model.summary}", look), PLAIN)] for model in files]
        advice = "'epiterm run MODEL --help' lists a model's parameters, and 'epiterm new FILE' starts one of your own."
        return [*rows, [], *wrapped(advice, target.width, look)]

    views = [
        {"model": model.name, "view": view.name, "summary": view.summary} for model in every for view in model.views
    ]
    target.listing(lambda: [_described(model) for model in every], text, lambda: (list(views[0]), views))
