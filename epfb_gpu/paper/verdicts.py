"""When a measurement agrees with a claim, and the table that says so."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import stats

from .measures import Estimate

_FALSE_ALARMS = 1e-3  # of a comparison, however many points it has


class Claim(NamedTuple):
    """A row of the table."""

    subject: str
    claimed: str
    measured: str
    holds: bool


def noise(estimate: Estimate) -> xr.DataArray:
    """How far chance may move an estimate: Student's t, with Bonferroni's bound over its points."""
    tail = _FALSE_ALARMS / 2 / estimate.mean.size
    return estimate.sem * stats.t.isf(tail, estimate.replicas - 1)


def agrees(estimate: Estimate, value: Any = 0, tolerance: Any = 0) -> bool:
    """Whether every point is within `tolerance` of `value`, give or take its noise."""
    return bool((abs(estimate.mean - value) <= tolerance + noise(estimate)).all())


def positive(estimate: Estimate) -> bool:
    """Whether every point is above 0 by more than its noise."""
    return bool((estimate.mean > noise(estimate)).all())


def finite_size(dataset: xr.Dataset) -> xr.DataArray:
    """The relative tolerance for a formula of the infinite lattice: 2k/N."""
    return (2 * dataset.k / dataset.length).squeeze(drop=True)


def written(estimate: Estimate) -> str:
    """Values with their errors to two digits, as in ``0.11178(12), 0.0500(31)``."""
    return ", ".join(map(_written, estimate.mean.values.ravel(), estimate.sem.values.ravel()))


def _written(mean: float, sem: float) -> str:
    if not sem > 0:
        return f"{mean:g}".replace("-", "−")
    decimals = max(1 - math.floor(math.log10(float(f"{sem:.1e}"))), 0)
    return f"{mean:z.{decimals}f}({sem * 10**decimals:.0f})".replace("-", "−")


def extreme(estimate: Estimate, by: xr.DataArray | None = None) -> Estimate:
    """The point where `by` is largest. By default that is the point farthest from 0."""
    by = abs(estimate.mean) if by is None else by
    place = dict(zip(by.dims, np.unravel_index(by.values.argmax(), by.shape), strict=True))
    return Estimate(estimate.mean[place], estimate.sem[place], estimate.replicas)


def table(claims: Iterable[Claim]) -> str:
    """The claims as a Markdown table."""
    rows = [("Claim", "Claimed", "Measured", "Holds"), ("---",) * 4]
    rows += [(*claim[:3], "yes" if claim.holds else "**no**") for claim in claims]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def as_list(text: str) -> Iterator[str]:
    """The lines of a text that ends with a `table`, with three short ones in place of each row."""
    above, _, rows = text.partition("--- |\n")
    yield from above.splitlines()[:-2]
    for row in rows.splitlines():
        subject, claimed, measured, holds = row[2:-2].split(" | ")
        yield f"{subject}: {'holds' if holds == 'yes' else 'DOES NOT HOLD'}"
        yield f"  claimed   {claimed}"
        yield f"  measured  {measured}"
