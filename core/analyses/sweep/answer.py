"""A sweep's question, and its answer from the cells so far."""

from collections.abc import Mapping, Sequence

from epiterm.core.analyses.sweep.cells import Cell
from epiterm.core.base.text import listed
from epiterm.core.declare.metrics import Metric
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.phrases import in_sentence
from epiterm.core.models.answers import LONGEST_QUESTION, about, amount, answer

Place = Mapping[str, float]


def question_of(metric: Metric, varied: Sequence[Parameter]) -> str:
    question = f"How does {metric.label} depend on {listed([in_sentence(each.caption) for each in varied], 'and')}?"
    return question if len(question) <= LONGEST_QUESTION else "How does the result change across the sweep?"


def sweep_answer(metric: Metric, varied: Sequence[Parameter], finished: Sequence[tuple[Place, Cell]]) -> str:
    """From the runs if any cell has some."""
    route = next((key for key in ("simulated", "exact", "theory") if any(key in cell for _, cell in finished)), None)
    if route is None:
        return answer(f"no cell has a value for {metric.label}", "no cell has a value")
    known = [(place, cell[route], cell.get("stderr", 0.0)) for place, cell in finished if route in cell]

    def at(cell: tuple[Place, float, float]) -> str:
        place, value, _ = cell
        settings = [f"{in_sentence(each.caption)} {about(place[each.name], 4)}" for each in varied]
        return f"{amount(value, metric)} at {listed(settings, 'and')}"

    lowest, highest = (extreme(known, key=lambda cell: cell[1]) for extreme in (min, max))
    first, last = sorted((lowest, highest), key=known.index)
    if amount(lowest[1], metric) == amount(highest[1], metric):
        course = f"stays at {amount(lowest[1], metric)}"
    elif highest[1] - lowest[1] < 2 * (lowest[2] + highest[2]):
        course = (
            f"shows no clear change: from {amount(lowest[1], metric)} to {amount(highest[1], metric)} is within luck"
        )
    elif len(varied) == 1 and (first, last) == (known[0], known[-1]):
        course = f"{'rises' if first is lowest else 'falls'} from {at(first)} to {at(last)}"
    else:
        course = f"is lowest, {at(lowest)}, and highest, {at(highest)}"
    extent = f"runs from {amount(lowest[1], metric)} to {amount(highest[1], metric)}"
    return answer(
        f"{metric.label} {course}", f"{metric.label} {extent}", f"it {extent}", from_runs=route == "simulated"
    )
