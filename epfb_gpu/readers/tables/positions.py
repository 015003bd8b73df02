"""Each track's rows, in the order of its sites."""

from collections import Counter

import numpy as np

from ..numbers import whole_numbers
from ..records import Unusable
from ..text.decoding import doubt, shown
from ..words import heads_index, heads_position
from . import columns, grouping
from .roles import BACKWARD, Roles, doubt_ignored
from .table import Table

GAPS = "with sites that are missing or out of order"
_ONE_ROW_EACH = "list every site of a track once, in order"


class Positions:
    """Where the numbers of a table's column `values` belong. A lone track is called `stem`.

    Attributes
    ----------
    tracks
        Each one's rows.
    origin
        0 or 1, if that is the position of every track's first site. Otherwise None: they may count
        along a chromosome, and only then does a track's strand matter.
    """

    def __init__(self, table: Table, roles: Roles, values: int, stem: str) -> None:
        if roles.positions == values:  # they only happen to count up
            roles = roles._replace(positions=None)
        self._table, self.roles, self._values = table, roles, values
        grouping.doubt_blank_names(table)
        if roles.names is None:
            others = [c for c in (*roles.indices, roles.strands) if c is not None]
            grouping.check_one_track(table, others, values)
        self.tracks = grouping.rows_by_name(table, roles.names, stem)
        self.origin = self._origin()
        doubt_ignored(table, roles, values)

    def _origin(self) -> int | None:
        table, (_, column, strands, _) = self._table, self.roles
        if column is None or (numbers := table.whole(column)) is None:
            return None
        firsts = np.minimum.reduceat(numbers, [rows.start for rows in self.tracks.values()])
        usual, count = Counter(firsts.tolist()).most_common(1)[0]
        is_sure = count > 1 or heads_position(table.headings[column]) or len(firsts) == 1
        if strands is not None:
            is_sure = 2 * count > len(firsts)
        return int(usual) if usual in (0, 1) and is_sure else None

    @property
    def _follows_strands(self) -> bool:
        return None not in (self.roles.strands, self.roles.positions) and self.origin is None

    @property
    def in_words(self) -> str:
        """What goes after the words for the values."""
        names, positions, strands, _ = self.roles
        used = {"names": names, "positions": positions}
        used |= {"strands": strands} if self._follows_strands else {}
        said = {
            kind: f", {kind} from {self._table.label(c)}"
            for kind, c in used.items()
            if c is not None
        }
        if self.origin is not None:
            said["positions"] += f" counted from {self.origin}"
        return "".join(said.values())

    def ignored(self, *also_used: int | None) -> str:
        """Name the other columns, and warn if one of those has a minus strand."""
        table, (names, positions, strands, _) = self._table, self.roles
        if strands is not None and not self._follows_strands:
            if any(map(_is_backward, {*table.columns[strands]})):
                problem = f"the strands of column {table.label(strands)} were ignored"
                remedy = (
                    "if a track's numbers begin at its 3' end, give positions on the chromosome"
                )
                doubt(table.path, table.top, f"{problem}, as no positions need them; {remedy}")
            strands = None
        return columns.ignored(table, names, positions, strands, self._values, *also_used)

    def numbers(self, name: str) -> np.ndarray:
        """Return a track's positions, row by row. They are whole, and none comes twice."""
        table, rows, column = self._table, self.tracks[name], self.roles.positions
        assert column is not None
        cells, blame = table.columns[column], table.blame(column, range(rows.start, rows.stop))
        known = table.whole(column)
        if (numbers := whole_numbers(cells[rows]) if known is None else known[rows]) is None:
            row, cell = next(x for x in enumerate(cells[rows]) if whole_numbers([x[1]]) is None)
            problem = f"{shown(cell)} is not a site number in column {table.label(column)}"
            remedy = "correct it, or begin the line with # if it is a note"
            raise Unusable(GAPS, blame(row, f"{problem}; {remedy}"))
        if not (np.diff(numbers) > 0).all() and len(firsts := np.unique(numbers, True)[1]) < len(
            numbers
        ):
            row = int(np.setdiff1d(np.arange(len(numbers)), firsts)[0])
            remedy = "add up the rows of each position, or keep those of one sample"
            if self.roles.names is None and numbers[row] == numbers[0] and row > 1:
                remedy = f"if a second track begins here, {columns.NAME_THEM}"
            problem = (
                f"positions repeat: {numbers[row]:.0f} is in column {table.label(column)} twice"
            )
            raise Unusable("with positions that repeat", blame(row, f"{problem}; {remedy}"))
        return numbers

    def in_order(self, name: str, remedy: str = _ONE_ROW_EACH) -> np.ndarray:
        """Return a track's rows from its first site to its last. None may be missing."""
        table, (_, column, strands, _) = self._table, self.roles
        rows = np.arange(self.tracks[name].start, self.tracks[name].stop)
        if column is None:
            return rows
        numbers, is_backward = self.numbers(name), False
        if strands is not None and self._follows_strands:
            is_backward = self._is_backward(strands, rows)
            if is_backward and numbers[0] > numbers[-1]:
                rows, numbers = rows[::-1], numbers[::-1]
        steps, blame = np.diff(numbers), table.blame(column, rows)
        # Positions counted in nucleotides advance by 3.
        wrong = np.flatnonzero(steps != (3 if 2 * (steps == 3).sum() > len(steps) else 1))
        if wrong.size:
            row = int(wrong[0]) + 1
            problem = f"site {numbers[row]:.0f} follows site {numbers[row - 1]:.0f}"
            if not heads_index(table.headings[column]):
                remedy += ", or delete that column if it holds no positions"
            raise Unusable(GAPS, blame(row, f"{problem} in column {table.label(column)}; {remedy}"))
        return rows[::-1] if is_backward else rows

    def _is_backward(self, strands: int, rows: np.ndarray) -> bool:
        own = list(map(_is_backward, self._table.columns[strands][rows[0] : rows[-1] + 1]))
        if len({*own}) > 1:
            problem = "the strand changes within a track; keep the rows of the gene's own strand"
            error = self._table.blame(strands, rows)(own.index(not own[0]), problem)
            raise Unusable("with rows of both strands", error)
        return own[0]


def _is_backward(strand: str) -> bool:
    return strand.lower() in BACKWARD or strand == "-1"
