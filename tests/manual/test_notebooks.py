"""Each notebook is executed, and then a function below checks the variables that it left."""

import inspect
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.slow

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))

# These run in the notebook's kernel, and get its variables by the names of their parameters.


def first_tour(np, plateau, scores, solved, best_v):
    excess = plateau.current_mean * (np.sqrt(plateau.k) + 1) ** 2 - 1
    assert ((excess > 0) & (excess < plateau.k / 200)).all(), excess.values
    assert abs(solved.current.sel(v=1).item() - 0.1900309275) < 1e-9
    assert abs(scores).max() < 4 and scores.std() > 0.3, scores.values
    assert best_v in (0.5, 0.75)


def the_paper(peak, claims):
    # At N = 100 the peak lies above the long lattice's 0.1287, by less than k/N of it.
    assert peak.v in (0.5, 0.75) and 0.1287 < peak.current_mean < 0.1287 * 1.04
    rows = claims.splitlines()
    assert [row.endswith("| yes |") for row in rows if "Triple point" in row] == [True] * 3
    assert [row.endswith("| **no** |") for row in rows if "MCAK recipe" in row] == [True]


def exploring_a_dataset(np, ds, point, by_hand, plain, shrinkage, scores, rods, again, pooled):
    np.testing.assert_allclose(by_hand, plain.current_mean, rtol=1e-9)
    assert shrinkage.sel(alpha=0.1) > 3
    np.testing.assert_allclose(rods, 60 * ds.density_mean, rtol=1e-5)
    # 100 values of Student's t with 12 degrees of freedom, whose spread is 1.10.
    assert abs(scores.mean()) < 4 * 0.11 and abs(scores.std() - 1.10) < 4 * 0.09
    assert again.current_mean.item() == point.current_mean.item()
    assert pooled.sizes["replica"] == 256
    assert abs(pooled.current_mean - 0.3 * 0.7) < 4 * pooled.current_sem < 2 * point.current_sem


def crawling_and_growing(np, rate, crawl, steady, monomers, deep, tip, entry, ring):
    for end in (crawl.left_end, crawl.right_end):
        speed, error = rate(end, 1000)
        gap = speed - 3 * steady.current_mean
        assert abs(gap) < 4 * np.hypot(error, 3 * steady.current_sem)
    lead, error = rate(crawl.left_end - crawl.right_end, 0)
    assert lead > 4 * error
    assert (monomers.left_end.sel(k=1) == 1).all()
    # Both currents approach their limits from above, and have about 2% to go.
    for (current, error), limit in ((tip, (np.sqrt(deep.k) + 1) ** -2), (entry, 0.25)):
        assert (abs(current - 1.01 * limit) < 0.01 * limit + 4 * error).all(), current.values
    free, repelling = (ring.sel(k=1, v=v) for v in (0, 3))
    exact = ring.particles * (60 - ring.particles) / (60 * 59)
    assert (abs(free.current_mean - exact) <= 6 * free.current_sem).all()  # t, 7 degrees
    assert repelling.current_mean.sel(particles=[18, 30, 42]).idxmin() == 30


def tracks(np, gene, one, pair, interacting, many, profile, busiest, passing, speed):
    alone = np.sum(1 / gene)
    assert alone < one.transit_time_mean < 1.05 * alone
    # An entry waits for its own turn, and for the ribosome before it to take ten steps.
    cycle = 1 / 0.05 + np.sum(1 / gene[:10])
    assert abs(one.current.mean() - 1 / cycle) < 4 * one.current.std(ddof=1) / 4  # 16 replicas
    # The controlled error bar is small enough to show the rare queues, which can only add to that.
    assert one.current_mean < 1 / cycle + 4 * one.current_sem
    queue = pair.sel(track="slow", alpha=10)
    # After the 2 s, the next ribosome takes ten steps of 0.1 s, and waits for 0 to 9 of the last.
    assert 3 < 1 / queue.current_mean < 3.9
    assert pair.current_mean.sel(track="even", alpha=10) > 1.5 * queue.current_mean
    heavy = interacting.current_mean.sel(alpha=10).squeeze()
    assert heavy.sel(v=-1) < heavy.sel(v=0) < heavy.sel(v=0.5)
    assert many.sizes["track"] == 100
    assert (many.current_mean < many.alpha + 4 * many.current_sem).all()
    own = many.sel(track=busiest)
    np.testing.assert_allclose(profile.sum(), own.density_mean * own.track_length, rtol=1e-5)
    # The front is that of a ribosome alone, but for the traffic of under 5% that is found above.
    (slope, _), covariance = np.polyfit(passing.position, passing, 1, cov=True)
    free = np.polyfit(passing.position, np.cumsum(1 / gene), 1)[0]
    assert abs(slope - 1.025 * free) < 0.025 * free + 4 * covariance[0, 0] ** 0.5
    assert abs(speed * alone / len(gene) - 1) < 0.05


