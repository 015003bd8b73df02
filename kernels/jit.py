"""The decorators that kernels are written with."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from .cache import cached, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])


def inlined(function: Function) -> Function:
    """Mark a helper that is compiled into its caller, on the CPU or under numba.cuda."""
    return cast(Function, register_jitable(forceinline=True, no_cfunc_wrapper=True)(function))


def expanded(function: Function) -> Function:
    """As `inlined`, but slower to compile. Only such a helper can return a record."""
    return cast(Function, register_jitable(inline="always", no_cfunc_wrapper=True)(function))


def cpu_kernel(function: Callable[..., Any], *switches: int) -> Any:
    """Compile on first call, without the GIL or reference counts, and cache on disk if possible."""
    # The switches keep processes that compile different closures at once from writing to one file.
    variant = "".join(str(int(each)) for each in switches)
    function.__qualname__ = f"{function.__name__}{variant}_{source_digest(without='numba_cuda')}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
    return cached(lambda: numba.njit(**options)(function), numba.config)
