"""Finding a Dask scheduler, by its address or its file, and making sure that its workers can do the work."""

import asyncio
import json
import os
import re
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from epiterm.core.base.errors import EpitermError, InputError, missing_extra
from epiterm.core.base.text import quoted
from epiterm.core.engine.cluster.dask_insides import loop_of, workers_of
from epiterm.core.engine.cluster.dispatch import PATIENCE_SECONDS, Cluster, announce, verify_versions
from epiterm.core.engine.cluster.roster import Roster

_CONNECT_SECONDS = 4
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", re.ASCII)
_FILE_BYTES = 10**6


def _is_address(text: object) -> bool:
    match = _ADDRESS.fullmatch(text) if isinstance(text, str) else None
    return match is not None and int(match[1]) <= 65535


def _address_in(path: str) -> str:
    """From what `dask scheduler --scheduler-file` writes. A scheduler started a moment ago gets time to write it."""
    deadline = time.monotonic() + _CONNECT_SECONDS
    while True:
        problem = "it is not a Dask scheduler's file"
        try:
            with open(path, "rb") as file:
                content = file.read(_FILE_BYTES)
        except OSError as error:
            content, problem = b"", str(error.strerror)
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            if _is_address(address := json.loads(content)["address"]):
                return str(address)
        if content or time.monotonic() > deadline:
            raise InputError(f"scheduler: cannot read {quoted(path, 200)}: {problem}.")
        time.sleep(0.1)


def _address_of(scheduler: str) -> str:
    if _is_address(scheduler):
        return scheduler
    path = os.path.expanduser(scheduler)
    could_be_a_file = "://" not in path and "\0" not in path and (path.endswith(".json") or os.sep in path)
    if could_be_a_file or os.path.isfile(path):
        return _address_in(path)
    raise InputError(
        f"scheduler: {quoted(scheduler)} is not allowed: expected an address such as tcp://host:8786, "
        "or a scheduler file."
    )


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "cluster") from None

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        reason = str(error.__cause__ or error)
        if address.startswith("tls://") and "ssl_context" in reason:
            reason = "TLS needs certificates: set distributed.comm.tls in Dask's configuration."
        raise EpitermError(f"cannot reach a Dask scheduler at {address}: {reason}") from None


def _await_workers(client: Any, address: str, queued: bool) -> None:
    """Where there is a scheduler file there is usually a batch queue, in which the workers may still be waiting."""
    with suppress(TimeoutError):
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        return
    if queued:
        announce(f"waiting up to {PATIENCE_SECONDS} s for a worker")
        with suppress(TimeoutError):
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
            return
    raise EpitermError(f"the scheduler at {address} has no workers: start some with 'dask worker {address}'.")


async def _roll_call(client: Any) -> Roster:
    roster = Roster()
    roster.update(await workers_of(client))
    await verify_versions(client, roster, _CONNECT_SECONDS)
    roster.update(await workers_of(client))
    return roster


@contextmanager
def connect(scheduler: str | os.PathLike[str]) -> Iterator[Cluster]:
    address = _address_of(str(scheduler))
    client = _client(address)
    try:
        _await_workers(client, address, queued=address != scheduler)
        roster = asyncio.run_coroutine_threadsafe(_roll_call(client), loop_of(client)).result()
        with closing(Cluster(client, roster)) as cluster:
            yield cluster
    finally:
        with suppress(Exception):
            client.close(timeout=2)
