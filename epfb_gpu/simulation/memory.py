"""The host's memory that a result takes. A call that would not fit is refused before it runs."""

from ..measurements.measurement import Measurement
from ..model.grid import Grid
from ..system import machine
from ..system.quoting import counted

POINT_BYTES = 2000  # of its objects
SITE_BYTES = 32  # of one point's profiles, with temporary copies
SAMPLE_BYTES = 120  # of one replica at one time
# Of a replica in a steady state: seven results, their two sources, and temporary copies. Of its
# controls, with a copy.
_REPLICA_BYTES, _CONTROL_BYTES = 140, 128
_SUMS_BYTES = 400  # of one site, while its point may get more replicas
_ROD_BYTES = 12  # of one position in a dataset, and of its copy until that is built
_TIMED_SITE_BYTES = 40  # of one site at one time, with its error and coverage


def replicas_that_fit(
    grid: Grid,
    replicas: int,
    with_controls: bool,
    measurements: tuple[Measurement, ...],
    keeps_sums: bool,
) -> int:
    """Refuse steady states with too many `replicas`, and give the most that there is room for.

    A run `keeps_sums` if no point is done until all are.
    """
    rows, sites = grid.profile_shape
    site_bytes = (
        SITE_BYTES + _SUMS_BYTES * keeps_sums + sum(each.site_bytes for each in measurements)
    )
    fixed = grid.size * POINT_BYTES + rows * sites * site_bytes
    each = grid.size * (_REPLICA_BYTES + _CONTROL_BYTES * with_controls)
    machine.require_memory(
        fixed + replicas * each,
        f"{counted(grid.size, 'point')} with replicas={replicas:,} and profiles of "
        f"{counted(sites, 'site')}",
        "use fewer replicas or points, or split the sweep",
    )
    return (machine.memory() - fixed) // each


def time_course_bytes(grid: Grid, replicas: int, times: int, sites: int) -> int:
    """Refuse too large a time course with profiles of so many `sites`, and give its bytes."""
    rows, _ = grid.profile_shape
    size, points = grid.size * POINT_BYTES, counted(grid.size, "point")
    size += grid.size * SAMPLE_BYTES * replicas * times
    what = f"{points} with replicas={replicas:,} and {counted(times, 'time')}"
    machine.require_memory(size, what, "use fewer replicas, times or points")
    size += _TIMED_SITE_BYTES * rows * times * sites
    what = f"profiles of {sites:,} sites at {counted(times, 'time')}, for {points},"
    machine.require_memory(size, what, "use fewer times or points, or leave out the profile")
    return size


def with_configurations(others: int, grid: Grid, replicas: int, times: int, rods: int) -> int:
    """Refuse too large configurations of so many `rods` at most, and add their bytes to others."""
    size = others + _ROD_BYTES * grid.size * replicas * times * rods
    machine.require_memory(
        size,
        f"the configurations of up to {counted(rods, 'rod')} at {counted(times, 'time')}, for "
        f"{counted(grid.size, 'point')} with replicas={replicas:,},",
        "use fewer replicas, times or points, or weights in place of configurations",
    )
    return size
