"""`epiterm r0`."""

import math
from typing import Annotated

from epiterm.cli.options import Ascii, Format, OutputFile, request_from, text_option
from epiterm.cli.output import Output
from epiterm.cli.reading import DiseaseName
from epiterm.core.analyses.growth.diseases import checked_disease
from epiterm.core.base.errors import InputError
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import Number
from epiterm.core.models.infectivity import GROWTH_RATE

_DAYS = Number(0.07, 1e9)  # from the doubling time of the fastest growth rate allowed


def r0(
    growth_rate: Annotated[str | None, text_option("Exponential growth a day; negative for decline.", "NUMBER")] = None,
    doubling_time: Annotated[str | None, text_option("Days in which cases double.", "DAYS")] = None,
    halving_time: Annotated[str | None, text_option("Days in which cases halve.", "DAYS")] = None,
    disease: DiseaseName = None,
    format: Format = None,
    output: OutputFile = None,
    ascii: Ascii = False,
    **parameters: str | None,
) -> None:
    """Turn a growth rate, doubling time or halving time into R0."""
    options = {"growth_rate": growth_rate, "doubling_time": doubling_time, "halving_time": halving_time}
    given = {name: raw for name, raw in options.items() if raw is not None}
    if len(given) != 1:
        raise InputError("give exactly one of --growth-rate, --doubling-time and --halving-time.")
    ((name, raw),) = given.items()
    number = float(Parameter(name, 0, GROWTH_RATE if name == "growth_rate" else _DAYS, "").parse(raw))
    rate = number if name == "growth_rate" else math.log(2) / (number if name == "doubling_time" else -number)
    request, target = request_from("infectivity", {**parameters, "view": "profile"}), Output(format, output, ascii)
    from epiterm.core.analyses.growth.r0 import convert

    target.result(convert(request, rate, checked_disease(disease, request)))
