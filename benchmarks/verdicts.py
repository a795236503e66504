"""How often a true theory is said to miss, and what drawing a chart costs."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from figures import Figure

from epiterm.core import run
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.plot.drawing import Drawing
from epiterm.tui.plot.look import Look
from support.examples.linear import LINEAR, false_alarms

_NETWORKS = 1000
_CHARTS = {"80×24": (59, 16), "120×40": (90, 28)}  # the chart's room on each screen


def _milliseconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(41):
        started = time.thread_time()
        work()
        times.append(time.thread_time() - started)
    return 1000 * statistics.median(times)


def figures() -> Iterator[Figure]:
    result = run("infectivity", seed=1)
    for screen, size in _CHARTS.items():

        def redraw(size: tuple[int, int] = size) -> object:
            return Drawing([result.charts[result.opens]], *size, Look(), Showing()).rows(Showing())

        yield Figure(f"a whole redraw of the first chart, at {screen}", f"{_milliseconds(redraw):.1f} ms")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "linear.toml")
        path.write_text(LINEAR)
        alarms = false_alarms(str(path), _NETWORKS)
    work = "`differs` on random linear networks, whose theory is exact"
    yield Figure(work, f"{alarms} of {_NETWORKS}", "at most 5%", alarms <= 0.05 * _NETWORKS)
