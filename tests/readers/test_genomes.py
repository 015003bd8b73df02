"""FASTA and GenBank as the databases give them, and the forms of codon tables."""

import gzip
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from .support import CODONS, SENSE, WITH_STOPS, A, B, genbank, read
from .test_round_trips import saved, seeded

GENE = "ATGGCTAAATAA"
ALL = {"codon_table": {codon: 1 + n for n, codon in enumerate(SENSE)}, "times": False}


@pytest.mark.parametrize(
    ("header", "letters"),
    [
        ("a CDS=3-14", f"NN{GENE}C"),
        ("a|cds:4..15", f"TAA{GENE}"),
        ("a CDS:190-201", GENE),
        ("a CDS:190-900", GENE),
        ("a [location=3..14] [gbkey=CDS]", GENE),
    ],
)
def test_the_header_says_what_is_coding(write, header, letters):
    tracks, warnings = read(write(f">{header}\n{letters}\n"), codon_table=CODONS)
    assert (list(tracks.values()), warnings) == ([A], [])


@pytest.mark.parametrize(
    ("tags", "letters"),
    [
        ("[frame=3] [partial=5']", GENE),
        ("[frame=3] [location=<1..14]", GENE),
        ("[frame=3] [location=<1..14]", f"CC{GENE}"),
        ("[partial=3']", "ATGGCTAAAGG"),
        ("[location=complement(<5..15)]", "ATGGCTAAAGG"),
        ("[frame=2] [location=join(<5..9,XX1.1:20..>26)]", "ATGGCTAAAGG"),
    ],
)
def test_ncbi_has_cut_a_fragment_to_its_frame_unless_its_location_says_otherwise(
    write, tags, letters
):
    tracks, (warning,) = read(write(f">a {tags}\n{letters}\n"), codon_table=CODONS)
    assert tracks == {"a": A} and "1 record marked as a fragment" in warning


@pytest.mark.parametrize("table", [CODONS, WITH_STOPS])
@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (f">a\nGG{GENE}CC", "transcript with UTRs"),
        (f">a\n{GENE}GGC", "transcript with UTRs"),
        (f">a\nGGCTAA{GENE}", "transcript with UTRs"),
        (f">a mRNA, complete cds\nG{GENE}", "CDS:2-13"),
        (f">a CDS:4-30\nGGC{GENE}", "does not lie within"),
        (f">a [gbkey=CDS]\nG{GENE}", "multiple of three"),
        (">a\nMKLFEQPIV*", "looks like a protein"),
    ],
)
def test_what_is_no_coding_sequence(write, refused, table, record, cause):
    refused(read, write(record), 1, cause, codon_table=table)


@pytest.mark.parametrize("letters", [f"GGCAAA{GENE}", "GGC" * 40 + GENE, f"GG{GENE}G"])
def test_a_late_start_codon_gets_a_warning(write, letters):
    _, (warning,) = read(write(f">a\n{letters}\n"), **ALL)
    assert "the start codon comes later" in warning


@pytest.mark.parametrize(
    ("header", "name_from"),
    [
        ("x cds gene_biotype:coding gene:abc gene_symbol:z", "gene"),
        ("x [pseudogene=no] [locus_tag=abc] [protein=a b]", "locus_tag"),
        ("x [gene=su(w[a])] [id=abc]", "id"),
        ("x type=CDS; name=abc; parent=z", "Name"),
        ("sp|P1|abc a protein", 3),
        ("sp|P1|abc|z", "3"),
    ],
)
def test_names_from_tags_and_fields(write, header, name_from):
    path = write(f">{header}\n{GENE}\n")
    assert read(path, codon_table=CODONS, name_from=name_from) == ({"abc": A}, [])


def test_a_name_that_is_absent_or_taken(write, refused):
    path = write(f">1 gene:a\nATGG\n>2 gene:a\n{GENE}\n>3 gene:a\nATG\n>4\nATG\n")
    tracks, (warning,) = read(path, codon_table=CODONS, name_from="gene")
    assert tracks == {"a": A}
    assert "earlier one ('3')" in warning and "without the tag 'gene' ('4')" in warning
    refused(read, path, 1, "one of the tags 'gene'", codon_table=CODONS, name_from="symbol")


