"""The panel of a model file, which is read again whenever it is saved."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from epiterm.core.base.deadline import abandon_after_deadline
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.declare.model import Model
from epiterm.core.engine.session import Task
from epiterm.core.models import find_model
from epiterm.core.models.request import Request
from epiterm.core.models.written import SHIPPED
from epiterm.core.models.written.reading import read_source, shipped_source
from epiterm.core.models.written.syntax.source import ModelFileError, ModelSource
from epiterm.tui.state.panels.controls import Control
from epiterm.tui.state.panels.draft import Draft
from epiterm.tui.state.panels.draft_store import DraftStore
from epiterm.tui.state.panels.model import ModelPanel, ModelState
from epiterm.tui.state.panels.model_loading import LoadFailure, LoadModelTask

FILE = "model file"  # no parameter's name has a space
_PATIENCE = 2  # looks for which a file must stay broken: an editor may be halfway through saving it
_RETRY = 10  # looks between new tries of a broken file, whose fault may lie in a file that is not yet watched


def _stamps(paths: Sequence[str]) -> list[tuple[int, ...]]:
    """By path and not by handle, since many editors save by renaming a new file over the old."""
    stamps: list[tuple[int, ...]] = []
    for path in paths:
        try:
            status = os.stat(path)
            stamps.append((status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        except OSError:
            stamps.append(())
    return stamps


def _as_path(name: str) -> str:
    """So that a file that is named like a model is read as a file."""
    return name if "/" in name or name.endswith(".toml") else f"./{name}"


def _reloaded(before: Request, model: Model) -> Request:
    """Values that were set by hand stay, unless the file has changed them or no longer allows them."""
    views = [view.name for view in model.views]
    view = before.view_name if before.view_name in views else None
    request = Request.create(model, view, None, before.seed, before.chosen_replicates, tolerance=before.tolerance)
    for name, value in before.chosen.items():
        if name in request.defaults and request.defaults[name] == before.defaults[name]:
            with suppress(InputError):
                request = request.changed({name: value})
    return request


@dataclass
class _Broken:
    path: str
    error: InputError
    looks: int = 0  # since it last changed
    # None if the app's own process tried the file. Otherwise the tables that it names, which are watched instead.
    table_paths: tuple[str, ...] | None = None


@dataclass(frozen=True)
class _PendingLoad:
    """A file that the compute process is loading, and what to do with its model."""

    task: LoadModelTask
    apply_model: Callable[[Model], None]

    @property
    def path(self) -> str:
        return self.task.path


class OwnPanel(ModelPanel):
    def __init__(self, seed: int) -> None:
        super().__init__(Request.create(SHIPPED[0], seed=seed))
        self.title = "Own"
        self.draft: Draft | None = None  # while the editor is open
        self.is_writing = False  # and has the keyboard
        self.is_overtaken = False  # the file has changed on disk, under unsaved text
        self._broken: _Broken | None = None
        self._pending_load: _PendingLoad | None = None
        self._seen: tuple[tuple[str, ...], list[tuple[int, ...]]] | None = None  # the files, and their stamps

    def change(self, state: ModelState) -> None:
        is_another = state.request.model_name != self.request.model_name
        super().change(state)
        if is_another:
            self._broken = self._pending_load = self.shown.page = None

    def controls(self) -> list[Control]:
        name = os.path.basename(self.path or self.request.model_name).removesuffix(".toml")
        help = "Enter opens a file of yours, or one that ships. It is read again whenever you save it."
        return [Control(FILE, name, help, label="File", group="Model", question="Open a model"), *super().controls()]

    def knobs(self) -> list[Control]:
        return [self.controls()[0], *super().knobs()]

    def reveal(self, name: str) -> None:
        if name == FILE:
            self.select(name)
        else:
            super().reveal(name)

    def nudge(self, name: str, steps: int) -> None:
        if name != FILE:
            self._refuse_while_opening()
            super().nudge(name, steps)
        elif self.request.model_name in SHIPPED:
            self.open(SHIPPED[(SHIPPED.index(self.request.model_name) + steps) % len(SHIPPED)])
        else:
            raise InputError("Press Enter to open another model.")

    def enter(self, name: str, text: str | None) -> None:
        if name == FILE:
            self.open(text or SHIPPED[0])
        else:
            self._refuse_while_opening()
            super().enter(name, text)

    def _refuse_while_opening(self) -> None:
        """The controls are still those of the previous model."""
        if self._pending_load and self._pending_load.path != self.request.model_name:
            raise InputError(f"{quoted(self._pending_load.path, 200)} is still loading: wait, or press Esc.")

    def command(self) -> str:
        self._refuse_while_opening()
        return super().command()

    def cancel_loading(self) -> None:
        self._pending_load = None

    def open(self, name: str) -> None:
        """A file with a fault in it is watched all the same, so that it can be mended with the app open."""
        if name in SHIPPED:
            self._open_model(find_model(name))
            self._broken = self._pending_load = None
            return
        path = _as_path(name)
        try:
            self._load(path, None, self._open_model)
        except ModelFileError as error:
            self._broken, self._pending_load = _Broken(path, error, _PATIENCE), None

    def _open_model(self, model: Model) -> None:
        self.change(ModelState(Request.create(model, seed=self.request.seed, tolerance=self.request.tolerance)))

    def _load(self, path: str, unsaved_text: str | None, apply_model: Callable[[Model], None]) -> None:
        """Pass the model at `path` to `apply_model`: now if it loads before the deadline, and otherwise later."""
        model = None
        with abandon_after_deadline():
            model = find_model(read_source(path, unsaved_text))
        if model:
            apply_model(model)
            self._broken = self._pending_load = None
        else:
            self._broken, self._pending_load = None, _PendingLoad(LoadModelTask(path, unsaved_text), apply_model)
            self._seen = self.watched, _stamps(self.watched)  # or the next poll would start the load again

    def move_to(self, path: str) -> None:
        """Go on, with the same values, from a copy of the model."""
        self._keep_study(_reloaded(self.request, find_model(_as_path(path))))

    @property
    def path(self) -> str:
        """Of the user's own file that is open, or nothing."""
        if unloaded := self._pending_load or self._broken:
            return unloaded.path
        return self.request.model_name if self.watched else ""

    def open_draft(self) -> Draft:
        self.draft = Draft(self.path)
        self.read_again()
        return self.draft

    def close_draft(self) -> None:
        """Unsaved text stays in its recovery file."""
        if self.draft:
            self.draft.close()
        self.draft, self.is_writing, self._seen = None, False, None

    def save_draft(self, path: str | None = None) -> None:
        """Under another `path`, the panel and its editor go on from that file."""
        assert self.draft
        self.draft.save(path)
        if path:
            self.open(path)
            self.draft = Draft(self.path)
        self.read_again()

    def discard_draft(self) -> None:
        assert self.draft
        self.draft.discard()
        self.read_again()

    def read_again(self) -> None:
        """A fault shows at once, since nothing is halfway through a save."""
        if self.path:
            self._reload(self.path)
        if self._broken:
            self._broken.looks = max(self._broken.looks, _PATIENCE)

    @property
    def is_on_disk(self) -> bool:
        """Whether the model's name is enough to find its text."""
        source, name = self.request.source, self.request.model_name
        return bool(source and source.files) or (name in SHIPPED and source == shipped_source(name))

    @property
    def watched(self) -> tuple[str, ...]:
        files = self.request.source.files if self.request.source else ()
        if (unloaded := self._pending_load or self._broken) and unloaded.path != self.request.model_name:
            files = (os.path.abspath(os.path.expanduser(unloaded.path)),)
        return (*files, *((self._broken and self._broken.table_paths) or ()))

    def look_at_files(self) -> bool:
        """Returns whether the screen has anything new to show."""
        before = self._appearance()
        if self.draft and self.draft.path != self.path:
            self.close_draft()
        files, broken = self.watched, self._broken
        if not files:
            return before != self._appearance()
        seen, self._seen = self._seen, (files, _stamps(files))
        if broken:
            broken.looks += 1
        if seen != self._seen or (broken and broken.table_paths is None and broken.looks % _RETRY == 0):
            self._reload(self.path)
        return before != self._appearance()

    def _appearance(self) -> object:
        return self.state, str(self.fault()), self.draft and self.draft.text, self.is_overtaken, self._pending_load

    def _get_unsaved_text(self, path: str) -> str | None:
        """The editor's text stands in for the file's, so that the chart follows the typing."""
        draft = self.draft if self.draft and self.draft.path == path else None
        if draft:
            draft.follow_disk()
        self.is_overtaken = bool(draft and draft.is_overtaken)
        return draft.text if draft and draft.is_unsaved else None

    def _reload(self, path: str) -> None:
        try:
            self._load(path, self._get_unsaved_text(path), self._update_model)
        except InputError as error:
            self._broken, self._pending_load = _Broken(path, error, self._broken.looks if self._broken else 0), None

    def _update_model(self, model: Model) -> None:
        if model.name != self.request.model_name:
            self._open_model(model)
        elif (request := _reloaded(self.request, model)).source != self.request.source:
            self._keep_study(request)

    def _keep_study(self, request: Request) -> None:
        try:
            self.change(replace(self.state, request=request))
        except InputError:  # it studies a parameter or a quantity that has gone
            self.change(self.state.at(request))

    def fault(self) -> InputError | None:
        return self._broken.error if self._broken and self._broken.looks >= _PATIENCE else None

    def list_input_files(self) -> Iterator[tuple[str, str]]:
        yield from ((path, "the model") for path in self.watched)
        yield from super().list_input_files()

    def task(self) -> Task[Any]:
        return self._pending_load.task if self._pending_load else super().task()

    def receive(self, item: object) -> None:
        """Take the outcome of a LoadModelTask."""
        assert self._pending_load
        load, self._pending_load = self._pending_load, None
        if isinstance(item, LoadFailure):
            self._broken = _Broken(load.path, item.error, _PATIENCE, item.table_paths)
            self._watch_new_files()
            return
        assert isinstance(item, ModelSource)
        try:
            load.apply_model(find_model(item))
        except InputError as error:
            self._broken = _Broken(load.path, error, _PATIENCE, item.files[1:])
        self._watch_new_files()

    def _watch_new_files(self) -> None:
        """Add the tables that a load has found, so that the next poll does not take them for a change."""
        earlier_stamps = dict(zip(*self._seen, strict=True)) if self._seen else {}
        paths = self.watched
        self._seen = paths, [earlier_stamps.get(*pair) for pair in zip(paths, _stamps(paths), strict=True)]

    def status(self) -> str:
        return f"{super().status()}  watching" if self.watched else super().status()

    def hints(self) -> list[tuple[str, str]]:
        if not self.path:
            return super().hints() or [("E", "edit a copy")]
        has_unsaved_text = self.draft is None and DraftStore(self.path).has_orphan()
        return super().hints() or [("E", "restore unsaved text" if has_unsaved_text else "edit")]
