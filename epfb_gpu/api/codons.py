"""The public function that fits a codon table."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..fitting.coding_genes import CodingGene
from ..model import arguments, genetic_code
from ..model.genetic_code import STOPS
from ..model.parameters import PARAMETERS
from ..results import datasets
from ..simulation.fit import fitted_by_codon
from ..system.quoting import counted, shown, whole_name
from . import fits, sweeps, zeros
from . import observed as checks
from .joined import Joined

_WRONG_LETTER = re.compile("[^ACGT]")
_MISMATCH = "with more or fewer numbers than codons"
_MOST_RATE = 1e6  # so that every fitted rate is within the limits of a track's


def fit_codons(
    observed: ArrayLike | Mapping[str, ArrayLike],
    sequences: str | Mapping[str, str],
    *,
    k: int,
    density: float | Mapping[str, float],
    masked: tuple[int, int] = (0, 0),
    mean_rate: float = 1,
    v: float = 0,
    theta: float = 0.5,
    precision: float = 0.01,
    replicas: float = 8,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: int | Sequence[int] | None = None,
    progress: bool | str = "auto",
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> xr.Dataset:
    """Find one rate for each kind of codon, and an entry rate for each gene, from read counts.

    Parameters
    ----------
    observed : mapping of name to array
        The reads at each codon, or NaN where there was no measurement. See `read_profiles`.
    sequences : mapping of name to text
        The coding sequences, as DNA or RNA. A profile may lack the final stop codon. See
        `read_sequences`.
    k, density, masked, v, theta
        As in `fit_rates`.
    mean_rate : float
        One over the mean wait of all measured sites. Reads give only the ratios of rates, so this
        sets the unit of time: 10 for ribosomes that move 10 codons a second.
    precision : float
        The relative error of each alpha that the simulation aims for.
    replicas : int
        Of each trial, at least 4. The other parameters are those of `simulate`.

    Returns
    -------
    xarray.Dataset
        ``codon_rate`` and ``codon_rate_sem`` along ``codon``: the 61 sense codons, and the stop
        codons if any was measured. By ``track``: ``alpha``, ``alpha_sem`` and ``misfit``. One flag,
        ``converged``. A rate is a result only where its ``_sem`` is not NaN. The attribute
        ``left_out`` names the genes that were not used. `read_rates` takes it as a `codon_table`.

    Raises
    ------
    ValueError, TypeError
        For a bad argument or if no gene is usable, before any work.

    Warns
    -----
    UserWarning
        Once with the genes that were left out, and once with the rates that are no result. Before
        the fit, of zeros that seem unmeasured.
    """
    given, masked = dict(locals()), checks.ends(masked)
    profiles = checks.profiles(observed, counts=True, scaled=True)
    joined = Joined("observed", profiles)
    letters = joined.values("sequences", _named(sequences, profiles), "a sequence")
    by_name = joined.values("density", density, "a density")
    densities = checks.densities(by_name, joined.names, PARAMETERS["k"].check("k", k))
    joined.leave_out([name for name in joined.names if not densities[name]], "with a density of 0")
    codons = _codons(joined, letters, profiles)
    for values in profiles.values():
        checks.mask(values, masked)
    joined.leave_out([n for n in joined.names if not np.nansum(profiles[n])], "without reads")
    profiles = {name: profiles[name] for name in joined.names}

    grid = fits.grid_of(
        given | {"alpha": 1, "rates": {n: np.ones(len(x)) for n, x in profiles.items()}}
    )
    call = {name: x for name, x in grid.call.items() if name not in ("rates", "alpha", "beta")}
    call |= {
        "observed": sweeps.digest(profiles),
        "sequences": sweeps.digest({name: codons[name] for name in profiles}),
        "density": fits.recorded({name: densities[name] for name in profiles}),
        "masked": list(masked),
        "mean_rate": arguments.real("mean_rate", mean_rate, 1 / _MOST_RATE, _MOST_RATE),
        "precision": fits.checked_precision(precision),
    }
    options = fits.options_of(given)
    joined.warn()
    zeros.doubt(profiles, masked)
    genes = [
        CodingGene(replace(point, common=f"codons {n}"), codons[n], profiles[n], densities[n])
        for n, point in zip(profiles, grid.points(), strict=True)
    ]
    result = fitted_by_codon(grid, call, options, genes)
    return result.assign_attrs(datasets.left_out(joined.left_out))


def _named(sequences: Any, profiles: Mapping[str, np.ndarray]) -> Any:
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


def _codons(
    joined: Joined, sequences: dict[str, Any], profiles: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Those of each profile's sites, by number. Genes whose sequence does not fit are left out."""
    found, unusable, example = {}, defaultdict(list), ""
    for name in joined.names:
        if not isinstance(letters := sequences[name], str) and not hasattr(letters, "translate"):
            raise TypeError(
                f"the sequence of {whole_name(name)} must be text, not {shown(letters)}"
            )
        dna, sites = genetic_code.as_dna(str(letters)), len(profiles[name])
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
        joined.leave_out(names, cause, example)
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
