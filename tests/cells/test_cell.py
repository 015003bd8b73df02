"""Tracks that share a pool of ribosomes."""

import json

import numpy as np
import pytest
from scipy import optimize

import epfb_gpu as epfb

from ..scores import agree, calibrated, freedom, scores
from . import reference

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")

RATES = {
    "even": np.ones(9),
    "queue": np.array([1, 2, 1, 1.5, 1, 1, 0.15, 1, 2, 1, 1]),
    "short": np.array([2, 0.5, 1, 0.7]),
}
COPIES = {"even": 400, "queue": 250, "short": 150}
CELL = {"copies": COPIES, "affinity": {"even": 1e-4, "queue": 2e-4, "short": 5e-4}, "k": 2}
CELL |= {"ribosomes": 3000}
SHORT = {"events": 2e4, "seed": 1, "backend": "cpu"}
MOVES = {"drop_off": 0.03, "pause": 0.05, "unpause": 0.3}


def solved(ribosomes=3000, copies=COPIES, **moves):
    """By the master equation: the tracks, and the free ribosomes."""

    def tracks(free):
        alpha = {name: each * free for name, each in CELL["affinity"].items()}
        return epfb.exact(rates=RATES, k=2, alpha=alpha, **moves).squeeze()

    def excess(free):
        rods = tracks(free).density * [len(RATES[name]) * copies[name] for name in RATES]
        return free + rods.sum().item() - ribosomes

    return tracks(free := optimize.brentq(excess, 1e-3, ribosomes, rtol=1e-9)), free


def total(cell):
    return (
        cell.free_ribosomes + (cell.copies * cell.density_mean * cell.track_length).sum()
    ).item()


@pytest.mark.slow
@pytest.mark.parametrize("moves", [{}, MOVES], ids=["hops", "drop-off and pauses"])
def test_a_cell_agrees_with_one_that_has_an_explicit_pool(moves):
    cell = epfb.simulate_cell(RATES, **CELL, **moves, **SHORT | {"events": 2e5})
    mean, error = reference.cell(RATES, **CELL, **moves)
    ours, our_error = (
        np.r_[cell[f"production{x}"].squeeze(), cell[f"free_ribosomes{x}"]] for x in ("", "_sem")
    )
    print(ours, our_error, mean, error)
    assert agree(scores(ours, np.hypot(error, our_error), mean), reference.BATCHES)
    assert (error < 0.005 * mean).all()


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"ribosomes": 1100},
        {"ribosomes": 1e5},
        pytest.param({"backward": 0.2, "attach": 0.01}, marks=pytest.mark.slow),
        {"beta": 0.05, "v": 0.5},
    ],
    ids=str,
)
def test_a_cell_agrees_with_the_master_equation_and_its_ribosomes_add_up(given):
    cell, (exact, free) = (
        epfb.simulate_cell(RATES, **CELL | given, **SHORT).squeeze(),
        solved(**given),
    )
    found = [scores(cell.free_ribosomes, cell.free_ribosomes_sem, free)]
    found += [scores(cell.production, cell.production_sem, exact.current * cell.copies)]
    found += [scores(cell.density_profile, cell.density_profile_sem, exact.density_profile)]
    assert agree(np.concatenate(found), freedom(64))
    noise = np.linalg.norm(cell.copies * cell.density_sem * cell.track_length)
    assert abs(total(cell) - (CELL | given)["ribosomes"]) <= 2 * noise
    affinity = np.array([*CELL["affinity"].values()])
    np.testing.assert_allclose(cell.alpha, affinity * cell.free_ribosomes.item(), 1e-11)


