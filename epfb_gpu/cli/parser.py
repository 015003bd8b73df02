"""Commands and flags. A flag that is not given is left out, so defaults live in the functions."""

import argparse
import difflib
import itertools
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

from .._version import VERSION
from ..measurements.catalog import MEASUREMENTS
from ..model.parameters import BY_SITE, PARAMETERS, taken_by
from . import values
from .values import number, sweep


def _value(kind: Any, name: str, text: str) -> dict[str, Any]:
    return {"type": kind, "metavar": name, "help": text}


def _switch(text: str) -> dict[str, Any]:
    return {"action": "store_true", "help": text}


def flag_of(name: str) -> str:
    """As an argument is typed."""
    return f"--{name.replace('_', '-')}"


def _help(parameter: str) -> str:
    return PARAMETERS[parameter].help.format(PARAMETERS[parameter].default)


# Only the first parameter's are in the help, which would otherwise be little else.
_FROM_FILES = {
    f"{flag_of(name)}-{end}": _value(kind, word, text if name == BY_SITE[0] else argparse.SUPPRESS)
    for name in BY_SITE
    for end, kind, word, text in (
        ("table", str, "FILE", "a rate for each track; the six rates after it have such flags too"),
        ("file", str, "FILE", "a rate for each site"),
        ("column", values.column, "NAME", "the column of either file"),
    )
}


def _physics(*functions: str, with_tables: bool = False) -> list[str]:
    """The flags of the functions' parameters. Files may give each track its own rates."""
    flags = [flag_of(name) for name, each in PARAMETERS.items() if {*functions} & {*each.taken_by}]
    if with_tables and "--alpha" in flags:
        after = flags.index("--alpha") + 1
        flags[after:after] = "--alpha-table", "--alpha-column"
    return flags + [*_FROM_FILES] * with_tables


def _single(function: str) -> dict[str, dict[str, Any]]:
    """The flags of a function that takes no sweeps."""
    return {flag_of(name): _value(number, "X", _help(name)) for name in taken_by(function)}


