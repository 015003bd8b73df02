"""BKL's tables of rates and its rods in their seats, as `kernels.rods` describes them."""

import numpy as np

from ..kernels import layout
from ..kernels.layout import ENTRY_SEAT, HEAD, LEFT, RIGHT, TAIL, UNIFORM_ROWS, VACANT, WAITING
from ..model.geometries import Rules
from ..model.parameters import BY_SITE, BySite
from ..model.point import Point
from .work import NEVER, State

_RING_START = 2**42  # further than rods can hop back, since a position must stay above 0


def rules(point: Point) -> Rules:
    """The EPFB's ends follow only entries and exits, so rods that do more use the fixed lattice."""
    return point.rules if point.only_hops else Rules(size=point.k, need=point.k, removed=0, added=0)


def rows(point: Point) -> int:
    """Those of its `rates`."""
    if point.hop_rates is not None:
        return len(point.hop_rates) + 2
    is_bounded = not (point.geometry.periodic or point.geometry.grows)
    return min(UNIFORM_ROWS, point.period) if is_bounded else UNIFORM_ROWS


def rates(point: Point) -> np.ndarray:
    """A point's table, as ``[row, column]``. If its rods only hop, it has a single column."""
    table = np.zeros((rows(point), 1 if point.only_hops else layout.ATTACH_UP_TO + 1))
    # Rounded as the wavefront's are. Other digits would change the numbers that a seed gives.
    table[1:-1, layout.HOP] = 1 if point.hop_rates is None else point.hop_rates.astype(np.float32)
    table[[0, -1], layout.HOP] = point.alpha, point.beta
    if point.only_hops:
        return table
    for name in BY_SITE:
        value = getattr(point, name)
        table[1:, getattr(layout, name.upper())] = (
            value.values if isinstance(value, BySite) else value
        )
    table[1, layout.BACKWARD] *= point.geometry.periodic  # no rod leaves by the entry
    table[:, layout.ATTACH_UP_TO] = table[:, layout.ATTACH].cumsum()
    return table


def seated(point: Point, starts: np.ndarray, capacity: int) -> State:
    """The state of new replicas, from `Subensemble.starts`."""
    own, rods, seats = rules(point), np.count_nonzero(starts, axis=1), np.arange(capacity)
    is_ring = point.geometry.periodic
    cursors = np.zeros((len(starts), ENTRY_SEAT + 1), np.int64)
    cursors[:, TAIL], cursors[:, LEFT], cursors[:, ENTRY_SEAT] = rods, 1, rods
    cursors[:, RIGHT] = NEVER if is_ring else point.length - own.removed * rods - own.size + 1
    padded = np.zeros((len(starts), capacity), np.int64)
    padded[:, : starts.shape[1]] = starts
    positions = np.abs(padded) - own.removed * (rods[:, np.newaxis] - 1 - seats).clip(0)
    laps = _RING_START // point.length * is_ring
    state = {"cursors": cursors, "positions": positions + laps * point.length * (padded != 0)}
    if point.only_hops:
        return marked(point, state | {"cursors": cursors[:, : layout.FULL + 1]}, capacity)
    circle = max(point.particles, 1) if is_ring else capacity
    links = np.array([[(seats - 1) % circle, (seats + 1) % circle]])
    return marked(point, state, capacity) | {"links": links, "halted": padded < 0}


def marked(point: Point, state: State, capacity: int) -> State:
    """With `VACANT` and `WAITING` in the seats past the last rod, if the rods are in their order.

    Checkpoints of formats 1 and 2 have the positions of rods that have left there.
    """
    head, tail = state["cursors"][:, [HEAD]], state["cursors"][:, [TAIL]]
    rod = head + (np.arange(state["positions"].shape[1]) - head) % capacity
    positions = np.where(rod < tail, state["positions"], VACANT)
    positions[(rod == tail) & (not point.geometry.periodic)] = WAITING
    return state | {"positions": positions}


def in_order(
    point: Point, snapshots: np.ndarray, samples: np.ndarray, initial: np.ndarray
) -> np.ndarray:
    """From snapshots by seat, those of an `Outcome`."""
    order = np.argsort(-np.abs(snapshots), axis=-1)
    rods = np.count_nonzero(snapshots, axis=-1)[..., np.newaxis]
    ordered = np.take_along_axis(snapshots, order[..., : max(rods.max(), 1)], axis=-1)
    if point.geometry.periodic:
        return ordered
    behind = rods - 1 - np.arange(ordered.shape[-1])
    entries = samples[..., [TAIL]] - initial[:, np.newaxis, np.newaxis]
    shift = (point.rules.removed - rules(point).removed) * (entries - behind)
    return ordered + np.sign(ordered) * shift
