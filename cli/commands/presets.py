"""`epiterm presets`."""

import typer

from epiterm.cli.options import Ascii, Format, OutputFile
from epiterm.cli.output import Output


def presets(format: Format = None, output: OutputFile = None, ascii: Ascii = False) -> None:
    """List the guided scenarios, your own included."""
    from epiterm.presets.library import all_scenarios
    from epiterm.tui.plot.rows import table_rows

    target, (scenarios, faults, _) = Output(format, output, ascii, pictures=False), all_scenarios()
    for fault in faults:
        typer.echo(f"epiterm: skipped {fault}", err=True)
    table = [
        ["name", "model", "title"],
        *([each.name, each.start.request.model_name, each.title] for each in scenarios),
    ]
    target.listing(
        lambda: [{"name": name, "title": title, "model": model} for name, model, title in table[1:]],
        lambda: table_rows(table, target.look, target.width),
    )
