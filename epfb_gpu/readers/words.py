"""What a cell or a heading looks like, and what a heading says about its column."""

import re
from typing import Literal

from .text.decoding import FORMULA_ERROR

NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdDqQ][-+−]?[0-9]+)?")
CODON = re.compile(r"['‘“]?([ACGTUacgtu]{3})['’”]?")
MISSING = re.compile(
    rf"[-+]?(?:nan|inf|infinity)|<?n[./]?[ad]\.?>?|null|none|nil|missing|unknown|error|failed|tbd"
    rf"|true|false|undefined|err:\d+|[-–—?.*]*|{FORMULA_ERROR}",
    re.IGNORECASE,
)
# What NumPy, pandas and spreadsheets print in place of what they leave out.
ELLIPSIS = re.compile(r"\.{2,}|…")
_MONTH = "jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sept?|o[ck]t|nov|de[cz]"
# What a spreadsheet makes of 1.5, or of the gene SEPT2. That name itself is none.
DATE = re.compile(
    rf"\d{{4}}-\d\d-\d\d(?:[ T][\d:.]+)?|\d\d?([./])\d\d?\1\d\d(?:\d\d)?"
    rf"|\d\d?[-. ]+(?:{_MONTH})(?:-\d+)?|(?:{_MONTH})[- ]\d\d",
    re.IGNORECASE,
)
# A number with something wrong: 1.2.3, 5x, <0.1, =1/3, about 2.5, or a letter for a digit: O.5.
_NEAR_NUMBER = re.compile(
    r"(?!1 ?/ ?[^\W\d])[\W_]*\d|[^\W\d]\d*[.,]\d+$|[OoIl]\d+$|[a-z.]+ \d+[.,]\d+$"
)

_TIME = {"time", "times", "dwell", "dwelltime", "dwelltimes", "duration", "durations", "tau", "τ"}
_TIME |= {"residence", "wait", "waiting", "delay", "lifetime", "zeit", "temps", "tiempo", "tempo"}
# Too short or too loose to be sure of, so the user is asked.
_TIME_HINT = re.compile(r"^\W*[dδ]?t\W*$|time|dwell|paus|zeit|dauer|dur[ée]e|врем|时间|時間")
_FILLERS = {"in", "per", "of", "codon", "site"}
_TIME_UNITS = {"s", "ms", "sec", "secs", "msec", "second", "seconds", "milliseconds", "minutes"}
_RATE = {"rate", "rates", "speed", "speeds", "velocity", "hz", "taux", "tasa"}
_INDEX = {"index", "idx", "site", "position", "pos"}
_TRACK = {"gene", "track", "transcript", "orf", "mrna", "locus", "cds", "protein", "tx"}
_TRACK |= {"systematic", "geneid"}
_NAME = _TRACK | {"name", "id", "tag", "symbol", "accession"}
_SITE = _INDEX | {"codon", "residue", "aa", "amino", "step", "state", "bond", "note", "comment"}
_SITE |= {"domain", "region", "segment", "exon", "structure"}
# What is made from rates or times without being them, and what is measured in their place.
_DERIVED = {
    "logarithms": {"log", "ln", "lg", "logarithm", "lograte", "logtime", "lfc", "logfc"},
    "errors": {"sem", "sd", "se", "std", "stdev", "stderr", "err", "error", "variance"},
    "scores": {"zscore", "score", "pval", "pvalue", "padj"},
}
_MEASURED = {
    "densities": {"density", "densities", "occupancy", "coverage", "rho", "ρ", "dichte", "densité"},
    "read counts": {"reads", "count", "counts", "footprints", "rpf", "rpm", "rpkm", "fpkm", "tpm"},
}
_USAGE = {"frequency", "freq", "fraction", "rscu", "count", "counts", "number"}
_ALPHA = {"alpha", "alphas", "α"}
_KNOWN = _TIME | _RATE | _INDEX | _ALPHA | {"codon", "codons", "value", "initiation"}
_KNOWN |= {"gene", "track", "transcript", "orf", "mrna", "name", "id", "locus"}
_LABELS = _KNOWN.union(*_DERIVED.values(), *_MEASURED.values(), _FILLERS)
_LABELS |= {"ribosome", "ribosomes", "ribosomal", "footprint", "read", "mean"}
_UNIT = r"(?:m?s|m?secs?|(?:milli)?seconds?|min|minutes?)"
_PER_TIME = re.compile(
    rf"(?:/ ?|\bper[ _]|_per_){_UNIT}\b|\b{_UNIT} ?\^?[({{]?[-−⁻][1¹]|per unit (?:of )?time",
    re.IGNORECASE,
)
_STEP = r"(?:codons?|aa|amino[ _]acids?|residues?|sites?|steps?)"
_TIME_A_STEP = re.compile(
    rf"(?<![^\W_]){_UNIT}(?:(?: ?/ ?|[ _]?per[ _]?){_STEP}(?![^\W_])|[ ·*]{_STEP}\^?[-−⁻][1¹])",
    re.IGNORECASE,
)
_UNIT_ONLY = re.compile(
    rf"\W*(?:(?:1|aa|codons?)? ?(?:{_PER_TIME.pattern})|{_TIME_A_STEP.pattern}|{_UNIT}|hz)\W*",
    re.IGNORECASE,
)


