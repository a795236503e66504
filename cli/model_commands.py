"""Commands that take a model, by its name or the path of its file, and then that model's own options."""

import inspect
from collections.abc import Callable
from typing import Any

import typer

from epiterm.cli.options import with_parameters
from epiterm.cli.parsing import Command, Group, right_form
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import plain, quoted
from epiterm.core.declare.model import Model
from epiterm.core.models import all_models, find_model
from epiterm.core.models.written import SHIPPED, shipped_text

_HELP = {"-h", "--help"}


def _command_for(command: Callable[..., None], model: Model, name: str) -> Any:
    names = [parameter.name for parameter in model.parameters]
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    about = f"{plain(model.summary)}\n\n{plain(model.about)}"
    settings = {"allow_extra_args": True}  # a view's name, and NAME=VALUE
    app.command(name, cls=Command, help=about, context_settings=settings)(with_parameters(command, model, names, True))
    return typer.main.get_command(app)


def _summary(name: str) -> str:
    """A file's title is read without the parser of models, which would slow the help."""
    import tomllib

    return tomllib.loads(shipped_text(name))["title"] if name in SHIPPED else find_model(name).summary


def _model_named(name: str, command: str) -> Model:
    try:
        return find_model(name)
    except InputError:
        if form := right_form(name, command):
            raise InputError(f"{quoted(name)} is not a model. Did you mean {form}?") from None
        raise


def for_any_model(command: Callable[..., None], fits: bool = False) -> typer.Typer:
    """A group whose subcommand is made on demand: a model's options take time to build, and a file's are unknown.

    A command that `fits` takes a file of counts, and only the models that can be fitted.
    """

    class Models(Group):
        def list_commands(self, ctx: Any) -> list[str]:
            return [*(model.name for model in all_models() if model.fitting or not fits), *SHIPPED]

        def get_command(self, ctx: Any, cmd_name: str) -> Any:
            """For listing only."""
            return Command(cmd_name, help=_summary(cmd_name)) if cmd_name in self.list_commands(ctx) else None

        def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
            if args and args[0].startswith("-") and args[0] != "--" and not ctx.resilient_parsing:
                if not _HELP & set(args):
                    raise InputError(f"the model comes first: 'epiterm {command.__name__} MODEL {plain(args[0])} …'.")
                args = ["--help"]
            return super().parse_args(ctx, args)

        def resolve_command(self, ctx: Any, args: list[str]) -> Any:
            try:
                model = _model_named(args[0], command.__name__)
            except InputError:
                if ctx.resilient_parsing:
                    return None, None, args[1:]
                raise
            ctx.meta["model"] = model
            return plain(args[0]), _command_for(command, model, args[0]), args[1:]

    about = f"{inspect.getdoc(command)}\n\nMODEL is one of the names below, or the path of a model file."
    usage = f"MODEL {'FILE' if fits else '[VIEW]'} [OPTIONS]"
    group = typer.Typer(cls=Models, help=about, no_args_is_help=True, subcommand_metavar=usage)
    group.callback()(lambda: None)
    return group
