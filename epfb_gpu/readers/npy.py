"""Numbers saved by `numpy.save`."""

import io
from tokenize import TokenError

import numpy as np

from ..system import quoting
from .numbers import Rates, check_length, is_run, to_rates
from .tables.columns import CHOOSE_COLUMN
from .text.decoding import mistake

MAGIC = b"\x93NUMPY"


def read_npy(
    path: str, data: bytes, column: int | str | None, times: bool, zero_allowed: bool
) -> Rates:
    """Return the rates in a vector, or in one column of a matrix."""
    values = read_column(path, data, column)
    return to_rates(
        values,
        lambda i, text: mistake(path, None, f"at site {i + 1}, {text}"),
        times=times,
        zero_allowed=zero_allowed,
    )


def read_column(path: str, data: bytes, column: int | str | None) -> np.ndarray:
    """Return the numbers in a vector, or in one column of a matrix."""
    remedy = "save a one-dimensional array of floats with numpy.save"
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError, SyntaxError, TypeError, TokenError):
        raise mistake(path, None, f"the array is damaged or holds objects; {remedy}") from None
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or not array.size:
        raise mistake(path, None, f"the array is {array.dtype} of shape {array.shape}; {remedy}")

    if array.ndim == 1 or array.shape[0] == 1:
        array = array.reshape(-1, 1)
    sites, width = array.shape
    if column is None and width > 1:
        raise mistake(path, None, f"the array has {width} columns; {CHOOSE_COLUMN}")
    number = str(1 if column is None else column).strip()
    if not number.isdecimal() or not 1 <= int(number) <= width:
        remedy = f"give column= (--column) a number from 1 to {width}"
        raise mistake(path, None, f"there is no column {quoting.shown(column)}; {remedy}")
    check_length(path, None, sites)
    values = array[:, int(number) - 1].astype(np.float64)
    if width > 1 and is_run(values):
        raise mistake(
            path,
            None,
            f"column {number} numbers the rows; choose another with column= (--column), "
            "counting from 1, or save it alone if it is the right one",
        )
    return values
