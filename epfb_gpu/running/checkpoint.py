"""A folder from which a run can go on. `checkpoint_format` says what it holds."""

import contextlib
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, starmap
from pathlib import Path

import numpy as np

from ..methods.work import Outcome, Setup, State, Subensemble, merged
from ..system import atomic
from ..system.messages import log
from . import archives, checkpoint_format, header
from .checkpoint_format import FINISHED_FILES, FITTED_FILES, RUNNING_FILE, TRIAL_FILES, Record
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
        self._opened = self._saved = time.monotonic()
        self._cost = 0.0
        self.enter_chapter(0)

    def enter_chapter(self, number: int) -> None:
        """From now on, read and write the files of this chapter. What is unsaved is dropped."""
        self._chapter = number
        self._inherited = self._paths(FINISHED_FILES)
        # What the next `save` is to write. Outcomes go by their point, and records by their files.
        self._outcomes: dict[int, list[Outcome]] = {}
        self._pending: dict[str, list[Record]] = {}
        self._bytes: Counter[str] = Counter()  # of both, at most, by their files
        self._running: list[Record] | None = None
        self._noted: list[Subensemble] | None = None

    def _path(self, name: str) -> Path:
        return self.folder / checkpoint_format.in_chapter(name, self._chapter)

    def _paths(self, files: str) -> list[Path]:
        """In the order of writing."""
        return sorted(self.folder.glob(self._path(files).name))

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
        if not (self._inherited or self._path(RUNNING_FILE).exists()):
            yield from wanted
            return
        by_job: dict[int, list[tuple[Subensemble, np.ndarray]]] = {}
        for each in wanted:
            by_job.setdefault(each.job.index, []).append((each, np.ones(each.count, bool)))

        def matching(record: Record) -> list[tuple[Subensemble, np.ndarray]]:
            entries = by_job.get(record.point, [])
            return [(each, todo) for each, todo in entries if record.is_of(setup.label(each.job))]

        for path in self._inherited:  # few points are then half collected at a time
            for record in self._records(path):
                for subensemble, todo in matching(record):
                    outcome = record.outcome(setup.label(subensemble.job))
                    start, count = outcome.first - subensemble.first, outcome.count
                    if start >= 0 and todo[start : start + count].sum() == count:
                        todo[start : start + count] = False
                        yield outcome
        for record in self._records(self._path(RUNNING_FILE)):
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
        paths = self._paths(files)
        return {record.point: record.arrays for path in paths for record in self._records(path)}

    def keep_digests(self, files: str, digests: dict[int, State]) -> None:
        """Keep a fit's digests for the next `save`, in place of the work that they sum up."""
        self._outcomes = {}
        for replaced in checkpoint_format.REPLACED[files]:
            self._pending.pop(replaced, None)
            del self._bytes[replaced]
        records = starmap(checkpoint_format.digest, digests.items())
        self._pending.setdefault(files, []).extend(records)
        self._bytes[files] += _size(digests.values())

    def recall_findings(self) -> Iterator[State]:
        """What `keep_findings` has written."""
        for path in self._inherited:
            yield from (each.arrays for each in self._records(path) if each.has_findings)

    def keep_findings(self, indices: list[int], arrays: State) -> None:
        """Keep the results of some points for the next `save`, in place of their outcomes."""
        if record := checkpoint_format.findings(self.header["format_version"], arrays):
            self._pending.setdefault(FINISHED_FILES, []).append(record)
            self._bytes[FINISHED_FILES] += _size([arrays])
            for index in indices:
                self._outcomes.pop(index, None)

    def _write(self, files: str, records: list[Record], provenance: Provenance) -> None:
        self._lock.confirm()
        archive = archives.Archive(self.header, self._note(provenance), records)
        archives.write(self._path(files.replace("*", str(time.time_ns()))), archive)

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
        crowded = self._bytes.total() > _MOST_PENDING_BYTES
        return crowded or time.monotonic() - self._saved > self.interval / 2

    @property
    def has_unsaved(self) -> bool:
        """Whether `save` has anything to do."""
        return bool(self._outcomes or self._pending) or self._running is not None

    def add(self, outcomes: list[Outcome]) -> None:
        """Keep outcomes for the next `save`."""
        for outcome in outcomes:
            self._outcomes.setdefault(outcome.index, []).append(outcome)
        self._bytes[FINISHED_FILES] += _size(each.arrays for each in outcomes)

    def note_running(self, setup: Setup, unfinished: Iterable[Subensemble]) -> None:
        """Keep the replicas' states for the next `save`, unless the folder has just these."""
        running = [subensemble for subensemble in unfinished if subensemble.state]
        if self._noted is None or set(map(id, running)) != set(map(id, self._noted)):
            record = partial(checkpoint_format.running, self.header["format_version"])
            self._running = [record(each, setup.label(each.job)) for each in running]
            self._noted = running

    def save(self, provenance: Provenance) -> None:
        """Write what is new. A failure is reported and tried again later: the run goes on."""
        began, began_computing = time.monotonic(), time.thread_time()
        if outcomes := merged(list(chain(*self._outcomes.values()))):
            finished = partial(checkpoint_format.finished, self.header["format_version"])
            self._pending.setdefault(FINISHED_FILES, []).extend(map(finished, outcomes))
        self._outcomes, self._bytes = {}, Counter()
        with self._reporting_failure():
            # Digests go first, since they replace what is on the disk but not what waits here.
            for files in filter(self._pending.get, (FITTED_FILES, TRIAL_FILES, FINISHED_FILES)):
                self._write(files, self._pending[files], provenance)
                del self._pending[files]
                for pattern in checkpoint_format.REPLACED.get(files, ()):
                    for path in self._paths(pattern):
                        path.unlink()
            if self._running:
                self._write(RUNNING_FILE, self._running, provenance)
            elif self._running is not None and self._path(RUNNING_FILE).exists():
                self._lock.confirm()
                self._path(RUNNING_FILE).unlink(missing_ok=True)
            self._running = None
        self._saved = time.monotonic()
        stalled = self._saved - began - _HIDDEN_SECONDS
        self._cost = max(self._cost * 0.8, time.thread_time() - began_computing, stalled / 2)


def _size(states: Iterable[State]) -> int:
    return sum([each.nbytes for arrays in states for each in arrays.values()])


def _parts(subensemble: Subensemble, todo: np.ndarray) -> list[Subensemble]:
    """The runs of a subensemble's replicas that are marked."""
    edges = np.flatnonzero(np.diff(todo, prepend=False, append=False)).tolist()
    return [subensemble.part(*ends) for ends in zip(edges[::2], edges[1::2], strict=True)]
