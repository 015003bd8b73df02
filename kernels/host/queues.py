"""The long stays that queues cause on an open lattice, and how many of them a run should hold.

A rod that waits at position y holds up the rods at y − k, y − 2k and so on, for as long as it
waits. So each bond is the *head* of a queue with one server. If the bond is busy for a part ρ of
the time, its queue grows by another rod with the chance ρ, and a long queue lasts about
wait/(1 − ρ)². Before the bottleneck, or *neck*, the lattice is jammed and the picture is mirrored:
past a slow bond, a queue of holes grows forwards.

The numbers are rough, and meant to be too large rather than too small. They only widen error bars;
see ``statistics/rare.py``. Arrays go by bond, so index 0 is the entry and index x is position x.
Those of holes run backwards. The last two functions take many points, and the others one.
"""

import math
from typing import Any, NamedTuple

from ..jit import cpu_kernel, inlined
from .stays import NUMBER, Stays, allowance, at, lasting, missed, reach, times, weighed, worse

_BUSIEST = 0.9  # beyond this ρ, a long queue is no longer rare
_MOST_CYCLES = 10  # that a neighbour's attraction can add to a stay, or take from it

# Rows of ``by_bond``. The caller gives the first two: 1/rate, and the probability of a rod.
# LONE is a rod's mean wait without a follower's attraction, and TOUCHED the number of rods that a
# follower catches up with. The last three are the results; see `_worst_stays`.
BARE, DENSITY, _LONE, _TOUCHED, _CROWDED, _NOTHING, BLOCKED, STAYING, MISSED = range(9)
ROWS = MISSED + 1


class Sample(NamedTuple):
    """A point's rules, and the measured time and the rods of all its replicas together."""

    k: Any
    make: Any
    release: Any
    time: Any
    rods: Any


@inlined
def _bottleneck(k: int, density: Any) -> int:
    """The bond before which rods cover more than they do at the maximal current, and after less."""
    neck, covered, excess, most = 0, 0.0, 0.0, 0.0
    for x in range(2 - k, len(density)):  # `covered` is of the k positions from x on
        covered += density[x + k - 1] if x + k - 1 < len(density) else 0.0
        if x > 0:
            excess += covered - math.sqrt(k) / (math.sqrt(k) + 1)
            covered -= density[x]
        if excess > most:
            neck, most = x, excess
    return neck


@inlined
def _find_heads(
    sample: Sample, longest: float, by_bond: Any, of_rods: Any, of_holes: Any
) -> tuple[int, float]:
    """Fill in each bond as the head of a queue of rods and of holes. No queue outlasts `longest`.

    Gives the neck, and the number of the rarest contacts that slow a rod enough to start a jam.
    """
    k, make, release, time, rods = sample
    bare, density, lone = by_bond[BARE], by_bond[DENSITY], by_bond[_LONE]
    current, bonds, neck = rods / time, len(bare), _bottleneck(k, density)
    slowing, drawing, jamming = max(1 / release, 1.0), max(make, 1.0), math.inf
    for x in range(bonds):
        # A follower that repels shortens a wait, and the run has measured by how much.
        lone[x] = min(max(density[x] / current, bare[x] / max(release, 1.0)), bare[x])
    # A rod that attracts draws in a follower at the entry, and the two travel on together.
    paired = current * (drawing - 1) * lone[k + 1] if k + 1 < bonds else 0.0

    behind = ahead = 0.0  # the waits at a bond and at the k bonds on that side
    for x in range(min(k, bonds)):
        ahead += lone[x]
    for x in range(bonds):
        behind += lone[x] - (lone[x - k - 1] if x > k else 0.0)
        ahead += (lone[x + k] if x + k < bonds else 0.0) - (lone[x - 1] if x else 0.0)
        # A slow bond is also out of use while the next rod moves up.
        arrivals = current * (2 - lone[x] / max(behind, ahead, lone[x]))
        wait = lone[x] * slowing if x > k else lone[x]
        busy = min(arrivals * wait + paired, _BUSIEST)
        long = max(wait, min(wait / (1 - busy) ** 2, longest))
        touched = by_bond[_TOUCHED, x] = rods * min(arrivals * lone[x] * drawing, 1.0)

        # In a jam, every wait holds up all the rods behind.
        head = (long, touched, busy) if x > neck else (wait, rods, 1.0)
        of_rods[0, x], of_rods[1, x], of_rods[2, x] = head
        y = bonds - 1 - x
        of_holes[0, y], of_holes[1, y], of_holes[2, y] = long * (x < neck), rods, busy
        can_jam = x > max(neck, k) and drawing * slowing > 1 and current * make * wait > 1
        if can_jam and touched < rods / 4:
            jamming = min(jamming, touched)
    return neck, jamming


@inlined
def _for_each_rod(queue: Stays, wait: float, current: float) -> Stays:
    """The rods of one queue each have a `wait`, and together these count as one long stay."""
    return lasting(queue, min(queue.duration, wait * (1 + current * queue.duration)))


