"""What a checkpoint is of: the ``call``, and what its first run settled on.

That is the ``seed``, each point's ``burn_in`` as it was given or by the formula, and from version 2
whether it ``began_on_gpus``, which guides the choice of run lengths. These hold for every later
run, even if the call has ``seed=None``, or the formula or the hardware has changed.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from ..model.arguments import listed
from ..model.parameters import OPTIONAL
from ..system import atomic
from ..system.quoting import shown
from . import archives
from .checkpoint_format import ALL_ARCHIVES, HEADER_FILE, VERSION, call_in

Header = dict[str, Any]


def _checksum(header: Header) -> str:
    content = {name: value for name, value in header.items() if name != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def new(call: dict[str, Any], seed: int, burn_in: list[int], began_on_gpus: bool) -> Header:
    """The header of a run that has no checkpoint yet."""
    header = {"format_version": VERSION, "call": call, "seed": seed, "burn_in": burn_in}
    header["began_on_gpus"] = began_on_gpus
    return {**header, "checksum": _checksum(header)}


def write(folder: Path, header: Header) -> None:
    """Write a folder's header atomically, unless it is there already."""
    path, content = folder / HEADER_FILE, json.dumps(header).encode()
    if not path.exists() or path.read_bytes() != content:
        with atomic.replacing(path) as sibling:
            sibling.write_bytes(content)


def _read(folder: Path) -> Header | None:
    try:
        header = json.loads((folder / HEADER_FILE).read_text(encoding="utf-8"))
        if header["format_version"] > VERSION or header["checksum"] == _checksum(header):
            return header
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        pass
    copies = map(archives.read, sorted(folder.glob(ALL_ARCHIVES)))  # every archive has one
    return next((archive.header for archive in copies if archive), None)


def method(folder: Path) -> str | None:
    """The name of the method that a folder's run began with, if it has one."""
    header = _read(folder) if folder.is_dir() else None
    return header.get("call", {}).get("method") if header else None


def stored(folder: Path, call: dict[str, Any]) -> Header | None:
    """The folder's header, if it has one. Raises if it is of another call. Changes nothing."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"checkpoint must be a folder, but {folder} is a file")
    header = _read(folder)
    if header is None:
        return None
    if header["format_version"] > VERSION:
        raise ValueError(
            f"the checkpoint {folder} has format version {header['format_version']}, and "
            f"this epfb-gpu reads up to {VERSION}; upgrade epfb-gpu"
        )
    call = call_in(header["format_version"], call)
    there = {**OPTIONAL, **header["call"], "seed": header["seed"]}
    here = {**OPTIONAL, **call, "seed": header["seed"] if call["seed"] is None else call["seed"]}
    names = here | there if here["function"] == there["function"] else ["function"]
    differences = [
        _difference(name, here.get(name), there.get(name))
        for name in names
        if listed(here.get(name)) != listed(there.get(name))  # a value is a sweep of one
    ]
    if differences:
        raise ValueError(
            f"the checkpoint {folder} is of a different call: {'; '.join(differences)}. "
            "Repeat that call, or use another folder"
        )
    return header


def _difference(name: str, here: Any, there: Any) -> str:
    """Long values are quoted only in part, so go down to the part that differs."""
    if isinstance(here, dict) and isinstance(there, dict):
        key = next(key for key in here | there if here.get(key) != there.get(key))
        return _difference(f"{name}[{shown(key)}]", here.get(key), there.get(key))
    if isinstance(here, list) and isinstance(there, list) and shown(here) == shown(there):
        for index, pair in enumerate(zip(here, there, strict=False)):
            if pair[0] != pair[1]:
                return _difference(f"{name}[{index}]", *pair)
        return f"{name} has {len(here):,} values here and {len(there):,} there"
    return f"{name} is {shown(here)} here and {shown(there)} there"
