"""Tracks that need values from several mappings. Those that lack one are left out and counted."""

import math
from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any

from ..system import messages
from ..system.quoting import share, some_names
from . import labels


class Usable:
    """The tracks of one `parameter`, less those that turn out to be unusable.

    Attributes
    ----------
    names, left_out
        Those that remain, in their order, and the others.
    """

    def __init__(self, parameter: str, names: Iterable[str]) -> None:
        self._parameter, self.names = parameter, list(names)
        self._all, self._causes = self.names, list[str]()

    @property
    def left_out(self) -> list[str]:
        kept = {*self.names}
        return [name for name in self._all if name not in kept]

    def values(self, parameter: str, given: Any, noun: str) -> dict[str, Any]:
        """Each track's, from one for all or from a mapping, in which NaN and None are no values."""
        given = labels.by_track_if_labelled(parameter, given, self._all)
        if not isinstance(given, Mapping):
            return dict.fromkeys(self.names, given)
        values = {str(name): value for name, value in given.items()}
        if values.keys().isdisjoint(self._all):
            raise ValueError(
                f"no track has {noun}, since the names differ: {self._parameter} has "
                f"{some_names(self._all)}, and {parameter} has {some_names([*values]) or 'none'}"
            )
        lacking = [name for name in self.names if _is_absent(values.get(name))]
        self.leave_out(lacking, f"without {noun}")
        return {name: values[name] for name in self.names}

    def leave_out(self, names: Collection[str], cause: str, example: str = "") -> None:
        """`cause` completes "3 tracks ...". The `example` is for the error, if none remains."""
        if names:
            lost = {*names}
            self._causes.append(f"{len(names):,} {cause} ({some_names([*names])})")
            self.names = [name for name in self.names if name not in lost]
        if not self.names:
            raise ValueError(f"no track is usable: {'; '.join(self._causes)}{example}")

    def warn(self) -> None:
        """Once, of all that were left out."""
        if self._causes:
            lost = share(len(self.left_out), len(self._all), "track")
            messages.warn(f"left out {lost}: {'; '.join(self._causes)}")


def _is_absent(value: Any) -> bool:
    return value is None or (isinstance(value, Real) and math.isnan(value))
