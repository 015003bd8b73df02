"""The errors of fitted waits, from copies of the profile that are nudged and fitted again.

Each copy has every site nudged up or down, in proportion to its noise. The nudges are small, and
all copies share their random numbers, so short runs of one replica show how the waits respond.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from . import corrections
from .corrections import Mixer, rms, within_limits
from .genes import Gene
from .trials import ENTRY, STAY, Digest, Size, Trial

_COPIES, _CYCLES = 16, 1024
_SLIGHT = 0.25  # of an error, which adds 3% to it
_LARGEST_NUDGE = 0.1  # relative, and less on a crowded track
# The copies have settled if a step moves them by this part of their spread. Attraction makes
# their runs drift apart, so after some steps more is allowed. That noise only widens the errors.
_SETTLED, _LATE_STEP, _SETTLED_LATE, _MOST_STEPS = 0.15, 6, 0.7, 20


class Noise(NamedTuple):
    """Relative errors by position: of the simulated stay, the counts, and an unmeasured wait.

    The first is 0 where the wait is not free, because it is unmeasured or at the limit. The second
    includes the allowance for rare queues, which no sample of the simulation would show.
    """

    simulation: np.ndarray
    counting: np.ndarray
    unmeasured: np.ndarray


def errors(
    gene: Gene, waits: np.ndarray, noise: Noise, least: float, size: Size
) -> Generator[list[Trial], list[Digest], np.ndarray]:
    """The standard errors of the free waits, or NaN if the copies do not settle.

    `size` is that of the trials that gave the waits.
    """
    free, point = noise.simulation > 0, gene.with_waits(waits, "copies")
    if not free.any():
        return np.zeros(len(waits))

    cycles = max(_CYCLES, 4 * size.burn_in)

    def trial(own: np.ndarray, purpose: str = "copies") -> Trial:
        return Trial(gene.with_waits(own, purpose), Size(1, size.burn_in, cycles))

    # The simulation's noise is correlated between sites, so it is sampled. After quick trials, the
    # noise of the counts is mostly so much larger that this does not matter.
    is_slight = size.cycles < _CYCLES and (noise.simulation <= _SLIGHT * noise.counting).all()
    samples = [] if is_slight else [trial(waits, f"sample {n}") for n in range(_COPIES)]
    digest, *sampled = yield [trial(waits), *samples]
    base = corrections.simulated(point, digest)
    scale = _LARGEST_NUDGE * max(corrections.room(point.k, base.density).min(), 0.1) / np.max(noise)
    random = np.random.default_rng(point.stream(0, "signs"))
    patterns = np.array(noise) * random.choice([-1, 1], (_COPIES, len(noise), len(waits)))
    nudges = Noise(*(scale * patterns).swapaxes(0, 1))
    # Beside samples, half a nudge of the stays is enough for the rare contacts that those miss.
    aims = _nudged(gene, digest, nudges.simulation / (2 if sampled else 1), nudges.counting)
    if sampled:
        profiles = corrections.simulated(point, *sampled).density
        shrinking = cycles / (size.replicas * size.cycles) * _COPIES / (_COPIES - 1)
        aims += (profiles - profiles.mean(axis=0)) * np.sqrt(shrinking) * scale
    copies = waits * (1 + nudges.unmeasured)
    found = base
    sizes = np.where(free, np.hypot(noise.simulation, noise.counting), 1) * digest.by_site[STAY]
    mixers = [Mixer(sizes) for _ in copies]

    for step in range(_MOST_STEPS):
        changes = corrections.change_of_waits(point, found, np.where(free, aims, found.density))
        changes *= free
        proposed = copies + changes
        if step:  # before that, the unmeasured waits have moved but not yet been simulated
            proposed = np.array(list(map(Mixer.next_waits, mixers, copies, changes)))
        spread = np.sqrt(np.mean((proposed - waits) ** 2, axis=0))
        moved = within_limits(proposed, least) - copies
        enough = _SETTLED if step < _LATE_STEP else _SETTLED_LATE
        if step and rms(moved[:, free] / spread[free]) < enough:
            return spread / scale
        copies = copies + moved
        digests = yield [trial(each) for each in copies]
        found = corrections.simulated(point, *digests)
    return np.full(len(waits), np.nan)


def of_rates(gene: Gene, waits: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The standard errors of 1/wait, from those of the waits. Few reads make them much larger."""
    relative = errors / waits
    if gene.one_read:
        # The sites without reads may hold a share of the rods, which the others then do not have.
        relative = np.hypot(relative, 1 / np.nansum(gene.reads))
    # 1/wait is skewed. This is its spread to the next order, for Poisson counts.
    relative = relative * (1 + 2 * relative**2)
    if gene.one_read:
        # A site with more reads than the gene's mean probably had luck, and is faster than it
        # seems. This is the count to expect, if the sites' true means are spread exponentially.
        expected = (gene.reads + 1) / (1 + 1 / np.nanmean(gene.reads))
        relative = relative * np.fmax(gene.reads / expected, 1)
    return relative / waits


def _nudged(gene: Gene, digest: Digest, of_stays: np.ndarray, of_counts: np.ndarray) -> np.ndarray:
    """For each row of nudges, a profile with other counts and stays, and so another current."""
    stays = digest.by_site[STAY] * (1 + of_stays)
    density = stays * corrections.current_of(gene.point, digest.by_track[ENTRY], stays)
    counted = density * (1 + of_counts)
    before, after = (each[:, gene.measured].sum(1, keepdims=True) for each in (density, counted))
    return counted * before / after
