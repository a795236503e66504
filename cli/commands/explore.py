"""The commands that open the explorer: `epiterm explore`, `epiterm serve`, and bare `epiterm`."""

import gc
import os
import shlex
import sys
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

import typer

from epiterm.cli.options import (
    FPS,
    Ascii,
    Fps,
    Replicates,
    Seed,
    Tolerance,
    Typed,
    Workers,
    model_of,
    request_from,
    text_option,
)
from epiterm.core.base.errors import InputError, missing_extra
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import Count
from epiterm.core.declare.settings import WORKERS
from epiterm.core.models import find_model
from epiterm.core.models.request import Request
lazy from epiterm.tui.web.server import ExplorerServer

if TYPE_CHECKING:
    from epiterm.presets.scenario import Scenario

_PORT = Parameter("port", 8000, Count(0, 65535), "")


def launch(start: Request | Scenario, ascii: bool, fps: str | None, workers: str | None) -> None:
    frames = float(FPS.parse(fps or FPS.default))
    threads = None if workers is None else int(WORKERS.parse(workers))
    request = start if isinstance(start, Request) else start.start.request
    is_served = "web_driver" in os.environ.get("TEXTUAL_DRIVER", "")  # to a browser, by `epiterm serve`
    if not (is_served or (sys.stdin.isatty() and sys.stdout.isatty() and sys.stderr.isatty())):
        instead = f"'epiterm run {request.model_name}'" if request is start else "--headless"
        raise InputError(f"the explorer needs a terminal, and this is not one. Use {instead} to print results.")
    from epiterm.core.engine.compute.client import ComputeProcess

    # Started first, so that it loads the mathematics on one core while Textual loads on another.
    first_view = request.view.compute.partition(":")[0]
    compute = ComputeProcess(threads, preload=[first_view], idle="epiterm.core.analyses.warm_up:compile_all")
    # Every frame makes thousands of objects. The collector runs seldom, and leaves alone all that is loaded by then.
    gc.set_threshold(50_000, 20, 20)
    try:
        from epiterm.tui.plot.look import Look
        from epiterm.tui.screen.app import ExplorerApp
        from epiterm.tui.screen.driver import exit_when_stdin_closes

        if is_served:
            exit_when_stdin_closes()
        look = Look(ascii=ascii) if is_served else Look.detect(ascii)
        app = ExplorerApp(start, compute, look, frames)
        gc.freeze()
        app.run()
    finally:
        compute.close()
    raise typer.Exit(app.return_code or 0)


def explore(
    context: typer.Context,
    typed: Typed,
    replicates: Replicates = None,
    seed: Seed = None,
    tolerance: Tolerance = None,
    workers: Workers = None,
    fps: Fps = None,
    ascii: Ascii = False,
) -> None:
    """Open the explorer on a model."""
    launch(
        request_from(model_of(context), typed, seed, replicates, tolerance, is_interactive=True), ascii, fps, workers
    )


def _print_url(url: str) -> None:
    print(f"Open {url}\nAnyone with this URL can read and write your files. Ctrl-C stops the server.", flush=True)


def serve(
    model: Annotated[
        str | None, typer.Argument(help="A model's name or file, to open on.", metavar="[MODEL]", show_default=False)
    ] = None,
    port: Annotated[
        str | None, text_option("The port on 127.0.0.1; 0 takes a free one. [default: 8000]", "PORT")
    ] = None,
) -> None:
    """Open the explorer in a web browser."""
    port_number = int(_PORT.given(port))
    if find_spec("textual_serve") is None:
        raise missing_extra("serve", "serve")
    arguments = [] if model is None else ["explore", "--", find_model(model).name]
    command = shlex.join(["exec", sys.executable, "-P", "-m", "epiterm.cli", *arguments])
    ExplorerServer(command).run_until_interrupted(port_number, _print_url)
