"""Tables of several genes, and tables that only look like tracks."""

import pytest

from .support import CODONS, SENSE, A, B, read

ROWS = [("a", 1, "ATG", 5), ("a", 2, "GCT", 8), ("a", 3, "AAA", 4)]
ROWS += [("b", 1, "ATG", 5), ("b", 2, "GGC", 10)]


def table(header, row, rows=ROWS):
    """`row` has the fields name, position, codon, rate and number."""
    lines = [row.format(n=n, p=p, c=c, r=r, i=i) for i, (n, p, c, r) in enumerate(rows)]
    return "\n".join([header, *lines]).strip() + "\n"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{n},{c},{r}"),
        ("", "{n} {p} {r}"),
        ("", "{c};{r};{n}"),
        ("whatever,codon,rate", "{n},{c},{r}"),
        ("Gen;Nr;rate", "{n};{p};{r}"),
        ("transcript_id,rate", "{n},{r}"),
        (",gene,position,rate", "{i},{n},{p},{r}"),
        ("index,Systematic Name,rate", "{i},{n},{r}"),
        (",thing,codon,rate", "{i},{n},{c},{r}"),
        ("species,gene,transcript,rate", "yeast,G,{n},{r}"),
        ("sample\tposition\trate", "{n}\t{p}\t{r}"),
    ],
)
def test_two_genes(write, header, row):
    assert read(write(table(header, row))) == ({"a": A, "b": B}, [])


def test_two_genes_of_codons(write):
    assert read(write(table("x,codon", "{n},{c}")), codon_table=CODONS) == ({"a": A, "b": B}, [])


@pytest.mark.parametrize(
    "header", ["gene_id,position,rate", "GeneID,position,rate", "sample,position,rate"]
)
def test_names_may_be_numbers(write, header):
    rows = [({"a": 851230, "b": 7}[name], *rest) for name, *rest in ROWS]
    assert read(write(table(header, "{n},{p},{r}", rows))) == ({"851230": A, "7": B}, [])


def test_a_name_may_stand_on_its_first_row_only(write):
    assert read(write("gene,rate\na,5\n,8\n,4\nb,5\n,10\n")) == ({"a": A, "b": B}, [])


@pytest.mark.parametrize(
    "text",
    [
        "gene,rate\na,5\na,8\na,4\na,5\n",
        "position,domain,rate\n1,head,5\n2,head,8\n3,tail,4\n4,tail,5\n",
        "codon,aa,rate\nATG,M,5\nGCT,A,8\nAAA,K,4\nATG,M,5\n",
        "codon,rate,remark\nATG,5,start\nGCT,8,\nAAA,4,\nATG,5,inner\n",
        "site,part,codon,rate\n1,N,ATG,5\n2,N,GCT,8\n3,C,ATG,4\n4,C,AAA,5\n",
        "domain,codon,rate\nN,ATG,5\nN,GCT,8\nC,GTG,4\nC,AAA,5\n",
        "name,rate\nL1,5\nN2,8\nG3,4\nS4,5\n",
        "k1 5\nk2 8\nk3 4\nk4 5\n",
        "speed_class,rate\nfast,5\nfast,8\nslow,4\nfast,5\n",
        "Met 5\nAla 8\nLys 4\nGly 5\n",
        "label,rate\nM1,5\nA2,8\nK3,4\nG4,5\n",
        "label,rate\nsite 1,5\nsite 2,8\nsite 3,4\nsite 4,5\n",
        "rate,why\n5,start\n8,fast\n4,rare\n5,end\n",
        "kind,rate\nslow,5\nfast,8\nslow,4\nslow,5\n",
    ],
)
def test_text_beside_one_gene_does_not_cut_it(write, text):
    assert read(write(text)) == ({"gene": [5, 8, 4, 5]}, [])


def test_text_that_may_name_genes_or_their_parts_gets_a_warning(write):
    path = write(table("label,rate", "{n},{r}"))
    tracks, (warning,) = read(path)
    assert tracks == {"gene": A + B} and "'a', 'b'" in warning and "(--name-from) 1" in warning
    assert read(path, name_from=1) == read(path, name_from="label") == ({"a": A, "b": B}, [])


