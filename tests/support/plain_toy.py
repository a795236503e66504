"""Tiny simulations in plain Python, for testing where and how the engine runs them."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.engine.replicates.streams import generator

MISHAPS = {
    "die": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "freeze": lambda: os.kill(os.getpid(), signal.SIGSTOP),
    "hang": lambda: time.sleep(600),
}


def draws(batch, width=3):
    return {"draw": np.array([generator(batch, row).normal(size=width) for row in range(batch.count)])}


def timed(batch, seconds):
    """Where and when each replicate ran, and in how large a batch."""
    started = time.monotonic()
    while time.monotonic() < started + seconds * batch.count:
        checkpoint()
        time.sleep(0.002)
    facts = {"process": os.getpid(), "start": started, "end": time.monotonic(), "count": batch.count}
    return {name: np.full(batch.count, fact) for name, fact in facts.items()}


def unlucky(batch, mishap, times, folder, victim):
    """Like `draws`, but one replicate strikes the first processes that run it. Each leaves its id in `folder`."""
    if batch.first <= victim < batch.first + batch.count and len(os.listdir(folder)) < times:
        Path(folder, str(os.getpid())).touch()
        MISHAPS[mishap]()
    return draws(batch)
