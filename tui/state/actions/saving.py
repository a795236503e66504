"""The actions that write a file."""

import os
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from epiterm.core.analyses.with_counts import request_of
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.output.files import check_writable, write_atomically
from epiterm.presets.library import user_folder
from epiterm.presets.saving import saved_state
from epiterm.presets.scenario import Step
from epiterm.tui.export import Export, format_of, names_an_export
from epiterm.tui.state.actions.asking import current_result, model_panel
from epiterm.tui.state.dialogs import Answer, Confirmation, Prompt
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.input_files import refuse_input_file


def ask_path(
    explorer: Explorer,
    title: str,
    suggestion: str,
    hint: str,
    settle: Callable[[str], str],
    write: Callable[[str], None],
) -> None:
    def accept(text: str) -> None:
        if not text.strip():
            raise InputError("Type a file name.")
        path = settle(text.strip())
        refuse_input_file(explorer, path)
        check_writable(path)
        exists = os.path.exists(os.path.expanduser(path))
        if exists and not os.path.isfile(os.path.expanduser(path)):
            raise InputError(f"{quoted(path, 200)} is not an ordinary file.")
        if exists:
            answers = (Answer("y", "Yes", lambda: write(path)), Answer("n", "No"))
            explorer.dialog = Confirmation(f"{quoted(path, 200)} exists. Overwrite it?", answers)
        else:
            write(path)

    explorer.dialog = Prompt(title, suggestion, hint, accept)


def as_toml(path: str) -> str:
    if names_an_export(path):
        raise InputError("This writes a .toml file. For a picture or the numbers, press Esc and then e.")
    return path if os.path.splitext(path)[1] else f"{path}.toml"


def save(explorer: Explorer) -> None:
    request, shown = model_panel(explorer).request, explorer.panel.shown
    if model_panel(explorer).state.is_study:
        raise InputError(
            "A scenario cannot hold a sweep or a size study: e exports it, y gives its command, Esc leaves it."
        )

    if request.source and explorer.failure:  # the values may not have been checked in this process
        raise InputError(f"This state has no result, so it is not saved: {explorer.failure}")

    def write(path: str) -> None:
        title = os.path.basename(path).removesuffix(".toml")
        showing = shown.showing
        state = Step(
            request,
            chart=explorer.page_index() + 1 if shown.result else 0,
            log=showing.log,
            band=showing.band + 1 if showing.bands else 0,
            pins=tuple(filter(None, (request_of(pin.task) for pin in shown.pins))),
            counts=model_panel(explorer).state.counts,
        )
        write_atomically(path, saved_state(state, title))
        explorer.message = f"Saved {path}. Open it again with p, or with epiterm play."

    hint = f"Files in {user_folder()} are listed among the presets."
    suggestion = f"{request.short_name}-{request.view_name}.toml"
    ask_path(
        explorer,
        "Save this state",
        suggestion,
        hint,
        as_toml,
        write,
    )


def export(explorer: Explorer) -> None:
    result = current_result(explorer)

    def settle(path: str) -> str:
        format_of(path)
        return path

    def write(path: str) -> None:
        latest = current_result(explorer)
        partial = " It holds the result so far, not the finished one." if explorer.unfinished else ""
        on_screen = tuple(index for index, chart in enumerate(latest.charts) if chart in explorer.page())
        showing = replace(explorer.panel.shown.showing, cursor=None, reveal=1.0)
        pins = tuple(explorer.pins())

        def write_content(content: bytes) -> None:
            write_atomically(path, content)
            explorer.message = f"Exported {path}.{partial}"

        explorer.message = f"Exporting {path}…"
        explorer.host.in_background(
            Export(latest, format_of(path), explorer.look.ascii, on_screen, pins, showing), write_content
        )

    hint = "The suffix chooses the format: .png, .svg, .pdf or .txt for this chart; .csv or .json for the numbers."
    suffix = "png" if find_spec("matplotlib") else "csv"
    ask_path(explorer, "Export this chart", f"{Path(result.model).stem}-{result.view}.{suffix}", hint, settle, write)
