"""`epiterm fit`."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epiterm.cli.options import (
    Ascii,
    Chart,
    Format,
    OutputFile,
    Scheduler,
    Seed,
    Typed,
    Workers,
    model_of,
    text_option,
    warn,
)
from epiterm.cli.output import Output
from epiterm.cli.reading import First, Last, with_reading
from epiterm.core.analyses.fit import options as declared
from epiterm.core.analyses.fit.preparing.defaults import create_fit_request
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.declare.model import Parameter
from epiterm.core.tables.options import Reading

if TYPE_CHECKING:
    from epiterm.core.analyses.fit.task import Fit
    from epiterm.core.declare.result import Result
    from epiterm.core.engine.session import Session

_FREE = "What to fit: parameters, one level such as contact[60], start, reported_share. With none, the log likelihood."
_REPLICATES = (
    f"Exact runs to refit for the intervals ({declared.REFITS.default}; 0 gives only profile intervals), or an exact "
    f"fit's effective draws ({declared.EFFECTIVE_DRAWS})."
)
_PRIOR = "An exact fit's prior, such as r0=gamma(2,0.5); may be repeated. [default: a broad one]"
_WHAT_IF = "A change to the exactly fitted model, whose cases averted are wanted; may be repeated."


def _choice(parameter: Parameter, metavar: str) -> Any:
    return text_option(parameter.described(), metavar, f"--{parameter.name}", suggestions=parameter.kind.suggestions())


@dataclass
class _Remembering:
    """A fit whose latest result is at hand, however it ends."""

    fit: Fit
    latest: Result | None = None

    def stream(self, session: Session) -> Iterator[Result]:
        for result in self.fit.stream(session):
            self.latest = result
            yield result

    def write_draws(self, path: str | None, is_partial: bool) -> None:
        from epiterm.core.output.draws import ResultWithDraws

        if path is None or not isinstance(self.latest, ResultWithDraws) or self.latest.draws is None:
            return
        if is_partial and os.path.isfile(os.path.expanduser(path)):
            warn(f"{quoted(path, 200)} is left as it was: the draws so far are not written over it.")
        else:
            self.latest.draws.write(path)


def _is_same_file(one: str, other: str) -> bool:
    return os.path.realpath(os.path.expanduser(one)) == os.path.realpath(os.path.expanduser(other))


def _claim_for_model(for_reading: dict[str, Any], arguments: dict[str, Any]) -> None:
    arguments["typed"] = arguments["typed"] | declared.namesakes(model_of(arguments["context"]), for_reading)


@partial(with_reading, claim=_claim_for_model)
def fit(
    context: typer.Context,
    typed: Typed,
    observe: Annotated[list[str], text_option("A curve and its column of counts; may be repeated.", "CURVE=COLUMN")],
    reading: Reading,
    free: Annotated[list[str] | None, text_option(_FREE, "NAME,...")] = None,
    range: Annotated[list[str] | None, text_option("Bounds for a free number.", "NAME=LOW:HIGH")] = None,
    noise: Annotated[str | None, _choice(declared.NOISE, "LAW")] = None,
    dispersion: Annotated[str | None, text_option(declared.DISPERSION.help, "NUMBER")] = None,
    background: Annotated[str | None, text_option(declared.BACKGROUND.help, "NUMBER")] = None,
    start: Annotated[
        str | None, text_option("The date of the model's time 0. [default: the file's first row's]", "DATE")
    ] = None,
    reported_share: Annotated[str | None, text_option(declared.REPORTED_SHARE.described(), "NUMBER")] = None,
    first: First = None,
    last: Last = None,
    likelihood: Annotated[str | None, _choice(declared.LIKELIHOOD, "KIND")] = None,
    prior: Annotated[list[str] | None, text_option(_PRIOR, "NAME=LAW")] = None,
    particles: Annotated[str | None, text_option(f"{declared.PARTICLES.help} [default: chosen]", "COUNT")] = None,
    ahead: Annotated[str | None, text_option(declared.AHEAD.help, "DAYS")] = None,
    what_if: Annotated[list[str] | None, text_option(_WHAT_IF, "NAME=VALUE")] = None,
    draws: Annotated[str | None, text_option("Write an exact fit's draws to a .csv or .json file.", "FILE")] = None,
    replicates: Annotated[str | None, text_option(_REPLICATES, "COUNT")] = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    chart: Chart = None,
    format: Format = None,
    output: OutputFile = None,
    ascii: Ascii = False,
) -> None:
    """Fit a model to a file of counts."""
    model = model_of(context)
    options, namesakes, draws = declared.sorted_out(
        model,
        observe=observe,
        free=free,
        noise=noise,
        start=start,
        replicates=replicates,
        reported_share=reported_share,
        first=first,
        last=last,
        likelihood=likelihood,
        prior=prior,
        range=range,
        particles=particles,
        ahead=ahead,
        dispersion=dispersion,
        background=background,
        what_if=what_if,
        draws=draws,
    )
    request = create_fit_request(model, typed | namesakes, options, seed)
    target = Output(format, output, ascii, chart=chart)
    from epiterm.core.analyses.fit.task import Fit

    task = _Remembering(Fit(request, reading, options))
    if draws is not None:
        task.fit.check_draws_file(draws)
        if output and _is_same_file(draws, output):
            raise InputError("--draws and --output name the same file.")
    try:
        result = target.finish(task, workers, scheduler)
    except KeyboardInterrupt:
        task.write_draws(draws, is_partial=True)
        raise
    try:
        target.result(result)
    finally:
        task.write_draws(draws, is_partial=False)
