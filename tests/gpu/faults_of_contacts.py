"""The part of `faults` that is in the contacts, as a name, a file, a sound and a faulty text."""

_WAVEFRONT, _WAVEFRONT_CU = "kernels/numba_cuda/wavefront.py", "kernels/cuda_cpp/wavefront.cu"
_BKL, _BKL_CU = "kernels/numba_cuda/bkl.py", "kernels/cuda_cpp/bkl.cu"

OF_CONTACTS = [
    (
        "the last cell of a quad has no contacts",
        "kernels/numba_cuda/wave.py",
        "max(gaps[2], ZERO), max(gaps[3], ZERO)",
        "max(gaps[2], ZERO), ZERO",
    ),
    (
        "a negative gap counts as a contact",
        "kernels/cuda_cpp/wave.cuh",
        "gaps[cell] = fmaxf(gaps[cell], 0);",
        "gaps[cell] = fabsf(gaps[cell]);",
    ),
    (
        "followers overwrite the contacts in global memory",
        _WAVEFRONT,
        "(4 if run.with_contacts else 3) * span",
        "3 * span",
    ),
    (
        "followers overwrite the contacts in global memory",
        _WAVEFRONT_CU,
        "(WITH_CONTACTS ? run.span * run.quads : 0)",
        "0",
    ),
    (
        "a flush does not empty the recent contacts",
        _WAVEFRONT,
        "    workspace[place.recent_contacts] = ZERO\n",
        "",
    ),
    (
        "a flush does not empty the recent contacts",
        _WAVEFRONT_CU,
        "stayed = drawn = touched = 0;",
        "stayed = drawn = 0;",
    ),
    (
        "recent contacts are lost between launches",
        _WAVEFRONT,
        "_save_contacts(run, (recent_contacts[row], bonds))",
        "_save_contacts(run, (recent_contacts[row], _u32(0)))",
    ),
    (
        "all replicas have the first one's recent contacts",
        _WAVEFRONT_CU,
        "  recent_contacts += row * recent_contacts_bonds;\n",
        "",
    ),
    (
        "BKL's contacts on the EPFB are one site behind",
        _BKL,
        "here - replica.size - replica.removed",
        "here - replica.size",
    ),
    (
        "BKL times a contact from the leader's last move",
        _BKL_CU,
        "since[(leaf + 1) & (leaves - 1)]",
        "since[leaf]",
    ),
    (
        "BKL loses contacts at a reset of its clock",
        _BKL,
        "contacts[here] += stay",
        "contacts[here] += 0.0",
    ),
    (
        "the rod that waits to enter makes a contact",
        "kernels/cuda_cpp/rods.cuh",
        "return rod + 1 < ends.tail && positions",
        "return positions",
    ),
    (
        "the dwell is summed in place of the contacts",
        "epfb_gpu/backends/gpu.py",
        '"dwell": "contacts", ',
        "",
    ),
    (
        "shared memory has no room for the contacts",
        "epfb_gpu/methods/waves.py",
        "(4 if with_contacts else 3)",
        "3",
    ),
]
