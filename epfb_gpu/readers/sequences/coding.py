"""From the letters of a coding sequence to its rates, and what keeps a sequence from being one."""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...model.genetic_code import STOPS, as_dna
from ...system.quoting import counted
from ..numbers import Rates
from ..records import Unusable
from ..text.decoding import shown
from .annotation import Annotation
from .codons import CodonTable, encode

# Makes the error for the letter at an index, or for the whole sequence, given what is wrong.
BlameLetter = Callable[[int | None, str], ValueError]

USUAL_STARTS = "ATG", "GTG", "TTG"
_STARTS = *USUAL_STARTS, "CTG", "ATT", "ATC", "ATA"
_WRONG_LETTER = re.compile("[^ACGTUacgtu]")
_LONG_FRAME = 300  # letters; an open reading frame of more is seldom there by chance
_RIVAL = 0.5  # of the longest open reading frame: with another so long, either may be the gene
_RARE = {"sec": "selenocysteine", "pyl": "pyrrolysine"}  # amino acids at stop codons

# Each completes "read 3 records ...".
_NO_FRAME = "whose frame is not known, since the coding range has no start codon"
_READ_THROUGH = "through a stop codon before the end, at the codon table's rate for it"
_LATE_START = "from the first letter, although the start codon comes later, as it would after a UTR"


class Coding(NamedTuple):
    """A sequence, how to blame one of its letters, and what its file says of it."""

    letters: str
    blame: BlameLetter
    annotation: Annotation = Annotation()


def is_plain(letters: str) -> bool:
    """Tell whether there is no wrong letter, far faster than a regular expression can."""
    return not letters.encode().translate(None, b"ACGTUacgtu")


def is_nucleotides(text: str) -> bool:
    """Tell whether text is a sequence, allowing for a few wrong letters."""
    letters = "".join(text[:5000].split()).upper().replace("N", "A")
    return letters.isalpha() and len(_WRONG_LETTER.findall(letters)) <= len(letters) / 8


def is_whole_gene(letters: str) -> bool:
    """Tell whether a sequence runs from a start codon to a stop codon."""
    return as_dna(letters[:3]) in _STARTS and as_dna(letters[-3:]) in STOPS


def translate(coding: Coding, table: CodonTable) -> tuple[Rates, str | None]:
    """Return the rates along a sequence, and any doubt; see `Records.add`."""
    letters, blame, said = coding
    _check_letters(coding)
    codes = encode(letters)
    is_stop = _marks(said.stops)[codes]
    is_broken = bool(len(letters) % 3 or is_stop[:-1].any())
    doubtful = _doubt(coding) or (_READ_THROUGH if is_broken else None)
    if not said.is_coding and not is_whole_gene(letters):
        doubtful = _without_utrs(coding, table, is_broken) or doubtful
    if len(letters) % 3:
        problem = f"it has {counted(len(letters), 'letter')}, which is not a multiple of three"
        error = blame(None, f"{problem}; give the coding sequence alone, in whole codons")
        raise Unusable("with a length that is no multiple of three", error)

    rates = table.rates[codes]
    if is_stop[-1] and not table.has_stop(letters[-3:], said.stops):
        rates = rates[:-1]
    if not rates.size:
        problem = "there is only a stop codon; add the coding sequence"
        raise Unusable("without a sequence", blame(0, problem))
    absent = np.isnan(rates)
    if not table.reads_through:
        absent[:-1] |= is_stop[:-1]
    if absent.any():
        index = int(absent.argmax())
        raise _without_rate(coding, table, index, is_stop[index])
    return rates, doubtful


def _doubt(coding: Coding) -> str | None:
    """What its annotation says against a sequence that is read all the same."""
    letters, _, said = coding
    has_start = as_dna(letters[:3]) in _STARTS or "met" in said.recoded
    if said.is_pseudo:
        return "marked as a pseudogene"
    if said.is_coding and not (has_start or said.open_start):
        return _NO_FRAME
    if said.open_start or said.open_end or (said.is_ensembl and not is_whole_gene(letters)):
        return "marked as a fragment of a gene"
    return "with an exception, whose mRNA may differ from its letters" * said.has_exception or None


