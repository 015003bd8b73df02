"""What becomes of a command's dataset: a file, and a table."""

import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..running import signals
from ..system import terminal
from ..system.messages import log, warn
from ..system.quoting import share
from .output import explain_ending, keep, printing, writable


def print_table(
    dataset: Any,
    csv: bool,
    columns: Sequence[str] | None,
    file: object,
    profiles: bool = False,
    flags: Sequence[str] = (),
) -> None:
    """`file` is where the dataset is kept, if anywhere. With the `flags`, it gives this table."""
    from .tables import points, sites

    kind = sites if profiles else points
    name = None if file is None else shlex.join([str(file), *flags])
    with printing():
        if csv:
            kind.write_csv(dataset, sys.stdout, columns)
        else:
            view = points.View(columns, terminal.screen(sys.stdout), name)
            sys.stdout.writelines(f"{line}\n" for line in kind.lines(dataset, view))


class Delivery:
    """Made before a run, so that a wrong flag is refused at once."""

    def __init__(
        self,
        output: str | None = None,
        overwrite: bool = False,
        csv: bool = False,
        columns: Sequence[str] | None = None,
    ) -> None:
        self._output, self._overwrite, self._csv, self._columns = output, overwrite, csv, columns
        self._path = None if output is None else writable(output, overwrite)
        if columns:
            from .tables import layout, points

            layout.checked(columns, points.EVERY_COLUMN)
        if output is not None:
            explain_ending(output)

    def _print(self, dataset: Any, file: str | Path | None, is_lost: bool) -> None:
        """If the dataset could be saved nowhere, the table is all that is left of it."""
        from .tables.layout import ALL, NoSuchColumn

        try:
            print_table(dataset, self._csv, [ALL] if is_lost else self._columns, file)
        except NoSuchColumn as error:  # it is one of another kind of run
            warn(str(error))
            print_table(dataset, self._csv, [ALL], file)

    def whole(self, dataset: Any) -> int:
        """Gives the exit status."""
        with signals.deferred():
            kept = self._path and keep(dataset, self._path, self._overwrite)
        file = self._output if kept == self._path else kept
        self._print(dataset, file, is_lost=bool(self._path and not kept))
        return 0 if kept == self._path else 1

    def part(self, finished_points: Callable[[], Any]) -> None:
        """Of a run that was stopped."""
        from ..results.files import beside

        with signals.deferred():  # a second Ctrl-C must not lose what the first one left
            dataset, path, kept = finished_points(), self._path, None
            done = dataset.replicas > 0 if "replicas" in dataset else dataset.current.notnull()
            done = dataset.get("precision_met", done)
            log.info(f"{share(int(done.sum()), done.size, 'point')} had finished: a partial run")
            if path:  # not even --overwrite lets a part replace what may be a whole
                kept = keep(dataset, beside(path, "partial") if path.exists() else path, False)
        if kept and "replicas" in dataset:
            # A run to a precision may have stopped in replicas that it would have replaced.
            is_exact = "precision_met" not in dataset
            seed = f"--seed {dataset.attrs['seed']}" if is_exact else "another seed"
            log.info(f"to complete it, sweep over the rest with {seed}, and epfb combine the files")
        self._print(dataset, kept, is_lost=bool(path and not kept))
