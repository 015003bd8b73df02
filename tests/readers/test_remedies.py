"""Every remedy that a reader's message names is followed, and every message is among them."""

import ast
import contextlib
import re
import sys
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb
from epfb_gpu import readers
from epfb_gpu.readers import joining, moves, numbers, values
from epfb_gpu.readers.text import decoding, sizes

from .remedies import FASTA, MAPPING, REMEDIES, Call, call
from .support import CODONS

SOURCE = Path(readers.__file__).parent
MAKES_A_MESSAGE = re.compile(r"mistake|doubt|blame(_name|_row|_line)?|.*\.blame\(.*\)")


def _table(path, **options):
    (genes := path.with_name("genes.fasta")).write_text(FASTA)
    return epfb.read_rates(genes, codon_table=path, **options)


def _letters(path, **options):
    return {
        n: [MAPPING[x[a : a + 3]] for a in (0, 3, 6)] for n, x in epfb.read_sequences(path).items()
    }


def _joined(tracks, path):
    return joining.join(tracks, "x", values.read_alphas(path), strict=False).by_track


def _by_name(read, path, column=None):
    return read(path, column, None).by_name


def _by_site(path, column=None):
    return moves.read_by_site(path, "--drop-off-column", column, None, {"a": [1] * 3}, "x", True)[0]


READERS = {
    "rates": epfb.read_rates,
    "genes": lambda path, **options: epfb.read_rates(path, **{"codon_table": CODONS} | options),
    "table": _table,
    "letters": _letters,
    "reads": epfb.read_profiles,
    "values": epfb.read_values,
    "alphas": partial(_by_name, values.read_alphas),
    "drop_off": partial(_by_name, partial(values.read_move_rates, "drop_off", "--drop-off-column")),
    **{
        name: partial(_by_name, partial(values.read_amounts, name))
        for name in ("density", "copies", "affinity", "lengths")
    },
    "joined": partial(_joined, ["a", "b"]),
    "versions": partial(_joined, ["a.1"]),
    "weights": lambda path: {"a": moves.read_weights(path, None, [])},
    "by site": _by_site,
}


def attempt(reader, given, folder):
    """What was read, or None, and all that was said."""
    content, options, name, has_limits = given if isinstance(given, Call) else call(given)
    if isinstance(content, xr.Dataset):
        epfb.save(content, folder / name)
    else:
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with contextlib.ExitStack() as stack:
        caught = stack.enter_context(warnings.catch_warnings(record=True, action="always"))
        if has_limits:
            stack.enter_context(mock.patch.multiple(decoding, MAX_BYTES=9000, MAX_LINES=500))
            for module in numbers, sizes:
                stack.enter_context(mock.patch.object(module, "MAX_LENGTH", 50))
        try:
            return READERS[reader](folder / name, **options), [str(x.message) for x in caught]
        except ValueError as error:
            return None, [str(error)]


@pytest.mark.parametrize("row", REMEDIES, ids=lambda row: f"{row[0]}: {row[1]}")
def test_a_remedy_works(tmp_path, row):
    reader, words, faulty, *mended = row
    _, said = attempt(reader, faulty, tmp_path)
    assert any(words in each for each in said), said
    for given in mended:
        found, said = attempt(reader, given, tmp_path)
        assert found and not any(words in each for each in said), said
        assert np.ravel(next(iter(found.values()))).tolist() in ([5, 8, 4], [5]), found


def test_no_message_is_without_its_row(tmp_path):
    """By the calls in the source that make one."""
    reached, placed = set(), decoding._placed

    def noting(*arguments):
        frame = sys._getframe()
        while frame := frame.f_back:
            reached.add((frame.f_code.co_filename, frame.f_lineno))
        return placed(*arguments)

    with mock.patch.object(decoding, "_placed", noting):
        for reader, _, faulty, *_ in REMEDIES:
            attempt(reader, faulty, tmp_path)
    missed = [
        f"{path.relative_to(SOURCE)}:{node.lineno}"
        for path in SOURCE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
        and MAKES_A_MESSAGE.fullmatch(ast.unparse(node.func))
        and not any(
            (str(path), line) in reached for line in range(node.lineno, node.end_lineno + 1)
        )
    ]
    assert not missed, " ".join(missed)
