"""Between the CPU's packs (see ``wavefront``) and arrays with a row for each replica."""

from typing import Any

from ..jit import cpu_kernel
from .intrinsics import LANES


@cpu_kernel
def copy(packed: Any, plain: Any, width: int, into_packs: bool) -> None:
    """From ``[pack, part, wave, row, lane]`` to ``[replica, part, column]``, or the other way.

    Columns go by segment, row and wave.
    """
    packs, parts, span, rows, _ = packed.shape
    replicas, _, columns = plain.shape
    for pack in range(packs):
        members = plain[pack * width : min((pack + 1) * width, replicas)]
        for part in range(parts):
            for slot in range(min(rows * (LANES // width), -(-columns // span))):
                segment, row = divmod(slot, rows)
                for wave in range(min(span, columns - slot * span)):
                    lanes = packed[pack, part, wave, row, segment * width :]
                    column = members[:, part, slot * span + wave]
                    for member in range(len(column)):
                        if into_packs:
                            lanes[member] = column[member]
                        else:
                            column[member] = lanes[member]
