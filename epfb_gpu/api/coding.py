"""Checks of the coding sequences that go with measured profiles."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model import genetic_code
from ..model.genetic_code import STOPS
from ..system.quoting import counted, shown, whole_name
from .usable import Usable

_WRONG_LETTER = re.compile("[^ACGT]")
_MISMATCH = "with more or fewer numbers than codons"


def named(sequences: Any, profiles: Mapping[str, np.ndarray]) -> Any:
    """One text is the sequence of a lone profile."""
    if isinstance(sequences, Mapping) or type(sequences).__module__.startswith(
        ("pandas", "xarray")
    ):
        return sequences
    if isinstance(sequences, str) and len(profiles) == 1 and sequences.isalpha():
        return dict.fromkeys(profiles, sequences)
    raise TypeError(
        f"sequences must be a mapping of name to coding sequence, not {shown(sequences)}; "
        "read_sequences reads files"
    )


def codons(
    usable: Usable, sequences: dict[str, Any], profiles: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Those of each profile's sites, by number. Genes whose sequence does not fit are left out.

    A sequence is text, or Biopython's.
    """
    found, unusable, example = {}, defaultdict(list), ""
    for name in usable.names:
        if not isinstance(letters := sequences[name], str) and not hasattr(letters, "transcribe"):
            raise TypeError(
                f"the sequence of {whole_name(name)} must be text, not {shown(letters)}"
            )
        dna, sites = genetic_code.as_dna("".join(str(letters).split())), len(profiles[name])
        if len(dna) == 3 * sites + 3 and dna[-3:] in STOPS:
            dna = dna[:-3]
        if _WRONG_LETTER.search(dna):
            unusable["with an unknown letter"].append(name)
        elif len(dna) != 3 * sites:
            unusable[_MISMATCH].append(name)
            example = example or _lengths(name, sites, len(dna))
        elif any(dna[at : at + 3] in STOPS for at in range(0, len(dna) - 3, 3)):
            unusable["with a stop codon before the end"].append(name)
        else:
            found[name] = genetic_code.numbers(dna)
    for cause, names in unusable.items():
        usable.leave_out(names, cause, example)
    return found


def _lengths(name: str, sites: int, letters: int) -> str:
    """How a profile and its sequence differ, with the remedy."""
    remedy = "give one number for each codon of the coding sequence"
    if sites in (letters, letters - 3):
        remedy = "sum the numbers in threes, with per_nucleotide=True (--per-nucleotide)"
    return (
        f". {whole_name(name)} has {counted(sites, 'number')} for "
        f"{counted(letters, 'nucleotide')}, or {letters / 3:,.10g} codons; {remedy}"
    )
