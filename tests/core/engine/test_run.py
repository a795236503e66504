import os
import subprocess
import sys
import threading
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiterm.core.base.errors import Cancelled
from epiterm.core.base.progress import COMPILING
from epiterm.core.engine.replicates import moments
from epiterm.core.engine.replicates.job import Job, Memory
from epiterm.core.engine.run import Run
from epiterm.core.engine.session import Session
from epiterm.core.engine.workers.local import Threads

WALK = "support.toy:walk"
TIMED = "support.plain_toy:timed"


def final(replicates, workers=1, batch_seconds=0.04, seed=3, **job):
    threads = Threads(workers)
    threads.batch_seconds = batch_seconds
    *_, tally = Run(Session(threads), seed, replicates).simulate(Job(WALK, (5,), **job))
    return tally


@given(st.integers(1, 700), st.integers(1, 4), st.sampled_from([0.0, 1e-4, 1.0]), st.sampled_from([1, 16]))
def test_totals_have_the_same_bits_however_the_work_is_split(replicates, workers, batch_seconds, lanes):
    one, other = final(replicates)["path"], final(replicates, workers, batch_seconds, lanes=lanes)["path"]
    for field in ("mean", "variance", "sample"):
        assert getattr(one, field).tobytes() == getattr(other, field).tobytes()


def test_moments_match_numpy_and_leave_out_missing_values():
    tally = final(1237, workers=2)
    positive = tally["positive"]
    assert 0 < positive.count < 1237
    assert positive.mean == pytest.approx(np.nanmean(positive.sample), rel=1e-12)
    assert positive.variance == pytest.approx(np.nanvar(positive.sample, ddof=1), rel=1e-12)
    assert tally["path"][2].mean == pytest.approx(tally["path"].sample[:, 2].mean(), rel=1e-9)


def test_replicates_seeds_and_streams_all_differ():
    runs = [final(3, seed=0), final(3, seed=1), final(3, seed=0, stream=1)]
    assert len({row.tobytes() for tally in runs for row in tally["path"].sample}) == 9


def test_more_replicates_extend_fewer():
    assert np.array_equal(final(40)["path"].sample[:7], final(7)["path"].sample)


def test_live_run_starts_with_theory_and_only_grows():
    counts = [tally.count for tally in Run(Session(live=True), 1, 5000).simulate(Job(WALK, (5,)))]
    assert counts[0] == 0 < counts[1] < counts[-1] == 5000
    assert counts == sorted(counts)


def test_memory_does_not_grow_with_replicates():
    final(1)
    tracemalloc.start()
    *_, tally = Run(Session(Threads(1)), 1, 50_000).simulate(Job(WALK, (400,), keep=100))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (tally.count, len(tally["path"].sample)) == (50_000, 100)
    assert peak < 50_000 * 400 * 8 / 10


def test_cancelling_frees_a_worker_in_the_middle_of_a_replicate():
    session = Session(Threads(1))
    session.report = lambda progress: progress.fraction > 0 and session.cancel()
    with pytest.raises(Cancelled):
        list(Run(session, 1, 1).simulate(Job("support.toy:endless", ())))
    after = threading.Thread(target=final, args=(1,), daemon=True)
    after.start()
    after.join(60)
    assert not after.is_alive()


@pytest.mark.parametrize("columns", [4, 67, 403])
def test_vector_code_folds_to_the_bits_of_one_row_at_a_time(columns, monkeypatch):
    table = np.random.default_rng(1).lognormal(size=(300, columns))
    table[5, 1], table[:, 2], table[70, -1] = np.nan, np.nan, np.inf
    singly, together = [], []
    for first, row in enumerate(table):
        moments.graft(singly, *moments.fold([row[None]], first))
    monkeypatch.setattr(moments, "_NATIVE_VALUES", 0)
    for first, end in ((0, 3), (3, 300)):
        for subtree in moments.fold([table[first:end, :-4].copy(), table[first:end, -4:].copy()], first):
            moments.graft(together, subtree)
    assert [each.size for each in together] == [256, 32, 8, 4]
    for one, other in zip(singly, together, strict=True):
        np.testing.assert_array_equal(one.moments, other.moments)


def batch_sizes(replicates, workers, live):
    job = Job(TIMED, (0,), lanes=16, memory=Memory(row=32))
    return [len(block["count"]) for block in Run(Session(Threads(workers), live), 1, replicates).rows(job)]


