"""Options that several commands share, and a model's options made from its declarations.

Every value arrives as text and is checked by the core, so the command line, the app and scenario files refuse the
same things in the same words.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

import typer

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import plain, quoted
from epiterm.core.declare.model import Model, Parameter
from epiterm.core.declare.parameter_types import CHECKSUM_MARK, Choice, Number, Switch, spelled_value
from epiterm.core.declare.settings import REPLICATES, SEED, TOLERANCE
from epiterm.core.models.request import Request
from epiterm.core.models.written.syntax.source import WrittenModel
from epiterm.core.output.files import refuse_overwriting

FORMATS = Parameter("format", "text", Choice(("text", "json", "csv")), "")
FPS = Parameter("fps", 10.0, Number(0.5, 60), "")


def text_option(help: str, metavar: str, *names: str, suggestions: Iterable[str] = ()) -> Any:
    words = list(suggestions)
    return typer.Option(
        *names, help=help, metavar=metavar, show_default=False, autocompletion=(lambda: words) if words else None
    )


Format = Annotated[
    str | None,
    text_option("text (the default), json or csv.", "FORMAT", "--format", suggestions=FORMATS.kind.suggestions()),
]
OutputFile = Annotated[
    str | None,
    text_option(
        "Write to a file; its suffix chooses the format (.json .csv .txt .png .svg .pdf).", "FILE", "--output", "-o"
    ),
]
Ascii = Annotated[bool, typer.Option("--ascii", help="Draw with ASCII characters only.")]
Replicates = Annotated[str | None, text_option(f"{REPLICATES.help} [default: the view's]", "COUNT")]
Seed = Annotated[str | None, text_option(f"{SEED.help} [default: drawn, and reported]", "COUNT")]
Workers = Annotated[
    str | None, text_option("Threads to simulate on. [default: the cores this process may use]", "COUNT")
]
Scheduler = Annotated[
    str | None,
    text_option(
        "Simulate on a Dask cluster: its address, such as tcp://host:8786, or its scheduler file.",
        "ADDRESS",
        "--scheduler",
        "--scheduler-file",
    ),
]
Tolerance = Annotated[str | None, text_option(f"{TOLERANCE.help} [default: {TOLERANCE.default}]", "NUMBER")]
Chart = Annotated[str | None, text_option("Show this chart alone, counted from 1. [default: the view's first]", "N")]
Fps = Annotated[str | None, text_option("The most frames a second; lower it on a slow link. [default: 10]", "NUMBER")]


def parameter_help(parameter: Parameter, model: Model) -> str:
    by_view = [
        f"{spelled_value(view.defaults[parameter.name])} in {view.name}"
        for view in model.views
        if parameter.name in view.defaults
    ]
    users = [view.name for view in model.views if parameter.name in view.parameters]
    facts = [
        f"unit: {parameter.unit}" if parameter.unit else "",
        f"default: {', '.join([spelled_value(parameter.default), *by_view])}",
        f"when {parameter.condition()}" if parameter.when else "",
        f"view: {', '.join(users)}" if len(users) <= 2 and len(users) < len(model.views) else "",
    ]
    return plain(f"{parameter.help} Takes {parameter.kind.allowed()}. [{'; '.join(filter(None, facts))}]".strip())


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _parameter_option(parameter: Parameter, model: Model) -> Any:
    """The annotation that typer makes an option of."""
    kind, flag = parameter.kind, _flag(parameter.name)
    if isinstance(kind, Switch):
        return Annotated[bool | None, typer.Option(flag, help=f"{plain(parameter.help)} [default: no]")]
    option = text_option(parameter_help(parameter, model), kind.metavar, flag, suggestions=kind.suggestions())
    return Annotated[str | None, option]


def _view_option(model: Model) -> Any:
    choices = [view.name for view in model.views]
    option = text_option(f"{', '.join(choices)}. [default: {choices[0]}]", "NAME", "--view", suggestions=choices)
    return Annotated[str | None, option]


def _own_flags(arguments: Iterable[inspect.Parameter]) -> set[str]:
    flags = set()
    for argument in arguments:
        for option in getattr(argument.annotation, "__metadata__", ()):
            if isinstance(option, typer.models.OptionInfo):
                # In an annotation, typer keeps the first flag where the default would be.
                named = [flag for flag in (option.default, *(option.param_decls or ())) if isinstance(flag, str)]
                flags.update(named or [_flag(argument.name)])
    return flags


def _from_bare_words(words: Iterable[str], model: Model, given: dict[str, str | None]) -> None:
    """Add a view's name, and each NAME=VALUE, to the options `given`."""
    for word in words:
        name, equals, value = word.partition("=")
        name = name.replace("-", "_")
        if not equals:
            name, value = "view", model.view(word).name
        elif name != "view":
            model.parameter(name)
        if given.get(name) not in (None, value):
            raise InputError(f"{name} is given twice: as {quoted(given[name])} and as {quoted(value)}.")
        given[name] = value


