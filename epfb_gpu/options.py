"""The arguments that say how much to simulate and where, checked."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from . import arguments, atomic
from .arguments import shown, whole
from .backends.registry import NAMES

MAX_REPLICAS = 10**9
MAX_EVENTS = 10**18


@dataclass(frozen=True)
class Options:
    """What every simulating function takes. See `simulate`."""

    replicas: int
    seed: int | None
    method: str
    backend: str
    threads: int | None
    devices: tuple[int, ...] | None
    progress: bool | None
    checkpoint: Path | None
    executor: Any

    @classmethod
    def checked(cls, given: Mapping[str, Any], methods: tuple[str, ...]) -> "Options":
        """Check a call's arguments. ``"auto"`` is the first of `methods`."""
        seed, threads, devices = given["seed"], given["threads"], given["devices"]
        progress, checkpoint, executor = given["progress"], given["checkpoint"], given["executor"]
        method = arguments.choice("method", given["method"], ("auto", *methods))
        backend = arguments.choice("backend", given["backend"], ("auto", *NAMES))
        if seed is not None and (seed := whole("seed", seed, 0)).bit_length() > 8192:
            raise ValueError(f"seed must have at most 8192 bits, not {seed.bit_length()}")
        if devices is not None:
            devices = arguments.sweep("devices", devices, partial(whole, low=0))
            if backend == "cpu":
                raise ValueError(f"devices={devices} names GPUs, but backend is 'cpu'")
        if isinstance(progress, str) and progress == "auto":
            progress = None
        elif not isinstance(progress, bool):
            raise ValueError(f"progress must be 'auto', True or False, not {shown(progress)}")
        if not isinstance(checkpoint, str | os.PathLike | None) or checkpoint == "":
            raise TypeError(f"checkpoint must be the path of a folder, not {shown(checkpoint)}")
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise TypeError(
                "executor must be a dask.distributed.Client or a concurrent.futures.Executor, "
                f"not {shown(executor)}"
            )
        return cls(
            replicas=whole("replicas", given["replicas"], 1, MAX_REPLICAS),
            seed=seed,
            method=methods[0] if method == "auto" else method,
            backend=backend,
            threads=None if threads is None else whole("threads", threads, 1, 4096),
            devices=None if devices is None else tuple(arguments.listed(devices)),
            progress=progress,
            checkpoint=None if checkpoint is None else atomic.expanded(checkpoint).absolute(),
            executor=executor,
        )


@dataclass(frozen=True)
class Sampling:
    """How long a steady state is measured. See `simulate`."""

    events: int
    burn_in: int | None
    precision: float | None
    max_replicas: int

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Sampling":
        """Check a call's arguments."""
        burn_in, precision = given["burn_in"], given["precision"]
        return cls(
            whole("events", given["events"], 1, MAX_EVENTS),
            None if burn_in is None else whole("burn_in", burn_in, 0, MAX_EVENTS),
            None if precision is None else arguments.real("precision", precision, 1e-15, 1),
            whole("max_replicas", given["max_replicas"], 1, MAX_REPLICAS),
        )

    def call(self) -> dict[str, Any]:
        """The arguments, as JSON can hold them."""
        return asdict(self)
