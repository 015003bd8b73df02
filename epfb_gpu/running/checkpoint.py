"""A folder from which a run can go on. ``docs/long-runs.md`` describes the format."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import filelock
import numpy as np

from .. import atomic, notices
from ..work import Outcome, Share, merged
from . import header, pieces
from .provenance import Provenance

_LOCK, _RUNNING = "epfb-checkpoint.lock", "epfb-running.npz"
LEAST_SECONDS, MOST_SECONDS = 0.5, 120  # of `Checkpoint.interval`
_MOST_PENDING_BYTES = 256 << 20
_HIDDEN_SECONDS = 0.1  # for so long, workers have batches to go on with while the disk is slow


class Checkpoint:
    """A locked checkpoint folder.

    Attributes
    ----------
    header
        The folder's own if it has one of the same call, and otherwise the `proposed` one.
    provenance
        Of the work that has been recalled or added, if any.
    failing
        Whether the last `save` failed.
    """

    def __init__(self, folder: Path, proposed: header.Header) -> None:
        self.folder = folder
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
            self.header = header.stored(folder, proposed["call"]) or proposed
            for kind in ("npz", "json"):
                for leftover in folder.glob(f"{atomic.PREFIX}*.{kind}"):
                    leftover.unlink()
            header.write(folder, self.header)
        except BaseException:
            self.close()
            raise
        self.provenance: Provenance | None = None
        self.failing = False
        self._pending: list[Outcome] = []
        self._pending_bytes = 0
        self._running: list[Share] = []
        self._opened = self._saved = time.monotonic()
        self._cost = 0.0

    def close(self) -> None:
        self._lock.release()

    def _note(self, provenance: Provenance) -> Provenance:
        self.provenance = (self.provenance or provenance).joined(provenance)
        return self.provenance

    def _records(self, path: Path) -> list[pieces.Record]:
        piece = pieces.read(path)
        if piece and piece.header == self.header:
            self._note(piece.provenance)
            return piece.records
        if path.exists():
            notices.say(f"{path} is damaged or of another run; its part is computed again")
            path.replace(path.with_suffix(".unused"))
        return []

    def recall(self, wanted: list[Share]) -> Iterator[Outcome | Share]:
        """Yield the saved outcomes of `wanted`, and then shares for the rest of it."""
        by_job: dict[int, list[tuple[Share, np.ndarray]]] = {}
        for share in wanted:
            by_job.setdefault(share.job.index, []).append((share, np.ones(share.count, bool)))
        # In the order of writing, so that few points are half collected at a time.
        for path in sorted(self.folder.glob("epfb-finished-*.npz")):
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
        """Seconds that a batch keeps its state to itself: a tenth of the run so far, if cheap."""
        tenth = (time.monotonic() - self._opened) / 10
        return max(LEAST_SECONDS, min(tenth, MOST_SECONDS), 200 * self._cost)

    @property
    def due(self) -> bool:
        crowded = self._pending_bytes > _MOST_PENDING_BYTES
        return crowded or time.monotonic() - self._saved > self.interval / 2

    def add(self, outcomes: list[Outcome]) -> None:
        """Keep outcomes for the next `save`."""
        self._pending += outcomes
        self._pending_bytes += sum(array.nbytes for o in outcomes for array in o.arrays.values())

    def save(self, unfinished: Iterable[Share], provenance: Provenance) -> None:
        """Write what is new. A failure is reported and tried again later: the run goes on."""
        began, began_computing = time.monotonic(), time.thread_time()
        self._pending, self._pending_bytes = merged(self._pending), 0
        running = [share for share in unfinished if share.state]

        def write(name: str, records: list[pieces.Record]) -> None:
            piece = pieces.Piece(self.header, self._note(provenance), records)
            pieces.write(self.folder / name, piece)

        try:
            if self._pending:
                finished = [([o.index, o.first, o.count], o.arrays) for o in self._pending]
                write(f"epfb-finished-{time.time_ns()}.npz", finished)
                self._pending = []
            if not running:
                (self.folder / _RUNNING).unlink(missing_ok=True)
            elif set(map(id, running)) != set(map(id, self._running)):
                states = [([s.job.index, s.first, s.count, s.tick], s.state or {}) for s in running]
                write(_RUNNING, states)
            self._running, self.failing = running, False
        except OSError as error:
            if not self.failing:
                notices.say(f"cannot write the checkpoint ({error}); going on, and trying again")
            self.failing = True
        self._saved = time.monotonic()
        stalled = self._saved - began - _HIDDEN_SECONDS
        self._cost = max(self._cost * 0.8, time.thread_time() - began_computing, stalled / 2)


def _parts(share: Share, todo: np.ndarray) -> list[Share]:
    """The runs of a share's replicas that are marked."""
    edges = np.flatnonzero(np.diff(todo, prepend=False, append=False)).tolist()
    return [share.part(*ends) for ends in zip(edges[::2], edges[1::2], strict=True)]
