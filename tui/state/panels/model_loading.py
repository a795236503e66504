"""Loading a model file that is too large or too slow for the explorer's own process."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from epiterm.core.base.errors import InputError
from epiterm.core.engine.session import Session
from epiterm.core.models import find_model
from epiterm.core.models.written.reading import list_table_paths, read_source
from epiterm.core.models.written.syntax.source import ModelSource


@dataclass(frozen=True)
class LoadFailure:
    error: InputError
    table_paths: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class LoadModelTask:
    """A task for the compute process. Its one item is a source that carries its declaration, or a LoadFailure."""

    path: str
    unsaved_text: str | None

    def _load_source(self) -> Iterator[ModelSource | LoadFailure]:
        try:
            source = read_source(self.path, self.unsaved_text)
            yield replace(source, declaration=find_model(source))
        except InputError as error:
            yield LoadFailure(error, list_table_paths(self.path, self.unsaved_text))

    def stream(self, session: Session) -> Iterator[ModelSource | LoadFailure]:
        return session.watch(self._load_source())