def words(heading: str) -> list[str]:
    """Split `dwellTime_ms` and the like into lower-case words."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", heading).lower())


def is_word(cell: str) -> bool:
    """Tell whether a cell is text that could not be a mistyped or missing number."""
    if MISSING.fullmatch(cell):
        return False
    return is_unit(cell) or (bool(words(cell)) and not _NEAR_NUMBER.match(cell))


def is_unit(cell: str) -> bool:
    """Tell whether a cell is only a unit, such as `(1/s)` or `ms`."""
    return bool(_UNIT_ONLY.fullmatch(cell))


def are_units(row: list[str]) -> bool:
    """Tell whether a row has only units, and perhaps dashes where there is none."""
    return any(map(is_unit, row)) and all(
        is_unit(c) or MISSING.fullmatch(c.strip("[]()")) for c in row
    )


def is_heading(cell: str) -> bool:
    """Tell whether a cell is a short heading with a word that the readers know."""
    found = words(re.sub(r"[(\[].*", "", cell))
    return len(found) <= 3 and not _KNOWN.isdisjoint(found) and is_word(cell)


def has_only_labels(comment: str) -> bool:
    """Tell `x log2(rate)`, which heads columns, from a remark such as `low density` or `sd 0.5`."""
    are_labels = all(word in _LABELS or len(word) == 1 for word in words(comment))
    return are_labels and not re.search(r"\b\d", comment)


def heads_index(heading: str) -> bool:
    """Tell whether a heading announces site numbers."""
    found = set(words(heading))
    qualifiers = {"codon", "number", "no", "nr", "id"}
    return (bool(found & _INDEX) and found <= _INDEX | qualifiers) or found == {"unnamed"}


def heads_position(heading: str) -> bool:
    """Tell whether a heading announces positions on a track, and not just the numbers of rows."""
    return heads_index(heading) and not {"site", "position", "pos"}.isdisjoint(words(heading))


def heads_length(heading: str) -> bool:
    """Tell whether a heading announces lengths, of genes or of reads."""
    return not {"length", "lengths", "len", "size", "width", "qwidth"}.isdisjoint(words(heading))


def heads_track(heading: str) -> bool:
    """Tell whether a heading announces the gene that a row belongs to."""
    return heads_name(heading) and not _TRACK.isdisjoint(words(heading))


def heads_name(heading: str) -> bool:
    """Tell whether a heading announces names."""
    found = set(words(heading))
    return bool(found) and found <= _NAME


def heads_amount(heading: str) -> bool:
    """Tell whether a heading that fits names may also, above numbers, mean copies or a length."""
    return words(heading) in (["mrna"], ["protein"], ["cds"])


def heads_sites(heading: str) -> bool:
    """Tell whether a heading announces text about a site, such as its amino acid."""
    return not _SITE.isdisjoint(word.removesuffix("s") for word in words(heading))


def heads_usage(heading: str) -> bool:
    """Tell whether a heading in a codon table announces how often the codons occur."""
    if re.search("(?i)usage|thousand|/1000", heading):
        return True
    return not quantity(heading) and not _USAGE.isdisjoint(words(heading))


def other_quantity(heading: str) -> str | None:
    """Return what a heading says its numbers are, if that is neither rates nor times."""
    heading = re.sub(r"(?i)(?<![a-z])p[-_. ]val", "pval", heading)
    heading = re.sub(r"(?i)(?<![a-z])z[-_. ]?score", "zscore", heading)
    found = set(words(re.sub(r"(?i)log[-_ ]?norm|(?:±|\+/?-).*", " ", heading)))
    if not quantity(heading):
        found.discard("score")  # such as a codon's adaptation, which stands for its rate
    kinds = _DERIVED if quantity(heading) else _DERIVED | _MEASURED
    return next((kind for kind, known in kinds.items() if found & known), None)


def heads_alpha(heading: str) -> bool:
    """Tell whether a heading announces entry rates, rather than, say, their errors."""
    found = set(words(_PER_TIME.sub(" ", heading)))
    return bool(found & _ALPHA) and found <= _ALPHA | {"initiation", "entry", "rate"}


def heads_entry(heading: str) -> bool:
    """Tell whether a heading speaks of initiation in any way."""
    return bool(re.search("alpha|α|init|entry", heading.lower()))


def heads_density(heading: str) -> bool:
    """Tell whether a heading announces densities."""
    found = set(words(heading))
    if found == {"ribosomes", "per", "codon"}:
        return True
    return other_quantity(heading) == "densities"


def heads_reads(heading: str) -> bool:
    """Tell whether a heading speaks of sequencing reads in any way."""
    return not {"read", "footprint", "rpfs", *_MEASURED["read counts"]}.isdisjoint(words(heading))


def heads_copies(heading: str) -> bool:
    """Tell whether a heading announces the mRNAs of a gene in one cell, unlike `tpm`."""
    found = set(words(heading.replace("mRNA", "mrna"))) - {"number", "no", "of", "per", "cell"}
    return bool(found) and found <= {"copies", "copy", "mrna", "mrnas", "molecules"}


def heads_affinity(heading: str) -> bool:
    """Tell whether a heading announces affinities for the free ribosomes."""
    return words(_PER_TIME.sub(" ", heading)) in (["affinity"], ["affinities"])


def may_head_alpha(heading: str) -> bool:
    """Tell whether a heading is absent or fits entry rates, unlike `length` or `time`."""
    hinted = heads_entry(heading) or re.search("value|^k[ _]?(?:in?|on)?$", heading.lower())
    return not heading or quantity(heading) == "rates" or (bool(hinted) and not quantity(heading))


def quantity(heading: str) -> Literal["rates", "times", "unclear"] | None:
    """Return what a heading says its numbers are, or None if it does not say."""
    rest, per_time = _PER_TIME.subn(" ", _TIME_A_STEP.sub(" time ", heading))
    found = words(rest)
    rates = bool(per_time) or not _RATE.isdisjoint(found)
    # A lone s counts only as a unit in last place: not in "Tatsuya's" or "S. cerevisiae".
    unit = bool(found) and found[-1] in _TIME_UNITS and not re.search(r"['’]s\W*$", rest)
    times = not _TIME.isdisjoint(found) or (unit and not per_time)
    inverse = re.search(r"1 ?/|inv|recip|\^ ?-1", rest.lower())
    if (times and rates) or ((times or rates) and inverse):
        return "unclear"
    if times:
        # A title such as "Exported at time 12:00" must not invert the numbers below it.
        is_long = len(set(found) - _FILLERS - _TIME_UNITS) > 3
        is_clock = {"course", "point", "series", "stamp", "date", "export", "run"} & set(found)
        return "unclear" if is_long or is_clock or re.search(r"\d", rest) else "times"
    if rates:
        return "rates"
    return "unclear" if _TIME_HINT.search(rest.lower()) else None


def may_lack_per(heading: str) -> bool:
    """Recognise a name such as `rate_ms`, which had no room for a slash, and `rate(s)`."""
    parts = re.fullmatch(rf"(\w+)(?:[_.]{_UNIT}|\(s\))", heading, re.IGNORECASE)
    return parts is not None and quantity(parts[1]) == "rates"


def names_times(file_name: str) -> bool:
    """Tell whether a file's name, such as `dwell_times.txt`, speaks of times and not of rates."""
    found = words(file_name)
    return not _TIME.isdisjoint(found) and _RATE.isdisjoint(found)
