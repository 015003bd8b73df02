"""Sequences as FASTA or as bare letters."""

import re
from bisect import bisect_right
from functools import partial
from itertools import accumulate, pairwise

from ...system.quoting import some_names, whole_name
from ..numbers import check_length
from ..records import Records, Unusable
from ..text.decoding import Lines, mistake, shown
from .annotation import Annotation, of_tags
from .coding import Coding, is_nucleotides, is_plain, is_whole_gene
from .codons import CodonTable
from .entries import Entry, add_entries

# As GENCODE and gffread write it, counted from 1.
REGION = re.compile(r"(?<![^\W_])CDS[:=] ?(\d{1,12})(?:-|–|\.\.)(\d{1,12})", re.IGNORECASE)
# As NCBI and Ensembl mark their files of coding sequences.
_ALL_CODING = re.compile(r"\[gbkey=CDS\]|^\S+_cds_|^\S+\s+cds\s", re.IGNORECASE)
# [gene=abcD] may hold spaces; gene:abcD and gene=abcD end at one, or at a comma before another tag.
_TAG = re.compile(
    r"\[(\w+)=((?:[^\[\]]++|\[[^\[\]]*\])*+)\]"
    r'|(?<![^\s|;,])(\w+)[:=]"?((?:[^\s|;,"]++|,(?=\w++(?![:=])))++)'
)


def is_sequence(lines: Lines) -> bool:
    """Tell FASTA and bare nucleotides from a table."""
    top = [text[:5000].strip() for text in lines.texts[:50]]
    for text in top:
        if re.match(r'"?>\s*[^\s\d.]', text):
            return True
    # ">0.5" is a faulty rate, but ">1" above letters names a record.
    if any(a.startswith(">") and is_nucleotides(b) for a, b in pairwise(top)):
        return True
    return is_nucleotides(top[0]) and is_nucleotides("".join(top))


def read_fasta(
    lines: Lines, stem: str, name_from: int | str | None, table: CodonTable, records: Records
) -> None:
    """Add every record; a lone one without a name is called `stem`."""
    path, texts, numbers = lines.path, lines.texts, lines.numbers
    starts = [
        r for r, text in enumerate(texts) if ">" in text and text.lstrip().lstrip('"')[0] == ">"
    ]
    if not starts:
        if name_from is not None:
            raise mistake(path, None, "no line begins with '>'; leave out name_from= (--name-from)")
        bare = partial(_coding, lines, 0, len(texts), stem, "", Annotation())
        add_entries([Entry(numbers[0], [stem], stem, Annotation(), bare)], table, records)
        return
    for row in range(starts[0]):
        if is_nucleotides(texts[row]):
            raise mistake(path, numbers[row], "this sequence has no name; add a '>name' line")

    first_lines, entries = dict[str, int](), []
    for start, stop in pairwise([*starts, len(texts)]):
        line, header = numbers[start], _header(texts[start])
        if not header and len(starts) > 1:
            raise mistake(path, line, "this record has no name; write one after the '>'")
        name = own_name = header.split()[0] if header else stem
        if name_from is not None:
            try:
                name = chosen_name(path, line, header, name_from)
            except Unusable as unusable:
                records.leave_out(own_name, unusable)
                continue
        elif first_lines.setdefault(name, line) != line:
            raise mistake(
                path,
                line,
                f"the name {whole_name(name)} is repeated from line {first_lines[name]}; make the "
                "first word of every '>' line different, or give name_from= (--name-from)",
            )
        is_coding = bool(_ALL_CODING.search(header) or REGION.search(header))
        said = of_tags(_tags(header), is_coding)
        coding = partial(_coding, lines, start + 1, stop, name, header, said)
        entries.append(Entry(line, [name], own_name, said, coding))
    add_entries(entries, table, records)


def _header(text: str) -> str:
    """What follows the '>'. A spreadsheet quotes the line if it has a comma."""
    text = text.strip()
    if text.startswith('"'):
        text = text.strip('"').replace('""', '"')
    return text[1:].strip()


def _tags(header: str) -> dict[str, str]:
    tags: dict[str, str] = {}
    for bracketed, inside, bare, after in _TAG.findall(header):
        tags.setdefault((bracketed or bare).lower(), (inside or after).strip())
    return tags


def chosen_name(path: str, line: int, header: str, name_from: int | str) -> str:
    """Return a header's tag or field. A record without it is `Unusable`."""
    wanted, tags = str(name_from).strip(), _tags(header)
    fields = header.split("|")
    if wanted.isdecimal():
        found = [field.split()[:1] for n, field in enumerate(fields, 1) if str(n) == wanted]
        name, lacking = "".join(*found or [[]]), f"field {wanted}"
        name = "" if name == "-" else name
    else:
        name, lacking = tags.get(wanted.lower(), ""), f"tag {shown(wanted)}"
    if name:
        return name
    choices = [f"one of the tags {some_names(list(tags), 12)}"] if tags else []
    choices += [f"a field from 1 to {len(fields)}"] if len(fields) > 1 else []
    remedy = f"give it {' or '.join(choices)}" if choices else "leave it out"
    problem = f"{whole_name(header)} has no {lacking} for name_from= (--name-from)"
    raise Unusable(f"without the {lacking}", mistake(path, line, f"{problem}; {remedy}"))


def _coding(
    lines: Lines, start: int, stop: int, name: str, header: str, said: Annotation
) -> Coding:
    """That of the record in rows `start` to `stop`. A semicolon begins a FASTA comment."""
    pieces, line = lines.texts[start:stop], lines.numbers[max(start - 1, 0)]
    if not is_plain(letters := "".join(pieces)):
        pieces = ["".join(text.partition(";")[0].split()) for text in pieces]
        letters = "".join(pieces)
    check_length(lines.path, line, len(letters) // 3)
    first, last = (
        _coding_region(header, letters) or said.cut(len(letters)).indices(len(letters))[:2]
    )

    def blame(index: int | None, message: str) -> ValueError:
        at = line
        if index is not None:
            ends = list(accumulate(map(len, pieces)))
            at = lines.numbers[start + bisect_right(ends, first + index)]
        return mistake(lines.path, at, f"in {whole_name(name)}, {message}", 0)

    if not 0 <= first <= last <= len(letters):
        problem = f"the CDS {first + 1}-{last} does not lie within the {len(letters)} letters"
        error = blame(None, f"{problem}; correct it, or download the file again")
        raise Unusable("with a CDS that is not within the sequence", error)
    return Coding(letters[first:last], blame, said)


def _coding_region(header: str, letters: str) -> tuple[int, int] | None:
    """The letters that the header's ``CDS:`` marks, as a slice."""
    if not (region := REGION.search(header)):
        return None
    first, last = int(region[1]) - 1, int(region[2])
    # The numbers may also say where in a genome a sequence was cut from.
    is_cut = last - first == len(letters) or (last > len(letters) and is_whole_gene(letters))
    return (0, len(letters)) if is_cut else (first, last)
