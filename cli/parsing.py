"""Commands that forgive a guess, or name the right form, and whose help suits the terminal."""

import os
from collections.abc import Sequence
from typing import Any

from typer.core import TyperCommand, TyperGroup

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import plain, quoted
from epiterm.core.models import all_models
from epiterm.core.models.written import SHIPPED


def as_shown(text: str, words: Sequence[str]) -> str:
    """Help or an error, in ASCII if the command line `words` or the locale call for that."""
    from epiterm.tui.plot.ascii import spelled
    from epiterm.tui.plot.look import Look

    return spelled(text) if Look.detect("--ascii" in words).ascii else text


def right_form(word: str, command: str = "") -> str | None:
    """The command line that was probably meant by a word in the place of a command, or of `command`'s model."""
    from epiterm.presets.library import preset_paths

    models = all_models()
    shown = plain(word[:200])
    if word in [*(model.name for model in models), *SHIPPED]:
        return f"'epiterm run {shown}' or 'epiterm explore {shown}'"
    for model in models:
        if word in [view.name for view in model.views]:
            return f"'epiterm {command or 'run'} {model.name} {shown}'"
    if word in preset_paths():
        return f"'epiterm play {shown}'"
    if command or not os.path.isfile(word):
        return None
    if word.lower().endswith(".toml"):
        return f"'epiterm run {shown}' for a model or 'epiterm play {shown}' for a scenario"
    return f"'epiterm growth {shown}'"


class Command(TyperCommand):
    """Takes `--initial_infected` for `--initial-infected`, and `--R0` for `--r0` where there is no doubt."""

    def get_help(self, ctx: Any) -> str:
        return as_shown(super().get_help(ctx), ctx.obj or ())

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = {flag.lstrip("-") for option in self.get_params(ctx) for flag in option.opts if flag.startswith("-")}

        def meant(typed: str) -> str:
            flag = typed.replace("_", "-")
            alike = [each for each in flags if each.lower() == flag.lower()]
            return alike[0] if len(alike) == 1 else flag

        ctx.token_normalize_func = meant
        return super().parse_args(ctx, args)


class Group(TyperGroup):
    def get_help(self, ctx: Any) -> str:
        return as_shown(super().get_help(ctx), ctx.obj or ())


class Commands(Group):
    """The top of the command line."""

    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(self.commands, key=lambda name: not isinstance(self.commands[name], TyperGroup))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args[:1] == ["help"]:
            args = [*args[1:], "--help"]
        return super().parse_args(ctx, args)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] in self.commands or ctx.resilient_parsing:
            return super().resolve_command(ctx, args)
        if form := right_form(args[0]):
            raise InputError(f"{quoted(args[0], 200)} is not a command. Did you mean {form}?")
        raise unknown("command", args[0], self.list_commands(ctx))
