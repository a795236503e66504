"""`epiterm run`."""

import typer

from epiterm.cli.options import (
    Ascii,
    Chart,
    Format,
    OutputFile,
    Replicates,
    Scheduler,
    Seed,
    Tolerance,
    Typed,
    Workers,
    model_of,
    request_from,
)
from epiterm.cli.output import Output


def run(
    context: typer.Context,
    typed: Typed,
    replicates: Replicates = None,
    seed: Seed = None,
    tolerance: Tolerance = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    chart: Chart = None,
    format: Format = None,
    output: OutputFile = None,
    ascii: Ascii = False,
) -> None:
    """Compute one view of a model, and print it."""
    request = request_from(model_of(context), typed, seed, replicates, tolerance)
    target = Output(format, output, ascii, chart=chart)
    target.result(target.finish(request, workers, scheduler))
