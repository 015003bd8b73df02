"""A card's memory, which one batch after another uses."""

from typing import Any

import numpy as np

from ..methods.method import ArrayType
from .library import Library, is_out_of_memory


class Buffers:
    """A stretch of device memory for each name. Calls need ``with using(card)``."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._memory: dict[str, tuple[int, Any]] = {}  # each with its size

    def filled(self, arrays: dict[str, np.ndarray | ArrayType]) -> dict[str, Any]:
        """Device arrays with these contents, or zeros of these types. Earlier ones become void."""
        sizes = {name: each.nbytes for name, each in arrays.items()}
        has_leftovers = bool(self._memory)
        try:
            self._reserve(sizes)
        except Exception as error:
            if not (has_leftovers and is_out_of_memory(error)):
                raise
            self.release()
            self._reserve(sizes)
        found = {name: self.view(name, each.shape, each.dtype) for name, each in arrays.items()}
        for name, each in arrays.items():
            if sizes[name] and isinstance(each, np.ndarray):
                self._library.upload(found[name], each)
            elif sizes[name]:
                self._library.clear(found[name])
        return found

    def _reserve(self, sizes: dict[str, int]) -> None:
        for name, size in sizes.items():
            if name in self._memory and self._memory[name][0] < size:
                del self._memory[name]
                self._library.free_dropped()
            if name not in self._memory:
                self._memory[name] = size, self._library.allocate(size)

    def view(self, name: str, shape: tuple[int, ...], dtype: Any) -> Any:
        """What has been `filled` under a name, as an array of any type."""
        return self._library.array_in(self._memory[name][1], shape, np.dtype(dtype))

    def release(self) -> None:
        """Give all the memory back. No array may refer to it any more."""
        self._memory.clear()
        self._library.free_dropped()
