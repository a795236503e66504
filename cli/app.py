"""The subcommands of `epiterm`, and how each kind of failure is told."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Annotated, Any

import typer

from epiterm.cli.commands import (
    explore,
    fit,
    growth,
    models,
    new,
    play,
    presets,
    r0,
    rt,
    run,
    simulate,
    size,
    sweep,
    verify,
)
from epiterm.cli.model_commands import for_any_model
from epiterm.cli.options import Ascii, Fps, Workers, with_parameters
from epiterm.cli.parsing import Command, Commands, as_shown
from epiterm.core.base.errors import EpitermError, InputError, explain
from epiterm.core.base.text import plain
from epiterm.core.base.version import VERSION
from epiterm.core.models import all_models, infectivity
from epiterm.core.models.request import Request


def _version(asked: bool) -> None:
    if asked:
        print(f"epiterm {VERSION}")
        raise typer.Exit


def _bare(
    context: typer.Context,
    ascii: Ascii = False,
    fps: Fps = None,
    workers: Workers = None,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Explore stochastic epidemic models beside their large-population limits.

    With no command, this opens the explorer.
    """
    if context.invoked_subcommand is None:
        explore.launch(Request.create(all_models()[0].name), ascii, fps, workers)
    elif (ascii or fps or workers) and not {"-h", "--help"} & set(context.obj):
        raise InputError(f"put --ascii, --fps and --workers at the end, after '{context.invoked_subcommand}'.")


@cache
def build() -> Any:
    """The command, which typer takes a while to make."""
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 110}
    app = typer.Typer(cls=Commands, rich_markup_mode=None, pretty_exceptions_enable=False, context_settings=settings)
    app.callback(invoke_without_command=True)(_bare)
    for command in (explore.explore, run.run, size.size, sweep.sweep, simulate.simulate):
        app.add_typer(for_any_model(command), name=command.__name__)
    app.add_typer(for_any_model(fit.fit, fits=True), name="fit")
    for profiled in (r0.r0, growth.growth, rt.rt):
        with_profile = with_parameters(profiled, infectivity.MODEL, infectivity.PROFILE_PARAMETERS, views=False)
        app.command(profiled.__name__, cls=Command)(with_profile)
    for simple in (new.new, play.play, presets.presets, models.models, verify.verify, explore.serve):
        app.command(cls=Command)(simple)
    return typer.main.get_command(app)


@contextmanager
def _interrupts_kept() -> Iterator[None]:
    """A library that is being imported may turn Ctrl-C into an error of its own; this turns it back."""
    pressed = False

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    in_main_thread = threading.current_thread() is threading.main_thread()
    ours = in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception:
        if pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _complain(text: str, words: Sequence[str]) -> None:
    with suppress(OSError):
        print(as_shown(text, words), file=sys.stderr)


def dispatch(words: Sequence[str]) -> int:
    try:
        with _interrupts_kept():
            return build()(args=words, prog_name="epiterm", standalone_mode=False, obj=words) or 0
    except typer.TyperException as error:
        message = getattr(error, "format_message", error.__str__)()
        _complain(message if message.startswith("Usage:") else f"epiterm: {plain(message)}", words)
        return 2
    except Exception as error:
        if os.environ.get("EPITERM_TRACEBACK"):
            raise
        cause = f"{error.strerror}." if isinstance(error, OSError) and error.strerror else explain(error)
        excerpt = error.excerpt() if isinstance(error, EpitermError) else []
        _complain("\n".join([f"epiterm: {cause}", *excerpt]), words)
        return 2 if isinstance(error, InputError) else 1
