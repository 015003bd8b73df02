"""The knobs. Each is also an environment variable: VIRTUAL_GPU_ and its name in capitals."""

import os
from dataclasses import dataclass, fields

PREFIX = "VIRTUAL_GPU_"
FAILURES = ("", "driver", "compile", "load")


@dataclass(slots=True)
class Settings:
    devices: int = 2
    capability: str = "8.0"
    version: int = 13050  # the newest CUDA that the driver supports
    memory: int = 2**30  # bytes on each device
    overreport: int = 0  # bytes added to the answer of a free-memory query
    taken: str = "0"  # bytes of `memory` that other processes hold, for each device in turn
    busy: str = ""  # the devices that another process holds in exclusive mode
    launch_blocks: int = 2**31  # a larger launch runs out of memory
    races: int = 0
    fail: str = ""

    def __post_init__(self):
        if self.fail not in FAILURES:
            raise ValueError(f"fail must be one of {FAILURES}, not {self.fail!r}")

    @classmethod
    def from_environment(cls):
        given = {f: os.environ.get(PREFIX + f.name.upper()) for f in fields(cls)}
        return cls(**{f.name: f.type(text) for f, text in given.items() if text})


def variables(**settings):
    """The environment variables that stand for these settings."""
    Settings(**settings)
    kinds = {f.name: f.type for f in fields(Settings)}
    return {PREFIX + name.upper(): str(kinds[name](value)) for name, value in settings.items()}
