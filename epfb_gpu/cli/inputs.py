"""From the flags about files to the arguments for tracks, with a word on what was read."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..model.parameters import BY_SITE, OPTIONAL, taken_by
from ..readers.genes import codons_of, holds_sequences, spelt
from ..readers.joining import join
from ..readers.moves import read_by_site
from ..readers.profiles.lengths import Lengths, lengths_of
from ..readers.profiles.reading import profiles_of
from ..readers.rates import reading_of
from ..readers.records import Reading
from ..readers.text import workbook
from ..readers.text.decoding import begins_with, path_text
from ..readers.values import Values, read_alphas, read_amounts, read_move_rates
from ..system.messages import log
from ..system.quoting import counted, some_names, whole_name
from .parser import flag_of

# The parameters that a table can give for each track: its reader, and the flag of its column.
_TABLES: dict[str, tuple[Callable[..., Any], str]] = {
    "alpha": (read_alphas, "alpha_column"),
    "start_alpha": (read_alphas, "alpha_column"),
    **{
        name: (partial(read_amounts, name), f"{name}_column")
        for name in ("density", "copies", "affinity")
    },
    **{
        name: (partial(read_move_rates, name, f"{flag_of(name)}-column"), f"{name}_column")
        for name in BY_SITE
    },
}


class Input(NamedTuple):
    """The arguments that the files give, and the names of the records that are left out."""

    arguments: dict[str, Any]
    left_out: list[str]


def _given(flags: dict[str, Any], kind: str) -> dict[str, str]:
    """By parameter, the files of a kind: a "table" by track, or a "file" by site."""
    return {name: flags[f"{name}_{kind}"] for name in _TABLES if f"{name}_{kind}" in flags}


def files_in(flags: dict[str, Any]) -> list[str]:
    """The files that give parameters."""
    sequences = [flags[name] for name in ("sequences", "lengths") if name in flags]
    return [*_given(flags, "table").values(), *_given(flags, "file").values(), *sequences]


def read_tracks(inputs: Sequence[str], flags: dict[str, Any]) -> Input:
    """Files of rates. Those of a fit bring its parameters, where no flag gives others."""
    codon_table = flags.get("codon_table")

    def read(path: str, sheets: dict[str, int | str]) -> Reading:
        return reading_of(
            path,
            column=flags.get("column"),
            codon_table=codon_table,
            times=flags.get("dwell_times"),
            strict="strict" in flags,
            name_from=flags.get("name_from"),
            sheet=sheets.get(path, sheets.get(codon_table or "")),
        )

    found, readings = _read(inputs, flags, "rates", read)
    given = {*flags, *found.arguments, *(["alpha"] if "ribosomes" in flags else [])}
    found.arguments.update(_fitted_for(readings, given, found.arguments["rates"]))
    if "k" not in {*flags, *found.arguments}:
        if "ribosomes" in flags:
            raise ValueError("--k is required; a ribosome covers about ten codons (--k 10)")
        if any(reading.are_codons for reading in readings):
            log.info("without --k, rods cover one codon; a ribosome covers about ten (--k 10)")
    return found


def read_observed(inputs: Sequence[str], flags: dict[str, Any]) -> Input:
    """Files of measured profiles. For a fit by codon, also their sequences."""
    sequences = _sequences(inputs, flags) if "by_codon" in flags else None
    lengths = _lengths(flags, sequences)
    names_others = "sequences" in flags or bool(
        lengths and lengths.are_codons and not lengths.at_hand
    )

    def read(path: str, sheets: dict[str, int | str]) -> Reading:
        return profiles_of(
            path,
            column=flags.get("column"),
            per_nucleotide="per_nucleotide" in flags,
            strict="strict" in flags,
            name_from=None if names_others else flags.get("name_from"),
            sheet=sheets.get(path),
            position_column=flags.get("position_column"),
            lengths=lengths,
        )

    found, _ = _read(inputs, flags, "observed", read)
    return _with_sequences(found, inputs, sequences, "strict" in flags) if sequences else found


def _sequences(inputs: Sequence[str], flags: dict[str, Any]) -> Values:
    """Those of ``--sequences``, or else those that the files of profiles have, by number."""
    paths, strict = [flags["sequences"]] if "sequences" in flags else inputs, "strict" in flags
    name_from, sheets = flags.get("name_from"), _sheets(flags.get("sheet"), inputs, None, [])
    readings = [
        codons_of(x, strict=strict, name_from=name_from, sheet=sheets.get(x)) for x in paths
    ]
    return Values(paths[0] if len(paths) == 1 else "the input", _merged(paths, readings), "", {})


def _lengths(flags: dict[str, Any], sequences: Values | None) -> Lengths | None:
    """Those of ``--lengths``, which is a table or a file of sequences, or else the `sequences`'."""
    if "lengths" not in flags:
        return _lengths_in(sequences)._replace(at_hand=True) if sequences else None
    if holds_sequences(path := flags["lengths"]):
        return _lengths_in(_sequences([], flags | {"sequences": path, "sheet": None}))
    table = read_amounts("lengths", path, flags.get("lengths_column"), None)
    log.info(f"lengths from {_origin(table)}")
    return Lengths(table._replace(by_name=lengths_of(table.by_name).values.by_name), False)


def _lengths_in(sequences: Values) -> Lengths:
    return Lengths(
        sequences._replace(by_name={n: len(x) for n, x in sequences.by_name.items()}), True
    )


