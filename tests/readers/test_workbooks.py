"""Workbooks: their sheets, and what only a spreadsheet does to a table."""

import datetime
import io
import re
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epfb_gpu.readers import read_values
from epfb_gpu.readers.text import decoding

from .support import CODONS, A, B, read, workbook
from .test_round_trips import rates, seeded

GENE = [("site", "rate"), (1, 5), (2, 8), (3, 4)]
TWO_SHEETS = workbook(notes=[("Table", 1)], empty=[], **{"2": GENE})


def edited(content, old, new, part="xl/worksheets/sheet1.xml"):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        assert re.search(old, source.read(part))
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target:
            for name in source.namelist():
                data = source.read(name)
                target.writestr(name, re.sub(old, new, data) if name == part else data)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        workbook(("Table S1. Rates of 3 codons",), (), *GENE),
        workbook((), *((None, None, *row) for row in GENE)),
        workbook(
            ("site", "rate", "note"), (1, "5,0", 'a "slow"\none'), (2, " 8\xa0"), (3, 4, "x\ty")
        ),
        workbook(("site;rate",), ("1;5",), ("2;8",), ("3;4",)),
        workbook(empty=[], notes=[("Table S1. Read me",)], gene=GENE),
        edited(workbook(*GENE), rb'ref="A1:B4"', b'ref="A1"'),
        edited(workbook(*GENE), rb"<v>8</v>", b"<f>2*4</f><v>8</v>"),
    ],
    ids=["title", "margins", "text", "pasted", "one filled", "wrong size", "formula"],
)
def test_forms(write, content):
    assert read(write(content, "gene.xlsx")) == ({"gene": A}, [])


def test_fasta_pasted_into_a_sheet(write):
    path = write(workbook((">a, first",), ("ATGGCTAAA",), (">b",), ("ATGGGC",)))
    assert read(path, codon_table=CODONS) == ({"a,": A, "b": B}, [])


@pytest.mark.parametrize("sheet", [3, "3", "2"])
def test_a_sheet_by_name_or_number(write, sheet):
    assert read(write(TWO_SHEETS), sheet=sheet) == ({"gene": A}, [])


def test_sheets_of_codon_tables_and_of_values(write):
    book = write(workbook(a=[("gene", "alpha"), ("x", 2)], b=[("codon", "rate"), ("ATG", 5)]), "b")
    assert read(write(">a\nATG\n"), codon_table=book, sheet="B") == ({"a": [5]}, [])
    assert read_values(book, sheet=1) == {"x": 2}


@pytest.mark.parametrize(
    ("content", "options", "line", "cause"),
    [
        (TWO_SHEETS, {}, None, "sequences; give sheet= (--sheet) one of 1 ('notes')"),
        (TWO_SHEETS, {"sheet": 4}, None, "no sheet '4'"),
        (TWO_SHEETS, {"sheet": 2}, None, "empty"),
        (b"5\n", {"sheet": 1}, None, "only a workbook has sheets"),
        (workbook(*GENE, (4, "=2*4")), {}, 5, "a formula has no saved result"),
        (workbook(*GENE, (4, "#DIV/0!")), {}, 5, "missing"),
        (workbook(*GENE, (4, True)), {}, 5, "missing"),
        (workbook(*GENE, (4, datetime.datetime(2020, 5, 1))), {}, 5, "is a date"),
        (workbook(*GENE)[:-30], {}, None, "damaged"),
        (edited(workbook(*GENE), rb"</sheetData>", b""), {}, None, "damaged"),
        (edited(workbook(*GENE), rb'<row r="4"', b'<row r="4000000000"'), {}, None, "rows"),
        (b"\xd0\xcf\x11\xe0", {}, None, "old or password-protected"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(write, refused, content, options, line, cause):
    refused(read, write(content), line, cause, **options)


@pytest.mark.parametrize(
    "content",
    [
        workbook(*[(2.5,)] * 3000),
        workbook(*[("x" * 1000, 2.5)] * 150),
        workbook(*[(2.5, *[None] * 15000, "x")] * 2),
    ],
    ids=["unpacked", "text", "empty cells"],
)
def test_a_small_workbook_that_holds_too_much(write, refused, monkeypatch, content):
    monkeypatch.setattr(decoding, "MAX_BYTES", 100_000)
    assert len(content) < 30_000
    refused(read, write(content), None, "limit")


names = st.from_regex(r"Y[a-zé ,;\"']{0,5}[0-9]", fullmatch=True)


@seeded
@given(st.dictionaries(names, st.lists(rates, min_size=2, max_size=5), min_size=2, max_size=4))
@pytest.mark.slow
def test_genes_are_read_back(write, genes):
    rows = [(name, n, rate) for name, each in genes.items() for n, rate in enumerate(each, 1)]
    tracks, warnings = read(write(workbook(("gene", "position", "rate"), *rows)))
    # openpyxl writes 16 digits.
    assert tracks == {name: pytest.approx(each, rel=1e-15) for name, each in genes.items()}
    assert not warnings
