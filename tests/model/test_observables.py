"""A declaration is all that an observable needs."""

import io

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb
from epfb_gpu.cli.tables import points
from epfb_gpu.model import observables
from epfb_gpu.model.observables import Observable
from epfb_gpu.plots import style

from ..running.support import call

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")

HOLES = Observable(
    "holes",
    "empty sites",
    "sites",
    steady=lambda state: state.lattice.length - state.lattice.k * state.rods,
    in_time=lambda history: history.point.length - history.entries + history.exits,
    applies_to=lambda geometry: not geometry.has_tracks,
)


def declare(monkeypatch):
    monkeypatch.setattr(observables, "OBSERVABLES", (*observables.OBSERVABLES, HOLES))


@pytest.mark.parametrize("kind", ["wavefront", "ring", "evolve"])
def test_it_reaches_the_dataset_the_table_and_the_plot(kind, monkeypatch):
    declare(monkeypatch)
    runs = [call(kind, seed=seed) for seed in (1, 2)]
    for found in (runs[0], epfb.combine(runs)):
        if kind == "evolve":
            expected = 30 - found.particles, 30 - found.particles_mean, found.particles_sem
        else:
            covered = 30 * found.k
            expected = 30 - covered * found.density, 30 - covered * found.density_mean
            expected += (covered * found.density_sem,)
        for end, values in zip(("", "_mean", "_sem"), expected, strict=True):
            holes = found[f"holes{end}"]
            np.testing.assert_allclose(holes, values.transpose(*holes.dims), atol=1e-12)
        assert found.holes_sem.long_name == "standard error of the empty sites"
        assert "holes" in " ".join(points.lines(found, points.View(["holes"]))).split()
        points.write_csv(found, text := io.StringIO())
        assert "holes_mean,holes_sem" in text.getvalue()
        ax = epfb.plot_observable(found, "holes", ax=style.blank().add_subplot())
        assert ax.get_ylabel() == "empty sites (sites)"


def test_it_is_exact_too_and_only_where_it_applies(monkeypatch):
    declare(monkeypatch)
    assert epfb.exact(length=10).holes.item() == pytest.approx(5)
    assert "holes_mean" not in call("tracks")


@pytest.mark.parametrize("kind", ["wavefront", "evolve"])
def test_a_run_from_before_the_declaration_still_combines(kind, monkeypatch):
    old = call(kind, seed=1)
    expected = epfb.combine([call(kind, seed=2), old])
    declare(monkeypatch)
    both = epfb.combine([call(kind, seed=2), old])
    xr.testing.assert_equal(both[list(expected)], expected)