def fitting(np, rates, counts, fit, covered, naive, truth, predicted, initiation):
    assert fit.converged and fit.misfit < 0.01
    assert abs(covered - 0.954) < 4 * np.sqrt(0.954 * 0.046 / 200)
    assert naive[110] < rates[110] / 2 and abs(fit.rates[110] - rates[110]) < 4 * fit.rates_sem[110]
    # The contacts behind the pause go with the square of its counts.
    assert predicted.contact_profile.argmax("site") == 110
    excess = predicted.contact_profile[110] / truth.contact_profile[110] - 1
    assert abs(excess) < 4 * 2 / np.sqrt(counts[120])
    error = np.hypot(initiation.alpha_sem, 0.15 * truth.density_sem / truth.density_mean)
    assert abs(initiation.alpha - 0.15) < 4 * error


def drop_off_and_attachment(np, runs, profiles, wall, mean_field):
    for label, share in {
        "none": 1,
        "at the stall": (6 / 7) ** 6,
        "when hit": 1,
        "when blocked": 1,
    }.items():
        rare = runs[label].sel(alpha=0.002)  # 2% of the ribosomes meet another at the stall
        assert abs(rare.current_mean / 0.002 - share) < 0.025 + 4 * rare.current_sem / 0.002
    hit, blocked = runs["when hit"].current_mean, runs["when blocked"].current_mean
    assert hit.sel(alpha=1) < 0.7 * hit.max() and blocked.sel(alpha=1) > 0.9 * blocked.max()
    peaks = [runs[x].sel(alpha=0.2).drop_profile.argmax("site") for x in runs if "when" in x]
    assert 140 <= peaks[0] < 146 and 150 <= peaks[1] < 156
    misses = [
        np.abs(x - np.interp(np.arange(0.5, n) / n, np.linspace(0, 1, 401), mean_field)).mean()
        for n, x in profiles.items()
    ]
    assert misses == sorted(misses, reverse=True)
    assert abs((profiles[400] < 0.5).mean() - wall) < 400**-0.5  # the wall's own width


def fluctuations(np, flat, narrow, narayana, memory, noise, exact, lengths, gaps):
    assert (abs(narrow.probability - narayana) < 4.5 * narrow.probability_sem).all()
    middle = flat.sel(value=slice(35, 65))
    assert (abs(middle.probability - 1 / 60) < 4.5 * middle.probability_sem).all()
    slow, fast = (each.autocorrelation.sel(lag=1000) for each in memory.values())
    assert slow > 0.5 and fast < 0.1
    assert (abs(noise.diffusion - [exact(n) for n in lengths]) < 4 * noise.diffusion_sem).all()
    assert gaps.probability.squeeze().idxmax("value").values.tolist() == [0, 0, 1]


def a_fluorescent_signal(speed, error, true_speed, read, errors, real):
    # 5% of the gene is covered, which lowers the speed that is read by about 1%.
    assert abs(speed / true_speed - 0.99) < 0.01 + 4 * error / true_speed and error < 0.05
    assert read[-1] + 2 * errors[-1] < real[-1] < true_speed


def from_reads_to_a_cell(np, off, covered, usual_off, cell, output, transit, own, others, freed):
    assert off.median() < 0.04 < usual_off and covered > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 61)
    assert abs(cell.free_ribosomes / 20_000 - 1) < 0.01  # the precision of each fitted alpha
    assert output.ratio.squeeze().argmax("track") <= 30 and transit.ratio.min() < 0.99
    assert own.ratio > others.ratio.max() and 1 < others.ratio.median() < freed


def checks(path):
    return globals()[path.stem.split("-", 1)[1].replace("-", "_")]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_and_gives_its_numbers(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook, check = nbformat.read(path, as_version=4), checks(path)
    call = f"{check.__name__}({', '.join(inspect.signature(check).parameters)})"
    notebook.cells.append(nbformat.v4.new_code_cell(inspect.getsource(check) + call))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) >= 3


def test_all_ten_are_stored_with_their_outputs():
    assert len(NOTEBOOKS) == 10
    assert sum(path.stat().st_size for path in NOTEBOOKS) < 3e6
    for path in NOTEBOOKS:
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        assert [cell.execution_count for cell in cells] == [*range(1, len(cells) + 1)]
        outputs = [output for cell in cells for output in cell.outputs]
        assert sum("image/png" in output.get("data", ()) for output in outputs) >= 3
