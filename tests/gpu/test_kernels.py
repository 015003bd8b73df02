"""One twin for every kernel: all its state after each launch, and all its sums.

A dataset shows only a part of what a kernel writes, so these tests work on batches. Each batch has
unlike points, whose lattices are wider than a block.
"""

import contextlib
import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from benchmarks.gpu_code import is_typical
from epfb_gpu.backends import registry
from epfb_gpu.kernels.catalog import EXTRAS, IN_BLOCK, IN_MEMORY, IN_WARP, KERNELS
from epfb_gpu.kernels.layout import ATTRACTIVE, FLUSH, FREE, MIXED, OWN_PRODUCTS, REPULSIVE
from epfb_gpu.measurements.catalog import MEASUREMENTS
from epfb_gpu.measurements.contacts import Contacts
from epfb_gpu.methods import scouts, transient
from epfb_gpu.methods.batch import Batch
from epfb_gpu.methods.catalog import BKL, SCOUTS, TRANSIENT, WAVEFRONT
from epfb_gpu.methods.work import SUMS, Job, Setup, Subensemble
from epfb_gpu.model.parameters import BySite
from epfb_gpu.model.point import Point
from epfb_gpu.model.weights import Weights
from epfb_gpu.running import stepping
from tests.tiers import validated

from .tools import settings

METHODS = {"wavefront": WAVEFRONT, "transient": TRANSIENT, "bkl": BKL}
INTERACTIONS = {ATTRACTIVE: -0.2, FREE: 0, REPULSIVE: 1.5, MIXED: 0.2}
LENGTHS = {IN_WARP: 200, IN_BLOCK: 450, IN_MEMORY: 450}  # the last in tiles of one warp
FILLED = 2 * FLUSH - 4  # cycles that the CPU runs first


def track(length, k, v, **others):
    rates = np.random.default_rng(length).uniform(0.5, 2, length - k)
    usual = {"model": "epfb", "theta": 0.3, "alpha": 0.9, "beta": 0.4}
    return Point(length=length, k=k, v=v, hop_rates=rates, **usual | others)


def weighted(point):
    """For a time course."""
    values = np.random.default_rng(point.length).normal(size=point.positions)
    return replace(point, weights=Weights(values))


def moving(point, *names):
    """The point with these other moves. Each has a rate by site, which is 0 at some."""
    rng, rare = np.random.default_rng(point.length), 1 / point.positions
    scales = {"drop_off": rare, "drop_off_blocked": 3 * rare, "drop_off_hit": 3 * rare}
    scales |= {"attach": 3 * rare, "backward": 0.3, "pause": 0.1}
    rates = {name: scales[name] * rng.uniform(-0.5, 2, point.positions).clip(0) for name in names}
    if "pause" in names:
        rates["unpause"] = rng.uniform(0.2, 3, point.positions)
    return replace(point, **{name: BySite(each) for name, each in rates.items()})


MOVES = {"drops": ("drop_off", "drop_off_blocked"), "paused": ("pause",)}
MOVES[EXTRAS] = "drop_off_hit", "attach", "backward"
EVERY_MOVE = [name for names in MOVES.values() for name in names]


