import resource
from pathlib import Path

import psutil
import pytest

from epiterm.core.engine.replicates.job import Job, Memory
from epiterm.core.engine.run import Run
from epiterm.core.engine.session import Session
from epiterm.core.engine.workers import memory
from epiterm.core.engine.workers.free_memory import Room, free_memory
from epiterm.core.engine.workers.local import Threads
from epiterm.core.engine.workers.memory import TooLarge

GB = 10**9
MACHINE = {"proc/meminfo": "MemTotal: 9000000 kB\nMemAvailable: 8000000 kB\n", "proc/self/status": "VmRSS: 1000 kB\n"}


def system(files):
    for name, content in {**MACHINE, **files}.items():
        Path("root", name).parent.mkdir(parents=True, exist_ok=True)
        Path("root", name).write_text(str(content))
    return Path("root")


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({}, 8_192_000_000),
        (
            {
                "proc/self/cgroup": "0::/job/step\n",
                "sys/fs/cgroup/job/step/memory.max": "max\n",
                "sys/fs/cgroup/job/step/memory.current": 5,
                "sys/fs/cgroup/job/memory.max": 4 * GB,
                "sys/fs/cgroup/job/memory.current": 3 * GB,
                "sys/fs/cgroup/job/memory.stat": f"anon 5\ninactive_file {GB}\n",
            },
            2 * GB,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/other\n4:memory:/docker/hidden\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": 4 * GB,
                "sys/fs/cgroup/memory/memory.usage_in_bytes": GB,
            },
            3 * GB,
        ),
    ],
    ids=["machine", "a parent group", "version 1 in a container"],
)
def test_tightest_limit_binds(files, free):
    assert free_memory(root=system(files)).size == free
    assert free_memory(GB, system(files)).size == GB - 1_024_000


def finish(job, replicates=12):
    *_, tally = Run(Session(Threads(4)), 1, replicates).simulate(job)
    return tally


def test_need_past_ulimit_is_refused_with_the_figure():
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + GB // 2, before[1]))
    try:
        with pytest.raises(TooLarge, match=r"about 1.5 GB of memory, and \d+ MB is free under ulimit -v"):
            finish(Job("never:imported", (), memory=Memory(worker=GB, shared=GB / 2)))
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


@pytest.fixture
def three_gigabytes(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda ceiling: Room(3 * GB, "here"))


@pytest.mark.parametrize(("need", "most"), [(Memory(worker=GB), 2), (Memory(worker=GB, shared=GB), 1)])
def test_only_as_many_batches_run_at_once_as_fit(need, most, three_gigabytes):
    tally = finish(Job("support.plain_toy:timed", (0.03,), memory=need))
    spans = set(zip(tally["start"].sample, tally["end"].sample, strict=True))
    assert max(sum(start <= moment < end for start, end in spans) for moment, _ in spans) == most


@pytest.mark.parametrize("declared", [Memory(row=80_000), Memory()])
def test_kept_sample_counts_whether_declared_or_measured(declared, three_gigabytes):
    with pytest.raises(TooLarge, match=r"about 16 GB .* fewer replicates"):
        finish(Job("support.plain_toy:draws", (10_000,), keep=10**5, memory=declared), 10**6)


def test_sweep_leaves_blank_a_cell_that_does_not_fit(epiterm, monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda ceiling: Room(GB / 2, "here"))
    result = epiterm.json("sweep infectivity --vary population=1000,1e8 --quantity final_size --replicates 2")
    small, large = result["sweep"]["cells"]
    assert "simulated" in small
    assert "is free here" in large["refused"]
