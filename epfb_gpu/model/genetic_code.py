"""The standard genetic code, with codons as DNA."""

import itertools

import numpy as np

CODONS = tuple(map("".join, itertools.product("ACGT", repeat=3)))
STOPS = "TAA", "TAG", "TGA"

_DIGITS = np.zeros(256, np.uint8)
_DIGITS[list(b"ACGT")] = range(4)


def as_dna(letters: str) -> str:
    """Spell them in capitals, and with T."""
    return letters.upper().replace("U", "T")


def numbers(dna: str) -> np.ndarray:
    """The index in `CODONS` of each codon of a sequence that has been checked."""
    digits = _DIGITS[np.frombuffer(dna.encode(), np.uint8)]
    return 16 * digits[::3] + 4 * digits[1::3] + digits[2::3]


def amino_acid(codon: str) -> str:
    """In three letters, or "stop"."""
    from Bio.Seq import translate
    from Bio.SeqUtils import seq3

    return "stop" if codon in STOPS else str(seq3(translate(codon)))
