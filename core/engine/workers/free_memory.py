"""How much more memory this process can take before the system refuses it, or kills it."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

# A control group's limit, its use, and the part of that use which is a file cache that the system can drop.
_CGROUP_V2 = ("memory.max", "memory.current", "inactive_file")
_CGROUP_V1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
_MAPPED_BYTES = 150 * 10**6  # address space that threads' stacks and heaps take without using it


@dataclass(frozen=True, order=True)
class Room:
    size: float
    where: str  # completes "2 GB is free …"


def _numbers(path: Path) -> dict[str, int]:
    """A file of the kernel's with a name and a number on each line; in bytes, where it says kB."""
    numbers = {}
    with suppress(OSError):
        for words in map(str.split, path.read_text(errors="replace").splitlines()):
            if len(words) > 1 and words[1].isdecimal():
                numbers[words[0].rstrip(":")] = int(words[1]) * (1024 if words[-1] == "kB" else 1)
    return numbers


def _machine(root: Path) -> Iterator[Room]:
    available = _numbers(root / "proc/meminfo").get("MemAvailable")
    if available is None:
        available = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") * 3 // 4  # macOS gives only the total
    yield Room(available, "on this machine")


def _control_groups(root: Path) -> Iterator[Room]:
    """Containers and Slurm set these. A limit on any group above this process's own binds too."""
    try:
        memberships = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if controllers and "memory" not in controllers.split(","):
            continue
        limit, usage, droppable = _CGROUP_V1 if controllers else _CGROUP_V2
        own = PurePosixPath(path.lstrip("/"))
        for group in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / controllers / group
            with suppress(OSError, ValueError):  # no such group is visible, or its limit is "max"
                used = int((folder / usage).read_text()) - _numbers(folder / "memory.stat").get(droppable, 0)
                yield Room(int((folder / limit).read_text()) - used, "under this job's or container's limit")


def _process_limits(root: Path) -> Iterator[Room]:
    for kind, used, flag in ((resource.RLIMIT_AS, "VmSize", "-v"), (resource.RLIMIT_DATA, "VmData", "-d")):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            taken = _numbers(root / "proc/self/status").get(used, 0)
            yield Room(limit - taken - _MAPPED_BYTES, f"under ulimit {flag}")


def free_memory(ceiling: float = math.inf, root: Path = Path("/")) -> Room:
    """The tightest of all the limits. `ceiling` is a cluster's limit on this process's resident memory."""
    rooms = [*_machine(root), *_control_groups(root), *_process_limits(root)]
    if math.isfinite(ceiling):
        resident = _numbers(root / "proc/self/status").get("VmRSS", 0)
        rooms.append(Room(ceiling - resident, "under the worker's memory limit"))
    return min(rooms)
