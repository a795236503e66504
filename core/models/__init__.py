"""The registry: every folder here that declares a MODEL, the model files that ship, and any model file by its path."""

import os
import pkgutil
from functools import cache

from epiterm.core.base.errors import unknown
from epiterm.core.declare.model import Model, load
from epiterm.core.declare.parameter_types import names_a_file
from epiterm.core.models.written import SHIPPED
from epiterm.core.models.written.syntax.source import ModelSource

# A built-in or shipped name, a file's path, a file's text, or a model that has been found already.
Named = str | os.PathLike[str] | ModelSource | Model


@cache
def all_models() -> tuple[Model, ...]:
    """The built-in models."""
    folders = [module.name for module in pkgutil.iter_modules(__path__) if module.ispkg]
    folders.remove("written")
    return tuple(sorted((load(f"{__name__}.{folder}:MODEL") for folder in folders), key=lambda model: model.order))


def shipped_models() -> tuple[Model, ...]:
    return tuple(map(find_model, SHIPPED))


def find_model(model: Named) -> Model:
    """A path is read afresh at every call. A name wins over a file of that name, which `./name` reaches."""
    if isinstance(model, Model):
        return model
    for built_in in all_models():
        if built_in.name == model:
            return built_in
    from epiterm.core.models.written.declaration import declare
    from epiterm.core.models.written.reading import read_source, shipped_source

    if isinstance(model, ModelSource):
        return declare(model)
    if isinstance(model, os.PathLike):
        return declare(read_source(os.fspath(model)))
    if model in SHIPPED:
        return declare(shipped_source(model))
    if isinstance(model, str) and names_a_file(model):
        return declare(read_source(model))
    raise unknown("model", model, [*(each.name for each in all_models()), *SHIPPED])
