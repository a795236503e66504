"""`epiterm simulate`."""

import sys
from contextlib import nullcontext
from typing import Annotated

import typer

from epiterm.cli.options import (
    Ascii,
    Replicates,
    Scheduler,
    Seed,
    Typed,
    Workers,
    model_of,
    request_from,
    text_option,
    warn,
)
from epiterm.cli.output import Output, working
from epiterm.core.base.errors import InputError
from epiterm.core.output.files import replacing


def simulate(
    context: typer.Context,
    typed: Typed,
    times: Annotated[str | None, text_option("When to record. [default: 201 up to the horizon]", "LO:HI:COUNT")] = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    format: Annotated[str | None, text_option("csv, the only one.", "FORMAT", "--format")] = None,
    output: Annotated[str | None, text_option("Write to a CSV file.", "FILE", "--output", "-o")] = None,
    ascii: Ascii = False,
) -> None:
    """Write single runs as CSV: run, time, and the people on each curve."""
    from epiterm.core.analyses.simulate import Simulation, paths_view
    from epiterm.core.output.runs import csv_chunks

    model = model_of(context)
    request = request_from(model, {**typed, "view": typed["view"] or paths_view(model)}, seed, replicates)
    target = Output(format or (None if output and output != "-" else "csv"), output, ascii, pictures=False)
    if target.format == "json" or (format and target.format != "csv"):
        raise InputError("simulate writes CSV alone; 'epiterm run' has the other formats.")
    simulation = Simulation.create(request, times)
    for note in simulation.notes:
        warn(note)
    if seed is None:
        warn(f"the seed is {request.seed}.")
    destination = nullcontext(sys.stdout.buffer) if target.path is None else replacing(target.path)
    quiet = target.path is None and sys.stdout.isatty()  # a progress bar would cut into the rows
    with working(workers, scheduler, quiet) as session, destination as file:
        for chunk in csv_chunks(simulation.curves, simulation.times, simulation.blocks(session)):
            file.write(chunk)
            file.flush()
