"""The `lattice` view: one chase on the grid, and the chance of escape against λ."""

from collections.abc import Iterator

import numpy as np

from epiterm.core.declare.charts import Axis, Chart, Lattice, Mark, Plot
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.job import Job, Memory
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import about, answer, share
from epiterm.core.numerics.never_seen import chance_points, measured_chance

LATTICE_THRESHOLD = 0.49451  # Kumar, Grassberger and Dhar
_HOW_OFTEN = (("not here", 0.0), ("rarely", 0.1), ("sometimes", 0.5), ("usually", 1.0))
_GRID = "epiterm.core.models.chase.lattice:simulate"
_PICTURE_BLOCKS = 100
_PICTURE_CANDIDATES = 24
_SITE_BYTES = 37  # its state, its place among those touched, and four edges


def _picture(side: int, candidates: Tally) -> tuple[list[Chart], str]:
    if not candidates.count:
        return [], ""
    escaped = candidates["escaped"].sample
    best = int(np.argmax(escaped if escaped.any() else candidates["sites"].sample))
    changes = candidates["picture"].sample[best]
    centres = (np.arange(changes.shape[1]) + 0.5) * side / changes.shape[1]
    states, duration = ("susceptible", "infected", "recovered"), float(candidates["duration"].sample[best])
    which = "the first to escape" if escaped.any() else f"the largest of {candidates.count}, none of which escaped"
    picture = Lattice("One chase, from the middle", states, centres, centres, changes, duration)
    return [picture], f"Drawn: run {best + 1}, {which}."


def _answer(escapes: Quantity, rate: float) -> str:
    needed = f"on an endless grid it needs a rate above {about(LATTICE_THRESHOLD)}, against recovery's 1"
    if escapes.simulated is None:
        return answer(f"{'yes' if rate > LATTICE_THRESHOLD else 'not far'}, by a published estimate: {needed}")
    how_often = next(words for words, most in _HOW_OFTEN if escapes.simulated <= most)
    found = f"at a rate of {about(rate, 3)} it reaches the edge in {share(escapes.simulated)} of runs"
    return answer(f"{how_often}: {found}; {needed}")


def lattice(values: Values, run: Run) -> Iterator[Frame]:
    side, rate = values["side"], values["infection_rate"]
    rates = np.array([0.4, 0.44, 0.46, 0.48, 0.49, 0.5, 0.51, 0.52, 0.54, 0.56, 0.6, 0.65, 0.7])
    candidates = min(_PICTURE_CANDIDATES, run.replicates)
    memory = Memory(worker=_SITE_BYTES * side**2)
    jobs = [
        Job(_GRID, (side, rate, min(side, _PICTURE_BLOCKS)), replicates=candidates, memory=memory),
        Job(_GRID, (side, rate), keep=0, memory=memory),
        *(Job(_GRID, (side, each), keep=0, stream=index + 1, memory=memory) for index, each in enumerate(rates)),
    ]
    x, marks = Axis("infection rate", limits=(0.39, 0.71)), [Mark("x", LATTICE_THRESHOLD, "tipping point")]
    for drawn, chosen, *curve in run.simulate_all(jobs):
        picture, note = _picture(side, drawn if drawn.finished else Tally())
        points = chance_points("escape", rates, [tally["escaped"] for tally in curve])
        escapes = measured_chance(chosen["escaped"])
        yield Frame(
            [*picture, Plot("Infection reaches the edge", x, Axis("of runs", share=True), [points], marks)],
            {"escape_probability": escapes},
            [note, f"No theorem covers the grid; {LATTICE_THRESHOLD} is a published numerical estimate."],
            answer=_answer(escapes, rate),
        )
