"""`epiterm size`."""

from typing import Annotated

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
    text_option,
)
from epiterm.cli.output import Output


def size(
    context: typer.Context,
    typed: Typed,
    quantity: Annotated[
        str | None, text_option("What to study. Without --view, the first view that has it is used.", "NAME")
    ] = None,
    within: Annotated[
        str | None, text_option("The gap to get within; 0.01 is 1%. [default: --tolerance, or 0.01]", "NUMBER")
    ] = None,
    largest: Annotated[
        str | None,
        text_option("The largest size to simulate. [default: the model's, or more if that is small]", "COUNT"),
    ] = None,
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
    """Find the population from which the limit holds."""
    from epiterm.core.analyses.size import Size

    model = model_of(context)
    if quantity and not typed["view"]:
        typed["view"] = model.view_with(quantity).name
    request = request_from(model, typed, seed, replicates, tolerance)
    study = Size.create(request, quantity, within or tolerance, largest)
    target = Output(format, output, ascii, chart=chart)
    target.result(target.finish(study, workers, scheduler))
