"""The wavefront under numba.cuda, one replica to a block.

Thread ``t`` owns quads ``t``, ``t + threads``, ... of every wave, and nobody else touches their
numbers. During a launch these lie in the replica's workspace, ``[row, quad, cell]``: ``span`` rows
of half-lives, ``span`` rows of recent dwell sums and, in global memory only, one row of followers.
Between launches the state is as `methods.wavefront` describes it.
"""

from typing import Any, NamedTuple

import numpy as np

from ..catalog import IN_MEMORY, IN_WARP
from ..cell import NEVER, ZERO, Factors, contact_factors
from ..jit import inlined
from ..layout import FLUSH, FREE, QUAD
from ..philox import draw, halves
from .intrinsics import ALL_LANES, cuda, load_quad, store_quad
from .wave import Block, Carry, bare_waits, find_followers, find_waits, fire, move_up

_NOTHING = (ZERO,) * QUAD
_ENTRY, _EXIT = Carry(gap=ZERO, fired=NEVER), Carry(gap=ZERO, fired=ZERO)  # beyond either end
_u32 = np.uint32  # Numba widens every integer result to 64 bits unless it is cast back


class Run(NamedTuple):
    """What stays the same for one replica during a launch."""

    key: Any
    stream: Any
    factors: Factors
    span: Any
    quads: Any
    workspace: Any
    gaps: Any


@inlined
def _pinned(factors: Factors) -> Factors:
    """The same numbers, shuffled: else the assembler rounds them from float64 in every wave."""
    return Factors(
        inverse_make=cuda.shfl_sync(ALL_LANES, factors.inverse_make, 0),
        leader_weight=cuda.shfl_sync(ALL_LANES, factors.leader_weight, 0),
        inverse_both=cuda.shfl_sync(ALL_LANES, factors.inverse_both, 0),
        follower_weight=cuda.shfl_sync(ALL_LANES, factors.follower_weight, 0),
        make=cuda.shfl_sync(ALL_LANES, factors.make, 0),
        inverse_release=cuda.shfl_sync(ALL_LANES, factors.inverse_release, 0),
    )


@inlined
def _add(workspace: Any, index: Any, stays: Any) -> None:
    a, b, c, d = load_quad(workspace, index)
    store_quad(workspace, index, (a + stays[0], b + stays[1], c + stays[2], d + stays[3]))


@inlined
def _cycles_in_registers(block: Block, kind: int, run: Run, cycle: int, stop: int) -> None:
    factors, span, quads, workspace = run.factors, run.span, run.quads, run.workspace
    quad = _u32(cuda.threadIdx.x)
    active = quad < quads
    gaps, half_life = load_quad(run.gaps, quad) if active else _NOTHING, _NOTHING
    while cycle < stop:
        gaps, _ = move_up(block, gaps, ZERO)
        wave = _u32(0)
        while wave < span:
            index = _u32(wave * quads + quad)
            if active:
                half_life = load_quad(workspace, index)
            words = draw(run.key, run.stream, cycle, _u32(quad * span + wave))
            waits = bare_waits(words, half_life)
            if kind != FREE:
                followers, _ = find_followers(block, kind, factors, gaps, waits, _ENTRY)
                waits, _ = find_waits(block, kind, factors, gaps, waits, followers, _EXIT)
            gaps, stays, _ = fire(block, gaps, waits, ZERO)
            if active:
                _add(workspace, index + span * quads, stays)
            wave = _u32(wave + 1)
        cycle += 1
    if active:
        store_quad(run.gaps, quad, gaps)


@inlined
def _load_if(array: Any, row: Any, quad: Any, quads: Any) -> Any:
    return load_quad(array, row * quads + quad) if _u32(quad) < quads else _NOTHING


@inlined
def _tile_waits(run: Run, cycle: int, wave: Any, quad: Any) -> Any:
    words = draw(run.key, run.stream, cycle, _u32(quad * run.span + wave))
    return bare_waits(words, _load_if(run.workspace, wave, quad, run.quads))


