"""Files saved by earlier releases still open, and their checkpoints still resume."""

import json
import shutil
from functools import partial
from unittest import mock

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb
from epfb_gpu import cli
from epfb_gpu.results import datasets
from epfb_gpu.running import archives, checkpoint_format, header

from .. import reference
from ..running.support import measured
from .make import AS_MADE, CALLS, FITS, HERE, WHOLES, call

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")

DATASETS, CHECKPOINTS = sorted(HERE.glob("datasets-*/*.nc")), sorted(HERE.glob("checkpoints-*/*"))
OBSERVABLES = "current", "density", "reduced_length", "reduced_density", "reduced_current"
SERIES = "particles", "reduced_length", "entries", "exits", "left_end", "right_end"


def with_errors(*names):
    return {name + end for name in names for end in ("", "_mean", "_sem")}


RING = with_errors(*OBSERVABLES) | {"elapsed", "events", "replicas", "burn_in", "stationary"}
OPEN = RING | {"density_profile", "density_profile_sem"}
VARIABLES = {
    "simulate": OPEN,
    "bkl": OPEN,
    "partial": OPEN,
    "ring": RING,
    "scouts": OPEN | {"precision_met"},
    "precision": OPEN | {"precision_met"},
    "combined": OPEN | {"seed_index"},
    "tracks": OPEN | with_errors("transit_time") | {"coverage_profile", "rates"},
    "evolve": with_errors(*SERIES) | {"positions"},
    "profile": with_errors(*SERIES)
    | {"density_profile", "density_profile_sem", "coverage_profile", "rates"},
    "contacts": OPEN | {"contact_profile", "contact_profile_sem"},
    "fit": {"rates", "rates_sem", "at_limit", "measured", "observed", "density_profile"}
    | {"current", "misfit", "converged"},
    "alpha": {"alpha", "alpha_sem", "converged"},
    "exact": {*OBSERVABLES, "density_profile"},
}
_OF_MOVES = {
    *(f"{flow}_current{end}" for flow in ("entry", "drop") for end in ("", "_mean", "_sem")),
    *("entry_current_allowance", "drop_current_allowance"),
    *(f"{name}_profile{end}" for name in ("drop", "paused") for end in ("", "_sem")),
}
VARIABLES["ghosts"] = with_errors(*SERIES, "drops")
VARIABLES["signal"] = with_errors(*SERIES, "signal") | {"configurations"}
VARIABLES["sites"] = OPEN | {"rates"}
VARIABLES["moves"] = {*VARIABLES["simulate"], *_OF_MOVES}
VARIABLES["fates"] = {*VARIABLES["tracks"], *_OF_MOVES, "drop_off"}
VARIABLES["paired"] = VARIABLES["tracks"]
VARIABLES["cell"] = VARIABLES["tracks"] | {"copies", "production", "production_sem"}
VARIABLES["cell"] |= {"free_ribosomes", "free_ribosomes_sem"}
VARIABLES["cell"] |= {f"{name}_shift" for name in (*OBSERVABLES, "transit_time")}
VARIABLES["codons"] = VARIABLES["alpha"] | {"codon_rate", "codon_rate_sem", "misfit"}


def version(path):
    return int(path.parent.name.rpartition("-")[2])


def variables(path):
    names = set(VARIABLES[path.stem])
    if version(path) > 1 and "stationary" in names:
        names |= {"controlled", "burn_in_measured"}
        names |= (
            set()
            if path.stem in ("bkl", "ring", "sites", "moves")
            else {f"control_{n}" for n in range(1, 9)}
        )
    if version(path) > 2 and "stationary" in names and path.stem not in ("ring", "sites"):
        names |= {"well_sampled", "current_allowance", "density_allowance"}
    return names


def name(path):
    return f"{path.parent.name}/{path.stem}"


def test_the_current_formats_have_samples():
    assert {p.stem for p in HERE.glob(f"datasets-{datasets.FORMAT_VERSION}/*")} == {*VARIABLES}
    assert {p.stem for p in HERE.glob(f"checkpoints-{checkpoint_format.VERSION}/*")} == {
        *CALLS,
        *FITS,
        *WHOLES,
    }


@pytest.mark.parametrize("path", DATASETS, ids=name)
def test_a_dataset_opens_whole(path, capsys):
    found = epfb.load(path)
    assert {*found.data_vars} == variables(path)
    assert all({"long_name", "units"} <= {*each.attrs} for each in found.variables.values())
    assert json.loads(found.attrs["call"])["k"]
    assert "epfb-gpu" in json.loads(found.attrs["versions"])
    assert ("partial" in found.attrs) == (path.stem == "partial")
    xr.testing.assert_equal(found, xr.load_dataset(path))
    assert cli.main(["show", str(path)]) == 0
    assert len(capsys.readouterr().out.splitlines()) > 3

    if path.stem in ("tracks", "profile", "fit", "fates", "paired", "cell"):
        assert found.site_track.values.tolist() == ["=A1"] * 4 + ["géne, b"] * 6
    elif path.stem not in (
        "codons",
        "ring",
        "evolve",
        "alpha",
        "moves",
        "ghosts",
        "signal",
        "sites",
    ):
        point = found.sel(v=0).sel({"length": 8} if "length" in found.dims else {}).squeeze()
        exact = reference.open_lattice(8, 2, 0, 0.7, 0.4)["current"]
        error = point.get("current_sem", 1e-10)
        assert abs(point.get("current_mean", point.current) - exact) < 5 * error


