"""From a path to its text, whether it is a text file or a workbook."""

import re
from pathlib import PurePath

import numpy as np

from ...system.quoting import shown
from ..tables.lookalikes import BED_FILE
from . import workbook
from .decoding import Lines, Text, decode, mistake, split_lines
from .sizes import check_size

_GET_SEQUENCES = "download the coding sequences as FASTA, or the genome as GenBank"
# Text that would pass for a table, each kind by a line near its top.
_FOREIGN = {
    r"^track .*type=|^(?:variable|fixed)Step\s+chrom=|^browser position": BED_FILE,
    r"^##gff-version|^\S+\t[^\t]+\t\w+\t\d+\t\d+\t\S+\t[-+.]\t[012.]\t": (
        f"a GFF or GTF annotation, which holds no sequences; {_GET_SEQUENCES}"
    ),
    r"^ID   \S+;.* BP\.": f"an EMBL record; {_GET_SEQUENCES}",
    r"\A@.*\n[ACGTN]+\n\+": f"FASTQ, with sequencing reads; {_GET_SEQUENCES}",
    r"\b[ACGTU]{3}[\s,;]+(?:\S{1,3}\s+[\d.,]+\s+)?\d+[.,]\d+[\s,;]*\([\s,;]*\d+\)|^AmAcid\s": (
        "a table of codon usage, which holds no rates; give each codon's rate or dwell time"
    ),
}
_BED_NAME = re.compile(r"(?i)\.(?:bed|bedgraph|bdg|wig)(?:\.gz)?$")
_TOP = 5000  # characters


def check_choices(**given: object) -> None:
    """Refuse what can name neither a column, nor a sheet, nor a field."""
    for name, value in given.items():
        if isinstance(value, bool) or not isinstance(value, int | np.integer | str | None):
            what = {"name_from": "a tag", "sheet": "a name"}.get(name, "a heading")
            raise TypeError(f"{name} must be {what} or a whole number from 1, not {shown(value)}")


def check_no_sheet(path: str, sheet: int | str | None) -> None:
    """Refuse a sheet of something that has none."""
    if sheet is not None:
        raise mistake(path, None, "only a workbook has sheets; leave out sheet= (--sheet)")


def stem_of(path: str) -> str:
    """Return the name of a file's lone track."""
    return PurePath(re.sub(r"(?i)(?<=.)\.gz$", "", PurePath(path).name)).stem


def text_of(path: str, data: bytes, sheet: int | str | None) -> Text:
    """Return the text in a file's bytes, unless it is of a kind that cannot be read."""
    if data.startswith(workbook.MAGIC):
        text = workbook.read_sheet(path, data, sheet)
    else:
        check_no_sheet(path, sheet)
        text = decode(path, data)
    top = text.content[:_TOP]
    for pattern, description in _FOREIGN.items():
        if found := re.search(pattern, top, re.MULTILINE):
            raise mistake(
                text.path, top.count("\n", 0, found.start()) + 1, f"this is {description}"
            )
    if _BED_NAME.search(path):
        raise mistake(path, None, f"this is {BED_FILE}")
    return text


def lines_of(text: Text) -> Lines:
    """Split a text into lines, once it is known to be within the limits."""
    check_size(text)
    return split_lines(text)
