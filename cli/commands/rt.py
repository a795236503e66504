"""`epiterm rt`."""

from typing import Annotated

from epiterm.cli.options import Ascii, Chart, Format, OutputFile, request_from, text_option
from epiterm.cli.output import Output, working
from epiterm.cli.reading import By, DiseaseName, First, Last, with_reading
from epiterm.core.analyses.rt.options import EARLIER_CASES, IMPORTED_HELP, NOISE, REPORTING_DELAY, SERIAL_INTERVAL_SE
from epiterm.core.output.files import refuse_overwriting
from epiterm.core.tables.options import WINDOW, Reading

_SERIAL_HELP = "A law such as 'gamma(2.6,1.5)', by its mean and sd, or a file of days and weights."
_SERIAL_SE_HELP = f"{SERIAL_INTERVAL_SE.help} [default: the disease's published one, or 0]"
_NOISE_HELP = f"{NOISE.help} [default: {NOISE.default}]"
_EARLIER_HELP = f"{EARLIER_CASES.help} [default: {EARLIER_CASES.default}]"
_DELAY_HELP = f"{REPORTING_DELAY.help} A law such as 'gamma(3,2)', or a file of days and weights."


@with_reading
def rt(
    reading: Reading,
    disease: DiseaseName = None,
    serial_interval: Annotated[str | None, text_option(_SERIAL_HELP, "LAW|FILE")] = None,
    serial_interval_se: Annotated[str | None, text_option(_SERIAL_SE_HELP, "DAYS")] = None,
    noise: Annotated[str | None, text_option(_NOISE_HELP, "NAME", suggestions=NOISE.kind.suggestions())] = None,
    reporting_delay: Annotated[str | None, text_option(_DELAY_HELP, "LAW|FILE")] = None,
    earlier_cases: Annotated[
        str | None, text_option(_EARLIER_HELP, "NAME", suggestions=EARLIER_CASES.kind.suggestions())
    ] = None,
    imported: Annotated[str | None, text_option(IMPORTED_HELP, "COLUMN")] = None,
    by: By = None,
    window: Annotated[str | None, text_option(f"{WINDOW.help} [default: {WINDOW.default}]", "DAYS")] = None,
    first: First = None,
    last: Last = None,
    format: Format = None,
    output: OutputFile = None,
    chart: Chart = None,
    ascii: Ascii = False,
    **parameters: str | None,
) -> None:
    """Estimate the reproduction number over time: is it still growing?"""
    request = request_from("infectivity", {**parameters, "view": "profile"})
    target = Output(format, output, ascii, chart=chart)
    refuse_overwriting(output, serial_interval, "the serial interval")
    refuse_overwriting(output, reporting_delay, "the reporting delay")
    from epiterm.core.analyses.rt.estimate import Rt

    task = Rt.create(
        reading,
        request,
        serial_interval=serial_interval,
        first=first,
        last=last,
        window=window,
        disease=disease,
        serial_interval_se=serial_interval_se,
        noise=noise,
        reporting_delay=reporting_delay,
        imported=imported,
        by=by,
        earlier_cases=earlier_cases,
    )
    with working() as session:
        result = session.finish(task)
    target.result(result)