def _without_utrs(coding: Coding, table: CodonTable, is_broken: bool) -> str | None:
    """Refuse letters that seem to have a coding sequence inside them, or doubt their start."""
    letters = coding.letters
    (start, stop), *others = _frames(letters, table.stops) or [(0, 0)]
    begins_well = as_dna(letters[:3]) in _STARTS
    is_long = stop - start >= min(max(len(letters) / 3, 9), _LONG_FRAME)
    if is_broken and stop and (is_long or not begins_well):
        where = f"only letters {start + 1} to {stop} run"
        remedy = f", or write CDS:{start + 1}-{stop} in its '>' line"
        if any(b - a >= _RIVAL * (stop - start) for a, b in others):
            where, remedy = "several stretches of it run", ""
        problem = (
            f"this looks like a transcript with UTRs, or like genomic DNA, since {where} from a "
            f"start codon to a stop; give the coding sequence alone{remedy}"
        )
        raise Unusable("like a transcript with UTRs", coding.blame(None, problem))
    return _LATE_START if not begins_well and (is_long or stop == len(letters)) else None


def _without_rate(coding: Coding, table: CodonTable, index: int, is_stop: bool) -> Unusable:
    codon = f"codon {index + 1}, {shown(coding.letters[3 * index : 3 * index + 3])},"
    recoded = [each for each in coding.annotation.recoded if each not in ("term", "met")]
    if is_stop and recoded:
        acid = _RARE.get(recoded[0], "an amino acid")
        cause, remedy = f"with {acid} at a stop codon", "delete the record"
        if table.reads_through:
            remedy = f"to read it, give that codon a rate in {table.source}"
        problem = f"is read as {acid}; {remedy}"
    elif is_stop:
        cause = "with a stop codon before the end"
        problem = "is a stop codon before the end; check the reading frame and the genetic code"
    else:
        cause = "with a codon that the codon table lacks"
        problem = f"is unknown; correct it, or add it to {table.source}"
    return Unusable(cause, coding.blame(3 * index, f"{codon} {problem}"))


def _check_letters(coding: Coding) -> None:
    letters, blame, said = coding
    if not letters:
        error = blame(None, "there is no sequence; add it or drop the record")
        raise Unusable("without a sequence", error)
    if said.is_ensembl and ("N" in (letters[0] + letters[-1]).upper() or len(letters) % 3):
        problem = "Ensembl knows only a part of this gene, and pads or cuts its end codons"
        error = blame(None, f"{problem}; to read that part, delete each codon that is not whole")
        raise Unusable("with an incomplete sequence", error)
    if is_plain(letters) or not (wrong := _WRONG_LETTER.search(letters)):
        return
    if re.fullmatch(r"[A-Z]{4,}\*?", letters[:5000]) and len(set(letters) & set("EFILPQ")) > 1:
        error = blame(None, "this looks like a protein; give its coding sequence, in nucleotides")
        raise Unusable("like a protein", error)
    index = wrong.start()
    codon = f"codon {index // 3 + 1}, {shown(letters[index - index % 3 :][:3])}, is unknown"
    error = blame(index, f"{codon}; give a coding sequence of only A, C, G and T or U")
    raise Unusable("with an unknown letter", error)


@functools.cache
def _marks(codons: tuple[str, ...]) -> np.ndarray:
    """Which of the codons' numbers are of these."""
    return np.isin(np.arange(5**3), encode("".join(codons)))


def _frames(letters: str, stop_codons: tuple[str, ...]) -> list[tuple[int, int]]:
    """The stretches from an ATG through a stop codon, as slices, the longest first."""
    found = []
    for frame in range(3):
        codes = encode(letters[frame:])
        stops = np.flatnonzero(_marks(stop_codons)[codes])
        starts = np.flatnonzero(_marks(("ATG",))[codes[: stops.max(initial=0)]])
        ends, firsts = np.unique(stops[np.searchsorted(stops, starts)] + 1, return_index=True)
        found += (frame + 3 * np.column_stack([starts[firsts], ends])).tolist()
    return sorted(((start, stop) for start, stop in found), key=lambda x: x[0] - x[1])
