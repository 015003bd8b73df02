"""A folder from which a run can go on. ``docs/long-runs.md`` describes the format."""

import hashlib
import json
import secrets
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from .. import atomic, notices
from ..arguments import listed, shown
from ..work import Outcome, Share, merged
from . import pieces

FORMAT_VERSION = 1
_HEADER, _LOCK, _RUNNING = "epfb-checkpoint.json", "epfb-checkpoint.lock", "epfb-running.npz"


def _checksum(header: dict[str, Any]) -> str:
    content = {name: value for name, value in header.items() if name != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


class Checkpoint:
    """A locked checkpoint folder.

    `header` holds ``call`` (with seed None if the caller gave none), and what a new run would
    settle on: ``seed`` and ``burn_in``. If the folder has a header of the same call, that one
    holds, and is `self.header`.
    """

    def __init__(self, folder: Path, header: dict[str, Any]) -> None:
        self.folder = folder
        if folder.exists() and not folder.is_dir():
            raise ValueError(f"checkpoint must be a folder, but {folder} is a file")
        self._stored(header["call"])  # refuse before touching anything
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = filelock.FileLock(folder / _LOCK, timeout=0)
        try:
            self._lock.acquire()
        except filelock.Timeout:
            raise ValueError(
                f"another process is using the checkpoint {folder}; "
                "wait for it to end, or use another folder"
            ) from None
        try:
            new = {"format_version": FORMAT_VERSION, **header}
            self.header = self._stored(header["call"]) or {**new, "checksum": _checksum(new)}
            for leftover in folder.glob(f"{atomic.PREFIX}*"):
                leftover.unlink()
            with atomic.replacing(folder / _HEADER) as sibling:
                sibling.write_text(json.dumps(self.header), encoding="utf-8")
        except BaseException:
            self.close()
            raise
        self._pending: list[Outcome] = []
        self._opened = self._saved = time.monotonic()
        self._cost, self._failing = 0.0, False
        self._running: list[Share] | None = None

    def close(self) -> None:
        self._lock.release()

    def _finished_pieces(self) -> list[Path]:
        return sorted(self.folder.glob("epfb-finished-*.npz"))

    def _stored(self, call: dict[str, Any]) -> dict[str, Any] | None:
        """The folder's header, if it has one. Raises if it is of another call."""
        try:
            header = json.loads((self.folder / _HEADER).read_text(encoding="utf-8"))
            intact = header["format_version"] > FORMAT_VERSION
            intact = intact or header["checksum"] == _checksum(header)
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            intact = False
        if not intact:  # every piece has a copy
            copies = map(pieces.read, [*self._finished_pieces(), self.folder / _RUNNING])
            header = next((piece[0] for piece in copies if piece), None)
            if header is None:
                return None
        if header["format_version"] > FORMAT_VERSION:
            raise ValueError(
                f"the checkpoint {self.folder} has format version {header['format_version']}, and "
                f"this epfb-gpu reads up to {FORMAT_VERSION}; upgrade epfb-gpu"
            )
        there = {**header["call"], "seed": header["seed"]}
        here = {**call, "seed": header["seed"] if call["seed"] is None else call["seed"]}
        differences = [
            f"{name} is {shown(here.get(name))} here and {shown(there.get(name))} there"
            for name in here | there
            if listed(here.get(name)) != listed(there.get(name))
        ]
        if differences:
            raise ValueError(
                f"the checkpoint {self.folder} is of a different call: {'; '.join(differences)}. "
                "Repeat that call, or use another folder"
            )
        return header

    def _records(self, path: Path) -> list[pieces.Record]:
        piece = pieces.read(path)
        if piece and piece[0] == self.header:
            return piece[1]
        if path.exists():
            notices.say(f"{path} is damaged or of another run; its part is computed again")
            path.replace(path.with_suffix(".unused"))
        return []

    def recall(self, wanted: list[Share]) -> Iterator[Outcome | Share]:
        """Yield the saved outcomes of `wanted`, and then shares for the rest of it."""
        by_job: dict[int, list[tuple[Share, np.ndarray]]] = {}
        for share in wanted:
            by_job.setdefault(share.job.index, []).append((share, np.ones(share.count, bool)))
        for path in self._finished_pieces():
            for (index, first, count), arrays in self._records(path):
                for share, todo in by_job.get(index, []):
                    start = first - share.first
                    if start >= 0 and todo[start : start + count].sum() == count:
                        todo[start : start + count] = False
                        yield Outcome(index, first, count, arrays)
        for (index, first, count, tick), state in self._records(self.folder / _RUNNING):
            for share, todo in by_job.get(index, []):
                start = first - share.first
                if 0 <= start <= share.count - count:
                    saved = replace(share, first=first, count=count, tick=tick, state=state)
                    yield from _parts(saved, todo[start : start + count])
                    todo[start : start + count] = False
        for entries in by_job.values():
            for share, todo in entries:
                yield from _parts(share, todo)

    @property
    def interval(self) -> float:
        """Seconds of work that may be lost: a tenth of the run so far, if saving is cheap."""
        return max(min((time.monotonic() - self._opened) / 10, 60), 0.5, 200 * self._cost)

    @property
    def due(self) -> bool:
        return time.monotonic() - self._saved > self.interval / 2

    def add(self, outcomes: list[Outcome]) -> None:
        """Keep outcomes for the next `save`."""
        self._pending += outcomes

    def save(self, unfinished: list[Share]) -> None:
        """Write what is new. A failure is reported and tried again later: the run goes on."""
        began = time.thread_time()
        running = [share for share in unfinished if share.state]
        try:
            if self._pending:
                finished = [([o.index, o.first, o.count], o.arrays) for o in merged(self._pending)]
                name = f"epfb-finished-{secrets.token_hex(8)}.npz"
                pieces.write(self.folder / name, self.header, finished)
                self._pending = []
            if not running:
                (self.folder / _RUNNING).unlink(missing_ok=True)
            elif set(map(id, running)) != set(map(id, self._running or [])):
                states = [([s.job.index, s.first, s.count, s.tick], s.state or {}) for s in running]
                pieces.write(self.folder / _RUNNING, self.header, states)
            self._running, self._failing = running, False
        except OSError as error:
            if not self._failing:
                notices.say(f"cannot write the checkpoint ({error}); going on, and trying again")
            self._failing = True
        # Workers go on meanwhile, so waiting for the disk costs nothing.
        self._cost = max(self._cost * 0.9, time.thread_time() - began)
        self._saved = time.monotonic()


def _parts(share: Share, todo: np.ndarray) -> list[Share]:
    """The runs of a share's replicas that are marked."""
    edges = np.flatnonzero(np.diff(todo, prepend=False, append=False)).tolist()
    return [share.part(*ends) for ends in zip(edges[::2], edges[1::2], strict=True)]
