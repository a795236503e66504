"""The `people` view: one run, as the counts in the model's flow diagram."""

from collections.abc import Iterator

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped, short
from epiterm.core.declare.charts import Axis, Chart, Flows
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import first_that_fits
from epiterm.core.models.written.building.curves import evaluate_curves, seeding_times, with_seedings
from epiterm.core.models.written.building.flow_chart import arrows_of
from epiterm.core.models.written.horizon import HorizonSolver
from epiterm.core.models.written.runs import job_of, method_for
from epiterm.core.models.written.views import remarks
from epiterm.core.models.written.views.output_grid import choose_output_times
from epiterm.core.models.written.views.path_charts import MOST_DRAWN, drawn_of, state_words
from epiterm.core.models.written.views.paths import summarise
from epiterm.core.numerics.one_run import busiest, count_active_times, curve_beside

_KEPT_RUNS = 500


def _peak_words(counts: Array, times: Array, clock: str) -> str:
    """Roughly, since a peak may fall between the times that are recorded."""
    height = f"about {grouped(float(f'{counts.max():.3g}'))}"
    if counts[0] == counts.max():
        return f"{height} at the start"
    if counts[-1] == counts.max():
        return f"{height} when the time shown ends"
    return f"{height} near {clock} {short(busiest(times, counts), 2)}"


def people(values: Values, run: Run) -> Iterator[Frame]:
    solution = HorizonSolver(values).requested_solution
    setting, limit = solution.setting, solution.limit
    model, drawn, output_times = setting.model, drawn_of(setting), choose_output_times(setting, limit)
    means = drawn.weights @ evaluate_curves(setting, limit, output_times).recorded[0]
    names = model.compartments[:MOST_DRAWN]
    # Without an infection, the curve is that of the compartment that changes most.
    name = drawn.infected or names[int(np.argmax(np.ptp(means[: len(names)], axis=1)))]
    row, clock = drawn.names.index(name), "day" if model.time_unit == "days" else "time"
    words = state_words(model)
    states, curve = [words.get(each, each) for each in names], words.get(name, name)
    subject = "most ill at once" if drawn.infected else f"most in {name}"
    subject += f"{solution.horizon.suffix} is"
    arrows = [(names.index(one), names.index(other)) for one, other in arrows_of(model) if {one, other} <= set(names)]
    opening = "They follow the arrows. " if arrows else ""
    # These are the runs of the `paths` view, so a seed gives the same first run in both.
    recorded = with_seedings(output_times, seeding_times(setting, setting.horizon))
    method = method_for(setting, limit, len(recorded))
    notes = remarks.file_notes(setting, limit)
    if len(model.compartments) > len(names):
        notes.append(f"Only the first {MOST_DRAWN} compartments are drawn.")
    job = job_of(summarise, setting, recorded, method, output_times, solution.replicate_end_time, keep=_KEPT_RUNS)
    for tally in run.simulate(job):
        counts = tally["paths"].sample[0].copy() if tally.count else means
        shown = slice(count_active_times(means[row], counts[row]) if solution.is_final else None)
        times, counts, expected_counts = output_times[shown], counts[:, shown], means[row, shown]
        played = counts[row] if tally.count else None
        still = busiest(times, counts[row])
        title = "One run" if tally.count else "In theory"
        charts: list[Chart] = [
            Flows(title, states, arrows, times, counts[: len(names)], still=still, clock=clock),
            curve_beside(curve, Axis(model.time_unit), times, expected_counts, tally["paths"][row, shown], played, []),
        ]
        expected = _peak_words(expected_counts, times, clock)
        answer = f"{opening}In theory the {subject} {expected}."
        if played is not None:
            found = f"In this run the {subject} {_peak_words(played, times, clock)}; the theory expects {expected}."
            answer = first_that_fits(opening + found, found)
        said = [*notes, *remarks.run_notes(setting, method, tally.count)]
        yield Frame(charts, {}, said, remarks.approximation(setting), answer=answer, horizon=solution.horizon)
