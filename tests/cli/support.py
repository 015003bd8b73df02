"""A command's outcome, and flags for a short run."""

import csv
import io
from typing import NamedTuple

QUICK = "--replicas 8 --events 500 --burn-in 500 --seed 1 --backend cpu"
SAME = {"replicas": 8, "events": 500, "burn_in": 500, "seed": 1, "backend": "cpu"}


class Result(NamedTuple):
    status: int
    out: str
    err: str

    def table(self):
        """The words of each line that is no comment."""
        assert self.status == 0, self.err
        return [line.split() for line in self.out.splitlines() if not line.startswith("#")]

    def rows(self):
        assert self.status == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))


def assert_refused(result, cause):
    assert (result.status, result.out) == (2, "")
    assert result.err.startswith("epfb: error: ")
    assert result.err.count("\n") == 1
    assert cause in result.err
