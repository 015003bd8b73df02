"""What is left of a run that an exception has stopped."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import xarray as xr

from ..results import datasets
from ..running.run import Run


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
def offered(
    run: Run, build: Callable[[], xr.Dataset], has_any: Callable[[], bool]
) -> Iterator[Callable[[], xr.Dataset]]:
    """Yield a function that builds the run's dataset, with its labels and attributes.

    An exception, such as `KeyboardInterrupt`, gets it as ``partial`` if any point has finished.
    """

    def dataset() -> xr.Dataset:
        return datasets.recorded(build(), run.function, run.call, run.pool.provenance)

    def after_saving() -> xr.Dataset:
        run.save()  # a system that is short of memory is most likely to kill the process now
        return dataset()

    try:
        yield after_saving
    except BaseException as error:
        if has_any():
            error.partial = _PartialResult(dataset)  # type: ignore[attr-defined]
        raise
