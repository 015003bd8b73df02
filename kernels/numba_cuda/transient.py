"""Time courses on the wavefront under numba.cuda, one replica to a block.

Threads own quads as in `wavefront`. During a launch the wave lies in the replica's workspace,
``[row, slot]``, whose rows `layout` names. Between launches the state is as `methods.transient`
describes it. A wave in shared memory is a single tile.
"""

from typing import Any, NamedTuple

import numpy as np

from ..catalog import IN_MEMORY, IN_WARP
from ..cell import ZERO, Factors, contact_factors
from ..clocks import Clock
from ..fate import Switches, TimedFates
from ..jit import inlined
from ..layout import DUE, ERROR, FREE, HALF_LIFE, HEAD, PASSED, QUAD, TAIL, VALUE
from ..paths import first_bond, half_life_of, head_in, last_bond, leaves, opens_bonds
from ..philox import draw, halves
from ..sampling import (
    Sightings,
    horizon,
    note_drop,
    note_passage,
    note_stay,
    samples_before,
    time_of,
)
from .fated_wave import new_life
from .intrinsics import cuda, store_quad
from .timed_wave import (
    FromAhead,
    before_the_entry,
    beyond_the_exit,
    find_leaders,
    find_waits,
    fire,
    fire_fated,
    get_ready,
    positive_waits,
)
from .wave import Block, anywhere, exponentials, move_up
from .wavefront import load_if, next_own, pinned

_u32 = np.uint32


class Course(NamedTuple):
    """What stays the same for one replica during a launch."""

    replica: Any
    key: Any
    stream: Any
    factors: Factors
    span: Any
    quads: Any
    workspace: Any
    times: Any
    seen: Sightings
    notes_stays: bool
    passages: Any
    fates: TimedFates


@inlined
def _load(run: Course, row: Any, quad: Any) -> Any:
    return load_if(run.workspace, _u32(row), quad, run.quads)


@inlined
def _store(run: Course, row: Any, quad: Any, values: Any) -> None:
    if quad < run.quads:
        store_quad(run.workspace, _u32(row) * run.quads + quad, values)


@inlined
def _index(run: Course, row: Any, slot: Any) -> Any:
    return _u32(row * run.quads * QUAD + slot)


@inlined
def _load_clocks(run: Course, quad: Any) -> Any:
    (a, b, c, d), errors = _load(run, VALUE, quad), _load(run, ERROR, quad)
    return Clock(a, errors[0]), Clock(b, errors[1]), Clock(c, errors[2]), Clock(d, errors[3])


@inlined
def _store_clocks(run: Course, quad: Any, clocks: Any) -> None:
    a, b, c, d = clocks
    _store(run, VALUE, quad, (a.value, b.value, c.value, d.value))
    _store(run, ERROR, quad, (a.error, b.error, c.error, d.error))


@inlined
def _clock(run: Course, slot: Any) -> Clock:
    return Clock(run.workspace[_index(run, VALUE, slot)], run.workspace[_index(run, ERROR, slot)])


@inlined
def _note_stays(run: Course, quad: Any, wave: Any) -> None:
    """Add to the profile and the signal, for those of a quad's crossings that are due."""
    workspace, slot = run.workspace, _u32(quad * QUAD)
    while slot < _u32(min(_u32(quad + 1), run.quads) * QUAD):
        passed, due = _index(run, PASSED, slot), _index(run, DUE, slot)
        if workspace[_index(run, VALUE, slot)] > workspace[due]:
            bond, time = _u32(slot * run.span + wave), time_of(run.replica, _clock(run, slot))
            sample = samples_before(run.times, time, _u32(workspace[passed]))
            workspace[passed], workspace[due] = note_stay(
                run.replica, run.times, run.seen, bond, workspace[passed], sample
            )
        slot = _u32(slot + 1)