_FLAGS: dict[str, dict[str, Any]] = {
    "file": {"help": "a dataset"},
    "files": {"nargs": "+", "help": "datasets"},
    "inputs": {"nargs": "+", "help": "site rates, a fit, or FASTA or GenBank with --codon-table"},
    "observed": {"nargs": "+", "metavar": "FILE", "help": "read counts or densities by site"},
    "tracks": {"nargs": "*", "help": "as for epfb tracks; without any, a uniform lattice"},
    **{flag_of(name): _value(sweep, "SWEEP", _help(name)) for name in PARAMETERS},
    **{flag_of(each.name): _switch(each.help) for each in MEASUREMENTS},
    **_FROM_FILES,
    "--times": _value(sweep, "SWEEP", "sample times"),
    "--positions": _switch("record the rods of replica 0, for a kymograph"),
    "--profile": _switch("record the density profile at each time"),
    "--configurations": _switch("record the rods of every replica"),
    "--weights": _value(str, "FILE", "a weight for each site, or 0,0,1,...: adds the signal"),
    "--weights-column": _value(values.column, "NAME", "that file's column: a heading, or from 1"),
    "--histogram": _value(str, "NAME", "the distribution of a series, or of the gaps"),
    "--autocorrelation": _value(str, "NAME", "that of a series, such as signal"),
    "--diffusion": _value(str, "NAME", "the diffusion constant of a count, such as exits"),
    "--compare": _value(str, "NAME=VALUE", "every point against one, such as track=wild or v=0"),
    "--width": _value(number, "X", "inches across (7.2); a journal's column has 3.4"),
    "--title": _value(str, "TEXT", "in place of the list of parameters; '' for none"),
    "--legend": _value(values.labels, "LABELS", "one for each entry, with semicolons between"),
    "--no-legend": {"dest": "legend", "action": "store_false", "help": "leave it out"},
    "--start": _value(values.start, "START", "empty, jammed, steady, or positions such as 1,5,9"),
    "--start-alpha": _value(number, "X", "entry rate before a steady start (--alpha)"),
    "--start-alpha-table": _value(str, "FILE", "the same for each track"),
    "--column": _value(values.column, "NAME", "the column of numbers: a heading, or from 1"),
    "--codon-table": _value(str, "FILE", "a rate or dwell time for each codon, or their fit"),
    "--alpha-table": _value(str, "FILE", "an entry rate for each track, instead of --alpha"),
    "--alpha-column": _value(values.column, "NAME", "that table's column: a heading, or from 1"),
    "--density": _value(number, "X", "rods a position, to which each profile is scaled"),
    "--density-table": _value(str, "FILE", "a density for each track, instead of --density"),
    "--density-column": _value(values.column, "NAME", "that table's column: a heading, or from 1"),
    "--ribosomes": _value(number, "N", "free and bound ones together"),
    "--copies": _value(number, "X", "mRNAs of each track"),
    "--copies-table": _value(str, "FILE", "those for each track, instead of --copies"),
    "--copies-column": _value(values.column, "NAME", "that table's column: a heading, or from 1"),
    "--affinity": _value(number, "X", "entry rate for one free ribosome"),
    "--affinity-table": _value(str, "FILE", "one for each track, instead of --affinity"),
    "--affinity-column": _value(values.column, "NAME", "that table's column: a heading, or from 1"),
    "--by-codon": _switch("fit one rate for each kind of codon to read counts, and each alpha"),
    "--sequences": _value(str, "FILE", "the coding sequences, unless the counts' file has them"),
    "--mean-rate": _value(number, "X", "one over the mean wait, which sets the unit of time (1)"),
    "--counts": _switch("the numbers are read counts, whose noise goes into the errors"),
    "--masked": _value(sweep, "N,N", "unmeasured sites at the start and at the end (0,0)"),
    "--position-column": _value(
        values.column, "NAME", "the column of positions: a heading, or from 1"
    ),
    "--lengths": _value(
        str, "FILE", "a table or sequences; sites that are not listed have 0 reads"
    ),
    "--lengths-column": _value(values.column, "NAME", "that table's column: a heading, or from 1"),
    "--per-nucleotide": _switch("the numbers are of nucleotides: sum them in threes"),
    "--name-from": _value(values.column, "TAG", "what names a gene: a tag, or a field from 1"),
    "--sheet": _value(values.column, "NAME", "a workbook's sheet: its name, or from 1"),
    "--strict": _switch("stop at the first unusable gene, instead of leaving it out"),
    "--profiles": _switch("print a row for each site"),
    "--track": _value(str, "NAMES", "only these tracks, with commas between them"),
    "--replicas": _value(number, "N", "independent runs of each point (64)"),
    "--events": _value(
        number, "N", "measured events of each replica (1e7, or chosen by --precision)"
    ),
    "--burn-in": _value(number, "N", "events discarded first (measured for each point)"),
    "--precision": _value(number, "X", "run until the current's relative error is this"),
    "--max-replicas": _value(number, "N", "where --precision gives up (10000)"),
    "--estimator": _value(str, "NAME", "controlled, or plain for ratios of sums (controlled)"),
    "--paired": _switch("all points on the same random numbers, for --compare in show and plot"),
    "--seed": _value(number, "N", "any non-negative integer"),
    "--method": _value(str, "NAME", "wavefront or bkl (auto)"),
    "--backend": _value(str, "NAME", "numba-cuda, cupy or cpu (auto)"),
    "--threads": _value(number, "N", "CPU threads (all allowed)"),
    "--devices": _value(sweep, "SWEEP", "GPU indices (all)"),
    "--progress": _value(values.progress, "WHEN", "auto, true or false")
    | {"nargs": "?", "const": True},
    "--no-progress": {"dest": "progress", "action": "store_false", "help": "no progress bar"},
    "--checkpoint": _value(str, "DIR", "keep progress here; the same command goes on from it"),
    "--scheduler": _value(str, "ADDRESS", "run on the Dask cluster at this address"),
    "--output": _value(str, "PATH", "the netCDF file to write"),
    "--overwrite": _switch("replace what is already there"),
    "--csv": _switch("print comma-separated values, with every digit"),
    "--columns": _value(values.listed, "NAMES", "the variables in the table, or all"),
    "--observable": _value(str, "NAME", "what is drawn, such as density or contact_profile"),
    "--quick": _switch("few short runs: seconds instead of minutes"),
}
_FLAGS["--beta"] |= {"type": values.exit_rate}
_FLAGS["--model"] |= {"type": values.names, "metavar": "NAMES"}
_READING = "--column", "--codon-table", "--name-from", "--sheet", "--strict"
_HARDWARE = (
    "--seed", "--backend", "--threads", "--devices", "--progress", "--no-progress", "--checkpoint",
    "--scheduler",
)  # fmt: skip
_STEADY = (
    "--replicas", "--events", "--burn-in", "--precision", "--max-replicas", "--estimator",
    "--method",
)  # fmt: skip
_OPEN = *_STEADY, *(flag_of(each.name) for each in MEASUREMENTS if each.help)
_RECORDED = "--positions", "--profile", "--configurations", "--weights", "--weights-column"
_ANALYSES = "--histogram", "--autocorrelation", "--diffusion", "--compare"
_RESULT = "--output", "--overwrite", "--csv", "--columns"
_SHORT_FORMS = {"--output": ["-o"]}


