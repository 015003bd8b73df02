"""What is left of a run that an exception has stopped."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import xarray as xr


class _PartialResult:
    """An exception's ``partial``: call it for the dataset of the points that had finished."""

    def __init__(self, dataset: Callable[[], xr.Dataset]) -> None:
        self._dataset = dataset

    def __call__(self) -> xr.Dataset:
        return self._dataset().assign_attrs(partial=1)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as None, so that the exception can still leave a worker process."""
        return type(None), ()


@contextlib.contextmanager
def offered(dataset: Callable[[], xr.Dataset], has_any: Callable[[], bool]) -> Iterator[None]:
    """Give an exception, such as `KeyboardInterrupt`, its ``partial`` if any point has finished."""
    try:
        yield
    except BaseException as error:
        if has_any():
            error.partial = _PartialResult(dataset)  # type: ignore[attr-defined]
        raise
