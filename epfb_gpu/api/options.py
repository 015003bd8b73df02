"""Checks of the arguments that say how much to simulate, and where."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

from ..backends import registry
from ..methods.method import Method
from ..model import arguments
from ..model.arguments import whole
from ..model.limits import MAX_TIME
from ..results.series import Recording
from ..running.options import Options
from ..simulation.sweep import Sampling
from ..statistics.precision import DEFAULT_EVENTS
from ..system import atomic
from ..system.quoting import shown

MAX_REPLICAS = 10**9
MAX_EVENTS = 10**18


def checked_options(given: Mapping[str, Any], methods: Mapping[str, Method]) -> Options:
    """The arguments that every simulating function takes. See `simulate`."""
    seed, threads, devices = given["seed"], given["threads"], given["devices"]
    progress, checkpoint, executor = given["progress"], given["checkpoint"], given["executor"]
    method = arguments.choice("method", given.get("method", "auto"), ["auto", *methods])
    backend = arguments.choice("backend", given["backend"], registry.CHOICES)
    if seed is not None and (seed := whole("seed", seed, 0)).bit_length() > 8192:
        raise ValueError(f"seed must have at most 8192 bits, not {seed.bit_length()}")
    if devices is not None:
        devices = arguments.sweep("devices", devices, partial(whole, low=0))
        if backend == registry.CPU:
            raise ValueError(f"devices={devices} names GPUs, but backend is {backend!r}")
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
    return Options(
        replicas=whole("replicas", given["replicas"], 1, MAX_REPLICAS),
        seed=seed,
        methods=tuple(methods.values()) if method == "auto" else (methods[method],),
        backend=backend,
        threads=None if threads is None else whole("threads", threads, 1, 4096),
        devices=None if devices is None else tuple(arguments.listed(devices)),
        progress=progress,
        checkpoint=None if checkpoint is None else atomic.expanded(checkpoint).absolute(),
        executor=executor,
    )


def checked_sampling(given: Mapping[str, Any]) -> Sampling:
    """The arguments that the functions of steady states take besides."""
    events, burn_in, precision = given["events"], given["burn_in"], given["precision"]
    if events is None and precision is None:
        events = DEFAULT_EVENTS
    return Sampling(
        events=None if events is None else whole("events", events, 1, MAX_EVENTS),
        burn_in=None if burn_in is None else whole("burn_in", burn_in, 0, MAX_EVENTS),
        precision=None if precision is None else arguments.real("precision", precision, 1e-15, 1),
        max_replicas=whole("max_replicas", given["max_replicas"], 1, MAX_REPLICAS),
        estimator=arguments.choice("estimator", given["estimator"], ("controlled", "plain")),
        paired=arguments.flag("paired", given.get("paired", False)),
    )


def checked_recording(given: Mapping[str, Any]) -> Recording:
    """The arguments that the functions of time courses take besides."""
    check = partial(arguments.real, low=0, high=MAX_TIME)
    times = arguments.listed(arguments.sweep("times", given["times"], check))
    if times != sorted(times):
        raise ValueError(f"times must increase, not {shown(times)}")
    return Recording(
        times=tuple(times),
        positions=arguments.flag("positions", given["positions"]),
        profile=arguments.flag("profile", given["profile"]),
        configurations=arguments.flag("configurations", given["configurations"]),
    )
