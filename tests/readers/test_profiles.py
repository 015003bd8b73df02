"""Profiles in the layouts of published tools, however they are saved."""

import gzip
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epfb_gpu.readers import read_profiles, read_rates
from epfb_gpu.readers.values import read_amounts

from .support import PROFILES, as_workbook
from .test_round_trips import names, saved, seeded

NAN = float("nan")
BOTH = {"gA": [0, 7, 3, 12, 0], "gB": [2, 0, 5, 1]}
READ = {
    "three_lines_codons.txt": {},
    "gene_a_line.txt": {},
    "long_codons.tsv": {"column": "codon_count_sum"},
    "long_with_utrs.csv": {"column": "wt"},
    "nt_name_colon.profile": {"per_nucleotide": True},
}


def check(path, expected, warning=None, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = read_profiles(path, **options)
    assert [warning in str(each.message) for each in caught if warning] == [True] * bool(warning)
    assert len(caught) == bool(warning)
    assert list(found) == list(expected)
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name], np.array(values, float), strict=True)


@pytest.mark.parametrize("name", READ)
@pytest.mark.parametrize(
    "save",
    [
        lambda path: path.read_bytes(),
        lambda path: gzip.compress(path.read_bytes()),
        lambda path: path.read_text().replace("\n", "\r\n").encode("utf-16"),
        lambda path: path.read_text().replace("\t", ";").replace(",", ";").encode("utf-8-sig"),
        as_workbook,
    ],
    ids=["as it is", "gzip", "UTF-16", "semicolons", "workbook"],
)
def test_published_layouts(write, name, save):
    check(write(save(PROFILES / name)), BOTH, **READ[name])


@pytest.mark.parametrize(
    ("name", "line", "cause"),
    [
        ("long_codons.tsv", 1, "'codon_count_sum'"),
        ("long_with_utrs.csv", 1, "'mutant'"),
        ("transcripts_with_zeros.bedgraph", 1, "coding region"),
        ("by_codon_type.csv", 1, "totals by kind of codon"),
    ],
)
def test_published_files_that_need_a_choice_or_are_no_profile(refused, name, line, cause):
    refused(read_profiles, PROFILES / name, line, cause)


@pytest.mark.parametrize("read", [read_profiles, read_rates])
@pytest.mark.parametrize(
    "text",
    [
        (PROFILES / "transcripts_with_zeros.bedgraph").read_text(),
        "fixedStep chrom=gA start=1 step=1\n4\n7\n3\n",
        "variableStep chrom=gA\n4 2\n7 1\n",
    ],
)
def test_files_of_a_genome_browser_are_refused(write, refused, read, text):
    refused(read, write(text), 1, "coding region")


def test_nucleotides_taken_for_codons_get_a_warning():
    with pytest.warns(UserWarning, match="every third site.*per_nucleotide"):
        assert len(read_profiles(PROFILES / "nt_name_colon.profile")["gA"]) == 15


def test_codons_get_no_such_warning(write):
    random = np.random.default_rng(1)
    for codons in [9, 30, 300] * 20:
        counts = random.poisson(3 * random.gamma(1, size=codons))
        check(write("\n".join(map(str, counts))), {"gene": counts})


