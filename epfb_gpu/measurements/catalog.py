"""The measurements that there are: every subclass of `Measurement` in this folder."""

import importlib
import pkgutil
from collections.abc import Mapping
from typing import Any

from ..model import observables
from ..model.grid import Grid
from ..model.point import Point
from . import __path__
from .measurement import Measurement

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f".{_module.name}", __package__)

_KINDS: list[Any] = Measurement.__subclasses__()
# The oldest first, so that a table's columns keep their order.
MEASUREMENTS: list[Measurement] = [kind() for kind in sorted(_KINDS, key=lambda kind: kind.since)]
_UNASKED = tuple(each for each in MEASUREMENTS if each.needs)
PROFILES = *observables.PROFILES, *(each.profile for each in MEASUREMENTS)


def wanted(given: Mapping[str, Any], grid: Grid) -> tuple[Measurement, ...]:
    """Those of a call with these arguments."""
    asked = tuple(each for each in MEASUREMENTS if each.is_wanted(given, grid))
    return asked if grid.geometry.has_profiles else ()


def grouped(
    points: Mapping[int, Point], measurements: tuple[Measurement, ...] = _UNASKED
) -> dict[tuple[Measurement, ...], list[int]]:
    """The points' keys, by those of the measurements that the kernels must sum for them.

    By default those are the ones that come with the points' rates, and pick the kernels' rules.
    """
    groups: dict[tuple[Measurement, ...], list[int]] = {}
    for index, point in points.items():
        own = tuple(each for each in measurements if each.applies_to(point))
        groups.setdefault(own, []).append(index)
    return groups


def switches(measurements: tuple[Measurement, ...]) -> dict[str, bool]:
    """What the record of a call says of them."""
    return {each.name: True for each in measurements if each.help}
