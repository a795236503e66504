import os
import pwd

import psutil
import pytest

from epiterm.core.engine.compiling.kernel_cache import folder
from support.servers import wait_until
from support.sshd import sshd
from support.terminal import EPITERM, Terminal, still_running


def remote_processes(server):
    family = psutil.Process(server.pid).children(recursive=True)
    assert sum("epiterm" in " ".join(process.cmdline()) for process in family) >= 2
    return family


def test_root_changes_nothing_on_the_machine_outside_ci(tmp_path, monkeypatch):
    monkeypatch.delenv("CI", raising=False)
    monkeypatch.setattr("shutil.which", lambda name, **_: name)
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setattr(pwd, "getpwall", list)
    for changer in ("os.makedirs", "subprocess.run"):
        monkeypatch.setattr(changer, lambda *words, **_: pytest.fail(f"it tried {words}"))
    with pytest.raises(pytest.skip.Exception, match="only where CI is set"), sshd(tmp_path):
        pass


@pytest.mark.long
def test_work_and_quit_then_work_and_lose_the_connection(tmp_path):
    with sshd(tmp_path) as (server, ssh):
        cache = f"NUMBA_CACHE_DIR={folder().path.parent}"  # or the kernel may be compiled again
        command = (
            *ssh,
            "env",
            "LANG=C.UTF-8",
            "EPITERM_WARM_UP=0",
            cache,
            EPITERM,
            "explore",
            "infectivity",
            "--seed",
            "1",
        )
        with Terminal(*command, "--replicates", "20") as terminal:
            terminal.wait_for(terminal.is_idle)
            terminal.send("down", "down", "enter", "4", "enter")
            terminal.wait_for("(98%)")
            terminal.send("p", "tour", "enter")
            terminal.wait_for("An epidemic among 300 people")
            terminal.resize(120, 40)
            terminal.send("right")
            terminal.wait_for(lambda: "step 2/" in terminal.screen.display[39])
            family = remote_processes(server)
            terminal.send("q")
            assert terminal.wait_for_exit() == 0
            assert terminal.is_restored()
            wait_until(lambda: not still_running(family), 30)

        with Terminal(*command, "--population", "1e7") as terminal:
            terminal.wait_for(" left")
            family = remote_processes(server)
            terminal.process.kill()
            wait_until(lambda: not still_running(family), 30)