def test_batches_fill_the_lanes_but_the_first_picture_and_idle_cores_come_first():
    assert batch_sizes(100, 1, live=False) == [100]
    assert all(size % 16 == 0 for size in batch_sizes(1000, 2, live=False)[:-1])
    first, *others, _ = batch_sizes(1000, 2, live=True)
    assert first == 1
    assert min(others) >= 15
    assert batch_sizes(6, 3, live=False) == [2, 2, 2]
    assert batch_sizes(3, 8, live=True) == [1, 1, 1]


def test_rows_come_in_order_and_the_workers_wait_for_a_slow_reader():
    rows = Run(Session(Threads(3)), 3, 1500).rows(Job(WALK, (5,)))
    assert np.array_equal(np.concatenate([block["path"] for block in rows]), final(1500)["path"].sample)
    tracemalloc.start()
    for _, block in zip(range(30), Run(Session(Threads(1)), 1, 10**8).rows(Job(WALK, (400,))), strict=False):
        assert block["path"].shape[1] == 400
        time.sleep(0.02)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_job_that_holds_the_gil_spreads_over_processes_and_can_be_stopped():
    session, processes = Session(Threads(2)), set()
    for block in Run(session, 1, 10**5).rows(Job(TIMED, (0.01,), holds_gil=True)):
        processes.update(block["process"])
        if len(processes) == 2:
            break
    assert len(processes - {os.getpid()}) == 1
    heard = []
    session.report = lambda progress: heard.append(progress) or session.cancel()
    with pytest.raises(Cancelled):
        list(Run(session, 1, 2).simulate(Job(TIMED, (1000,), holds_gil=True, unit="refits")))
    assert str(heard[0]) == "0/2 refits"
    *_, tally = Run(Session(Threads(2)), 1, 20).simulate(Job(TIMED, (0.02,), holds_gil=True))
    assert set(tally["process"].sample) == processes


@pytest.mark.long
def test_progress_says_compiling_only_when_that_is_so():
    script = """if True:
        import sys
        from epiterm.core.engine.replicates.job import Job
        from epiterm.core.engine.run import Run
        from epiterm.core.engine.session import Session
        list(Run(Session(), 1, 2000).simulate(Job("support.plain_toy:draws", (100,))))
        assert "numba" not in sys.modules
        heard = set()
        list(Run(Session(report=lambda progress: heard.add(progress.waiting)), 1, 9).simulate(Job(sys.argv[1], (5,))))
        print(*heard)
    """
    assert [COMPILING in python(script, WALK).stdout for _ in range(2)] == [True, False]


def python(script, *arguments):
    settings = {"PYTHONPATH": str(Path(__file__).parents[2]), "NUMBA_CACHE_DIR": os.path.abspath("cache")}
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, timeout=100)


def test_program_that_ends_during_compiling_keeps_its_status_and_its_own_exit_handlers():
    script = """if True:
        import ctypes, sys
        from epiterm.core.base.progress import COMPILING
        from epiterm.core.engine.replicates.job import Job
        from epiterm.core.engine.run import Run
        from epiterm.core.engine.session import Session
        libc = ctypes.CDLL(None)
        libc.strdup.restype = ctypes.c_void_p
        libc.__cxa_atexit(libc.puts, ctypes.c_void_p(libc.strdup(b"the host's handler")), None)
        def report(progress):
            if progress.waiting == COMPILING:
                sys.exit(7)
        list(Run(Session(report=report), 1, 1).simulate(Job("support.toy:endless", ())))
    """
    ended = python(script)
    assert (ended.returncode, ended.stdout, ended.stderr) == (7, "the host's handler\n", "")


def test_command_that_is_stopped_does_not_wait_for_the_compiler():
    script = """if True:
        import os, signal
        from epiterm.cli.main import main
        from epiterm.core.engine.compiling import status
        status.begin = lambda: os.kill(os.getpid(), signal.SIGINT)
        main()
    """
    ended = python(script, "run", "infectivity")
    assert (ended.returncode, ended.stdout, ended.stderr) == (130, "", "")
    assert not list(Path("cache").glob("*/*infectivity*"))


def test_exit_stops_the_runs_of_a_stream_that_was_never_closed():
    script = """if True:
        from epiterm.core.engine.replicates.job import Job
        from epiterm.core.engine.run import Run
        from epiterm.core.engine.session import Session
        jobs = [Job("support.plain_toy:timed", (seconds,), replicates=1) for seconds in (0.1, 1000)]
        tallies = Run(Session(live=True), 1, 1).simulate_all(jobs)
        print([next(tallies)[0].count for _ in range(2)])
    """
    assert python(script).stdout == "[0, 1]\n"
