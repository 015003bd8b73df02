"""Files as pipelines and databases write them. Each stands for a kind, however it is saved."""

import csv
import datetime
import gzip
import io
import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from Bio import bgzf

import epfb_gpu as epfb
from epfb_gpu.readers import joining, values

from .support import SENSE, genbank, workbook
from .test_workbooks import edited

HERE = Path(__file__).parent / "published"
BOTH = {"gA": [0, 7, 3, 12, 0], "gB": [2, 0, 5, 1]}
SHORT = {"gA": [0, 7, 3], "gB": [2, 5]}
NUMBERED = {codon: 1.0 + number for number, codon in enumerate(SENSE)}
RATES = partial(epfb.read_rates, codon_table=NUMBERED, times=False)
PROFILES, VALUES, SEQUENCES = epfb.read_profiles, epfb.read_values, epfb.read_sequences
MITOCHONDRIAL = partial(epfb.read_rates, codon_table=NUMBERED | {"TGA": 99}, times=False)


def as_table(path, **options):
    return epfb.read_rates(HERE / "gene.fasta", codon_table=path, **options)


def densities(path):
    return values.read_amounts("density", path, None, None).by_name


def rates(codons):
    return [NUMBERED[each] for each in codons.split()]


# The file, its reader and options, what it gives or a part of its refusal, and one of its warning.
CASES = [
    ("sparse_positions.tsv", PROFILES, {"column": "count"}, "give lengths=", None),
    ("sparse_positions.tsv", PROFILES, {"column": "count", "lengths": {"gA": 10, "gB": 5}},
     {"gA": [0, 7, 3, 0, 0, 12, 0, 0, 0, 1], "gB": [2, 0, 5, 1, 0]}, None),
    ("sparse_positions.tsv", PROFILES, {"lengths": {"gA": "GCT" * 10, "gB": "GCT" * 5, "x": "GCT"}},
     {"gA": [0, 7, 3, 0, 0, 12, 0, 0, 0, 1], "gB": [2, 0, 5, 1, 0]}, None),
    ("depth_without_zeros.txt", PROFILES, {"column": 3}, "give lengths=", None),
    ("depth_without_zeros.txt", PROFILES, {"column": 3, "lengths": {"gA": 12, "gB": 6}},
     {"gA": [0, 7, 3, 0, 0, 12, 0, 0, 0, 0, 4, 0], "gB": [2, 0, 0, 5, 1, 0]}, None),
    *(("depth_without_zeros.txt", PROFILES, {"lengths": lengths, "per_nucleotide": True},
       {"gA": [10, 12, 0, 4], "gB": [2, 6]}, None)
      for lengths in ({"gA": 12, "gB": 6}, {"gA": 4, "gB": 2}, {"gA": "GCT" * 4, "gB": "GCT" * 2})),
    ("repeated_positions.tsv", PROFILES, {"column": "count"}, "positions repeat", None),
    ("repeated_positions.tsv", PROFILES, {"lengths": {"gA": 5}}, "positions repeat", None),
    ("minus_strand.tsv", PROFILES, {"column": "count"}, {"gA": [0, 7, 3], "gB": [2, 5, 1]}, None),
    ("read_lengths.tsv", PROFILES, {}, "a histogram of lengths", None),
    ("coding_range_in_name.txt", PROFILES, {"per_nucleotide": True},
     {"tA|CDS:4-12|": [6, 2, 10], "tB|CDS:7-12|": [4, 7]}, None),
    ("coding_range_in_name.txt", PROFILES, {}, "a number for each nucleotide", None),
    ("cut_array.csv", PROFILES, {}, {"gB": [2, 0, 5, 1]}, "1 cut short"),
    ("coordinates_first.txt", PROFILES, {}, BOTH, "taken for a start and an end"),
    ("name_then_counts.txt", PROFILES, {}, BOTH, None),
    ("pandas_arrays.csv", PROFILES, {}, BOTH, None),
    ("numbered_genes.tsv", PROFILES, {}, "give name_from=1", None),
    ("numbered_genes.tsv", PROFILES, {"name_from": 1},
     {"8503": BOTH["gA"], "8517": BOTH["gB"]}, None),
    ("numpy_scalars.csv", PROFILES, {}, SHORT, None),
    ("r_row_names.tsv", VALUES, {}, {"gA": 0.1, "gB": 0.2}, None),
    ("codons_with_arrows.csv", as_table, {}, {"g": [5, 8, 4]}, None),
    ("codons_by_site.tsv", as_table, {},
     "2 sets of codons, 'A', 'P', told apart by column 1", None),
    ("organelle_transcript.fasta", MITOCHONDRIAL, {}, "write CDS:11-466 in", None),
    ("read_density.csv", densities, {}, {"gA": 0.031, "gB": 0.012}, "speaks of reads"),
    ("ncbi_frame.fasta", RATES, {"name_from": "gene"},
     {"abcD": rates("GCT CCA CCC GGA CGC TTC")}, "a fragment"),
    ("pseudogene_first.gb", RATES, {},
     {"abcD": rates("ATG GGG TTT CAC GAT")}, "a pseudogene ('b1')"),
    ("decayed_isoform_first.fasta", RATES, {"name_from": "gene_symbol"},
     {"A": rates("ATG GCT AAA CCC GGG")}, "a whole isoform ('T1.1')"),
    ("stop_completed_by_tail.fasta", SEQUENCES, {"name_from": "gene"},
     {"abcD": "ATGGCTAAA", "ok": "ATGGCTAAATAA"}, None),
    ("selenoprotein.fasta", RATES, {"name_from": "gene"},
     {"ok": rates("ATG GCT AAA")}, "with selenocysteine"),
    *(("intervals_with_header.tsv", reader, options, "a BED, bedGraph or wiggle file", None)
      for reader in (PROFILES, epfb.read_rates, VALUES, as_table)
      for options in ({}, {"column": 4})),
    ("blank_first_site.csv", PROFILES, {}, {"blank_first_site": [7, 3, 1]}, "this blank line"),
    ("names_as_dates.csv", VALUES, {}, {"ABC": 0.1, "1-Mar": 0.2, "2-Sep": 0.3}, "names are dates"),
]  # fmt: skip


