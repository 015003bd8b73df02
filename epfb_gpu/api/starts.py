"""From the arguments that say how a time course starts, to a grid that has them."""

from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np

from ..model import arguments
from ..model.grid import Grid, rods_at
from ..model.limits import MAX_LENGTH
from ..system.quoting import counted, shown
from . import labels, sweeps

_NAMES, _ON_RINGS = ("empty", "jammed", "steady"), ("even", "jammed", "steady")


def started(grid: Grid, given: Mapping[str, Any]) -> Grid:
    """The grid with its start. See `evolve` and `evolve_ring`."""
    if grid.geometry.periodic:
        return _on_ring(grid, given["start"])
    particles, start, start_alpha = given["particles"], given["start"], given["start_alpha"]
    if start is not None and particles is not None:
        raise ValueError("give either start or particles, not both")
    particles = 0 if particles is None else arguments.whole("particles", particles, 0, MAX_LENGTH)
    sweeps.check_room(grid, particles)
    call = {**grid.call, "particles": particles}
    if isinstance(start, str):
        call["start"] = name = arguments.choice("start", start, _NAMES)
        start = None if name == "empty" else name
    elif start is not None:
        start = _positions(grid, start, _NAMES)
        call["start"] = start.tolist()
    grid = replace(grid, call=call, unrecorded={"particles": particles, "start": start})

    is_steady = call.get("start") == "steady"
    if is_steady and "deep" in grid.values("model"):
        raise ValueError(
            "start='steady' needs a steady state, and the lattice of model 'deep' grows without "
            "bound; use another start"
        )
    if start_alpha is None:
        return grid
    if not is_steady:
        raise ValueError("start_alpha is the entry rate before a steady start; add start='steady'")
    if grid.tracks and (named := labels.as_mapping("start_alpha", start_alpha)) is not None:
        call["start_alpha"] = by_name = sweeps.by_track("start_alpha", named, grid.tracks)
        return replace(grid, tied=grid.tied | {"start_alpha": ("track", list(by_name.values()))})
    call["start_alpha"] = arguments.rate("start_alpha", start_alpha)
    return replace(grid, scalars=grid.scalars | {"start_alpha": call["start_alpha"]})


def _on_ring(grid: Grid, start: Any) -> Grid:
    if start is None or isinstance(start, str):
        said = arguments.choice("start", "even" if start is None else start, _ON_RINGS)
        start = None if said == "even" else said
    else:
        said = (start := _positions(grid, start, _ON_RINGS)).tolist()
        length, k = np.array(grid.values("length")), max(grid.values("k"))
        rods = grid.axes.get("particles") or rods_at(np.c_[grid.axes["density"]], length)
        if np.any(np.not_equal(rods, len(start))):
            raise ValueError(
                f"start has {counted(len(start), 'position')}, which is not the number of rods; "
                "leave out particles and density, or make them agree"
            )
        if len(start) > 1 and start[-1] + length.min() - start[0] < k:
            raise ValueError(
                f"start has rods at {start[0]} and {start[-1]}, which overlap where the ring "
                f"closes: positions must be at least {k} apart"
            )
    return replace(
        grid, call=grid.call | {"start": said}, unrecorded=grid.unrecorded | {"start": start}
    )


def _positions(grid: Grid, given: Any, names: tuple[str, ...]) -> np.ndarray:
    """Checked against the shortest lattice and the longest rods, and the leading one first."""
    if isinstance(given, range) and arguments.length_of(given) > MAX_LENGTH:
        raise ValueError(f"start must have at most {MAX_LENGTH:,} positions, not {shown(given)}")
    try:
        array = np.asarray(list(given) if isinstance(given, Set) else given)
    except ValueError:  # ragged
        array = np.empty((0, 0))
    if array.ndim != 1 or array.dtype.kind not in "iuf" or np.ma.is_masked(given):
        raise TypeError(
            f"start must be {', '.join(map(repr, names))} or a sequence of positions, "
            f"not {shown(given)}"
        )
    if len(broken := array[array != np.floor(array)]):
        raise ValueError(f"start must hold whole numbers, not {broken[0].item()!r}")
    array, (size, last, lattice) = np.sort(array), sweeps.tightest(grid)
    if len(off := array[(array < 1) | (array > last)]):
        raise ValueError(
            f"start has a rod at {off[0]:.12g}, off the lattice: {lattice} has the positions "
            f"1 to {last}"
        )
    array = array.astype(np.int64)
    if len(close := np.flatnonzero(np.diff(array) < size)):
        raise ValueError(
            f"start has overlapping rods at {array[close[0]]} and {array[close[0] + 1]}: "
            f"positions must be at least {size} apart"
        )
    return array[::-1]