class _Command(NamedTuple):
    """`dwell_times` are the flags that say that a file's numbers are times, if it reads rates.

    `own` are flags that mean something else than in the other commands.
    """

    purpose: str
    flags: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    dwell_times: tuple[str, ...] = ()
    own: Mapping[str, dict[str, Any]] = {}


_COMMANDS = {
    "run": _Command(
        "simulate steady states",
        flags=(*_physics("simulate"), *_OPEN, "--paired", *_HARDWARE, *_RESULT),
    ),
    "tracks": _Command(
        "simulate tracks with site-dependent rates",
        flags=(
            *("inputs", *_READING, *_physics("simulate_tracks", with_tables=True)),
            *(*_OPEN, "--paired", *_HARDWARE, *_RESULT),
        ),
        dwell_times=("--dwell-times", "--times"),
    ),
    "cell": _Command(
        "simulate tracks that share a pool of ribosomes",
        required=("--ribosomes",),
        flags=(
            *("inputs", "--copies", "--copies-table", "--copies-column", "--affinity"),
            *("--affinity-table", "--affinity-column", *_READING),
            *_physics("simulate_cell", with_tables=True),
            *(*_OPEN, "--paired", *_HARDWARE, *_RESULT),
        ),
        dwell_times=("--dwell-times",),
        own={
            **_single("simulate_cell"),
            "--k": _value(number, "N", "rod size, about 10 codons; required unless a fit gives it"),
            "--beta": _value(number, "X", "exit rate (a track's last)"),
            "--model": _value(str, "NAME", _help("model")),
        },
    ),
    "ring": _Command(
        "simulate rods on a ring, in the steady state or at --times",
        flags=(
            *("--particles", "--density", *_physics("simulate_ring"), "--rates", "--column"),
            *("--sheet", *_OPEN, "--times", "--start", *_RECORDED, *_HARDWARE, *_RESULT),
        ),
        own={
            "--density": _value(sweep, "SWEEP", "rods a site, instead of --particles"),
            "--length": _value(sweep, "SWEEP", "sites of the ring (500)"),
            "--rates": _value(str, "FILE", "a rate for each site, or 1,0.5,...: sets the length"),
            "--start": _value(values.start, "START", "steady, even, jammed or positions (steady)"),
            # A ring has one estimator and one method. The flags stay, for scripts that give them.
            "--estimator": _value(str, "NAME", argparse.SUPPRESS),
            "--method": _value(str, "NAME", argparse.SUPPRESS),
        },
    ),
    "evolve": _Command(
        "sample ensembles at given times",
        required=("--times",),
        flags=(
            *("tracks", *_READING, *_physics("evolve", "evolve_tracks", with_tables=True)),
            *("--start", "--start-alpha", "--start-alpha-table"),
            *(*_RECORDED, "--replicas", "--method", *_HARDWARE, *_RESULT),
        ),
        dwell_times=("--dwell-times",),
        own={
            "--model": _value(values.names, "NAMES", "epfb, fixed or deep (epfb)"),
            "--particles": _value(sweep, "N", "rods at the start, evenly spread"),
        },
    ),
    "fit": _Command(
        "fit site rates, or a codon table, to measured profiles",
        required=("--k",),
        flags=(
            *("observed", "--density", "--density-table", "--density-column", "--counts"),
            *("--masked", "--per-nucleotide", "--column", "--name-from", "--sheet", "--strict"),
            *("--position-column", "--lengths", "--lengths-column"),
            *("--alpha", "--alpha-table", "--alpha-column", *_physics("fit_rates")),
            *(
                "--by-codon",
                "--sequences",
                "--mean-rate",
                "--precision",
                "--replicas",
                *_HARDWARE,
                *_RESULT,
            ),
        ),
        own={
            **_single("fit_rates"),
            "--k": _value(number, "N", "rod size; a ribosome covers about 10 codons"),
            "--alpha": _value(number, "X", "entry rate, which sets the unit of the rates (1)"),
            "--precision": _value(
                number, "X", "relative error of the profile (0.001), or of alpha (0.01)"
            ),
            "--replicas": _value(number, "N", "runs of each trial (16, or 8 by codon)"),
        },
    ),
    "combine": _Command("pool runs with other seeds or points", flags=("files", *_RESULT)),
    "show": _Command(
        "print a dataset's means and errors",
        flags=("file", "--csv", "--columns", "--profiles", "--track", *_ANALYSES, "--observable"),
        own={"--observable": _value(str, "NAME", "what is compared (current)")},
    ),
    "plot": _Command(
        "draw the figure that fits a dataset",
        flags=(
            *("file", "--observable", "--track", *_ANALYSES, "--width", "--title", "--legend"),
            *("--no-legend", "--output", "--overwrite"),
        ),
        own={"--output": _value(str, "PATH", "a .png, .pdf, .svg or .jpg (beside the dataset)")},
    ),
    "paper": _Command(
        "regenerate the paper's figures",
        flags=("--output", "--overwrite", "--quick", *_HARDWARE),
        own={"--output": _value(str, "DIR", "the folder to fill (figures)")},
    ),
    "info": _Command("say which backends work here, and what the others need"),
    "check": _Command("test every usable backend against exact solutions"),
}
_ABOUT_SWEEPS = "A SWEEP is 2, or 2,4,9, or start:stop:step with the stop included."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _usage(name: str) -> str:
    """Only what is required. The list of flags follows it anyway."""
    command = _COMMANDS[name]
    flags = _FLAGS | dict(command.own)
    files = {None: "FILE", "+": "FILE...", "*": "[FILE...]"}
    words = [files[flags[each].get("nargs")] for each in command.flags if not each.startswith("-")]
    words += [f"{flag} {flags[flag]['metavar']}" for flag in command.required]
    return " ".join(["epfb", name, *words, *(["[options]"] if command.flags else [])])