@pytest.mark.validate
@pytest.mark.parametrize(
    "given", [{"events": 1e4}, {"precision": 3e-3}, {"events": 1e3, "method": "bkl"}], ids=str
)
def test_errors_are_calibrated(given):
    """With many tracks. Where one holds much of the pool, its own errors are on the safe side."""
    names = {f"{name} {n}": name for name in RATES for n in range(8)}
    many = {key: {n: CELL[key][x] for n, x in names.items()} for key in ("copies", "affinity")}
    (exact, free), found = solved(), []
    for seed in range(200):
        cell = epfb.simulate_cell(
            {n: RATES[x] for n, x in names.items()}, **many, ribosomes=8 * 3000 - 7 * free, k=2,
            **given, seed=seed,
        ).squeeze()  # fmt: skip
        one = cell.isel(track=seed % 24)
        truth = exact.sel(track=names[one.track.item()])
        found.append(
            [
                *scores(cell.free_ribosomes, cell.free_ribosomes_sem, free),
                *scores(one.current_mean, one.current_sem, truth.current),
                *scores(one.density_mean, one.density_sem, truth.density),
            ]
        )
    for each in np.transpose(found):
        print(f"{each.mean():.2f} {each.std():.2f} {np.abs(each).max():.1f}")
        assert calibrated(each * max(1 / each.std(), 1), freedom(64)) and each.std() > 0.6
        assert agree(each, freedom(64))


def test_the_error_of_the_pool_adds_to_that_of_a_track_that_takes_none():
    """At so low an entry rate, the current is all but known once alpha is."""
    given = CELL | {"copies": COPIES | {"probe": 0}, "affinity": CELL["affinity"] | {"probe": 1e-8}}
    cell = epfb.simulate_cell(RATES | {"probe": np.ones(3)}, **given, **SHORT)
    probe = cell.sel(track="probe").squeeze()
    relative = cell.free_ribosomes_sem / cell.free_ribosomes
    assert 0.95 < probe.current_sem / probe.current_mean / relative < 1.2
    assert probe.production == 0


@pytest.mark.parametrize("paired", [False, True])
def test_a_precision_holds_with_the_error_of_the_pool(paired):
    cell = epfb.simulate_cell(
        RATES, **CELL | {"ribosomes": 1100}, precision=1e-3, paired=paired, seed=1
    )
    assert cell.precision_met.all() and (cell.production_sem <= 1e-3 * cell.production).all()
    assert abs(total(cell) / 1100 - 1) < 3e-3


def test_variants_in_a_paired_cell_are_compared_precisely():
    rates = {"wild": RATES["queue"], "fast": RATES["queue"] * np.r_[np.ones(10), 1.05]}
    given = {"copies": {"wild": 400, "fast": 800}, "affinity": 1e-4, "ribosomes": 4000, "k": 2}
    cell = epfb.simulate_cell(rates, **given, **SHORT, paired=True).squeeze()
    found = epfb.compare(cell, "production", track="wild").sel(track="fast")
    exact = epfb.exact(rates=rates, k=2, alpha=cell.alpha[0].item()).current.squeeze()
    assert agree(scores(found.ratio, found.ratio_sem, 2 * exact[1] / exact[0]), freedom(64))
    assert found.ratio_sem / 2 < cell.current_sem[0] / cell.current_mean[0] / 5


@pytest.mark.parametrize("seeds", [30, pytest.param(300, marks=pytest.mark.validate)])
@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.slow
def test_the_error_of_the_pool_cancels_between_tracks(paired, seeds):
    """It is several times their own here, since a third track holds most ribosomes."""
    rates = {"wild": np.ones(6), "slow": np.r_[1, 0.9, np.ones(4)], "queue": RATES["queue"]}
    affinity = {"wild": 1e-5, "slow": 1e-5, "queue": 1e-4}
    given = {"copies": 1000, "ribosomes": 3000, "affinity": affinity, "k": 2, "paired": paired}

    def tracks(free):
        alpha = {name: each * free for name, each in affinity.items()}
        return epfb.exact(rates=rates, k=2, alpha=alpha).squeeze()

    free = optimize.brentq(
        lambda x: x + 1000 * (tracks(x).density.values @ [6, 6, 11]) - 3000, 1, 3000
    )
    truth, found = tracks(free).current.values, []
    for seed in range(seeds):
        cell = epfb.simulate_cell(rates, **given, events=1e4, seed=seed).squeeze()
        own = epfb.compare(cell, "production", track="wild").sel(track="slow")
        found += [*scores(own.ratio, own.ratio_sem, truth[1] / truth[0])]
    print(f"{np.mean(found):.2f} {np.std(found):.2f}")
    assert calibrated(np.array(found), freedom(64)) and agree(found, freedom(64))
    assert own.ratio_sem < cell.current_shift[0] / cell.current_mean[0] / 2


