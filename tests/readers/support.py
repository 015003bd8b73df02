"""Small made-up files of the kinds that are published, and ways to save them."""

import csv
import io
import re
import warnings
from itertools import product
from pathlib import Path

import openpyxl

from epfb_gpu.readers import read_rates

CASES = Path(__file__).parent / "cases"
PROFILES = CASES.with_name("profiles")
CODONS, WITH_STOPS = CASES / "codons.csv", CASES / "codons_with_stops.csv"
SENSE = [c for c in map("".join, product("ACGT", repeat=3)) if c not in ("TAA", "TAG", "TGA")]
A, B = [5, 8, 4], [5, 10]  # of ATG GCT AAA, and of ATG GGC


def read(path, **options):
    """The tracks as lists, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        tracks = read_rates(path, **options)
    return {name: each.tolist() for name, each in tracks.items()}, [str(w.message) for w in caught]


def workbook(*rows, **sheets):
    """The bytes of a workbook with these rows, or with sheets of rows by name."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, content in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(list(row))
    book.save(file)
    return file.getvalue()


def as_workbook(path):
    """A text file's table, as a spreadsheet would take it in."""
    text = path.read_text()
    if separator := next((mark for mark in "\t," if mark in text), None):
        rows = csv.reader(text.splitlines(), delimiter=separator)
    else:
        rows = map(str.split, text.splitlines())
    number = re.compile(r"-?[\d.]+")
    return workbook(*([float(c) if number.fullmatch(c) else c for c in row] for row in rows))


def genbank(letters, *features, length=None):
    """A record with CDS features, each a location and then its qualifiers."""
    size = length or len(letters)
    lines = [f"LOCUS       MADEUP{size:>22} bp    DNA     linear   SYN 01-JAN-2020"]
    lines += ["DEFINITION  Made up.", "FEATURES             Location/Qualifiers"]
    for location, *qualifiers in features:
        lines += [f"     CDS             {location}", *(" " * 21 + f"/{q}" for q in qualifiers)]
    lines.append("ORIGIN")
    for at in range(0, len(letters), 60):
        tens = (letters[start : start + 10] for start in range(at, at + 60, 10))
        lines.append(f"{at + 1:>9} {' '.join(tens).lower().strip()}")
    return "\n".join([*lines, "//", ""])
