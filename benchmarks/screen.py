"""The real app in a pseudo-terminal, 80×24 unless it says otherwise: how soon it answers, and how much it sends."""

import os
import random
import re
import select
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from figures import Figure, seconds
from scaling import large_file

from epiterm.core.models import all_models
from epiterm.core.models.written.reading import shipped_source
from support.terminal import EPITERM, Terminal, still_running

# For each panel, a parameter that moves the theory.
KNOBS = {
    "infectivity": "r0",
    "multistage": "infection_rate",
    "partner": "formation_rate",
    "chase": "infection_rate",
    "household": "local_rate",
    "sir": "r0",
}
SIDE = 21  # columns left of the chart
KEY_TARGETS = {(80, 24): 0.05, (120, 40): 0.07}


def curve(terminal: Terminal) -> str:
    """Where the first chart has braille."""
    return re.sub("[^⠁-⣿]", " ", "".join(line[SIDE:] for line in terminal.screen.display[4:15])).rstrip()


def wait_until_whole(terminal: Terminal) -> None:
    """Until a view's own number of runs is in. More may follow, to settle the verdict."""
    terminal.wait_for(lambda: terminal.is_idle() or "settling" in terminal.screen.display[-1])


def time_until(terminal: Terminal, started: float, seen: Callable[[], object], patience: float) -> float:
    """When the bytes came that made `seen` true. They are emulated only afterwards, since that is slow."""
    arrivals = []
    while (left := started + patience - time.perf_counter()) > 0:
        if select.select([terminal.master], [], [], left)[0]:
            arrivals.append((time.perf_counter() - started, os.read(terminal.master, 1 << 16)))
    found = float("inf")
    for when, data in arrivals:
        terminal.feed(data)
        found = when if when < found and seen() else found
    return found


def answer_time(terminal: Terminal, key: str, read: Callable[[Terminal], object]) -> float:
    before, started = read(terminal), time.perf_counter()
    terminal.send(key)
    return time_until(terminal, started, lambda: read(terminal) not in (before, ""), 0.5)


def go_to(terminal: Terminal, name: str) -> None:
    """By the palette, which opens the control's entry line."""
    terminal.send("\x10", name, "enter")
    terminal.wait_for("Esc cancel")
    terminal.send("esc")
    terminal.read(0.3)


def key_to_curve() -> Iterator[Figure]:
    for size, target in KEY_TARGETS.items():
        medians = {}
        for model, knob in KNOBS.items():
            with Terminal(EPITERM, "explore", model, "--seed", "1", size=size) as terminal:
                terminal.wait_for("The theory")  # a verdict, so the kernel is compiled
                go_to(terminal, knob)
                times = []
                for _ in range(11):
                    terminal.send("esc")
                    times.append(answer_time(terminal, "right", curve))
            medians[model] = statistics.median(times)
        measured = ", ".join(f"`{model}` {1e3 * median:.0f}" for model, median in medians.items())
        work = f"key press to new theory curve at {size[0]}×{size[1]}"
        yield Figure(work, f"{measured} ms", f"{1e3 * target:.0f} ms", max(medians.values()) < target)


def saving() -> Iterator[Figure]:
    """Each save changes a transition to one that no cache has seen, so its kernel is compiled."""
    for name in ("seir", "ages"):
        text = shipped_source(name).text
        with tempfile.TemporaryDirectory() as folder:
            path, times = Path(folder, "model.toml"), []
            path.write_text(text)
            with Terminal(EPITERM, "explore", path, "--seed", "1", "--replicates", "1000") as terminal:
                for _ in range(5):
                    wait_until_whole(terminal)
                    terminal.read(0.3)
                    edited = re.sub(r"(-> E +each )", rf"\g<1>{random.uniform(0.7, 1)!r} * ", text)
                    assert edited != text
                    started = time.perf_counter()
                    path.write_text(edited)
                    times.append(time_until(terminal, started, _new_band(terminal), 2))
        median = statistics.median(times)
        yield Figure(f"saving `{name}` to its first band of runs", f"{median:.2f} s", "1 s", median < 1)


def _new_band(terminal: Terminal) -> Callable[[], bool]:
    """True once the legend's band has gone, with the new theory, and come back."""
    seen_without = False

    def seen() -> bool:
        nonlocal seen_without
        has_band = "95% of runs" in terminal.text
        seen_without |= not has_band
        return has_band and seen_without

    return seen