@pytest.mark.parametrize(
    ("letters", "feature", "expected"),
    [
        (f"CC{GENE}", ("<1..14", "codon_start=3"), A),
        ("ATGGCTAAAG", ("1..>10",), A),
        ("CTTTAGCCAT", ("complement(<1..10)",), A),
        ("ATGGCTAAAT", ("1..10", "transl_except=(pos:10,aa:TERM)"), A),
        ("AAATAACCATGGCT", ("join(9..14,1..6)",), A),
        ("TTATTTCCAGCCAT", ("complement(join(1..6,\n" + " " * 21 + "9..14))",), A),
        ("ATGGCTAAAAGA", ("1..12", "transl_table=2"), A),
        ("ATGGCTAAAAGA", ("1..12", "transl_table=11"), [*A, 7]),
    ],
)
def test_locations_frames_and_codes(write, letters, feature, expected):
    table = {"ATG": 5, "GCT": 8, "AAA": 4, "AGA": 7}
    path = write(genbank(letters, (*feature, 'gene="a"')))
    tracks, warnings = read(path, codon_table=table, times=False)
    assert tracks == {"a": expected}
    assert ["a fragment" in each for each in warnings] == [True] * bool({*"<>"} & {*feature[0]})


def test_tga_is_a_sense_codon_in_some_codes(write):
    features = [("1..12", f'gene="code {code}"', f"transl_table={code}") for code in (4, 11)]
    tracks, (warning,) = read(write(genbank("ATGTGAGCTTAA", *features)), codon_table=WITH_STOPS)
    assert list(tracks.values()) == [[5, 1, 8, 1]] * 2 and warning.endswith("('code 11')")


def test_names_of_features(write):
    first = genbank(GENE, ("1..12", 'gene="a"', 'locus_tag="x1"'), ("1..12",))
    path = write(first + genbank("ATGGGCTAG", ("1..9", 'gene="a"', 'locus_tag="x2"')))
    assert read(path, codon_table=CODONS) == ({"a": A, "MADEUP_cds_2": A, "x2": B}, [])
    tracks, (warning,) = read(path, codon_table=CODONS, name_from="locus_tag")
    assert tracks == {"x1": A, "x2": B} and "without the qualifier 'locus_tag'" in warning


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (genbank(GENE), None, "no record has a CDS"),
        (genbank(GENE, ("1..12",), length=20), None, "cut short"),
        (genbank(GENE, ("1..12",))[:130], None, "cut short"),
        (genbank(GENE, ("1..15",)), 4, "location is faulty"),
        (genbank(GENE, ("join(1..6,XX1.1:1..6)",)), 4, "in another record"),
        (genbank(GENE, ("1..12", "transl_table=99")), 4, "does not exist"),
        (genbank("", ("1..12",), length=12).replace("ORIGIN", "CONTIG      x"), 4, "(full)"),
        (
            genbank(GENE, ("1..12",), ("1..9",)).replace("CDS             1..9", "CDS\t1..9"),
            None,
            "",
        ),
    ],
)
def test_refused_records(write, refused, text, line, cause):
    refused(read, write(text), line, cause, codon_table=CODONS)


@seeded
@given(
    genes=st.lists(
        st.lists(st.sampled_from(SENSE), min_size=1, max_size=40), min_size=1, max_size=4
    ),
    data=st.data(),
)
def test_spliced_genes_on_both_strands_are_read_back(write, genes, data):
    letters, features = "C", []
    for number, codons in enumerate(genes):
        gene = "".join(codons) + "TAA"
        if is_reversed := data.draw(st.booleans()):
            gene = gene[::-1].translate(str.maketrans("ACGT", "TGCA"))
        cut, at = data.draw(st.integers(1, len(gene) - 1)), len(letters)
        letters += f"{gene[:cut]}GTAG{gene[cut:]}C"
        location = f"join({at + 1}..{at + cut},{at + cut + 5}..{at + len(gene) + 4})"
        features.append(
            (f"complement({location})" if is_reversed else location, f'gene="é{number}"')
        )
    content = saved(data.draw, genbank(letters, *features).splitlines(), notes=False)
    tracks, _ = read(write(gzip.compress(content)), **ALL)
    rates = ALL["codon_table"]
    assert tracks == {f"é{n}": [rates[c] for c in codons] for n, codons in enumerate(genes)}


