"""Which of the records that claim a name gets it, and which are no genes at all."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..numbers import Rates
from ..records import Records, Unusable
from .annotation import Annotation
from .coding import Coding, is_whole_gene, translate
from .codons import CodonTable


class Entry(NamedTuple):
    """A record or a feature. It takes the first of its `names` that is free.

    Its `own_name` tells it from others, if it is left out. `coding` may find it `Unusable`.
    """

    line: int
    names: list[str]
    own_name: str
    annotation: Annotation
    coding: Callable[[], Coding]


def add_entries(entries: list[Entry], table: CodonTable, records: Records) -> None:
    """Of several with one name, a whole isoform that makes a protein comes first."""
    rivals = defaultdict(list)
    for entry in entries:
        rivals[entry.names[0]].append(entry)
    for group in rivals.values():
        for entry in sorted(group, key=_rank) if len(group) > 1 else group:
            is_lost = entry.annotation.is_pseudo and len(entries) > 1
            names = [entry.own_name] if is_lost else entry.names
            name = next((each for each in names if each not in records), names[-1])
            records.add(name, entry.line, partial(_read, entry, table, is_lost), entry.own_name)


def _rank(entry: Entry) -> tuple[bool, ...]:
    said = entry.annotation
    try:
        is_whole = is_whole_gene(entry.coding().letters) or "term" in said.recoded
    except Unusable:
        is_whole = False
    return said.is_pseudo, said.is_minor, said.open_start or said.open_end or not is_whole


def _read(entry: Entry, table: CodonTable, is_lost: bool) -> tuple[Rates, str | None]:
    coding = entry.coding()
    if is_lost:
        problem = "this is a pseudogene; to read it all the same, save it in a file of its own"
        raise Unusable("marked as a pseudogene", coding.blame(None, problem))
    return translate(coding, table)
