"""`epiterm play`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from epiterm.cli.commands.explore import launch
from epiterm.cli.options import Ascii, Format, Fps, OutputFile, Workers, warn
from epiterm.cli.output import Output, working
from epiterm.core.base.errors import InputError
from epiterm.core.output.files import refuse_overwriting
from epiterm.tui.export import PICTURES, to_dict_with_pins

if TYPE_CHECKING:
    from epiterm.presets.scenario import Scenario
    from epiterm.presets.timeline import Ending
    from epiterm.tui.plot.look import Row


def _preset_names() -> list[str]:
    from epiterm.presets.library import preset_paths

    return list(preset_paths())


def _step_rows(ending: Ending, heading: str, target: Output) -> list[Row]:
    from epiterm.tui.plot.look import Ink
    from epiterm.tui.plot.report import report
    from epiterm.tui.plot.rows import wrapped

    look, width, step = target.look, target.width, ending.step
    rows = [[], *wrapped(heading, width, look, Ink(bold=True)), []]
    return rows + report(ending.result, look, width, step.chart, step.log, ending.pins)


def _refuse_overwriting_inputs(output: str | None, scenario: Scenario) -> None:
    refuse_overwriting(output, scenario.path, "the scenario")
    for step in (scenario.start, *scenario.steps):
        for request in (step.request, *step.pins):
            for path, description in request.list_input_files():
                refuse_overwriting(output, path, description)
        if step.analysis:
            refuse_overwriting(output, step.analysis.reading.path, "the data")
            refuse_overwriting(output, step.analysis.serial_interval, "the serial interval")


def _list_step_rows(number: int, ending: Ending) -> list[dict[str, Any]]:
    from epiterm.core.analyses.comparison import list_averted_rows
    from epiterm.core.output.as_csv import list_pin_rows, result_rows

    caption, result, pins = {"kind": "caption", "text": ending.step.caption}, ending.result, ending.pins
    rows = [caption, *result_rows(result), *list_pin_rows(pins), *list_averted_rows(result, pins)]
    return [{"step": number, **row} for row in rows]


def _write_picture(ending: Ending, target: Output) -> None:
    from epiterm.tui.plot.canvas import Showing
    from epiterm.tui.plot.report import get_page_indices

    charts = get_page_indices(ending.result, ending.step.chart, target.width)
    target.write_picture(ending.result, charts, ending.pins, Showing(log=ending.step.log))


def _headless(scenario: Scenario, target: Output, workers: str | None) -> None:
    from epiterm.core.output.as_csv import COLUMNS
    from epiterm.presets.timeline import endings

    for number, step in enumerate(scenario.steps, 1):
        for sentence in step.ignored:
            warn(f"step {number}: {sentence}")
    with working(workers) as session:
        played = dict(enumerate(endings(scenario, session), 1))
    look, width = target.look, target.width

    def text() -> list[Row]:
        from epiterm.tui.plot.rows import wrapped

        rows = [*wrapped(scenario.title, width, look, look.accent), *wrapped(scenario.source, width, look, look.faint)]
        for number, ending in played.items():
            heading = f"Step {number} of {len(played)}. {ending.step.caption}" if scenario.steps else ""
            rows += _step_rows(ending, heading, target)
        return rows

    def table() -> tuple[tuple[str, ...], list[dict[str, Any]]]:
        pin_column = ("pin",) if any(ending.pins for ending in played.values()) else ()
        return ("step", *COLUMNS, *pin_column), [row for step in played.items() for row in _list_step_rows(*step)]

    def list_objects() -> list[dict[str, Any]]:
        return [
            to_dict_with_pins(ending.result, ending.pins) | {"caption": ending.step.caption}
            for ending in played.values()
        ]

    if target.format in PICTURES:
        _write_picture(played[len(played)], target)
    else:
        target.listing(list_objects, text, table)


def play(
    name: Annotated[
        str,
        typer.Argument(
            help="A preset's name, or a scenario file.", metavar="PRESET|FILE", autocompletion=_preset_names
        ),
    ],
    headless: Annotated[bool, typer.Option("--headless", help="Print each step's caption and result.")] = False,
    workers: Workers = None,
    fps: Fps = None,
    format: Format = None,
    output: OutputFile = None,
    ascii: Ascii = False,
) -> None:
    """Play a guided scenario, or open a saved state."""
    from epiterm.presets.library import find_scenario

    scenario = find_scenario(name)
    if headless:
        _refuse_overwriting_inputs(output, scenario)
        _headless(scenario, Output(format, output, ascii), workers)
    elif format or output:
        raise InputError("--format and --output go with --headless.")
    else:
        launch(scenario, ascii, fps, workers)