def _with_separator(separator, path):
    old = "," if path.suffix == ".csv" else "\t" if "\t" in path.read_text() else " "
    rows = csv.reader(io.StringIO(path.read_text()), delimiter=old)
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _with_empty_rows(path):
    """But none within a quoted cell, nor in a lone column, where one gets a warning."""
    first, *rest = path.read_text().splitlines(True)
    return "\n" + first + "".join(rest[:-1]) + "\n" * ("blank" not in path.name) + rest[-1] + "\n\n"


SAVED = {
    "as it is": Path.read_text,
    "CRLF": lambda path: path.read_text().replace("\n", "\r\n"),
    "CR": lambda path: path.read_text().replace("\n", "\r"),
    "title": lambda path: "Table S2, made-up data from yeast\n" + path.read_text(),
    "empty rows": _with_empty_rows,
    "lower case": lambda path: path.read_text().lower(),
    "capitals": lambda path: path.read_text().upper(),
    **{name: partial(_with_separator, x) for name, x in (("tabs", "\t"), ("commas", ","))},
    **{name: partial(_with_separator, x) for name, x in (("semicolons", ";"), ("spaces", " "))},
    "workbook": lambda path: workbook(*csv.reader(io.StringIO(_with_separator(",", path)))),
}


def outcome(reader, path, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found = {n: np.asarray(x).tolist() for n, x in reader(path, **options).items()}
        except ValueError as error:
            found = str(error)
    return found, [str(each.message) for each in caught]


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize(("name", "reader", "options", "expected", "warning"), CASES)
def test_case(write, saved, name, reader, options, expected, warning):
    is_text = name.endswith((".fasta", ".gb"))
    if is_text and saved in ("tabs", "commas", "semicolons", "spaces", "workbook"):
        return  # they have no cells
    content, case = SAVED[saved](HERE / name), {"lower case": str.lower, "capitals": str.upper}
    if name.endswith(".gb") and saved in case:  # the format fixes that of all but the letters
        top, _, letters = (HERE / name).read_text().partition("ORIGIN")
        content = f"{top}ORIGIN{case[saved](letters)}"
    elif saved in case and "lengths" in options:
        options = options | {"lengths": {case[saved](n): x for n, x in options["lengths"].items()}}
    found, said = outcome(reader, write(content, name), **options)
    if isinstance(expected, str):
        assert isinstance(found, str) and expected.lower() in found.lower()
        return
    assert isinstance(found, dict), found
    assert [(n.lower(), x) for n, x in found.items()] == [
        (n.lower(), x) for n, x in expected.items()
    ]
    assert [warning.lower() in each.lower() for each in said if warning] == [True] * bool(warning)
    assert len(said) == bool(warning), said


@pytest.mark.parametrize(
    "row",
    [
        "gA,[0 7 3 1 12",
        'gA,"[0, 7, 3, 1..."',
        "gA,0,7,3,…,12",
        'gA,"array([0, 7, ..., 3], shape=(2000,))"',
        'gA,"' + "10, " * 8191 + '100"',
        'gA,"[' + "10, " * 8191 + '10"',
    ],
    ids=range(6),
)
def test_lists_that_were_cut_short(write, row):
    found, (warning,) = outcome(PROFILES, write(f"{row}\ngB,2,0,5,1\ngC,2,0,5,1,4\n"))
    assert [*found] == ["gB", "gC"] and "1 cut short ('gA')" in warning


@pytest.mark.parametrize("reader", [PROFILES, epfb.read_rates])
@pytest.mark.parametrize(
    "text",
    [
        "4\n7\n...\n3\n",
        "4 7 ... 3 5\n",
        pd.DataFrame({"x": np.arange(2.5, 99)}).to_string(max_rows=6),
    ],
    ids=["column", "row", "printed table"],
)
def test_no_reader_takes_a_printout_for_the_whole(write, reader, text):
    assert "cut short" in outcome(reader, write(text))[0]


def test_records_as_numpy_prints_them(write):
    counts = np.random.default_rng(1).poisson(9, 60)
    text = f">gA\n{counts}\n>gB\n{np.arange(2000)}\n>gC\n{counts[:9]!r}\n"
    found, (warning,) = outcome(PROFILES, write(text))
    assert found == {"gA": counts.tolist(), "gC": counts[:9].tolist()} and "short ('gB')" in warning


@pytest.mark.parametrize(
    ("reader", "text", "expected"),
    [
        (epfb.read_rates, "rate\tsd\nM1\t5\t1\nA2\t8\t1\nK3\t4\t1\n", {"gene": [5, 8, 4]}),
        (as_table, "rate\tsd\nATG\t5\t1\nGCT\t8\t1\nAAA\t4\t1\n", {"g": [5, 8, 4]}),
        (PROFILES, "count\tsd\nM1\t5\t1\nA2\t8\t1\nK3\t4\t1\n", {"gene": [5, 8, 4]}),
    ],
)
def test_r_writes_no_heading_above_the_names_of_rows(write, reader, text, expected):
    assert outcome(reader, write(text), column=text.split()[0]) == (expected, [])


def test_the_samples_of_an_r_table_are_no_sites(write):
    text = "wt1\twt2\tko1\tko2\tko3\ngA\t1\t7\t3\t2\t5\ngB\t4\t0\t5\t1\t3\n"
    assert isinstance(outcome(PROFILES, write(text))[0], str)
    found, _ = outcome(PROFILES, write("V1\tV2\tV3\tV4\tV5" + text[text.index("\n") :]))
    assert found == {"gA": [1, 7, 3, 2, 5], "gB": [4, 0, 5, 1, 3]}


@pytest.mark.parametrize("reader", [PROFILES, epfb.read_rates, VALUES])
def test_a_bedgraph_with_numbered_chromosomes(write, reader):
    path = write("1\t100\t101\t2\n1\t103\t104\t7\n1\t104\t105\t1\n2\t7\t8\t4\n")
    assert "bedGraph" in outcome(reader, path, column=4)[0]


def test_rates_follow_their_strand_and_are_never_closed_up(write):
    text = "gene,strand,x,rate\na,+,101,5\na,+,104,8\nb,-,507,4\nb,-,504,2\nc,+,1,3\nc,+,9,3\n"
    found, (warning,) = outcome(epfb.read_rates, write(text))
    assert found == {"a": [5, 8], "b": [4, 2]} and "missing or out of order ('c')" in warning


def test_a_strand_does_not_turn_positions_that_count_along_the_gene(write):
    text = "gene,strand,position,count\na,+,1,5\na,+,2,0\nb,-,1,4\nb,-,2,2\n"
    found, (warning,) = outcome(PROFILES, write(text))
    assert (
        found == {"a": [5, 0], "b": [4, 2]}
        and "strands of column 2 ('strand') were ignored" in warning
    )


def test_ignored_columns_are_named(write, capsys):
    PROFILES(write("gene,pos,codon,wt,ko,\na,1,ATG,4,1,\na,2,GCT,5,2,\n"), column="wt")
    VALUES(HERE / "r_row_names.tsv")
    as_table(write("aa,codon,rate\nM,ATG,5\nA,GCT,8\nK,AAA,4\n"))
    epfb.read_rates(write("site,rate,note\n1,5,x\n2,4,\n"))
    epfb.read_rates(write("site,rate\n1,5\n2,4\n"))
    assert [
        line.partition("ignored ")[2].split(" of ")[0]
        for line in capsys.readouterr().err.splitlines()
    ] == [
        "columns 3 ('codon'), 5 ('ko')",
        "column 3 ('sd')",
        "column 1 ('aa')",
        "column 3 ('note')",
    ]


def test_anticodons_beside_their_amino_acids_are_no_codons(write):
    assert "no column holds codons" in outcome(as_table, write("x,rate\nMet-CAT,5\nAla-AGC,8\n"))[0]


@pytest.mark.parametrize("heading", ["RPKM", "tpm", "footprint density"])
def test_densities_of_reads_get_a_warning(write, heading):
    with pytest.warns(UserWarning, match="speaks of reads"):
        values.read_amounts("density", write(f"gene,{heading}\ngA,0.01\n"), 2, None)


@pytest.mark.parametrize("index", [[3, 1, 2], [1, 2, 7]])
def test_a_series_whose_index_is_not_successive_gets_a_warning(index):
    with pytest.warns(UserWarning, match="the index of a Series was ignored"):
        epfb.exact(rates=pd.Series([1.0, 2, 3], index))
    with pytest.warns(UserWarning, match="the index of a Series was ignored"):
        epfb.fit_rates({"a": pd.Series([0.1, 0.05, 0.1], index)}, k=1, precision=0.1, seed=1)
    with warnings.catch_warnings(action="error"):
        epfb.exact(rates=pd.Series([1.0, 2, 3], [5, 6, 7]))


def test_a_name_that_is_a_whole_part_of_the_other_matches():
    def join(tracks, names):
        table = values.Values("d.csv", {name: float(n) for n, name in enumerate(names)}, "", {})
        return joining.join(tracks, "x", table, strict=True)[:2]

    found, how = join(
        ["A-site_YAL1", "A-site_YAL1-A", "A-site_b_12"], ["b_12", "YAL1-A", "YAL1", "A"]
    )
    assert [*found.values()] == [2, 1, 0] and how == "as whole parts of each other"
    assert join(["g1", "g2"], ["yeast:g2", "yeast:g1"])[0] == {"g1": 1, "g2": 0}
    with pytest.raises(ValueError, match="'g1' would stand for several"):
        join(["A-site_g1", "P-site_g1"], ["g1"])
    with pytest.raises(ValueError, match="no name is that of a track"):
        join(["A-site_g12"], ["g1"])


def test_a_lone_pseudogene_is_read_with_a_warning(write):
    for text in (
        ">a [pseudo=true]\nATGGCTTAA\n",
        genbank("ATGGCTTAA", ("1..9", 'gene="a"', "pseudo")),
    ):
        found, (warning,) = outcome(SEQUENCES, write(text))
        assert found == {"a": "ATGGCTTAA"} and "read 1 record marked as a pseudogene" in warning


def test_one_warning_counts_fragments_exceptions_and_unknown_frames(write):
    text = (
        ">a [partial=3']\nATGGCTA\n>b [exception=RNA editing]\nATGGCTTAA\n>c|CDS:1-6|\nGCTAAACC\n"
    )
    found, (warning,) = outcome(SEQUENCES, write(text))
    assert len(found) == 3
    assert re.search(
        "1 .* fragment.*'a'.*; 1 .* exception.*'b'.*; 1 .* frame is not known", warning
    )


@pytest.mark.parametrize("letters", ["NNGGCTAAATAA", "ATGGCTAAATNN", "ATGGCTAAAT"])
def test_ensembls_incomplete_sequences(write, letters):
    header = ">T1 cds gene:G transcript_biotype:protein_coding gene_symbol:ARG5,6 description:x, y"
    assert (
        "knows only a part of this gene" in outcome(SEQUENCES, write(f"{header}\n{letters}\n"))[0]
    )
    path = write(f"{header}\nATGGCTTAA\n")
    assert outcome(SEQUENCES, path, name_from="gene_symbol") == ({"ARG5,6": "ATGGCTTAA"}, [])


def test_following_the_advice_on_an_organelles_transcript(write):
    text = (HERE / "organelle_transcript.fasta").read_text().replace(">m1", ">m1 CDS:11-466")
    assert len(outcome(MITOCHONDRIAL, write(text))[0]["m1"]) == 151


def test_no_range_is_advised_where_two_frames_compete(write):
    first, second = "ATG" + "GCC" * 40 + "TAA", "ATG" + "CCA" * 30 + "TAG"
    found, _ = outcome(RATES, write(f">a\nCC{first}C{second}CC\n"))
    assert "several stretches of it run" in found and "CDS:" not in found


def _as_xlsxwriter_saves(result, prefix):
    """It asks for all formulas to be computed, as openpyxl does."""
    content = workbook(counts=[("position", "count"), (1, 5), (2, "=2*4"), (3, 4)])
    content = edited(content, rb"<v ?/>|<v></v>", b"<v>%d</v>" % result)
    if prefix:
        content = edited(edited(content, rb"<(/?)(?=\w)", rb"<\1x:"), rb"xmlns=", b"xmlns:x=")
    return content


@pytest.mark.parametrize("prefix", [False, True])
def test_formulas_that_were_never_computed(write, prefix):
    found, _ = outcome(PROFILES, write(_as_xlsxwriter_saves(0, prefix)))
    assert "line 3: sheet 'counts', cell B3: a formula has no saved result" in found
    assert outcome(PROFILES, write(_as_xlsxwriter_saves(8, prefix))) == ({"gene": [5, 8, 4]}, [])
    computed = edited(
        _as_xlsxwriter_saves(0, prefix), rb' fullCalcOnLoad="1"', b"", "xl/workbook.xml"
    )
    assert outcome(PROFILES, write(computed)) == ({"gene": [5, 0, 4]}, [])


def test_hidden_sheets_and_charts(write):
    rows = [("count",), (5,), (8,)]
    book = openpyxl.load_workbook(io.BytesIO(workbook(a=rows, old=[(1,), (2,)], b=rows)))
    book["old"].sheet_state = "hidden"
    book.create_chartsheet("chart", 0).add_chart(openpyxl.chart.BarChart())
    book.save(path := write(b"", "gene.xlsx"))
    assert "one of 1 ('a'), 2 ('old', hidden), 3 ('b')" in outcome(PROFILES, path)[0]
    found, (warning,) = outcome(PROFILES, path, sheet=2)
    assert found == {"gene": [1, 2]} and "sheet 'old': this is sheet 2, since hidden" in warning
    assert (
        outcome(PROFILES, path, sheet="b")
        == outcome(PROFILES, path, sheet=3)
        == ({"gene": [5, 8]}, [])
    )


def test_a_strict_workbook(write):
    names = rb"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    content = edited(
        workbook((5,)), names, b"http://purl.oclc.org/ooxml/spreadsheetml/main", "xl/workbook.xml"
    )
    assert "save it as an ordinary .xlsx" in outcome(PROFILES, write(content))[0]


