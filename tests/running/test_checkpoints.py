"""Stopping and going on, in this process."""

import errno
import json
import os
import pickle
import re
import signal
import zipfile
from functools import partial

import numpy as np
import pytest

import epfb_gpu as epfb
from epfb_gpu.backends.cpu import CpuBackend
from epfb_gpu.methods.batch import Batch
from epfb_gpu.results import datasets
from epfb_gpu.running import archives, checkpoint, header, local
from epfb_gpu.running.run import Run
from epfb_gpu.statistics import burn_in, settling

from .support import CALLS, TRACKS, assert_same, call, interrupted, measured, snapshot


@pytest.fixture
def half_done(folder):
    """A stopped run, with finished and unfinished archives: its call, result and events."""
    whole, total = measured(partial(call, "wavefront", seed=5))
    run = partial(call, "wavefront", seed=5, checkpoint=folder, threads=1)
    interrupted(run, 0.6 * total)
    assert {path.name[:12] for path in folder.glob("*.npz")} == {"epfb-finishe", "epfb-running"}
    return run, whole, total


# Scouts count as all their work when they meet, so a run cannot be stopped at a given part of it.
@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", [n for n in CALLS if not n.startswith(("scouts", "run-off", "fit"))]
)
def test_stopped_thrice_a_run_loses_nothing_and_ends_the_same(kind, folder):
    whole, total = measured(partial(call, kind, seed=3))
    run, done = partial(call, kind, seed=3, checkpoint=folder), 0
    for threads in (1, 3, 2):
        error, events = interrupted(partial(run, threads=threads), 0.22 * total)
        assert error.checkpoint == folder
        done += events
    resumed, rest = measured(partial(run, threads=1))
    assert_same(resumed, whole)
    assert done + rest == total
    assert rest < 0.35 * total

    again, events = measured(run)
    assert_same(again, whole)
    assert events == 0


@pytest.mark.slow
def test_a_fit_by_codon_goes_on_from_any_chapter(folder):
    whole, total = measured(partial(call, "fit codons", seed=3))
    run, done = partial(call, "fit codons", seed=3, checkpoint=folder), 0
    for threads in (1, 3, 2, 1):
        done += interrupted(partial(run, threads=threads), 0.17 * total)[1]
    resumed, rest = measured(run)
    assert_same(resumed, whole)
    assert done + rest < 1.05 * total and measured(run)[1] == 0
    assert len({path.name.split("-")[1] for path in folder.glob("*.npz")}) > 2


def test_scouts_go_on_from_where_they_were_stopped(folder, capsys):
    run = partial(call, "scouts", v=-1, seed=3, threads=1)
    whole, ticks = run(), []
    for _ in range(3):  # 16 scouts of 40 events a cycle, for 25 cycles each time
        interrupted(partial(run, checkpoint=folder), 16 * 40 * 25)
        (record,) = archives.read(folder / "epfb-running.npz").records
        ticks.append((record.label[0], record.numbers[3]))
    assert ticks == [("scouts", 25), ("scouts", 50), ("scouts", 75)]
    assert 0 < np.count_nonzero(record.arrays["met"]) < 16
    assert_same(run(checkpoint=folder, threads=3, progress=True), whole)
    assert re.search(r"resuming from .*, scouts 1\.\d% done", capsys.readouterr().err)
    again, events = measured(partial(run, checkpoint=folder))
    assert_same(again, whole)
    assert events == 0


@pytest.mark.parametrize("version", [2, 3])
def test_replicas_of_another_burn_in_are_not_taken(folder, monkeypatch, version):
    """A later release may draw another burn-in from the same scouts. Whole points stay."""
    monkeypatch.setattr(header, "VERSION", version)
    run = partial(call, "scouts", seed=3)
    first = run(checkpoint=folder)
    monkeypatch.setattr(settling, "_AT_LEAST", 5000)
    assert (run().burn_in > first.burn_in).all()
    assert_same(run(checkpoint=folder), run() if version == 2 else first)


