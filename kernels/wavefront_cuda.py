"""The wavefront under numba.cuda, one replica to a block.

Thread ``t`` owns quads ``t``, ``t + threads``, ... of every wave, and nobody else touches their
numbers. During a launch these lie in the replica's *sheet*, ``[row, quad, cell]``: ``span`` rows of
half-lives, ``span`` rows of recent dwell sums and, in global memory only, one row of followers.
Between launches the state is as `packing.state_layout` describes it.
"""

from typing import Any

import numpy as np
from numba import types

from .catalog_cuda import IN_MEMORY, IN_WARP
from .cell import NEVER, ZERO, contact_factors
from .intrinsics_cuda import ALL_LANES, RECORDS, cuda, load_quad, store_quad
from .jit import inlined
from .layout import FLUSH, FREE, QUAD
from .philox import draw, halves
from .wave_cuda import bare_waits, find_followers, find_waits, fire, move_up

_ROWS = types.float32[:, ::1]
SIGNATURE = (
    *(RECORDS, _ROWS, types.uint64, types.int64, types.int64),
    *(_ROWS, _ROWS, types.float64[:, :, ::1], _ROWS),
)

_NOTHING = (ZERO,) * QUAD
_ENTRY, _EXIT = (ZERO, NEVER), (ZERO, ZERO)  # the gap, and the firing time, beyond either end
_u32 = np.uint32  # Numba widens every integer result to 64 bits unless it is cast back


@inlined
def _pinned(factors: Any) -> Any:
    """The same numbers, shuffled: else the assembler rounds them from float64 in every wave."""
    a, b, c, d, e, f = factors
    return (
        cuda.shfl_sync(ALL_LANES, a, 0), cuda.shfl_sync(ALL_LANES, b, 0),
        cuda.shfl_sync(ALL_LANES, c, 0), cuda.shfl_sync(ALL_LANES, d, 0),
        cuda.shfl_sync(ALL_LANES, e, 0), cuda.shfl_sync(ALL_LANES, f, 0),
    )  # fmt: skip


@inlined
def _add(sheet: Any, index: Any, stays: Any) -> None:
    a, b, c, d = load_quad(sheet, index)
    store_quad(sheet, index, (a + stays[0], b + stays[1], c + stays[2], d + stays[3]))


@inlined
def _cycles_in_registers(team: Any, kind: int, run: Any, cycle: int, stop: int) -> None:
    key, stream, factors, span, quads, sheet, all_gaps = run
    quad = _u32(cuda.threadIdx.x)
    active = quad < quads
    gaps, lives = load_quad(all_gaps, quad) if active else _NOTHING, _NOTHING
    while cycle < stop:
        gaps, _ = move_up(team, gaps, ZERO)
        wave = _u32(0)
        while wave < span:
            index = _u32(wave * quads + quad)
            if active:
                lives = load_quad(sheet, index)
            waits = bare_waits(draw(key, stream, cycle, _u32(quad * span + wave)), lives)
            if kind != FREE:
                followers, _ = find_followers(team, kind, factors, gaps, waits, _ENTRY)
                waits, _ = find_waits(team, kind, factors, gaps, waits, followers, _EXIT)
            gaps, stays, _ = fire(team, gaps, waits, ZERO)
            if active:
                _add(sheet, index + span * quads, stays)
            wave = _u32(wave + 1)
        cycle += 1
    if active:
        store_quad(all_gaps, quad, gaps)


@inlined
def _load_if(array: Any, row: Any, quad: Any, quads: Any) -> Any:
    return load_quad(array, row * quads + quad) if _u32(quad) < quads else _NOTHING


@inlined
def _tile_waits(run: Any, cycle: int, wave: Any, quad: Any) -> Any:
    key, stream, _, span, quads, sheet, _ = run
    words = draw(key, stream, cycle, _u32(quad * span + wave))
    return bare_waits(words, _load_if(sheet, wave, quad, quads))