@inlined
def _amplified(stays: Stays, factor: float, current: float) -> Stays:
    """The effect on a rod whose rate a neighbour's attraction changes by a `factor`."""
    most = stays.duration + _MOST_CYCLES / current
    return lasting(stays, min(stays.duration * max(factor, 1.0), most))


@inlined
def _near(sample: Sample, bare: Any, covering: Any, x: int) -> Stays:
    """The change in a rod's own wait while its leader stays k + 1 ahead."""
    wait = bare[x] / sample.make if x < len(bare) else 0.0
    stays = _for_each_rod(at(covering, x + 1), wait, sample.rods / sample.time)
    return times(stays, abs(1 - sample.make))


@inlined
def _worst_stays(
    sample: Sample, neck: int, by_bond: Any, heads: Any, orders: Any, reached: Any
) -> tuple[float, float]:
    """Find the stays that matter most, from the `heads` of rods and of holes, each in its order.

    Fills in the `allowance` for each position's time in contact and for its whole dwell, and the
    dwell that may have been `missed`. Gives those two for the stays in which the neck stands still.
    """
    k, make, release, time, rods = sample
    bare, density, lone = by_bond[BARE], by_bond[DENSITY], by_bond[_LONE]
    crowded, nothing, current, last = (
        by_bond[_CROWDED],
        by_bond[_NOTHING],
        rods / time,
        len(bare) - 1,
    )
    repels = make < 1 or release > 1
    spacing = k + repels  # rods that repel may keep one site apart

    # The longest queue that covers each bond, the longest stay there, and the holes that get there.
    covering, standing, holes = reached[0], reached[1], reached[2]
    reach(heads[0], orders[0], 1, spacing, neck, nothing, covering)
    for x in range(last + 1):
        # Rods that have queued follow closely, and so collide far more often than by chance.
        crowded[x] = min(max(covering[NUMBER, x], at(covering, x - k).number), rods)
    reach(heads[0], orders[0], k, 1, neck, crowded, standing)
    reach(heads[1], orders[1], 1, spacing, last - neck, nothing, holes)

    for x in range(1, last + 1):
        blocked = at(standing, x)
        blocked = worse(blocked, _for_each_rod(at(covering, x), blocked.duration, current))
        staying = blocked
        if make != 1:
            blocked = worse(blocked, _near(sample, bare, covering, x + k))
            staying = worse(blocked, _near(sample, bare, covering, x))
        if x > k and release != 1:  # its own wait changes while a follower touches it
            touched = max(by_bond[_TOUCHED, x], crowded[x])
            staying = worse(staying, weighed(lone[x] * abs(1 - 1 / release), touched))
        # Rods can add only to the time in which a position is empty. Holes take that in contact.
        in_contact = min(abs(density[x] - current * bare[x]), density[x]) * (x <= neck)
        starved = times(_amplified(at(holes, last - x), 1 / release, current), in_contact)
        blocked = worse(times(blocked, 1 - density[x]), starved)
        staying = worse(times(staying, 1 - density[x]), starved)
        by_bond[BLOCKED, x], by_bond[STAYING, x] = allowance(blocked), allowance(staying)
        by_bond[MISSED, x] = missed(staying)

    lost = at(covering, neck)
    for x in range(neck + 1, min(neck + k + 1, last) + 1):
        lost = worse(lost, at(covering, x))
    lost = _amplified(lost, make, current)
    lost = worse(lost, _amplified(at(holes, last - neck), 1 / release, current))
    lost = times(lost, 1 / math.sqrt(1 + current * lost.duration))  # wait/(1 − ρ), not squared
    if repels and neck > k:  # a follower that is slow to touch then pushes its leader out
        touching = min(lone[neck] * make / bare[neck - k - 1], 1.0)
        lost = worse(lost, weighed(lone[neck] * (1 - 1 / release), rods * touching))
    return allowance(lost), missed(lost)


@inlined
def _of_point(samples: Sample, point: int) -> Sample:
    k, make, release, time, rods = samples
    return Sample(k[point], make[point], release[point], time[point], rods[point])


@cpu_kernel
def find_heads(
    samples: Sample, bonds: Any, longest: Any, by_bond: Any, heads: Any, necks: Any, jamming: Any
) -> None:
    """`_find_heads` for each point. Arrays have a first axis for those, and are padded."""
    for point, end in enumerate(bonds):
        own = by_bond[point, :, :end], heads[point, 0, :, :end], heads[point, 1, :, :end]
        necks[point], jamming[point] = _find_heads(_of_point(samples, point), longest[point], *own)


@cpu_kernel
def worst_stays(
    samples: Sample, bonds: Any, necks: Any, by_bond: Any, heads: Any, orders: Any, reached: Any,
    lost: Any, missed: Any,
) -> None:  # fmt: skip
    """`_worst_stays` for each point. `reached` is working space."""
    for point, end in enumerate(bonds):
        reached[:] = 0
        own = by_bond[point, :, :end], heads[point], orders[point, :, :end], reached[..., :end]
        lost[point], missed[point] = _worst_stays(_of_point(samples, point), necks[point], *own)
