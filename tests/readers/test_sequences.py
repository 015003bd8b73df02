"""Sequences and codon tables."""

import pytest

from epfb_gpu.readers import read_rates

CODONS = {"codon_table": {"AUG": 2, "gct": 8, "AAA": 4}, "times": False}


@pytest.mark.parametrize(
    "text",
    [
        ">gene\nATGGCTAAA\n",
        "> gene with Ann's tags\rATGG\rCTAAATAG\r",
        "My genes\n;old comment\n>gene\naug gcu ; note\n\naaa uga\n",
        ">\nATGGCTAAA",
        "ATGGCT\nAAATAA\n",
        "site,codon\n1,ATG\n2,GCT\n3,AAA\n4,TAA\n",
        "ATG,GCT,AAA\n",
    ],
)
def test_forms(write, text):
    assert read_rates(write(text), **CODONS)["gene"].tolist() == [2, 8, 4]


def test_names_stay_text_and_in_order(write):
    names = ["z", "=A1", "a$b_c", "007", "1e5", "géne", "gi|5|x"]
    assert list(read_rates(write("".join(f">{n} x\nATG\n" for n in names)), **CODONS)) == names


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (">a\nATG\nGCTCCC\n", 3, "codon 3, 'CCC', is unknown"),
        (">a\nATG\nGNT\n", 3, "codon 2, 'GNT', is unknown"),
        (">a\nATG\nGCé\n", 3, "codon 2"),
        (">a\nATGTAAGCT\n", 2, "stop codon before the end"),
        (">a\nTAA\n", 2, "only a stop codon"),
        (">a\nATG\n>b\nATGG\n", 3, "4 letters"),
        (">a 1\nATG\n>a 2\nGCT\n", 3, "repeated from line 1"),
        (">a\n>b\nATG\n", 1, "no sequence"),
        (">a\nATG\n>\nATG\n", 3, "no name"),
        ("ATG\n>a\nATG\n", 1, "no name"),
        ("codon\nATG\nGC\nAAA\n", 3, "not a codon"),
        ("2.5\n3.5\n", 1, "no column holds codons"),
    ],
)
def test_refusals(write, refused, text, line, cause):
    refused(read_rates, write(text), line, cause, **CODONS, strict=True)


def test_a_sequence_needs_a_table(write, refused):
    refused(read_rates, write(">a\nATG\n"), 1, "--codon-table")


@pytest.fixture
def translate(write):
    def read(table, **options):
        return read_rates(write(">a\nATGGCTTAA\n"), codon_table=table, **options)["a"].tolist()

    return read


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("codon,rate\nATG,2\nGCT,8\n", {}, [2, 8]),
        ('codon, time\n"AUG", 0.5\n"GCU", 0.125\ntra, 3\n', {}, [2, 8]),
        ("codon;anticodon;dwell\nATG;CAT;0,5\nGCT;AGC;0,125\n", {}, [2, 8]),
        ("rate aa codon\n2 M aug\n8 A gcu\n5 * uaa\n", {}, [2, 8, 5]),
        ("ATG 2\nGCT 8\n", {"times": True}, [0.5, 0.125]),
        ("codon,rate,time\nATG,3,0.5\nGCT,3,0.125\n", {"column": "time"}, [2, 8]),
    ],
)
def test_codon_tables(write, translate, text, options, expected):
    assert translate(write(text, "codons.csv"), **options) == expected


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("ATG 2\nGCT 8\n", 1, "--times"),
        ("codon,value\nATG,2\nGCT,8\n", 1, "--times"),
        ("codon,rate,time\nATG,2,0.5\nGCT,8,0.125\n", 1, "--column"),
        ("codon,rate\nATG,2\nGCT,8\nAUG,3\n", 4, "repeated"),
        ("codon,rate\nATG,2\nGCT,8\nTAA,0\n", 4, "delete this stop codon"),
        ("aa,rate\nM,2\nA,8\n", 1, "no column holds codons"),
    ],
)
def test_refused_codon_tables(write, refused, translate, text, line, cause):
    refused(translate, write(text, "codons.csv"), line, cause)


@pytest.mark.parametrize(
    ("mapping", "options", "cause"),
    [
        ({"ATG": 2}, {}, "--times"),
        ({"ATG": 2}, {"times": False, "column": 1}, "no columns"),
        ({"M": 2}, {"times": False}, "no key is a codon"),
        ({"ATG": "2"}, {"times": False}, "not a number"),
        ({"ATG": -2}, {"times": False}, "'ATG'.* is -2"),
    ],
)
def test_refused_mappings(translate, mapping, options, cause):
    with pytest.raises(ValueError, match=cause):
        translate(mapping, **options)