@pytest.mark.parametrize(
    ("row", "cause"),
    [("c,1,5\nc,2,NA", "missing or out of range"), ("c,1,5\nc,3,5", "missing or out of order")],
)
def test_a_faulty_gene_is_left_out(write, refused, row, cause):
    path = write(table("gene,position,rate", "{n},{p},{r}") + row)
    tracks, (warning,) = read(path)
    assert tracks == {"a": A, "b": B} and f"{cause} ('c')" in warning
    refused(read, path, 8, "", strict=True)


def test_a_final_stop_codon_needs_no_rate(write):
    text = "gene,codon,rate\na,ATG,5\na,TAA,NA\nb,ATG,5\nb,GGC,10\nb,TAG,\n"
    assert read(write(text)) == ({"a": [5], "b": B}, [])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (table("position,rate", "{p},{r}"), 5, "if a second track begins here"),
        (table("", "{p} {r}"), 4, "if a second track begins here"),
        ("ATG 5\nTAA 1\nATG 5\nGGC 10\n", 3, "a start codon follows a stop codon"),
        (table("gene,rate", "{n},{r}", ROWS + ROWS[:2]), 7, "'a' of line 2 goes on after another"),
        ("gene,rate\n,5\na,8\na,4\n", 2, "name is missing"),
        ("gene,rate\nwhite,0.1\nyellow,0.2\n", 1, "one number for each gene"),
        ("name,initiation rate\nwhite,0.1\nyellow,0.2\n", 1, "one number for each gene"),
        ("g1 0.1\ng2 0.2\n", 1, "one number for each gene"),
        ("id,rate\ngene_1,0.1\ngene_2,0.2\n", 1, "one number for each gene"),
        ("# x density\n1 0.1\n2 0.2\n", 1, "speaks of densities"),
        ("YAL001C 0.1\nYAL002W 0.2\n", 1, "one number for each gene"),
        ("0.1,YAL001C\n0.2,YAL002W\n", 1, "one number for each gene"),
        (",x,rate\n0,thrL,0.1\n1,thrA,0.2\n", 1, "one number for each gene"),
        ("".join(f"{n} {c} 2.5\n" for n, c in enumerate(SENSE, 1)), 1, "like a codon table"),
        ("".join(f"{c} (X),2.5\n" for c in SENSE), 1, "like a codon table"),
        ("".join(f"{c[::-1]},{c},2.5\n" for c in SENSE), 1, "like a codon table"),
        ("".join(f"{letter},2.5\n" for letter in "ACDEFGHIKLMNPQRSTVWY"), 1, "amino acids"),
        ("rate (ms)\n50\n25\n", 1, "may mean rates or times"),
        ("pos,rate\n-,ms\n1,50\n2,25\n", 1, "may mean rates or times"),
        ("pos,speed\n-,ms per codon\n1,50\n2,25\n", 1, "may mean rates or times"),
        ("track type=bedGraph\nchr1\t0\t3\t2.5\n", 1, "bedGraph"),
        ("##gff-version 3\n", 1, "GFF"),
    ],
)
def test_refusals(write, refused, text, line, cause):
    refused(read, write(text), line, cause)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("# mean 1, sd 0.5\n2.5\n0.5\n4\n", "speaks of errors"),
        ("# error 5%\n2.5\n0.5\n4\n", "speaks of errors"),
        ("# from ribosome density\n2.5\n0.5\n4\n", "speaks of densities"),
        ("# low density\n2.5\n0.5\n4\n", "speaks of densities"),
        ("# low density\n1 2.5\n2 0.5\n3 4\n", "taken for a remark"),
        ("# SE 0.1\n1,2.5\n2,0.5\n3,4\n", "taken for a remark"),
        ("label,rate\nbond1,2.5\nbond2,0.5\nbond3,4\n", "a name of its own"),
        ("Rate(s)\n2.5\n0.5\n4\n", "ends with a unit of time"),
        ("name,rate\nstart,2.5\npause,0.5\nend,4\n", "a name of its own"),
        ("bind 2.5\nhydrolyse 0.5\nlet_go 4\n", "a name of its own"),
        ("position,codon,rate\n1,ATG,2.5\n2,TGA,0.5\n3,ATG,4\n", "follows a stop codon"),
        ("site,tAI score\n1,2.5\n2,0.5\n3,4\n", "not understood"),
        ("site,rate_ms\n1,2.5\n2,0.5\n3,4\n", "ends with a unit of time"),
    ],
)
def test_doubtful_tracks_of_the_first_release_are_read_with_a_warning(write, text, doubt):
    tracks, (warning,) = read(write(text))
    assert tracks == {"gene": [2.5, 0.5, 4]} and doubt in warning


