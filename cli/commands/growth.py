"""`epiterm growth`."""

from typing import Annotated

import typer

from epiterm.cli.options import Ascii, Chart, Format, OutputFile, request_from, text_option
from epiterm.cli.output import Output, working
from epiterm.cli.reading import By, DiseaseName, First, Last, with_reading
from epiterm.core.analyses.growth.options import AVERAGE_HELP
from epiterm.core.tables.options import Reading


@with_reading
def growth(
    reading: Reading,
    first: First = None,
    last: Last = None,
    by: By = None,
    disease: DiseaseName = None,
    sliding_days: Annotated[str | None, text_option("The width of the sliding window. [default: 14]", "DAYS")] = None,
    average: Annotated[bool, typer.Option("--average", help=AVERAGE_HELP)] = False,
    format: Format = None,
    output: OutputFile = None,
    chart: Chart = None,
    ascii: Ascii = False,
    **parameters: str | None,
) -> None:
    """Estimate the growth rate and R0 from a file of cases or deaths."""
    request = request_from("infectivity", {**parameters, "view": "profile"})
    target = Output(format, output, ascii, chart=chart)
    from epiterm.core.analyses.growth.estimate import Growth

    task = Growth.create(
        reading, request, first=first, last=last, sliding_days=sliding_days, disease=disease, by=by, average=average
    )
    with working() as session:
        result = session.finish(task)
    target.result(result)
