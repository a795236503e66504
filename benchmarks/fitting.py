"""How fast a fit on the limit is."""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from figures import Figure, seconds
from scipy import integrate, optimize, stats

from epiterm.core import fit
from epiterm.core.models.request import Request
from epiterm.core.models.written.fitting import Fitting
from support.examples.outbreaks import major_outbreaks, school_file, sir_file
from support.examples.published import PUBLISHED

DAYS = np.arange(1.0, 15)
TIMED = {
    "a decay": "exp(-gamma * t / 50)",
    "seasons": "(1 + 0.1 * cos(gamma * t))",
    "a pulse": "(1 + 0.2 * exp(-(gamma * (t - 5))^2))",
}


def in_bed(folder: Path) -> tuple[str, np.ndarray]:
    """The boarding school's counts, or where they are not at hand, a run like them."""
    if (PUBLISHED / "school1978.csv").exists():
        return "the boarding-school", np.loadtxt(PUBLISHED / "school1978.csv", delimiter=",", skiprows=1, usecols=1)
    (outbreak,) = major_outbreaks(sir_file(folder), 1, 15, seed=1, beta=1.7, gamma=0.5)
    return "a simulated boarding-school", outbreak["I"][1:]


def by_hand(counts: np.ndarray) -> list[float]:
    """Negative binomial maximum likelihood, and the profile intervals of β, γ and R0, whose ends it returns last."""

    def cost(beta: float, gamma: float, spread: float) -> float:
        def rates(_: float, state: np.ndarray) -> list[float]:
            infections = beta * state[0] * state[1] / 763
            return [-infections, infections - gamma * state[1]]

        means = integrate.solve_ivp(rates, (0, 14), [762, 1], t_eval=DAYS, rtol=1e-7, atol=1e-9).y[1]
        return -stats.nbinom.logpmf(counts, 1 / spread, 1 / (1 + spread * np.maximum(means, 1e-9))).sum()

    best = optimize.minimize(
        lambda logs: cost(*np.exp(logs)), np.log([1, 0.3, 0.1]), method="L-BFGS-B", bounds=[(-6, 2)] * 3
    )
    beta, gamma, spread = np.exp(best.x)
    profiles = [
        (beta, gamma, lambda held, other: (held, other)),
        (gamma, beta, lambda held, other: (other, held)),
        (beta / gamma, gamma, lambda held, other: (held * other, other)),
    ]
    ends = []
    for centre, other, rates_of in profiles:

        def excess(held: float, other=other, rates_of=rates_of) -> float:
            def rest(logs: np.ndarray) -> float:
                return cost(*rates_of(held, np.exp(logs[0])), np.exp(logs[1]))

            found = optimize.minimize(rest, np.log([other, spread]), method="L-BFGS-B", bounds=[(-6, 2)] * 2)
            return found.fun - best.fun - 1.9207

        ends += [optimize.brentq(excess, centre, centre * factor, rtol=1e-4) for factor in (0.7, 1.4)]
    return ends


def speed(folder: Path) -> Figure:
    name, counts = in_bed(folder)
    model = sir_file(folder)

    def ours() -> list[float]:
        r0 = fit(model, (DAYS, counts), observe="I", free="beta,gamma", start=0, replicates=0).quantities["r0"]
        return [r0.low, r0.high]

    np.testing.assert_allclose(ours(), by_hand(counts)[-2:], rtol=2e-3)
    own, hand = seconds(ours, lambda: by_hand(counts), rounds=3)
    return Figure(f"{name} fit with its profile intervals", f"{own:.2f} s; by hand, {hand:.1f} s", "2 s", own < 2)


def default_fit(folder: Path) -> Figure:
    """The whole command, with its 200 refits."""
    name, counts = in_bed(folder)
    data = folder / "in_bed.csv"
    data.write_text("day,ill\n" + "".join(f"{day:.0f},{count:.0f}\n" for day, count in zip(DAYS, counts, strict=True)))
    words = [
        "fit",
        school_file(folder),
        data,
        "--observe",
        "I=ill",
        "--free",
        "beta,gamma",
        "--start",
        "0",
        "--seed",
        "1",
    ]

    def measure_cpu_seconds() -> float:
        before = sum(os.times()[2:4])
        subprocess.run([Path(sys.executable).with_name("epiterm"), *words], check=True, capture_output=True)
        return sum(os.times()[2:4]) - before

    median_seconds = np.median([measure_cpu_seconds() for _ in range(3)])
    return Figure(f"{name} fit by default, as a command, in CPU time", f"{median_seconds:.1f} s")


def solves_with_time(folder: Path) -> Iterator[Figure]:
    """As a fit makes them: each at new values of all the parameters."""

    def seconds_each(factor: str) -> float:
        path = sir_file(folder)
        path.write_text(path.read_text().replace("each beta", f"each {factor} * beta"))
        model, times = Fitting(Request.typed(path).values, DAYS[-1]), np.append(0, DAYS)
        trials = iter(1 + 1e-4 * np.arange(5000))

        def solve() -> None:
            trial = next(trials)
            model.limit({"beta": 1.7 * trial, "gamma": 0.5 * trial}, times)["I"]

        return min(timeit.repeat(solve, timer=time.process_time, number=200, repeat=5)) / 200

    plain = seconds_each("1")
    for kind, factor in TIMED.items():
        timed = seconds_each(factor)
        measured = f"{timed / plain:.2f}× ({1e6 * timed:.0f} against {1e6 * plain:.0f} µs)"
        yield Figure(
            f"a fit's solve with `t` in a rate, against one without: {kind}", measured, "2×", timed <= 2 * plain
        )


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        yield speed(Path(folder))
        yield default_fit(Path(folder))
        yield from solves_with_time(Path(folder))
