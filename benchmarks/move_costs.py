"""What drop-off, pauses and the other moves cost, for the section moves of `speed`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from yardstick import speed, timed

import epfb_gpu as epfb

_RANDOM = np.random.default_rng(1)
_GENE = _RANDOM.lognormal(0, 0.5, 500)
_GENES = {f"g{n}": _RANDOM.lognormal(0, 0.5, size) for n, size in enumerate(range(300, 700, 4))}
_ALPHAS = {name: _RANDOM.uniform(0.01, 0.06) for name in _GENES}
FATES: dict[str, dict[str, Any]] = {
    "plain": {},
    "drop_off": {"drop_off": 1e-3},
    "pause": {"pause": 0.05, "unpause": 0.5},
    "both": {"drop_off": 1e-3, "pause": 0.05, "unpause": 0.5},
}
_ON_BKL: dict[str, dict[str, Any]] = {
    "plain": {},
    "one replica": {"replicas": 1, "events": 4e6},
    "backward": {"backward": 0.3},
    "drop_off_hit": {"drop_off_hit": 1e-3},
    "attach and drop_off": {"attach": 1e-3, "drop_off": 1e-3},
}


def _seconds(function: Callable[..., Any], rates: Any, **given: Any) -> float:
    return timed(partial(function, rates), k=10, **given)[1]


def timers() -> dict[str, dict[str, Callable[[], float]]]:
    """By title, calls whose figures are to be compared with that of the first."""
    steady = partial(_seconds, epfb.simulate_tracks, _GENE, alpha=0.05, events=1e7, burn_in=1e5)
    genes = partial(_seconds, epfb.simulate_tracks, _GENES, alpha=_ALPHAS, precision=0.01)
    course = partial(_seconds, epfb.evolve_tracks, _GENE, alpha=0.05, times=np.arange(0, 5e4, 5e2))
    bkl = partial(speed, v=1, method="bkl", replicas=16, events=4e5)
    on_bkl = FATES["both"] | {"method": "bkl"}

    def each(timer: Callable[..., float], cases: dict[str, Any]) -> dict[str, Any]:
        return {name: partial(timer, **given) for name, given in cases.items()}

    return {
        "seconds of one gene": each(steady, FATES),
        "seconds of 100 genes to 1%": each(genes, FATES),
        "seconds of a time course": each(course, FATES | {"both on BKL": on_bkl}),
        "BKL's events per second": each(bkl, _ON_BKL),
    }
