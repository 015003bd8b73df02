"""The state of this process's virtual GPU: settings, device memory, logs and faults."""

import contextlib
import ctypes
import os
import re
import threading
from collections import Counter
from dataclasses import dataclass, field

from .settings import Settings

GARBAGE = 0xFF  # NaN as float32 and float64, -1 as an integer
# No host mapping and no round number lies here. Addresses are never used twice.
FIRST_ADDRESS = 0x1D5C_C3A0_0000
GAP = 2**20

INVALID_VALUE, OUT_OF_MEMORY = 1, 2


class Fault(Exception):
    """Undefined behaviour, or something that the virtual GPU does not know."""


class Refusal(Exception):
    """An error that a real driver would return too."""

    def __init__(self, code):
        self.code = code


@dataclass(eq=False)
class Span:
    """Device memory from `address`, held in host memory from `host`."""

    device: int
    address: int
    size: int
    host: int
    storage: object = None
    parts: dict | None = None  # by address: the arrays that CuPy's pool has carved from it

    def __contains__(self, address):
        return self.address <= address < self.address + self.size


@dataclass
class Machine:
    settings: Settings = field(default_factory=Settings)
    active: bool = False
    launches: list = field(default_factory=list)
    opened: set = field(default_factory=set)
    bytes_to_host: int = 0
    bytes_to_device: int = 0
    allocated: int = 0  # calls that took memory
    unwaited: Counter = field(default_factory=Counter)  # launches since the host last waited
    copies: dict = field(default_factory=dict)  # by device: (host address, bytes) still on the way
    retained: Counter = field(default_factory=Counter)  # holders of each device's context
    living: set = field(default_factory=set)  # devices whose context exists
    resets: Counter = field(default_factory=Counter)
    faults: list = field(default_factory=list)
    allocations: dict = field(default_factory=dict)
    next_address: int = FIRST_ADDRESS
    lock: object = field(default_factory=threading.RLock)

    def clear_log(self):
        self.launches.clear()
        self.opened.clear()
        self.bytes_to_host = self.bytes_to_device = self.allocated = 0

    def used(self, device):
        return sum(span.size for span in list(self.allocations.values()) if span.device == device)

    def visible(self):
        """The machine's own number for each device that this process sees."""
        chosen = os.environ.get("CUDA_VISIBLE_DEVICES")
        every = range(self.settings.devices)
        return [*every] if chosen is None else [int(each) for each in chosen.split(",") if each]

    def free_bytes(self, device):
        taken = self.settings.taken.split(",")
        taken = int(taken[self.visible()[device] % len(taken)])
        return self.settings.memory - taken - self.used(device)

    def allocate(self, device, size):
        with self.lock:
            if size > self.free_bytes(device):
                raise Refusal(OUT_OF_MEMORY)
            storage = ctypes.create_string_buffer(size)
            ctypes.memset(storage, GARBAGE, size)
            span = Span(device, self.next_address, size, ctypes.addressof(storage), storage)
            self.allocated += 1
            self.next_address += (size // GAP + 2) * GAP
            self.allocations[span.address] = span
            return span

    def free(self, address):
        if self.allocations.pop(address, None) is None:
            raise Fault(f"{address:#x} is freed but is not allocated")

    def reset(self, device):
        """Destroy a device's context, with its memory and its modules."""
        with self.lock:
            self.resets[device] += 1
            self.living.discard(device)
            self.allocations = {at: s for at, s in self.allocations.items() if s.device != device}

    def context_id(self, device):
        return self.resets[device] << 16 | device

    def is_device_address(self, address):
        return FIRST_ADDRESS <= address < self.next_address

    def allocation(self, address):
        return _holding(self.allocations, address)

    def carve(self, address, size):
        """Note that a pool has handed out these bytes as one array."""
        whole = self.allocation(address)
        host = whole.host + address - whole.address
        ctypes.memset(host, GARBAGE, size)
        with self.lock:
            if whole.parts is None:
                whole.parts = {}
            for start, part in list(whole.parts.items()):
                if start < address + size and address < start + part.size:
                    whole.parts.pop(start, None)
            whole.parts[address] = Span(whole.device, address, size, host, whole.storage)

    def array(self, address, device):
        """The allocation, or the part of a pool's allocation, that holds `address`, or None."""
        span = self.allocation(address)
        if span and span.device != device:
            raise Fault(f"memory of device {span.device} is used on device {device}")
        return span if span is None or span.parts is None else _holding(span.parts, address)

    def host_address(self, address, size, device):
        span = self.array(address, device)
        if span is None or address + size - 1 not in span:
            raise Fault(f"out of bounds: a copy or memset of {size} bytes at {address:#x}")
        return span.host + address - span.address


def _holding(spans, address):
    return spans.get(address) or next((s for s in list(spans.values()) if address in s), None)


machine = Machine()


@contextlib.contextmanager
def expect_fault(pattern):
    """The body must raise because of a fault that matches `pattern`, which is then forgiven."""
    before = len(machine.faults)
    try:
        yield
    except Exception:
        found = machine.faults[before:]
        if not found or not all(re.search(pattern, fault) for fault in found):
            raise
        del machine.faults[before:]
    else:
        raise AssertionError(f"no fault matching {pattern!r}")
