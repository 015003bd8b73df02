"""Tasks in a form that suits Dask's scheduler, which unpickles whatever passes through it."""

import concurrent.futures as futures
import pickle
from collections.abc import Callable
from typing import Any

# Dask advises to scatter large data, but scattered data is lost with its worker, and a state is
# needed only once anyway.
_ANY_SIZE = {"distributed.admin.large-graph-warning-threshold": "1 PB"}


def submit(executor: futures.Executor, task: Callable[[], Any]) -> futures.Future[Any]:
    """Send a task as bytes, so that only the workers need this package."""
    import dask

    def epfb(pickled: bytes) -> Any:  # an inner function travels whole, and not by its name
        try:
            unpickled = pickle.loads(pickled)
        except (ImportError, AttributeError) as error:
            problem = f"a worker lacks epfb-gpu or has another version ({error})"
            raise ValueError(f"{problem}; install the client's version on every worker") from None
        return unpickled()

    with dask.config.set(_ANY_SIZE):
        return executor.submit(epfb, pickle.dumps(task, pickle.HIGHEST_PROTOCOL))
