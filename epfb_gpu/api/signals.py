"""From the `weights` of a time course, to a grid whose points have them."""

import hashlib
import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.grid import Grid
from ..model.limits import MAX_WEIGHT
from ..model.weights import Weights
from ..system.quoting import counted, whole_name
from . import labels, sweeps


def weighted(grid: Grid, given: Any) -> Grid:
    """The grid with its weights, if there are any. See `evolve` and `evolve_tracks`."""
    if given is None:
        return grid
    if "deep" in grid.values("model"):
        raise ValueError(
            "weights need a fixed number of positions, and the lattice of model 'deep' grows; "
            "use configurations=True, and add up what you need from those"
        )
    if not grid.tracks:
        lattices = itertools.product(grid.values("length"), grid.values("k"))
        sizes = sorted({grid.geometry.positions(*each) for each in lattices})
        lattice = "the longest lattice" if len(sizes) > 1 else "the lattice"
        lattice += "" if grid.geometry.periodic else " (length − k + 1)"
        values = _checked("weights", given, sizes[-1], lattice)
        call = grid.call | {"weights": {str(size): _digest(values[:size]) for size in sizes}}
        return replace(grid, call=call, unrecorded=grid.unrecorded | {"weights": Weights(values)})
    named = labels.named_tracks("weights", given)
    if named.get("track") is given:  # one array serves every track
        named = dict.fromkeys(grid.tracks, given)
    by_name = {
        name: _checked(f"weights[{whole_name(name)}]", own, len(grid.tracks[name]), "that track")
        for name, own in sweeps.for_each("weights", named, grid.tracks).items()
    }
    call = grid.call | {"weights": {name: _digest(own) for name, own in by_name.items()}}
    tied = grid.tied | {"weights": ("track", list(map(Weights, by_name.values())))}
    return replace(grid, call=call, tied=tied)


def _digest(values: np.ndarray) -> str:
    """What stands for one lattice's weights in the record of a call, where `combine` finds it."""
    return hashlib.sha256((values + 0.0).astype("<f8").tobytes()).hexdigest()[:16]


def _checked(label: str, given: Any, positions: int, lattice: str) -> np.ndarray:
    values = sweeps.numbers(label, given, kinds="biuf")  # such as position > tag
    if len(values) != positions:
        raise ValueError(
            f"{label} has {counted(len(values), 'number')}; give one for each of the "
            f"{counted(positions, 'position')} of {lattice}"
        )
    if len(wrong := np.flatnonzero(~(np.abs(values) <= MAX_WEIGHT))):
        raise ValueError(
            f"{label} must be from {-MAX_WEIGHT:g} to {MAX_WEIGHT:g}, but position "
            f"{wrong[0] + 1} has {values[wrong[0]]:g}; give 0 where a rod should not count"
        )
    return values
