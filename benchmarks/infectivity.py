"""The memory of `infectivity` where its queue could be large, and its theory's share of a key press."""

import statistics
import time
from collections.abc import Iterator

from figures import Figure
from scaling import command_cost

from epiterm.core import run


def memory() -> Iterator[Figure]:
    def megabytes(*words: str) -> float:
        return command_cost("run", "infectivity", "--replicates", "2", "--workers", "1", *words)[1]

    run("infectivity", population=100, replicates=1)  # so that compiling is not counted
    usual, high = (megabytes("--population", "1e6", "--r0", r0) for r0 in ("2.5", "100"))
    measured = f"{high:.0f} MB, against {usual:.0f} MB at R0 2.5"
    yield Figure("`infectivity`, N = 10⁶ and R0 100: peak memory", measured, "1.5×", high < 1.5 * usual)


def theory() -> Iterator[Figure]:
    times = []
    for step in range(41):
        started = time.process_time()
        run("infectivity", replicates=0, r0=2 + step / 20)  # a new value each time, as when a knob is turned
        times.append(time.process_time() - started)
    solving = statistics.median(times)
    yield Figure(
        "the theory of the opening screen, for a new R0", f"{1e3 * solving:.1f} ms of CPU", "15 ms", solving < 0.015
    )


def figures() -> Iterator[Figure]:
    for part in (memory, theory):
        yield from part()