@pytest.mark.parametrize(
    ("reader", "rows", "cell"),
    [
        (epfb.read_rates, [(None, "site", "rate"), (None, 1, 5), (None, 2, "fast")], "C3"),
        (epfb.read_rates, [("site", "rate"), (1, 5), (2, 4), (7, 3)], "A4"),
        (epfb.read_rates, [("site", "occupancy"), (1, 5), (2, 4)], "B1"),
        (epfb.read_rates, [("rates", 5, 4, -1)], "D1"),
        (PROFILES, [("gene", "pos", "count"), ("a", 1, 5), ("a", 2, -4)], "C3"),
        (PROFILES, [("gA", 1, 2, 3, 4, 5), ("gB", 1, 2, "x", 4)], "D2"),
        (PROFILES, [("gA,1,2,3,4,5",), ("gB,1,2,x,4",)], "A2"),
        (VALUES, [("alpha", "gene"), (1, "a"), (2, "a")], "B3"),
        (as_table, [("codon", "rate"), ("ATG", 5), ("GCT", 0)], "B3"),
        (SEQUENCES, [(">a",), ("ATGXCT",)], "A2"),
    ],
)
def test_a_refused_workbook_names_its_sheet_and_its_cell(write, reader, rows, cell):
    assert f"sheet 'S1', cell {cell}: " in outcome(reader, write(workbook(S1=rows)))[0]


