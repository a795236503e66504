"""`epiterm new`."""

import os
import shlex
from typing import Annotated

import typer

from epiterm.cli.options import Ascii, text_option
from epiterm.cli.parsing import as_shown
from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import listed, plain, quoted
from epiterm.core.models import all_models
from epiterm.core.models.written import SHIPPED, shipped_text
from epiterm.core.output.files import write_atomically

_NAMES = list(SHIPPED)


def _template(name: str) -> str:
    if name in [model.name for model in all_models()]:
        raise InputError(f"{name} is built in, and has no file to start from. Choose from {listed(_NAMES)}.")
    if name not in SHIPPED:
        raise unknown("model file", name, _NAMES)
    return shipped_text(name)


def new(
    context: typer.Context,
    file: Annotated[str, typer.Argument(help="The file to write, such as flu.toml; - prints it.", metavar="FILE")],
    source: Annotated[
        str,
        text_option(f"The model to start from: {listed(_NAMES)}. [default: sir]", "NAME", "--from", suggestions=_NAMES),
    ] = "sir",
    ascii: Ascii = False,
) -> None:
    """Write a commented model file to edit."""
    text = _template(source)
    if file == "-":
        print(text, end="")
        return
    if os.path.lexists(os.path.expanduser(file)):
        raise InputError(f"{quoted(file, 200)} already exists, and is left as it is: choose another name.")
    write_atomically(file, text.encode())
    # A bare word could be taken for a model's name.
    path = file if "/" in file or file.endswith(".toml") else f"./{file}"
    command = plain(f"epiterm explore {shlex.quote(path)}")
    print(as_shown(f"Wrote {plain(file)}. Edit it while '{command}' shows each change that you save.", context.obj))