@pytest.mark.parametrize(
    "text",
    [
        "codon rate\nATG 5\nTAA\nGCT 8\nTAG stop\nAAA 4\nTGA -\n",
        "site;codon;rate\n1;ATG;5\n2;TAA;\n3;GCT;8\n4;AAA;4\n",
        "codon rate  codon rate\nATG 5  AAA 4\nGCT 8\n",
        "codon,rate,codon,rate,\nATG,5,AAA,4,\nGGC,1,GCT,8,\n",
        "codon,rate,,codon,rate\nATG,5,,AAA,4\nTAA,NA,,GCT,8\n",
        "My table\naa\tcodon\trate\taa\tcodon\trate\nM\tAUG\t5\tK\tAAA\t4\nA\tGCU\t8\t*\tUAA\t\n",
        "# codon rate codon rate codon rate\nATG 5 GCT 8 AAA 4\nGGC 10 TAA NA TAG NA\n",
        "codon dwell time  codon dwell time\nATG 0,2  AAA 0,25\nGCT 0,1250  GGC 0,1\n",
        "codon,rate,anticodon,copies\nATG,5,CAT,9\nGCT,8,AGC,9\nAAA,4,TTT,9\n",
    ],
)
def test_codon_tables_with_gaps_and_in_blocks(write, text):
    options = {
        "codon_table": write(text, "codons.txt"),
        "column": "rate" if "anti" in text else None,
    }
    assert read(write(f">a\n{GENE}\n"), **options) == ({"a": A}, [])


@pytest.mark.parametrize(
    "text",
    [
        "UUU F 0.59 26.1 (170666)  UCU S 0.26 23.5 (153557)\n",
        "#Codon AA Fraction Frequency Number\nGCA A 0.25 20.1 500\nGCC A 0.3 25.0 600\n",
        "codon,usage rate\nATG,21.0\nGCT,20.0\n",
        "AmAcid Codon Number /1000 Fraction ..\nMet ATG 2100.00 21.0 1.00\n",
        "codon,per thousand\nATG,21.0\nGCT,20.0\n",
    ],
)
def test_tables_of_codon_usage(write, text):
    with pytest.raises(ValueError, match="codon usage"):
        read(write(f">a\n{GENE}\n"), codon_table=write(text, "codons.txt"))


@pytest.mark.parametrize("header", [",-1,0,1", '"","-1","0","1"', '"-1" "0" "1"', "-1 0 1"])
def test_numbered_headings_as_pandas_and_r_write_them(write, header):
    rows = "ATG,2,5,3\nGCT,2,8,3\nAAA,2,4,3\n".replace(",", "," if "," in header else " ")
    options = {"codon_table": write(f"{header}\n{rows}", "codons.txt"), "times": False, "column": 0}
    assert read(write(f">a\n{GENE}\n"), **options) == ({"a": A}, [])


def test_a_tag_may_hold_brackets(write):
    path = write(f">x [gene=su(w[a])] [gbkey=CDS]\n{GENE}\n")
    assert read(path, codon_table=CODONS, name_from="gene") == ({"su(w[a])": A}, [])


def test_a_series_is_a_codon_table(write):
    table = pd.Series({"ATG": 5, "GCT": 8, "AAA": 4, "TAA": None})
    assert read(write(f">a\n{GENE}\n"), codon_table=table, times=False) == ({"a": A}, [])


def test_biopython_and_openpyxl_are_imported_only_for_their_files(write):
    code = "import sys, epfb_gpu; epfb_gpu.read_rates(sys.argv[1], codon_table=sys.argv[2]); "
    code += "print({'Bio', 'openpyxl'} & {*sys.modules})"
    command = [sys.executable, "-c", code, write(f">a\n{GENE}\n"), CODONS]
    assert subprocess.check_output(command, text=True) == "set()\n"