def test_all_the_codons_are_a_track_if_they_have_positions(write):
    rows = "".join(f"{n},{codon},2.5\n" for n, codon in enumerate(SENSE, 1))
    assert read(write(f"position,codon,rate\n{rows}")) == ({"gene": [2.5] * 61}, [])


@pytest.mark.parametrize(
    "heading",
    ["ms/aa", "sec per codon", "s_per_codon", "seconds/residue", "s codon^-1", "t (s/codon)"],
)
def test_time_for_each_step(write, heading):
    assert read(write(f"position,{heading}\n1,2\n2,4\n")) == ({"gene": [0.5, 0.25]}, [])


@pytest.mark.parametrize(
    ("heading", "cause"),
    [
        ("ribosome occupancy", "densities"),
        ("RPKM", "read counts"),
        ("log2(rate)", "logarithms"),
        ("ln dwell time", "logarithms"),
        ("logRate", "logarithms"),
        ("rate_sem", "errors"),
        ("rate p-value", "scores"),
        ("pause score", "scores"),
        ("Z-score", "scores"),
        ("# log2 rate", "logarithms"),
        ("# density", "densities"),
        ("# ribosome footprint density", "densities"),
    ],
)
def test_other_quantities_are_refused_unless_times_is_given(write, refused, heading, cause):
    path = write(f"{heading}\n2.5\n0.5\n")
    refused(read, path, 1, cause)
    assert read(path, times=False) == ({"gene": [2.5, 0.5]}, [])


@pytest.mark.parametrize("heading", ["rate from density", "log-normal rates", "rate ± sd"])
def test_a_heading_of_rates_may_say_more(write, heading):
    assert read(write(f"{heading}\n2.5\n0.5\n")) == ({"gene": [2.5, 0.5]}, [])


def test_a_heading_that_is_not_understood_gets_a_warning(write):
    path = write("site,omega\n1,2.5\n2,0.5\n")
    tracks, (warning,) = read(path)
    assert tracks == {"gene": [2.5, 0.5]} and "'omega' is not understood" in warning
    assert read(path, column="omega") == read(path, times=False) == (tracks, [])


def test_a_blank_line_in_a_lone_column_gets_a_warning(write):
    tracks, (warning,) = read(write("5\n8\n\n4\n"))
    assert tracks == {"gene": A} and "line 3: this blank line" in warning
    assert read(write("5\n\n8\n\n4\n\n")) == read(write("5\n# x\n8\n4\n")) == (tracks, [])


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("name,index,rate\na,0,5\na,1,8\nb,2,4\n", {}, "all rows were read as one track"),
        ("gene,rate\na,5\na,8\n,4\n", {}, "line 4: there is no 'gene'"),
        ("Nr;Art;Rate\n1;Start;5\n2;Pause;8\n3;Ende;4\n", {}, "were read as sites"),
        ("Ribosome density\npos,a,b\n1,5,1\n2,8,1\n3,4,1\n", {"column": "a"}, "densities"),
    ],
)
def test_other_doubts(write, text, options, warning):
    tracks, (found,) = read(write(text), **options)
    assert tracks == {"gene": A} and warning in found