@pytest.mark.parametrize(
    "text",
    [
        ">gA\nATGGCTAAAGGCTAA\n0 7 3 12 0\n>gB\nATGGGCGCTTAA\n2 0 5 1\n",
        ">gA\nATGGCTAAA\nGGCGGCTAA\n0,7,3,12,0\n>gB made up\naugggcgcuuaa\n2,0,5,1\n",
        ">gA\n0 7 3 12 0\n>gB\n2 0 5 1\n",
        ">gA\n0 7 3\n12 0\n>gB\n2 0 5\n1\n",
        "gA,0,7,3,12,0\ngB,2,0,5,1,\n",
        "gA;0,0;7,0;3,0;12,0;0,0\ngB;2,0;0,0;5,0;1,0;\n",
        "gA\t0,7,3,12,0\ngB\t2,0,5,1\n",
        'gene,counts\ngA,"[0, 7, 3, 12, 0]"\ngB,"[2, 0, 5, 1]"\n',
        "gA\t[0. 7. 3. 12. 0.]\ngB\t[2. 0. 5. 1.]\n",
        "gene,1,2,3,4,5\ngA,0,7,3,12,0\ngB,2,0,5,1,\n",
        "gene,pos_1,pos_2,pos_3,pos_4,pos_5\ngA,0,7,3,12,0\ngB,2,0,5,1,\n",
        ",0,1,2,3,4\ngA,0,7,3,12,0\ngB,2,0,5,1,\n",
        "gA ABC1 0 7 3 12 0\ngB XYZ2 2 0 5 1\n",
        "gene,pos,count\n"
        + "".join(f"{g},{n},{x}\n" for g in BOTH for n, x in enumerate(BOTH[g], 1)),
        '"","gene","pos","count"\n'
        + "".join(
            f'"{row}","{g}",{n},{x}\n'
            for row, (g, n, x) in enumerate(
                ((g, n, x) for g in BOTH for n, x in enumerate(BOTH[g])), 1
            )
        ),
    ],
)
def test_other_layouts(write, text):
    check(write(text), BOTH)


@pytest.mark.parametrize(
    "text",
    [
        "0\n7\nNA\n12\n",
        "reads\n0\n7\nnan\n12\n",
        "0 7 NaN 12\n",
        "0,7,,12\n",
        "codon,count\nATG,0\nGCT,7\nAAA,\nGGC,12\n",
        "position\tdensity\n1\t0\n2\t7\n3\t#N/A\n4\t12\n",
    ],
)
def test_one_track_with_a_missing_value(write, text):
    check(write(text), {"gene": [0, 7, NAN, 12]})


def test_an_array(tmp_path):
    np.save(tmp_path / "gene.npy", np.array([0, 7, 3, 12]))
    check(tmp_path / "gene.npy", {"gene": [0, 7, 3, 12]})


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("gA\t100\t115\t0,7,3,12,0\ngB\t200\t212\t2,0,5,1\n", BOTH, "before it were left out"),
        (
            "gA ATGGCTAAAGGCTAA 0 7 3 12 0\ngB ATGGGCGCTTAA 2 0\n",
            {"gA": BOTH["gA"]},
            "fewer numbers",
        ),
        ("gA 5 0 7 3 12 0\ngB 4 2 0 5 1\n", BOTH, "taken for a length"),
        ("gA 0 7 3 12 0\ngB 2 0 5 1 NA\n", BOTH | {"gB": [2, 0, 5, 1, NAN]}, "unmeasured sites"),
        (">gA\n0 7 3 12 0\n>gB\n", {"gA": BOTH["gA"]}, "without numbers"),
        (">gA\n0 7 3 12 0\n>gB\nATGGGCGCTTAA\n2 0\n", {"gA": BOTH["gA"]}, "fewer numbers"),
        (
            "gene,pos,count\ngA,1,0\ngA,2,7\ngA,3,3\ngB,1,2\ngB,3,5\ngB,4,1\n",
            {"gA": [0, 7, 3]},
            "gB",
        ),
    ],
)
def test_doubts_are_spoken(write, text, expected, warning):
    check(write(text), expected, warning)


