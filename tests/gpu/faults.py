"""Mistakes that the GPU tests must catch. ``python -m tests.gpu.plant_faults`` tries each one."""

from typing import NamedTuple


class Fault(NamedTuple):
    """In `file`, the one occurrence of `sound` becomes `faulty`."""

    name: str
    file: str
    sound: str
    faulty: str

    @property
    def spared_backend(self):
        """A backend that does not use the file, so that its tests need not run."""
        if self.file.endswith((".cu", ".cuh", "cupy.py")):
            return "numba-cuda"
        return "cupy" if self.file.endswith("_cuda.py") else None

    def __str__(self):
        return f"{self.name} ({self.file})"


FAULTS = [
    Fault(
        "the carry between tiles is read from thread 31",
        "kernels/wave_cuda.py",
        "cuda.blockDim.x - 1 - thread if",
        "(31 if thread == 0 else 0) if",
    ),
    Fault(
        "the carry between tiles is read from thread 31",
        "kernels/wave.cuh",
        "threads() - 1 - thread :",
        "(thread == 0 ? 31 : 0) :",
    ),
    Fault(
        "all replicas use the first one's working space",
        "kernels/wavefront_cuda.py",
        "work[row]",
        "work[0]",
    ),
    Fault(
        "all replicas use the first one's working space",
        "kernels/wavefront.cu",
        "work + row * work_width",
        "work",
    ),
    Fault(
        "a batch's shape lacks its thread count",
        "epfb_gpu/backends/gpu.py",
        "*placement(point)[:2]",
        "placement(point).kernel",
    ),
    Fault(
        "a wrong point index in the sums over replicas",
        "kernels/sums_cuda.py",
        "for row in range(bounds[share], bounds[share + 1]):",
        "own = 0 if block else share\n    for row in range(bounds[own], bounds[own + 1]):",
    ),
    Fault(
        "a wrong point index in the sums over replicas",
        "kernels/sums.cu",
        "share = blockIdx.x / blocks,",
        "share = blockIdx.x % (gridDim.x / blocks),",
    ),
    Fault(
        "BKL books only 32 rods",
        "kernels/bkl_cuda.py",
        "    while rod < ends[1]:\n",
        "    while rod < min(ends[1], ends[0] + WARP):\n",
    ),
    Fault(
        "BKL books only 32 rods",
        "kernels/bkl.cu",
        "rod < ends.tail; rod += WARP) {\n    const unsigned leaf",
        "rod < min(ends.tail, ends.head + WARP); rod += WARP) {\n    const unsigned leaf",
    ),
    Fault(
        "BKL's tree is rebuilt from the wrong index",
        "kernels/bkl_cuda.py",
        "ends[0] // WARP * WARP",
        "ends[0]",
    ),
    Fault(
        "BKL's tree is rebuilt from the wrong index",
        "kernels/bkl.cu",
        "ends.head / WARP * WARP",
        "ends.head",
    ),
    Fault(
        "attraction assumes theta = 1/2",
        "kernels/wavefront_cuda.py",
        "contact_factors(me.make, me.release)",
        "contact_factors(me.make, 1 / me.make if kind < FREE else me.release)",
    ),
    Fault(
        "attraction assumes theta = 1/2",
        "kernels/wavefront.cu",
        "contact_factors(me.make, me.release)",
        "contact_factors(me.make, KIND < FREE ? 1 / me.make : me.release)",
    ),
    Fault(
        "no rule for a lone rod on a ring",
        "kernels/rods.cuh",
        "if (ends.tail == 1) return 1;",
        "",
    ),
    Fault(
        "no rule for a lone rod on a ring",
        "kernels/rods.py",
        "if tail == 1:",
        "if tail == -1:",
    ),
    Fault(
        "the high half of the generator's step is dropped",
        "kernels/philox.cuh",
        "place ^ beyond",
        "place",
    ),
    Fault(
        "the high half of the generator's step is dropped",
        "kernels/wavefront_cuda.py",
        "waits = bare_waits(draw(key, stream, cycle,",
        "waits = bare_waits(draw(key, stream, cycle & 0xFFFFFFFF,",
    ),
    Fault(
        "the high half of BKL's step is dropped",
        "kernels/bkl_cuda.py",
        "event >> 1,",
        "event >> 1 & 0xFFFFFFFF,",
    ),
    Fault(
        "a wrong stride in BKL's rate tables",
        "kernels/bkl.cu",
        "max(me.table, 0) * table_width",
        "max(me.table, 0) * me.bonds",
    ),
    Fault(
        "a wrong stride in the wavefront's rate tables",
        "kernels/wavefront.cu",
        "me.table * table_width",
        "me.table * bonds",
    ),
    Fault(
        "all replicas use the first rate table",
        "kernels/wavefront_cuda.py",
        "tables[_u32(me.table)]",
        "tables[0]",
    ),
    Fault(
        "a batch has the shared memory of its first point",
        "epfb_gpu/backends/gpu.py",
        "max(shared))",
        "shared[0])",
    ),
    Fault(
        "a tile takes the lattice's end for its neighbour",
        "kernels/wavefront_cuda.py",
        "followers, behind = find_followers(",
        "followers, _ = find_followers(",
    ),
    Fault(
        "the leaders' carry between tiles is lost",
        "kernels/wave.cuh",
        "      carry = seen;\n",
        "      if (side == BEHIND) carry = seen;\n",
    ),
    Fault(
        "relaxation stops when the first warp is done",
        "kernels/wave_cuda.py",
        "syncthreads_or(np.int32(condition))",
        "syncthreads_or(np.int32(condition and cuda.threadIdx.x < WARP))",
    ),
    Fault(
        "a slot beyond the first tile is never opened",
        "kernels/wavefront.cu",
        "slot / QUAD % blockDim.x != threadIdx.x",
        "slot / QUAD != threadIdx.x",
    ),
    Fault(
        "the flush at the midpoint goes to the second half",
        "kernels/wavefront.cu",
        "(cycle > me.midpoint)",
        "(cycle >= me.midpoint)",
    ),
    Fault(
        "the flush at the midpoint goes to the second half",
        "kernels/wavefront_cuda.py",
        "_u32(cycle > me.midpoint)",
        "_u32(cycle >= me.midpoint)",
    ),
    Fault(
        "BKL books both halves to the first",
        "kernels/bkl.cu",
        "(tick >= me.midpoint)",
        "0",
    ),
    Fault(
        "the totals take the first replica's length",
        "kernels/totals_cuda.py",
        "replicas[row].bonds",
        "replicas[0].bonds",
    ),
    Fault(
        "the totals take the first replica's rod size",
        "kernels/totals.cu",
        "0, me.span)",
        "0, replicas[0].span)",
    ),
    Fault(
        "the sums lose their rounding error",
        "kernels/sums.cu",
        "= pairs[moment].error;",
        "= 0;",
    ),
    Fault(
        "the cross-moment is with the value, not the time",
        "kernels/sums_cuda.py",
        "dmul_rn(value, time)",
        "dmul_rn(value, value)",
    ),
    Fault(
        "a snapshot has only 32 rods",
        "kernels/bkl_cuda.py",
        "while me.filmed and rod < ends[1]:",
        "while me.filmed and rod < min(ends[1], ends[0] + WARP):",
    ),
    Fault(
        "BKL forgets the follower's group of leaves",
        "kernels/bkl.cu",
        "if (passed && group == last) break;",
        "if (passed) break;",
    ),
    Fault(
        "the third level of BKL's tree is not searched",
        "kernels/tree_cuda.py",
        "target -= cuda.shfl_sync(ALL_LANES, below, child)",
        "target -= cuda.shfl_sync(ALL_LANES, below, child) * (size <= _WARP)",
    ),
]
