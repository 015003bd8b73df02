"""The paper's claims, each judged by the results. ``docs/paper.md`` explains the tolerances."""

from collections.abc import Iterator

import xarray as xr

from .. import theory
from . import measures
from .experiments import Results
from .measures import Measured, late_rate, over_replicas, stored
from .verdicts import Claim, agrees, extreme, finite_size, positive, written

_TRIPLE_POINTS = {2: 0.4, 4: 0.32, 9: 0.23}  # as the paper reads them off its figure
_READING = 0.02  # the paper's own readings are this far from the formula that it accepts
_MEAN_FIELD = 0.01  # relative, for an approximate theory
_FINITE_TIME = 0.02  # relative, for a lattice that is still growing
_EXCESS, _HALF_A_DIGIT = 0.003, 0.0005
_NEAR_PEAK = slice(0.25, 1.5)  # of v


def claims(results: Results) -> list[Claim]:
    """The rows of the table."""
    return [claim for judge in JUDGES for claim in judge(results)]


def _triple_points(results: Results) -> Iterator[Claim]:
    for k, reading in _TRIPLE_POINTS.items():
        rates = measures.triple_point(results["hard-rods"].sel(k=k))
        yield Claim(
            f"Triple point, k = {k}",
            f"α = β = 1/(√k + 1) = {theory.triple_point(k):.3f}, read as {reading}",
            "α = {:.3f}, β = {:.3f}".format(*rates),
            all(abs(rate - theory.triple_point(k)) <= _READING for rate in rates),
        )


def _hard_rod_peak(results: Results) -> Iterator[Claim]:
    tetramers = results["hard-rods"].sel(k=4)
    current, slack = stored(tetramers), finite_size(tetramers)
    peak, density = (extreme(x, current.mean) for x in (current, stored(tetramers, "density")))
    yield Claim(
        "Largest current, k = 4, v = 0",
        "J = 1/9 at ρ = 1/6",
        f"J = {written(peak)} at ρ = {written(density)}",
        agrees(peak, 1 / 9, slack / 9) and agrees(density, 1 / 6, slack / 6),
    )


def _most_rods(results: Results) -> Iterator[Claim]:
    tetramers = results["hard-rods"].sel(k=4)
    length = tetramers.length.item()
    rods = tetramers.density_mean * length
    yield Claim(
        "Number of rods, k = 4",
        f"at least N/(k − 1) = {length / 3:.1f}",
        f"from {rods.min():.0f} to {rods.max():.0f}",
        bool(rods.min() >= length / 3),
    )


def _mapping(results: Results) -> Iterator[Claim]:
    """Monomers that BKL moved on the reduced lattice, against rods on the fixed one."""
    monomers, rods = results["check-epfb"], results["check-fixed"]
    density, current = measures.mapped_to_rods(monomers)
    for name, formula, mapped, slack in (
        ("density", "ρ = ρ̃/(1 + (k − 1)ρ̃)", density, 0),
        ("current", "J = j̃/(1 + (k − 1)ρ̃)", current, finite_size(rods)),
    ):
        direct = stored(rods, name)
        difference = mapped.minus(direct)
        yield Claim(
            f"Mapping of the {name}",
            formula,
            f"largest difference {written(extreme(difference))}",
            agrees(difference, 0, slack * direct.mean),
        )


def _mean_of_ratio(results: Results) -> Iterator[Claim]:
    ends = results["ends"]
    excess = measures.mean_of_ratio_excess(ends)
    density = stored(results["speed"].sel(alpha=ends.alpha), "reduced_density")
    largest = extreme(excess)
    there = extreme(density, abs(excess.mean))
    yield Claim(
        "⟨M/Ñ⟩ against ⟨M⟩/⟨Ñ⟩",
        "equal",
        f"largest difference {written(largest)}, of {there.mean:.3f}",
        agrees(excess, 0, finite_size(ends) * density.mean),
    )
    resolution = (excess.sem**2 + density.sem**2) ** 0.5
    yield Claim(
        "The same, at this length",
        "equal within the error bars",
        f"up to {(excess.mean / resolution).max():.1f} standard errors of ⟨M⟩/⟨Ñ⟩ apart",
        agrees(excess._replace(sem=resolution)),
    )


def _against_v(results: Results, k: int) -> Measured:
    """The EPFB's current at α = β = 1."""
    return stored(results[f"epfb-k{k}"].sel(alpha=1))


def _weak_repulsion(results: Results) -> Iterator[Claim]:
    for k in (2, 4):
        current = _against_v(results, k)
        peak, free = extreme(current), current.at(v=0)
        yield Claim(
            f"Peak of the current, k = {k}",
            "at 0 < v ≤ 1",
            f"J = {written(peak)} at v = {peak.mean.v:g}, and {written(free)} at v = 0",
            bool(peak.mean.v <= 1) and positive(peak.minus(free)),
        )


def _strong_repulsion(results: Results) -> Iterator[Claim]:
    strong = results["strong-repulsion"]
    for k in (2, 4):
        current, longer = stored(strong).at(k=k), stored(results["longer-rods"]).at(k=k + 1)
        yield Claim(
            f"Strong repulsion, k = {k}",
            f"the current of hard rods of k = {k + 1}",
            f"{written(current)} at v = {strong.v.item():g}, against {written(longer)}",
            agrees(current.minus(longer)),
        )


