"""A codon table from read counts."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import epfb_gpu as epfb
from epfb_gpu.model.genetic_code import amino_acid

from ..scores import FALSE_ALARM, agree, scores
from .genomes import SENSE, genome

pytestmark = pytest.mark.filterwarnings("ignore:long runs of zeros")
FEW = pytest.mark.filterwarnings("ignore:some rates could not be fitted")

# Small enough for the master equation.
WAITS = {"ATG": 1, "AAA": 0.5, "CGA": 6, "GGT": 1.5, "TAA": 2}
GENES = {"a": "ATG AAA GGT AAA AAA CGA GGT TAA", "b": "ATG GGT GGT CGA AAA ATG AAA GGT AAA TAA"}
SEQUENCES = {name: each.replace(" ", "") for name, each in GENES.items()}
RATES = {name: [1 / WAITS[x] for x in each.split()] for name, each in GENES.items()}
SMALL = {"observed": {name: np.rint(50 / np.array(each)) for name, each in RATES.items()}}
SMALL |= {"sequences": SEQUENCES, "k": 2, "density": 0.05, "seed": 1, "backend": "cpu"}


def fitted(made, counts, **given):
    return epfb.fit_codons(counts, made.sequences, k=10, density=made.density, seed=1, **given)


@FEW
@pytest.mark.parametrize(("v", "masked"), [(0, (0, 0)), (0.7, (0, 0)), (-0.5, (1, 1))])
def test_exact_profiles_give_their_table_and_their_entry_rates(v, masked):
    """The first codon is among the others, but a masked stop codon must have the mean wait."""
    measured = np.concatenate(
        [1 / np.array(x[masked[0] : len(x) - masked[1]]) for x in RATES.values()]
    )
    rates = {n: [*x[:-1], 1 / measured.mean() if masked[1] else x[-1]] for n, x in RATES.items()}
    exact = epfb.exact(rates=rates, k=2, v=v, alpha={"a": 0.1, "b": 0.2}).squeeze()
    profiles = {n: epfb.select_track(exact, n).density_profile.values for n in GENES}
    density = {n: x[masked[0] : len(x) - masked[1]].mean() for n, x in profiles.items()}
    given = {"observed": {n: 1e7 * x for n, x in profiles.items()}, "density": density, "v": v}
    fit = epfb.fit_codons(**SMALL | given, masked=masked, mean_rate=1 / measured.mean())
    codons = [*WAITS][: 5 - masked[1]]
    own = fit.sel(codon=codons)
    assert fit.converged and fit.codon_rate.count() == len(codons) and fit.misfit.max() < 0.02
    assert agree(scores(own.codon_rate, own.codon_rate_sem, [1 / WAITS[x] for x in codons]), 30)
    assert agree(scores(fit.alpha, fit.alpha_sem, [0.1, 0.2]), 6)
    assert (own.codon_rate_sem < 0.03 * own.codon_rate).all() and fit.alpha_sem.max() < 0.01
    assert fit.sizes["codon"] == (61 if masked[1] else 64)


@pytest.mark.slow
@pytest.mark.parametrize("dispersion", [0, 0.5])
def test_a_starved_amino_acid(dispersion):
    made = genome(120, "Lys", alpha=0.015)
    fit = fitted(made, counts := made.counts(1, depth=20, dispersion=dispersion))
    off = np.abs(fit.codon_rate / made.rates - 1)
    covered = (np.abs(fit.codon_rate - made.rates) < 2 * fit.codon_rate_sem).mean()
    print(f"median {off.median():.4f}, worst {off.max():.4f}, covered {covered:.2f}")
    assert fit.converged and off.median() < 0.04 and covered >= 0.9

    reads, even = np.zeros((2, 61))  # for the usual estimate, which knows no queues
    for name, own in counts.items():
        reads += np.bincount(made.kinds(name), own, 61)
        even += np.bincount(made.kinds(name), None, 61) * own.mean()
    assert np.median(np.abs(even / reads / made.rates - 1)) > 0.04


@pytest.mark.validate
@FEW
@pytest.mark.parametrize("dispersion", [0, 1])
@pytest.mark.parametrize(
    ("genes", "starved", "depth"),
    [(120, None, 3), (120, "Lys", 20), (120, "His", 300), (120, "Leu", 20), (12, None, 20)],
)
def test_errors_are_calibrated(genes, starved, depth, dispersion):
    made, found, off, of_alpha = genome(genes, starved, alpha=0.015), [], [], []
    for seed in range(12):
        counts = made.counts(seed, depth, dispersion)
        fit = epfb.fit_codons(counts, made.sequences, k=10, density=made.density, seed=seed)
        assert fit.converged
        found += [*((fit.codon_rate - made.rates) / fit.codon_rate_sem).dropna("codon").values]
        of_alpha += [*((fit.alpha - [*made.alpha.values()]) / fit.alpha_sem).dropna("track").values]
        off.append(np.abs(fit.codon_rate / made.rates - 1).median())
    for each in np.array(found), np.array(of_alpha):
        missed = (np.abs(each) > 2).sum()
        print(f"off {np.median(off):.3f}, covered {1 - missed / each.size:.3f}", end=", ")
        print(f"spread {each.std():.2f}, worst {np.abs(each).max():.1f}")
        assert missed <= stats.binom.isf(FALSE_ALARM, each.size, 0.07) and each.std() > 0.4
        assert agree(each, 8)


@pytest.mark.slow
def test_scatter_that_a_gene_shares_among_its_codons_is_in_the_errors():
    """Sites alone would not show it."""
    made, random = genome(120, "Lys", alpha=0.015), np.random.default_rng(2)
    counts = made.counts(1, depth=200)
    for name, own in counts.items():
        counts[name] = own * random.gamma(25, 1 / 25, 61)[made.kinds(name)]
    fit = fitted(made, counts)
    missed = (np.abs(fit.codon_rate - made.rates) > 2 * fit.codon_rate_sem).sum()
    assert missed <= stats.binom.isf(FALSE_ALARM, 61, 0.05)


@FEW
def test_the_mean_rate_sets_the_unit_of_time():
    one, ten = epfb.fit_codons(**SMALL), epfb.fit_codons(**SMALL, mean_rate=10)
    names = ["codon_rate", "codon_rate_sem", "alpha", "alpha_sem"]
    xr.testing.assert_allclose(10 * one[names], ten[names])
    waits = 1 / ten.codon_rate.sel(codon=" ".join(GENES.values()).split())
    assert waits.mean() == pytest.approx(0.1)


@FEW
def test_sequences_may_be_rna_and_have_a_stop_codon_that_the_profile_lacks():
    cut = SMALL | {"observed": {name: each[:-1] for name, each in SMALL["observed"].items()}}
    expected = epfb.fit_codons(**cut | {"sequences": {n: x[:-3] for n, x in SEQUENCES.items()}})
    rna = {name: each.lower().replace("t", "u") + "\n" for name, each in SEQUENCES.items()}
    xr.testing.assert_equal(epfb.fit_codons(**cut | {"sequences": rna}), expected)
    assert expected.codon.values.tolist() == SENSE.tolist()


def test_codons_that_never_occur_or_have_no_reads():
    observed = {name: each * (each != 25) for name, each in SMALL["observed"].items()}
    wanted = (
        r"59 codons at no measured site, whose rate is NaN \('AAC'.*1 codon with so few .*'AAA'"
    )
    with pytest.warns(UserWarning, match=wanted):
        fit = epfb.fit_codons(**SMALL | {"observed": observed})
    assert fit.codon_rate.count() == 5 and fit.codon_rate_sem.count() == 4
    assert fit.codon_rate.sel(codon="AAA") == pytest.approx(1000, 0.01)


def test_a_gene_that_is_too_dense_has_no_alpha():
    with pytest.warns(UserWarning, match=r"1 of 2 tracks denser than any alpha makes them.*'b'"):
        fit = epfb.fit_codons(**SMALL | {"density": {"a": 0.05, "b": 0.49}})
    assert fit.alpha.isnull().values.tolist() == fit.alpha_sem.isnull().values.tolist() == [0, 1]


@FEW
def test_scaled_counts_get_a_remark(capsys):
    epfb.fit_codons(**SMALL)
    assert "not whole numbers" not in capsys.readouterr().err
    epfb.fit_codons(**SMALL | {"observed": {n: x / x.mean() for n, x in SMALL["observed"].items()}})
    assert "not whole numbers" in capsys.readouterr().err


def test_genes_that_share_no_codon_give_no_ratio_between_theirs():
    given = {"sequences": {"a": "AAACCC" * 6, "b": "GGGTTT" * 6}}
    given["observed"] = dict.fromkeys("ab", [100, 200] * 6)
    with pytest.warns(UserWarning, match="4 codons whose error is larger than the rate"):
        fit = epfb.fit_codons(**SMALL | given)
    assert (fit.codon_rate_sem / fit.codon_rate).min() > 1


@FEW
def test_unusable_genes_are_left_out_and_counted():
    good, letters = SMALL["observed"]["a"], SEQUENCES["a"]
    observed = SMALL["observed"] | dict.fromkeys("cdefgh", good) | {"i": 0 * good}
    sequences = SEQUENCES | dict.fromkeys("dei", letters)
    sequences |= {"f": letters[3:], "g": "N" + letters[1:], "h": "TAG" + letters[3:]}
    density = dict.fromkeys("abcfghi", 0.05) | {"e": 0}
    with pytest.warns(UserWarning, match="left out 7 of 9 tracks") as caught:
        fit = epfb.fit_codons(
            **SMALL | {"observed": observed, "sequences": sequences, "density": density}
        )
    assert str(caught[0].message).partition(": ")[2].split("; ") == [
        "1 without a sequence ('c')",
        "1 without a density ('d')",
        "1 with a density of 0 ('e')",
        "1 with more or fewer numbers than codons ('f')",
        "1 with an unknown letter ('g')",
        "1 with a stop codon before the end ('h')",
        "1 without reads ('i')",
    ]
    assert json.loads(fit.attrs["left_out"]) == [*"cdefghi"]
    xr.testing.assert_equal(fit, epfb.fit_codons(**SMALL))


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ({"sequences": {"A": "ATG"}}, "names differ: observed has 'a', 'b', and sequences has 'A'"),
        ({"density": {"x": 0.1}}, "no track has a density, since the names differ"),
        (
            {"observed": {"a": np.ones(5)}},
            "'a' has 5 numbers for 24 nucleotides, or 8 codons; give",
        ),
        ({"observed": {"a": np.ones(24)}}, "sum the numbers in threes"),
        ({"sequences": "genes.fasta"}, "read_sequences reads files"),
        ({"sequences": {"a": 5}}, "the sequence of 'a' must be text"),
        ({"masked": (20, 0)}, "no track is usable: 2 without reads"),
        ({"density": 0.6}, "must be 0, or from"),
        ({"density": None}, "the density of track 'a' must be one number"),
        ({"mean_rate": 0}, "mean_rate must be a number"),
        ({"v": [0, 1]}, "in a fit, v must be one number"),
    ],
)
def test_refusals(given, problem):
    with pytest.raises((ValueError, TypeError), match=problem):
        epfb.fit_codons(**SMALL | given)


@FEW
def test_the_result_is_a_codon_table(tmp_path):
    fit = epfb.fit_codons(**SMALL)
    epfb.save(fit, tmp_path / "fit.nc")
    (path := tmp_path / "genes.fa").write_text(">x\nATGCGAAAATAA\n>y\nATGGGTTAG\n>z\nATGCCCTAA\n")
    rates = fit.codon_rate.to_series()
    for table in fit, tmp_path / "fit.nc", str(tmp_path / "fit.nc"):
        with pytest.warns(UserWarning, match=r"a codon that the codon table lacks \('z'\)"):
            found = epfb.read_rates(path, codon_table=table)
        assert found["x"].tolist() == rates[["ATG", "CGA", "AAA", "TAA"]].tolist()
        assert found["y"].tolist() == rates[["ATG", "GGT"]].tolist()
    with pytest.raises(ValueError, match="a fit holds plain rates"):
        epfb.read_rates(path, codon_table=fit, times=True)
    with pytest.raises(ValueError, match="may hold rates or times"):  # it keeps the rates' name
        epfb.read_rates(path, codon_table=1 / fit.codon_rate)
    with pytest.raises(ValueError, match="this fit is a codon table"):
        epfb.read_rates(tmp_path / "fit.nc")
    with pytest.raises(ValueError, match="not from fit_codons"):
        epfb.read_rates(path, codon_table=fit.drop_dims("codon"))


def test_the_genetic_code():
    assert [amino_acid(each) for each in ("ATG", "CGA", "TGA")] == ["Met", "Arg", "stop"]
