"""The wavefront under numba.cuda, one replica to a block.

Thread ``t`` owns quads ``t``, ``t + threads``, ... of every wave, and nobody else touches their
numbers. During a launch these lie in the replica's workspace, ``[row, quad, cell]``: ``span`` rows
each of half-lives, of recent dwell sums, of recent draws and, if wanted, of recent contacts. Then
come the `fated_wave.parts` if rods drop off or pause, or else in global memory one row of
followers. Between launches the state is as `methods.wavefront` describes it.
"""

from typing import Any

import numpy as np

from ..catalog import IN_MEMORY, IN_WARP
from ..cell import NEVER, ZERO, Factors, contact_factors
from ..fate import Switches
from ..jit import inlined
from ..layout import ENTRY_FLOW, EXIT_FLOW, FLUSH, FREE, QUAD
from ..philox import draw, halves
from ..starts import bonds_to_open
from .fated_wave import FatedLaunch, book_time, fated_waits, new_life, parts, set_offsets
from .intrinsics import ALL_LANES, cuda, load_quad, store_quad
from .wave import (
    CONTACTS,
    DRAWS,
    DWELL,
    HALF_LIVES,
    NOTHING,
    Block,
    Carry,
    Launch,
    add,
    bare_waits,
    blocked,
    exponentials,
    find_followers,
    find_waits,
    fire,
    move_up,
)

_ENTRY, _EXIT = Carry(gap=ZERO, fired=NEVER), Carry(gap=ZERO, fired=ZERO)  # beyond either end
_u32 = np.uint32  # Numba widens every integer result to 64 bits unless it is cast back


@inlined
def pinned(factors: Factors) -> Factors:
    """The same numbers, shuffled: else the assembler rounds them from float64 in every wave."""
    return Factors(
        inverse_make=cuda.shfl_sync(ALL_LANES, factors.inverse_make, 0),
        leader_weight=cuda.shfl_sync(ALL_LANES, factors.leader_weight, 0),
        inverse_both=cuda.shfl_sync(ALL_LANES, factors.inverse_both, 0),
        follower_weight=cuda.shfl_sync(ALL_LANES, factors.follower_weight, 0),
        make=cuda.shfl_sync(ALL_LANES, factors.make, 0),
        inverse_release=cuda.shfl_sync(ALL_LANES, factors.inverse_release, 0),
        both=cuda.shfl_sync(ALL_LANES, factors.both, 0),
    )


@inlined
def _cycles_in_registers(block: Block, kind: int, run: Launch, cycle: int, stop: int) -> None:
    factors, span, quads, workspace = run.factors, run.span, run.quads, run.workspace
    quad = _u32(cuda.threadIdx.x)
    active = quad < quads
    gaps, half_life = load_quad(run.gaps, quad) if active else NOTHING, NOTHING
    while cycle < stop:
        gaps, _ = move_up(block, gaps, ZERO)
        wave = _u32(0)
        while wave < span:
            index = _u32(wave * quads + quad)
            drawn = exponentials(draw(run.key, run.stream, cycle, _u32(quad * span + wave)))
            if active:
                half_life = load_quad(workspace, index)
                add(workspace, index + DRAWS * span * quads, drawn)
                if run.with_contacts:
                    add(workspace, index + CONTACTS * span * quads, blocked(gaps))
            waits = bare_waits(drawn, half_life)
            if kind != FREE:
                followers, _ = find_followers(block, kind, factors, gaps, waits, _ENTRY)
                waits, _ = find_waits(block, kind, factors, gaps, waits, followers, _EXIT)
            gaps, stays, _ = fire(block, gaps, waits, ZERO)
            if active:
                add(workspace, index + DWELL * span * quads, stays)
            wave = _u32(wave + 1)
        cycle += 1
    if active:
        store_quad(run.gaps, quad, gaps)


@inlined
def load_if(array: Any, row: Any, quad: Any, quads: Any) -> Any:
    return load_quad(array, row * quads + quad) if _u32(quad) < quads else NOTHING


