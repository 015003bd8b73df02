"""Arrays, compression, size limits and published files."""

import gzip
import io
from pathlib import Path

import numpy as np
import pytest

from epfb_gpu.readers import numbers, read_rates
from epfb_gpu.readers.text import decoding

from .support import read

DATA = Path(__file__).parents[3] / "shared" / "data"
published = pytest.mark.skipif(not DATA.is_dir(), reason="the published files are absent")


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (np.array([2, 8, 4], ">f4"), {}),
        ([[2, 8, 4]], {}),
        ([[2], [8], [4]], {}),
        ([[1, 2], [2, 8], [3, 4]], {"column": 2}),
        ([0.5, 0.125, 0.25], {"times": True}),
    ],
)
def test_arrays(write, array, options):
    rates = read_rates(write(npy(array), "gene.npy"), **options)["gene"]
    assert rates.dtype == "float64"
    assert rates.tolist() == [2, 8, 4]


def test_gzip(write):
    assert read_rates(write(gzip.compress(b"2\n8\n"), "gene.dat.gz"))["gene"].tolist() == [2, 8]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (npy([2, np.nan]), {}, "at site 2"),
        (npy([[5, 2], [6, 8], [7, 4]]), {}, "2 columns"),
        (npy([[5, 2], [6, 8], [7, 4]]), {"column": 1}, "numbers the rows"),
        (npy([2, 8]), {"column": 2}, "no column 2"),
        (npy([2, 8]), {"codon_table": {}}, "no codons"),
        (npy([1j]), {}, "complex"),
        (npy([None]), {}, "objects"),
        (npy([2, 8])[:-3], {}, "damaged"),
        (gzip.compress(b"2\n8\n", mtime=0)[:-5], {}, "damaged"),
        (b"PK\x03\x04", {}, "save the sheet as CSV"),
        (bytes(range(256)), {}, "not a text file"),
        ("2\n8\n".encode("utf-16")[:-1], {}, "not valid utf-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(write, refused, content, options, cause):
    refused(read_rates, write(content), None, cause, **options)


def test_an_array_named_for_times_is_not_guessed_at(write, refused):
    refused(read_rates, write(npy([2, 8]), "times.npy"), None, "--times")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("module", "limit", "size"),
    [(decoding, "MAX_BYTES", 400), (decoding, "MAX_LINES", 100), (numbers, "MAX_LENGTH", 100)],
)
def test_limits(write, refused, monkeypatch, pack, module, limit, size):
    monkeypatch.setattr(module, limit, size)
    assert len(read_rates(write(pack(b"2.5\n" * 100)))["gene"]) == 100
    refused(read_rates, write(pack(b"2.5\n" * 101)), None, "limit")


@published
@pytest.mark.parametrize(
    "stem", ["rates_L50", "YAL008W_rates", "rho_a02_L50_ll1_iter1e6", "rho_a02_L50_ll5_iter1e6"]
)
def test_published_rates(stem):
    path = DATA / "tasepy" / f"{stem}.dat"
    tracks, warnings = read(path)
    np.testing.assert_array_equal(tracks[stem], np.loadtxt(path, usecols=-1))
    assert ["densities" in each for each in warnings] == [True] * stem.startswith("rho")


@published
@pytest.mark.parametrize(
    ("file", "name"),
    [("codon_tables/RTN3.txt", "RTN3"), ("rsnapsim/Bactin_withTags.txt", "B-actin")],
)
def test_published_sequences_need_only_the_table(file, name):
    table = DATA / "codon_tables" / "average_time.csv"
    times = dict(row.replace('"', "").split(",") for row in table.read_text().splitlines())
    letters = "".join((DATA / file).read_text().splitlines()[1:]).replace("T", "U")
    expected = [1 / float(times[letters[i : i + 3]]) for i in range(0, len(letters) - 3, 3)]
    assert read_rates(DATA / file, codon_table=table)[name].tolist() == expected
