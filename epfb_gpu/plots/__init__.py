"""Figures of datasets."""

from .choice import plot, write
from .kymograph import plot_kymograph
from .maps import plot_phase_diagram
from .observable import plot_observable
from .profile import plot_profile

__all__ = [
    "plot",
    "plot_kymograph",
    "plot_observable",
    "plot_phase_diagram",
    "plot_profile",
    "write",
]