def busy_frames() -> Iterator[Figure]:
    with Terminal(EPITERM, "explore", "infectivity", "--replicates", "1e8") as terminal:
        terminal.wait_for("of runs")
        times = [answer_time(terminal, "l", lambda each: each.screen.display[3]) for _ in range(21)]
    median = statistics.median(times)
    yield Figure("key press to a whole new frame, all cores busy", f"{1e3 * median:.0f} ms", "50 ms", median < 0.05)


def reading() -> Iterator[Figure]:
    with large_file() as path, Terminal(EPITERM) as terminal:
        wait_until_whole(terminal)
        terminal.send("6", "enter", path, "enter")
        terminal.wait_for("/100 MB")
        taken = answer_time(terminal, "?", lambda each: each.screen.display[1])
    yield Figure("key press to the help, while that file is read", f"{1e3 * taken:.0f} ms", "100 ms", taken < 0.1)


def quitting() -> Iterator[Figure]:
    with Terminal(EPITERM, "explore", "infectivity", "--population", "1e7") as terminal:
        terminal.wait_for(" left")
        family, started = terminal.family(), time.perf_counter()
        terminal.send("q")
        terminal.wait_for(lambda: not still_running(family))
        taken = time.perf_counter() - started
    yield Figure("`q` in a run of 10⁷ people, to no process left", f"{taken:.2f} s", "1 s", taken < 1)


def first_plot(patience: float, **variables: str) -> float:
    started = time.perf_counter()
    with Terminal(EPITERM, **variables) as terminal:
        return time_until(terminal, started, lambda: curve(terminal), patience)


def starting() -> Iterator[Figure]:
    warm = statistics.median(first_plot(3) for _ in range(5))
    yield Figure("start to first plot", f"{warm:.1f} s", "1.5 s", warm < 1.5)
    with tempfile.TemporaryDirectory() as empty:
        first = first_plot(6, NUMBA_CACHE_DIR=empty)
    yield Figure("the same with no compiled kernels", f"{first:.1f} s", "4 s", first < 4)
    (helping,) = seconds(lambda: subprocess.run([EPITERM, "--help"], capture_output=True, check=True), rounds=9)
    yield Figure("`epiterm --help`", f"{helping:.2f} s", "0.3 s", helping < 0.3)


def views() -> Iterator[Figure]:
    """From the key that opens a view, with kernels cached on disk. A model starts on its last view."""
    pictures, finishes = {}, {}
    for model in all_models():
        for warming in (True, False):
            with Terminal(EPITERM, "explore", model.name, "--view", model.views[-1].name, "--seed", "1") as terminal:
                wait_until_whole(terminal)
                for view in model.views:
                    heading, started = terminal.screen.display[3], time.perf_counter()
                    terminal.send("tab")
                    terminal.wait_for(lambda old=heading[SIDE:]: terminal.screen.display[3][SIDE:] != old)
                    drawn = time.perf_counter() - started
                    terminal.read(0.15)  # the last row follows the chart
                    wait_until_whole(terminal)
                    if not warming:
                        name = f"`{model.name} {view.name}`"
                        pictures[name], finishes[name] = drawn, time.perf_counter() - started
    for what, times, target in (("first picture", pictures, 1), ("all its runs", finishes, 5)):
        name = max(times, key=times.__getitem__)
        measured = f"{times[name]:.1f} s ({name})"
        yield Figure(f"the slowest of {len(times)} views to {what}", measured, f"{target} s", times[name] < target)


def traffic() -> Iterator[Figure]:
    for options, target in (((), 15), (("--fps", "2"), None)):
        with Terminal(EPITERM, "play", "tour", *options) as terminal:
            terminal.wait_for("step 1")
            started = time.perf_counter()
            terminal.wait_for(lambda: "the end" in terminal.screen.display[-1], 300)
            rate = len(terminal.output) / (time.perf_counter() - started) / 1e3
            terminal.read(1)
            before = terminal.cpu_seconds()
            idle, used = terminal.read(5), terminal.cpu_seconds() - before
        work = "playing `tour` with `--fps 2`" if options else "playing `tour`"
        yield Figure(work, f"{rate:.1f} kB/s", f"{target} kB/s" if target else "", target and rate < target)
    yield Figure("idle for 5 s", f"{len(idle)} bytes, {used:.2f} s of CPU", "nothing", not idle and used < 0.03)


def figures() -> Iterator[Figure]:
    for part in (reading, key_to_curve, saving, busy_frames, quitting, starting, views, traffic):
        yield from part()