def _mean_field(results: Results) -> Iterator[Claim]:
    critical = measures.critical_repulsion()
    yield Claim(
        "The MCAK current has two maxima",
        "above v_c = 1.44",
        f"above {critical:.4f}",
        round(critical, 2) == 1.44,
    )
    for k in (2, 4):
        current = _against_v(results, k)
        expected = theory.mcak_max_current(k, current.mean.v)
        ratio = Measured(current.mean / expected - 1, current.sem / expected, current.replicas)
        yield Claim(
            f"EPFB against MCAK, k = {k}",
            "they agree",
            f"at most {abs(ratio.mean).max():.1%} apart",
            agrees(ratio, 0, _MEAN_FIELD + finite_size(results[f"epfb-k{k}"])),
        )
    recipe, current = measures.mapped_first_maximum(4, 0), _against_v(results, 4).at(v=0)
    yield Claim(
        "MCAK recipe, k = 4, v = 0",
        "J is the monomers' first maximum, mapped",
        f"that gives {recipe:.4f}, and J = {written(current)}",
        agrees(current, recipe, recipe * (_MEAN_FIELD + finite_size(results["epfb-k4"]))),
    )


def _takahashi(results: Results) -> Iterator[Claim]:
    v = _against_v(results, 4).mean.v
    currents = [theory.takahashi_max_current(k, v) for k in (2, 4)]
    rises = all((each.diff("v") > 0).all() for each in currents)
    yield Claim(
        "The Takahashi mean field, k = 2 and 4",
        "its largest current has no peak in v",
        f"{'rises' if rises else 'does not rise'} throughout: for k = 4 from {currents[1][0]:.4f} "
        f"at v = {v[0]:g} to {currents[1][-1]:.4f} at v = {v[-1]:g}",
        rises,
    )


def _fixed_lattice(results: Results) -> Iterator[Claim]:
    equal = stored(results["check-epfb"]).minus(stored(results["check-fixed"]))
    yield Claim(
        "EPFB (BKL) against fixed lattice, equal N, α and β",
        "the same current",
        f"largest difference {written(extreme(equal))}",
        agrees(equal),
    )
    excess = stored(results["epfb-k4"]).minus(stored(results["fixed-k4"])).at(v=_NEAR_PEAK)
    largest = extreme(excess, excess.mean)
    lengths = (results[name].length.item() for name in ("epfb-k4", "fixed-k4"))
    yield Claim(
        "Excess of the EPFB at N = {} over the fixed lattice at N = {}, k = 4".format(*lengths),
        f"up to {_EXCESS}, near the peak",
        f"up to {written(largest)}, at v = {largest.mean.v:g} and α = {largest.mean.alpha:g}",
        agrees(largest, _EXCESS, _HALF_A_DIGIT),
    )


def _speeds(dataset: xr.Dataset) -> tuple[Measured, Measured]:
    """The left end's speed in the steady state, and by how much it exceeds the right end's."""
    left, right = (late_rate(dataset, name) for name in ("left_end", "right_end"))
    return over_replicas(left), over_replicas(left - right)


def _crawling(results: Results) -> Iterator[Claim]:
    speed, difference = _speeds(results["ends"])
    yield Claim(
        "Speeds of the two ends in the steady state",
        "equal",
        f"largest difference {written(extreme(difference))}, "
        f"of {extreme(speed, abs(difference.mean)).mean:.3f}",
        agrees(difference) and positive(speed),
    )
    # Strong repulsion makes the rods act as if one site longer, with a wider plateau.
    sweep = results["speed"]
    fastest = stored(sweep).mean.idxmax("alpha")
    phases = theory.hard_rod_phase(fastest, 1 - fastest, sweep.k.item() + (fastest.v > 0))
    yield Claim(
        "Fastest crawling, v = 0 and 5",
        "in the maximal-current phase",
        "at α = " + " and ".join(f"{each:g}" for each in fastest.values),
        bool((phases == "MC").all()),
    )


def _crawling_monomers(results: Results) -> Iterator[Claim]:
    plain, variant = (_speeds(results["crawling-monomers"].sel(k=k)) for k in (1, 2))
    yield Claim(
        "Crawling variant for k = 1",
        "the lattice moves as a whole",
        f"speed {written(variant[0])}, and {written(plain[0])} without the variant",
        positive(variant[0]) and agrees(variant[1]),
    )


def _tip_current(results: Results) -> Iterator[Claim]:
    tip = over_replicas(late_rate(results["deep"], "exits"))
    for k in tip.mean.k.values:
        expected = theory.hard_rod_max_current(k)
        yield Claim(
            f"k-DEEP current at the tip, k = {k}",
            f"(√k + 1)⁻² = {expected:.4f}",
            written(tip.at(k=k)),
            agrees(tip.at(k=k), expected, _FINITE_TIME * expected),
        )


JUDGES = (
    _triple_points, _hard_rod_peak, _most_rods, _mapping, _mean_of_ratio, _weak_repulsion,
    _strong_repulsion, _mean_field, _takahashi, _fixed_lattice, _crawling, _crawling_monomers,
    _tip_current,
)  # fmt: skip
