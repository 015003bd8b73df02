"""The files of a checkpoint: NumPy ``.npz`` archives, whose CRCs reveal damage. No pickles.

The member ``manifest`` is JSON as bytes. It has the ``header``, the ``provenance`` as ``[backend,
device, versions]``, and ``records``, each as ``[numbers, {key: shape}, label]``, in version 1
without the label. Each key has one member, in which the records' arrays lie flat, end to end.
"""

import errno
import json
import math
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..system.atomic import replacing
from .checkpoint_format import Record
from .provenance import Provenance


class Archive(NamedTuple):
    """Records, with the header of their checkpoint."""

    header: dict[str, Any]
    provenance: Provenance
    records: list[Record]


def write(path: Path, archive: Archive) -> None:
    """Write an archive atomically."""
    records, flat = [], dict[str, list[np.ndarray]]()
    for numbers, arrays, label in archive.records:
        shapes = {name: array.shape for name, array in arrays.items()}
        records.append([numbers, shapes, label] if label else [numbers, shapes])
        for name, array in arrays.items():
            flat.setdefault(name, []).append(array)
    where = archive.provenance
    provenance = [where.backend, where.device, where.versions]
    manifest = json.dumps({"header": archive.header, "provenance": provenance, "records": records})
    flat["manifest"] = [np.frombuffer(manifest.encode(), np.uint8)]
    with replacing(path) as sibling, zipfile.ZipFile(sibling, "w") as file:
        for name, parts in flat.items():
            _write_member(file, name, parts)


def _write_member(file: zipfile.ZipFile, name: str, parts: list[np.ndarray]) -> None:
    """As `numpy.savez` would write the parts end to end, but without its two copies of them."""
    size = sum(each.size for each in parts)
    header = {"descr": parts[0].dtype.str, "fortran_order": False, "shape": (size,)}
    with file.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array_header_1_0(member, header)
        for each in parts:
            member.write(each.ravel().data)


def read(path: Path) -> Archive | None:
    """An archive, or None if it is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as npz:
            if npz.zip.testzip():
                return None
            members = dict(npz)
        manifest = json.loads(members.pop("manifest").tobytes())
        used, records = dict.fromkeys(members, 0), []
        for numbers, shapes, *label in manifest["records"]:
            arrays = {}
            for name, shape in shapes.items():
                start, used[name] = used[name], used[name] + math.prod(shape)
                arrays[name] = members[name][start : used[name]].reshape(shape)
            records.append(Record(numbers, arrays, *label))
        backend, device, versions = manifest["provenance"]
        provenance = Provenance(backend=backend, device=device, versions=versions)
        return Archive(manifest["header"], provenance, records)
    except MemoryError:
        raise
    except OSError as error:
        if error.errno in (None, errno.ENOENT, errno.EINVAL):  # the last from a damaged offset
            return None
        raise OSError(error.errno, error.strerror, str(path)) from None
    except Exception:  # zipfile and NumPy raise a dozen kinds, depending on the damaged byte
        return None
