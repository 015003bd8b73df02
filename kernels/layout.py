"""What the host and every kernel agree on: the record that describes one replica.

A *tick* is a method's unit of progress: one cycle (``span`` waves, which pass one rod through
every bond) for the wavefront, one event for BKL. Ticks before ``burn_in`` are discarded, those
before ``midpoint`` go to the first half of ``dwell[replica, half, bond]``, and those before
``finish`` to the second. ``dwell`` is the time that rods spent waiting to cross each bond, that is,
at each position. Over the same ticks the wavefront sums each bond's ``draws``, in half-lives, and
notes the ``shifts`` by which its gaps have changed; see `luck`.

On request, ``contacts[replica, half, bond]`` is the part of ``dwell`` in which the rod touched its
leader. Otherwise that array has no columns.

A time course has sample times instead. "Transient" is the wavefront's kernel for it.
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
        ("alpha", np.float64),  # BKL; the wavefront finds both in its rate table
        ("beta", np.float64),
        ("delay", np.float64),  # transient: the time at which the sample times begin to count
        ("table", np.int32),  # its row of the rate tables; BKL: -1 if every hop has rate 1
        # Its columns of dwell. BKL: 1 keeps the clock and no profile. Transient: of its table.
        ("bonds", np.int32),
        ("span", np.int32),  # dwell[:span] sums to the elapsed time; wavefront: waves in a cycle
        ("start", np.int32),  # its row of the starting positions, or -1; see `starts`
        ("particles", np.int32),  # the rods in that row
        ("profile", np.int32),  # in time: its row of occupied, or -1; see `sampling`
        ("last", np.int32),  # transient: the bond over which rod 0 leaves; see `paths`
        ("size", np.int32),  # BKL: sites that a particle covers on the working lattice
        ("need", np.int32),  # BKL: empty sites needed to enter
        ("removed", np.int32),  # BKL: sites taken from the left end by an entry
        ("added", np.int32),  # BKL and transient: sites added to the right end by an exit
        ("ring", np.int32),  # BKL: circumference, or 0 for an open lattice
        # BKL: its columns of positions and since, a power of two. Transient: its slots.
        ("capacity", np.int32),
        ("takes_snapshots", np.int32),  # BKL: whether positions are recorded at the sample times
    ],
    align=True,
)

# Columns of BKL's cursor[replica]. Rods are numbered in order of entry: HEAD is the leading one and
# TAIL the one waiting to enter. LEFT and RIGHT are the lowest and highest position. SAMPLE counts
# the sample times passed. FULL is set if it stopped early, because its next event needs larger
# arrays. HEAD and TAIL are also the columns of samples and of passages.
HEAD, TAIL, LEFT, RIGHT, TICK, SAMPLE, FULL = range(7)
CURSOR = 7

# The parts of a crossing's time (see `clocks`), which are also the first rows of a GPU's workspace
# for a time course. Then come the two numbers of `sampling`, and the half-lives of each wave.
VALUE, ERROR, PASSED, DUE, HALF_LIFE = range(5)

# The sign of v picks the wavefront's arithmetic.
ATTRACTIVE, FREE, REPULSIVE = -1, 0, 1

# Cells fed by one call of the generator.
QUAD = 4

# The wavefront sums dwell times and draws in float32, and moves them to float64 after each cycle
# whose number is a multiple of this, and at burn_in, midpoint and finish.
FLUSH = 256

# A replica's controls, and where each kind of product begins or lies; see `luck`.
CONTROLS = 8
DWELL_BY_CONTROL, LUCK_BY_CONTROL = 0, CONTROLS
LUCK_ALONE, LUCK_SQUARED, LUCK_BY_DWELL, LUCK_BY_TIME = range(2 * CONTROLS, 2 * CONTROLS + 4)
PRODUCTS = LUCK_BY_TIME + 1
OWN_PRODUCTS = PRODUCTS - LUCK_ALONE  # the last ones, which have no control in them

# BKL resets its clock before a mean wait would be less than 1 / CLOCK_RANGE of it, which keeps
# seven digits of a short stay that follows a very long wait.
CLOCK_RANGE = 2**30