def _with_sequences(found: Input, inputs: Sequence[str], sequences: Values, strict: bool) -> Input:
    observed, names = found.arguments["observed"], [*sequences.by_name]
    if len(observed) == len(names) == 1 and [*observed] != names:  # as by their files
        log.info(f"taking {some_names(names)} for the sequence of {some_names([*observed])}")
        sequences = sequences._replace(by_name=dict.fromkeys(observed, sequences.by_name[names[0]]))
    source = inputs[0] if len(inputs) == 1 else "the input"
    own, how, _ = join(list(observed), source, sequences, strict=strict)
    log.info(f"sequences from {sequences.path}" + (f"; names matched {how}" if how else ""))
    given = {"observed": {name: observed[name] for name in own}}
    given["sequences"] = {name: spelt(codons) for name, codons in own.items()}
    return Input(found.arguments | given, found.left_out + [n for n in observed if n not in own])


def _origin(table: Values) -> str:
    return f"{table.column} of {table.path}" + (
        f" (ignored {table.ignored})" if table.ignored else ""
    )


def _read(
    inputs: Sequence[str],
    flags: dict[str, Any],
    parameter: str,
    read: Callable[[str, dict[str, int | str]], Reading],
) -> tuple[Input, list[Reading]]:
    _check_sources(flags)
    tables, others = _given(flags, "table"), files_in(flags)
    sheets = _sheets(flags.get("sheet"), inputs, flags.get("codon_table"), others)
    values = {}
    for name, path in tables.items():
        reader, column = _TABLES[name]
        values[name] = reader(path, flags.get(column), sheets.get(path))
    readings = [read(path, sheets) for path in inputs]

    tracks, source = _merged(inputs, readings), inputs[0] if len(inputs) == 1 else "the input"
    left_out = [name for reading in readings for name in reading.left_out]
    given: dict[str, Any] = {}
    notes = []
    for name in (*values, *_given(flags, "file")):
        if each := values.get(name):
            given[name], how, _ = join(list(tracks), source, each, strict="strict" in flags)
            origin = _origin(each)
        else:
            path, chosen = flags[f"{name}_file"], flags.get(f"{name}_column")
            given[name], origin, how = read_by_site(
                path, f"{flag_of(name)}-column", chosen, sheets.get(path), tracks, source,
                "strict" in flags,
            )  # fmt: skip
        left_out += [track for track in tracks if track not in given[name]]
        tracks = {track: tracks[track] for track in given[name]}
        notes.append(f"{name} from {origin}")
        notes += [f"names matched {how}"] if how else []

    sizes = f"{counted(len(tracks), 'track')}, {counted(sum(map(len, tracks.values())), 'site')}"
    where = inputs[0] if len(inputs) == 1 else counted(len(inputs), "file")
    numbers = "; ".join(dict.fromkeys(reading.in_words for reading in readings))
    notes += [f"left out {len(left_out):,} ({some_names(left_out)})"] if left_out else []
    log.info("; ".join([f"read {sizes} from {where}: {numbers}", *notes]))
    return Input(given | {parameter: tracks}, left_out), readings


def _check_sources(flags: dict[str, Any]) -> None:
    for name in _TABLES:
        given = [flag_of(each) for each in (name, f"{name}_table", f"{name}_file") if each in flags]
        if len(given) > 1:
            raise ValueError(f"give either {given[0]} or {given[1]}, not both")
    if "lengths_column" in flags and "lengths" not in flags:
        raise ValueError("--lengths-column goes with --lengths, and none was given")
    used = {_TABLES[name][1] for name in _given(flags, "table") | _given(flags, "file")}
    for column in {column for _, column in _TABLES.values()} & flags.keys() - used:
        flag = flag_of(column.removesuffix("_column"))
        raise ValueError(f"{flag}-column goes with {flag}-table, and none was given")


def _fitted_for(readings: list[Reading], given: set[str], tracks: Iterable[str]) -> dict[str, Any]:
    """The parameters of the fits among the files, but for those that are `given`."""
    if not any(reading.fitted_for for reading in readings):
        return {}
    found: dict[str, Any] = {}
    for name in (each for each in taken_by("fit_rates") if each not in given):
        values = [reading.fitted_for.get(name, OPTIONAL.get(name)) for reading in readings]
        if name == "alpha" and None not in values:
            found[name] = {track: rate for each in values for track, rate in (each or {}).items()}
        elif None in values or len(set(values)) > 1:
            raise ValueError(f"the files were not all fitted for one {name}; give --{name}")
        else:
            found[name] = values[0]
    if lacking := [name for name in tracks if "alpha" in found and name not in found["alpha"]]:
        raise ValueError(
            f"the fit has no alpha for {counted(len(lacking), 'track')} ({some_names(lacking)}); "
            "give --alpha, or give the fit as --alpha-table too, which leaves those out"
        )
    if len(alphas := set(found.get("alpha", {}).values())) == 1:
        found["alpha"] = alphas.pop()
    if found:
        said = (f"{n} by track" if isinstance(x, dict) else f"{n} {x:g}" for n, x in found.items())
        log.info(f"as in the fit: {', '.join(said)}")
    return found


def _sheets(
    sheet: int | str | None, inputs: Sequence[str], codon_table: str | None, tables: list[str]
) -> dict[str, int | str]:
    """The files that ``--sheet`` is of: the first kind among which there is a workbook."""
    if sheet is None:
        return {}
    for paths in (inputs, [codon_table] if codon_table else [], tables):
        if books := [path for path in paths if begins_with(path_text(path), workbook.MAGIC)]:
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
