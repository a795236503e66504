"""The network model against EoN, as the graph grows, and on a long file. Times are of CPU, on one core."""

import itertools
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import EoN
import networkx
import numpy as np
from figures import Figure, one_core
from scaling import command_cost
from screen import answer_time, curve, go_to

from epiterm.core import Result, run
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.request import Request
from support.terminal import EPITERM, Terminal

MARKOV = {"graph": "poisson(10)", "r0": 2.5, "profile": "constant", "latent": 0, "infectious": "exp(1)"}
_SEEDS = itertools.count(1)


def _timed(work: Callable[[], object]) -> tuple[float, object]:
    started = time.process_time()
    outcome = work()
    return time.process_time() - started, outcome


def _own(population: int, replicates: int) -> tuple[float, Result]:
    """With a new seed, so that the graph is made afresh."""
    settings = {"population": population, "replicates": replicates, "seed": next(_SEEDS), "workers": 1}
    return _timed(lambda: run("network", **settings, **MARKOV))


def against_eon(population: int, ours: int, theirs: int) -> Figure:
    """Our time holds the graph, the three theories and the bands; EoN's is that of its runs alone."""
    setting = NetworkSetting.of(Request.create("network", None, {**MARKOV, "population": population}).values, 1)
    graph = networkx.from_scipy_sparse_array(setting.graph.matrix)

    def other() -> float:
        return np.mean([EoN.fast_SIR(graph, setting.rate, 1.0, rho=0.01)[3][-1] / population for _ in range(theirs)])

    ratios, own_times = [], []
    for _ in range(3):
        (own_time, result), (other_time, size) = _own(population, ours), _timed(other)
        if abs(result.quantities["final_size"].simulated - size) > 0.03:
            raise SystemExit(f"the two did different work: {result.quantities['final_size']} against {size}")
        ratios.append(other_time / theirs / (own_time / ours))
        own_times.append(own_time / ours)
    ratio = statistics.median(ratios)
    measured = f"{ratio:.0f}× EoN ({1e3 * statistics.median(own_times):.3g} ms a run)"
    return Figure(f"`network`, `poisson(10)`, {ours} runs of {population} people", measured, "80×", ratio >= 80)


def growth(replicates: int = 50) -> Iterator[Figure]:
    flags = [f"--{name}={value}" for name, value in MARKOV.items()]
    costs = {}
    for power in (4, 5, 6):
        words = ["run", "network", *flags, f"--population={10**power}", "--replicates=2", "--workers=1"]
        costs[power] = _own(10**power, replicates)[0], command_cost(*words)[1]
    for power in (5, 6):
        slower, larger = np.divide(costs[power], costs[power - 1])
        seconds, megabytes = costs[power]
        measured = f"{slower:.1f}× the time, {larger:.1f}× the memory ({seconds:.1f} s, {megabytes:.0f} MB)"
        work = f"ten times the people, to {10**power}; {replicates} runs"
        yield Figure(work, measured, "15× and 10×", slower <= 15 and larger <= 10)


def theory() -> Figure:
    # A new value each time, as when a knob is turned.
    times = [_timed(lambda r0=r0: run("network", replicates=0, seed=1, r0=r0))[0] for r0 in np.linspace(2.5, 3.5, 21)]
    solving = statistics.median(times)
    return Figure("the three theories at the defaults, for a new R0", f"{1e3 * solving:.0f} ms")


def key_to_curve() -> Figure:
    """This one is wall time, and the app is not held to one core."""
    medians = []
    for size in ((80, 24), (120, 40)):
        with Terminal(EPITERM, "explore", "network", "--seed", "1", size=size) as terminal:
            terminal.wait_for("The theory")  # a verdict, so the kernel is compiled
            go_to(terminal, "r0")
            times = []
            for _ in range(11):  # always a new value, of which nothing is remembered
                terminal.send("esc")
                times.append(answer_time(terminal, "right", curve))
        medians.append(statistics.median(times))
    measured = f"{1e3 * medians[0]:.0f} ms at 80×24, {1e3 * medians[1]:.0f} ms at 120×40"
    return Figure("key press to new theory curve, `network`", measured, "100 ms", max(medians) < 0.1)


def long_file(people: int = 10**6, edges: int = 10**7) -> Figure:
    ends = np.random.default_rng(1).integers(people, size=(2, edges))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        path.write_text("".join(map("{} {}\n".format, *ends.tolist(), strict=True)))
        values = Request.create("network", None, {"graph": path}).values
        reading = _timed(lambda: NetworkSetting.of(values, 1))[0]
        whole = _timed(lambda: run("network", graph=path, replicates=2, seed=1, workers=1))[0]
    return Figure("a file of 10⁷ edges", f"{reading:.0f} s to read, and {whole:.0f} s for the theories and two runs")


def figures() -> Iterator[Figure]:
    _own(100, 1)  # so that compiling is not counted
    with one_core():
        yield against_eon(10**3, 1000, 30)
        yield against_eon(10**5, 200, 1)
        yield from growth()
        yield theory()
        yield long_file()
    yield key_to_curve()
