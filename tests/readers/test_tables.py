"""Rates as lines, rows and tables."""

import pytest

from epfb_gpu.readers import read_rates

RATES = [2.5, 0.125, 8.0]
INVERSES = [0.4, 8.0, 0.125]

FORMS = {
    "lines": "2.5\n0.125\n8",
    "padded Fortran": "   2.5D+00 \n  1.25E-001\n  8.d0\n",
    "decimal commas": "2,5\n0,125\n8\n",
    "comments": "# a\n2.5 # b\n% c\n0.125 ! d\n\n// e\n8\n",
    "heading": "rate\n2.5\n0.125\n8\n",
    "unknown heading": "omega\n2.5\n0.125\n8\n",
    "title with a number": "Rates of gene 5\n\n2.5\n0.125\n8\n",
    "comma in a title": "Yeast, fed\n2,5\n0,125\n8,0\n",
    "comma in a comment": "# gene X, rates\nATG 2,5\nACT 0,125\nTTG 8,0\n",
    "row": "2.5,0.125,8\n",
    "row with spaces": "2.5 0.125  8",
    "row with decimal commas": "2,5;0,125;8\n",
    "labelled row": "rates,2.5,0.125,8,\n",
    "index": "1 2.5\n2 0.125\n3 8\n",
    "index last": "2.5\t0\n0.125\t1\n8\t2\n",
    "index in nucleotides": "position,k\n10,2.5\n13,0.125\n16,8\n",
    "codons": "ATG    2.5\nacu    0.125\nTTG    8\n",
    "title and empty rows": "My gene;;\n;;\nsite;codon;rate\n1;ATG;2,5\n;;\n2;ACT;0,125\n3;TTG;8\n",
    "declared separator": "sep=;\nsite;rate\n1;2,5\n2;0,125\n3;8\n",
    "quoted decimal commas": 'site,rate\n1,"2,5"\n2,"0,125"\n3,8\n',
    "line break in a note": 'rate,note\n2.5,"slow,\nreally"\n0.125,\n8,\n',
    "units": "site,rate\n-,1/s\n1,2.5\n2,0.125\n3,8\n",
    "numpy header": "# site rate\n1 2.5\n2 0.125\n3 8\n",
    "pandas": ",0\n0,2.5\n1,0.125\n2,8\n",
    "R": '"x"\n"1" 2.5\n"2" 0.125\n"3" 8\n',
    "Markdown": "| site | rate |\n|---|---|\n| 1 | 2.5 |\n| 2 | 0.125 |\n| 3 | 8 |\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(write, form):
    tracks = read_rates(write(FORMS[form]))
    assert list(tracks) == ["gene"]
    assert tracks["gene"].dtype == "float64"
    assert tracks["gene"].tolist() == RATES


@pytest.mark.parametrize("column", ["b", "B", 3, "3"])
def test_column_by_heading_or_number(write, column):
    path = write("site,a,b\n1,7.5,2.5\n2,7.5,0.125\n3,7.5,8\n")
    assert read_rates(path, column=column)["gene"].tolist() == RATES


@pytest.mark.parametrize("text", ["1\n2\n3\n", "1,2,3", "codon,rate\nATG,1\nGCT,2\nAAA,3\n"])
def test_rising_rates_are_no_index_when_alone_or_headed(write, text):
    assert read_rates(write(text))["gene"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("heading", "times", "expected"),
    [
        ("time", None, INVERSES),
        ("dwellTime_ms", None, INVERSES),
        ("mean dwell time per codon (s)", None, INVERSES),
        ("T (s)", None, INVERSES),
        ("# dwell times", None, INVERSES),
        ("k (1/s)", None, RATES),
        ("codons per second", None, RATES),
        ("", True, INVERSES),
        ("rate", True, INVERSES),
        ("time", False, RATES),
    ],
)
def test_rates_or_times(write, heading, times, expected):
    path = write(f"{heading}\n2.5\n0.125\n8\n")
    assert read_rates(path, times=times)["gene"].tolist() == expected


@pytest.mark.parametrize(
    "heading",
    [
        "t",
        "1/time",
        "rate or time",
        "Verweilzeit",
        "elongationtime",
        "Exported at time 12:00",
        "# dwell times in s for gene X",
        "Dwell times\nvalue",
    ],
)
def test_a_hint_of_times_is_not_guessed_at(write, refused, heading):
    refused(read_rates, write(f"{heading}\n2.5\n0.125\n8\n"), 1, "--times")


def test_a_file_named_for_times_is_not_guessed_at(write, refused):
    path = write(FORMS["lines"], "dwell_times.txt")
    refused(read_rates, path, None, "--times")
    assert read_rates(path, times=True)["dwell_times"].tolist() == INVERSES
    assert read_rates(write(FORMS["heading"], "tau.txt"))["tau"].tolist() == RATES


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("2.5\n\n0\n", 3, "the rate is 0"),
        ("2.5\r-1\r", 2, "the rate is -1"),
        ("time\n2.5\n0\n", 3, "the dwell time is 0"),
        ("2.5\n1e13\n", 2, "1e-12 to 1e+12"),
        ("NaN\n2.5\n", 1, "missing"),
        ("2.5\n#DIV/0!\n3\n", 2, "missing"),
        ("codon,rate\nATG,2.5\nGCT,\n", 3, "missing"),
        ("2.5,,3\n", 1, "at site 2"),
        ("ATG 2.5\nGCT\nAAA 3\n", 2, "1 cell, not 2"),
        ("about 2.5\n3.5\n", 1, "not a number"),
        ("O.5\n2.5\n", 1, "not a number"),
        ("2.5\n1_0\n", 2, "not a number"),
        ("2.5\n1e\n", 2, "not a number"),
        ("ATG,abc\nGCT,2\nAAA,4\n", 1, "not a number"),
        ("a,b\n2.5,1\n3.5,7\n", 1, "1 ('a'), 2 ('b')"),
        ("a,b\n2,5\n7,1\n", 1, "several columns"),
        ("site\n1\n2\n3\n", 1, "numbers the rows"),
        ("1 ATG\n2 GCT\n", 1, "numbers the rows"),
        ("n,codon\n10,ATG\n11,GCT\n12,AAA\n", 1, "numbers the rows"),
        ("site,rate\n1,\n2,\n", 2, "missing"),
        ("site,rate\n1,2.5\n3,2.5\n", 3, "site 3 follows site 1"),
        ("gene,rate\na,2.5\nb,2.5\n", 1, "one number for each gene"),
        ("codon,rate\nATG,2.5\nGCT,3\nTotal,5.5\n", 4, "'Total'"),
        ("1,5\n2,7\n3,4\n", 1, "decimal comma"),
        ("site,rate\n1,1,5\n2,2,5\n", 2, "decimal points"),
        ("rate\n2,5\n3.5\n", 3, "one decimal mark"),
        ("ATG\t1,250\nGCT\t900\n", 1, "1.250 or 1250"),
        ('rate\n2.5\n"1,234.5"\n', 3, "thousands"),
        ('"2.5\n3.5\n', 1, "quote"),
        ("site,rate\n", 1, "no row of numbers"),
        ("# nothing\n", None, "empty"),
    ],
)
def test_refusals(write, refused, text, line, cause):
    refused(read_rates, write(text), line, cause)


@pytest.mark.parametrize(
    ("column", "cause"),
    [(1, "numbers the rows"), ("site", "numbers the rows"), (0, "1 to 2"), ("x", "2 ('rate')")],
)
def test_wrong_column(write, refused, column, cause):
    refused(read_rates, write("site,rate\n1,2.5\n2,3.5\n"), 1, cause, column=column)


@pytest.mark.parametrize("wrong", [{"path": 0}, {"column": True}, {"column": 1.5}, {"times": "no"}])
def test_wrong_types(write, wrong):
    with pytest.raises(TypeError, match=next(iter(wrong))):
        read_rates(**{"path": write("2.5")} | wrong)
