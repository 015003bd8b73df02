"""What this process may use: cores and memory."""

import functools
import math
import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path

_CGROUP, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files of each control group above this process that sets a limit.

    The controller is "" in version 2. A container sees its own group as the root; a SLURM job is
    some way down.
    """
    try:
        lines = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except OSError:
        lines = []
    own = Path(next((path for _, kinds, path in lines if controller in kinds.split(",")), "/"))
    for group in (own, *own.parents):
        folder = _CGROUP / controller / str(group).lstrip("/")
        try:
            numbers = [int(word) for name in files for word in (folder / name).read_text().split()]
        except (OSError, ValueError):  # absent, or "max"
            continue
        if min(numbers, default=0) > 0:
            yield numbers


def allowed_cores() -> int:
    """Cores that this process may use, given its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([cores or 1, *(math.ceil(quota / period) for quota, period in quotas)])


def memory() -> int:
    """Bytes of memory in the machine, or in this process's container or batch job."""
    try:
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows, where a failed allocation raises anyway
        physical = 1 << 40
    # Past memory.high a process is not killed, but it is slowed to a crawl.
    limits = [*_limits("", "memory.max"), *_limits("", "memory.high")]
    limits += _limits("memory", "memory.limit_in_bytes")
    if sys.platform != "win32":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:  # ulimit -v
            limits.append([cap])
    return min([physical, *(limit for (limit,) in limits)])


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse work that needs more bytes than there are."""
    if size > memory():
        raise ValueError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, "
            f"and this machine has {memory() / 1e9:,.1f} GB; {remedy}"
        )


@functools.cache
def processor() -> str:
    """The CPU's name."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())
