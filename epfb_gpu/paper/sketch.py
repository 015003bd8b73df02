"""The picture of the mapping from rods to monomers."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..plots import style

_K, _LENGTH = 3, 26
_RODS = 4, 7, 14, 18, 24  # left ends
_ENTERING, _LEAVING = 1, 24
_GONE: dict[str, Any] = {"fill": False, "ec": style.colour(1), "ls": "--", "lw": 1.2}


def mapping() -> Figure:
    """Three configurations of trimers, each above its monomers."""
    figure = style.blank((7.2, 5.2))
    moves = {7: "$e^{v}$", 14: "$e^{-v}$", 18: "1"}
    panels: tuple[tuple[str, tuple[int, ...], dict[int, str], int | None], ...] = (
        ("(a) Hops have the same rates on both lattices", _RODS, moves, None),
        (
            "(b) An entry, at rate α or (as here) α$e^{-v}$, takes k − 1 sites from the left",
            (_ENTERING, *_RODS),
            {},
            _ENTERING,
        ),
        (
            "(c) An exit, at rate β (as here) or β$e^{v}$, adds k − 1 sites on the right",
            tuple(rod for rod in _RODS if rod != _LEAVING),
            {},
            None,
        ),
    )
    for ax, (title, rods, rates, new) in zip(figure.subplots(3), panels, strict=True):
        # The reduced lattice is drawn where it lies on the substrate: only entries move its start.
        shift = (_K - 1) * (new is not None)
        monomers = [rod - (_K - 1) * behind + shift for behind, rod in enumerate(rods)]
        sites = _LENGTH - (_K - 1) * len(rods)
        _lattice(ax, 2.6, 1, _LENGTH, f"N = {_LENGTH}")
        _lattice(ax, 0, 1 + shift, sites, f"Ñ = {sites}")
        if new is not None:
            _changed_sites(ax, 1, "taken", ls=":", fill=False)
        elif _LEAVING not in rods:
            _changed_sites(ax, 1 + sites - (_K - 1), "added", fc=style.colour(2), alpha=0.5)
            ax.add_patch(Rectangle((_LEAVING + 0.12, 2.72), _K - 0.24, 0.76, **_GONE))
        for rod, monomer in zip(rods, monomers, strict=True):
            ax.plot([rod + _K / 2, monomer + 0.5], [2.6, 1], ":", color=style.GREY, lw=0.8)
            _particle(ax, rod, 2.6, _K, rod == new, rates.get(rod))
            _particle(ax, monomer, 0, 1, rod == new, rates.get(rod))
        ax.text(0.6, 3.1, f"rods, k = {_K}", ha="right", va="center", size="small")
        ax.text(0.6, 0.5, "monomers", ha="right", va="center", size="small")
        ax.set(xlim=(-3.5, _LENGTH + 4.5), ylim=(-1.2, 4.7), aspect="equal")
        ax.set_title(title, loc="left", fontsize="medium")
        ax.set_axis_off()
    return figure


def _lattice(ax: Axes, height: float, first: int, sites: int, name: str) -> None:
    for site in range(first, first + sites):
        ax.add_patch(Rectangle((site, height), 1, 1, fill=False, ec=style.GREY, lw=0.6))
    ax.text(first + sites + 0.4, height + 0.5, name, va="center", size="small")


def _changed_sites(ax: Axes, first: int, name: str, **look: Any) -> None:
    for site in range(first, first + _K - 1):
        ax.add_patch(Rectangle((site, 0), 1, 1, ec=style.GREY, lw=0.8, **look))
    ax.text(first + (_K - 1) / 2, -0.2, name, ha="center", va="top", size="small")


def _particle(ax: Axes, left: int, height: float, size: int, new: bool, rate: str | None) -> None:
    corner = left + 0.12, height + 0.12
    ax.add_patch(Rectangle(corner, size - 0.24, 0.76, color=style.colour(int(new))))
    if rate:
        outward = 1 if height else -1  # above the rods, below the monomers
        x, y = left + size, height + 0.5 + outward / 2
        arc = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={-0.9 * outward}", "fc": "k"}
        ax.annotate("", (x + 0.5, y), (x - 0.5, y), arrowprops=arc, size=7)
        ax.text(x, y + 0.85 * outward, rate, size="small", ha="center", va="center")
