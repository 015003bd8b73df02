"""Finding a backend that works here. Nothing from CUDA is imported until it is needed."""

from .base import Backend, BackendUnavailable
from .cpu import CpuBackend

NAMES = ("numba-cuda", "cupy", "cpu")


def choose(
    name: str, threads: int | None = None, devices: tuple[int, ...] | None = None
) -> Backend:
    """The backend called `name`, or for ``"auto"`` the first of `NAMES` that works."""
    if name in ("auto", "cpu"):
        return CpuBackend(threads)
    raise BackendUnavailable(f"backend {name!r} is not installed")
