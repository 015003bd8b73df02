"""The public functions that fit rates to measurements."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..fitting import alpha as alpha_search
from ..fitting import rates as rate_search
from ..fitting.coding_genes import CodingGene
from ..fitting.genes import Gene
from ..fitting.trials import Digest, Search
from ..methods.catalog import METHODS
from ..model import arguments
from ..model.grid import Grid
from ..model.parameters import PARAMETERS
from ..results import datasets, fits
from ..running.options import Options
from ..simulation.fit import fitted, fitted_by_codon
from ..system import messages
from ..system.quoting import whole_name
from . import coding, sweeps, zeros
from . import observed as checks
from .options import checked_options
from .usable import Usable

_MOST_RATE = 1e6  # of `mean_rate`, so that every fitted rate is within the limits of a track's


def fit_rates(
    observed: ArrayLike | Mapping[str, ArrayLike],
    *,
    k: int,
    density: float | Mapping[str, float] | None = None,
    counts: bool = False,
    masked: tuple[int, int] = (0, 0),
    alpha: float | Mapping[str, float] = 1,
    v: float = 0,
    theta: float = 0.5,
    precision: float | None = None,
    replicas: float = 16,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: int | Sequence[int] | None = None,
    progress: bool | str = "auto",
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> xr.Dataset:
    """Find the site rates whose steady state has an observed profile.

    A track's result depends on its own numbers and the seed, and not on the other tracks.

    Parameters
    ----------
    observed : array or mapping of name to array
        The probability of a rod at each position, or any multiple of that if there is a `density`.
        NaN marks a site that was not measured. See `read_profiles`.
    k : int
        Sites that a rod covers.
    density : number or mapping of name to number, optional
        Rods a position, at most 1/k. Each profile is scaled to this mean over its measured sites.
    counts : bool
        Whether the numbers are read counts, whose noise then goes into ``rates_sem``.
    masked : (int, int)
        Sites at the start and at the end of every track that were not measured.
    alpha : number or mapping of name to number
        The entry rate. A profile gives only the ratios of the rates to it.
    v, theta : number
        The interaction, as for `simulate`.
    precision : float, optional
        The relative error of the simulated profile: by default 1e-3, and less below 100 sites,
        where that is cheap. For counts, a tenth of their noise is enough.
    replicas : int
        Of each trial, at least 4. The other parameters are those of `simulate`.

    Returns
    -------
    xarray.Dataset
        Along ``site``: ``rates``, ``rates_sem``, ``at_limit``, ``measured``, ``observed`` as
        probabilities, and the fitted ``density_profile``. By ``track``: ``current``, ``misfit`` and
        ``converged``. A rate is a result only where its ``rates_sem`` is not NaN. Do not average
        those by codon, since the fastest sites are not among them: use `fit_codons`.

    Raises
    ------
    ValueError, TypeError
        For a bad argument, before any work.

    Warns
    -----
    UserWarning
        Once, with the numbers of rates at the limit, of unmeasured sites and of tracks that did not
        converge. Before the fit, of zeros that seem unmeasured: at the ends, or in a long run.
    """
    given = dict(locals())
    counts, masked = arguments.flag("counts", counts), checks.ends(masked)
    profiles = checks.profiles(observed, counts, scaled=density is not None)
    flat = {name: np.ones(len(each)) for name, each in profiles.items()}
    grid = _grid(given | {"rates": flat})
    points = list(grid.points())
    k = points[0].k
    if stopped := [name for name, point in zip(profiles, points, strict=True) if not point.alpha]:
        raise ValueError(f"alpha must be positive, but is 0 for track {whole_name(stopped[0])}")
    densities = None if density is None else checks.densities(density, profiles, k)
    call = {name: value for name, value in grid.call.items() if name not in ("rates", "beta")}
    call |= {"observed": sweeps.digest(profiles), "density": _recorded(densities)}
    precision = None if precision is None else _precision(precision)
    call |= {"counts": counts, "masked": list(masked), "precision": precision}
    options = _options(given)

    for name, values in profiles.items():
        checks.mask(values, masked)
        if densities is None:
            checks.check_room(name, values, k)
    zeros.doubt(profiles, masked)
    if densities and not counts:
        checks.mention_whole_numbers(profiles.values())
    genes = []
    for (name, values), point in zip(profiles.items(), points, strict=True):
        one = 0 if densities is None else checks.scale(values, densities[name])
        own = replace(point, common=sweeps.digest({"": np.nan_to_num(values, nan=-1)}))
        genes.append(Gene(own, values, one_read=one if counts else 0))

    def begin(index: int, tries_quickly: bool) -> Search:
        return rate_search.search(genes[index], options.replicas, precision, tries_quickly)

    def dataset(frame: xr.Dataset, results: dict[int, Digest]) -> xr.Dataset:
        return fits.rates_dataset(frame, list(profiles.values()), results)

    result, results = fitted("fit_rates", grid, call, options, begin, dataset)
    if marks := fits.marks_of_rates(result, results):
        messages.warn(marks)
    return result


def fit_alpha(
    rates: ArrayLike | Mapping[str, ArrayLike],
    *,
    density: float | Mapping[str, float],
    k: int,
    v: float = 0,
    theta: float = 0.5,
    precision: float = 1e-3,
    replicas: float = 32,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: int | Sequence[int] | None = None,
    progress: bool | str = "auto",
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> xr.Dataset:
    """Find the entry rate at which each track has a measured density.

    Parameters
    ----------
    rates : array or mapping of name to array
        As for `simulate_tracks`.
    density : number or mapping of name to number
        Rods a position, at most 1/k.
    precision : float
        The relative error of alpha to aim for. The other parameters are those of `fit_rates`.

    Returns
    -------
    xarray.Dataset
        ``alpha``, ``alpha_sem`` and ``converged`` by ``track``. The error is the simulation's: the
        density counts as exact. Where no alpha gives so high a density, ``alpha`` is NaN.

    Warns
    -----
    UserWarning
        Once, with the tracks that did not converge.
    """
    given = dict(locals())
    grid = _grid(given | {"alpha": 1})
    points = list(grid.points())
    densities = checks.densities(density, grid.tracks, points[0].k)
    call = {name: value for name, value in grid.call.items() if name not in ("alpha", "beta")}
    call |= {"density": _recorded(densities), "precision": _precision(precision)}
    options = _options(given)
    names = list(grid.tracks)

    def begin(index: int, _: bool) -> Search:
        point = replace(points[index], common=sweeps.digest({"": grid.tracks[names[index]]}))
        wanted = densities[names[index]]
        return alpha_search.search(point, wanted, options.replicas, call["precision"])

    result, results = fitted("fit_alpha", grid, call, options, begin, fits.alpha_dataset)
    if marks := fits.marks_of_alpha(result, results):
        messages.warn(marks)
    return result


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
    usable = Usable("observed", profiles)
    letters = usable.values("sequences", coding.named(sequences, profiles), "a sequence")
    by_name = usable.values("density", density, "a density")
    densities = checks.densities(by_name, usable.names, PARAMETERS["k"].check("k", k))
    usable.leave_out([name for name in usable.names if not densities[name]], "with a density of 0")
    codons = coding.codons(usable, letters, profiles)
    for values in profiles.values():
        checks.mask(values, masked)
    usable.leave_out([n for n in usable.names if not np.nansum(profiles[n])], "without reads")
    profiles = {name: profiles[name] for name in usable.names}

    grid = _grid(given | {"alpha": 1, "rates": {n: np.ones(len(x)) for n, x in profiles.items()}})
    call = {name: x for name, x in grid.call.items() if name not in ("rates", "alpha", "beta")}
    call |= {
        "observed": sweeps.digest(profiles),
        "sequences": sweeps.digest({name: codons[name] for name in profiles}),
        "density": _recorded({name: densities[name] for name in profiles}),
        "masked": list(masked),
        "mean_rate": arguments.real("mean_rate", mean_rate, 1 / _MOST_RATE, _MOST_RATE),
        "precision": _precision(precision),
    }
    options = _options(given)
    usable.warn()
    checks.mention_fractions(profiles.values())
    zeros.doubt(profiles, masked)
    genes = [
        CodingGene(replace(point, common=f"codons {n}"), codons[n], profiles[n], densities[n])
        for n, point in zip(profiles, grid.points(), strict=True)
    ]
    result = fitted_by_codon(grid, call, options, genes)
    return result.assign_attrs(datasets.left_out(usable.left_out))


def _grid(given: dict[str, Any]) -> Grid:
    """One point for each track."""
    grid = sweeps.tracks(given | {"beta": None, "model": "fixed"})
    sweeps.check_one_each(grid, "a fit")
    if not 0 <= (theta := grid.values("theta")[0]) <= 1:
        raise ValueError(f"in a fit, theta must be a number from 0 to 1, not {theta:g}")
    del grid.call["model"]
    return grid


def _precision(precision: Any) -> float:
    return arguments.real("precision", precision, 1e-5, 1)


def _recorded(densities: dict[str, float] | None) -> Any:
    """Densities as JSON can hold them."""
    if densities is None:
        return None
    known = {name: None if math.isnan(each) else each for name, each in densities.items()}
    distinct = set(known.values())
    return distinct.pop() if len(distinct) == 1 else known


def _options(given: dict[str, Any]) -> Options:
    arguments.whole("replicas", given["replicas"], 4, 10**6)
    return checked_options(given, METHODS)
