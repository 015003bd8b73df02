"""Mistakes that the GPU tests must catch. ``python -m tests.gpu.plant_faults`` tries each one."""

from pathlib import Path
from typing import NamedTuple

from .faults_in_time import IN_TIME
from .faults_of_contacts import OF_CONTACTS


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
        "if (slot < since - replica.particles ||",
        "if (quad >= blockDim.x || slot < since - replica.particles ||",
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
        ">= 0) and rod < ends.tail:",
        ">= 0) and rod < min(ends.tail, ends.head + WARP):",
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
    Fault(
        "a thread's slots end with its first quad",
        "kernels/numba_cuda/wavefront.py",
        "(cuda.blockDim.x - 1) * QUAD if",
        "2**24 if",
    ),
    Fault(
        "the rods of a start are ignored",
        "kernels/cuda_cpp/starts.cuh",
        "max(first, position)",
        "first",
    ),
    Fault(
        "all replicas start from the first one's positions",
        "kernels/cuda_cpp/wavefront.cu",
        "starts + max(replica.start, 0) * starts_rods",
        "starts",
    ),
    Fault(
        "a start's last rods are never opened",
        "kernels/numba_cuda/wavefront.py",
        "quads * QUAD + replica.particles",
        "quads * QUAD",
    ),
    Fault(
        "a slot is opened only for its first rod",
        "kernels/numba_cuda/wavefront.py",
        "since - replica.particles <= slot",
        "since <= slot",
    ),
    Fault(
        "draws are not summed in global memory",
        "kernels/numba_cuda/wavefront.py",
        "            _add(workspace, (2 * span + wave) * quads + quad, drawn)\n",
        "",
    ),
    Fault(
        "draws are not summed in global memory",
        "kernels/cuda_cpp/wavefront.cu",
        "add(run.recent_draws[wave * run.quads + quad], drawn);",
        "",
    ),
    Fault(
        "recent draws are lost between launches",
        "kernels/numba_cuda/wavefront.py",
        "        recent_draws[place.bond] = workspace[place.recent_draws]\n",
        "",
    ),
    Fault(
        "a flush does not empty the recent draws",
        "kernels/cuda_cpp/wavefront.cu",
        "stayed = drawn = touched = 0;",
        "stayed = touched = 0;",
    ),
    Fault(
        "the shifts lack the gaps of the burn-in",
        "kernels/numba_cuda/wavefront.py",
        "else -1.0",
        "else 0.0",
    ),
    Fault(
        "all replicas shift the first one's gaps",
        "kernels/cuda_cpp/wavefront.cu",
        "shifts + row * shifts_slots",
        "shifts",
    ),
    Fault(
        "a control's mean is wrong by a thousandth",
        "kernels/cuda_cpp/luck.cuh",
        "1 / 0.6931471805599453",
        "1.001 / 0.6931471805599453",
    ),
    Fault(
        "all points have the first one's groups",
        "kernels/numba_cuda/controls.py",
        "groups[replica.table, bond]",
        "groups[0, bond]",
    ),
    Fault(
        "a lag spans only 32 slots",
        "kernels/cuda_cpp/controls.cu",
        "slot < reaches[control];",
        "slot < min(reaches[control], WARP);",
    ),
    Fault(
        "the products take the first point's length and rates",
        "kernels/numba_cuda/products.py",
        "replicas[bounds[subensemble]]",
        "replicas[0]",
    ),
    Fault(
        "the products take the first replica's controls",
        "kernels/cuda_cpp/products.cu",
        "controls + row * controls_controls",
        "controls",
    ),
    Fault(
        "luck is multiplied by the dwell in place of the time",
        "kernels/cuda_cpp/luck.cuh",
        "product == LUCK_BY_DWELL ? dwell : time",
        "dwell",
    ),
    Fault(
        "the products cover only 128 positions",
        "epfb_gpu/backends/gpu.py",
        "subensembles * PRODUCTS * tiles,",
        "subensembles * PRODUCTS,",
    ),
    Fault(
        "BKL never resets a large clock",
        "kernels/numba_cuda/bkl.py",
        "now * total > CLOCK_RANGE and",
        "now < 0 and",
    ),
    Fault(
        "BKL books a reset clock during the burn-in",
        "kernels/cuda_cpp/bkl.cu",
        "measured, positions, since, half, touching);\n        now = 0;",
        "true, positions, since, half, touching);\n        now = 0;",
    ),
]
FAULTS += map(Fault._make, IN_TIME + OF_CONTACTS)
