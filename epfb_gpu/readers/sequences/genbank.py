"""The coding sequences of GenBank records."""

import io
import re
import warnings
from functools import partial
from typing import Any

from ...system.quoting import some_names, whole_name
from ..numbers import check_length
from ..records import Records, Unusable
from ..text import decoding as texts
from ..text.decoding import Text, mistake, shown, too_large
from .annotation import Annotation, of_tags
from .coding import Coding
from .codons import CodonTable
from .entries import Entry, add_entries

_LOCUS = re.compile(r"^[ \t]*LOCUS\s.*\b\d+ +(?:bp|aa|rc)\b", re.MULTILINE)
# A feature's key and its location, which may take several lines.
_FEATURE = re.compile(r"CDS[ \t]+((?:[<\d]|\w+[(.:])\S*(?:(?<=,)\s+\S+)*)[ \t]*(?=\n)")
_NAMES = "gene", "locus_tag", "protein_id", "label"
_AGAIN = "download it again, as 'GenBank (full)'"


def is_genbank(text: Text) -> bool:
    """Tell whether a record begins near the top."""
    return bool(_LOCUS.search(text.content[:5000]))


def read_genbank(
    text: Text, name_from: int | str | None, table: CodonTable, records: Records
) -> None:
    """Add every CDS feature."""
    path, places, entries = text.path, _feature_places(text), []
    features = [
        (entry, feature)
        for entry in _entries(text)
        for feature in entry.features
        if feature.type == "CDS"
    ]
    if len(features) != len(places):
        problem = f"{len(features)} of {len(places)} CDS features are laid out as GenBank requires"
        raise mistake(path, None, f"{problem}; {_AGAIN}")
    if not features:
        raise mistake(path, None, "no record has a CDS feature; download an annotated genome")
    for number, ((line, location), (entry, feature)) in enumerate(
        zip(places, features, strict=True), 1
    ):
        tags = {key.lower(): values[0].strip() for key, values in feature.qualifiers.items()}
        tags |= {"transl_except": " ".join(feature.qualifiers.get("transl_except", ()))}
        # Copies of a gene, and its isoforms, go by the next of their names.
        names = [*filter(None, map(tags.get, _NAMES)), f"{entry.name}_cds_{number}"]
        own_name = names[bool(tags.get("gene"))]
        if name_from is not None:
            if not (chosen := tags.get(str(name_from).lower().strip(" /"))):
                lacking, offered = f"qualifier {shown(str(name_from))}", [*feature.qualifiers]
                problem = f"{whole_name(names[0])} has no {lacking} for name_from= (--name-from)"
                error = mistake(path, line, f"{problem}; give it one of {some_names(offered, 12)}")
                records.leave_out(names[0], Unusable(f"without the {lacking}", error))
                continue
            names = [chosen]
        said = of_tags(tags | {"location": location}, is_coding=True)
        coding = partial(_coding, path, line, names[0], entry, feature, said)
        entries.append(Entry(line, names, own_name, said, coding))
    add_entries(entries, table, records)


def _feature_places(text: Text) -> list[tuple[int, str]]:
    """Each CDS's line and location. Sizes are checked here, since parsing takes far longer."""
    content, lines, line, at, letters = text.content, [], 1, 0, 0
    for found in _FEATURE.finditer(content):
        before = content[max(found.start() - 10, 0) : found.start()]
        if not re.search(r"\n[ \t]*\Z", before):
            continue
        line, at = line + content.count("\n", at, found.start()), found.start()
        parts = re.findall(r"(?<!\d)(\d{1,12})\.\.>?(\d{1,12})", found[1])
        size = sum(max(int(last) - int(first) + 1, 0) for first, last in parts)
        check_length(text.path, line, size // 3)
        if (letters := letters + size) > texts.MAX_BYTES:
            raise too_large(text.path)
        lines.append((line, found[1]))
    return lines


def _entries(text: Text) -> list[Any]:
    from Bio import SeqIO

    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            entries = list(SeqIO.parse(io.StringIO(text.content), "genbank"))
    except MemoryError:
        raise
    except Exception as error:  # Biopython also raises from its assertions and indices
        problem = f"this GenBank file is cut short or wrongly laid out ({whole_name(str(error))})"
        raise mistake(text.path, None, f"{problem}; {_AGAIN}") from None
    # Letters that are lost or added shift every gene behind them.
    for message in (str(each.message) for each in caught):
        if message.startswith("Expected sequence length"):
            problem = f"this GenBank file is damaged or cut short ({whole_name(message)})"
            raise mistake(text.path, None, f"{problem}; {_AGAIN}")
    return entries


def _coding(path: str, line: int, name: str, entry: Any, feature: Any, said: Annotation) -> Coding:
    from Bio.Data.CodonTable import unambiguous_dna_by_id

    def blame(index: int | None, message: str) -> ValueError:
        return mistake(path, line, f"in {whole_name(name)}, {message}")

    location, qualifiers = feature.location, feature.qualifiers
    if not entry.seq.defined:
        raise Unusable("without a sequence", blame(None, f"the record has no sequence; {_AGAIN}"))
    if location is None or not all(_lies_within(part, entry) for part in location.parts):
        problem = "the location is faulty, or lies in another record"
        raise Unusable("with a location outside the sequence", blame(None, f"{problem}; {_AGAIN}"))
    (frame, *_), (code, *_) = (
        qualifiers.get(key, ["1"]) for key in ("codon_start", "transl_table")
    )
    codes = {str(number): each for number, each in unambiguous_dna_by_id.items()}
    if frame not in ("1", "2", "3") or code not in codes:
        problem = f"codon_start {shown(frame)} or transl_table {shown(code)} does not exist"
        raise Unusable("with an unknown frame or code", blame(None, f"{problem}; correct it"))

    letters = str(location.extract(entry.seq))
    said = said._replace(stops=tuple(codes[code].stop_codons))
    return Coding(letters[said.cut(len(letters), has_all=True)], blame, said)


def _lies_within(part: Any, entry: Any) -> bool:
    are_known = isinstance(part.start, int) and isinstance(part.end, int)
    return not part.ref and are_known and 0 <= part.start <= part.end <= len(entry)
