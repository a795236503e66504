"""The actions that edit a model file, in the app or in the user's own editor."""

from collections.abc import Callable
from functools import partial

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.output.files import write_atomically
from epiterm.tui.state.actions.saving import as_toml, ask_path
from epiterm.tui.state.dialogs import Answer, Confirmation
from epiterm.tui.state.explorer import Explorer

Then = Callable[[], object]


def _with_a_file(explorer: Explorer, then: Then) -> None:
    """A model that has no file of the user's is written out first, and that file is watched from then on."""
    panel = explorer.own_panel
    source = panel.request.source
    if explorer.panel is not panel or source is None:
        raise InputError("Only a model file can be edited. Press 7 for those.")
    if panel.path:
        then()
        return

    def write(path: str) -> None:
        write_atomically(path, source.text.encode())
        panel.move_to(path)
        then()

    hint = "The copy is opened here, and read again whenever it is saved."
    ask_path(explorer, "Copy this model to a file", f"my-{source.stem}.toml", hint, as_toml, write)


def open_editor(explorer: Explorer) -> None:
    def begin() -> None:
        panel = explorer.own_panel
        if panel.draft is None and panel.open_draft().is_unsaved:
            explorer.message = "This is the text that you left unsaved."
        panel.is_writing, explorer.zoomed = True, False

    _with_a_file(explorer, begin)


def _save_elsewhere(explorer: Explorer, then: Then) -> None:
    panel = explorer.own_panel

    def write(path: str) -> None:
        panel.save_draft(path)
        then()

    hint = "The file that has changed on disk stays as it is."
    ask_path(explorer, "Save your text as", f"{panel.request.short_name}-2.toml", hint, as_toml, write)


def save(explorer: Explorer, then: Then = lambda: None) -> None:
    panel, draft = explorer.own_panel, explorer.own_panel.draft
    if draft is None:
        return

    def write() -> None:
        panel.save_draft()
        explorer.message = f"Saved {draft.path}."
        then()

    def take_the_disk() -> None:
        panel.discard_draft()
        then()

    if draft.is_overtaken:
        answers = (
            Answer("a", "Save mine as…", partial(_save_elsewhere, explorer, then)),
            Answer("o", "Overwrite it", write),
            Answer("d", "Discard mine", take_the_disk),
        )
        explorer.dialog = Confirmation(f"{quoted(draft.path, 200)} has changed on disk since you began.", answers)
    else:
        write()


def _once_settled(explorer: Explorer, then: Then) -> None:
    """Go on when there is no unsaved text, which the user may first save or discard."""
    panel, draft = explorer.own_panel, explorer.own_panel.draft
    if draft is None or not draft.is_unsaved:
        then()
        return

    def discard() -> None:
        panel.discard_draft()
        then()

    answers = (Answer("s", "Save", partial(save, explorer, then)), Answer("d", "Discard", discard))
    explorer.dialog = Confirmation(f"Your changes to {quoted(draft.path, 200)} are not saved.", answers)


def close_editor(explorer: Explorer) -> None:
    _once_settled(explorer, explorer.own_panel.close_draft)


def edit_elsewhere(explorer: Explorer) -> None:
    def hand_over() -> None:
        explorer.host.edit_file(explorer.own_panel.path)

    _with_a_file(explorer, partial(_once_settled, explorer, hand_over))


def leave(explorer: Explorer) -> None:
    _once_settled(explorer, explorer.host.leave)
