"""A real Dask scheduler and worker processes, on loopback."""

import os
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from distributed import Client

from support.servers import free_port, is_listening, running, wait_until

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def cluster(*preludes, protocol="tcp"):
    """A worker for each prelude, which is Python that it runs first. They live in a folder of their own."""
    port, home = free_port(), Path("cluster").resolve()
    address = f"{protocol}://127.0.0.1:{port}"
    home.mkdir()
    # Dask gives up on a task at its first death, so that epiterm's own tries are what is tested.
    settings = {"PYTHONPATH": str(Path(__file__).parents[1]), "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    with ExitStack() as stack:

        def start(*words):
            command = running(
                sys.executable, *words, "--protocol", protocol, *LOOPBACK, cwd=home, env=os.environ | settings
            )
            return stack.enter_context(command)

        start("-m", "distributed.cli.dask_scheduler", "--port", port, "--scheduler-file", "scheduler.json")
        options = (address, "--nthreads", 1, "--no-nanny", "--memory-limit", "2GB", "--local-directory", home)
        main = "from distributed.cli.dask_worker import main; main()"
        workers = [start("-c", f"{prelude}\n{main}", *options) for prelude in preludes]
        wait_until(lambda: is_listening(port))
        client = stack.enter_context(Client(address, set_as_default=False))
        wait_until(lambda: len(client.nthreads()) == len(workers))
        yield address, client, workers
