"""What the host and every kernel agree on: the record that describes one replica.

A *tick* is a method's unit of progress: one cycle (``span`` waves, which pass one rod through
every bond) for the wavefront, one event for BKL. Ticks before ``burn_in`` are discarded, those
before ``midpoint`` go to the first half of ``dwell[replica, half, bond]``, and those before
``finish`` to the second. ``dwell`` is the time that rods spent waiting to cross each bond, that is,
at each position. Over the same ticks the wavefront sums each bond's ``draws``, in half-lives, and
notes the ``shifts`` by which its gaps have changed; see `luck`.

On request, ``contacts[replica, half, bond]`` is the part of ``dwell`` in which the rod touched its
leader, ``paused`` the part in which it was paused, and ``drops`` the rods that dropped off there.
Otherwise those arrays have no columns.

If rods do more than hop, ``flows[replica, half, column]`` counts the exits, the entries and the
drops. On a ring, the exits are the net hops over the hops of a cycle.

A wavefront whose rods drop off (see `fate`) also keeps the ``lives`` of each slot's rod, and for
each cell the time at which its last rod ``reached`` the next position, counted from when that rod
came to the slot. Since a ghost has no dwell, all the elapsed time is booked to the entry.

A time course has sample times instead. "Transient" is the wavefront's kernel for it. If its rods
drop off, it keeps their ``lives`` too, and a ``trail``: the clock of the latest crossing of each
cell, as ``[2 * wave + part, slot]``.
"""

import numpy as np

REPLICA = np.dtype(
    [
        ("stream", np.uint64),  # which random numbers are its own
        ("burn_in", np.int64),
        ("midpoint", np.int64),
        ("finish", np.int64),
        ("period", np.int64),  # BKL: ticks between two resets of the clock
        ("most_sites", np.int64),  # BKL: how far a growing lattice fits its arrays, or 0
        ("make", np.float64),  # factor on the rate of a move that makes a contact ahead
        ("release", np.float64),  # factor on the rate of a move that breaks a contact behind
        ("between", np.float64),  # factor on the rate of a move that does both
        ("delay", np.float64),  # transient: the time at which the sample times begin to count
        ("table", np.int32),  # its row of the rate tables
        # Its columns of dwell. BKL: 1 keeps the clock and no profile. Transient: of its table.
        ("bonds", np.int32),
        ("timed", np.int32),  # dwell[:timed] sums to the elapsed time
        ("span", np.int32),  # wavefront: waves in a cycle
        ("centred", np.int32),  # wavefront: whether each draw is summed less its mean
        ("start", np.int32),  # its row of the starting positions, or -1; see `starts`
        ("particles", np.int32),  # the rods in that row
        ("profile", np.int32),  # in time: its row of occupied, or -1; see `sampling`
        # Transient: the bond over which rod 0 leaves; see `paths`. BKL: the last row of its rates.
        ("last", np.int32),
        ("size", np.int32),  # BKL: sites that a particle covers on the working lattice
        ("need", np.int32),  # BKL: empty sites needed to enter
        ("removed", np.int32),  # BKL: sites taken from the left end by an entry
        ("added", np.int32),  # BKL and transient: sites added to the right end by an exit
        ("ring", np.int32),  # BKL: circumference, or 0 for an open lattice
        ("lap", np.int32),  # BKL: a ring's sites on the fixed lattice, if they are told apart
        # BKL: its columns of positions and since, a power of two. Transient: its slots.
        ("capacity", np.int32),
        ("takes_snapshots", np.int32),  # BKL: whether positions are recorded at the sample times
        ("attaches", np.int32),  # BKL: whether rods attach
    ],
    align=True,
)

# Columns of BKL's cursor[replica]. HEAD counts the exits, and TAIL the entries and the rods at time
# 0. If rods only hop, those are the numbers of the leading rod and of the one that waits to enter.
# LEFT and RIGHT are the lowest and highest position. SAMPLE counts the sample times passed. FULL is
# set if it stopped early, because its next event needs larger arrays. Only a kernel with extras has
# the last three: the rods that have dropped off and attached, and the seat of the one that waits.
HEAD, TAIL, LEFT, RIGHT, TICK, SAMPLE, FULL, DROPPED, LANDED, ENTRY_SEAT = range(10)
# Columns of samples after HEAD and TAIL, which are also those of passages. On a ring, a sample's
# HEAD is the sum of the positions, which go on counting from lap to lap.
DROPS_SO_FAR, LANDINGS_SO_FAR = 2, 3
EXIT_FLOW, ENTRY_FLOW, DROP_FLOW = range(3)

# BKL's positions for a seat without a rod, and for the one that waits to enter; see `rods`. Neither
# is anywhere near a rod. Then the two sides of the links.
VACANT, WAITING = 0, -(2**30)
LEADER, FOLLOWER = range(2)

# Columns of BKL's rates[table, row]. Row 0 is the entry and the last the exit. Row x between them
# is position x, and the one before the last stands for all that follow. ATTACH_UP_TO sums ATTACH.
HOP, BACKWARD, DROP_OFF, DROP_OFF_HIT, DROP_OFF_BLOCKED, PAUSE, UNPAUSE, ATTACH = range(8)
ATTACH_UP_TO = 8
UNIFORM_ROWS = 4  # the entry, the first position, all others but the last, and the exit

# The parts of a crossing's time (see `clocks`), which are also the first rows of a GPU's workspace
# for a time course. Then come the two numbers of `sampling`, and the half-lives of each wave.
VALUE, ERROR, PASSED, DUE, HALF_LIFE = range(5)

# The sign of v picks the wavefront's arithmetic. The last serves any factors, and is the slowest.
ATTRACTIVE, FREE, REPULSIVE, MIXED = -1, 0, 1, 2

# Cells fed by one call of the generator.
QUAD = 4

# The wavefront sums dwell times and draws in float32, and moves them to float64 after each cycle
# whose number is a multiple of this, and at burn_in, midpoint and finish.
FLUSH = 256

# A replica's controls, and where each kind of product begins or lies; see `luck`.
CONTROLS = 8
LUCK_OF_LIVES = -1  # in place of a reach
DWELL_BY_CONTROL, LUCK_BY_CONTROL = 0, CONTROLS
LUCK_ALONE, LUCK_SQUARED, LUCK_BY_DWELL, LUCK_BY_TIME = range(2 * CONTROLS, 2 * CONTROLS + 4)
PRODUCTS = LUCK_BY_TIME + 1
OWN_PRODUCTS = PRODUCTS - LUCK_ALONE  # the last ones, which have no control in them

# BKL resets its clock before a mean wait would be less than 1 / CLOCK_RANGE of it, which keeps
# seven digits of a short stay that follows a very long wait.
CLOCK_RANGE = 2**30
