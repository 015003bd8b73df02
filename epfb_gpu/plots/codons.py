"""A fitted codon table."""

from itertools import groupby

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..model.genetic_code import amino_acid
from . import style
from .fit import AT_LIMIT, rates_axis
from .look import Look

_ROW = 0.105  # inches for each codon, where they stand one below the other


def draw_codon_rates(dataset: xr.Dataset, ax: Axes, look: Look) -> Axes:
    """Each codon's rate with its error, in a stripe for each amino acid.

    In a narrow figure the codons run downwards. A rate at the limit is marked at the edge.
    """
    if "codon" not in dataset.dims or dataset.codon_rate.isnull().all():
        raise ValueError("the dataset has no codon rates to plot; select several codons")
    codons = sorted(dataset.codon.values, key=lambda codon: (amino_acid(codon), codon))
    rates = dataset.codon_rate.sel(codon=codons).values
    errors = dataset.get("codon_rate_sem", 0 * dataset.codon_rate).sel(codon=codons).values
    places, known, turned = np.arange(len(codons)), np.isfinite(errors), look.is_narrow
    along, across = (ax.yaxis, ax.xaxis) if turned else (ax.xaxis, ax.yaxis)
    order = -1 if turned else 1
    bars = style.marks(0, small=True)
    bars["xerr" if turned else "yerr"] = errors[known]
    ax.errorbar(*[places[known], rates[known]][::order], **bars)
    if (at_limit := np.isfinite(rates) & ~known).any():
        edge = ax.get_yaxis_transform() if turned else ax.get_xaxis_transform()
        marks = dict(AT_LIMIT)
        marks.update(marker=">" if turned else "^", label="at the limit")
        ax.plot(*[places[at_limit], np.ones(at_limit.sum())][::order], transform=edge, **marks)
    rates_axis(across, rates[known] if known.any() else rates[at_limit], margin=1.3)

    middles = {}
    for number, (name, group) in enumerate(groupby(places, lambda n: amino_acid(codons[n]))):
        middles[name] = np.mean(own := list(group))
        if number % 2:
            stripe = ax.axhspan if turned else ax.axvspan
            stripe(own[0] - 0.5, own[-1] + 0.5, color="0.94", lw=0, zorder=0)
    names = ax.secondary_yaxis("right") if turned else ax.secondary_xaxis("top")
    names.set_ticks([*middles.values()], [*middles])
    names.tick_params(length=0, labelsize="small", rotation=90 * (not turned))
    along.set_ticks(places, codons, family="monospace")
    ax.set(**{f"{along.axis_name}lim": (-0.5, len(codons) - 0.5)[::order]})
    if turned and look.owns_figure:
        ax.figure.figure.set_figheight(
            max(1 + _ROW * len(codons), ax.figure.figure.get_figheight())
        )
    notes = [f"k = {dataset.k.item()}", f"v = {dataset.v.item():g}"]
    look.finish(ax, ", ".join(notes + ["NOT CONVERGED"] * (not dataset.get("converged", True))))
    along.set_tick_params(length=0, labelsize=6, rotation=90 * (not turned))
    return ax