@pytest.mark.parametrize(("reader", "heading"), [(PROFILES, "count"), (epfb.read_rates, "rate")])
@pytest.mark.parametrize("date", ["1-Mar", datetime.datetime(2020, 3, 1)])
def test_names_that_are_dates_in_every_reader(write, reader, heading, date):
    rows = [("gene", heading), *[(date, 5), (date, 8)] * 2, ("SEPT2", 4), ("SEPT2", 3)]
    found, (warning,) = outcome(reader, write(workbook(*rows)))
    assert (
        len(found) == 2 and "two genes may have become one" in warning and "'SEPT2'" not in warning
    )


def test_a_bgzip_file_without_its_closing_block(tmp_path):
    with bgzf.BgzfWriter(path := tmp_path / "gene.gz") as file:
        file.write("5\n8\n4\n")
    assert outcome(PROFILES, path) == ({"gene": [5, 8, 4]}, [])
    path.write_bytes(cut := path.read_bytes()[:-28])
    assert gzip.decompress(cut) and "lacks its closing block" in outcome(PROFILES, path)[0]


@pytest.mark.parametrize(
    ("reader", "name"),
    [(PROFILES, "cut_array.csv"), (RATES, "ncbi_frame.fasta"), (SEQUENCES, "ncbi_frame.fasta"),
     (VALUES, "names_as_dates.csv")],
)  # fmt: skip
def test_a_warning_points_at_the_callers_line(reader, name):
    with pytest.warns(UserWarning) as caught:
        reader(HERE / name)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("position", [6, 10**7 + 1, 10**23])
@pytest.mark.parametrize("lengths", [None, {"a": 5}])
def test_a_position_too_far_is_refused_with_its_line(write, position, lengths):
    path = write(f"gene,position,count\na,1,2\na,2,4\na,{position},3\n")
    with pytest.raises(ValueError, match=r"line 4: (position|site) \d+"):
        PROFILES(path, lengths=lengths)


@pytest.mark.parametrize("heading", ["codon,other,mutant", "codon,other,rate"])
def test_a_few_numbers_beside_rates_may_rise_by_chance(write, heading):
    path = write(f"{heading}\nATG,1,0.5\nGCT,2,0.4\nAAA,4,0.25\n")
    assert epfb.read_rates(path, column=3)["gene"].tolist() == [0.5, 0.4, 0.25]
    assert RATES(path)["gene"].tolist() == rates("ATG GCT AAA")