def _case(kernel):
    """Subensembles that need the kernel, and the ticks at which their launches end."""
    kind, home = kernel.variant or (REPULSIVE, IN_WARP)
    v, length, method = INTERACTIONS[kind], LENGTHS[home], METHODS[kernel.name]
    points = [track(length - 31, 2, v), track(length, 2, v / 2, model="fixed", beta=0.9)]
    names = [name for switch in kernel.on for name in MOVES.get(switch, ())]
    points = [moving(weighted(x) if method is TRANSIENT else x, *names) for x in points]
    if kind == MIXED or EXTRAS in kernel.on:
        points = [replace(points[0], slide=1.4), replace(points[1], theta=1.6, slide=0.8)]
    measurements = tuple(
        each for each in MEASUREMENTS if each.name in {*kernel.on} & {*method.measures}
    )
    setup = Setup(method, 3, controlled=method.has_controls, measurements=measurements)
    # The burn-in ends in the first launch, and a flush and the midpoint fall in the second.
    jobs = [Job(index, point, FILLED + 1, 8 + index) for index, point in enumerate(points)]
    stops = FILLED + np.array([0, 3, 7, 10])
    if method is TRANSIENT:
        setup = replace(setup, times=tuple(np.arange(0, 16 * FILLED, 7.0)), profiled=True)
    if method is BKL:  # whose ticks are events
        stops = 20_000 + np.array([0, 250, 500, 1000])
        jobs = [replace(job, burn_in=20_100 // job.point.period, cycles=4) for job in jobs]
    return setup, [Subensemble(job, 0, 3 - job.index) for job in jobs], stops.tolist()


@contextlib.contextmanager
def _engine(backend, setup, subensembles):
    batch = Batch(setup, subensembles)
    with contextlib.closing(registry.choose(backend).start(batch, 0)) as engine:
        yield batch, engine


def _launched(backend, setup, subensembles, stops):
    """The subensembles as they are after each launch."""
    with _engine(backend, setup, subensembles) as (batch, engine):
        for start, stop in zip([batch.tick, *stops], stops, strict=False):
            engine.advance(start, stop)
            state = engine.fetch(*batch.state_arrays)
            yield batch.paused(stop, {name: each.copy() for name, each in state.items()})


def _assert_alike(found, twin):
    """Counts are equal. Times agree to 1e-4, or to the rounding of the largest in their array."""
    assert found.keys() == twin.keys()
    for name, expected in twin.items():
        own = found[name]
        if name in SUMS.keys() - {"occupied"}:
            own, expected = own.sum(axis=0), expected.sum(axis=0)
        if name in ("crossings", "trail"):
            own, expected = (each[:, ::2].astype(float) + each[:, 1::2] for each in (own, expected))
            np.testing.assert_allclose(own, expected, rtol=0, atol=1e-3, err_msg=name)
        elif expected.dtype.kind == "f" and expected.size:
            slack = 1e-4 * np.abs(expected) + 1e-5 * np.abs(expected).max()
            assert (np.abs(own - expected) <= slack).all(), name
        else:
            np.testing.assert_array_equal(own, expected, err_msg=name)


def _meaningful(setup, subensemble):
    """Past a replica's end, the CPU's lanes go on with its wave and its recent sums."""
    job = subensemble.job
    is_over = setup.method is WAVEFRONT and subensemble.tick > job.burn_in + job.cycles
    state = subensemble.state.items()
    return {name: each for name, each in state if not (is_over and each.dtype == np.float32)}


def _sums(backend, setup, subensembles):
    with _engine(backend, setup, subensembles) as (batch, engine):
        return [each.arrays for each in batch.outcomes(setup.method.results(batch, engine))]


def _check_sums(backend, setup, finished):
    """They are the CPU's, and to the last digit those of the replicas one by one."""
    together, twins = (_sums(each, setup, finished) for each in (backend, "cpu"))
    for whole, found, twin in zip(finished, together, twins, strict=True):
        _assert_alike(found, twin)
        apart = _sums(backend, setup, [whole.part(n, n + 1) for n in range(whole.count)])
        for name in found.keys() & SUMS.keys():
            terms = np.concatenate([-found[name], *(each[name] for each in apart)])
            assert not np.apply_along_axis(math.fsum, 0, terms).any(), name
            assert found[name][1].any(), f"{name} has no rounding error that could be lost"


def _compare(backend, kernel):
    setup, new, (filled, *stops) = _case(kernel)
    in_tiles = kernel.variant and kernel.variant.home == IN_MEMORY
    tiles = {"TILE": 32, "MOST_THREADS": 0} if in_tiles else {"TILE": 256}
    with (
        settings(races=1),
        mock.patch.multiple("epfb_gpu.methods.waves", **tiles),
        mock.patch.object(transient, "FIRST_STAGE", stops[-1]),
        mock.patch.multiple("epfb_gpu.methods.controls", suit=lambda job: True, _LEAST_DROPS=0),
    ):
        assert setup.method.gpu_launch(Batch(setup, new)).kernel == kernel
        (begun,) = _launched("cpu", setup, new, [filled])
        launches = (_launched(each, setup, begun, stops) for each in (backend, "cpu"))
        for found, twins in zip(*launches, strict=True):
            for own, twin in zip(found, twins, strict=True):
                _assert_alike(*(_meaningful(setup, each) for each in (own, twin)))
        if not setup.times:
            _check_sums(backend, setup, found)


@pytest.mark.parametrize(
    "kernel",
    [each if is_typical(each) else validated(each) for each in KERNELS if each.name in METHODS],
    ids=str,
)
def test_twin(gpu, backend, kernel):
    gpu.call(_compare, backend, kernel)


def _unlike_scouts():
    """The first two give up before they meet. The third's entry agrees long before its exit."""
    lattices = (61, 3, 0.2, 0.2, 24), (9, 1, 0.1, 0.1, 15), (40, 1, 0.3, 0.4, 400), (5, 2, 1, 1, 99)
    points = [(track(n, k, 1, alpha=a, beta=b), cycles) for n, k, a, b, cycles in lattices]
    pairs = [scouts.scouts_of(index, *each).part(0, 2) for index, each in enumerate(points)]
    return Setup(SCOUTS, 1), pairs


def _unlike(method, *moves, **recorded):
    # Their waves have 12, 4 and 8 slots.
    points = track(39, 3, 1), track(5, 1, 0.5, model="fixed", alpha=0.2), track(14, 2, 2, beta=2)
    if moves and method is TRANSIENT:  # which has one k in a batch
        points = [replace(each, k=2, length=each.positions + 1) for each in points]
    if moves:
        points = [moving(each if method is BKL else replace(each, v=0), *moves) for each in points]
    # Only the first has enough cycles for controls.
    jobs = [Job(n, point, 12 - n, (33, 5, 12)[n]) for n, point in enumerate(points)]
    if "times" not in recorded:
        return Setup(method, 1, **recorded), [Subensemble(job, job.index, 2) for job in jobs]
    jobs = [
        replace(job, point=weighted(replace(job.point, particles=3 - job.index))) for job in jobs
    ]
    return Setup(method, 1, **recorded), [Subensemble(job, 0, 2, True) for job in jobs]


UNLIKE = {
    "scouts": _unlike_scouts(),
    "wavefront": _unlike(WAVEFRONT, controlled=True, measurements=(Contacts(),)),
    "fit": _unlike(WAVEFRONT, controlled=True, products=OWN_PRODUCTS),
    "bkl": _unlike(BKL, measurements=(Contacts(),)),
    "transient": _unlike(TRANSIENT, times=(0, 3, 20), profiled=True),
    "bkl in time": _unlike(BKL, times=(0, 3, 20), profiled=True),
    "fates": _unlike(
        WAVEFRONT, *MOVES["drops"], "pause", controlled=True, measurements=tuple(MEASUREMENTS)
    ),
    "fates in time": _unlike(TRANSIENT, *MOVES["drops"], "pause", times=(0, 3, 20), profiled=True),
    "extras": _unlike(BKL, *EVERY_MOVE, measurements=tuple(MEASUREMENTS)),
    "extras in time": _unlike(BKL, *EVERY_MOVE, times=tuple(range(0, 41, 2)), profiled=True),
}


def _outcomes(backend, setup, subensembles):
    outcomes, chosen = {}, registry.choose(backend)
    while subensembles:
        report = stepping.advance(chosen, 0, Batch(setup, subensembles), lambda: True, float)
        outcomes |= {each.index: each.arrays for each in report.outcomes}
        subensembles = report.unfinished
    return outcomes


def _compare_batches(backend, name):
    setup, subensembles = UNLIKE[name]
    alone = {}
    for each in subensembles:
        alone |= _outcomes(backend, setup, [each])
    for first in range(len(subensembles)):
        turned = subensembles[first:] + subensembles[:first]
        np.testing.assert_equal(_outcomes(backend, setup, turned), alone)
    return alone


@pytest.mark.parametrize("name", UNLIKE)
def test_a_point_takes_nothing_from_its_neighbours(gpu, backend, name):
    """Each of the points is the first of the batch once, and the last once. The CPU agrees."""
    outcomes = gpu.call(_compare_batches, backend, name)
    setup, subensembles = UNLIKE[name]
    for index, each in enumerate(subensembles):  # a pack of the CPU cannot mix them
        _assert_alike(outcomes[index], _outcomes("cpu", setup, [each])[index])
    if name == "scouts":
        assert [outcomes[n]["met"].all() for n in range(4)] == [False, False, True, True]
        assert all(outcomes[n]["coverage"].all() for n in range(2))
