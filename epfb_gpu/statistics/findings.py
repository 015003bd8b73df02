"""All that a dataset needs of some finished points, worked out from their sums.

It is far smaller than those sums, so checkpoints keep it in their place. The order of the columns
and rows here is therefore part of their format.
"""

from typing import Any, NamedTuple

import numpy as np

from ..measurements.measurement import Measurement
from ..model.observables import DEPARTURES, DROPS, ENTRIES, EXITS, FLOWS
from . import controlled, drift, plain
from .ensembles import Ensembles
from .estimator import ROUNDING, Estimate
from .rare import Allowances, RingAllowances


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


class OtherFlow(NamedTuple):
    """What a `Summary` has of the exits, for another flow."""

    rate: Any
    of_rate: Any
    of_both: Any
    rate_allowance: Any


# They follow the exits in a sweep that has rods which drop off or attach.
OTHER_FLOWS = ENTRIES, DROPS, DEPARTURES


def by_flow(columns: np.ndarray) -> dict[str, Summary]:
    """From the columns of `Findings.summaries`, a summary with each flow in place of the exits."""
    summary, others = Summary(*columns[: len(Summary._fields)]), columns[len(Summary._fields) :]
    others = others.reshape(-1, len(OtherFlow._fields), *columns.shape[1:])
    own = zip(OTHER_FLOWS, others, strict=False)
    return {EXITS: summary} | {name: summary._replace(**OtherFlow(*x)._asdict()) for name, x in own}


class Findings(NamedTuple):
    """Arrays whose first axis goes by point.

    Attributes
    ----------
    summaries
        The columns of a `Summary`, and then perhaps those of the `OTHER_FLOWS`.
    replica_values
        ``[point, row, replica]``: the measured time, the exits' rate and the rods of `SteadyState`,
        and then perhaps the rates of the `OTHER_FLOWS`.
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
        return by_flow(self.summaries.T)[EXITS]


def findings_of(
    group: Ensembles, measurements: tuple[Measurement, ...], with_flows: bool
) -> Findings:
    """The last two flags of the summary are left to the caller."""
    count, (times, loads, exits) = group.replicas, group.totals
    geometry, time = group.points[0].geometry, times.sum(axis=1)

    moments, has_controls = group.summed("moments"), "controls" in group.names
    controls = group.by_replica("controls") if has_controls else np.zeros((*times.shape, 0))
    is_controlled = has_controls and count >= controlled.LEAST_REPLICAS
    if is_controlled:
        found, density, variance = _controlled(group, controls, moments)
    else:
        found, density, variance = plain.estimate(group.totals, moments)
    if geometry.periodic:  # which has no load, or one that differs from this by rounding
        rods = np.array([point.particles for point in group.points], np.float64)
        found = found._replace(rods=rods, of_both=0 * rods, of_rods=0 * rods)

    def estimate(counts: np.ndarray) -> Estimate:
        totals = group.totals._replace(exits=counts)
        if is_controlled:
            return controlled.Regression(controls, group.cycles[:, np.newaxis], totals).estimate()
        return plain.estimate(totals, moments[..., :2])[0]

    counts, estimates = group.counts, {EXITS: found}
    if counts:
        estimates |= {name: estimate(counts[name]) for name in OTHER_FLOWS}
    elif with_flows:  # every rod that enters leaves by the exit
        counts = {ENTRIES: exits, DROPS: 0 * exits, DEPARTURES: exits}
        none = found._replace(rate=0 * found.rate, of_rate=0, of_both=0)
        estimates |= {ENTRIES: found, DROPS: none, DEPARTURES: found}

    allowed: dict[str, Any] = dict.fromkeys(FLOWS, 0)
    of_rods, well_sampled, profiles = 0, np.ones(len(times), bool), np.zeros((len(times), 0, 0))
    if geometry.periodic and geometry.has_profiles:
        on_ring = RingAllowances(group.points, time, density, variance)
        profiles = _profiles(group, measurements, on_ring, density, variance, estimates)
    elif geometry.has_profiles:
        passed = group.counts[DEPARTURES].sum(axis=1) if group.counts else count * group.cycles
        rare = Allowances(
            group.points, time, passed, estimates.get(DEPARTURES, found), density, variance
        )
        allowed |= {name: rare.of_flow(name, each) for name, each in estimates.items()}
        of_rods, well_sampled = rare.of_rods, rare.well_sampled
        profiles = _profiles(group, measurements, rare, density, variance, estimates)
    if with_flows:
        allowed[DEPARTURES] = allowed[EXITS] + allowed[DROPS]  # which is all that `combine` knows

    of_jobs = group.indices, [job.burn_in for job in group.jobs], group.cycles
    score, flags = drift.scores(group.cycles, *group.halves), (is_controlled, well_sampled, 0, 0)
    columns: list[Any] = [*of_jobs, *found, allowed[EXITS], of_rods, score, *flags]
    for name in OTHER_FLOWS * with_flows:
        own = estimates[name]
        columns += OtherFlow(own.rate, own.of_rate, own.of_both, allowed[name])
    values = np.stack([times, exits, loads, *(counts[n] for n in OTHER_FLOWS * with_flows)], axis=1)
    values[:, 1:] /= times[:, np.newaxis]
    if geometry.periodic:
        values[:, 2] = found.rods[:, np.newaxis]
    return Findings(np.column_stack(np.broadcast_arrays(*columns)), values, controls, profiles)


def _controlled(
    group: Ensembles, controls: np.ndarray, moments: np.ndarray
) -> tuple[Estimate, np.ndarray, np.ndarray]:
    fit = controlled.Regression(controls, group.cycles[:, np.newaxis], group.totals)
    found, profiles = fit.estimate(), fit.profiles(moments[..., 2:], group.summed("products"))
    return found, *controlled.summing_to(found.rods, *profiles)


def _profiles(
    group: Ensembles,
    measurements: tuple[Measurement, ...],
    rare: Allowances | RingAllowances,
    density: np.ndarray,
    variance: np.ndarray,
    estimates: dict[str, Estimate],
) -> np.ndarray:
    rounding = ROUNDING * density.max(axis=1, keepdims=True)
    rows = [density, np.maximum(np.sqrt(variance + rare.of_density), rounding)]
    for each in measurements:
        if each.moments not in group.names:  # it does not apply to these points
            rows += [0 * density] * 2
            continue
        possible = np.zeros_like(density)
        for own, point in zip(possible, group.points, strict=True):
            own[: point.positions] = each.possible(point)
        sums = plain.ratios(group.summed(each.moments), group.replicas)
        profile, seen = (columns[:, 2:] * possible for columns in sums)
        if each.name in estimates and "controls" in group.names:  # it adds up to that flow
            profile, seen = controlled.summing_to(estimates[each.name].rate, profile, seen)
        error = np.sqrt(seen + rare.of_profile(each, profile, seen))
        least = ROUNDING * profile.max(axis=1, keepdims=True) if each.name in FLOWS else rounding
        rows += [profile, np.maximum(error, least) * possible]
    return np.stack(rows, axis=1)
