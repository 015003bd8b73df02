"""The driver's handles. Each has a kind, and ends with the library or context that it belongs to.

A driver may answer a bad handle with an error, which destructors ignore, or may crash. So here it
is a fault.
"""

import itertools
from dataclasses import dataclass

from .machine import Fault, machine

DEFAULT_STREAMS = 0, 1, 2  # null, legacy, and each thread's own


@dataclass
class Handle:
    kind: str  # "library", "module", "kernel", "function" or "event"
    thing: object
    parent: "Handle | None"
    device: int | None  # whose context it belongs to; a library and its kernels have none
    resets: int
    is_destroyed: bool = False

    def check(self):
        if self.is_destroyed:
            raise Fault(f"a {self.kind} that has been unloaded or destroyed")
        if self.resets != machine.resets[self.device]:
            raise Fault(f"a {self.kind} of a context that has been destroyed")
        if self.parent:
            self.parent.check()


_table, _numbers = {}, itertools.count(0x10000, 16)  # no number is used twice


def new(kind, thing=None, parent=None, device=None):
    _table[number := next(_numbers)] = Handle(kind, thing, parent, device, machine.resets[device])
    return number


def get(number, *kinds, device=None):
    """A living handle of one of these kinds, which can serve on the `device` if one is given."""
    handle = _table.get(number)
    if handle is None or handle.kind not in kinds:
        raise Fault(f"{number:#x} is no {' or '.join(kinds)}")
    handle.check()
    if device is not None and handle.device not in (None, device):
        raise Fault(f"a {handle.kind} of device {handle.device} is used on device {device}")
    return handle


def check_stream(number):
    if number not in DEFAULT_STREAMS:
        raise Fault(f"{number:#x} is no stream")
