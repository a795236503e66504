"""A first use, and how time and memory grow with the population, the cores, the replicates and a data file."""

import datetime
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

from figures import Figure, one_core, seconds

from epiterm.core import run, sweep
from epiterm.core.engine.replicates import moments
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.chase import lattice
from epiterm.core.models.chase.laws import exact_law
from epiterm.core.models.request import Request
from epiterm.core.numerics.summaries import output_times
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory.volterra import solve
from support.terminal import EPITERM

# A child starts with its parent's peak memory, so a small process stands between this one and the command.
_WATCHER = "import os,sys; print(*os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2][2:3])"


def command_cost(*words: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of a command."""
    with tempfile.TemporaryDirectory() as folder:
        started, output = time.perf_counter(), Path(folder, "result.json")
        command = [sys.executable, "-S", "-c", _WATCHER, EPITERM, *words, "--output", str(output)]
        peak = int(subprocess.check_output(command)) * (1 if sys.platform == "darwin" else 1024)
        if not output.exists():
            raise SystemExit(f"epiterm {' '.join(words)} failed")
    return time.perf_counter() - started, peak / 1e6


def infections_a_second(population: int, replicates: int) -> float:
    work = partial(run, "infectivity", population=population, replicates=replicates, horizon=150, seed=1, workers=1)
    infections = work().quantities["final_size"].simulated * population * replicates
    return infections / seconds(work, rounds=3)[0]


def infectivity() -> Iterator[Figure]:
    values = Request.create("infectivity").values
    with one_core():
        small, large = infections_a_second(10**4, 1000), infections_a_second(10**7, 1)
        (solving,) = seconds(lambda: solve(InfectivitySetting.of(values), 0.005, output_times(120)), rounds=21)
    yield Figure("`infectivity`, `covid`, N = 10⁴", f"{small / 1e6:.1f} million infections a second", "2", small > 2e6)
    yield Figure("the same at N = 10⁷", f"{small / large:.2f}× the time for each infection", "2×", small < 2 * large)
    _, memory = command_cost("run", "infectivity", "--population", "1e7", "--replicates", "1", "--horizon", "150")
    yield Figure("its peak memory", f"{memory:.0f} MB", "1000 MB", memory < 1000)
    yield Figure("the default Volterra solve", f"{1e3 * solving:.0f} ms", "20 ms", solving < 0.02)


def summing_by_numpy() -> Figure:
    sir = {"population": 1000, "stages": 1, "initial_infected": 10, "infection_rate": 2, "horizon": 30}
    work = partial(run, "multistage", replicates=50_000, seed=1, workers=1, **sir)
    with one_core():
        native, by_numpy = seconds(work, mock.patch.object(moments, "_NATIVE_VALUES", 10**18)(work))
    about = "50 000 runs of an SIR, N = 1000, with their means summed by numpy in place of generated code"
    return Figure(about, f"{by_numpy / native:.1f}× the time")


def cores() -> Iterator[Figure]:
    def gain(work: Callable[..., object], rounds: int) -> float:
        def on_one() -> None:
            with one_core():
                work(workers=1)

        one, two = seconds(on_one, partial(work, workers=2), rounds=rounds)
        return one / two

    runs = gain(partial(run, "infectivity", replicates=3000, seed=1), 5)
    yield Figure("two cores against one, 3000 default runs", f"{runs:.2f}×", "1.8×", runs > 1.8)
    sir = {"population": 10**6, "stages": 1, "initial_infected": 1000, "infection_rate": 2, "horizon": 30}
    lanes = gain(partial(run, "multistage", replicates=256, seed=1, **sir), 3)
    yield Figure("the same for 256 runs of an SIR in lanes, N = 10⁶", f"{lanes:.2f}×", "1.8×", lanes > 1.8)
    grid = {"vary": {"r0": "1.5:4:100"}, "quantity": "final_size"}
    theory = gain(partial(sweep, "infectivity", replicates=0, **grid), 3)
    yield Figure("the same for a sweep of 100 cells of theory alone", f"{theory:.2f}×")
    yield summing_by_numpy()


def cpu_seconds(model: str, cache: str) -> float:
    """Of a command that makes one run."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [EPITERM, "run", model, "--replicates", "1", "--seed", "1"]
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def first_use() -> Iterator[Figure]:
    for model, most in {"infectivity": 6, "multistage": 3, "partner": 2}.items():
        pairs = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache, one_core():
                pairs.append((cpu_seconds(model, cache), cpu_seconds(model, cache)))
        cold, warm = map(statistics.median, zip(*pairs, strict=True))
        measured = f"{cold / warm:.1f}× ({cold:.1f} against {warm:.1f} s)"
        yield Figure(f"first use of `{model}`, against a warm one-shot", measured, f"{most}×", cold <= most * warm)


def replicates() -> Iterator[Figure]:
    words = ("run", "infectivity", "--population", "500", "--replicates")
    few, many = (command_cost(*words, count)[1] for count in ("20k", "200k"))
    yield Figure("memory at 20 000 and 200 000 runs", f"{few:.0f} and {many:.0f} MB", "within 5%", many < 1.05 * few)


def event_costs() -> Iterator[Figure]:
    def households(count: int, replicates: int) -> Callable[[], object]:
        settings = {"households": count, "initial_share": 0.4, "horizon": 1}
        return partial(run, "household", "households", replicates=replicates, seed=1, workers=1, **settings)

    def site_seconds(side: int, replicates: int) -> float:
        work = partial(lattice.simulate, new_batch(1, 0, 0, replicates), side, 1.0)
        return seconds(work, rounds=3)[0] / work()["sites"].sum()

    with one_core():
        few, many = seconds(households(10**3, 10**4), households(10**7, 1), rounds=3)
        growth = site_seconds(4000, 2) / site_seconds(200, 400)
        (exact,) = seconds(partial(exact_law.__wrapped__, 10**4, 0.2))
    yield Figure("time for each event, 10⁷ households against 10³", f"{many / few:.2f}×")
    yield Figure("time for each site, lattice side 4000 against 200", f"{growth:.2f}×")
    yield Figure("the exact chase law at N = 10⁴, λ = 0.2", f"{exact:.2f} s", "1 s", exact < 1)


def verifying() -> Iterator[Figure]:
    taken, _ = command_cost("verify", "--seed", "1")
    yield Figure("`epiterm verify`", f"{taken:.0f} s", "60 s", taken < 60)


@contextmanager
def large_file() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "counts.csv")
        with open(path, "w") as file:
            file.write("date,region,cases,deaths\n")
            for day in range(1000):
                date = datetime.date(2020, 1, 1) + datetime.timedelta(day)
                file.writelines(f"{date},region {place},{(day * place) % 977},{day % 7}\n" for place in range(3500))
        yield path


def data_file() -> Iterator[Figure]:
    with large_file() as path:
        size = os.path.getsize(path) / 1e6
        taken, memory = command_cost("growth", path, "--column", "cases", "--sum")
    measured = f"{taken:.1f} s, {memory:.0f} MB"
    yield Figure(f"`growth --sum` on a {size:.0f} MB file", measured, "10 s, 500 MB", taken < 10 and memory < 500)


def figures() -> Iterator[Figure]:
    for part in (infectivity, first_use, event_costs, cores, replicates, data_file, verifying):
        yield from part()
