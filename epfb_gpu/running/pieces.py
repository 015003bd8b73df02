"""The files of a checkpoint: NumPy ``.npz`` archives, whose CRCs reveal damage. No pickles.

A piece holds ``header`` (the checkpoint's header) and ``manifest``, both JSON as bytes. The
manifest lists records as ``[numbers, {array name: shape}]``. Each array name has one member, in
which the records' arrays lie flat, end to end.
"""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import replacing

Record = tuple[list[int], dict[str, np.ndarray]]


def _as_bytes(value: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def write(path: Path, header: dict[str, Any], records: list[Record]) -> None:
    """Write a piece atomically."""
    manifest, flat = [], dict[str, list[np.ndarray]]()
    for numbers, arrays in records:
        manifest.append([numbers, {name: array.shape for name, array in arrays.items()}])
        for name, array in arrays.items():
            flat.setdefault(name, []).append(array.ravel())
    members: dict[str, Any] = {name: np.concatenate(parts) for name, parts in flat.items()}
    with replacing(path) as sibling, sibling.open("wb") as file:
        np.savez(file, header=_as_bytes(header), manifest=_as_bytes(manifest), **members)


def read(path: Path) -> tuple[dict[str, Any], list[Record]] | None:
    """The header and records of a piece, or None if it is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            if archive.zip.testzip():
                return None
            members = dict(archive)
        header, manifest = (json.loads(members.pop(n).tobytes()) for n in ("header", "manifest"))
        used, records = dict.fromkeys(members, 0), []
        for numbers, shapes in manifest:
            arrays = {}
            for name, shape in shapes.items():
                start, used[name] = used[name], used[name] + math.prod(shape)
                arrays[name] = members[name][start : used[name]].reshape(shape)
            records.append((numbers, arrays))
    except (MemoryError, PermissionError):
        raise
    except Exception:  # zipfile and NumPy raise a dozen kinds, depending on the damaged byte
        return None
    return header, records
