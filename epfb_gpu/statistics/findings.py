"""All that a dataset needs of some finished points, worked out from their sums.

It is far smaller than those sums, so checkpoints keep it in their place. The order of the columns
and rows here is therefore part of their format.
"""

from typing import Any, NamedTuple

import numpy as np

from ..measurements.measurement import Measurement
from . import controlled, drift, plain
from .ensembles import Ensembles
from .estimator import ROUNDING, Estimate
from .rare import Allowances


class Summary(NamedTuple):
    """A number for each point. The flags are 0 or 1, and mean what the dataset's do.

    The first three are those of its job. Then come an `Estimate`, and the `Allowances` that are to
    be added to its variances.
    """

    place: Any
    burn_in: Any
    cycles: Any
    rate: Any
    rods: Any
    of_rate: Any
    of_both: Any
    of_rods: Any
    rate_allowance: Any
    rods_allowance: Any
    drift: Any
    controlled: Any
    well_sampled: Any
    burn_in_measured: Any
    precision_met: Any

    @property
    def estimate(self) -> Estimate:
        """With the allowances."""
        own = Estimate(self.rate, self.rods, self.of_rate, self.of_both, self.of_rods)
        return own.widened(self.rate_allowance, self.rods_allowance)


class Findings(NamedTuple):
    """Arrays whose first axis goes by point.

    Attributes
    ----------
    summaries
        The columns of a `Summary`.
    replica_values
        ``[point, row, replica]``: the measured time, and the rate and the rods of `SteadyState`.
    replica_controls
        ``[point, replica, control]``, with no controls if they are unfit for use.
    profiles
        ``[point, row, position]``: the density, its error, and the same for each measurement.
    """

    summaries: np.ndarray
    replica_values: np.ndarray
    replica_controls: np.ndarray
    profiles: np.ndarray

    @property
    def summary(self) -> Summary:
        """Views of the `summaries`."""
        return Summary(*self.summaries.T)


def findings_of(group: Ensembles, measurements: tuple[Measurement, ...]) -> Findings:
    """The last two flags of the summary are left to the caller."""
    count, (times, loads, exits) = group.replicas, group.totals
    particles = np.array([point.particles for point in group.points])  # a ring records no load

    moments, has_controls = group.summed("moments"), "controls" in group.names
    controls = group.by_replica("controls") if has_controls else np.zeros((*times.shape, 0))
    if is_controlled := has_controls and count >= controlled.LEAST_REPLICAS:
        found, density, variance = _controlled(group, controls, moments)
    else:
        found, density, variance = plain.estimate(group.totals, moments)
        found = found._replace(rods=found.rods + particles)

    allowed: Any = 0, 0
    well_sampled, profiles = np.ones(len(times), bool), np.zeros((len(times), 0, 0))
    if not group.points[0].geometry.periodic:  # a ring has no slow bond, and no profile
        time, passed = times.sum(axis=1), count * group.cycles
        rare = Allowances(group.points, time, passed, found, density, variance)
        allowed, well_sampled = (rare.of_rate, rare.of_rods), rare.well_sampled
        profiles = _profiles(group, measurements, rare, density, variance)
    of_jobs = group.indices, [job.burn_in for job in group.jobs], group.cycles
    score, flags = drift.scores(group.cycles, *group.halves), (is_controlled, well_sampled, 0, 0)
    columns = np.broadcast_arrays(*of_jobs, *found, *allowed, score, *flags)
    values = np.stack([times, exits, loads], axis=1)
    values[:, 1:] /= times[:, np.newaxis]
    values[:, 2] += particles[:, np.newaxis]
    return Findings(np.column_stack(columns), values, controls, profiles)


def _controlled(
    group: Ensembles, controls: np.ndarray, moments: np.ndarray
) -> tuple[Estimate, np.ndarray, np.ndarray]:
    fit = controlled.Regression(controls, group.cycles[:, np.newaxis], group.totals)
    found, profiles = fit.estimate(), fit.profiles(moments[..., 2:], group.summed("products"))
    return found, *controlled.summing_to(found.rods, *profiles)


def _profiles(
    group: Ensembles,
    measurements: tuple[Measurement, ...],
    rare: Allowances,
    density: np.ndarray,
    variance: np.ndarray,
) -> np.ndarray:
    rounding = ROUNDING * density.max(axis=1, keepdims=True)
    rows = [density, np.maximum(np.sqrt(variance + rare.of_density), rounding)]
    for each in measurements:
        possible = np.zeros_like(density)
        for own, point in zip(possible, group.points, strict=True):
            own[: point.positions] = each.possible(point)
        sums = plain.ratios(group.summed(each.moments), group.replicas)
        profile, seen = (columns[:, 2:] * possible for columns in sums)
        error = np.sqrt(seen + rare.of_profile(profile, seen, each.while_blocked))
        rows += [profile, np.maximum(error, rounding) * possible]
    return np.stack(rows, axis=1)
