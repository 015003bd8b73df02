"""The points of a sweep."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .geometries import Geometry, with_models
from .parameters import PARAMETERS, BySite
from .point import Point


def rods_at(density: Any, length: Any) -> Any:
    """The whole number of rods that comes nearest to a density on a ring. Takes arrays too."""
    return np.rint(density * length).astype(np.int64)


@dataclass(frozen=True)
class Grid:
    """The points of a sweep, in the order of a C array.

    Attributes
    ----------
    call
        The checked arguments, as JSON can hold them.
    axes
        The values along each dimension. A ring's ``density`` stands for its particles.
    scalars
        Parameters with a single value.
    tied
        Parameters that vary along another's dimension, as (dimension, values). Along ``track``, a
        value may be `BySite`.
    tracks
        Each track's site rates, if there are any.
    unrecorded
        Further fields of every `Point`, which are no coordinates.
    """

    geometry: Geometry
    call: dict[str, Any]
    axes: dict[str, list[Any]]
    scalars: dict[str, Any]
    tied: dict[str, tuple[str, list[Any]]] = field(default_factory=dict)
    tracks: dict[str, np.ndarray] = field(default_factory=dict)
    unrecorded: dict[str, Any] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def profile_shape(self) -> tuple[int, int]:
        """Rows and sites of the profiles. Tracks lie end to end in a row."""
        if self.geometry.has_tracks:
            return self.size // len(self.tracks), sum(map(len, self.tracks.values()))
        if not self.geometry.has_profiles:
            return self.size, 0
        # k-DEEP has monomers, on a lattice that may grow beyond this.
        size = 1 if "deep" in self.values("model") else min(self.values("k"))
        return self.size, self.geometry.positions(max(self.values("length")), size)

    def values(self, name: str) -> list[Any]:
        """Every value that a parameter takes."""
        if name in self.tied:
            return self.tied[name][1]
        return self.axes.get(name) or [self.scalars.get(name, PARAMETERS[name].default)]

    def has(self, names: Iterable[str]) -> bool:
        """Whether one of these optional parameters is swept, or is not at its default."""
        return any(name in self.call for name in names)

    @property
    def by_site(self) -> list[str]:
        """The parameters that differ along some track."""
        tied = self.tied.items()
        return [name for name, (_, own) in tied if any(isinstance(each, BySite) for each in own)]

    def points(self) -> Iterator[Point]:
        fixed = self.unrecorded | self.scalars
        geometries = {each: with_models(self.geometry, [each]) for each in self.values("model")}
        # The parameters that each place along an axis stands for.
        places = {name: [{name: each} for each in values] for name, values in self.axes.items()}
        for name, (along, values) in self.tied.items():
            for place, value in zip(places[along], values, strict=True):
                place[name] = value
        for parts in itertools.product(*places.values()):
            given = dict(fixed)
            for part in parts:
                given |= part
            if self.geometry.has_tracks:
                rates = self.tracks[given.pop("track")]
                given.setdefault("beta", float(rates[-1]))
                given["length"] = self.geometry.length(len(rates), given["k"])
                given["hop_rates"] = rates[:-1]
            if "density" in given:
                given["particles"] = int(rods_at(given.pop("density"), given["length"]))
            yield Point(**given, geometry=geometries[given["model"]])
