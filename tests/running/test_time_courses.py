"""What stopping means for a time course, whose profile is a sum over unfinished replicas."""

from functools import partial

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb
from epfb_gpu.backends.cpu import CpuBackend
from epfb_gpu.running import archives
from epfb_gpu.running.run import Run
from epfb_gpu.simulation import warm_up

from .support import TRACKS, assert_same, call, interrupted, measured


@pytest.mark.parametrize("kind", ["profile", "bkl profile"])
@pytest.mark.parametrize("size", [1, 4, 1000])
def test_an_unfinished_profile_survives_other_batch_sizes(kind, size, folder, monkeypatch):
    whole, total = measured(partial(call, kind, seed=3))
    # Timing decides the order of the batches. In every order, a shared sum is unfinished here.
    _, done = interrupted(partial(call, kind, seed=3, checkpoint=folder, threads=1), 0.2 * total)
    records = archives.read(folder / "epfb-running.npz").records
    assert any(len(each.arrays["occupied"]) < each.numbers[2] for each in records)
    monkeypatch.setattr(CpuBackend, "batch_size", lambda *_: size)
    resumed, rest = measured(partial(call, kind, seed=3, checkpoint=folder))
    assert_same(resumed, whole)
    assert done + rest == total


def test_a_common_sum_is_not_used_if_some_of_its_replicas_have_finished(folder, monkeypatch):
    """As after a crash between the writing of two files."""
    run = partial(call, "profile", seed=3, model="epfb", v=0, positions=False, threads=1)
    whole, total = measured(run)
    interrupted(partial(run, checkpoint=folder), 0.3 * total)
    running = (folder / "epfb-running.npz").read_bytes()
    (folder / "epfb-running.npz").unlink()
    with monkeypatch.context() as patch:
        patch.setattr(CpuBackend, "batch_size", lambda *_: 2)
        interrupted(partial(run, checkpoint=folder), 0.5 * total)
    assert any(folder.glob("epfb-finished-*"))
    (folder / "epfb-running.npz").write_bytes(running)
    assert_same(run(checkpoint=folder), whole)


@pytest.mark.parametrize("method", ["wavefront", "bkl"])
@pytest.mark.parametrize("title", ["pilots", "warm-up", None])
def test_a_run_off_goes_on_from_each_of_its_stages(method, title, folder, monkeypatch):
    run = partial(call, "run-off", seed=3, method=method, threads=1)
    whole, complete = run(), Run.complete

    def stopping(self, setup, wanted, take, title=None, at=title):
        work = partial(complete, self, setup, wanted, take, title)
        if title != at:
            return work()
        raise interrupted(work, 0.2 * sum(each.count * each.job.events for each in wanted))[0]

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Run, "complete", stopping)
        run(checkpoint=folder)
    assert archives.read(folder / "epfb-running.npz").records
    assert_same(run(checkpoint=folder, threads=2), whole)
    assert measured(partial(run, checkpoint=folder))[1] == 0


@pytest.mark.parametrize("kind", ["evolve", "profile", "bkl profile"])
def test_ctrl_c_keeps_the_finished_points(kind, tmp_path, monkeypatch):
    # Points this small would share one batch, and finish together.
    monkeypatch.setattr(CpuBackend, "batch_size", lambda *_: 4)
    run = partial(call, kind, seed=1, k=[2, 3], threads=1)
    whole, total = measured(run)
    part = interrupted(run, 0.9 * total)[0].partial()
    done = part.replicas > 0
    assert part.attrs["partial"] == 1 and 0 < done.sum() < done.size
    assert "replicas" not in whole
    for name, expected in whole.items():
        found, expected = xr.align(part[name], expected.where(done), join="left")
        np.testing.assert_array_equal(found, expected.transpose(*found.dims), err_msg=name)
    epfb.save(part, tmp_path / "part.nc")
    pooled = epfb.combine([epfb.load(tmp_path / "part.nc"), run(seed=2)])
    assert "partial" not in pooled.attrs and "replicas" not in pooled
    assert (pooled.exits.count("replica") == whole.sizes["replica"] * (1 + done)).all()


def test_points_of_a_large_run_off_finish_before_the_last_has_warmed_up(monkeypatch):
    monkeypatch.setattr(warm_up, "_FOR_A_THREAD", 1)
    whole, snapshots, calls = call("run-off", seed=1), warm_up.WarmUp._snapshots, []

    def the_first_only(*arguments):
        calls.append(arguments)
        if len(calls) > 1:
            raise KeyboardInterrupt
        return snapshots(*arguments)

    monkeypatch.setattr(warm_up.WarmUp, "_snapshots", the_first_only)
    with pytest.raises(KeyboardInterrupt) as caught:
        call("run-off", seed=1)
    part, first = caught.value.partial(), next(iter(TRACKS))
    assert part.replicas.values.ravel().tolist() == [whole.sizes["replica"], 0]
    xr.testing.assert_equal(
        part.density_profile, whole.density_profile.where(whole.site_track == first)
    )
