"""Check the default burn-in over the phase diagram: ``python benchmarks/burn_in.py [LENGTH]``.

Each point is measured for about a quarter of its default burn-in, once straight after that
burn-in and once after four times as much. The two should agree within their errors.
"""

import itertools
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import epfb_gpu as epfb

REPLICAS = 128
RATES = (1, 1), (0.1, 1), (1, 0.1), (0.3, 0.7), (0.7, 0.3), (0.2, 0.2), (0.2, 0.15), (3, 3)


def cases(length: int) -> Iterator[tuple[str, Callable[..., Any]]]:
    for k, v, (alpha, beta) in itertools.product((1, 4), (-4, -1, 0, 1, 5), RATES):
        run = partial(epfb.simulate, k=k, v=v, alpha=alpha, beta=beta, length=length)
        yield f"open k={k} v={v} alpha={alpha} beta={beta}", run
    disorder = np.random.default_rng(1).lognormal(0, 1, length)
    slow_sites = np.where(np.isin(np.arange(length), [length // 4, 3 * length // 4]), 0.2, 1)
    tracks = {"disorder": disorder, "slow sites": slow_sites}
    for name, k, v, alpha in itertools.product(tracks, (1, 10), (-1, 0, 2), (0.01, 0.1, 1)):
        run = partial(epfb.simulate_tracks, tracks[name], k=k, v=v, alpha=alpha)
        yield f"{name} k={k} v={v} alpha={alpha}", run
    rings = {f"v={v}": {"v": v, "length": length} for v in (-4, -1, 1, 5)}  # v = 0 needs none
    rings |= {name: {"rates": rates} for name, rates in tracks.items()}
    for name, density in itertools.product(rings, (0.1, 0.5)):
        run = partial(epfb.simulate_ring, density=density, **rings[name])
        yield f"ring {name} density={density}", run


def main(length: int) -> None:
    warnings.simplefilter("ignore", epfb.StationarityWarning)
    scores = []
    for name, run in cases(length):
        default = run(replicas=1, events=1, seed=0, progress=False).burn_in.item()
        early = run(replicas=REPLICAS, events=default // 4, seed=1)
        default = early.burn_in.item()
        late = run(replicas=REPLICAS, events=default // 4, burn_in=4 * default, seed=4)
        for observable in ("current", "density")[: 1 if name.startswith("ring") else 2]:
            shift = early[f"{observable}_mean"].item() - late[f"{observable}_mean"].item()
            error = np.hypot(early[f"{observable}_sem"].item(), late[f"{observable}_sem"].item())
            scores.append(shift / error)
            if abs(scores[-1]) > 3:
                print(f"{name}: burn-in {default:.2g}, {observable} off by {scores[-1]:.1f} errors")
    print(
        f"{len(scores)} comparisons, in standard errors: mean {np.mean(scores):.2f}, "
        f"spread {np.std(scores):.2f}, largest {np.max(np.abs(scores)):.1f}"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
