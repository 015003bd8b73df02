"""Files past a limit are refused by counting, and those at the limit are read."""

import pytest

from epfb_gpu.readers import numbers
from epfb_gpu.readers.sequences import genbank as reader
from epfb_gpu.readers.text import decoding, sizes, sources

from .support import CODONS, genbank, read

LIMIT = 300
FILES = {
    "row": lambda n: ",".join(["2"] * n),
    "labelled row": lambda n: "# x\nrates;" + "2,5;" * n + "\n",
    "row with spaces": lambda n: "  2.5" * n,
    "column": lambda n: "2\n" * n,
    "table": lambda n: "Title\n\nsite,rate\n" + "".join(f"{i},2.5\n# x\n,\n" for i in range(n)),
    "record": lambda n: ">a\nATG\n>b CAT\n" + "GCT\n" * n + ">c\nATG",
    "bare letters": lambda n: "GCT" * n,
    "feature": lambda n: genbank("GCT" * n, (f"join(1..3,\n{' ' * 21}4..{3 * n})",)),
}


def parse_nothing(*_):
    raise AssertionError("it was parsed")


@pytest.mark.parametrize("kind", FILES)
def test_counted_before_parsing(write, monkeypatch, kind):
    for module in (numbers, sizes):
        monkeypatch.setattr(module, "MAX_LENGTH", LIMIT)
    options = {"codon_table": {"GCT": 2, "ATG": 2}} if "GCT" in FILES[kind](2).upper() else {}
    tracks, _ = read(write(FILES[kind](LIMIT)), times=False, **options)
    assert max(map(len, tracks.values())) == LIMIT

    monkeypatch.setattr(sources, "split_lines", parse_nothing)
    monkeypatch.setattr(reader, "_entries", parse_nothing)
    with pytest.raises(ValueError, match=f"{LIMIT + 1} (sites|rows) exceed the limit of {LIMIT}"):
        read(write(FILES[kind](LIMIT + 1)), times=False, **options)


def test_many_features_on_the_same_letters(write, refused, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 10_000)
    path = write(genbank("GCT" * 300, *[("1..900",)] * 12))
    refused(read, path, None, "limit", codon_table=CODONS)
