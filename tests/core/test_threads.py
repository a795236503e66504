"""The public functions are safe in threads, and leave the program's global state alone."""

import gc
import logging
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import scipy.linalg  # noqa: F401 (loads its OpenBLAS)
from threadpoolctl import OpenBLASController, threadpool_info, threadpool_limits

from epiterm.core import growth, rt, run, stream
from epiterm.core.engine.blas_threads import limit_blas_threads
from epiterm.core.engine.session import Session
from epiterm.core.output.pictures import picture

CORE = Path(__file__).parents[2] / "core"
CHANGES_ALL_THREADS = re.compile(
    r"catch_warnings|simplefilter|filterwarnings|gc\.(disable|freeze)|\.setLevel|logging\.disable|np\.random\.seed"
    r"|np\.seterr|setlocale|os\.chdir|os\.environ(\[.*\] =|\.setdefault)|on_exit|field_size_limit\(\w"
    r"|rcParams|rc_context"
)


def state():
    return list(warnings.filters), gc.isenabled(), np.geterr(), logging.root.manager.disable, dict(matplotlib.rcParams)


def work(seed):
    results = (
        run("seir", population=1000, replicates=4, seed=seed),
        growth("example", last="2024-02-08"),
        rt("example", disease="flu"),
    )
    results[0].plot()
    return [result.to_dict() for result in results]


def test_threads_get_what_they_would_get_alone_and_leave_no_trace():
    alone = [work(seed) for seed in range(2)]
    before = state()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, [0, 1] * 3)) == alone * 3
    assert state() == before


def test_drawing_changes_no_setting_even_meanwhile_and_undoes_none(monkeypatch):
    def draw(*_):
        assert state() == before
        matplotlib.rcParams.update({"lines.linewidth": 7})

    monkeypatch.setattr(picture, "draw_plot", draw)
    with matplotlib.rc_context({"font.size": 9}), np.errstate(all="ignore"):
        before = state()
        growth("example", last="2024-02-08").plot()
        assert (matplotlib.rcParams["lines.linewidth"], matplotlib.rcParams["font.size"]) == (7, 9)


def test_core_sets_nothing_that_all_threads_share():
    """Even a change that is undone can be left behind, when two threads undo theirs in the wrong order."""
    found = {
        path.name: match[0] for path in CORE.rglob("*.py") if (match := CHANGES_ALL_THREADS.search(path.read_text()))
    }
    # That limit is of a private instance of the module: test_formats.py checks that the shared one is unchanged.
    assert found.keys() == {"csv_parser.py"}


def get_blas_thread_counts():
    return {library["num_threads"] for library in threadpool_info() if library["internal_api"] == "openblas"}


@pytest.fixture
def three_blas_threads():
    limiter = threadpool_limits(3)
    OpenBLASController.clear_controlling_thread()
    yield
    with limiter:
        pass


def test_public_functions_use_one_blas_thread_and_restore_the_count(three_blas_threads, monkeypatch):
    counts_inside = set()

    def record_counts(session):
        counts_inside.update(get_blas_thread_counts())

    monkeypatch.setattr(Session, "check", record_counts)  # the solver calls it at every step
    run("sir", replicates=0)
    for _ in stream("sir", replicates=0):
        assert get_blas_thread_counts() == {3}
    assert (counts_inside, get_blas_thread_counts()) == ({1}, {3})


def test_blas_limit_lasts_until_the_last_thread_leaves(three_blas_threads):
    first, second = limit_blas_threads(), limit_blas_threads()
    with ThreadPoolExecutor(1) as other_thread:
        other_thread.submit(first.__enter__).result()
        with second:
            other_thread.submit(first.__exit__, None, None, None).result()
            assert get_blas_thread_counts() == {1}
    assert get_blas_thread_counts() == {3}
