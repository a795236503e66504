"""All that we use of Dask beyond its documented interface. The coroutines run on the client's event loop."""

import asyncio
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class WorkerFacts:
    threads: int
    memory_limit: int | None
    paused: bool
    heartbeat: float  # the time of the last, by the scheduler's clock


def loop_of(client: Any) -> asyncio.AbstractEventLoop:
    return client.loop.asyncio_loop


async def workers_of(client: Any) -> dict[str, WorkerFacts]:
    """By address. On the loop, `Client.scheduler_info` gives only an old copy."""
    workers = (await client.scheduler.identity(n_workers=-1))["workers"]
    return {
        address: WorkerFacts(facts["nthreads"], facts["memory_limit"], facts["status"] == "paused", facts["last_seen"])
        for address, facts in workers.items()
    }


async def results_of(client: Any, key: str) -> dict[str, Any]:
    """The result under its key, or nothing if it was lost.

    `Client.gather` pools its callers' requests, so a result on a frozen worker would hold up the others.
    """
    fetched = await client.scheduler.gather(keys=[key])
    return fetched["data"] if fetched["status"] == "OK" else {}


def own_memory_limit() -> int | None:
    """Of the worker on which this is called."""
    from distributed import get_worker

    return get_worker().memory_manager.memory_limit
