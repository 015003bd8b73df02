"""Runs the PTX that Numba and NVRTC emit on the CPU. Importing this switches nothing on."""

from .harness import Process, call, real_gpu, run
from .machine import expect_fault, machine

__all__ = ["Process", "call", "expect_fault", "machine", "real_gpu", "run"]