@inlined
def _note_drops(run: Course, quad: Any) -> None:
    """Count a quad's rods that have just dropped off, and make ghosts of them."""
    workspace, slot = run.workspace, _u32(quad * QUAD)
    while slot < _u32(quad * QUAD + QUAD):
        if run.fates.lives[slot] < ZERO:
            passed, due = _index(run, PASSED, slot), _index(run, DUE, slot)
            run.fates.lives[slot], time = ZERO, time_of(run.replica, _clock(run, slot))
            workspace[passed], workspace[due] = note_drop(run.times, run.passages, time)
        slot = _u32(slot + 1)


@inlined
def _cross(run: Course, quad: Any, wave: Any, clocks: Any) -> None:
    a, b, c, d = clocks
    _store_clocks(run, quad, clocks)
    if run.notes_stays:
        due = _load(run, DUE, quad)
        if (a.value > due[0]) | (b.value > due[1]) | (c.value > due[2]) | (d.value > due[3]):
            _note_stays(run, quad, wave)


@inlined
def _prepare(block: Block, run: Course, cycle: int, wave: Any, quad: Any, carry: FromAhead) -> Any:
    """When a quad's cells are ready, their bare waits, and the carries."""
    drawn = exponentials(draw(run.key, run.stream, cycle, _u32(quad * run.span + wave)))
    half_life = _load(run, HALF_LIFE + wave, quad)
    ready, crossed = get_ready(block, _load_clocks(run, quad), half_life, carry.crossed)
    return ready, positive_waits(drawn, half_life), FromAhead(crossed, carry.ready, carry.fired)


@inlined
def _wave_in_one_tile(block: Block, kind: int, run: Course, cycle: int, wave: Any) -> None:
    quad, factors = _u32(cuda.threadIdx.x), run.factors
    ready, waits, ahead = _prepare(block, run, cycle, wave, quad, beyond_the_exit())
    if kind != FREE:
        leads, leaders, _ = find_leaders(block, kind, factors, ready, waits, ahead)
        waits, _ = find_waits(block, kind, factors, waits, leads, leaders, before_the_entry())
    _cross(run, quad, wave, fire(ready, waits))