def test_the_search_finds_a_pool_at_which_the_tracks_begin_to_jam():
    """The bound ribosomes nearly jump there, at alpha = beta."""
    given = {"copies": 100, "affinity": 1e-4, "ribosomes": 4000, "k": 1, "beta": 0.1}
    cell = epfb.simulate_cell(np.ones(60), **given, **SHORT | {"events": 3e5})
    assert abs(cell.alpha.item() / 0.1 - 1) < 0.02
    assert abs(total(cell) - 4000) <= 2 * 6000 * cell.density_sem.item()


def test_without_affinity_all_ribosomes_are_free():
    cell = epfb.simulate_cell(RATES, **CELL | {"affinity": 0}, **SHORT)
    assert (cell.free_ribosomes, cell.free_ribosomes_sem, cell.production.sum()) == (3000, 0, 0)


def test_tracks_without_a_value_are_left_out_and_counted():
    given = CELL | {"copies": {"even": 400, "queue": np.nan, "short": 150, "other": 1}}
    given["affinity"] = {"even": 1e-4, "queue": 1e-4}
    wanted = r"left out 2 of 3 tracks: 1 without a copy number \('queue'\); 1 without an affinity"
    with pytest.warns(UserWarning, match=wanted):
        cell = epfb.simulate_cell(RATES, **given, **SHORT)
    assert cell.track.values.tolist() == ["even"]
    assert json.loads(cell.attrs["left_out"]) == ["queue", "short"]


@pytest.mark.parametrize(
    "given",
    [
        {"ribosomes": 200, "copies": 30},
        {"copies": 3e4},
        {"copies": 5, "ribosomes": 1000, "affinity": 1, "beta": 0.01, "k": 1},
    ],
    ids=str,
)
def test_a_small_pool_gets_a_warning(given):
    with pytest.warns(UserWarning, match="the pool is small"):
        epfb.simulate_cell(RATES, **CELL | given, **SHORT)


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ({"copies": {"EVEN": 1}}, "names differ: rates has 'even', .* copies has 'EVEN'"),
        ({"copies": {"even": 1}, "affinity": {"short": 1}}, "no track is usable: 2 without a copy"),
        ({"copies": COPIES | {"even": -1}}, "the copies of track 'even' must be 0 or a number"),
        ({"copies": [1, 2, 3]}, "must be one number, or come from a mapping by track"),
        ({"affinity": 1e10}, "the affinity of track 'even' must be 0 or a number from"),
        ({"ribosomes": 0}, "ribosomes must be a number from 1"),
        ({"v": [0, 1]}, "in a cell, v must be one number"),
        ({"drop_off": [0, 1]}, "drop_off must be one number, or a mapping by track"),
        ({"beta": "alpha"}, "in a cell, beta must be one number"),
        ({"replicas": 1}, "in a cell, replicas must be a whole number of at least 2"),
        ({"beta": 0}, "the tracks hold .* even when hardly any is free"),
    ],
)
def test_refusals(given, problem):
    with pytest.raises((ValueError, TypeError), match=problem):
        epfb.simulate_cell(RATES, **CELL | SHORT | given)


def test_cells_are_not_combined():
    with pytest.raises(ValueError, match="is from simulate_cell"):
        epfb.combine([epfb.simulate_cell(RATES, **CELL, **SHORT)])
