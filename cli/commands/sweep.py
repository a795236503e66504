"""`epiterm sweep`."""

import os
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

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
    text_option,
    warn,
)
from epiterm.cli.output import Output
from epiterm.core.base.errors import EpitermError, InputError
from epiterm.core.declare.settings import AUTO

if TYPE_CHECKING:
    from epiterm.core.analyses.sweep.journal import Journal

Varied = Annotated[
    list[str],
    text_option(
        "A parameter and its values, as a range or a list (r0=1.5,2,3); one or two.", "PARAM=LO:HI:COUNT[:log]"
    ),
]
Shown = Annotated[str, text_option("What to show. Without --view, the first view that has it is used.", "NAME")]
Resume = Annotated[bool, typer.Option("--resume", help="Finish an interrupted sweep with the same --output.")]


def _journal(output: str | None, resume: bool) -> AbstractContextManager[Journal | None]:
    from epiterm.core.analyses.sweep.journal import Journal

    path = os.path.expanduser(output or "")
    if path and (os.path.isfile(path) or not os.path.exists(path)):
        return Journal(path, resume)
    if resume:
        raise InputError("--resume needs the --output file of the sweep to finish.")
    return nullcontext()


def _kept(journal: Journal) -> str:
    return f"The finished cells are kept ({journal.count}): repeat the command with --resume."


def sweep(
    context: typer.Context,
    typed: Typed,
    vary: Varied,
    quantity: Shown,
    resume: Resume = False,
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
    """Show one quantity over a range of one or two parameters."""
    from epiterm.core.analyses.sweep.grid import Sweep
    from epiterm.core.analyses.sweep.notes import OtherVersion

    target = Output(format, output, ascii, chart=chart)
    given = {name: raw for name, raw in typed.items() if raw is not None}
    view = given.pop("view", None)
    with _journal(target.path, resume) as journal:
        drawn = journal.seed() if journal and seed is None else seed
        plan = Sweep.asked(
            model_of(context), vary, quantity, view, given, seed=drawn, replicates=replicates, tolerance=tolerance
        )
        if journal and "horizon" not in given and plan.request.in_effect().get("horizon") == AUTO:
            horizon = plan.request.model.parameter("horizon").given(journal.get_horizon())
            plan = replace(plan, request=replace(plan.request, chosen={**plan.request.chosen, "horizon": horizon}))
        try:
            result = target.finish(replace(plan, journal=journal), workers, scheduler)
        except KeyboardInterrupt:
            if journal and journal.count:
                typer.echo(f"epiterm: stopped. {_kept(journal)}", err=True)
            raise
        except EpitermError as error:
            if journal and journal.count:
                raise EpitermError(f"{error} {_kept(journal)}") from None
            raise
        for note in result.notes:
            if isinstance(note, OtherVersion):
                warn(note.sentence)
        target.result(result)
        if journal:
            journal.discard()
