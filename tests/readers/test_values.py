"""Tables of alpha by track."""

import pytest

from epfb_gpu.readers import read_values, values

from .support import CASES


def read_alphas(path, **options):
    return values.read_alphas(path, **options).by_name


@pytest.mark.parametrize(
    "text",
    [
        "a,0.25\nb,0\n",
        "a 0,25\nb 0\n",
        "Yeast\ngene;initiation rate (1/s)\na;0,25\nb;0\n",
        "alpha\tname\n0.25\ta\n0\tb\n",
        "gene,length,alpha,alpha_sem\na,100,0.25,0.1\nb,200,0,0.1\n",
        "mRNA,alpha,gene\n3,0.25,a\n7,0,b\n",
        "share,alpha,which\n0.5,0.25,a\n0.7,0,b\n",
        ",gene,alpha\n0,a,0.25\n1,b,0\n",
    ],
)
def test_forms(write, text):
    assert read_alphas(write(text)) == {"a": 0.25, "b": 0}


def test_names_stay_text(write):
    names = ["007", "1e5", "NA", "CAT", "=A1", "a$b_c", "two words"]
    assert list(read_alphas(write("gene,alpha\n" + "".join(f"{n},0.5\n" for n in names)))) == names


@pytest.mark.parametrize(
    "content",
    ["géne,0.5\n".encode("cp1252"), "géne,0.5\n".encode("utf-16"), b"#\xff\ng\xc3\xa9ne,0.5\n"],
)
def test_accents_survive(write, content):
    assert read_alphas(write(content)) == {"géne": 0.5}


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("gene,alpha\na,1\na,2\n", 3, "repeated from line 2"),
        ("gene,alpha\na,-1\n", 2, "is -1"),
        ("gene,alpha\na,NA\nb,\n", 3, "no row of numbers"),
        ("gene,alpha\na,1\n,2\n", 3, "name is missing"),
        ("gene,alpha\na,1\nb,2\nTotal,3\n", 4, "'Total'"),
        ("a,x\nb,0.2\n", 1, "neither a number"),
        ("gene,length\na,100\n", 1, "'length'"),
        ("gene,initiation time\na,100\n", 1, "'initiation time'"),
        ("a,0.5,7\nb,0.2,9\n", 1, "exactly one column"),
        ("gene,alpha\na,0.1 ± 0.01\nb,0.2 ± 0.02\n", 3, "no row of numbers"),
        ("0.5\n0.2\n", 1, "two cells"),
    ],
)
def test_refusals(write, refused, text, line, cause):
    refused(read_alphas, write(text), line, cause)


def test_any_number_from_any_column():
    path = CASES / "initiation.tsv"
    assert read_values(path, column=3) == {"XA001W": 3, "abcD": 12, "XA003C": 1, "XB900W": 7}
    with pytest.warns(UserWarning, match=r"left out 1 name without a value \('XA003C'\)"):
        found = read_values(path, column="StartProb")
    assert found == {"XA001W": 0.002, "abcD": 0.011, "XB900W": 0.004}
    with pytest.raises(ValueError, match=r"2 \('StartProb'\), 3 \('mRNA'\)"):
        read_values(path)


def test_values_need_not_be_entry_rates(write):
    assert read_values(write("Gen;Wert\na;-1,5\nb;2\n")) == {"a": -1.5, "b": 2}
    assert read_values(write("gene_id,transcript_id,x\nG,a,1\nG,b,2\n")) == {"a": 1, "b": 2}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("gene,log10(alpha)\na,2\n", "speaks of logarithms"),
        ("gene,initiation time (s)\na,2\n", "speaks of times"),
        ("gene,alpha\n2020-09-02,2\n", "SEPT2"),
    ],
)
def test_values_that_may_not_be_what_was_meant(write, text, warning):
    with pytest.warns(UserWarning, match=warning):
        assert list(read_values(write(text)).values()) == [2]


def test_a_chosen_column_that_does_not_hold_entry_rates_gets_a_warning(write):
    with pytest.warns(UserWarning, match="speaks of times"):
        assert read_alphas(write("Gen,initiation time\na,5\n"), column=2) == {"a": 5}
