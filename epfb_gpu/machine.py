"""What this process may use: cores and memory."""

import math
import os
import platform
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")


def _numbers(*files: str) -> list[int]:
    """The positive numbers in control-group files; none if they are absent or say "max"."""
    try:
        numbers = [int(word) for name in files for word in (_CGROUP / name).read_text().split()]
    except (OSError, ValueError):
        return []
    return numbers if min(numbers, default=0) > 0 else []


def allowed_cores() -> int:
    """Cores that this process may use, given its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quota = _numbers("cpu.max") or _numbers("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us")
    return min(cores or 1, math.ceil(quota[0] / quota[1])) if quota else cores or 1


def memory() -> int:
    """Bytes of memory in the machine or its container."""
    try:
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows, where a failed allocation raises anyway
        physical = 1 << 40
    return min([physical, *_numbers("memory.max"), *_numbers("memory/memory.limit_in_bytes")])


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse work that needs more bytes than there are."""
    if size > memory():
        raise ValueError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, "
            f"and this machine has {memory() / 1e9:,.1f} GB; {remedy}"
        )


def processor() -> str:
    """The CPU's name."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())
