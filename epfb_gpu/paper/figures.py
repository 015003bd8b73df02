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
from ..plots.look import look_of
from . import sketch
from .experiments import Results
from .measures import Measured, late_rate, over_replicas, stored

_APART = 0.045  # in v, between series that share a value


def _points(ax: Axes, x: Any, y: Measured, number: int, name: str, **look: Any) -> None:
    ax.errorbar(x, y.mean, y.sem, **style.marks(number) | look, label=name)


def _runs(dataset: xr.Dataset) -> str:
    """How much was simulated."""
    events = dataset.events.max().item()
    exponent = int(np.log10(events))
    return f"{dataset.sizes['replica']} runs of {events / 10**exponent:.0f}×$10^{exponent}$ events"


def _against_alpha(observable: str, results: Results) -> Figure:
    figure, dataset = style.blank((8.4, 4.5)), results["hard-rods"]
    ax = plot_observable(dataset, observable, ax=figure.add_subplot())
    ax.set_title(f"{ax.get_title()}, {_runs(dataset)}", fontsize="medium")
    if observable == "current":
        edges = theory.triple_point(dataset.k.values)
        heights = np.tile(theory.hard_rod_max_current(dataset.k.values), 2)
        ax.plot([*edges, *1 - edges], heights, "k|", ms=14, label="α or β = 1/(√k + 1)")
        look_of(ax).set_legend(ax)
    return figure


def _current_against_density(results: Results) -> Figure:
    figure, dataset = style.blank((9, 4.4)), results["hard-rods"].sel(k=4)
    monomers, rods = figure.subplots(1, 2)
    plot_observable(dataset, "reduced_current", x="reduced_density", ax=monomers)
    plot_observable(dataset, x="density", ax=rods)
    figure.suptitle(f"{monomers.get_title()}, {_runs(dataset)}", fontsize="medium")
    monomers.set(
        xlabel=r"reduced density $\tilde\rho$", ylabel=r"reduced current $\tilde\jmath$ (1/time)"
    )
    rods.plot(1 / 6, 1 / 9, "+", color=style.colour(1), ms=14, zorder=4, label="(1/6, 1/9)")
    for ax, title in (monomers, "as monomers"), (rods, "as rods"):
        ax.set_title(title, fontsize="medium")
        ax.containers[0].set_label("EPFB")
        look_of(ax).set_legend(ax, below=True)
    return figure


def _current_against_v(k: int, results: Results) -> Figure:
    """Above, the currents. Below, their distance from the MCAK, at which scale errors show."""
    figure = style.blank((9, 5.8))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1.6))
    epfb, fixed, check = results[f"epfb-k{k}"], results[f"fixed-k{k}"], results["check-epfb"]
    # The currents nearly coincide, so each marker is smaller than those below it.
    series: list[tuple[str, xr.Dataset, int, str, float]] = [
        ("fixed lattice", fixed, 4, "s", 11),
        *(
            ("EPFB", epfb.sel(alpha=alpha), *look)
            for alpha, look in zip(epfb.alpha.values, [(0, "o", 8.5), (5, "D", 4.5)], strict=False)
        ),
        ("EPFB by BKL", check.sel(k=k), 6, "x", 5),
    ]
    for place, (name, dataset, number, marker, size) in enumerate(series):
        current = stored(dataset)
        name = f"{name}\nN = {dataset.length.item()}, α = {dataset.alpha.item():g}"
        _points(top, dataset.v, current, number, name, marker=marker, ms=size, capsize=0)
        excess = current._replace(mean=current.mean - theory.mcak_max_current(k, current.mean.v))
        shifted = dataset.v + _APART * (place - (len(series) - 1) / 2)
        _points(bottom, shifted, excess, number, name, marker=marker, capsize=0)
    v = np.linspace(0, epfb.v.max().item(), 200)
    top.plot(v, theory.mcak_max_current(k, v), color=style.GREY, lw=1, zorder=1, label="MCAK")
    limit = theory.hard_rod_max_current(k + 1)
    top.axhline(limit, color=style.GREY, lw=1, ls=":", label=f"hard rods of k = {k + 1}")
    top.set_ylabel(style.label(epfb.current_mean))
    top.set_title(f"k = {k}, β = 1, {_runs(epfb)} (BKL: {_runs(check)})", fontsize="medium")
    look_of(top).set_legend(top)
    bottom.axhline(0, color=style.GREY, lw=1, zorder=1)
    bottom.set(
        xlabel=f"{style.label(epfb.v)}; in this panel the series are set a little apart",
        ylabel="J − MCAK",
    )
    return figure


def _speed_of_ends(results: Results) -> Figure:
    figure, sweep, ends = style.blank((9, 4.8)), results["speed"], results["ends"]
    ax, step = figure.add_subplot(), sweep.k.item() - 1
    for number, v in enumerate(sweep.v.values):
        current = stored(sweep).at(v=v)
        speed = Measured(step * current.mean, step * current.sem, current.replicas)
        look = {"ls": "-", "marker": ".", "ms": 4, "capsize": 0}
        _points(ax, sweep.alpha, speed, number, f"v = {v:g}: (k − 1)J", **look)
        for end, marker, shift in (("left", "<", -0.018), ("right", ">", 0.018)):
            speed = over_replicas(late_rate(ends.sel(v=v), f"{end}_end"))
            name = f"v = {v:g}: {end} end"
            _points(ax, ends.alpha + shift, speed, number, name, marker=marker, ms=6, capsize=0)
    ax.set_xlabel(f"{style.label(sweep.alpha)}; the two ends are drawn on either side of theirs")
    ax.set_ylabel("speed of the ends (sites/time)")
    title = f"k = {step + 1}, N = {sweep.length.item()}, β = 1 − α, {_runs(sweep)}"
    ax.set_title(f"{title} (ends: {ends.sizes['replica']} runs)", fontsize="medium")
    look_of(ax).set_legend(ax)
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
    for ax in growth, tip:
        look_of(ax).set_legend(ax, below=True)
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
