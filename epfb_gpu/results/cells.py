"""The dataset of tracks that share a pool, from that of the tracks alone."""

import numpy as np
import xarray as xr

from ..model.observables import stem

# Below these, the free ribosomes fluctuate enough to matter.
_FEW_RIBOSOMES, _FEW_FREE = 1000, 30
_FEW_COPIES, _NOTICEABLE = 20, 0.05  # the latter is of the bound ribosomes over the free ones


def bound(tracks: xr.Dataset, copies: np.ndarray, paired: bool) -> tuple[float, float]:
    """The ribosomes on all copies, and the error of that. Paired errors may all go one way."""
    sites = copies * tracks.track_length.values
    errors = sites * tracks.density_sem.values.ravel()
    error = errors.sum() if paired else np.sqrt(errors @ errors)
    return float(sites @ tracks.density_mean.values.ravel()), float(error)


def responses(before: xr.Dataset, after: xr.Dataset, rise: float) -> xr.Dataset:
    """What one more ribosome in the cell does to each mean, from two runs that differ by `rise`.

    Each is under the name of that mean's error.
    """
    found = {}
    for name in ("free_ribosomes_sem", *(str(n) for n in before if str(n).endswith("_sem"))):
        mean = f"{stem(name)}_mean" if f"{stem(name)}_mean" in before else stem(name)
        with np.errstate(invalid="ignore"):  # a jam's transit time is infinite
            change = (after[mean].variable - before[mean].variable) / rise
        found[name] = change.where(np.isfinite(change), 0)
    return xr.Dataset(found)


def cell_dataset(
    tracks: xr.Dataset, copies: np.ndarray, free: float, noise: xr.Dataset, precision: float | None
) -> xr.Dataset:
    """`noise` has what the error of the free ribosomes does to each mean, as `responses` do.

    An observable keeps that as its ``_shift``, since all tracks share it and `compare` must know.
    """
    cell = tracks.assign(copies=("track", copies), free_ribosomes=free, free_ribosomes_sem=0.0)
    cell = cell.assign({name: np.hypot(cell[name], own) for name, own in noise.items()})
    means = [stem(str(name)) for name in tracks if str(name).endswith("_mean")]
    cell = cell.assign({f"{name}_shift": noise[f"{name}_sem"] for name in means})
    cell["production"] = cell.current_mean * cell.copies
    cell["production_sem"] = cell.current_sem * cell.copies
    if precision:
        cell["precision_met"] = cell.precision_met & (
            cell.current_sem <= precision * cell.current_mean
        )
    return cell


def doubt_of_size(cell: xr.Dataset, ribosomes: float) -> str:
    """The warning that a pool is too small for the method, or nothing."""
    free, copies = cell.free_ribosomes.item(), cell.copies.sum().item()
    has_few_copies = copies < _FEW_COPIES and ribosomes - free > _NOTICEABLE * free
    if ribosomes >= _FEW_RIBOSOMES and free >= _FEW_FREE and not has_few_copies:
        return ""
    return (
        f"the pool is small: {free:,.4g} of {ribosomes:,.6g} ribosomes are free, for "
        f"{copies:,.6g} copies. The free ones are taken as constant, which is exact only in a "
        "large cell, and the errors do not cover their fluctuations"
    )
