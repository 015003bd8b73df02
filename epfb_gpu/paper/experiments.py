"""The runs behind the paper's figures and claims."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..api.steady import simulate
from ..api.transient import evolve

Results = dict[str, xr.Dataset]  # by the name of the experiment


class Experiment(NamedTuple):
    """One call of a public function, without its seed and without where to run it."""

    function: Callable[..., xr.Dataset]
    arguments: dict[str, Any]


def experiments(quick: bool) -> dict[str, Experiment]:
    """The runs by name. Quick ones have lattices a fifth as long, and fewer points and events."""
    length = 100 if quick else 500
    runs = {"replicas": 16, "events": 200_000} if quick else {"replicas": 50, "events": 10**7}
    # The paper gives no statistics for its fixed lattices. They are so long that the burn-in
    # outlasts a run, so the same number of events goes into fewer runs.
    fixed = {"model": "fixed", "alpha": 2} | ({} if quick else {"replicas": 20, "events": 25e6})
    # BKL is some fifty times slower than the wavefront, so its check gets fewer events.
    few = {"replicas": 12, "events": 50_000 if quick else 2 * 10**6}
    between = [] if quick else [1.25, 2.5, 4]
    v = sorted([0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5, *between])
    checked = {"k": [2, 4], "v": [0.75, 2, 5], "length": length}
    tetramers = {"k": 4, "v": [0, 5], "beta": "1-alpha", "length": 2 * length}
    # The second half of this time is steady: relaxation takes of the order of length^1.5.
    times = np.linspace(0, 3000 if quick else 30_000, 201)

    def steady(**arguments: Any) -> Experiment:
        return Experiment(simulate, runs | arguments)

    def in_time(**arguments: Any) -> Experiment:
        return Experiment(evolve, {"replicas": 12} | arguments)

    return {
        "hard-rods": steady(
            k=[2, 4, 9], alpha=np.linspace(0, 1, 21), beta="1-alpha", length=length
        ),
        "epfb-k2": steady(k=2, v=v, length=length),
        "fixed-k2": steady(k=2, v=v, length=2 * length, **fixed),
        # The paper's text gives α = 1 for this figure, and its caption α = 2.
        "epfb-k4": steady(k=4, v=v, alpha=[1, 2], length=length),
        "fixed-k4": steady(k=4, v=v, length=4 * length, **fixed),
        "check-epfb": steady(**checked, **few, method="bkl"),
        "check-fixed": steady(**checked, model="fixed"),
        "strong-repulsion": steady(k=[2, 4], v=15, length=length),
        # A rod and the empty site ahead of it make a longer rod, on a lattice one site longer.
        "longer-rods": steady(k=[3, 5], length=length + 1),
        "speed": steady(**tetramers, alpha=[0, 0.05, *np.linspace(0.1, 0.9, 9), 0.95, 1]),
        "ends": in_time(**tetramers, alpha=[0.2, 0.5, 0.8], times=times),
        # Monomers that contract and extend their lattice by one site are the EPFB of k = 2.
        "crawling-monomers": in_time(k=[1, 2], length=length // 2, times=times / 2),
        "deep": in_time(
            k=[2, 4, 9],
            model="deep",
            length=10,
            times=np.linspace(0, 1000 if quick else 5000, 21),
            replicas=16 if quick else 50,
        ),
    }