def build() -> argparse.ArgumentParser:
    """The parser of all commands."""
    parser = _Parser(prog="epfb", description="Simulate ensembles of driven rods on a lattice.")
    parser.add_argument("--version", action="version", version=f"epfb-gpu {VERSION}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in _COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=command.purpose,
            usage=_usage(name),
            description=f"{command.purpose[0].upper()}{command.purpose[1:]}.",
            epilog=_ABOUT_SWEEPS if "--length" in command.flags or name == "tracks" else None,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        flags = _FLAGS | dict(command.own)
        for flag in dict.fromkeys([*command.required, *command.flags]):
            required: dict[str, Any] = {"required": True} if flag in command.required else {}
            subparser.add_argument(*_SHORT_FORMS.get(flag, []), flag, **flags[flag], **required)
        if command.dwell_times:
            kinds = subparser.add_mutually_exclusive_group()
            are_times = _switch("the files' numbers are dwell times")
            kinds.add_argument(*command.dwell_times, dest="dwell_times", **are_times)
            kinds.add_argument(
                "--rates", dest="dwell_times", action="store_false", help="they are rates"
            )
    return parser


def _flags_of(name: str) -> list[str]:
    command = _COMMANDS[name]
    kinds = (*command.dwell_times, "--rates") if command.dwell_times else ()
    return [each for each in (*command.required, *command.flags, *kinds) if each.startswith("--")]


def _check_flags(name: str, words: Sequence[str]) -> None:
    """Before argparse, which would complain first of a required flag that is only misspelt."""
    known = [*_flags_of(name), "--help"]
    for word in itertools.takewhile("--".__ne__, words):
        flag = word.partition("=")[0]
        if not re.fullmatch(r"--?[^\W\d]\S*", flag) or flag in known or flag[:2] in ("-o", "-h"):
            continue
        bare = f"--{flag.lstrip('-').lower().replace('_', '-')}"
        close = difflib.get_close_matches(bare, known, 1, 0.7)
        close = close or [each for each in known if each.startswith(bare)]
        owners = [other for other in _COMMANDS if flag in _flags_of(other)]
        hint = f"; did you mean {close[0]}?" if close else ""
        if owners:
            hint = f"; it is a flag of {', '.join(owners)}"
        raise ValueError(f"unrecognized arguments: {flag}{hint} (see epfb {name} --help)")


def _joined(words: Sequence[str]) -> list[str]:
    """argparse would take -1:1:0.5 for a flag, and a file after --progress for its value."""
    joined: list[str] = []
    for word in words:
        flag = joined[-1] if joined else ""
        if flag == "--progress" and word.lower() not in values.ANSWERS and os.path.exists(word):
            joined[-1:] = "--progress=true", word
        elif re.match(r"-[\d.]", word) and "type" in _FLAGS.get(flag, ()):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def parse(words: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """The command's name, and the arguments that were given."""
    joined = _joined(words)
    name = joined[0] if joined else "-"
    if name in _COMMANDS and not {"-h", "--help"} & {*joined}:
        _check_flags(name, joined[1:])
    elif name not in _COMMANDS and (close := difflib.get_close_matches(name, _COMMANDS, 1)):
        raise ValueError(f"invalid choice: {name!r}; did you mean {close[0]}? (see epfb --help)")
    found, unknown = build().parse_known_args(joined)
    given = vars(found)
    name = given.pop("command")
    if unknown:
        raise ValueError(f"unrecognized arguments: {' '.join(unknown)} (see epfb {name} --help)")
    return name, given
