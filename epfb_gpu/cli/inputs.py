"""From the flags about files to the arguments for tracks, with a word on what was read."""

from collections.abc import Sequence
from typing import Any

from ..readers import workbook
from ..readers.joining import join
from ..readers.rates import reading_of
from ..readers.records import Reading
from ..readers.text import path_text
from ..readers.values import read_alphas
from ..system.messages import log
from ..system.quoting import counted, some_names, whole_name


def read_tracks(inputs: Sequence[str], flags: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The arguments that the files give, and the names of the records that are left out."""
    codon_table, strict = flags.get("codon_table"), "strict" in flags
    tables = {n: flags[f"{n}_table"] for n in ("alpha", "start_alpha") if f"{n}_table" in flags}
    for name in tables.keys() & flags.keys():
        flag = f"--{name.replace('_', '-')}"
        raise ValueError(f"give either {flag} or {flag}-table, not both")
    if "alpha_column" in flags and not tables:
        raise ValueError("--alpha-column goes with --alpha-table, and none was given")
    sheets = _sheets(flags.get("sheet"), inputs, codon_table, list(tables.values()))

    values = {
        name: read_alphas(path, flags.get("alpha_column"), sheets.get(path))
        for name, path in tables.items()
    }
    readings = [
        reading_of(
            path,
            column=flags.get("column"),
            codon_table=codon_table,
            times=flags.get("dwell_times"),
            strict=strict,
            name_from=flags.get("name_from"),
            sheet=sheets.get(path, sheets.get(codon_table or "")),
        )
        for path in inputs
    ]
    rates, source = _merged(inputs, readings), inputs[0] if len(inputs) == 1 else "the input"
    left_out = [name for reading in readings for name in reading.left_out]
    given: dict[str, Any] = {}
    notes = []
    for name, each in values.items():
        given[name], how = join(list(rates), source, each, strict=strict)
        left_out += [track for track in rates if track not in given[name]]
        rates = {track: rates[track] for track in given[name]}
        notes.append(f"{name} from {each.column} of {each.path}")
        notes += [f"names matched {how}"] if how else []

    sites = counted(sum(map(len, rates.values())), "site")
    where = inputs[0] if len(inputs) == 1 else counted(len(inputs), "file")
    numbers = ", ".join(dict.fromkeys(reading.numbers for reading in readings))
    notes += [f"left out {len(left_out):,} ({some_names(left_out)})"] if left_out else []
    log.info(
        "; ".join([f"read {counted(len(rates), 'track')}, {sites} from {where}: {numbers}", *notes])
    )
    if "k" not in flags and any(reading.are_codons for reading in readings):
        log.info("without --k, rods cover one codon; a ribosome covers about ten (--k 10)")
    return given | {"rates": rates}, left_out


def _sheets(
    sheet: int | str | None, inputs: Sequence[str], codon_table: str | None, tables: list[str]
) -> dict[str, int | str]:
    """The files that ``--sheet`` is of: the first kind among which there is a workbook."""
    if sheet is None:
        return {}
    for paths in (inputs, [codon_table] if codon_table else [], tables):
        if books := [path for path in paths if workbook.is_workbook(path_text(path))]:
            return dict.fromkeys(books, sheet)
    raise ValueError("--sheet goes with a workbook, and none of the files is one")


def _merged(inputs: Sequence[str], readings: list[Reading]) -> dict[str, Any]:
    rates: dict[str, Any] = {}
    for path, reading in zip(inputs, readings, strict=True):
        if repeated := [name for name in reading.tracks if name in rates]:
            first = next(
                p for p, r in zip(inputs, readings, strict=True) if repeated[0] in r.tracks
            )
            problem = f"an earlier file, {first}, has a track {whole_name(repeated[0])}"
            raise ValueError(f"{path}: {problem}; rename one")
        rates |= reading.tracks
    return rates
