"""Sending errands to a cluster, and sending them again when a worker dies or freezes.

Everything here but the methods of `Workers` runs on the Dask client's event loop, so no answer holds up another.
"""

import asyncio
import sys
import time
import uuid
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from epiterm.core.base.errors import EpitermError
from epiterm.core.base.progress import COMPILING
from epiterm.core.base.text import plain
from epiterm.core.base.version import VERSION
from epiterm.core.engine.cluster.dask_insides import loop_of, results_of, workers_of
from epiterm.core.engine.cluster.on_worker import Pulse, perform, pulse
from epiterm.core.engine.cluster.roster import FROZEN_SECONDS, QUIET_SECONDS, Roster
from epiterm.core.engine.control import PROGRESS
from epiterm.core.engine.workers.errand import Errand
from epiterm.core.engine.workers.free_memory import Room
from epiterm.core.engine.workers.memory import LEDGER, Need, too_large

TRIES = 5  # for each errand; within each, Dask has tries of its own
PATIENCE_SECONDS = 60  # for a worker, when none is left, and for the scheduler
_ROUND_SECONDS = 0.5
_PULSE_SECONDS = 2
# An expression, since a worker without epiterm cannot unpickle its functions. It gives None there, and must not raise:
# Dask logs the exception, and drops the connection if Python's import hints fail while formatting it.
_VERSION_PROBE = (
    "__import__('importlib.util').util.find_spec('epiterm') and __import__('epiterm.core').core.__version__"
)


class _Lost(Exception):
    """A try has come to nothing, for the reason given."""


@dataclass
class _Try:
    errand: Errand
    allowed: list[str]  # the workers that may take it
    abandoned: asyncio.Future[str]  # gets the reason
    since: float = field(default_factory=time.monotonic)


def announce(sentence: str) -> None:
    """Progress is shown on terminals only, and a batch job's log must explain a long wait too."""
    with suppress(OSError, ValueError, AttributeError):
        over_the_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
        sys.stderr.write(f"{over_the_bar}epiterm: note: {plain(sentence)}.\n")
        sys.stderr.flush()