def with_parameters(
    command: Callable[..., None], model: Model, names: Iterable[str], views: bool
) -> Callable[..., None]:
    """A command whose `**parameters` typer sees as one option for each name, and perhaps one for the view.

    A command with a `typed` argument gets them there instead, as a dict, so that any name at all is safe.
    """
    keyword = inspect.Parameter.KEYWORD_ONLY
    signature = inspect.signature(command).parameters
    own = [each.replace(kind=keyword) for each in signature.values() if each.kind != each.VAR_KEYWORD]
    own = [each for each in own if each.name != "typed"]
    taken = _own_flags(own)
    options = {"view": _view_option(model)} if views else {}
    options |= {name: _parameter_option(model.parameter(name), model) for name in names if _flag(name) not in taken}
    # A user's parameter may be called `lambda`, which no argument can.
    aliases = {f"option_{place}": name for place, name in enumerate(options)}
    made = [
        inspect.Parameter(alias, keyword, default=None, annotation=options[name]) for alias, name in aliases.items()
    ]

    def wrapper(**arguments: Any) -> None:
        given = {name: arguments.pop(alias) for alias, name in aliases.items()}
        if views:
            _from_bare_words(arguments["context"].args, model, given)
        if isinstance(model, WrittenModel):
            for path in model.origin.files:
                refuse_overwriting(arguments.get("output"), path, "the model")
        for name, raw in given.items():
            if name != "view" and isinstance(raw, str) and "FILE" in model.parameter(name).kind.metavar:
                refuse_overwriting(arguments.get("output"), raw.partition(CHECKSUM_MARK)[0], f"the file of {name}")
        command(**arguments, **({"typed": given} if "typed" in signature else given))

    ordered = [*made, *own] if views else [*own, *made]
    wrapper.__signature__ = inspect.Signature(ordered)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in ordered}
    wrapper.__doc__ = command.__doc__
    return wrapper


Typed = dict[str, str | None]  # the options that `with_parameters` made, None where they were not given


def model_of(context: typer.Context) -> Model:
    """The model that the command line names."""
    return context.meta["model"]


def request_from(
    model: Model | str,
    options: Mapping[str, str | None],
    seed: object = None,
    replicates: object = None,
    tolerance: object = None,
    varied: Iterable[str] = (),
    is_interactive: bool = False,
) -> Request:
    """`options` are those that `with_parameters` made."""
    given = {name: raw for name, raw in options.items() if raw is not None}
    view = given.pop("view", None)
    return Request.typed(
        model,
        view,
        given,
        varied=varied,
        is_interactive=is_interactive,
        seed=seed,
        replicates=replicates,
        tolerance=tolerance,
    )


def warn(sentence: str) -> None:
    typer.echo(f"epiterm: note: {sentence}", err=True)