@pytest.mark.slow
@pytest.mark.parametrize("path", [p for p in DATASETS if p.stem in CALLS], ids=name)
def test_a_dataset_combines_with_a_new_run(path):
    old, new = epfb.load(path), call(path.stem, seed=3)
    both = epfb.combine([old, new])
    assert both.sizes["replica"] >= old.sizes["replica"] + 4
    if "control_1" in new:
        assert (both.controlled == (version(path) > 1)).all()
    with pytest.warns(UserWarning, match="adds nothing"):
        assert epfb.combine([both, old]).sizes["replica"] == both.sizes["replica"]


def test_a_released_time_course_combines_with_the_very_same_call():
    both = epfb.combine([epfb.load(HERE / "datasets-1" / "evolve.nc"), call("evolve")])
    assert (both.attrs["method"], both.sizes["replica"]) == ("bkl,wavefront", 8)


@pytest.mark.filterwarnings("ignore:some rates could not")
@pytest.mark.parametrize("path", [p for p in CHECKPOINTS if p.name in FITS], ids=name)
def test_the_checkpoint_of_a_fit_resumes(path, tmp_path, capsys):
    """A later search may take other steps, but keeps the tracks that were finished."""
    shutil.copytree(path, tmp_path / "copy")
    resumed = call(path.name, seed=None, checkpoint=tmp_path / "copy")
    assert "damaged" not in capsys.readouterr().err
    saved = epfb.load(HERE / f"datasets-{version(path)}" / f"{path.name}.nc")
    xr.testing.assert_equal(*(epfb.select_track(each, "=A1") for each in (resumed, saved)))
    found = "rates" if "rates" in saved else "alpha"
    assert resumed.converged.all()
    assert not (abs(resumed[found] - saved[found]) > 6 * saved[f"{found}_sem"]).any()


@pytest.mark.filterwarnings("ignore:some rates could not")
@pytest.mark.parametrize("path", [p for p in CHECKPOINTS if p.name in WHOLES], ids=name)
def test_the_checkpoint_of_a_whole_resumes(path, tmp_path, capsys):
    shutil.copytree(path, tmp_path / "copy")
    resumed, rest = measured(partial(call, path.name, seed=None, checkpoint=tmp_path / "copy"))
    assert "damaged" not in capsys.readouterr().err
    assert 0 < rest < 0.6 * measured(partial(call, path.name))[1]
    saved = epfb.load(HERE / f"datasets-{version(path)}" / f"{path.name}.nc")
    names = ["codon_rate", "alpha"] if "codon_rate" in saved else ["current_mean", "alpha"]
    xr.testing.assert_allclose(*(each[names].reset_coords() for each in (resumed, saved)), 1e-3)


@pytest.mark.parametrize("path", [p for p in CHECKPOINTS if p.name in CALLS], ids=name)
def test_a_checkpoint_resumes(path, tmp_path, capsys):
    shutil.copytree(path, tmp_path / "copy")
    resumed, rest = measured(partial(call, path.name, seed=None, checkpoint=tmp_path / "copy"))
    assert "damaged" not in capsys.readouterr().err
    as_then = {"estimator": "plain"} if version(path) == 1 else {}
    as_then = AS_MADE.get(path.name, as_then)
    fresh, total = measured(partial(call, path.name, **as_then))
    assert 0 < rest < 0.31 * total
    assert (resumed.attrs["seed"], resumed.attrs["method"]) == ("1", fresh.attrs["method"])
    saved = epfb.load(
        HERE / path.parent.name.replace("checkpoints", "datasets") / f"{path.name}.nc"
    )
    # Processors round differently. At v >= 0 that stays small; attraction may amplify it.
    names = ["particles", "exits"] if "time" in fresh.dims else ["current", "density"]
    names += [f"{name}_mean" for name in names]
    names += ["density_profile"] if path.name == "profile" else []
    for expected in (fresh, saved):
        calm = [each[names].sel(v=slice(0, None)) for each in (resumed, expected)]
        xr.testing.assert_allclose(*calm, rtol=1e-4)
        if (resumed.v < 0).any():
            np.testing.assert_array_less(
                abs(resumed.current_mean - expected.current_mean), 5 * expected.current_sem
            )


def test_a_checkpoint_of_the_first_format_goes_on_as_it_began(tmp_path):
    """With the formula's burn-in, the plain estimator and 10^7 events, and in its own format."""
    given = {"k": 2, "length": 8, "precision": 0.1, "replicas": 8, "seed": 1, "backend": "cpu"}
    expected = epfb.simulate(**given, events=1e7, burn_in=1000, estimator="plain")
    with mock.patch.object(header, "VERSION", 1):
        then = {**json.loads(expected.attrs["call"]), "function": "simulate", "burn_in": None}
        for later in ("estimator", "backend", "threads", "devices"):
            del then[later]
        header.write(tmp_path, header.new(then, seed=1, burn_in=[125], began_on_gpus=False))
    xr.testing.assert_equal(epfb.simulate(**given, checkpoint=tmp_path), expected)
    for path in tmp_path.glob("*.npz"):
        for record in archives.read(path).records:
            assert (record.label, *record.arrays) == (None, "totals", "moments")
