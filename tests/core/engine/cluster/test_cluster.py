"""Against a real Dask scheduler and worker processes."""

import os
import signal
import socket
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import dask
import numpy as np
import pytest
from distributed import get_task_stream

from epiterm.core.analyses.sweep.journal import Journal
from epiterm.core.base.errors import EpitermError
from epiterm.core.engine.cluster import dispatch, roster
from epiterm.core.engine.replicates.job import Job, Memory
from epiterm.core.engine.run import Run
from epiterm.core.engine.session import open_session
from support.clusters import LOOPBACK, cluster
from support.marks import mostly_long
from support.servers import running, wait_until
from support.terminal import EPITERM

DRAWS = Job("support.plain_toy:draws", ())


def sample(job, scheduler=None, report=lambda progress: None, replicates=40):
    with open_session(scheduler=scheduler) as session:
        session.report = report
        return np.concatenate([block["draw"] for block in Run(session, 1, replicates).rows(job)]).tobytes()


def unlucky(mishap, times, victim=5):
    folder = Path(f"{mishap}-{times}").resolve()
    folder.mkdir()
    return Job("support.plain_toy:unlucky", (mishap, times, str(folder), victim))


def test_cluster_result_equals_the_local_one_and_survives_a_dead_worker(epiterm, capsys):
    with cluster("", "") as (address, *_):
        line = "run sir --replicates 40 --seed 4 --format json"
        assert epiterm(f"{line} --scheduler {address}") == epiterm(line)
        assert sample(unlucky("die", 1), address) == sample(DRAWS)
        assert "again, for try 2 of 5" in capsys.readouterr().err


@pytest.mark.long
def test_worker_without_epiterm_that_joins_later_is_named():
    with cluster("") as (address, *_), open_session(scheduler=address) as session:
        code = "import sys; sys.modules['epiterm'] = None; from distributed.cli.dask_worker import main; main()"
        with (
            running(sys.executable, "-c", code, address, "--no-nanny", *LOOPBACK),
            pytest.raises(EpitermError, match="has no epiterm"),
        ):
            wait_until(lambda: not list(Run(session, 1, 4).rows(DRAWS)), 60)


@pytest.mark.long
def test_cluster_gives_the_local_bytes_and_a_sweep_keeps_every_worker_busy(epiterm):
    epiterm("new mine.toml --from sir")  # which is not in the workers' folder
    with cluster("", "") as (address, client, _):
        for line in (
            "run mine.toml --replicates 100 --seed 4 --format json",
            "sweep mine.toml --vary r0=1.5:3:8 --quantity final_size --replicates 20 --seed 4 --format json",
            "sweep chase --vary infection_rate=0.8:1.2:7 --quantity final_infected --seed 4 --format json",
        ):
            assert epiterm(f"{line} --scheduler {address}") == epiterm(line)
        assert epiterm(f"{line} --scheduler-file cluster/scheduler.json") == epiterm(line)

        # With one replicate a cell, only cells side by side can occupy two workers.
        with get_task_stream(client) as tasks:
            line = "sweep chase --vary infection_rate=2:3:4 --population 1e7 --replicates 1 --quantity final_infected"
            epiterm(f"{line} --scheduler {address}")
        spans = sorted((step["start"], step["stop"]) for task in tasks.data for step in task["startstops"])
        assert any(later[0] < earlier[1] for earlier, later in pairwise(spans))

        with pytest.raises(EpitermError, match=r"about 3 GB .* 1.35 GB is free under the largest worker's"):
            sample(Job(DRAWS.simulate, (), memory=Memory(worker=3e9)), address)


