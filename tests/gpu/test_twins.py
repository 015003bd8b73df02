"""GPU replicas against their twins on the CPU, in every layout and under the race check."""

from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

from epfb_gpu.kernels.catalog import IN_BLOCK, IN_MEMORY, IN_WARP
from epfb_gpu.kernels.layout import FLUSH
from epfb_gpu.methods.bkl import capacity
from epfb_gpu.methods.catalog import BKL
from epfb_gpu.methods.waves import placement, span
from epfb_gpu.methods.work import Setup
from epfb_gpu.model.point import Point

from .tools import assert_twins, run, run_checked

SIGNS = [-0.2, 0, 1.5]  # attraction amplifies rounding, but at this strength too slowly to show
# Length and k, then what they are meant to give: cells in a wave, its home, and threads.
LAYOUTS = {
    "one cell": (3, 3, 1, IN_WARP, 32),
    "ragged last thread": (40, 3, 10, IN_WARP, 32),
    "exactly one warp": (255, 1, 128, IN_WARP, 32),
    "one cell past a warp": (256, 1, 129, IN_BLOCK, 64),
    "several warps": (530, 1, 266, IN_BLOCK, 96),
}


def _twins(gpu, backend, function="simulate", **arguments):
    found = gpu.call(run_checked, function, **arguments, backend=backend)
    return found, gpu.call(run, function, **arguments, backend="cpu")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_wavefront_layouts(gpu, backend, layout):
    length, k, cells, home, threads = LAYOUTS[layout]
    point = Point(model="epfb", k=k, v=1, theta=0.5, length=length, alpha=1, beta=1)
    assert -(-point.period // span(point)) == cells
    assert (placement(point).kernel.variant.home, placement(point).threads) == (home, threads)
    # The first rod takes as many cycles to cross as there are cells.
    cycles = {"burn_in": cells * point.period, "events": 20 * point.period}
    sweep = {"v": SIGNS, "alpha": 0.9, "beta": 0.6, "replicas": 1 + (length < 100)}
    assert_twins(*_twins(gpu, backend, length=length, k=k, **sweep, **cycles))


@pytest.mark.parametrize(
    ("length", "k", "home", "threads"),
    [(3900, 1, IN_BLOCK, 512), (4096, 1, IN_MEMORY, 256), (6150, 7, IN_MEMORY, 224)],
    ids=["most threads", "too many threads", "too much shared memory"],
)
def test_limits_of_a_block(gpu, backend, length, k, home, threads):
    place = placement(Point(model="epfb", k=k, v=1, theta=0.5, length=length, alpha=1, beta=1))
    assert (place.kernel.variant.home, place.threads) == (home, threads)
    sweep = {"length": length, "k": k, "v": 1, "replicas": 1, "burn_in": 0, "events": 6 * length}
    assert_twins(*_twins(gpu, backend, **sweep))


def _in_small_tiles(**arguments):
    with mock.patch.multiple("epfb_gpu.methods.waves", TILE=32, MOST_THREADS=0):
        place = placement(
            Point(model="epfb", k=1, v=0, theta=0.5, length=arguments["length"], alpha=1, beta=1)
        )
        assert (place.kernel.variant.home, place.threads) == (IN_MEMORY, 32)
        return run_checked("simulate", **arguments)


def test_rods_cross_three_tiles_in_global_memory(gpu, backend):
    sweep = {"length": 530, "v": SIGNS, "replicas": 1, "burn_in": 266 * 531, "events": 10_000}
    found = gpu.call(_in_small_tiles, **sweep, backend=backend)
    assert_twins(found, gpu.call(run, "simulate", **sweep, backend="cpu"))


def test_mixed_sweep(gpu, backend, method):
    sweep = {"k": [1, 3, 9], "length": [9, 31], "v": [0, 1], "model": ["epfb", "fixed"]}
    lengths = {"replicas": 2, "burn_in": 100, "events": 300}
    assert_twins(*_twins(gpu, backend, **sweep, **lengths, beta=0.7, theta=0.3, method=method))


@settings(derandomize=True, deadline=None, max_examples=20, database=None)
@given(
    backend=st.sampled_from(["numba-cuda", "cupy"]),
    method=st.sampled_from(["wavefront", "bkl"]),
    k=st.integers(1, 12),
    spare=st.integers(0, 30),
    v=st.floats(0, 6),
    theta=st.floats(0, 1),
    alpha=st.floats(0.01, 100),
    beta=st.floats(0.01, 100),
    burn_in=st.integers(0, 300),
)
@example(backend="cupy", method="bkl", k=1, spare=0, v=1e-200, theta=0, alpha=1, beta=1, burn_in=0)
def test_any_small_point(gpu, backend, k, spare, **point):
    assert_twins(*_twins(gpu, backend, k=k, length=k + spare, **point, replicas=1, events=300))


def test_extreme_rates_across_flushes(gpu, backend):
    sweep = {"v": [0, 20], "alpha": [1e-8, 1e6], "beta": [1e-8, 1e6], "length": 20, "k": 2}
    lengths = {"replicas": 1, "burn_in": 200, "events": 20 * (FLUSH + 10)}
    assert_twins(*_twins(gpu, backend, **sweep, **lengths))


def test_tracks_of_unlike_lengths(gpu, backend, method):
    generator = np.random.default_rng(1)
    rates = {f"gene {size}": 10 ** generator.uniform(-2, 2, size) for size in (1, 17, 70)}
    sweep = {"k": 3, "v": [0, 1], "replicas": 2, "burn_in": 1500, "events": 600, "method": method}
    assert_twins(*_twins(gpu, backend, "simulate_tracks", rates=rates, **sweep))


@pytest.mark.parametrize("particles", [1, 29, 50, 1100])
def test_bkl_trees_on_a_ring(gpu, backend, particles):
    """One, two and three levels of sums."""
    ring = {"particles": particles, "length": 3 * particles + 2, "k": 2, "v": [-1, 1]}
    assert_twins(*_twins(gpu, backend, "simulate_ring", **ring, replicas=1, burn_in=0, events=500))


@pytest.mark.parametrize(
    ("length", "k", "particles", "last", "leaves"),
    [(9, 2, 0, 150, 8), (70, 1, 30, 100, 128), (2500, 2, 1100, 6, 2048)],
)
def test_evolve_makes_the_same_moves(gpu, backend, length, k, particles, last, leaves):
    assert (
        capacity(Setup(BKL, 0), Point(model="epfb", k=k, v=1, theta=0.5, length=length)) == leaves
    )
    sweep = {"length": length, "k": k, "v": 1, "model": ["epfb", "fixed", "deep"]}
    sampling = {"times": [0, last / 3, last], "positions": True, "replicas": 2, "method": "bkl"}
    found, twins = _twins(gpu, backend, "evolve", **sweep, **sampling, particles=particles)
    assert found.entries.isel(time=-1).max() > 0
    xr.testing.assert_equal(found, twins)


def test_evolve_where_nothing_can_move(gpu, backend, method):
    sweep = {"length": 9, "k": 2, "alpha": [0, 1], "beta": [0, 1], "particles": 2, "replicas": 2}
    sampling = {"times": [1, 200], "positions": True, "method": method}
    found, twins = _twins(gpu, backend, "evolve", **sweep, **sampling)
    xr.testing.assert_equal(found, twins)
    assert (found.particles.sel(alpha=1, beta=0, time=200) == 4).all()
    assert (found.particles.sel(alpha=0, beta=1, time=200) == 0).all()