@pytest.mark.parametrize("kind", ["contacts", "tracks", "ring", "precision", "length"])
def test_points_that_are_done_leave_only_their_results(kind, folder, monkeypatch):
    monkeypatch.setattr(checkpoint, "LEAST_SECONDS", 1e9)
    whole = call(kind, seed=3, checkpoint=folder)
    (path,) = folder.glob("*.npz")
    assert all(each.has_findings for each in archives.read(path).records)
    again, events = measured(partial(call, kind, seed=3, checkpoint=folder))
    assert_same(again, whole)
    assert events == 0


@pytest.mark.parametrize("kind", ["scouts", "fit"])
def test_a_signal_between_two_rounds_saves_them(kind, folder, monkeypatch):
    """The handler stands for the default one, which leaves no time to unwind."""
    monkeypatch.setattr(checkpoint, "LEAST_SECONDS", 1e9)
    complete, seen = Run.complete, []

    def complete_and_signal(run, setup, subensembles, *others, **keywords):
        complete(run, setup, subensembles, *others, **keywords)
        if subensembles and not seen:
            seen.append(list(folder.glob("*.npz")))
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(Run, "complete", complete_and_signal)
    previous = signal.signal(signal.SIGTERM, lambda *_: seen.append(list(folder.glob("*.npz"))))
    try:
        call(kind, seed=3, checkpoint=folder)
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert [len(each) for each in seen] == [0, 1]


def test_ctrl_c_saves_too_and_handlers_are_put_back(folder):
    before = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    whole, total = measured(partial(call, "wavefront", seed=3))
    run = partial(call, "wavefront", seed=3, checkpoint=folder, threads=1)
    interrupted(run, total / 2, signal.SIGINT)
    resumed, rest = measured(run)
    assert_same(resumed, whole)
    assert rest < 0.7 * total
    assert [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)] == before


def test_a_handler_that_returns_lets_the_run_go_on(folder, monkeypatch):
    seen, save = [], checkpoint.Checkpoint.add

    def signalling(self, outcomes):
        if outcomes and not seen:
            os.kill(os.getpid(), signal.SIGTERM)
        save(self, outcomes)

    monkeypatch.setattr(checkpoint.Checkpoint, "add", signalling)
    previous = signal.signal(signal.SIGTERM, lambda number, _: seen.append(number))
    try:
        found = call("wavefront", seed=3, checkpoint=folder)
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert seen == [signal.SIGTERM]
    assert_same(found, call("wavefront", seed=3))


def test_a_drawn_seed_is_kept(folder):
    interrupted(partial(call, "wavefront", checkpoint=folder), 1e5)
    resumed = call("wavefront", checkpoint=folder)
    seed = int(resumed.attrs["seed"])
    assert_same(resumed, call("wavefront", seed=seed))
    assert_same(call("wavefront", seed=seed, checkpoint=folder), resumed)
    assert json.loads(resumed.attrs["call"])["seed"] == seed


def test_a_checkpoint_survives_a_new_default_burn_in(folder, monkeypatch):
    run = partial(call, "ring", seed=3, burn_in=None)
    whole, total = measured(run)
    _, done = interrupted(partial(run, checkpoint=folder), total / 3)
    default = burn_in.default_cycles
    monkeypatch.setattr(burn_in, "default_cycles", lambda point: 2 * default(point))
    assert (run().burn_in == 2 * whole.burn_in).all()
    resumed, rest = measured(partial(run, checkpoint=folder))
    assert_same(resumed, whole)
    assert done + rest == total


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_a_checkpoint_survives_other_batch_sizes(half_done, monkeypatch, size):
    run, whole, total = half_done
    monkeypatch.setattr(CpuBackend, "batch_size", lambda *_: size)
    monkeypatch.setattr("epfb_gpu.results.datasets.VERSION", "99.0")
    resumed, rest = measured(run)
    assert_same(resumed, whole)
    assert rest <= 0.4 * total