@pytest.mark.long
def test_work_outlives_workers_that_freeze_hang_and_die_until_its_tries_are_spent(capsys, monkeypatch):
    monkeypatch.setattr(dispatch, "FROZEN_SECONDS", roster.QUIET_SECONDS + 1)
    with cluster(*[""] * 5) as (address, _, workers):
        heard = []
        assert sample(unlucky("freeze", 1), address, heard.append) == sample(DRAWS)
        assert any("waiting for the worker at tcp://127.0.0.1:" in str(progress) for progress in heard)
        assert "which does not answer" in capsys.readouterr().err
        assert sample(DRAWS, address) == sample(DRAWS)  # it is still frozen as this connects
        for worker in workers:
            worker.send_signal(signal.SIGCONT)

        assert sample(unlucky("die", 2), address) == sample(DRAWS)
        assert "again, for try 3 of 5" in capsys.readouterr().err

        assert sample(unlucky("hang", 1), address) == sample(DRAWS)
        (hung,) = os.listdir("hang-1")
        next(worker for worker in workers if worker.pid == int(hung)).kill()

        monkeypatch.setattr(dispatch, "TRIES", 2)
        with pytest.raises(EpitermError, match=r"gave up on .* after 2 tries: the worker at .* died"):
            # One replicate alone, or a finished one might be lost with the worker and use up its tries first.
            sample(unlucky("die", 9, victim=0), address, replicates=1)


def use_tls(monkeypatch):
    """One throwaway certificate stands for the authority and every role, set as the manual says."""
    subject = ("-subj", "/CN=epiterm", "-days", "1", "-keyout", "key.pem", "-out", "cert.pem")
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", *subject], check=True)
    files = {"CA_FILE": "cert.pem"}
    for role in ("CLIENT", "SCHEDULER", "WORKER"):
        files |= {f"{role}__CERT": "cert.pem", f"{role}__KEY": "key.pem"}
    for name, file in files.items():
        monkeypatch.setenv(f"DASK_DISTRIBUTED__COMM__TLS__{name}", os.path.abspath(file))
    keys = {name: f"distributed.comm.tls.{name.lower().replace('__', '.')}" for name in files}
    return dask.config.set({keys[name]: os.path.abspath(file) for name, file in files.items()})


def test_sweep_over_tls_that_loses_its_last_worker_keeps_its_finished_cells(epiterm, monkeypatch):
    def add_then_kill(journal, *cell, add=Journal.add):
        add(journal, *cell)
        workers[0].kill()

    line = "sweep chase --vary infection_rate=1:2:6 --population 50 --quantity final_infected --seed 1"
    monkeypatch.setattr(dispatch, "PATIENCE_SECONDS", 3)
    monkeypatch.setattr(Journal, "add", add_then_kill)
    with use_tls(monkeypatch), cluster("", protocol="tls") as (address, _, workers):
        code, _, err = epiterm.outcome(f"{line} --scheduler {address} --output out.json")
    assert code == 1
    assert "no workers that answer for 3 s. The finished cells are kept" in err
    epiterm(f"{line} --output out.json --resume")
    assert Path("out.json").read_text() == epiterm(f"{line} --format json")


@pytest.mark.parametrize("content", ["{", '{"address": 5}', '{"address": "file:///"}', "[]"])
def test_bad_scheduler_file_is_named(content, epiterm):
    Path("s.json").write_text(content)
    assert "'s.json': it is not a Dask scheduler's file" in epiterm.refusal("run chase --scheduler s.json")


@pytest.mark.parametrize(
    ("preludes", "words"),
    mostly_long(
        (["import sys; sys.modules['epiterm'] = None"], "has no epiterm"),
        (["import epiterm.core; epiterm.core.__version__ = '0.0.9'"], "has epiterm 0.0.9"),
        ([], "has no workers"),
    ),
)
def test_cluster_that_cannot_do_the_work_is_named(preludes, words, epiterm):
    with cluster(*preludes) as (address, *_):
        code, _, err = epiterm.outcome(f"run chase --scheduler {address}")
    assert code == 1
    assert words in err


def test_unreachable_scheduler_is_one_line():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        ended = subprocess.run(
            [EPITERM, "run", "chase", "--scheduler", address], capture_output=True, text=True, timeout=60
        )
    assert ended.returncode == 1
    assert ended.stderr.startswith(f"epiterm: cannot reach a Dask scheduler at {address}")
    assert ended.stderr.count("\n") == 1
