"""What a record's annotation means, as GenBank's qualifiers or as a FASTA header's tags."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ...model.genetic_code import STOPS

# A part of a location, perhaps in another record, and the bracket that ends a complement or a join.
_PART = re.compile(r"(\w+)\(|(\))|(?:[\w.]+:)?([<>]?)(\d{1,12})(?:\.\.([<>]?)(\d{1,12}))?")
_RECODED = re.compile(r"aa:\s*(\w+)", re.IGNORECASE)


class Annotation(NamedTuple):
    """What a file says of a sequence.

    Attributes
    ----------
    is_coding
        Whether all its letters are, but for those that its frame and its open end take away.
    frame, span
        The letter of its location at which the first codon begins, and the location's length.
    is_minor
        Whether it is an isoform that makes no protein as a rule, such as one that decays.
    recoded
        What its ``transl_except`` reads some codons as, in lower case: "sec", "term" and so on.
    is_ensembl
        Ensembl shows an open end by the letters alone.
    """

    is_coding: bool = False
    frame: int = 1
    span: int = 0
    open_start: bool = False
    open_end: bool = False
    is_pseudo: bool = False
    is_minor: bool = False
    has_exception: bool = False
    recoded: tuple[str, ...] = ()
    is_ensembl: bool = False
    stops: tuple[str, ...] = STOPS

    def cut(self, letters: int, has_all: bool = False) -> slice:
        """The whole codons among so many letters.

        NCBI's FASTA has lost those before its frame already, unless it `has_all` of its location.
        The last codon may run over the record's end, or be completed by the poly(A) tail.
        """
        first = min(self.frame - 1, letters) if has_all or letters == self.span else 0
        is_open = self.open_end or "term" in self.recoded
        return slice(first, letters - (letters - first) % 3 * is_open)


def of_tags(tags: Mapping[str, str], is_coding: bool) -> Annotation:
    """Their names are in lower case, and include the ``location``."""
    span, open_start, open_end = _ends(tags.get("location", ""))
    frame, partial = tags.get("frame", tags.get("codon_start")), tags.get("partial", "")
    biotype = tags.get("transcript_biotype", "protein_coding").lower()
    marks = [tags[name].lower() for name in ("pseudo", "pseudogene") if name in tags]
    return Annotation(
        is_coding=is_coding or frame in ("2", "3"),
        frame=int(frame) if frame in ("2", "3") else 1,
        span=span,
        open_start=open_start or "5'" in partial or frame in ("2", "3"),
        open_end=open_end or "3'" in partial,
        is_pseudo=bool({*marks} - {"no", "false"}) or "pseudogene" in biotype,
        is_minor=biotype != "protein_coding",
        has_exception="exception" in tags,
        recoded=tuple(_RECODED.findall(tags.get("transl_except", "").lower())),
        is_ensembl="transcript_biotype" in tags,
    )


def _ends(location: str) -> tuple[int, bool, bool]:
    """A location's letters, and whether it is open at its 5' end and at its 3' end."""
    span, inside, open_ends = 0, list[str](), set()
    for name, bracket, low, first, high, last in _PART.findall(location.lower()):
        if name or bracket:
            inside = [*inside, name] if name else inside[:-1]
            continue
        span += int(last or first) - int(first) + 1
        is_reversed = inside.count("complement") % 2
        open_ends |= {(mark == ">") != is_reversed for mark in low + high}
    return span, False in open_ends, True in open_ends
