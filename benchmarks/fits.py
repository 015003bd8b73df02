"""Time fits and contacts on one core: ``python benchmarks/fits.py [PART ...]``.

gene      one profile of 200 codons, exact and as counts, and its alpha
cover     how often two errors cover the true rate
contacts  a run with contacts against one without
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import epfb_gpu as epfb
from epfb_gpu.system import machine

RUN: dict[str, Any] = {"k": 10, "backend": "cpu", "threads": 1, "progress": False}
DENSITY = 0.02


def _timed(call: Callable[..., Any], turns: int = 5) -> tuple[float, Any]:
    seconds = []
    for seed in range(turns + 1):  # the first turn loads the kernels
        began, result = time.perf_counter(), call(seed=seed)
        seconds.append(time.perf_counter() - began)
    return median(seconds[1:]), result


def _truth(genes: int, v: float, density: float = DENSITY) -> tuple[Any, dict[str, float]]:
    """Genes of 200 codons at the density, whose rates scatter by a factor of e^0.6."""
    random = np.random.default_rng(1)
    rates = {f"gene{n}": random.lognormal(2, 0.6, 200) for n in range(genes)}
    alpha = epfb.fit_alpha(rates, density=density, v=v, seed=1, precision=0.01, **RUN).alpha
    truth = epfb.simulate_tracks(rates, alpha=alpha, v=v, seed=2, replicas=16, **RUN)
    return truth.squeeze(["k", "v"]), dict(zip(rates, truth.density_mean.values.flat, strict=True))


def _counts(truth: Any, depth: float) -> dict[str, np.ndarray]:
    profiles = truth.density_profile.values.reshape(-1, 200)
    counts = np.random.default_rng(3).poisson(depth * profiles / profiles.mean(1, keepdims=True))
    return dict(zip(truth.track.values, counts, strict=True))


def gene() -> None:
    for v in 0, 1:
        truth, density = _truth(1, v)
        model = RUN | {"v": v, "alpha": truth.alpha.item()}
        for kind, observed, more in (
            ("probabilities", truth.density_profile.values, {}),
            ("100 reads a codon", _counts(truth, 100), {"counts": True, "density": density}),
        ):
            seconds, fit = _timed(partial(epfb.fit_rates, observed, **model, **more))
            print(f"v = {v}, {kind}: {seconds:.2f} s, misfit {fit.misfit.item():.2%}")
        seconds, _ = _timed(partial(epfb.fit_alpha, truth.rates, density=DENSITY, v=v, **RUN))
        print(f"v = {v}, alpha: {seconds:.2f} s")


def cover() -> None:
    for v, mean in (0, 0.02), (0, 0.04), (1, 0.02), (-1, 0.02):
        truth, density = _truth(30, v, mean)
        model = RUN | {"v": v, "alpha": truth.alpha, "density": density, "counts": True}
        for depth in 0.1, 0.3, 1, 3, 10, 100, 1000:
            fit = epfb.fit_rates(_counts(truth, depth), seed=1, **model)
            errors = (abs(fit.rates - truth.rates) / fit.rates_sem).dropna("site")
            covered = f"{(errors < 2).mean():.1%}" if errors.size else "none"
            print(
                f"v = {v}, density {mean}, {depth} reads: {covered} covered, "
                f"{fit.at_limit.mean():.1%} at the limit, {fit.converged.mean():.0%} converged"
            )


def contacts() -> None:
    for method, events in ("wavefront", 1e7), ("bkl", 2e5):
        for v in 0, 1:
            run = partial(epfb.simulate, v=v, method=method, events=events, burn_in=events / 10)
            run = partial(run, **RUN | {"k": 4}, replicas=32)
            ratios = []
            for _ in range(5):
                off, on = (_timed(partial(run, contacts=each), 1)[0] for each in (False, True))
                ratios.append(on / off)
            print(f"{method}, v = {v}: {median(ratios):.2f} times as long with contacts")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    print(machine.processor())
    parts = {part.__name__: part for part in (gene, cover, contacts)}
    for part in sys.argv[1:] or parts:
        parts[part]()
