"""Mistakes that the GPU tests must catch. ``python -m tests.gpu.plant_faults`` tries each one."""

from pathlib import Path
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
        return {"cuda_cpp": "numba-cuda", "numba_cuda": "cupy"}.get(Path(self.file).parent.name)

    def __str__(self):
        return f"{self.name} ({self.file})"


FAULTS = [
    Fault(
        "the carry between tiles is read from thread 31",
        "kernels/numba_cuda/wave.py",
        "cuda.blockDim.x - 1 - thread if",
        "(31 if thread == 0 else 0) if",
    ),
    Fault(
        "the carry between tiles is read from thread 31",
        "kernels/cuda_cpp/wave.cuh",
        "threads() - 1 - thread :",
        "(thread == 0 ? 31 : 0) :",
    ),
    Fault(
        "all replicas use the first one's working space",
        "kernels/numba_cuda/wavefront.py",
        "workspaces[row]",
        "workspaces[0]",
    ),
    Fault(
        "all replicas use the first one's working space",
        "kernels/cuda_cpp/wavefront.cu",
        "workspaces + row * workspaces_size",
        "workspaces",
    ),
    Fault(
        "a batch's shape lacks its thread count",
        "epfb_gpu/methods/wavefront.py",
        "place.kernel.variant, place.threads",
        "place.kernel.variant",
    ),
    Fault(
        "a wrong point index in the sums over replicas",
        "kernels/numba_cuda/sums.py",
        "for row in range(bounds[subensemble], bounds[subensemble + 1]):",
        "own = 0 if block else subensemble\n    for row in range(bounds[own], bounds[own + 1]):",
    ),
    Fault(
        "a wrong point index in the sums over replicas",
        "kernels/cuda_cpp/sums.cu",
        "subensemble = blockIdx.x / blocks;",
        "subensemble = blockIdx.x % (gridDim.x / blocks);",
    ),
    Fault(
        "BKL books only 32 rods",
        "kernels/numba_cuda/bkl.py",
        "    while rod < ends.tail:\n",
        "    while rod < min(ends.tail, ends.head + WARP):\n",
    ),
    Fault(
        "BKL books only 32 rods",
        "kernels/cuda_cpp/bkl.cu",
        "rod < ends.tail; rod += WARP) {\n    const unsigned leaf",
        "rod < min(ends.tail, ends.head + WARP); rod += WARP) {\n    const unsigned leaf",
    ),
    Fault(
        "BKL's tree is rebuilt from the wrong index",
        "kernels/numba_cuda/bkl.py",
        "ends.head // WARP * WARP",
        "ends.head",
    ),
    Fault(
        "BKL's tree is rebuilt from the wrong index",
        "kernels/cuda_cpp/bkl.cu",
        "ends.head / WARP * WARP",
        "ends.head",
    ),
    Fault(
        "attraction assumes theta = 1/2",
        "kernels/numba_cuda/wavefront.py",
        "contact_factors(replica.make, replica.release)",
        "contact_factors(replica.make, 1 / replica.make if kind < FREE else replica.release)",
    ),
    Fault(
        "attraction assumes theta = 1/2",
        "kernels/cuda_cpp/wavefront.cu",
        "contact_factors(replica.make, replica.release)",
        "contact_factors(replica.make, KIND < FREE ? 1 / replica.make : replica.release)",
    ),
    Fault(
        "no rule for a lone rod on a ring",
        "kernels/cuda_cpp/rods.cuh",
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
        "kernels/cuda_cpp/philox.cuh",
        "place ^ beyond",
        "place",
    ),
    Fault(
        "the high half of the generator's step is dropped",
        "kernels/numba_cuda/wavefront.py",
        "draw(run.key, run.stream, cycle, _u32(quad * span",
        "draw(run.key, run.stream, cycle & 0xFFFFFFFF, _u32(quad * span",
    ),
    Fault(
        "the high half of BKL's step is dropped",
        "kernels/numba_cuda/bkl.py",
        "event >> 1,",
        "event >> 1 & 0xFFFFFFFF,",
    ),
    Fault(
        "a wrong stride in BKL's rate tables",
        "kernels/cuda_cpp/bkl.cu",
        "max(replica.table, 0) * tables_bonds",
        "max(replica.table, 0) * replica.bonds",
    ),
    Fault(
        "a wrong stride in the wavefront's rate tables",
        "kernels/cuda_cpp/wavefront.cu",
        "replica.table * tables_bonds",
        "replica.table * bonds",
    ),
    Fault(
        "all replicas use the first rate table",
        "kernels/numba_cuda/wavefront.py",
        "tables[_u32(replica.table)]",
        "tables[0]",
    ),
    Fault(
        "a batch has the shared memory of its first point",
        "epfb_gpu/methods/wavefront.py",
        "max(place.shared_bytes for place in places)",
        "places[0].shared_bytes",
    ),
    Fault(
        "a tile takes the lattice's end for its neighbour",
        "kernels/numba_cuda/wavefront.py",
        "followers, behind = find_followers(",
        "followers, _ = find_followers(",
    ),
    Fault(
        "the leaders' carry between tiles is lost",
        "kernels/cuda_cpp/wave.cuh",
        "      carry = seen;\n",
        "      if (side == BEHIND) carry = seen;\n",
    ),
    Fault(
        "relaxation stops when the first warp is done",
        "kernels/numba_cuda/wave.py",
        "syncthreads_or(np.int32(condition))",
        "syncthreads_or(np.int32(condition and cuda.threadIdx.x < WARP))",
    ),
    Fault(
        "a slot beyond the first tile is never opened",
        "kernels/cuda_cpp/wavefront.cu",
        "slot / QUAD % blockDim.x != threadIdx.x",
        "slot / QUAD != threadIdx.x",
    ),
    Fault(
        "the flush at the midpoint goes to the second half",
        "kernels/cuda_cpp/wavefront.cu",
        "(cycle > replica.midpoint)",
        "(cycle >= replica.midpoint)",
    ),
    Fault(
        "the flush at the midpoint goes to the second half",
        "kernels/numba_cuda/wavefront.py",
        "_u32(cycle > replica.midpoint)",
        "_u32(cycle >= replica.midpoint)",
    ),
    Fault(
        "BKL books both halves to the first",
        "kernels/cuda_cpp/bkl.cu",
        "(tick >= replica.midpoint)",
        "0",
    ),
    Fault(
        "the totals take the first replica's length",
        "kernels/numba_cuda/totals.py",
        "replicas[row].bonds",
        "replicas[0].bonds",
    ),
    Fault(
        "the totals take the first replica's rod size",
        "kernels/cuda_cpp/totals.cu",
        "0, replica.span)",
        "0, replicas[0].span)",
    ),
    Fault(
        "the sums lose their rounding error",
        "kernels/cuda_cpp/sums.cu",
        "= pairs[moment].error;",
        "= 0;",
    ),
    Fault(
        "the cross-moment is with the value, not the time",
        "kernels/numba_cuda/sums.py",
        "dmul_rn(value, time)",
        "dmul_rn(value, value)",
    ),
    Fault(
        "a snapshot has only 32 rods",
        "kernels/numba_cuda/bkl.py",
        "while replica.takes_snapshots and rod < ends.tail:",
        "while replica.takes_snapshots and rod < min(ends.tail, ends.head + WARP):",
    ),
    Fault(
        "BKL forgets the follower's group of leaves",
        "kernels/cuda_cpp/bkl.cu",
        "if (passed && group == last) break;",
        "if (passed) break;",
    ),
    Fault(
        "the third level of BKL's tree is not searched",
        "kernels/numba_cuda/tree.py",
        "target -= cuda.shfl_sync(ALL_LANES, below, child)",
        "target -= cuda.shfl_sync(ALL_LANES, below, child) * (size <= _WARP)",
    ),
]
