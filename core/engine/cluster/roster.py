"""Which of a cluster's workers can be given work, judged by their heartbeats and by their threads' clocks."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from epiterm.core.engine.cluster.dask_insides import WorkerFacts
from epiterm.core.engine.cluster.on_worker import USABLE, Pulse
from epiterm.core.engine.workers.memory import Need

QUIET_SECONDS = 3  # without a sign of life, after which a worker gets no more work
FROZEN_SECONDS = 10  # and after which its work goes to the others; Dask itself would wait five minutes
_IDLE_BYTES = 250 * 10**6  # of a worker that has loaded the kernels


@dataclass
class Member:
    address: str
    threads: int = 1
    room: float = math.inf  # bytes for errands
    paused: bool = False  # by Dask, for want of memory
    compiling: bool = False
    is_verified: bool = False  # it has this version of epiterm
    heartbeat: object = None  # the time of the last, by the scheduler's clock
    heard: float = field(default_factory=time.monotonic)
    cpu_seconds: float | None = None  # see Pulse
    stuck_since: float = math.inf

    def silence(self, now: float) -> float:
        return now - min(self.heard, self.stuck_since)

    def places(self, need: Need) -> int:
        return int(max(min(self.threads, (self.room - need.once) / max(need.each, 1)), 0))


class Roster:
    def __init__(self) -> None:
        self.members: dict[str, Member] = {}
        self._updated = time.monotonic()

    def update(self, workers: Mapping[str, WorkerFacts]) -> list[str]:
        """Take the scheduler's account of its workers, and give the addresses of those that have gone."""
        self._updated = time.monotonic()
        gone = [address for address in self.members if address not in workers]
        self.members = {address: self.members.get(address) or Member(address) for address in workers}
        for address, facts in workers.items():
            member, limit = self.members[address], facts.memory_limit
            member.threads, member.paused = facts.threads, facts.paused
            member.room = max(USABLE * limit - _IDLE_BYTES, 0.2 * limit) if limit else math.inf
            if member.heartbeat not in (None, facts.heartbeat):
                member.heard = self._updated
            member.heartbeat = facts.heartbeat
        return gone

    def hear(self, address: str, pulse: Pulse) -> None:
        if member := self.members.get(address):
            stuck = pulse.cpu_seconds is not None and pulse.cpu_seconds == member.cpu_seconds
            member.stuck_since = min(member.stuck_since, time.monotonic()) if stuck else math.inf
            member.compiling, member.cpu_seconds = pulse.compiling, pulse.cpu_seconds

    def silent(self, seconds: float) -> list[str]:
        slack = min(len(self.members) / 25, 5 + len(self.members) / 100)  # a large cluster's hearts beat more slowly
        return [address for address, member in self.members.items() if member.silence(self._updated) > seconds + slack]

    def beating(self) -> list[str]:
        """Those that would answer a call, though an errand of theirs may be stuck."""
        silent = set(self.silent(QUIET_SECONDS))
        return [
            address
            for address, member in self.members.items()
            if address not in silent or self._updated - member.heard < QUIET_SECONDS
        ]

    def able(self, need: Need) -> list[Member]:
        silent = set(self.silent(QUIET_SECONDS))
        members = [member for member in self.members.values() if member.address not in silent]
        return [member for member in members if member.is_verified and not member.paused and member.places(need)]
