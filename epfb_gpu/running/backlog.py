"""Shares that wait to be run, and how they are cut into batches."""

from collections import Counter, deque
from collections.abc import Hashable, Iterable, Iterator
from typing import Protocol

from ..work import Setup, Share


class Planner(Protocol):
    """The part of `backends.base.Backend` that sizes batches."""

    def shape(self, setup: Setup, share: Share) -> Hashable: ...

    def batch_size(self, setup: Setup, share: Share, waiting: int) -> int: ...

    def speed(self, setup: Setup) -> float: ...


class Backlog:
    """Groups of shares that may be in one batch. Those added last are taken first."""

    def __init__(self, setup: Setup, planner: Planner) -> None:
        self._setup, self._planner = setup, planner
        self._groups: list[tuple[Hashable, deque[Share]]] = []
        self._most_waiting: Counter[Hashable] = Counter()
        self._limits: dict[Hashable, int] = {}

    def __bool__(self) -> bool:
        return bool(self._groups)

    def __iter__(self) -> Iterator[Share]:
        return (share for _, group in self._groups for share in group)

    def add(self, shares: Iterable[Share]) -> None:
        groups: dict[tuple[Hashable, int, bool], list[Share]] = {}
        for share in shares:
            key = self._planner.shape(self._setup, share), share.tick, share.filmed
            groups.setdefault(key, []).append(share)
        for (shape, _, _), group in reversed(groups.items()):
            # A batch lasts as long as its longest share, so like goes with like.
            group.sort(key=lambda share: -(share.job.burn_in + share.job.cycles))
            self._groups.append((shape, deque(group)))
            self._most_waiting |= {shape: sum(share.count for share in group)}

    def take(self) -> list[Share]:
        """The next batch."""
        shape, group = self._groups[-1]
        room = self._planner.batch_size(self._setup, group[0], self._most_waiting[shape])
        room = max(1, min(room, self._limits.get(shape, room)))
        batch = []
        while group and room:
            share = group.popleft()
            if share.count > room:
                group.appendleft(share.part(room, share.count))
                share = share.part(0, room)
            batch.append(share)
            room -= share.count
        if not group:
            self._groups.pop()
        return batch

    def halve(self, batch: list[Share]) -> bool:
        """Take back a batch that did not fit in memory. False if it cannot be made smaller."""
        shape = self._planner.shape(self._setup, batch[0])
        half = sum(share.count for share in batch) // 2
        self._limits[shape] = min(half, self._limits.get(shape, half))
        self.add(batch)
        return half > 0