class Cluster:
    batch_seconds = 0.5

    def __init__(self, client: Any, roster: Roster) -> None:
        self._client, self._roster = client, roster
        self._prefix = f"epiterm-{uuid.uuid4().hex}"
        self._tries: dict[str, _Try] = {}
        self._to_stop: list[str] = []
        self._failure = self._waiting = ""
        self._staffed = time.monotonic()
        self.count = max(sum(member.threads for member in roster.members.values()), 1)
        self._watching = self._on_loop(self._watch())

    def submit(self, errand: Errand) -> Future[Any]:
        return self._on_loop(self._see_through(errand))

    def places(self, need: Need) -> int:
        LEDGER.places(Need(kept=need.kept), 1)
        members = list(self._roster.members.values())
        places = sum(member.places(need) for member in members)
        if members and not places:
            most = max(member.room for member in members)
            raise too_large(Need(need.each, need.once), Room(most, "under the largest worker's memory limit"))
        return max(places, 1)

    def check(self) -> None:
        if self._failure:
            raise EpitermError(self._failure)
        if self._watching.done():
            raise EpitermError("lost the connection to the scheduler.")

    def waiting(self) -> str:
        return self._waiting

    def close(self) -> None:
        self._watching.cancel()
        with suppress(Exception):
            self._on_loop(self._take_pulses([self._prefix])).result(_PULSE_SECONDS)

    def _on_loop(self, coroutine: Any) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(coroutine, loop_of(self._client))

    async def _see_through(self, errand: Errand) -> Any:
        for number in range(1, TRIES + 1):
            try:
                value, error = await self._try(errand)
            except _Lost as lost:
                reason = str(lost)
                self.check()
                if number < TRIES:
                    announce(f"{reason}: sending {errand.about} again, for try {number + 1} of {TRIES}")
                    await asyncio.sleep(_ROUND_SECONDS)  # for the roster to catch up
                continue
            if error:
                raise error
            return value
        raise EpitermError(f"gave up on {errand.about} after {TRIES} tries: {reason}.")

    async def _try(self, errand: Errand) -> Any:
        while not (able := self._roster.able(errand.need)):
            self.check()
            self.places(errand.need)
            await asyncio.sleep(_ROUND_SECONDS)
        allowed = [member.address for member in able]  # never one that has just joined, and is not yet verified
        key, abandoned = f"{self._prefix}{uuid.uuid4().hex}", asyncio.get_running_loop().create_future()
        self._tries[key] = _Try(errand, allowed, abandoned)
        answer = asyncio.ensure_future(self._answer(key, errand, allowed))
        try:
            await asyncio.wait([answer, abandoned], return_when=asyncio.FIRST_COMPLETED)
            if not answer.done():
                raise _Lost(abandoned.result())
            return answer.result()
        finally:
            del self._tries[key]
            if answer.cancel():
                self._to_stop.append(key)

    async def _answer(self, key: str, errand: Errand, allowed: list[str]) -> Any:
        from distributed import KilledWorker

        remote = None
        try:
            remote = self._client.submit(perform, key, errand, key=key, workers=allowed)
            if failure := await remote.exception(asynchronous=True):
                raise failure
            fetched = await results_of(self._client, key)
        except KilledWorker as error:
            raise _Lost(f"the worker at {error.last_worker.address} died, perhaps for want of memory") from None
        except Exception as error:
            if self._client.status != "running":
                raise EpitermError("lost the connection to the scheduler.") from None
            raise _Lost(f"the cluster failed with {type(error).__name__}: {str(error)[:200]}") from None
        finally:
            if remote:
                remote.release()
        if key not in fetched:
            raise _Lost("a result was lost with its worker")
        return fetched[key]

    async def _watch(self) -> None:
        while not self._failure:
            await asyncio.sleep(_ROUND_SECONDS)
            overdue = asyncio.get_running_loop().call_later(QUIET_SECONDS + _PULSE_SECONDS, self._await_scheduler)
            try:
                await asyncio.wait_for(self._round(), PATIENCE_SECONDS)
            except EpitermError as error:
                self._failure = str(error)
            except TimeoutError:
                self._failure = f"the scheduler has not answered for {PATIENCE_SECONDS} s."
            finally:
                overdue.cancel()

    def _await_scheduler(self) -> None:
        self._waiting = f"waiting up to {PATIENCE_SECONDS} s for the scheduler, which does not answer"
        announce(self._waiting)

    async def _round(self) -> None:
        client, roster = self._client, self._roster
        gone = roster.update(await workers_of(client))
        await verify_versions(client, roster, _PULSE_SECONDS)
        now = time.monotonic()
        if gone and self._tries:
            announce(f"the worker at {gone[0]} has gone, and its work will be done again")
        able = roster.able(Need())
        if able:
            self.count, self._staffed = sum(member.threads for member in able), now
        elif now - self._staffed > PATIENCE_SECONDS:
            self._failure = f"the cluster has had no workers that answer for {PATIENCE_SECONDS} s."
        self._say_what_is_awaited(bool(able))
        if able and (frozen := roster.silent(FROZEN_SECONDS)):
            # A frozen worker may hold a finished errand's result, as well as unfinished ones.
            for held in (await client.processing(frozen), await client.has_what(frozen)):
                for address, keys in held.items():
                    for key in keys:
                        self._abandon(key, f"the worker at {address} has not answered for {FROZEN_SECONDS} s")
        for key, attempt in list(self._tries.items()):
            if not any(address in roster.members for address in attempt.allowed):
                self._abandon(key, "the workers that could take it have gone")
        has_slow_errand = any(now - attempt.since > 2 * self.batch_seconds for attempt in self._tries.values())
        was_busy = any(member.cpu_seconds or member.compiling for member in roster.members.values())
        if self._to_stop or has_slow_errand or was_busy:
            stop, self._to_stop = self._to_stop, []
            await self._take_pulses(stop)

    def _abandon(self, key: str, reason: str) -> None:
        if key in self._tries and not self._tries[key].abandoned.done():
            self._tries[key].abandoned.set_result(reason)

    def _say_what_is_awaited(self, staffed: bool) -> None:
        silent, before = self._roster.silent(QUIET_SECONDS), self._waiting
        # Once its work has gone to the others, nobody waits for it.
        awaited = sorted(set(silent) - set(self._roster.silent(FROZEN_SECONDS + 1))) if staffed else silent
        if awaited:
            self._waiting = f"waiting for the worker at {awaited[0]}, which does not answer"
        elif not staffed:
            self._waiting = f"waiting up to {PATIENCE_SECONDS} s for a worker"
        else:
            self._waiting = COMPILING if any(each.compiling for each in self._roster.able(Need())) else ""
        if self._waiting not in (before, COMPILING, ""):
            announce(self._waiting)

    async def _take_pulses(self, stop: list[str]) -> None:
        async def take(address: str) -> None:
            answer = await call_on(self._client, address, _PULSE_SECONDS, pulse, self._prefix, stop)
            if isinstance(answer, Pulse):
                self._roster.hear(address, answer)
                for key in answer.progress.keys() & self._tries.keys():
                    self._tries[key].errand.control[PROGRESS] = answer.progress[key]

        await asyncio.gather(*map(take, self._roster.beating()))


async def verify_versions(client: Any, roster: Roster, timeout: float) -> None:
    """Raise EpitermError if a new worker lacks this version of epiterm. One that does not answer stays unverified."""
    members = [member for member in map(roster.members.__getitem__, roster.beating()) if not member.is_verified]
    probes = (call_on(client, member.address, timeout, eval, _VERSION_PROBE) for member in members)
    for member, version in zip(members, await asyncio.gather(*probes), strict=True):
        member.is_verified = version == VERSION
        if not (member.is_verified or isinstance(version, OSError)):
            installed = f"epiterm {version}" if isinstance(version, str) else "no epiterm"
            raise EpitermError(
                f"the worker at {member.address} has {installed}: install epiterm {VERSION} on every machine."
            )


async def call_on(client: Any, address: str, seconds: float, *call: Any) -> Any:
    """What a function gives on one worker, or the exception; an OSError if the worker does not answer in time."""
    try:
        answers = client.run(*call, workers=[address], on_error="return", asynchronous=True)
        return (await asyncio.wait_for(answers, seconds))[address]
    except Exception as error:
        return OSError(error)
