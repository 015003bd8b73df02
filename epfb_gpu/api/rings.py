"""From the arguments that describe a ring to a validated grid of points."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ..model import arguments, geometries
from ..model.grid import Grid, rods_at
from ..model.parameters import PARAMETERS
from ..system.quoting import counted
from . import labels, sweeps

_DENSITY = partial(arguments.real, low=0, high=1)


def rings(given: Mapping[str, Any], profiled: bool = False) -> Grid:
    """The grid of `simulate_ring`, `evolve_ring` without its start, and `exact`.

    It has profiles if they are asked for, or if it has contacts or site rates.
    """
    given = dict(given)
    if given["particles"] is None and given.get("density") is None:
        raise TypeError("a ring needs either particles or density")
    if given["particles"] is not None and given.get("density") is not None:
        raise ValueError("give either particles or density, not both")
    unused = "density" if given.get("density") is None else "particles"
    fields, call = {"alpha": 0.0, "beta": 0.0}, {}
    if given["rates"] is None:
        given["length"] = (
            PARAMETERS["length"].default if given["length"] is None else given["length"]
        )
    else:
        fields["hop_rates"] = rates = _site_rates(given["rates"], given["length"])
        given["length"], call["rates"] = len(rates), sweeps.digest({"ring": rates})
    profiled |= bool(call) or arguments.flag("contacts", given.get("contacts", False))
    geometry = geometries.PROFILED_RING if profiled else geometries.RING
    grid = sweeps.checked_grid(
        geometry, given | {"profile": profiled}, without=[unused], own_checks={"density": _DENSITY}
    )
    if unused == "density":
        sweeps.check_room(grid, max(grid.axes["particles"]))
    else:
        _check_density(grid)
    return replace(grid, call=grid.call | call, unrecorded=fields)


def _site_rates(given: Any, length: Any) -> Any:
    if length is not None:
        raise ValueError("give either length or rates, not both: a ring has a site for each rate")
    named = labels.named_tracks("rates", given)
    if len(named) != 1:
        raise ValueError(f"a ring takes one array of rates, not {len(named):,}; run each by itself")
    (values,) = named.values()
    rates = sweeps.numbers("the rates of a ring", values, "; read_rates reads files")
    sweeps.check_rates("the rates of a ring", rates)
    return rates


def _check_density(grid: Grid) -> None:
    density, k = max(grid.axes["density"]), max(grid.axes["k"])
    for length in grid.values("length"):
        if (rods := rods_at(density, length)) > length // k:
            raise ValueError(
                f"density={density:g} does not fit: it means {counted(rods, 'rod')} at "
                f"length={length}, which has room for {length // k} with k={k}. The density "
                "counts rods, so divide a share of covered sites by k"
            )
