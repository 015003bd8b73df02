"""Exact ensemble simulation of driven rods on a lattice, on GPUs and CPUs.

The names in ``__all__``, which ``__init__.pyi`` lists, are the public interface; everything else is
private. Numba, xarray and Matplotlib take a second each to import, so each waits until it is used.
"""

import lazy_loader

from .system import cupy_cache as _cupy_cache

_cupy_cache.provide()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