@pytest.mark.parametrize(
    ("kind", "change", "named"),
    [
        ("wavefront", {"seed": 6}, "seed is 6 here and 5 there"),
        ("wavefront", {"length": 31}, "length is 31 here and 30 there"),
        ("wavefront", {"v": [0, -1, 1]}, r"v is \[0.0, -1.0, 1.0\] here"),
        ("wavefront", {"replicas": 21, "events": 1}, "events is 1 here .*; replicas is 21 here"),
        ("wavefront", {"burn_in": None}, "burn_in is None here"),
        ("wavefront", {"method": "bkl"}, "method is 'bkl' here"),
        ("wavefront", {"precision": 0.1}, "precision is 0.1 here"),
        ("tracks", {"rates": TRACKS | {"b": TRACKS["b"][::-1]}}, "rates is"),
        ("evolve", {"times": [0, 20, 151]}, "times is"),
        ("evolve", {"start": "jammed"}, "start is 'jammed' here and None there"),
        ("evolve", {"profile": True}, "profile is True here"),
        ("evolve", {"method": "bkl"}, "method is 'bkl' here and 'wavefront' there"),
        ("evolve", {"particles": 1}, "particles is 1 here and 0 there"),
    ],
)
def test_another_call_is_refused_and_changes_nothing(folder, kind, change, named):
    call(kind, seed=5, checkpoint=folder)
    before = snapshot(folder), folder.stat().st_mtime_ns
    with pytest.raises(ValueError, match=f"different call: {named}"):
        call(kind, **{"seed": 5, "checkpoint": folder} | change)
    assert (snapshot(folder), folder.stat().st_mtime_ns) == before


def test_the_difference_is_found_deep_in_a_long_sweep(folder):
    run = partial(call, "tracks", replicas=1, events=1, burn_in=0, checkpoint=folder)
    run(alpha=range(1, 20))
    with pytest.raises(ValueError, match=r"alpha\[18\] is 50.0 here and 19.0 there"):
        run(alpha=[*range(1, 19), 50])
    with pytest.raises(ValueError, match="alpha has 20 values here and 19 there"):
        run(alpha=range(1, 21))
    with pytest.raises(ValueError, match="function is 'evolve' here and 'simulate_tracks' there"):
        call("evolve", checkpoint=folder)


def test_a_newer_format_is_refused(half_done, folder):
    path = folder / "epfb-checkpoint.json"
    path.write_text(json.dumps({"format_version": 4}))
    before = snapshot(folder)
    with pytest.raises(ValueError, match=r"format version 4.*upgrade"):
        half_done[0]()
    assert snapshot(folder) == before


def test_a_file_is_no_checkpoint(folder):
    folder.write_text("notes")
    with pytest.raises(ValueError, match="must be a folder"):
        call("ring", checkpoint=folder)
    assert folder.read_text() == "notes"


def test_other_files_in_the_folder_are_left_alone(folder):
    folder.mkdir()
    mine = {"notes.txt": b"a", "data.npz": b"b", ".hidden.json": b"c"}
    for name, content in mine.items():
        (folder / name).write_bytes(content)
    (folder / ".epfb-writing-0123.npz").write_bytes(b"left by a crash")
    call("ring", checkpoint=folder)
    assert {n: c for n, c in snapshot(folder).items() if not n.startswith("epfb-")} == mine


def _flipped(content):
    middle = len(content) * 2 // 3
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


