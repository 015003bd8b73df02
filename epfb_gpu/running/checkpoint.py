"""A folder from which a run can go on. `checkpoint_format` says what it holds."""

import contextlib
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ..methods.work import Outcome, Setup, State, Subensemble, merged
from ..system import atomic
from ..system.messages import log
from . import archives, checkpoint_format, header
from .checkpoint_format import FINISHED_FILES, RUNNING_FILE, Record
from .lock import FolderLock, TakenOver
from .provenance import Provenance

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
        self._lock = FolderLock(folder)
        self.provenance: Provenance | None = None
        self.failing = False
        try:
            stored = header.stored(folder, proposed["call"])
            self.header = stored or proposed
            # What is there can be resumed from a disk that is full.
            with self._reporting_failure() if stored else contextlib.nullcontext():
                for kind in ("npz", "json"):
                    for leftover in folder.glob(f"{atomic.PREFIX}*.{kind}*"):
                        leftover.unlink()
                header.write(folder, self.header)
        except BaseException:
            self.close()
            raise
        self._pending: list[Outcome] = []
        self._pending_bytes = 0
        self._running: list[Subensemble] = []
        self._opened = self._saved = time.monotonic()
        self._cost = 0.0

    def close(self) -> None:
        self._lock.release()

    def _note(self, provenance: Provenance) -> Provenance:
        self.provenance = (self.provenance or provenance).joined(provenance)
        return self.provenance

    def _records(self, path: Path) -> list[Record]:
        archive = archives.read(path)
        if archive and archive.header == self.header:
            self._note(archive.provenance)
            return archive.records
        if path.exists():
            log.warning(f"{path} is damaged or of another run; its part is computed again")
            with contextlib.suppress(OSError):
                path.replace(path.with_suffix(".unused"))
        return []

    def recall(self, setup: Setup, wanted: list[Subensemble]) -> Iterator[Outcome | Subensemble]:
        """Yield the saved outcomes of `wanted`, and then subensembles for the rest of it."""
        by_job: dict[int, list[tuple[Subensemble, np.ndarray]]] = {}
        for each in wanted:
            by_job.setdefault(each.job.index, []).append((each, np.ones(each.count, bool)))

        def matching(record: Record) -> list[tuple[Subensemble, np.ndarray]]:
            entries = by_job.get(record.point, [])
            return [(each, todo) for each, todo in entries if record.is_of(setup.label(each.job))]

        # In the order of writing, so that few points are half collected at a time.
        for path in sorted(self.folder.glob(FINISHED_FILES)):
            for record in self._records(path):
                for subensemble, todo in matching(record):
                    outcome = record.outcome(setup.label(subensemble.job))
                    start, count = outcome.first - subensemble.first, outcome.count
                    if start >= 0 and todo[start : start + count].sum() == count:
                        todo[start : start + count] = False
                        yield outcome
        for record in self._records(self.folder / RUNNING_FILE):
            for subensemble, todo in matching(record):
                _, first, count, _ = record.numbers
                start = first - subensemble.first
                if 0 <= start <= subensemble.count - count:
                    saved = record.resuming(subensemble.part(start, start + count))
                    left = todo[start : start + count]
                    if saved.is_separable or left.all():
                        yield from _parts(saved, left)
                        left[:] = False
        for entries in by_job.values():
            for subensemble, todo in entries:
                yield from _parts(subensemble, todo)

    def recall_digests(self, files: str) -> dict[int, State]:
        """What `keep_digests` has written to such files."""
        paths = sorted(self.folder.glob(files))
        return {record.point: record.arrays for path in paths for record in self._records(path)}

    def keep_digests(self, files: str, digests: dict[int, State], provenance: Provenance) -> None:
        """Write a fit's digests to a new file, and delete the work that they sum up."""
        records = [checkpoint_format.digest(*each) for each in digests.items()]
        with self._reporting_failure():
            self._write(files, records, provenance)
            self._pending = []
            for pattern in checkpoint_format.REPLACED[files]:
                for path in self.folder.glob(pattern):
                    path.unlink()

    def _write(self, files: str, records: list[Record], provenance: Provenance) -> None:
        self._lock.confirm()
        archive = archives.Archive(self.header, self._note(provenance), records)
        archives.write(self.folder / files.replace("*", str(time.time_ns())), archive)

    @contextlib.contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not self.failing and isinstance(error, TakenOver):
                log.warning(f"{error}; going on without the checkpoint")
            elif not self.failing:
                log.warning(f"cannot write the checkpoint ({error}); going on, and trying again")
            self.failing = True
        else:
            self.failing = False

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

    def save(self, setup: Setup, unfinished: Iterable[Subensemble], provenance: Provenance) -> None:
        """Write what is new. A failure is reported and tried again later: the run goes on."""
        began, began_computing = time.monotonic(), time.thread_time()
        self._pending, self._pending_bytes = merged(self._pending), 0
        running = [subensemble for subensemble in unfinished if subensemble.state]
        version = self.header["format_version"]
        with self._reporting_failure():
            if self._pending:
                finished = [checkpoint_format.finished(version, each) for each in self._pending]
                self._write(FINISHED_FILES, finished, provenance)
                self._pending = []
            if not running and (self.folder / RUNNING_FILE).exists():
                self._lock.confirm()
                (self.folder / RUNNING_FILE).unlink(missing_ok=True)
            elif running and set(map(id, running)) != set(map(id, self._running)):
                states = [
                    checkpoint_format.running(version, each, setup.label(each.job))
                    for each in running
                ]
                self._write(RUNNING_FILE, states, provenance)
            self._running = running
        self._saved = time.monotonic()
        stalled = self._saved - began - _HIDDEN_SECONDS
        self._cost = max(self._cost * 0.8, time.thread_time() - began_computing, stalled / 2)


def _parts(subensemble: Subensemble, todo: np.ndarray) -> list[Subensemble]:
    """The runs of a subensemble's replicas that are marked."""
    edges = np.flatnonzero(np.diff(todo, prepend=False, append=False)).tolist()
    return [subensemble.part(*ends) for ends in zip(edges[::2], edges[1::2], strict=True)]
