"""The files that the explorer's panels read, which no export or save may overwrite."""

from collections.abc import Iterator

from epiterm.core.analyses.with_counts import request_of
from epiterm.core.output.files import refuse_overwriting
from epiterm.tui.state.explorer import Explorer


def _list_input_files(explorer: Explorer) -> Iterator[tuple[str, str]]:
    """Yield the path and description of each, for every panel and pin, whether it is on the screen or not."""
    yield explorer.lesson_path, "the lesson"
    for panel in explorer.panels:
        yield from panel.list_input_files()
        for request in filter(None, (request_of(pin.task) for pin in panel.shown.pins)):
            yield from request.list_input_files()


def refuse_input_file(explorer: Explorer, output_path: str) -> None:
    for path, description in _list_input_files(explorer):
        refuse_overwriting(output_path, path, f"{description} that is open: choose another name", "Writing")