DAMAGE = {"empty": lambda _: b"", "cut": lambda old: old[: len(old) // 2], "bit": _flipped}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("pattern", ["epfb-finished-*", "epfb-running.npz", "*.json"])
def test_only_a_damaged_archive_is_computed_again(half_done, folder, pattern, damage, capsys):
    run, whole, total = half_done
    path = min(folder.glob(pattern))
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    resumed, rest = measured(run)
    assert_same(resumed, whole)
    if path.suffix == ".npz":
        assert f"{path.name} is damaged" in capsys.readouterr().err
        assert 0.4 * total < rest < total
    else:  # every archive has a copy of the header
        assert rest <= 0.4 * total


def test_a_changed_byte_never_gives_other_numbers(folder):
    call("ring", seed=1, checkpoint=folder, particles=3, replicas=1)
    (path,) = folder.glob("*.npz")
    content, sound = path.read_bytes(), archives.read(path)
    for at in range(0, len(content), 5):
        path.write_bytes(content[:at] + bytes([content[at] ^ 0x14]) + content[at + 1 :])
        if archive := archives.read(path):  # such as a date in the zip file
            np.testing.assert_equal(archive, sound)


def test_archives_of_another_run_or_copies_are_not_counted(half_done, folder, tmp_path):
    run, whole, _ = half_done
    call("wavefront", seed=6, checkpoint=tmp_path / "other")
    min((tmp_path / "other").glob("*.npz")).rename(folder / "epfb-finished-0.npz")
    (folder / "epfb-finished-copy.npz").write_bytes(max(folder.glob("*finished*")).read_bytes())
    assert_same(run(), whole)


def test_no_pickle_is_written_or_read(half_done, folder, monkeypatch):
    run, whole, _ = half_done
    for path in folder.glob("*.npz"):
        with np.load(path, allow_pickle=False) as archive:
            assert {archive[name].dtype.kind for name in archive} <= set("uif")
        assert all(name.endswith(".npy") for name in zipfile.ZipFile(path).namelist())
    assert json.loads((folder / "epfb-checkpoint.json").read_text())["format_version"] == 3

    np.savez(folder / "epfb-running.npz", manifest=np.array([{}], object))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("a pickle was read"))
    assert_same(run(), whole)


def test_a_full_disk_does_not_stop_the_run(folder, monkeypatch, capsys):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(archives, "_write_member", full)
    run = partial(call, "precision", seed=3, checkpoint=folder)
    assert_same(run(), call("precision", seed=3))
    assert capsys.readouterr().err.count("cannot write the checkpoint") == 1
    assert not list(folder.glob("*.npz"))
    error, _ = interrupted(run, 1e4)
    assert not hasattr(error, "checkpoint")


def test_long_profiles_are_saved_before_they_fill_the_memory(folder, monkeypatch):
    monkeypatch.setattr(checkpoint, "LEAST_SECONDS", 1e9)
    monkeypatch.setattr(checkpoint, "_MOST_PENDING_BYTES", 1)
    call("wavefront", checkpoint=folder, threads=1)
    assert len(list(folder.glob("epfb-finished-*"))) > 1


def test_an_interrupt_carries_the_points_that_finished():
    whole, total = measured(partial(call, "wavefront", seed=3))
    error, _ = interrupted(partial(call, "wavefront", seed=3, threads=1), 0.7 * total)
    part = error.partial()
    finished = part.replicas > 0
    assert part.attrs["partial"] == 1
    assert 0 < finished.sum() < finished.size
    for name in ("current", "current_sem", "density_profile"):
        assert part[name].equals(whole[name].where(finished))
    assert not (part.stationary & ~finished).any()
    assert pickle.loads(pickle.dumps(error)).partial is None  # as from a process pool


def test_a_home_folder_is_expanded(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    epfb.simulate(length=5, events=10, replicas=1, backend="cpu", checkpoint="~/a/b")
    assert (tmp_path / "a/b/epfb-checkpoint.json").exists()


@pytest.mark.parametrize("kind", ["scouts", "fit", "evolve"])
def test_all_is_saved_before_the_dataset_is_built(kind, folder, monkeypatch):
    """That takes the most memory, and a process that is killed for it gets no warning."""
    monkeypatch.setattr(checkpoint, "LEAST_SECONDS", 1e9)
    labelled, seen = datasets.labelled, []

    def looking(dataset):
        seen.append({path.name for path in folder.glob("*.npz")})
        return labelled(dataset)

    monkeypatch.setattr(datasets, "labelled", looking)
    call(kind, seed=3, checkpoint=folder)
    assert seen[0] and seen == [{path.name for path in folder.glob("*.npz")}]


def test_batches_that_the_host_has_no_room_for_are_halved(monkeypatch):
    whole, sizes = call("wavefront", seed=3), []

    def tight(setup, subensembles):
        sizes.append(sum(each.count for each in subensembles))
        if sizes[-1] > 7:
            raise MemoryError
        return Batch(setup, subensembles)

    monkeypatch.setattr(local, "Batch", tight)
    assert_same(call("wavefront", seed=3), whole)
    assert max(sizes) > 7
