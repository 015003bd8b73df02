"""What pairing gains, and what a cell and a fit by codon cost, on all threads of the CPU."""

import tracemalloc
import warnings
from statistics import median
from typing import Any

import numpy as np
from fluctuation_costs import seconds
from genome_files import SENSE

import epfb_gpu as epfb
from epfb_gpu.system import machine

WHERE: dict[str, Any] = {"k": 10, "backend": "cpu", "seed": 1, "progress": False}
TABLE = 10 * np.random.default_rng(1).lognormal(0, 0.4, len(SENSE))


def genome(genes: int, codons: int = 380) -> dict[str, np.ndarray]:
    """Each gene's codons by number. The median gene has so many."""
    random = np.random.default_rng(2)
    lengths = np.clip(random.lognormal(np.log(codons), 0.65, genes), 40, 4000).astype(int)
    return {f"g{n}": random.integers(len(SENSE), size=each) for n, each in enumerate(lengths)}


def pairing() -> None:
    gene = TABLE[np.random.default_rng(3).integers(len(SENSE), size=300)]
    tracks = {"wild": gene}
    tracks |= {str(n): gene * np.where(np.arange(300) == n, 1.05, 1) for n in range(0, 300, 6)}
    for alpha in 0.1, 0.5, 10:
        errors = []
        for given in {"paired": True}, {}, {"estimator": "plain"}:
            run = epfb.simulate_tracks(tracks, alpha=alpha, events=1e6, **given, **WHERE)
            errors.append(epfb.compare(run, track="wild").ratio_sem[1:].median().item())
        paired, controlled, plain = errors
        print(
            f"alpha {alpha:g}: a paired ratio is known to {paired:.1e}, {controlled / paired:,.0f} "
            f"times better than unpaired, and {plain / paired:,.0f} times than by plain estimates"
        )


def cell() -> None:
    random = np.random.default_rng(4)
    rates = {name: TABLE[codons] for name, codons in genome(5000).items()}
    given: dict[str, Any] = {"ribosomes": 2e5, "precision": 0.01} | WHERE
    given["copies"] = dict(zip(rates, 1 + random.lognormal(1.3, 1.3, 5000), strict=True))
    given["affinity"] = dict(zip(rates, 3e-6 * random.lognormal(0, 0.7, 5000), strict=True))
    for moves in {}, {"drop_off": 1e-3}:
        found = epfb.simulate_cell(rates, **given, **moves)
        whole = seconds(epfb.simulate_cell, rates, **given, **moves)
        alone = seconds(
            epfb.simulate_tracks, rates, alpha=found.alpha, precision=0.01, **moves, **WHERE
        )
        print(
            f"a cell of 5,000 genes to 1% {moves or ''}: {whole:.1f} s, {whole / alone:.2f} times "
            f"the tracks' {alone:.1f} s; all met it: {found.precision_met.all().item()}"
        )


def fits() -> None:
    for genes, codons in (250, 380), (1000, 100), (1000, 380), (4000, 380):
        kinds, random = genome(genes, codons), np.random.default_rng(5)
        rates = {name: TABLE[each] for name, each in kinds.items()}
        run = epfb.simulate_tracks(rates, alpha=0.1, precision=0.01, **WHERE).squeeze()
        means = np.split(run.density_profile.values, np.cumsum(run.track_length.values)[:-1])
        reads = (random.poisson(x / x.mean() * random.gamma(2, 5, len(x))) for x in means)
        counts = dict(zip(kinds, reads, strict=True))
        given = {"density": run.density_mean} | WHERE
        sequences = {name: "".join(SENSE[each]) for name, each in kinds.items()}
        taken = median(seconds(epfb.fit_codons, counts, sequences, **given) for _ in range(3))
        tracemalloc.start()
        epfb.fit_codons(counts, sequences, **given)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        line = f"{genes:,} genes, {run.sizes['site']:,} codons: {taken:.1f} s, {peak / 1e6:.0f} MB"
        if genes == 1000:
            line += f"; fit_rates {seconds(epfb.fit_rates, counts, counts=True, **given):.1f} s"
        print(line)


if __name__ == "__main__":
    print(machine.processor())
    warnings.simplefilter("ignore", UserWarning)
    pairing()
    fits()
    cell()
