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
from .codons import CodonTable, encode

# Makes the error for the letter at an index, or for the whole sequence, given what is wrong.
BlameLetter = Callable[[int | None, str], ValueError]

USUAL_STARTS = "ATG", "GTG", "TTG"
_STARTS = *USUAL_STARTS, "CTG", "ATT", "ATC", "ATA"
_WRONG_LETTER = re.compile("[^ACGTUacgtu]")
_LONG_FRAME = 300  # letters; an open reading frame of more is seldom there by chance

_READ_THROUGH = "through a stop codon before the end, at the codon table's rate for it"
_LATE_START = "from the first letter, although the start codon comes later, as it would after a UTR"


class Coding(NamedTuple):
    """A sequence. It is `annotated` if its file says that it is all coding."""

    letters: str
    annotated: bool = False
    stops: tuple[str, ...] = STOPS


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


def translate(coding: Coding, table: CodonTable, blame: BlameLetter) -> tuple[Rates, str | None]:
    """Return the rates along a sequence, and any doubt; see `Records.add`."""
    letters = coding.letters
    _check_letters(letters, blame)
    codes = encode(letters)
    is_stop = _marks(coding.stops)[codes]
    is_broken = bool(len(letters) % 3 or is_stop[:-1].any())
    doubtful = _READ_THROUGH if is_broken else None
    if not coding.annotated and not is_whole_gene(letters):
        start, stop = _longest_frame(letters)
        begins_well = as_dna(letters[:3]) in _STARTS
        is_long = stop - start >= min(max(len(letters) / 3, 9), _LONG_FRAME)
        if is_broken and stop and (is_long or not begins_well):
            problem = (
                "this looks like a transcript with UTRs, or like genomic DNA, since only letters "
                f"{start + 1} to {stop} run from a start codon to a stop; give the coding sequence "
                f"alone, or write CDS:{start + 1}-{stop} in its '>' line"
            )
            raise Unusable("like a transcript with UTRs", blame(None, problem))
        if not begins_well and (is_long or stop == len(letters)):
            doubtful = _LATE_START
    if len(letters) % 3:
        problem = f"it has {counted(len(letters), 'letter')}, which is not a multiple of three"
        error = blame(None, f"{problem}; give the coding sequence alone, in whole codons")
        raise Unusable("with a length that is no multiple of three", error)

    rates = table.rates[codes]
    if is_stop[-1] and not table.has_stop(letters[-3:], coding.stops):
        rates = rates[:-1]
    if not rates.size:
        problem = "there is only a stop codon; add the coding sequence"
        raise Unusable("without a sequence", blame(0, problem))
    absent = np.isnan(rates)
    if not table.reads_through:
        absent[:-1] |= is_stop[:-1]
    if absent.any():
        index = int(absent.argmax())
        codon = f"codon {index + 1}, {shown(letters[3 * index : 3 * index + 3])},"
        if is_stop[index]:
            cause = "with a stop codon before the end"
            problem = "is a stop codon before the end; check the reading frame and the genetic code"
        else:
            cause = "with a codon that the codon table lacks"
            problem = f"is unknown; correct it, or add it to {table.source}"
        raise Unusable(cause, blame(3 * index, f"{codon} {problem}"))
    return rates, doubtful


def _check_letters(letters: str, blame: BlameLetter) -> None:
    if not letters:
        error = blame(None, "there is no sequence; add it or drop the record")
        raise Unusable("without a sequence", error)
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


def _longest_frame(letters: str) -> tuple[int, int]:
    """The longest stretch from ATG through a stop codon, as a slice. Without any, it is empty."""
    best = 0, 0
    for frame in range(3):
        codes = encode(letters[frame:])
        stops = np.flatnonzero(_marks(STOPS)[codes])
        starts = np.flatnonzero(_marks(("ATG",))[codes[: stops.max(initial=0)]])
        if starts.size:
            ends = stops[np.searchsorted(stops, starts)] + 1
            longest = np.argmax(ends - starts)
            found = frame + 3 * int(starts[longest]), frame + 3 * int(ends[longest])
            best = max(best, found, key=lambda each: each[1] - each[0])
    return best
