"""The defaults of a built-in model, which describe an example outbreak and not the user's. Imports no numpy."""

from collections.abc import Iterable, Mapping

from epiterm.core.analyses.fit.options import FitOptions
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import grouped
from epiterm.core.declare.model import Model
from epiterm.core.models.request import Request
from epiterm.core.models.written import SHIPPED
from epiterm.core.tables.questions import Question


def is_builtin_model(request: Request) -> bool:
    """Return False for a user's model file, whose values count as given by the user."""
    return request.source is None or request.model_name in SHIPPED


def list_initial_parameters(request: Request) -> tuple[str, ...]:
    """Return the parameters that set the initial cases of a built-in model."""
    names = request.in_effect() if is_builtin_model(request) else ()
    return tuple(name for name in names if name.startswith("initial_"))


def list_unspecified_initial_parameters(request: Request) -> tuple[str, ...]:
    """Return the initial-case parameters that the user did not set, and that a fit therefore estimates."""
    return tuple(name for name in list_initial_parameters(request) if name not in request.chosen)


def is_population_unspecified(request: Request, free: Iterable[str]) -> bool:
    return is_builtin_model(request) and "population" not in (*request.chosen, *free)


def describe_default_population(request: Request) -> str:
    default = f"{request.model_name}'s default of {grouped(request.values['population'])}"
    return f"the fit depends on the population at risk, and {default} is only an example."


def require_population(request: Request, free: Iterable[str]) -> None:
    """Raise `Question` if a built-in model's `population` is neither set nor in `free`."""
    if is_population_unspecified(request, free):
        advice = "Give it with --population, or estimate it by adding population to --free."
        raise Question(describe_default_population(request), advice, "population")


def create_fit_request(model: Model, parameters: Mapping[str, object], options: FitOptions, seed: object) -> Request:
    """Return the request for a fit, refusing any of `parameters` that has no effect on it.

    The parameters are validated jointly only once the fit has replaced the default initial cases, which may exceed
    the given population.
    """
    given = {name: raw for name, raw in parameters.items() if raw is not None}
    view = str(given.pop("view")) if "view" in given else None
    if "horizon" in given:
        raise InputError("horizon has no effect on a fit: --to ends the counts, and --ahead projects beyond them.")
    request = Request.typed(model, view, given, varied=options.free, seed=seed, together=False)
    if ignored := request.ignored(request.chosen):
        raise InputError(ignored[0])
    return request
