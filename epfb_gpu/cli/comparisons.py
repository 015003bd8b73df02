"""What ``epfb check`` compares a backend with: exact solutions, and twins on the CPU."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..api.exact import exact
from ..api.steady import simulate
from ..api.transient import evolve
from ..backends import registry
from ..measurements.measurement import Measurement
from ..methods.method import Method
from ..system.quoting import counted

MOST_ERRORS = 5  # standard errors; chance alone exceeds this in about one check of 1,000
MOST_DIFFERENCE = 1e-4  # between a replica and its twin on the CPU

_SMALL: dict[str, Any] = {"k": 2, "v": [-1, 0, 1], "alpha": 0.7, "beta": 0.4, "length": 12}
_REPLICAS, _FEWEST_EVENTS, _MOST_EVENTS = 64, 300, 20_000
_SETTLED = 400  # a time by which the small lattices have forgotten their start
_REPLICAS_IN_TIME = 1024  # each gives one sample
# Each sign of v has kernels of its own. A stronger attraction would amplify rounding.
_TWINS: dict[str, Any] = {"k": 4, "v": [-0.05, 0, 1], "replicas": 2}
# A wave in one warp, in several and in global memory, and small and large trees of BKL.
_LENGTHS = 100, 1500, 12_000
_TIMES = 2, 20
# Just enough for the controlled estimator.
_CONTROLLED = {"length": 9, "replicas": 8, "burn_in": 100, "events": 300}
# Unlike lattices in one batch, with scouts. Those meet so soon that rounding cannot matter.
_SCOUTED = {"v": 1, "length": [5, 6, 7], "events": 30}
# Every other move, of which each method gets those that it has a rule for.
_MOVES = {"drop_off": 0.03, "drop_off_hit": 0.1, "drop_off_blocked": 0.1, "attach": 0.02}
_MOVES |= {"backward": 0.2, "pause": 0.1, "unpause": 0.5}
# Each of these has kernels of its own.
_SLIDE, _ALONE = {"v": 0, "slide": 1.05}, ({"v": 0, "drop_off": 0.03}, {"v": 0, "pause": 0.1})

Where = dict[str, Any]  # the backend, the method and the seed


class Finding(NamedTuple):
    """One comparison."""

    passed: bool
    text: str


def _errors(found: xr.Dataset, name: str, solved: xr.DataArray) -> float:
    """By how many standard errors a mean or a profile is off, at worst."""
    deviations = np.abs((found.get(f"{name}_mean", found[name]) - solved).values)
    return float(np.max(deviations / np.where(deviations == 0, 1, found[f"{name}_sem"].values)))


def _from_exact(*errors: float) -> Finding:
    worst = float(np.max(errors))
    return Finding(worst <= MOST_ERRORS, f"{worst:.1f} standard errors from exact")


def _small_run(speed: float) -> dict[str, Any]:
    events = int(np.clip(speed / (3 * _REPLICAS), _FEWEST_EVENTS, _MOST_EVENTS))  # about a second
    return {"replicas": _REPLICAS, "events": events, "burn_in": _FEWEST_EVENTS + events // 10}


def _small_lattices(where: Where, speed: float, more: dict[str, Any], *names: str) -> Finding:
    """Compare these variables with `exact`, or all that it has."""
    call: dict[str, Any] = _SMALL | more
    found, solved = simulate(**call, **_small_run(speed), **where), exact(**call)
    return _from_exact(*(_errors(found, str(name), solved[name]) for name in names or solved))


def exact_means(where: Where, speed: float) -> Finding:
    """The currents and densities of small lattices."""
    return _small_lattices(where, speed, {}, "current", "density")


def exact_profile(where: Where, speed: float, what: Measurement) -> Finding:
    """A measurement of the same lattices, at every site."""
    return _small_lattices(where, speed, {what.name: True}, what.profile.name)


def _moves_of(method: Method) -> dict[str, Any]:
    """The wavefront runs them only at v = 0."""
    return {name: rate for name, rate in _MOVES.items() if name in method.understands} | {"v": 0}


def exact_moves(where: Where, speed: float, method: Method) -> Finding:
    """The currents and profiles of a small lattice whose rods do more than hop."""
    return _small_lattices(where, speed, _moves_of(method) | {"contacts": True})


def exact_in_time(where: Where) -> Finding:
    """The number of rods in which their time courses end."""
    found = evolve(times=[_SETTLED], **_SMALL, replicas=_REPLICAS_IN_TIME, **where).isel(time=0)
    solved = exact(**_SMALL).density * _SMALL["length"]
    return _from_exact(_errors(found, "particles", solved))


def _with_twin(function: Any, where: Where, **arguments: Any) -> tuple[xr.Dataset, xr.Dataset]:
    on_the_cpu = where | {"backend": registry.CPU}
    return function(**arguments, **where), function(**arguments, **on_the_cpu)


def steady_twins(where: Where, events: int, what: Measurement | None = None) -> Finding:
    """Replicas that share their random numbers, and the profiles of an ensemble of them."""
    profile, switch = (what.profile.name, {what.name: True}) if what else ("density_profile", {})
    differences, long = [], {"length": list(_LENGTHS), "events": events, "burn_in": 0}
    for sizes in (
        _TWINS | long,
        _TWINS | long | _SLIDE,
        _TWINS | _CONTROLLED,
        _TWINS | _SCOUTED,
    ):
        found, twins = _with_twin(simulate, where, **sizes, **switch)
        differences += [(found[name] / twins[name] - 1).values for name in ("current", "density")]
        differences.append((found[profile].fillna(0) - twins[profile].fillna(0)).values)
    worst = float(np.max([np.abs(each).max() for each in differences]))
    return Finding(worst <= MOST_DIFFERENCE, f"{worst:.0e} from the CPU")


def twins_of_moves(where: Where, events: int, method: Method) -> Finding:
    """As `steady_twins`. Rounding may tip a rod's drop, so they are compared over a short run."""
    sizes = _TWINS | {"length": _LENGTHS[0], "events": min(events, _MOST_EVENTS), "burn_in": 0}
    together, worst = _moves_of(method) | {"length": list(_LENGTHS), "contacts": True}, 0.0
    for moves in (together, *_ALONE):
        found, twins = _with_twin(simulate, where, **sizes | moves)
        for name in {"entry_current", "drop_current", "density"} & found.keys():
            worst = np.maximum(worst, np.abs((found[name] / twins[name] - 1).values).max())
    return Finding(worst <= MOST_DIFFERENCE, f"{worst:.0e} from the CPU")


def twins_in_time(where: Where, method: Method) -> Finding:
    """Rounding may put a rod's step on the other side of a sample time, but only rarely."""
    passed, elsewhere = True, 0
    cases = [(length, each) for length in _LENGTHS for each in ({}, _SLIDE, _moves_of(method))]
    for length, rules in cases + [(_LENGTHS[0], each) for each in _ALONE]:
        sizes = _TWINS | rules | {"length": length, "particles": length // (2 * _TWINS["k"])}
        found, twins = _with_twin(evolve, where, times=_TIMES, profile=True, **sizes)
        moved = np.abs((found.density_profile - twins.density_profile).values).sum()
        rods = int(np.ceil(moved * _TWINS["replicas"] / 2))  # each leaves one site for another
        passed &= rods <= 2 + MOST_DIFFERENCE * int(twins.particles.sum()) * max(_TIMES)
        elsewhere += rods
    return Finding(passed, f"{counted(elsewhere, 'rod')} not as on the CPU")