@pytest.mark.parametrize(
    ("text", "line", "cause", "options"),
    [
        ("gA 0 7 3 12 0\ngB 2 -1 5 1\n", 2, "site 2 of 'gB'", {}),
        ("gA 0 7 3 12 0\ngB 2 inf 5 1\n", 2, "site 2 of 'gB'", {}),
        ("pos,count\n1,4\n2,-Inf\n3,3\n", 3, "not logarithms", {}),
        ("gA 0 7 3 12 0\ngB 2 O 5 1\n", 2, "site 2 of 'gB'", {}),
        ("gA,0,7,3,12,0\n,2,0,5,1\n", 2, "name is missing", {}),
        ("gA 0 7 3 12 0\n", 1, "no whole codons", {"per_nucleotide": True}),
        ("gA 0 7 3 12 0\n", None, "leave out column=", {"column": 2}),
        (">gA\nATGGCTTAA\n", 1, "sequence without numbers", {}),
        (">gA\nATGGCT\n0 1 0 7 1 1\n", 3, "a number for each nucleotide", {}),
        (">gA\nATG GCX\n1 7\n", 2, "the sequence of 'gA' has 'X'", {}),
        (">gA\nATGGCT\n1 7\n", 3, "for each codon already", {"per_nucleotide": True}),
        (">gA\n0 7 3 12\n1 6 3 10\n", 2, "perhaps of replicates", {}),
        (">gA\n0 7 3 12 0\n>gB\n", 3, "has no numbers", {"strict": True}),
        ("gene,count\ngA,22\ngB,8\ngC,4\n", 1, "totals by gene", {}),
        ("gene,wt1,wt2,wt3,wt4\ngA,0,7,3,12\ngB,2,0,5,1\n", 1, "totals by gene", {}),
        ("gA 0 7 3 12 0\ngB 2 0 5 1\nTotal 2 7 8 13 0\n", 3, "sums up the others", {}),
        ('{\n"gA": [0, 7, 3, 12, 0],\n"gB": [2, 0, 5, 1]\n}', 1, "JSON", {}),
        ("pos,count\n1,4\n2,7\n5,3\n6,1\n", 4, "5", {}),
        ("pos,count\n-1,4\n0,7\n1,3\n", 2, "before the start codon", {}),
        ("pos,rate\n1,4\n2,7\n3,3\n", 1, "speaks of rates", {}),
        ("gA\t0\t7\t0\ngA\t7\t8\t5\ngA\t8\t10\t1\n", 1, "coding region", {}),
    ],
)
def test_refusals(write, refused, text, line, cause, options):
    refused(read_profiles, write(text), line, cause, **options)


counts = st.lists(st.integers(0, 999) | st.floats(0.001, 999), min_size=4, max_size=8)
styles = st.sampled_from([(",", "."), (", ", "."), *((s, m) for s in ";\t " for m in ".,")])


@seeded
@given(
    genes=st.dictionaries(names, counts, min_size=1, max_size=4),
    style=styles,
    layout=st.sampled_from(["lines", "records", "table"]),
    data=st.data(),
)
@pytest.mark.filterwarnings("ignore:.*every third site")
def test_what_is_written_is_read_back(write, genes, style, layout, data):
    separator, mark = style
    genes = {name: [0, *values] for name, values in genes.items()}  # which is no length
    cells = {
        g: [f"{x:.17e}".replace(".", mark) if x % 1 else f"{x:g}" for x in genes[g]] for g in genes
    }
    rows = {
        "lines": [[g, *cells[g]] for g in genes],
        "records": [row for g in genes for row in ([f">{g}"], cells[g])],
        "table": [["gene", "position", "reads"]]
        + [[g, str(n), x] for g in genes for n, x in enumerate(cells[g], 1)],
    }[layout]
    found = read_profiles(write(saved(data.draw, map(separator.join, rows))))
    assert {name: each.tolist() for name, each in found.items()} == genes


@pytest.mark.parametrize("heading", ["density", "Ribosomes per codon", "value"])
def test_densities(write, heading):
    found = read_amounts("density", write(f"gene;{heading}\ngA;0,02\ngB;0,01\n"), None, None)
    assert found.by_name == {"gA": 0.02, "gB": 0.01}


def test_rates_are_not_taken_for_densities(write, refused):
    path = write("gene,alpha\ngA,0.02\ngB,0.01\n")
    refused(partial(read_amounts, "density"), path, 1, "densities", column=None, sheet=None)
