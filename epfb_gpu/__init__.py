"""Exact ensemble simulation of driven rods on a lattice, on GPUs and CPUs.

The names in ``__all__`` are the public interface; everything else is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import VERSION as __version__

if TYPE_CHECKING:
    from . import theory
    from .backends.base import BackendUnavailable
    from .combining import combine
    from .exact_state import exact
    from .files import load, save
    from .notices import StationarityWarning
    from .plots import plot, plot_kymograph, plot_observable, plot_phase_diagram, plot_profile
    from .readers import read_rates
    from .steady import simulate, simulate_ring, simulate_tracks
    from .transient import evolve

__all__ = [
    "BackendUnavailable",
    "StationarityWarning",
    "__version__",
    "combine",
    "evolve",
    "exact",
    "load",
    "plot",
    "plot_kymograph",
    "plot_observable",
    "plot_phase_diagram",
    "plot_profile",
    "read_rates",
    "save",
    "simulate",
    "simulate_ring",
    "simulate_tracks",
    "theory",
]

# Numba, xarray and Matplotlib take a second each to import, so each waits until it is used.
_HOMES = {
    "backends.base": ("BackendUnavailable",),
    "combining": ("combine",),
    "exact_state": ("exact",),
    "files": ("load", "save"),
    "notices": ("StationarityWarning",),
    "plots": ("plot", "plot_kymograph", "plot_observable", "plot_phase_diagram", "plot_profile"),
    "readers": ("read_rates",),
    "steady": ("simulate", "simulate_ring", "simulate_tracks"),
    "transient": ("evolve",),
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return importlib.import_module(".theory", __name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
