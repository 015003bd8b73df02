"""The files of a checkpoint: NumPy ``.npz`` archives, whose CRCs reveal damage. No pickles.

The member ``manifest`` is JSON as bytes, with ``header``, ``provenance`` and ``records``. A record
is ``[numbers, {array name: shape}]``. Each array name has one member, in which the records' arrays
lie flat, end to end.
"""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..atomic import replacing
from .provenance import Provenance

Record = tuple[list[int], dict[str, np.ndarray]]


class Piece(NamedTuple):
    """Records, with the header of their checkpoint."""

    header: dict[str, Any]
    provenance: Provenance
    records: list[Record]


def write(path: Path, piece: Piece) -> None:
    """Write a piece atomically."""
    records, flat = [], dict[str, list[np.ndarray]]()
    for numbers, arrays in piece.records:
        records.append([numbers, {name: array.shape for name, array in arrays.items()}])
        for name, array in arrays.items():
            flat.setdefault(name, []).append(array)
    members: dict[str, Any] = {name: np.concatenate(parts, None) for name, parts in flat.items()}
    manifest = json.dumps(piece._asdict() | {"records": records})
    with replacing(path) as sibling, sibling.open("wb") as file:
        np.savez(file, manifest=np.frombuffer(manifest.encode(), np.uint8), **members)


def read(path: Path) -> Piece | None:
    """A piece, or None if it is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            if archive.zip.testzip():
                return None
            members = dict(archive)
        manifest = json.loads(members.pop("manifest").tobytes())
        used, records = dict.fromkeys(members, 0), []
        for numbers, shapes in manifest["records"]:
            arrays = {}
            for name, shape in shapes.items():
                start, used[name] = used[name], used[name] + math.prod(shape)
                arrays[name] = members[name][start : used[name]].reshape(shape)
            records.append((numbers, arrays))
        return Piece(manifest["header"], Provenance(*manifest["provenance"]), records)
    except (MemoryError, PermissionError):
        raise
    except Exception:  # zipfile and NumPy raise a dozen kinds, depending on the damaged byte
        return None