@inlined
def _tile_waits(run: Launch, cycle: int, wave: Any, quad: Any) -> Any:
    """A quad's draws, and its bare waits."""
    drawn = exponentials(draw(run.key, run.stream, cycle, _u32(quad * run.span + wave)))
    return drawn, bare_waits(drawn, load_if(run.workspace, wave, quad, run.quads))


@inlined
def _wave_in_memory(block: Block, kind: int, run: Launch, cycle: int, wave: Any) -> None:
    """Waits are drawn again on the way back, which spares a store and a load."""
    factors, span, quads, workspace = run.factors, run.span, run.quads, run.workspace
    tile, first = _u32(cuda.blockDim.x), _u32(0)
    behind, ahead, carry = _ENTRY, _EXIT, ZERO
    last_row = (4 if run.with_contacts else 3) * span
    while kind != FREE and first < quads:
        quad, first = _u32(first + cuda.threadIdx.x), _u32(first + tile)
        gaps = load_if(run.gaps, 0, quad, quads)
        _, bare = _tile_waits(run, cycle, wave, quad)
        followers, behind = find_followers(block, kind, factors, gaps, bare, behind)
        if quad < quads:
            store_quad(workspace, last_row * quads + quad, followers)
    first = _u32(_u32(quads + tile - 1) // tile * tile)
    while first:
        first = _u32(first - tile)
        quad = _u32(first + cuda.threadIdx.x)
        gaps = load_if(run.gaps, 0, quad, quads)
        drawn, waits = _tile_waits(run, cycle, wave, quad)
        if kind != FREE:
            followers = load_if(workspace, last_row, quad, quads)
            waits, ahead = find_waits(block, kind, factors, gaps, waits, followers, ahead)
        if run.with_contacts and quad < quads:
            add(workspace, (CONTACTS * span + wave) * quads + quad, blocked(gaps))
        gaps, stays, carry = fire(block, gaps, waits, carry)
        if quad < quads:
            store_quad(run.gaps, quad, gaps)
            add(workspace, (DWELL * span + wave) * quads + quad, stays)
            add(workspace, (DRAWS * span + wave) * quads + quad, drawn)


@inlined
def _fated_wave(block: Block, run: Launch, fates: FatedLaunch, cycle: int, wave: Any) -> None:
    tile, carry = _u32(cuda.blockDim.x), ZERO
    first = _u32(_u32(run.quads + tile - 1) // tile * tile)
    while first:
        first = _u32(first - tile)
        quad, gaps, waits = _u32(first + cuda.threadIdx.x), NOTHING, NOTHING
        if quad < run.quads:
            gaps, (drawn, _) = load_quad(run.gaps, quad), _tile_waits(run, cycle, wave, quad)
            waits = fated_waits(run, fates, cycle, wave, quad, gaps, drawn)
        gaps, _, carry = fire(block, gaps, waits, carry)
        if quad < run.quads:
            store_quad(run.gaps, quad, gaps)


@inlined
def _cycles_by_tiles(
    block: Block, kind: int, run: Launch, fates: FatedLaunch, last_slot: Any, cycle: int, stop: int
) -> Any:
    """If rods drop off, the thread that owns the `last_slot` gives the number of exits."""
    span, quads, exits = run.span, run.quads, _u32(0)
    owns_exit = _u32(last_slot // _u32(QUAD) % _u32(cuda.blockDim.x)) == _u32(cuda.threadIdx.x)
    while cycle < stop:
        first, wave, carry = _u32(0), _u32(0), ZERO
        life = new_life(run, cycle) if fates.can.drop else ZERO
        while first < quads:
            quad, first = _u32(first + cuda.threadIdx.x), _u32(first + cuda.blockDim.x)
            gaps, carry = move_up(block, load_if(run.gaps, 0, quad, quads), carry)
            if quad < quads:
                store_quad(run.gaps, quad, gaps)
            if fates.can.drop:
                lives, life = move_up(block, load_if(fates.lives, 0, quad, quads), life)
                if quad < quads:
                    store_quad(fates.lives, quad, lives)
                    set_offsets(run, fates, quad, gaps)
        while wave < span:
            if fates.can.drop or fates.can.pause:
                _fated_wave(block, run, fates, cycle, wave)
            else:
                _wave_in_memory(block, kind, run, cycle, wave)
            wave = _u32(wave + 1)
        if fates.can.drop and cuda.threadIdx.x == 0:
            book_time(run, fates)
        if fates.can.drop and owns_exit:
            exits = _u32(exits + (fates.lives[last_slot] > 0))
        cycle += 1
    return exits


def _each_bond(visit: Any) -> Any:
    """A function that calls `visit` on each cell that the thread owns in a part of the workspace.

    It passes on an array of the replica, with the number of its bonds that count.
    """

    @inlined
    def each_bond(run: Launch, part: int, array: Any, bonds: Any) -> None:
        span, quads, quad = run.span, run.quads, _u32(cuda.threadIdx.x)
        while quad < quads:
            step = _u32(0)
            while step < _u32(span * QUAD):
                wave, cell = step // _u32(QUAD), step % _u32(QUAD)
                index = _u32(((part * span + wave) * quads + quad) * QUAD + cell)
                visit(run.workspace, index, array, _u32((quad * QUAD + cell) * span + wave), bonds)
                step = _u32(step + 1)
            quad = _u32(quad + cuda.blockDim.x)

    return each_bond


@_each_bond
@inlined
def _fill(workspace: Any, index: Any, recent: Any, bond: Any, bonds: Any) -> None:
    workspace[index] = recent[bond] if bond < bonds else ZERO


@_each_bond
@inlined
def _flush(workspace: Any, index: Any, sums: Any, bond: Any, kept: Any) -> None:
    if bond < kept:
        sums[bond] += workspace[index]
    workspace[index] = ZERO


@_each_bond
@inlined
def _save(workspace: Any, index: Any, recent: Any, bond: Any, bonds: Any) -> None:
    if bond < bonds:
        recent[bond] = workspace[index]


@inlined
def next_own(slot: Any) -> Any:
    """The next slot that the thread owns."""
    skipped = (cuda.blockDim.x - 1) * QUAD if slot % _u32(QUAD) == QUAD - 1 else 0
    return _u32(slot + 1 + skipped)


@inlined
def _open(run: Launch, replica: Any, table: Any, starts: Any, since: int, cycle: int) -> None:
    """Give their rates to the bonds that stop being idle in the cycles from `since` to `cycle`."""
    slot = _u32(cuda.threadIdx.x * QUAD)
    while slot < _u32(run.quads * QUAD):
        if since - replica.particles <= slot <= cycle:
            first, last = bonds_to_open(replica, starts, slot, cycle - slot)
            bond, index = _u32(slot * run.span), slot
            while bond < _u32(last):
                if bond >= _u32(first):
                    run.workspace[index] = table[bond]
                bond, index = _u32(bond + 1), _u32(index + run.quads * QUAD)
        slot = next_own(slot)


@inlined
def _shift(run: Launch, shifts: Any, sign: float) -> None:
    """Add the gaps to the shifts, or take them away."""
    slot = _u32(cuda.threadIdx.x * QUAD)
    while slot < _u32(run.quads * QUAD):
        shifts[slot] += sign * run.gaps[slot]
        slot = next_own(slot)


@inlined
def _next_flush(replica: Any, cycle: int) -> int:
    mark = replica.midpoint if cycle < replica.midpoint else replica.finish
    mark = replica.burn_in if cycle < replica.burn_in else mark
    return min(mark, (cycle // FLUSH + 1) * FLUSH)


def variant(
    kind: int,
    home: int,
    with_contacts: bool = False,
    with_drops: bool = False,
    with_paused: bool = False,
) -> Any:
    """The kernel for one sign of v and one home of the wave, with these switches."""
    by_tiles = home == IN_MEMORY or with_drops or with_paused

    def wavefront(
        replicas: Any, tables: Any, starts: Any, key: Any, start: int, stop: int, gaps: Any,
        recent: Any, dwell: Any, recent_draws: Any, draws: Any, shifts: Any, recent_contacts: Any,
        contacts: Any, recent_drops: Any, drops: Any, recent_paused: Any, paused: Any, sites: Any,
        lives: Any, reached: Any, flows: Any, workspaces: Any,
    ) -> None:  # fmt: skip
        """Run cycles `start` to `stop`. `workspaces` is empty unless the home is global memory."""
        row = _u32(cuda.blockIdx.x)
        replica = replicas[row]
        stop = min(stop, replica.finish)
        if start >= stop:
            return
        bonds, span = _u32(replica.bonds), _u32(replica.span)
        quads = _u32(_u32(bonds - 1) // _u32(span * QUAD) + 1)
        shared = cuda.shared.array(0, np.float32, alignment=16)
        block = Block(np.int32(home), edges=shared)
        if home == IN_MEMORY:
            workspace = workspaces[row]
        else:  # a block keeps one number a thread in front of the workspace, for exchanges
            workspace = shared[_u32(0 if home == IN_WARP else cuda.blockDim.x) :]
        factors, table = contact_factors(replica), tables[_u32(replica.table)]
        if kind != FREE:
            factors = pinned(factors)
        stream = halves(replica.stream)
        run = Launch(halves(key), stream, factors, span, quads, workspace, gaps[row], with_contacts)
        can = Switches(with_drops, with_drops, with_paused)
        fates = FatedLaunch(sites[_u32(replica.table)], lives[row], can)
        of_drops, of_paused, of_reached = parts(run, fates)
        cells, last_slot = _u32(quads * QUAD * span), _u32(_u32(bonds - 1) // span)

        _fill(run, HALF_LIVES, table, _u32(0))
        _fill(run, DWELL, recent[row], bonds)
        _fill(run, DRAWS, recent_draws[row], bonds)
        if with_contacts:
            _fill(run, CONTACTS, recent_contacts[row], bonds)
        if with_drops:
            _fill(run, of_drops, recent_drops[row], bonds)
            _fill(run, of_reached, reached[row], cells)
        if with_paused:
            _fill(run, of_paused, recent_paused[row], bonds)
        _open(run, replica, table, starts, 0, start - 1)
        cycle, all_open = start, quads * QUAD + replica.particles
        while cycle < stop:
            due = _next_flush(replica, cycle)
            until = min(due, stop)
            if cycle < all_open:
                _open(run, replica, table, starts, cycle, cycle)
                until = cycle + 1
            if by_tiles:
                exits = _cycles_by_tiles(block, kind, run, fates, last_slot, cycle, until)
                if with_drops and cycle >= replica.burn_in:
                    counts = flows[row, _u32(cycle >= replica.midpoint)]
                    if exits:
                        counts[EXIT_FLOW] += exits
                    if cuda.threadIdx.x == 0:
                        counts[ENTRY_FLOW] += until - cycle
            else:
                _cycles_in_registers(block, kind, run, cycle, until)
            cycle = until
            if cycle == due:
                kept = _u32(bonds if cycle > replica.burn_in else 0)
                half = _u32(cycle > replica.midpoint)
                _flush(run, DWELL, dwell[row, half], kept)
                _flush(run, DRAWS, draws[row], kept)
                if with_contacts:
                    _flush(run, CONTACTS, contacts[row, half], kept)
                if with_drops:
                    _flush(run, of_drops, drops[row, half], kept)
                if with_paused:
                    _flush(run, of_paused, paused[row, half], kept)
                # With `in`, the assembler could no longer tell that warps stay together.
                if (cycle == replica.burn_in) | (cycle == replica.finish):
                    _shift(run, shifts[row], 1.0 if cycle == replica.finish else -1.0)
        _save(run, DWELL, recent[row], bonds)
        _save(run, DRAWS, recent_draws[row], bonds)
        if with_contacts:
            _save(run, CONTACTS, recent_contacts[row], bonds)
        if with_drops:
            _save(run, of_drops, recent_drops[row], bonds)
            _save(run, of_reached, reached[row], cells)
        if with_paused:
            _save(run, of_paused, recent_paused[row], bonds)

    return wavefront