@inlined
def _wave_in_tiles(block: Block, kind: int, run: Course, cycle: int, wave: Any) -> None:
    """Three rows after the half-lives keep the first half's results for the second."""
    tile, factors, kept = _u32(cuda.blockDim.x), run.factors, _u32(HALF_LIFE + run.span)
    ahead, behind = beyond_the_exit(), before_the_entry()
    first = _u32(_u32(run.quads + tile - 1) // tile * tile)
    while first:
        first = _u32(first - tile)
        quad = _u32(first + cuda.threadIdx.x)
        ready, bare, ahead = _prepare(block, run, cycle, wave, quad, ahead)
        if kind == FREE:
            _cross(run, quad, wave, fire(ready, bare))
        else:
            leads, leaders, ahead = find_leaders(block, kind, factors, ready, bare, ahead)
            _store_clocks(run, quad, ready)
            _store(run, kept, quad, bare)
            _store(run, kept + 1, quad, leads)
            _store(run, kept + 2, quad, leaders)
    while kind != FREE and first < run.quads:
        quad, first = _u32(first + cuda.threadIdx.x), _u32(first + tile)
        bare, leads = _load(run, kept, quad), _load(run, kept + 1, quad)
        leaders = _load(run, kept + 2, quad)
        waits, behind = find_waits(block, kind, factors, bare, leads, leaders, behind)
        _cross(run, quad, wave, fire(_load_clocks(run, quad), waits))


@inlined
def _fated_wave(block: Block, kind: int, run: Course, cycle: int, wave: Any) -> None:
    """In any number of tiles."""
    tile, carry = _u32(cuda.blockDim.x), Clock(ZERO, ZERO)
    first = _u32(_u32(run.quads - 1) // tile * tile + tile) if block.home == IN_MEMORY else tile
    while first:
        first = _u32(first - tile)
        quad = _u32(first + cuda.threadIdx.x)
        arrived, half_life = _load_clocks(run, quad), _load(run, HALF_LIFE + wave, quad)
        ready, carry = get_ready(block, arrived, half_life, carry)
        if quad < run.quads:
            drawn = exponentials(draw(run.key, run.stream, cycle, _u32(quad * run.span + wave)))
            clocks, has_drops = fire_fated(run, cycle, wave, quad, half_life, drawn, arrived, ready)
            _cross(run, quad, wave, clocks)
            if has_drops:
                _note_drops(run, quad)


@inlined
def _move_up(block: Block, run: Course) -> None:
    """Start a cycle: every rod takes its numbers to the next slot."""
    row = _u32(0)
    while row < _u32(HALF_LIFE if run.notes_stays else PASSED):
        first, carry = _u32(0), ZERO
        while first < run.quads:
            quad, first = _u32(first + cuda.threadIdx.x), _u32(first + cuda.blockDim.x)
            moved, carry = move_up(block, _load(run, row, quad), carry)
            _store(run, row, quad, moved)
        row = _u32(row + 1)


@inlined
def _move_lives(block: Block, run: Course, cycle: int) -> None:
    first, carry = _u32(0), new_life(run, cycle)
    while first < run.quads:
        quad, first = _u32(first + cuda.threadIdx.x), _u32(first + cuda.blockDim.x)
        lives, carry = move_up(block, load_if(run.fates.lives, 0, quad, run.quads), carry)
        if quad < run.quads:
            store_quad(run.fates.lives, quad, lives)


@inlined
def _renew_rates(run: Course, table: Any, starts: Any, cycle: int, head: int, anew: bool) -> None:
    """Give their rates to the slots that differ from the cycle before, or `anew` to all."""
    replica, front = run.replica, _u32(cycle - head)
    slot: Any = _u32(cuda.threadIdx.x * QUAD)
    while slot <= front:
        rod = cycle - slot
        changed = anew or slot == front
        if changed or (rod <= replica.particles and opens_bonds(replica, starts, rod, slot)):
            first, last = first_bond(replica, starts, rod), last_bond(replica, rod)
            wave = _u32(0)
            while wave < run.span:
                half_life = half_life_of(replica, table, first, last, _u32(slot * run.span + wave))
                run.workspace[_index(run, HALF_LIFE + wave, slot)] = half_life
                wave = _u32(wave + 1)
        slot = next_own(slot)


@inlined
def _owns(block: Block, slot: Any) -> bool:
    quad = _u32(slot // _u32(QUAD))
    thread = _u32(quad % _u32(cuda.blockDim.x)) if block.home == IN_MEMORY else quad
    return thread == _u32(cuda.threadIdx.x)


@inlined
def _is_early(run: Course, front: Any, limit: Any) -> bool:
    """Whether one of the thread's slots up to `front` has yet to pass the last sample time."""
    early, quad = False, _u32(cuda.threadIdx.x)
    while _u32(quad * QUAD) <= front:
        (a, b, c, d), more = _load(run, VALUE, quad), _u32(front - quad * QUAD)
        early |= (a <= limit) | ((b <= limit) & (more > _u32(0)))
        early |= ((c <= limit) & (more > _u32(1))) | ((d <= limit) & (more > _u32(2)))
        quad = _u32(quad + cuda.blockDim.x)
    return early


@inlined
def _take_state(run: Course, crossings: Any, passed: Any) -> None:
    slot = _u32(cuda.threadIdx.x * QUAD)
    while slot < _u32(run.quads * QUAD):
        row = _u32(DUE)
        while row < _u32(HALF_LIFE + run.span):
            run.workspace[_index(run, row, slot)], row = ZERO, _u32(row + 1)
        run.workspace[_index(run, VALUE, slot)] = crossings[VALUE, slot]
        run.workspace[_index(run, ERROR, slot)] = crossings[ERROR, slot]
        run.workspace[_index(run, PASSED, slot)] = passed[slot]
        slot = next_own(slot)


@inlined
def _save_state(run: Course, crossings: Any, passed: Any) -> None:
    slot = _u32(cuda.threadIdx.x * QUAD)
    while slot < _u32(run.quads * QUAD):
        crossings[VALUE, slot] = run.workspace[_index(run, VALUE, slot)]
        crossings[ERROR, slot] = run.workspace[_index(run, ERROR, slot)]
        passed[slot] = run.workspace[_index(run, PASSED, slot)]
        slot = next_own(slot)


def variant(kind: int, home: int, with_drops: bool = False, with_paused: bool = False) -> Any:
    """The kernel for one sign of v and one home of the wave, with these switches."""
    plain_wave = _wave_in_tiles if home == IN_MEMORY else _wave_in_one_tile
    run_wave = _fated_wave if with_drops or with_paused else plain_wave

    def transient(
        replicas: Any, tables: Any, starts: Any, key: Any, start: int, stop: int, times: Any,
        crossings: Any, passed: Any, passages: Any, occupied: Any, weights: Any, signal: Any,
        ended: Any, sites: Any, lives: Any, trail: Any, workspaces: Any,
    ) -> None:  # fmt: skip
        """Run cycles `start` to `stop`. `workspaces` is empty unless the home is global memory."""
        row = _u32(cuda.blockIdx.x)
        replica, running = replicas[row], ended[row] == 0
        if not running:
            return
        span, quads = _u32(replica.span), _u32(_u32(replica.capacity) // _u32(QUAD))
        shared = cuda.shared.array(0, np.float32, alignment=16)
        block = Block(np.int32(home), edges=shared)
        if home == IN_MEMORY:
            workspace = workspaces[row]
        else:
            workspace = shared[_u32(0 if home == IN_WARP else cuda.blockDim.x) :]
        factors, table = contact_factors(replica), tables[_u32(replica.table)]
        if kind != FREE:
            factors = pinned(factors)
        can = Switches(with_drops, with_drops, with_paused)
        fates = TimedFates(sites[_u32(replica.table)], lives[row], trail[row], can)
        profile = occupied[_u32(max(replica.profile, 0))]
        seen = Sightings(profile, weights[_u32(replica.table)], signal[row])
        run = Course(
            replica, halves(key), halves(replica.stream), factors, span, quads, workspace, times,
            seen, replica.profile >= 0 or len(seen.weights) > 0, passages[row], fates,
        )  # fmt: skip

        _take_state(run, crossings[row], passed[row])
        stop = min(stop, replica.finish)
        cycle, head, limit = start, head_in(replica, start), horizon(replica, times)
        latest_exit = latest_entry = _u32(0)
        while running and cycle < stop:
            if (cycle == start) | (head <= replica.particles) | (replica.added > 0):
                _renew_rates(run, table, starts, cycle, head, cycle == start)
            _move_up(block, run)
            if with_drops:
                _move_lives(block, run, cycle)
            wave, front, entered = _u32(0), _u32(cycle - head), Clock(ZERO, ZERO)
            while wave < span:
                run_wave(block, kind, run, cycle, wave)
                if _u32(wave | cuda.threadIdx.x) == 0:
                    entered = _clock(run, _u32(0))
                wave = _u32(wave + 1)
            if cuda.threadIdx.x == 0 and cycle >= replica.particles:
                time = time_of(replica, entered)
                latest_entry = note_passage(times, passages[row], TAIL, time, latest_entry)
            if leaves(replica, head, cycle):
                if _owns(block, front) and (not with_drops or fates.lives[front] > ZERO):
                    time = time_of(replica, _clock(run, front))
                    latest_exit = note_passage(times, passages[row], HEAD, time, latest_exit)
                head += 1
            running = anywhere(block, _is_early(run, front, limit))
            cycle += 1
        _save_state(run, crossings[row], passed[row])
        cuda.syncthreads()  # all have read the flag
        if cuda.threadIdx.x == 0:
            ended[row] = not running

    return transient