@inlined
def _wave_in_memory(team: Any, kind: int, run: Any, cycle: int, wave: Any) -> None:
    """Waits are drawn again on the way back, which spares a store and a load."""
    _, _, factors, span, quads, sheet, all_gaps = run
    tile, first = _u32(cuda.blockDim.x), _u32(0)
    behind, ahead, carry = _ENTRY, _EXIT, ZERO
    while kind != FREE and first < quads:
        quad, first = _u32(first + cuda.threadIdx.x), _u32(first + tile)
        gaps, bare = _load_if(all_gaps, 0, quad, quads), _tile_waits(run, cycle, wave, quad)
        followers, behind = find_followers(team, kind, factors, gaps, bare, behind)
        if quad < quads:
            store_quad(sheet, 2 * span * quads + quad, followers)
    first = _u32(_u32(quads + tile - 1) // tile * tile)
    while first:
        first = _u32(first - tile)
        quad = _u32(first + cuda.threadIdx.x)
        gaps, waits = _load_if(all_gaps, 0, quad, quads), _tile_waits(run, cycle, wave, quad)
        if kind != FREE:
            followers = _load_if(sheet, 2 * span, quad, quads)
            waits, ahead = find_waits(team, kind, factors, gaps, waits, followers, ahead)
        gaps, stays, carry = fire(team, gaps, waits, carry)
        if quad < quads:
            store_quad(all_gaps, quad, gaps)
            _add(sheet, (span + wave) * quads + quad, stays)


@inlined
def _cycles_in_memory(team: Any, kind: int, run: Any, cycle: int, stop: int) -> None:
    _, _, _, span, quads, _, all_gaps = run
    while cycle < stop:
        first, wave, carry = _u32(0), _u32(0), ZERO
        while first < quads:
            quad, first = _u32(first + cuda.threadIdx.x), _u32(first + cuda.blockDim.x)
            gaps, carry = move_up(team, _load_if(all_gaps, 0, quad, quads), carry)
            if quad < quads:
                store_quad(all_gaps, quad, gaps)
        while wave < span:
            _wave_in_memory(team, kind, run, cycle, wave)
            wave = _u32(wave + 1)
        cycle += 1


def _each_bond(visit: Any) -> Any:
    """A function that calls `visit` on each cell that the thread owns."""

    @inlined
    def each_bond(sheet: Any, span: Any, quads: Any, operands: Any) -> None:
        quad = _u32(cuda.threadIdx.x)
        while quad < quads:
            step = _u32(0)
            while step < _u32(span * QUAD):
                wave, cell = step // _u32(QUAD), step % _u32(QUAD)
                life = _u32((wave * quads + quad) * QUAD + cell)
                bond = _u32((quad * QUAD + cell) * span + wave)
                visit(sheet, life, _u32(life + span * quads * QUAD), bond, operands)
                step = _u32(step + 1)
            quad = _u32(quad + cuda.blockDim.x)

    return each_bond


@_each_bond
@inlined
def _fill(sheet: Any, life: Any, total: Any, bond: Any, operands: Any) -> None:
    table, opened, recent, bonds = operands
    sheet[life] = table[bond] if bond < opened else ZERO
    sheet[total] = recent[bond] if bond < bonds else ZERO


@_each_bond
@inlined
def _flush(sheet: Any, life: Any, total: Any, bond: Any, operands: Any) -> None:
    dwell, kept = operands
    if bond < kept:
        dwell[bond] += sheet[total]
    sheet[total] = ZERO


@_each_bond
@inlined
def _save(sheet: Any, life: Any, total: Any, bond: Any, operands: Any) -> None:
    recent, bonds = operands
    if bond < bonds:
        recent[bond] = sheet[total]


@inlined
def _open_slot(me: Any, table: Any, sheet: Any, quads: Any, slot: int) -> None:
    """Give a slot its rates, in the cycle in which the first rod reaches it."""
    if _u32(slot // QUAD) % _u32(cuda.blockDim.x) == cuda.threadIdx.x:
        for wave in range(min(me.span, me.bonds - slot * me.span)):
            sheet[_u32(wave * quads * QUAD + slot)] = table[_u32(slot * me.span + wave)]


@inlined
def _next_flush(me: Any, cycle: int) -> int:
    mark = me.burn_in if cycle < me.burn_in else me.midpoint if cycle < me.midpoint else me.finish
    return min(mark, (cycle // FLUSH + 1) * FLUSH)


def variant(kind: int, home: int) -> Any:
    """The kernel for one sign of v and one home of the wave."""

    def wavefront(
        replicas: Any, tables: Any, key: Any, start: int, stop: int, gaps: Any, recent: Any,
        dwell: Any, work: Any,
    ) -> None:  # fmt: skip
        """Run cycles `start` to `stop`. `work` holds the sheets if they are in global memory."""
        row = _u32(cuda.blockIdx.x)
        me = replicas[row]
        stop = min(stop, me.finish)
        if start >= stop:
            return
        bonds, span = _u32(me.bonds), _u32(me.span)
        quads = _u32(_u32(bonds - 1) // _u32(span * QUAD) + 1)
        shared = cuda.shared.array(0, np.float32, alignment=16)
        team = np.int32(home), shared
        if home == IN_MEMORY:
            sheet = work[row]
        else:  # a block keeps one number a thread in front of the sheet, for exchanges
            sheet = shared[_u32(0 if home == IN_WARP else cuda.blockDim.x) :]
        factors, table = contact_factors(me.make, me.release), tables[_u32(me.table)]
        if kind != FREE:
            factors = _pinned(factors)
        run = halves(key), halves(me.stream), factors, span, quads, sheet, gaps[row]

        reached: Any = min(start, quads * QUAD)
        opened = _u32(min(reached * span, bonds))
        _fill(sheet, span, quads, (table, opened, recent[row], bonds))
        cycle = start
        while cycle < stop:
            due = _next_flush(me, cycle)
            until = min(due, stop)
            if cycle < quads * QUAD:
                _open_slot(me, table, sheet, quads, cycle)
                until = cycle + 1
            if home == IN_MEMORY:
                _cycles_in_memory(team, kind, run, cycle, until)
            else:
                _cycles_in_registers(team, kind, run, cycle, until)
            cycle = until
            if cycle == due:
                kept = _u32(bonds if cycle > me.burn_in else 0)
                _flush(sheet, span, quads, (dwell[row, _u32(cycle > me.midpoint)], kept))
        _save(sheet, span, quads, (recent[row], bonds))

    return wavefront
