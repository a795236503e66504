"""What runs on a Dask worker: an errand, and the answer to the client's question of how its errands are doing."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from epiterm.core.base.errors import EpitermError, explain
from epiterm.core.engine.cluster.dask_insides import own_memory_limit
from epiterm.core.engine.compiling.status import is_compiling
from epiterm.core.engine.control import PROGRESS, new_control
from epiterm.core.engine.workers.errand import Errand
from epiterm.core.engine.workers.memory import LEDGER

USABLE = 0.8  # of a worker's memory limit: past it, Dask pauses the worker

_running: dict[str, tuple[Errand, int]] = {}  # by key, each with its thread
_stopped: deque[str] = deque(maxlen=1000)  # keys, or their starts, that may yet arrive


@dataclass(frozen=True)
class Pulse:
    compiling: bool
    progress: dict[str, float]  # by key
    cpu_seconds: float | None  # of the threads that run errands; it stands still if they are stuck


def perform(key: str, sent: Errand) -> tuple[Any, EpitermError | None]:
    """The errand's value or its failure. What is raised instead is the cluster's fault, and worth another try."""
    if limit := own_memory_limit():
        LEDGER.ceiling = USABLE * limit
    errand = replace(sent, control=new_control(), need=replace(sent.need, kept=0))
    _running[key] = errand, threading.get_ident()
    if key.startswith(tuple(_stopped)):
        errand.stop()
    try:
        LEDGER.places(errand.need, 1)
        with LEDGER.claim(errand.need, errand.check):
            return errand.run(), None
    except EpitermError as error:
        return None, error
    except Exception as error:
        return None, EpitermError(explain(error))
    finally:
        _running.pop(key, None)


def pulse(client: str, stop: Sequence[str]) -> Pulse:
    """Stop the errands whose keys start with any of `stop`, and report on those whose keys start with `client`."""
    _stopped.extend(stop)
    progress, clocks = {}, []
    for key, (errand, thread) in list(_running.items()):
        if key.startswith(tuple(stop)):
            errand.stop()
        if key.startswith(client):
            progress[key] = float(errand.control[PROGRESS])
        with suppress(AttributeError, OSError):  # macOS has no such clock
            clocks.append(time.clock_gettime(time.pthread_getcpuclockid(thread)))
    return Pulse(is_compiling(), progress, sum(clocks) if clocks else None)
