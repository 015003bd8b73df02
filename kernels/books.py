"""What BKL writes down of its rods, for the CPU and numba.cuda. `layout` describes the arrays.

A rod's time is booked at each of its own events, and ``since[seat]`` is when that was last done.
Drops are booked as their rate times that time, so that rare ones are known without being seen.
"""

from typing import Any, NamedTuple

import numpy as np

from .arithmetic import add_to, unfused
from .jit import inlined
from .layout import (
    DROPPED,
    DROPS_SO_FAR,
    ENTRY_FLOW,
    EXIT_FLOW,
    FOLLOWER,
    HEAD,
    LANDED,
    LANDINGS_SO_FAR,
    LEADER,
    RIGHT,
    TAIL,
    WAITING,
)
from .rods import Moves, Rods, bond, drop_rate, make_move, moves, neighbour, room


class Books(NamedTuple):
    """One replica's sums for the present half of its run. The last three are constants."""

    is_open: bool  # whether the burn-in is over
    since: Any
    dwell: Any
    contacts: Any
    drops: Any
    paused: Any
    flows: Any
    with_contacts: bool
    with_drops: bool
    with_paused: bool


class Notes(NamedTuple):
    """Where a replica notes its rods at the sample times. Its `signal` is the sum itself."""

    samples: Any
    snapshots: Any
    occupied: Any
    weights: Any
    signal: Any


@inlined
def _book_contact(rods: Rods, books: Books, seat: Any, now: float) -> None:
    """Book the time for which a rod has touched its leader, if it does."""
    leader, here = neighbour(rods, LEADER, seat), rods.positions[seat]
    if books.with_contacts and here > 0 and room(rods, rods.positions[leader], here) == 0:
        books.contacts[bond(rods, seat)] += now - max(books.since[seat], books.since[leader])


@inlined
def book_stay(rods: Rods, books: Books, seat: Any, now: float) -> None:
    """Book the time since the last event of a seat's rod, if it has one."""
    if books.is_open and rods.replica.bonds > 1 and rods.positions[seat] > 0:
        here, stay = bond(rods, seat), now - books.since[seat]
        books.dwell[here] += stay
        if books.with_paused:
            books.paused[here] += stay * rods.halted[seat]
        if books.with_drops:
            books.drops[here] += unfused(stay, drop_rate(rods, seat))
        _book_contact(rods, books, seat, now)


@inlined
def _end_stay(rods: Rods, books: Books, seat: Any, now: float) -> None:
    book_stay(rods, books, seat, now)
    if books.is_open and rods.replica.bonds > 1:
        _book_contact(rods, books, neighbour(rods, FOLLOWER, seat), now)
    books.since[seat] = now


@inlined
def _book_chances(rods: Rods, books: Books, seat: Any, rates: Moves) -> None:
    """Count an entry or an exit by its chance, given that the seat moves at all."""
    here = rods.positions[seat]
    if rods.replica.ring:
        net = rates.hop - (rates.back - rates.hop)
        books.flows[EXIT_FLOW] += net / (rates.total * rods.replica.period)
    elif here == WAITING or here == rods.cursor[RIGHT]:
        books.flows[ENTRY_FLOW if here == WAITING else EXIT_FLOW] += rates.hop / rates.total


@inlined
def fire(rods: Rods, books: Books, seat: Any, target: float, now: float) -> Any:
    """`rods.make_move` at the time `now`, with all its bookings."""
    rates = moves(rods, seat) if rods.with_extras else Moves(1.0, 1.0, 1.0, 1.0, 1.0)
    _end_stay(rods, books, seat, now)
    if books.with_drops:  # the neighbours' rates of those may change too
        _end_stay(rods, books, neighbour(rods, LEADER, seat), now)
        _end_stay(rods, books, neighbour(rods, FOLLOWER, seat), now)
    if books.is_open and rods.with_extras:
        _book_chances(rods, books, seat, rates)
    landed = rods.cursor[LANDED] if rods.with_extras else 0
    third = make_move(rods, seat, rates, target)
    if rods.with_extras and rods.cursor[LANDED] > landed:
        books.since[third] = now
    return third


@inlined
def note(rods: Rods, notes: Notes, sample: int, first: int, step: int) -> None:
    """Note the counts and the rods at a sample time. A thread takes every `step`-th seat."""
    replica, cursor = rods.replica, rods.cursor
    if first == 0 and not replica.ring:
        notes.samples[sample, HEAD], notes.samples[sample, TAIL] = cursor[HEAD], cursor[TAIL]
        if rods.with_extras:
            notes.samples[sample, DROPS_SO_FAR] = cursor[DROPPED]
            notes.samples[sample, LANDINGS_SO_FAR] = cursor[LANDED]
    has_signal = len(notes.weights) > 0
    if not (replica.takes_snapshots or replica.profile >= 0 or has_signal or replica.ring):
        return
    seat, travelled, signal = np.uint64(first), 0, 0
    while seat < np.uint64(replica.capacity):
        here = rods.positions[seat]
        if here > 0:
            travelled, position = travelled + here, np.int64(bond(rods, seat))
            if replica.takes_snapshots:
                is_halted = rods.with_extras and rods.halted[seat] > 0
                shown = position if replica.ring else here
                notes.snapshots[sample, seat] = -shown if is_halted else shown
            if replica.profile >= 0:
                add_to(notes.occupied, (replica.profile, sample, position - 1), 1)
            if has_signal:
                signal += notes.weights[position]
        seat += np.uint64(step)
    if has_signal:
        add_to(notes.signal, sample, signal)
    if replica.ring:
        add_to(notes.samples, (sample, HEAD), travelled)
