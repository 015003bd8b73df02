"""Checks of measured profiles and densities. Each error names its track."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..model import arguments
from ..system import messages
from ..system.quoting import shown, whole_name
from . import labels, sweeps

_ROUNDING, _LEAST_DENSITY = 1e-9, 1e-12


def profiles(observed: Any, counts: bool, scaled: bool) -> dict[str, np.ndarray]:
    """Private copies by name. They are probabilities unless they are to be `scaled`."""
    checked = sweeps.named_arrays("observed", observed)
    for name, values in checked.items():
        if counts and not scaled:
            raise ValueError(
                f"the counts of track {whole_name(name)} need density= (--density), its mean "
                "number of rods a position: reads give a profile only up to a factor"
            )
        _refuse(name, values, values < 0, "must not be negative")
        _refuse(name, values, np.isinf(values), "must be finite, or NaN where not measured")
        if not scaled:
            remedy = "to scale other numbers, give density= (--density)"
            _refuse(name, values, values > 1 + _ROUNDING, "must be probabilities", f"; {remedy}")
    return checked


def _refuse(name: str, values: np.ndarray, wrong: np.ndarray, rule: str, remedy: str = "") -> None:
    if wrong.any():
        first = int(wrong.argmax())
        raise ValueError(
            f"the observed values of track {whole_name(name)} {rule}, but position {first + 1} "
            f"has {values[first]:g}{remedy}"
        )


def densities(density: Any, names: Collection[str], k: int) -> dict[str, float]:
    """One for each track. In a mapping, NaN stands for a density that is not known."""
    by_name = labels.by_track_if_labelled("density", density, names)
    given = dict.fromkeys(names, density)
    if isinstance(by_name, Mapping):
        given = sweeps.for_each("density", by_name, names)
    checked = {}
    for name, value in given.items():
        label = f"the density of track {whole_name(name)}"
        number = arguments.number(label, value, "one number, or come from a mapping by track")
        is_unknown = isinstance(by_name, Mapping) and number != number
        if not (is_unknown or number == 0 or _LEAST_DENSITY <= number <= (1 + _ROUNDING) / k):
            raise ValueError(
                f"{label} must be 0, or from {_LEAST_DENSITY:g} to 1/k = {1 / k:g} rods a "
                f"position, not {shown(value)}"
            )
        checked[name] = float(number)
    return checked


def ends(masked: Any) -> tuple[int, int]:
    """The unmeasured sites at the start and at the end."""
    if isinstance(masked, str | Mapping) or np.shape(masked) != (2,):
        raise TypeError(f"masked must be two numbers of sites, such as (1, 4), not {shown(masked)}")
    first, last = (arguments.whole("each number of masked", each, 0) for each in masked)
    return first, last


def mask(values: np.ndarray, masked: tuple[int, int]) -> None:
    """Make the unmeasured ends NaN."""
    values[: masked[0]] = values[max(len(values) - masked[1], 0) :] = np.nan


def scale(values: np.ndarray, density: float) -> float:
    """Give the measured values that mean. Returns what 1 has become."""
    largest = np.nanmax(values, initial=0)
    if not largest:
        return 0
    values /= largest  # so that no sum overflows
    factor = density / np.nanmean(values)
    values *= factor
    return float(factor / largest)


def check_room(name: str, probabilities: np.ndarray, k: int) -> None:
    """Refuse more rods than the track holds. On a short one, that is over 1/k a position."""
    rods, most = np.nansum(probabilities), -(-len(probabilities) // k)
    if rods > most * (1 + _ROUNDING):
        raise ValueError(
            f"the observed probabilities of track {whole_name(name)} have a density of "
            f"{rods / len(probabilities):g}, above 1/k = {1 / k:g}; check k, or give density= "
            "(--density) to scale them"
        )


def _are_whole(tracks: Collection[np.ndarray]) -> bool:
    return all((each[each > 0] % 1 == 0).all() for each in tracks)


def mention_fractions(tracks: Collection[np.ndarray]) -> None:
    """Say so if numbers that must be counts do not look like them."""
    if not _are_whole(tracks):
        messages.log.info(
            "these counts are not whole numbers; if they were scaled, as to reads per million, "
            "give the raw counts, or the genes' weights and the errors will be off"
        )


def mention_whole_numbers(tracks: Collection[np.ndarray]) -> None:
    """Say so if numbers that were not called counts look like them."""
    if _are_whole(tracks):
        messages.log.info(
            "these look like read counts; without counts=True (--counts), rates_sem leaves out "
            "their noise"
        )
