"""When a measurement agrees with a claim, and the table that says so."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import stats

from .measures import Measured

_FALSE_ALARMS = 1e-3  # of a comparison, however many points it has


class Claim(NamedTuple):
    """A row of the table."""

    subject: str
    claimed: str
    measured: str
    holds: bool


def noise(estimate: Measured) -> xr.DataArray:
    """How far chance may move an estimate: Student's t, with Bonferroni's bound over its points."""
    tail = _FALSE_ALARMS / 2 / estimate.mean.size
    return estimate.sem * stats.t.isf(tail, estimate.replicas - 1)


def agrees(estimate: Measured, value: Any = 0, tolerance: Any = 0) -> bool:
    """Whether every point is within `tolerance` of `value`, give or take its noise."""
    return bool((abs(estimate.mean - value) <= tolerance + noise(estimate)).all())


def positive(estimate: Measured) -> bool:
    """Whether every point is above 0 by more than its noise."""
    return bool((estimate.mean > noise(estimate)).all())


def finite_size(dataset: xr.Dataset) -> xr.DataArray:
    """The relative tolerance for a formula of the infinite lattice: 2k/N."""
    return (2 * dataset.k / dataset.length).squeeze(drop=True)


def written(estimate: Measured) -> str:
    """Values with their errors to two digits, as in ``0.11178(12), 0.0500(31)``."""
    return ", ".join(map(_written, estimate.mean.values.ravel(), estimate.sem.values.ravel()))


def _written(mean: float, sem: float) -> str:
    if not sem > 0:
        return f"{mean:g}".replace("-", "−")
    decimals = max(1 - math.floor(math.log10(float(f"{sem:.1e}"))), 0)
    return f"{mean:z.{decimals}f}({sem * 10**decimals:.0f})".replace("-", "−")


def extreme(estimate: Measured, by: xr.DataArray | None = None) -> Measured:
    """The point where `by` is largest. By default that is the point farthest from 0."""
    by = abs(estimate.mean) if by is None else by
    place = dict(zip(by.dims, np.unravel_index(by.values.argmax(), by.shape), strict=True))
    return Measured(estimate.mean[place], estimate.sem[place], estimate.replicas)


def table(claims: Iterable[Claim]) -> str:
    """The claims as a Markdown table."""
    rows = [("Claim", "Claimed", "Measured", "Holds"), ("---",) * 4]
    rows += [(*claim[:3], "yes" if claim.holds else "**no**") for claim in claims]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def as_list(claims: Iterable[Claim]) -> str:
    """Three short lines for each claim, since a row of the `table` is too long for a terminal."""
    return "\n".join(
        f"{claim.subject}: {'holds' if claim.holds else 'DOES NOT HOLD'}\n"
        f"  claimed   {claim.claimed}\n  measured  {claim.measured}"
        for claim in claims
    )