@inlined
def _wave_in_memory(block: Block, kind: int, run: Run, cycle: int, wave: Any) -> None:
    """Waits are drawn again on the way back, which spares a store and a load."""
    factors, span, quads, workspace = run.factors, run.span, run.quads, run.workspace
    tile, first = _u32(cuda.blockDim.x), _u32(0)
    behind, ahead, carry = _ENTRY, _EXIT, ZERO
    while kind != FREE and first < quads:
        quad, first = _u32(first + cuda.threadIdx.x), _u32(first + tile)
        gaps, bare = _load_if(run.gaps, 0, quad, quads), _tile_waits(run, cycle, wave, quad)
        followers, behind = find_followers(block, kind, factors, gaps, bare, behind)
        if quad < quads:
            store_quad(workspace, 2 * span * quads + quad, followers)
    first = _u32(_u32(quads + tile - 1) // tile * tile)
    while first:
        first = _u32(first - tile)
        quad = _u32(first + cuda.threadIdx.x)
        gaps, waits = _load_if(run.gaps, 0, quad, quads), _tile_waits(run, cycle, wave, quad)
        if kind != FREE:
            followers = _load_if(workspace, 2 * span, quad, quads)
            waits, ahead = find_waits(block, kind, factors, gaps, waits, followers, ahead)
        gaps, stays, carry = fire(block, gaps, waits, carry)
        if quad < quads:
            store_quad(run.gaps, quad, gaps)
            _add(workspace, (span + wave) * quads + quad, stays)


@inlined
def _cycles_in_memory(block: Block, kind: int, run: Run, cycle: int, stop: int) -> None:
    span, quads = run.span, run.quads
    while cycle < stop:
        first, wave, carry = _u32(0), _u32(0), ZERO
        while first < quads:
            quad, first = _u32(first + cuda.threadIdx.x), _u32(first + cuda.blockDim.x)
            gaps, carry = move_up(block, _load_if(run.gaps, 0, quad, quads), carry)
            if quad < quads:
                store_quad(run.gaps, quad, gaps)
        while wave < span:
            _wave_in_memory(block, kind, run, cycle, wave)
            wave = _u32(wave + 1)
        cycle += 1


def _each_bond(visit: Any) -> Any:
    """A function that calls `visit` on each cell that the thread owns."""

    @inlined
    def each_bond(workspace: Any, span: Any, quads: Any, operands: Any) -> None:
        quad = _u32(cuda.threadIdx.x)
        while quad < quads:
            step = _u32(0)
            while step < _u32(span * QUAD):
                wave, cell = step // _u32(QUAD), step % _u32(QUAD)
                half_life = _u32((wave * quads + quad) * QUAD + cell)
                bond = _u32((quad * QUAD + cell) * span + wave)
                visit(workspace, half_life, _u32(half_life + span * quads * QUAD), bond, operands)
                step = _u32(step + 1)
            quad = _u32(quad + cuda.blockDim.x)

    return each_bond


@_each_bond
@inlined
def _fill(workspace: Any, half_life: Any, total: Any, bond: Any, operands: Any) -> None:
    table, opened, recent, bonds = operands
    workspace[half_life] = table[bond] if bond < opened else ZERO
    workspace[total] = recent[bond] if bond < bonds else ZERO


@_each_bond
@inlined
def _flush(workspace: Any, half_life: Any, total: Any, bond: Any, operands: Any) -> None:
    dwell, kept = operands
    if bond < kept:
        dwell[bond] += workspace[total]
    workspace[total] = ZERO


@_each_bond
@inlined
def _save(workspace: Any, half_life: Any, total: Any, bond: Any, operands: Any) -> None:
    recent, bonds = operands
    if bond < bonds:
        recent[bond] = workspace[total]


@inlined
def _open_slot(replica: Any, table: Any, workspace: Any, quads: Any, slot: int) -> None:
    """Give a slot its rates, in the cycle in which the first rod reaches it."""
    if _u32(slot // QUAD) % _u32(cuda.blockDim.x) == cuda.threadIdx.x:
        for wave in range(min(replica.span, replica.bonds - slot * replica.span)):
            workspace[_u32(wave * quads * QUAD + slot)] = table[_u32(slot * replica.span + wave)]


@inlined
def _next_flush(replica: Any, cycle: int) -> int:
    mark = replica.midpoint if cycle < replica.midpoint else replica.finish
    mark = replica.burn_in if cycle < replica.burn_in else mark
    return min(mark, (cycle // FLUSH + 1) * FLUSH)


def variant(kind: int, home: int) -> Any:
    """The kernel for one sign of v and one home of the wave."""

    def wavefront(
        replicas: Any, tables: Any, key: Any, start: int, stop: int, gaps: Any, recent: Any,
        dwell: Any, workspaces: Any,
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
        factors, table = contact_factors(replica.make, replica.release), tables[_u32(replica.table)]
        if kind != FREE:
            factors = _pinned(factors)
        run = Run(halves(key), halves(replica.stream), factors, span, quads, workspace, gaps[row])

        reached: Any = min(start, quads * QUAD)
        opened = _u32(min(reached * span, bonds))
        _fill(workspace, span, quads, (table, opened, recent[row], bonds))
        cycle = start
        while cycle < stop:
            due = _next_flush(replica, cycle)
            until = min(due, stop)
            if cycle < quads * QUAD:
                _open_slot(replica, table, workspace, quads, cycle)
                until = cycle + 1
            if home == IN_MEMORY:
                _cycles_in_memory(block, kind, run, cycle, until)
            else:
                _cycles_in_registers(block, kind, run, cycle, until)
            cycle = until
            if cycle == due:
                kept = _u32(bonds if cycle > replica.burn_in else 0)
                _flush(workspace, span, quads, (dwell[row, _u32(cycle > replica.midpoint)], kept))
        _save(workspace, span, quads, (recent[row], bonds))

    return wavefront
