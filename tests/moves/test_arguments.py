"""The rates of the other moves as arguments: by gene, by site, and wrong."""

import re

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb
from epfb_gpu.model.parameters import BY_SITE

TRACKS = {"a": np.ones(4), "b": np.linspace(1, 2, 6)}
RUN = {"events": 500, "burn_in": 500, "replicas": 8, "seed": 1, "backend": "cpu"}
BY_SITES = {"a": 0.1, "b": [0, 0, 0.5, 0, 0.1, 0]}

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")


@pytest.mark.parametrize("name", [*BY_SITE, "slide"])
@pytest.mark.parametrize("value", [-0.1, np.nan, np.inf, [0.1, -1]], ids=str)
def test_a_wrong_rate_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        epfb.simulate(**{name: value})


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"drop_off": {"a": 0.1}}, "drop_off has no value for 1 track: ['b']"),
        ({"pause": {"a": 0, "b": [1, 2]}}, "pause['b'] must be one number, or one for each of"),
        ({"attach": {"a": [0, 1, -1, 0], "b": 0}}, "attach['a'] must be 0 or from 1e-12"),
        ({"backward": {"a": [0, 1, np.nan, 0], "b": 0}}, "but position 3 has nan"),
        ({"unpause": {"a": -1, "b": 1}}, "unpause['a'] must be"),
        ({"drop_off_hit": 0.1, "method": "wavefront"}, "it has no rule for drop_off_hit=0.1"),
        ({"drop_off": 0.1, "v": 1, "method": "wavefront"}, "for drop_off only at v=0"),
        ({"pause": 0.1, "slide": 2, "method": "wavefront"}, "for pause only at v=0 and without"),
        ({"drop_off": 0.1, "beta": 0, "method": "wavefront"}, "no rule for drop_off with beta=0"),
        ({"pause": 0.1, "unpause": 0}, "unpause=0 has no steady state"),
        ({"pause": 0.1, "unpause": 0, "drop_off_blocked": 1}, "unpause=0 has no steady state"),
        ({"pause": BY_SITES, "unpause": {"a": 1, "b": [1, 0, 1, 1, 0, 1]}}, "at position 5 stays"),
        ({"alpha": 0, "beta": 0, "attach": BY_SITES, "backward": 1}, "no single steady state"),
    ],
    ids=str,
)  # fmt: skip
def test_tracks_refuse(given, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        epfb.simulate_tracks(TRACKS, **given)


def test_what_else_is_refused():
    with pytest.raises(TypeError, match="drop_off must be a value or a sequence"):
        epfb.simulate(drop_off={"a": 1})
    with pytest.raises(ValueError, match="model 'deep' does not take pause"):
        epfb.evolve(times=1, model=["epfb", "deep"], pause=[0, 1])
    with pytest.raises(ValueError, match="in a fit, theta must be a number from 0 to 1"):
        epfb.fit_rates([1, 2, 3], k=1, density=0.1, v=1, theta=2)
    with pytest.raises(TypeError, match="drop_off"):
        epfb.fit_rates([1, 2, 3], k=1, density=0.1, drop_off=0.1)
    stuck = {"length": 6, "pause": 1, "unpause": 0}
    for function, given in [
        (epfb.exact, {}),
        (epfb.simulate_ring, {"particles": 2}),
        (epfb.evolve, {"times": 1, "start": "steady"}),
    ]:
        with pytest.raises(ValueError, match="unpause=0 has no steady state"):
            function(**stuck, **given)


def test_a_sequence_is_a_sweep_and_a_mapping_goes_by_track():
    run = epfb.simulate_tracks(TRACKS, drop_off=[0.1], pause={"b": 0.2, "a": 0}, **RUN)
    assert run.current.dims[:2] == ("track", "drop_off")
    assert run.pause.dims == ("track",) and run.pause.values.tolist() == [0, 0.2]
    alone = epfb.simulate_tracks({"b": TRACKS["b"]}, drop_off=0.1, pause=[0.2], **RUN)
    assert (run.current.sel(track="b").values.ravel() == alone.current.values.ravel()).all()


def test_rates_by_site_are_kept_beside_the_profiles(tmp_path):
    runs = [epfb.simulate_tracks(TRACKS, drop_off=BY_SITES, **RUN | {"seed": n}) for n in (1, 2)]
    epfb.save(epfb.combine(runs), tmp_path / "both.nc")
    b = epfb.select_track(epfb.load(tmp_path / "both.nc"), "b").squeeze()
    assert b.drop_off.values.tolist() == BY_SITES["b"]
    assert ((b.drop_profile > 0) == (b.drop_off > 0)).all()
    other = epfb.simulate_tracks(TRACKS, drop_off=BY_SITES | {"a": 0.2}, **RUN | {"seed": 3})
    with pytest.raises(ValueError, match="the rates drop_off of track 'a' differ"):
        epfb.combine([runs[0], other])
    with pytest.raises(ValueError, match="drop_off is 'given by site' in dataset 1 and 0"):
        epfb.combine([runs[0], epfb.simulate_tracks(TRACKS, **RUN)])


def test_an_even_array_is_its_number():
    even = epfb.simulate_tracks(TRACKS, attach={"a": [0.1] * 4, "b": np.zeros(6)}, **RUN)
    xr.testing.assert_equal(even, epfb.simulate_tracks(TRACKS, attach={"a": 0.1, "b": 0}, **RUN))


def test_a_checkpoint_knows_its_rates_by_site(tmp_path):
    epfb.simulate_tracks(TRACKS, pause=BY_SITES, checkpoint=tmp_path, **RUN)
    changed = BY_SITES | {"b": BY_SITES["b"][::-1]}
    with pytest.raises(ValueError, match=r"different call: pause\['b'\]"):
        epfb.simulate_tracks(TRACKS, pause=changed, checkpoint=tmp_path, **RUN)
