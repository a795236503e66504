"""The FILE argument and the options for reading it, which `growth`, `rt` and `fit` share."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from epiterm.cli.options import text_option
from epiterm.core.analyses.growth.diseases import DISEASE, DISEASES
from epiterm.core.base.text import listed
from epiterm.core.output.files import refuse_overwriting
from epiterm.core.tables.options import OPTIONS, Option, reading_of

First = Annotated[str | None, text_option("The first date of the window.", "DATE", "--from")]
Last = Annotated[str | None, text_option("The last date of the window.", "DATE", "--to")]
By = Annotated[str | None, text_option("Compare the regions, or other groups, that this column names.", "COLUMN")]
DiseaseName = Annotated[
    str | None, text_option(f"{DISEASE.help} Takes {DISEASE.kind.allowed()}.", "NAME", suggestions=DISEASES)
]
Claim = Callable[[dict[str, Any], dict[str, Any]], None]
_FILE_HELP = "Counts in CSV, JSON, Parquet or a workbook; - for standard input; example for simulated ones."
_File = Annotated[str, typer.Argument(help=_FILE_HELP, metavar="FILE")]
_KEYWORD = inspect.Parameter.KEYWORD_ONLY


def _declared(option: Option) -> inspect.Parameter:
    if option.is_negatable:
        flags = typer.Option(f"{option.flag}/{option.negative_flag}", help=option.help, show_default=False)
        return inspect.Parameter(option.name, _KEYWORD, default=None, annotation=Annotated[bool | None, flags])
    if option.is_switch:
        switch = Annotated[bool, typer.Option(option.flag, help=option.help)]
        return inspect.Parameter(option.name, _KEYWORD, default=False, annotation=switch)
    help = f"{option.help} Takes {listed(option.choices)}." if option.choices else option.help
    declared = text_option(help, option.metavar, option.flag, suggestions=option.choices)
    annotation: Any = Annotated[str | None, declared]
    if option.may_repeat:
        annotation = Annotated[list[str] | None, declared]
    return inspect.Parameter(option.name, _KEYWORD, default=None, annotation=annotation)


def with_reading(command: Callable[..., None], claim: Claim | None = None) -> Callable[..., None]:
    """A command whose parameter `reading` typer sees as FILE and the options for reading it.

    `claim` may move some of those options, as they were typed, to the command's other arguments.
    """
    shown = []
    for each in inspect.signature(command).parameters.values():
        if each.name == "reading":
            shown += [inspect.Parameter("file", _KEYWORD, annotation=_File), *map(_declared, OPTIONS.values())]
        else:
            shown.append(each if each.kind == each.VAR_KEYWORD else each.replace(kind=_KEYWORD))

    def wrapper(file: str, **arguments: Any) -> None:
        options = {name: arguments.pop(name) for name in OPTIONS}
        if claim:
            claim(options, arguments)
        reading = reading_of(file, options, streams=True)
        refuse_overwriting(arguments.get("output"), reading.path, "the data")
        command(reading=reading, **arguments)

    wrapper.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in shown}
    wrapper.__name__ = command.__name__
    wrapper.__doc__ = command.__doc__
    return wrapper
