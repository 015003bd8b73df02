"""The files in ``cases``, each with its right result, as text and as a workbook."""

import pytest

from .support import CASES, CODONS, WITH_STOPS, A, B, as_workbook, read

TWO = {"XA001W": A, "XA003C": B}
LONG_NAMES = (
    "TX0001.2|GN0001.1|-|-|Abc1-201|Abc1|18|UTR5:1-6|CDS:7-18|",
    "TX0002.1|GN0002.4|-|-|Abc2-201|Abc2|17|UTR5:1-4|CDS:5-13|UTR3:14-17|",
)
# The file, the options, the tracks, and a part of the one warning if there is any.
READ = [
    ("one_bad_record.fasta", {"codon_table": CODONS}, {"a": A, "b": B},
     "2 of 4 records: 1 marked as a pseudogene ('frameshifted'); "
     "1 with an unknown letter ('unsure')"),
    ("inner_stop.fasta", {"codon_table": WITH_STOPS},
     {"nuclear": [*A, 1], "organelle": [5, 1, 8, 4, 1]}, "rate for it ('organelle')"),
    ("inner_stop.fasta", {"codon_table": CODONS}, {"nuclear": A}, "before the end ('organelle')"),
    ("two_genes.csv", {}, TWO, None),
    ("two_genes_indexed.tsv", {}, TWO, None),
    ("seconds_per_codon.csv", {}, {"seconds_per_codon": [2, 4, 0.25]}, None),
    ("density.csv", {"times": False}, {"density": [0.02, 0.11, 0.04]}, None),
    ("log_rate.csv", {"times": False}, {"log_rate": [1.6, 0.7, 2.3]}, None),
    ("unlabelled.csv", {}, {"unlabelled": [0.5, 0.25, 4]}, None),
    ("dash_units.csv", {}, {"dash_units": A}, None),
    ("gene.fasta", {"codon_table": CASES / "stops_missing.tsv"}, {"a": A}, None),
    ("gene.fasta", {"codon_table": CASES / "codons_in_blocks.txt"}, {"a": A}, None),
    ("gene.fasta", {"codon_table": CASES / "numbered_headings.csv", "times": True, "column": 0},
     {"a": A}, None),
    ("gene.fasta", {"codon_table": CASES / "numbered_headings.csv", "times": True, "column": 2},
     {"a": [2, 2.5, 4]}, "another is headed 2; for that one, give column= (--column) 5"),
    ("two_cds.gb", {"codon_table": CODONS}, {"abcA": A, "abcB": B}, None),
    ("named.fasta", {"codon_table": CODONS, "name_from": "gene"},
     {"XA001W": A, "abcD": B, "XA003C": [5, 4]}, None),
    ("transcripts.fasta", {"codon_table": CODONS},
     dict(zip(LONG_NAMES, (A, B), strict=True)), None),
    ("transcripts.fasta", {"codon_table": CODONS, "name_from": 6}, {"Abc1": A, "Abc2": B}, None),
]  # fmt: skip
REFUSED = [
    ("alphas_alone.csv", {}, "one number for each gene; pass it as --alpha-table"),
    ("codon_table_alone.csv", {}, "looks like a codon table; pass it as codon_table="),
    ("codon_table_alone.csv", {"times": True, "column": 2}, "looks like a codon table"),
    ("codon_table_alone.csv", {"codon_table": CODONS}, "looks like a codon table"),
    ("density.csv", {}, "speaks of densities"),
    ("density.csv", {"column": "density"}, "speaks of densities"),
    ("log_rate.csv", {}, "speaks of logarithms"),
    ("gene.fasta", {"codon_table": CASES / "usage_table.txt"}, "codon usage, which holds no rates"),
    ("flanks.fasta", {"codon_table": CODONS}, "looks like a transcript with UTRs.*CDS:7-18"),
    ("flanks.fasta", {"codon_table": WITH_STOPS}, "looks like a transcript with UTRs"),
    ("one_bad_record.fasta", {"codon_table": CODONS, "strict": True}, "line 3: in 'frameshifted'"),
    ("one_bad_record.fasta", {"codon_table": {"CCC": 1}, "times": False}, "None of the 4 records"),
    ("two_cds.gb", {}, "this is a sequence.*--codon-table"),
]


@pytest.fixture(params=["text", "workbook"])
def read_saved(request, write):
    """Read a case with each of its tables as it is, or as a workbook."""

    def saved(path):
        if request.param == "text" or getattr(path, "suffix", "") not in (".csv", ".tsv", ".txt"):
            return path
        return write(as_workbook(path), f"{path.stem}.xlsx")

    return lambda name, options: read(
        saved(CASES / name), **{key: saved(value) for key, value in options.items()}
    )


@pytest.mark.parametrize(("name", "options", "expected", "warning"), READ)
def test_read(read_saved, name, options, expected, warning):
    tracks, warnings = read_saved(name, options)
    assert list(tracks.items()) == list(expected.items())
    assert [warning in each for each in warnings] == ([True] if warning else []), warnings


@pytest.mark.parametrize(("name", "options", "cause"), REFUSED)
def test_refused(read_saved, name, options, cause):
    with pytest.raises(ValueError, match=cause):
        read_saved(name, options)


def test_a_row_that_ends_in_an_empty_cell(write):
    tracks, (warning,) = read(CASES / "row_with_gap.csv")
    assert tracks == {"row_with_gap": A} and "the empty cell after site 3" in warning
    assert read(write(as_workbook(CASES / "row_with_gap.csv"), "row.xlsx")) == ({"row": A}, [])
