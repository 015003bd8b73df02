"""How and where a call is to be run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..methods.method import Method


@dataclass(frozen=True, kw_only=True)
class Options:
    """What every simulating function takes, once it has been checked. See `simulate`.

    `backend` stays a name, since each of an executor's workers looks it up on its own machine.
    `methods` are those that may run a point, the preferred one first. `progress` is None for
    "auto".
    """

    replicas: int
    seed: int | None
    methods: tuple[Method, ...]
    backend: str
    threads: int | None
    devices: tuple[int, ...] | None
    progress: bool | None
    checkpoint: Path | None
    executor: Any
