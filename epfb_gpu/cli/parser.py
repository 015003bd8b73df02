"""Commands and flags. A flag that is not given is left out, so defaults live in the functions."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from .._version import VERSION
from . import values
from .values import number, sweep


def _value(kind: Any, name: str, text: str) -> dict[str, Any]:
    return {"type": kind, "metavar": name, "help": text}


def _switch(text: str) -> dict[str, Any]:
    return {"action": "store_true", "help": text}


_FLAGS: dict[str, dict[str, Any]] = {
    "file": {"help": "a dataset"},
    "files": {"nargs": "+", "help": "datasets"},
    "inputs": {"nargs": "+", "help": "files of site rates, or of sequences with --codon-table"},
    "--k": _value(sweep, "SWEEP", "rod size (1)"),
    "--v": _value(sweep, "SWEEP", "interaction; positive repels (0)"),
    "--alpha": _value(sweep, "SWEEP", "entry rate (1)"),
    "--beta": _value(
        values.exit_rate, "SWEEP", "exit rate, 1-alpha or alpha (1, or a track's last)"
    ),
    "--length": _value(sweep, "SWEEP", "sites of the lattice (500)"),
    "--model": _value(values.names, "NAMES", "epfb or fixed; for evolve also deep (epfb)"),
    "--theta": _value(sweep, "SWEEP", "share of v that acts on making a contact (0.5)"),
    "--particles": _value(sweep, "N", "rods on the ring, or at the start"),
    "--times": _value(sweep, "SWEEP", "sample times"),
    "--positions": _switch("record the rods of replica 0, for a kymograph"),
    "--column": _value(values.column, "NAME", "the column of numbers: a heading, or from 1"),
    "--codon-table": _value(str, "FILE", "a rate or dwell time for each codon"),
    "--alpha-table": _value(str, "FILE", "an entry rate for each track, instead of --alpha"),
    "--replicas": _value(number, "N", "independent runs of each point (64)"),
    "--events": _value(number, "N", "measured events of each replica (1e7)"),
    "--burn-in": _value(number, "N", "events discarded first (chosen for each point)"),
    "--precision": _value(number, "X", "add replicas until the current's relative error is this"),
    "--max-replicas": _value(number, "N", "where --precision gives up (10000)"),
    "--seed": _value(number, "N", "any non-negative integer"),
    "--method": _value(str, "NAME", "wavefront or bkl; ring and evolve have only bkl (auto)"),
    "--backend": _value(str, "NAME", "numba-cuda, cupy or cpu (auto)"),
    "--threads": _value(number, "N", "CPU threads (all allowed)"),
    "--devices": _value(sweep, "SWEEP", "GPU indices (all)"),
    "--progress": _value(values.progress, "WHEN", "auto, true or false")
    | {"nargs": "?", "const": True},
    "--no-progress": {"dest": "progress", "action": "store_false", "help": "no progress bar"},
    "--checkpoint": _value(str, "DIR", "keep progress here; the same command goes on from it"),
    "--scheduler": _value(str, "ADDRESS", "run on the Dask cluster at this address"),
    "--output": _value(str, "PATH", "where to write"),
    "--overwrite": _switch("replace what is already there"),
    "--csv": _switch("print comma-separated values, with every digit"),
    "--quick": _switch("few short runs: seconds instead of minutes"),
}
_SYSTEM = "--k --v --model --theta"
_HARDWARE = "--seed --backend --threads --devices --progress --no-progress --checkpoint --scheduler"
_STEADY = f"--replicas --events --burn-in --precision --max-replicas --method {_HARDWARE}"
_RESULT = "--output --overwrite --csv"
# A flag that ends in ! is required.
_COMMANDS = {
    "run": ("simulate steady states", f"{_SYSTEM} --alpha --beta --length {_STEADY} {_RESULT}"),
    "tracks": (
        "simulate tracks with site-dependent rates",
        f"inputs --column --codon-table {_SYSTEM} --alpha --alpha-table --beta {_STEADY} {_RESULT}",
    ),
    "ring": ("simulate rods on a ring", f"--particles! {_SYSTEM} --length {_STEADY} {_RESULT}"),
    "evolve": (
        "sample ensembles at given times",
        f"--times! {_SYSTEM} --alpha --beta --length --particles --positions --replicas "
        f"--method {_HARDWARE} {_RESULT}",
    ),
    "combine": ("pool runs with other seeds or points", f"files {_RESULT}"),
    "show": ("print a dataset's means and errors", "file --csv"),
    "plot": ("draw the figure that fits a dataset", "file --output --overwrite"),
    "paper": ("regenerate the paper's figures", f"--output --overwrite --quick {_HARDWARE}"),
    "info": ("say which backends work here, and what the others need", ""),
    "check": ("test every usable backend against exact solutions", ""),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="epfb", description="Simulate ensembles of driven rods on a lattice.")
    parser.add_argument("--version", action="version", version=f"epfb-gpu {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (purpose, flags) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog="A SWEEP is 2, or 2,4,9, or start:stop:step with the stop included."
            * ("--k" in flags),
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        for flag in flags.split():
            spellings = [*["-o"] * (flag == "--output"), flag.removesuffix("!")]
            required: dict[str, Any] = {"required": True} if flag.endswith("!") else {}
            command.add_argument(*spellings, **_FLAGS[spellings[-1]], **required)
        if name == "tracks":
            kinds = command.add_mutually_exclusive_group()
            kinds.add_argument("--times", **_switch("the numbers are dwell times"))
            kinds.add_argument("--rates", dest="times", action="store_false", help="they are rates")
    return parser


def parse(words: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """The command's name, and the arguments that were given."""
    joined: list[str] = []
    for word in words:  # argparse would take -1:1:0.5 for a flag
        if re.match(r"-[\d.]", word) and joined and "type" in _FLAGS.get(joined[-1], ()):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    given = vars(_parser().parse_args(joined))
    return given.pop("command"), given
