"""Datasets in netCDF files."""

import contextlib
import errno
import hashlib
import json
import os
import secrets
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import xarray as xr

from .._version import VERSION
from ..system.atomic import expanded, replacing
from . import netcdf
from .datasets import FORMAT_VERSION

_BLOCK_BYTES = 1 << 22
# Failures of the disk, as opposed to a mistake in the path.
_OF_THE_DISK = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.ESTALE, errno.EROFS

# On a damaged file HDF5 may hang or return fill values, so a file ends with this and the SHA-256 of
# all before it. Other readers ignore that, and HDF5 cuts it off when it edits the file.
_SEAL = b"\nepfb-gpu SHA-256 "


def save(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a dataset as netCDF-4. If that fails, a file already at `path` is left as it was.

    Parameters
    ----------
    dataset : xarray.Dataset
        From any function of this package, or derived from one.
    path : path
        The file to write or replace.

    Raises
    ------
    OSError
        With the system's reason. If the disk is full or failing, the dataset is saved in the
        working, home or temporary folder if possible, and the message says where.
    """
    if not isinstance(dataset, xr.Dataset):
        raise TypeError(f"save takes a Dataset and then a path, not {type(dataset).__name__} first")
    try:
        write(dataset, path)
    except OSError as error:
        if error.errno in _OF_THE_DISK and (spare := rescue(dataset, expanded(path))):
            reason = f"{error.strerror}, so the results are in {spare} instead"
            raise OSError(error.errno, reason, error.filename) from None
        raise


def write(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """`save`, without a rescue."""
    marks = {"format_version": FORMAT_VERSION, "versions": json.dumps({"epfb-gpu": VERSION})}
    dataset = dataset.drop_encoding().assign_attrs(marks | dataset.attrs).compute()
    try:
        with replacing(path) as sibling:
            netcdf.write_by_name(dataset, sibling)
            _seal(sibling)
    except netcdf.FAILURES:
        with replacing(path) as sibling:  # a new one, since netCDF may still hold the first
            netcdf.write_through_python(dataset, sibling)
            _seal(sibling)


def beside(path: Path, mark: str) -> Path:
    """A new name next to `path`."""
    return path.with_name(f"{path.stem[:50]}-{mark}-{secrets.token_hex(3)}.nc")


def rescue(dataset: xr.Dataset, path: Path) -> Path | None:
    """Write a dataset that could not go to `path` to the first other place that works, if any."""
    for folder in (lambda: path.absolute().parent, Path.cwd, Path.home, tempfile.gettempdir):
        with contextlib.suppress(Exception):
            spare = beside(Path(folder()) / path.name, "rescued")
            write(dataset, spare)
            return spare
    return None


def _seal(path: Path) -> None:
    with path.open("r+b") as raw:
        raw.write(_SEAL + hashlib.file_digest(raw, "sha256").hexdigest().encode())


def _seal_is_whole(raw: BinaryIO) -> bool | None:
    """None if the file has no seal."""
    tail = raw.seek(max(0, raw.seek(0, os.SEEK_END) - len(_SEAL) - 64))
    before, sealed, stated = raw.read().rpartition(_SEAL)
    if not sealed:
        return None
    raw.seek(0)
    digest, size = hashlib.sha256(), tail + len(before)
    for start in range(0, size, _BLOCK_BYTES):
        digest.update(raw.read(min(_BLOCK_BYTES, size - start)))
    return stated == digest.hexdigest().encode()


def _damaged(path: object, why: object) -> ValueError:
    return ValueError(f"{path} is truncated or damaged ({why}); copy it again, or repeat the run")


def _foreign(path: object, why: str) -> ValueError:
    return ValueError(f"{path} is not an epfb-gpu dataset: {why}")


def _version(path: object, attributes: dict[str, Any]) -> int:
    """The format's version, if the file is one of ours and not too new."""
    text = str(attributes.get("format_version", "")).removesuffix(".0")
    if "epfb-gpu" not in str(attributes.get("versions", "")) or not text.isdecimal():
        raise _foreign(path, "another program wrote it; try xarray.open_dataset")
    if int(text) > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {text}, and this epfb-gpu reads up to "
            f"{FORMAT_VERSION}; upgrade epfb-gpu"
        )
    return int(text)


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a file written by `save`, whole, into memory.

    Raises
    ------
    ValueError
        If the file is damaged, was not written by this package, or has a newer format.
    OSError
        If it cannot be opened.
    """
    source = expanded(path).absolute()
    with source.open("rb") as raw:
        if not raw.seekable():
            raise ValueError(f"{path} is a pipe or a device; save the dataset as a file first")
        start = raw.read(8)
        is_whole = _seal_is_whole(raw)
    if is_whole is False:
        raise _damaged(path, "its checksum is wrong")
    if start != b"\x89HDF\r\n\x1a\n":
        raise _foreign(path, "it is not a netCDF-4 file" if start else "it is empty")
    try:
        dataset = netcdf.read(source, partial(_version, path))
    except netcdf.FAILURES as error:
        why = getattr(error, "strerror", None) or error
        if is_whole:
            problem = f"{path} is whole, but the netCDF library cannot read it ({why})"
            raise OSError(
                f"{problem}; try a newer netCDF4, or a machine with more memory"
            ) from error
        raise _damaged(path, why) from error
    return dataset.assign_attrs(format_version=_version(path, dataset.attrs))
