"""Subensembles that wait to be run, and how they are cut into batches."""

from collections import Counter, deque
from collections.abc import Hashable, Iterator

from ..backends.base import Planner
from ..methods.batch import examples_of
from ..methods.work import Setup, Subensemble


class BatchQueue:
    """Groups of subensembles that may be in one batch. Those added last are taken first."""

    def __init__(self, setup: Setup, planner: Planner) -> None:
        self._setup, self._planner = setup, planner
        self._groups: list[tuple[Hashable, deque[Subensemble]]] = []
        self._most_waiting: Counter[Hashable] = Counter()
        self._limits: dict[tuple[Hashable, int | None], int] = {}

    def __bool__(self) -> bool:
        return bool(self._groups)

    def __iter__(self) -> Iterator[Subensemble]:
        return (subensemble for _, group in self._groups for subensemble in group)

    def add(self, subensembles: list[Subensemble]) -> None:
        examples, forms = examples_of(self._setup.method, subensembles)
        shapes = [self._planner.shape(self._setup, each) for each in examples]
        groups: dict[tuple[Hashable, int, bool], list[Subensemble]] = {}
        for subensemble, form in zip(subensembles, forms, strict=True):
            key = shapes[form], subensemble.tick, subensemble.takes_snapshots
            groups.setdefault(key, []).append(subensemble)
        for (shape, _, _), group in reversed(groups.items()):
            # A batch lasts as long as its longest subensemble, so like goes with like.
            group.sort(key=lambda each: -(each.job.burn_in + each.job.cycles))
            self._groups.append((shape, deque(group)))
            self._most_waiting |= {shape: sum(subensemble.count for subensemble in group)}

    def take(self, gpu: int | None) -> list[Subensemble]:
        """The next batch for a GPU, or for any worker."""
        shape, group = self._groups[-1]
        room = self._planner.batch_size(self._setup, group[0], self._most_waiting[shape], gpu)
        unit = self._setup.method.inseparable
        room = unit * max(1, min(room, self._limits.get((shape, gpu), room)) // unit)
        batch = []
        while group and room > 0:
            subensemble = group.popleft()
            if subensemble.count > room and subensemble.is_separable:
                group.appendleft(subensemble.part(room, subensemble.count))
                subensemble = subensemble.part(0, room)
            batch.append(subensemble)
            room -= subensemble.count
        if not group:
            self._groups.pop()
        return batch

    def halve(self, batch: list[Subensemble], gpu: int | None) -> bool:
        """Take back a batch that did not fit in memory. False if it cannot be made smaller."""
        shape = self._planner.shape(self._setup, batch[0])
        half = sum(subensemble.count for subensemble in batch) // 2
        self._limits[shape, gpu] = min(half, self._limits.get((shape, gpu), half))
        self.add(batch)
        return half >= self._setup.method.inseparable and (len(batch) > 1 or batch[0].is_separable)
