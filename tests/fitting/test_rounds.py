"""Many fits together: batches, groups, the progress bar, checkpoints and interruptions."""

import multiprocessing
import os
import signal
from functools import partial

import pytest

import epfb_gpu as epfb
from epfb_gpu.fitting import rounds
from epfb_gpu.running import checkpoint
from epfb_gpu.running.local import LocalPool
from tests.running.support import assert_same, call, interrupted, measured

pytestmark = pytest.mark.filterwarnings("ignore:some rates could not")
KINDS = pytest.mark.parametrize("kind", ["fit", "fit alpha"])


@pytest.fixture
def small_groups(monkeypatch):
    monkeypatch.setattr(rounds, "_MOST_SITES", 20)


@KINDS
def test_groups_and_threads_change_nothing(kind, monkeypatch):
    together = call(kind, seed=3, threads=3)
    monkeypatch.setattr(rounds, "_MOST_SITES", 20)
    assert_same(call(kind, seed=3, threads=1), together)
    assert not together.equals(call(kind, seed=4))


def test_genes_share_batches(monkeypatch):
    sizes, submit = [], LocalPool.submit

    def noting(pool, setup, subensembles, *others):
        sizes.append(len({each.job.point.common for each in subensembles}))
        return submit(pool, setup, subensembles, *others)

    monkeypatch.setattr(LocalPool, "submit", noting)
    counts = {n: [10 + n, 20, 30, 20] for n in range(5)}
    epfb.fit_rates(counts, k=2, density=0.1, counts=True, threads=1, backend="cpu")
    assert sizes[0] == 5


@KINDS
@pytest.mark.slow
def test_stopped_thrice_a_fit_ends_the_same(kind, tmp_path, small_groups, capsys):
    whole, total = measured(partial(call, kind, seed=3))
    run = partial(call, kind, seed=3, checkpoint=tmp_path, threads=1)
    for _ in range(3):
        error, _ = interrupted(run, 0.2 * total)
        assert error.checkpoint == tmp_path
    resumed, rest = measured(partial(run, progress=True))
    assert_same(resumed, whole)
    assert rest < 0.5 * total and "resuming from" in capsys.readouterr().err
    assert {path.name[:11] for path in tmp_path.glob("*.npz")} == {"epfb-fitted"}
    again, events = measured(run)
    assert_same(again, whole)
    assert events == 0


def _killed(folder, after):
    """In a new process, which has no chance to save anything at the end."""
    rounds._MOST_SITES, count = 20, LocalPool._count
    checkpoint.Checkpoint.due = True  # or so short a run would end before its first save

    def count_and_die(pool, events):
        count(pool, events)
        if pool.events > after:
            os.kill(os.getpid(), signal.SIGKILL)

    LocalPool._count = count_and_die
    call("fit", seed=3, checkpoint=folder)


@pytest.mark.slow
def test_a_checkpoint_survives_a_kill(tmp_path):
    whole, total = measured(partial(call, "fit", seed=3))
    process = multiprocessing.get_context("spawn").Process(
        target=_killed, args=(tmp_path, 0.8 * total)
    )
    process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL
    assert {"epfb-fitted", "epfb-trials"} <= {path.name[:11] for path in tmp_path.iterdir()}
    resumed, rest = measured(partial(call, "fit", seed=3, checkpoint=tmp_path))
    assert_same(resumed, whole)
    assert rest < 0.4 * total


@pytest.mark.slow
def test_a_damaged_digest_is_computed_again(tmp_path, capsys):
    whole, total = measured(partial(call, "fit", seed=3))
    interrupted(partial(call, "fit", seed=3, checkpoint=tmp_path), 0.7 * total)
    min(tmp_path.glob("epfb-trials-*")).write_bytes(b"torn")
    assert_same(call("fit", seed=3, checkpoint=tmp_path), whole)
    assert "is damaged" in capsys.readouterr().err


def test_the_checkpoint_of_other_counts_is_refused(tmp_path):
    call("fit", checkpoint=tmp_path)
    with pytest.raises(ValueError, match="different call: observed is"):
        call("fit", observed={"=A1": [1, 2]}, checkpoint=tmp_path)


@pytest.mark.slow
def test_an_interrupted_fit_offers_the_genes_that_had_finished(small_groups):
    whole, total = measured(partial(call, "fit", seed=3))
    part = interrupted(partial(call, "fit", seed=3), 0.8 * total)[0].partial()
    assert part.attrs["partial"] == 1 and part.converged.values.tolist() == [True, False]
    assert epfb.select_track(part, "=A1").equals(epfb.select_track(whole, "=A1"))
    assert epfb.select_track(part, "b").rates.isnull().all()


def test_the_progress_bar_counts_tracks(capsys):
    call("fit", progress=True)
    bar = capsys.readouterr().err
    assert "0 of 2 tracks" in bar and "100%" in bar and "2 of 2 tracks" in bar
    assert "events" not in bar
