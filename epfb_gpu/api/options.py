"""Checks of the arguments that say how much to simulate, and where."""

import os
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..backends import registry
from ..methods import catalog
from ..methods.method import Method
from ..model.geometries import Geometry
from ..model.limits import MAX_TIME
from ..running.options import Options
from ..statistics.precision import DEFAULT_EVENTS
from ..system import atomic
from ..system.quoting import shown
from . import arguments
from .arguments import whole

MAX_REPLICAS = 10**9
MAX_EVENTS = 10**18


def checked_options(
    geometry: Geometry,
    *,
    in_time: bool = False,
    replicas: Any,
    seed: Any,
    method: Any,
    backend: Any,
    threads: Any,
    devices: Any,
    progress: Any,
    checkpoint: Any,
    executor: Any,
) -> Options:
    """The arguments that every simulating function takes. See `simulate`."""
    method = _method(method, geometry, in_time)
    backend = arguments.choice("backend", backend, list(registry.CHOICES))
    if seed is not None and (seed := whole("seed", seed, 0)).bit_length() > 8192:
        raise ValueError(f"seed must have at most 8192 bits, not {seed.bit_length()}")
    if devices is not None:
        devices = arguments.sweep("devices", devices, partial(whole, low=0))
        if not registry.CHOICES[backend].takes_devices:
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
        replicas=whole("replicas", replicas, 1, MAX_REPLICAS),
        seed=seed,
        method=method,
        backend=backend,
        threads=None if threads is None else whole("threads", threads, 1, 4096),
        devices=None if devices is None else tuple(arguments.listed(devices)),
        progress=progress,
        checkpoint=None if checkpoint is None else atomic.expanded(checkpoint).absolute(),
        executor=executor,
    )


def _method(name: Any, geometry: Geometry, in_time: bool) -> Method:
    able = catalog.able_to_run(geometry, in_time)
    by_name = {"auto": able[0]} | {method.name: method for method in able}
    return by_name[arguments.choice("method", name, list(by_name))]


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How long a steady state is measured. See `simulate`.

    `events` is None only if a `precision` is to choose them.
    """

    events: int | None
    burn_in: int | None
    precision: float | None
    max_replicas: int
    estimator: str

    @property
    def controlled(self) -> bool:
        return self.estimator == "controlled"


def checked_sampling(
    *, events: Any, burn_in: Any, precision: Any, max_replicas: Any, estimator: Any
) -> Sampling:
    """The arguments that the functions of steady states take besides."""
    if events is None and precision is None:
        events = DEFAULT_EVENTS
    return Sampling(
        events=None if events is None else whole("events", events, 1, MAX_EVENTS),
        burn_in=None if burn_in is None else whole("burn_in", burn_in, 0, MAX_EVENTS),
        precision=None if precision is None else arguments.real("precision", precision, 1e-15, 1),
        max_replicas=whole("max_replicas", max_replicas, 1, MAX_REPLICAS),
        estimator=arguments.choice("estimator", estimator, ("controlled", "plain")),
    )


@dataclass(frozen=True, kw_only=True)
class Recording:
    """What is kept of a time course. See `evolve`."""

    times: tuple[float, ...]
    positions: bool
    profile: bool


def checked_recording(*, times: Any, positions: Any, profile: Any) -> Recording:
    """The arguments that the functions of time courses take besides."""
    checked = arguments.sweep("times", times, partial(arguments.real, low=0, high=MAX_TIME))
    values = arguments.listed(checked)
    if values != sorted(values):
        raise ValueError(f"times must increase, not {shown(values)}")
    return Recording(
        times=tuple(values),
        positions=arguments.flag("positions", positions),
        profile=arguments.flag("profile", profile),
    )
