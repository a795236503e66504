from contextlib import closing

import psutil
import pytest

from epiterm.core.base.progress import Progress
from epiterm.core.engine.compute.client import ComputeProcess
from epiterm.core.engine.compute.messages import Done, Failure
from epiterm.core.models.request import Request
from support.servers import wait_until
from support.terminal import still_running

ENDLESS = Request.create("chase", parameters={"population": 10**10})
QUICK = Request.create("household", "fixed-point")


def first(replies, kind):
    return next((ticket, item) for ticket, item in replies if isinstance(item, kind))


def test_newest_request_replaces_those_waiting_and_the_one_running():
    with closing(ComputeProcess()) as process:
        replies = process.replies()
        for ticket in range(50):
            process.submit(ticket, ENDLESS)
        assert first(replies, Progress)[0] == 49
        process.submit(50, Request.create("chase", replicates=10))
        assert first(replies, Done)[0] == 50


def test_failure_is_reported_and_the_process_goes_on():
    with closing(ComputeProcess()) as process:
        replies = process.replies()
        process.submit(1, Request.create("infectivity", parameters={"start": "growing", "r0": 0}))
        assert "needs a growth rate" in first(replies, Failure)[1].message
        process.submit(2, QUICK)
        assert first(replies, Done)[0] == 2


def test_process_ends_when_the_app_s_pipe_closes():
    with closing(ComputeProcess()) as process:
        replies = process.replies()
        process.submit(1, ENDLESS)
        first(replies, Progress)
        process.process.stdin.close()
        assert process.process.wait(30) == 0


@pytest.mark.parametrize("leave", [ComputeProcess.close, lambda process: process.process.stdin.close()])
def test_idle_work_is_niced_gives_way_to_a_task_and_ends_with_the_app(leave, monkeypatch):
    monkeypatch.delenv("EPITERM_WARM_UP", raising=False)
    with closing(ComputeProcess(idle="signal:pause")) as process:
        server = psutil.Process(process.process.pid)
        wait_until(server.children)
        (idle,) = server.children()
        wait_until(lambda: idle.nice() == 19)
        for task, status in ((ENDLESS, "stopped"), (None, "sleeping"), (ENDLESS, "stopped")):
            process.submit(1, task)
            wait_until(lambda status=status: idle.status() == status)
        leave(process)
        wait_until(lambda: not still_running([idle]), 30)
