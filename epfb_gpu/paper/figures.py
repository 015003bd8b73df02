"""The paper's figures, drawn from the results."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import theory
from ..plots import plot_observable, style
from . import sketch
from .experiments import Results
from .measures import Estimate, late_rate, over_replicas, stored

_HOLLOW = {"mfc": "none", "ms": 9}


def _points(ax: Axes, x: Any, y: Estimate, number: int, name: str, **look: Any) -> None:
    ax.errorbar(x, y.mean, y.sem, **style.marks(number) | look, label=name)


def _runs(dataset: xr.Dataset) -> str:
    """How much was simulated."""
    events = dataset.events.max().item()
    exponent = int(np.log10(events))
    return f"{dataset.sizes['replica']} runs of {events / 10**exponent:.0f}×$10^{exponent}$ events"


def _against_alpha(observable: str, results: Results) -> Figure:
    figure, dataset = style.blank(), results["hard-rods"]
    ax = plot_observable(dataset, observable, ax=figure.add_subplot())
    ax.set_title(f"{ax.get_title()}, {_runs(dataset)}", fontsize="medium")
    if observable == "current":
        edges = theory.triple_point(dataset.k.values)
        heights = np.tile(theory.hard_rod_max_current(dataset.k.values), 2)
        ax.plot([*edges, *1 - edges], heights, "k|", ms=14, label="α or β = 1/(√k + 1)")
        style.legend(ax)
    return figure


def _current_against_density(results: Results) -> Figure:
    figure, dataset = style.blank((7.2, 5.4)), results["hard-rods"].sel(k=4)
    ax = plot_observable(dataset, "reduced_current", x="reduced_density", ax=figure.add_subplot())
    ax.set_title(f"{ax.get_title()}, {_runs(dataset)}", fontsize="medium")
    ax.set(
        xlabel=r"reduced density $\tilde\rho$", ylabel=r"reduced current $\tilde\jmath$ (1/time)"
    )
    ax.containers[0].set_label("EPFB")
    ax.legend(fontsize="small", loc="upper right")
    inset = plot_observable(dataset, x="density", ax=ax.inset_axes((0.34, 0.13, 0.37, 0.38)))
    inset.plot(1 / 6, 1 / 9, "+", color=style.colour(1), ms=12, zorder=4, label="(1/6, 1/9)")
    inset.legend(handles=inset.lines[-1:], fontsize="x-small", loc="lower center")
    inset.set_title("the same as rods", fontsize="small")
    for part in (inset.xaxis.label, inset.yaxis.label):
        part.set_fontsize("small")
    inset.tick_params(labelsize="x-small")
    return figure


def _current_against_v(k: int, results: Results) -> Figure:
    """Above, the currents. Below, their distance from the MCAK, at which scale errors show."""
    figure = style.blank((7.2, 5.6))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1.3))
    epfb, fixed, check = results[f"epfb-k{k}"], results[f"fixed-k{k}"], results["check-epfb"]
    series: list[tuple[str, xr.Dataset, int, dict[str, Any]]] = [
        *(("EPFB", epfb.sel(alpha=a), 2 * n, {}) for n, a in enumerate(epfb.alpha.values)),
        ("fixed lattice", fixed, 1, {"marker": "x", "ms": 6}),
        ("EPFB by BKL", check.sel(k=k), 6, {"marker": "o", **_HOLLOW}),
    ]
    for name, dataset, number, look in series:
        current = stored(dataset)
        name = f"{name}, N = {dataset.length.item()}, α = {dataset.alpha.item():g}"
        _points(top, dataset.v, current, number, name, **look)
        excess = current._replace(mean=current.mean - theory.mcak_max_current(k, current.mean.v))
        _points(bottom, dataset.v, excess, number, name, **look)
    v = np.linspace(0, epfb.v.max().item(), 200)
    top.plot(v, theory.mcak_max_current(k, v), color=style.GREY, lw=1, zorder=1, label="MCAK")
    limit = theory.hard_rod_max_current(k + 1)
    top.axhline(limit, color=style.GREY, lw=1, ls=":", label=f"hard rods of k = {k + 1}")
    top.set_ylabel(style.label(epfb.current_mean))
    top.set_title(f"k = {k}, β = 1, {_runs(epfb)} (BKL: {_runs(check)})", fontsize="medium")
    top.legend(fontsize="small")
    bottom.axhline(0, color=style.GREY, lw=1, zorder=1)
    bottom.set(xlabel=style.label(epfb.v), ylabel="J − MCAK")
    return figure


def _speed_of_ends(results: Results) -> Figure:
    figure, sweep, ends = style.blank(), results["speed"], results["ends"]
    ax, step = figure.add_subplot(), sweep.k.item() - 1
    for number, v in enumerate(sweep.v.values):
        current = stored(sweep).at(v=v)
        speed = Estimate(step * current.mean, step * current.sem, current.replicas)
        _points(ax, sweep.alpha, speed, number, f"v = {v:g}: (k − 1)J", ls="-", ms=3)
        for end, marker in (("left", "<"), ("right", ">")):
            speed = over_replicas(late_rate(ends.sel(v=v), f"{end}_end"))
            name = f"v = {v:g}: {end} end"
            _points(ax, ends.alpha, speed, number, name, marker=marker, **_HOLLOW)
    ax.set(xlabel=style.label(sweep.alpha), ylabel="speed of the ends (sites/time)")
    title = f"k = {step + 1}, N = {sweep.length.item()}, β = 1 − α, {_runs(sweep)}"
    ax.set_title(f"{title} (ends: {ends.sizes['replica']} runs)", fontsize="medium")
    ax.legend(fontsize="small", loc="lower center", ncols=2)
    return figure


def _k_deep(results: Results) -> Figure:
    figure, deep = style.blank((9, 4.2)), results["deep"]
    growth, tip = figure.subplots(1, 2)
    plot_observable(deep, "reduced_length", ax=growth)
    figure.suptitle(f"{growth.get_title()}, {deep.sizes['replica']} runs", fontsize="medium")
    growth.set(title="", ylabel="length of the lattice (sites)")
    intervals = deep.time.diff("time")
    current = over_replicas(deep.exits.diff("time") / intervals)
    for number, k in enumerate(deep.k.values):
        _points(tip, intervals.time - intervals / 2, current.at(k=k), number, f"k = {k}")
        tip.axhline(theory.hard_rod_max_current(k), color=style.colour(number), lw=1)
    tip.plot([], [], color=style.GREY, lw=1, label="$(\\sqrt{k} + 1)^{-2}$")
    tip.set(xlabel=style.label(deep.time), ylabel="current at the tip (1/time)", ylim=(0, None))
    tip.legend(fontsize="small", loc="lower center", ncols=2)
    return figure


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "1-mapping": lambda _: sketch.mapping(),
    "2-lattice-size": partial(_against_alpha, "reduced_length"),
    "3-current-density": _current_against_density,
    "4-current-alpha": partial(_against_alpha, "current"),
    "5-current-v-k2": partial(_current_against_v, 2),
    "6-current-v-k4": partial(_current_against_v, 4),
    "7-speed-of-ends": _speed_of_ends,
    "8-k-deep": _k_deep,
}
