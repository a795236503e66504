"""`epiterm verify`."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import typer

from epiterm.cli.options import Ascii, Format, OutputFile, Seed, Workers
from epiterm.cli.output import Output, working
from epiterm.core.base.text import short
from epiterm.core.declare.settings import SEED, draw_seed

if TYPE_CHECKING:
    from epiterm.core.analyses.verify import Finding
    from epiterm.tui.plot.look import Row


def _numbers(finding: Finding) -> str:
    from epiterm.core.output.table import with_error

    predicted = "nothing" if finding.prediction is None else short(finding.prediction, 6)
    if finding.measurement is None:
        measured = "nothing"
    elif finding.stderr:
        measured = with_error(finding.measurement, finding.stderr)
    else:
        measured = short(finding.measurement, 6)
    return f"predicted {predicted}, measured {measured}, allowed gap {short(finding.tolerance, 2)}"


def _report(findings: list[Finding], seed: int, target: Output) -> list[Row]:
    from epiterm.tui.plot.look import PLAIN
    from epiterm.tui.plot.rows import words, wrapped

    look = target.look
    rows: list[Row] = []
    for finding in findings:
        outcome = ("  holds ", look.accent) if finding.holds else ("  MISS  ", look.warning)
        rows += wrapped(f"{finding.model}: {finding.claim}", target.width, look)
        rows.append([outcome, (words(_numbers(finding), look), look.faint)])
    holding = sum(finding.holds for finding in findings)
    return [*rows, [], [(f"{holding} of {len(findings)} claims hold, with seed {seed}.", PLAIN)]]


def verify(
    seed: Seed = None, workers: Workers = None, format: Format = None, output: OutputFile = None, ascii: Ascii = False
) -> None:
    """Recompute the papers' claims here; exit 1 on a miss."""
    target = Output(format, output, ascii, pictures=False)
    number = draw_seed() if seed is None else int(SEED.parse(seed))
    from epiterm.core.analyses.verify import verify

    with working(workers) as session:
        findings = list(verify(session, number))
    target.listing(lambda: [asdict(each) for each in findings], lambda: _report(findings, number, target))
    raise typer.Exit(0 if all(each.holds for each in findings) else 1)
