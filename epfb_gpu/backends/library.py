"""What the GPU backends need of numba-cuda or CuPy, and the trial of a card with either.

Both libraries change the current device of the thread that calls them. So only this package's own
threads do.
"""

import contextlib
import traceback
from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from ..kernels import catalog
from ..kernels.catalog import Kernel
from .driver import Card, opened

_PHILOX_OF_ZERO = [0x5F6FB709, 0x0D893F64, 0x4F121F81, 0x4F730A48]  # from Random123
# In the words of CUDA's driver and of its runtime, which both libraries quote.
_NO_MEMORY = "CUDA_ERROR_OUT_OF_MEMORY", "cudaErrorMemoryAllocation"


class Library(Protocol):
    """A module that drives GPUs. Calls need ``with using(device)``.

    A device does its work in the order of the calls, which may return before it is done.
    """

    NAME: str
    VERSIONS: dict[str, str]

    def using(self, device: int) -> contextlib.AbstractContextManager[Any]:
        """Make a device current in this thread."""

    def free_bytes(self) -> int:
        """Memory left on the device."""

    def free_dropped(self) -> None:
        """Give back the memory of arrays to which nothing refers any more."""

    def allocate(self, size: int) -> Any:
        """So many bytes of the device's memory."""

    def array_in(self, memory: Any, shape: tuple[int, ...], dtype: np.dtype) -> Any:
        """A C-contiguous array at the beginning of that memory."""

    def clear(self, array: Any) -> None:
        """Fill an array with zeros."""

    def upload(self, array: Any, values: np.ndarray) -> None:
        """Fill an array from a C-contiguous one on the host."""

    def download(self, array: Any) -> np.ndarray:
        """A copy on the host, once all earlier work is done."""

    def load(self, kernel: Kernel) -> Any:
        """The kernel, compiled for the device and in its memory."""

    def launch(self, code: Any, blocks: int, threads: int, shared: int, *arguments: Any) -> None:
        """Run a loaded kernel on device arrays and NumPy scalars, in its own order."""

    def wait(self) -> None:
        """Return when all earlier work is done."""


def is_out_of_memory(error: Exception) -> bool:
    """Whether a library's error means that the device's memory is full."""
    return any(name in str(error) for name in _NO_MEMORY)


@contextlib.contextmanager
def using(library: Library, card: Card, purpose: str) -> Iterator[None]:
    """`Library.using`, where a full device raises `MemoryError`."""
    try:
        with library.using(card.index):
            yield
    except Exception as error:
        traceback.clear_frames(error.__traceback__)  # which would keep the device's arrays
        if not is_out_of_memory(error):
            raise
        raise MemoryError(
            f"GPU {card.index} ({card.name}) has no memory left for {purpose}; "
            "free some, or use backend='cpu'"
        ) from None


def arguments(kernel: Kernel, by_name: Mapping[str, Any]) -> list[Any]:
    """The values that the kernel takes, in its order, and the scalars in its types."""
    return [
        by_name[each.name] if each.axes else np.dtype(each.dtype).type(by_name[each.name])
        for each in kernel.parameters
    ]


def _random_words(library: Library) -> list[int]:
    code = library.load(catalog.PROBE)
    words = library.array_in(library.allocate(16), (4,), np.dtype(np.uint32))
    library.launch(code, 1, 1, 0, *arguments(catalog.PROBE, {"key": 0, "words": words}))
    return library.download(words).tolist()


def probe(library: Library, card: Card) -> int:
    """Compile, allocate, launch and copy back, and give the card's free bytes.

    Raises `MemoryError`, `CardHeld`, or what the library does.
    """
    with opened(card), using(library, card, "a test kernel"):
        if _random_words(library) != _PHILOX_OF_ZERO:
            raise RuntimeError("a test kernel gave a wrong answer")
        library.free_dropped()
        return library.free_bytes()
