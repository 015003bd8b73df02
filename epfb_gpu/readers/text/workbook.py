"""One sheet of an .xlsx workbook, as the text that it would be saved as."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from . import decoding
from .cells import join_row
from .decoding import InSheet, Text, doubt, mistake, plain_spaces, shown, too_large

MAGIC = b"PK\x03\x04"
MAX_ROWS = 2**20  # as in Excel

_AS_CSV = "save the sheet as CSV"
# A cell's attributes and its formula's result, if it has a formula. Tags may have a prefix.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</[^<>]*>)"
    rb"\s*(?:<(?:\w+:)?v\b[^<>]*>([^<]*))?"
)
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_STRICT = b"purl.oclc.org/ooxml"
_DATA = re.compile(r"^>|(?:^|[,;|])[-+\d.,eE ]{0,30}\d(?:$|[,;|])|^(?:[ACGTUacgtu]{3} ?)+$")
_BREAKS = re.compile(r"[\t\r\n\x00]")


class _Refused(Exception):
    """Carries one of our own errors past `_blaming_the_file`."""


@contextmanager
def _blaming_the_file(path: str) -> Iterator[None]:
    """openpyxl has no error of its own for a damaged file, and warns of styles that it drops."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except _Refused as refused:
        raise refused.args[0] from None
    except MemoryError:
        raise
    except Exception as error:
        problem = f"this is a damaged workbook or archive ({shown(str(error))})"
        raise mistake(path, None, f"{problem}; copy it again, or {_AS_CSV}") from None


def read_sheet(path: str, data: bytes, sheet: int | str | None) -> Text:
    """Return the sheet of that name or number, or else the only one that holds data.

    A line's number is that of its row.
    """
    with _blaming_the_file(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile unpacks no more than a member declares.
        if sum(member.file_size for member in archive.infolist()) > decoding.MAX_BYTES:
            raise _Refused(too_large(path))
        if "xl/workbook.xml" not in archive.namelist():
            problem = "this is an archive, or a workbook other than .xlsx (.zip, .npz, .ods, .xlsb)"
            raise _Refused(mistake(path, None, f"{problem}; unpack it, or {_AS_CSV}"))
        if _STRICT in (settings := archive.read("xl/workbook.xml")):
            problem = "this workbook is in Strict Open XML; save it as an ordinary .xlsx workbook"
            raise _Refused(mistake(path, None, problem))
        import openpyxl

        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        chosen, place = _choose(path, book.worksheets, sheet), InSheet(path)
        place.sheet = chosen.title
        # openpyxl tells in no public way which part of the archive a sheet is.
        xml = archive.read(chosen._worksheet_path)
        _check_cells(place, xml, bool(_TO_BE_COMPUTED.search(settings)))
        rows = list(_rows(place, chosen))
        tabs = [name for name in book.sheetnames if book[name].sheet_state == "visible"]
    number = str(sheet).strip()
    if number.isdecimal() and chosen.title not in (number, *tabs[int(number) - 1 : int(number)]):
        problem = f"this is sheet {number}, since hidden sheets count and the tabs of charts do not"
        doubt(place, None, f"{problem}; to be sure, give sheet= (--sheet) a name")
    # What was pasted into a single column has yet to be split.
    if all(len(row) < 2 for row in rows):
        place.pasted = True
        return Text(place, "\n".join("".join(row) for row in rows))
    width = max(map(len, rows))
    if width * len(rows) > decoding.MAX_BYTES:
        raise too_large(path)
    lines = (join_row(row, "\t") + "\t" * (width - len(row)) if row else "" for row in rows)
    return Text(place, "\n".join(lines), "\t")


def _choose(path: str, sheets: list[Any], sheet: int | str | None) -> Any:
    if sheet is None:
        visible = [each for each in sheets if each.sheet_state == "visible"]
        found = visible
        if len(visible) > 1:  # a sheet of notes does not count
            found = [each for each in visible if any(map(_has_data, _rows(path, each)))]
        problem = f"{len(found)} sheets hold numbers or sequences"
    else:
        name = str(sheet).strip().casefold()
        named = [each for each in sheets if each.title.strip().casefold() == name]
        numbered = [each for number, each in enumerate(sheets, 1) if str(number) == name]
        found = (named or numbered) if isinstance(sheet, str) else (numbered or named)
        problem = f"there is no sheet {shown(str(sheet))}"
    if len(found) == 1:
        return found[0]
    names = ", ".join(
        f"{number} ({shown(each.title)}{', hidden' * (each.sheet_state != 'visible')})"
        for number, each in enumerate(sheets[:20], 1)
    )
    raise _Refused(mistake(path, None, f"{problem}; give sheet= (--sheet) one of {names}"))


def _has_data(row: list[str]) -> bool:
    # Numbers may be text, and a whole row of them may be in one cell.
    return any(map(_DATA.search, row))


def _check_cells(path: str, xml: bytes, is_to_be_computed: bool) -> None:
    """XlsxWriter stores 0 for a formula, and asks the spreadsheet to compute them all."""
    from openpyxl.utils import coordinate_to_tuple

    if xml.count(b"<row") - xml.count(b"<rowBreaks") > MAX_ROWS:
        raise _too_many_rows(path)
    for cell, result in _FORMULA.findall(xml) if re.search(rb"[<:]f[ />]", xml) else ():
        # Text may be empty, and then its cell says that it is text.
        if (not result.strip() and b't="str"' not in cell) or (
            is_to_be_computed and result == b"0"
        ):
            place = re.search(rb'\br="([A-Z]+\d+)"', cell)
            row, column = coordinate_to_tuple(place[1].decode()) if place else (None, 1)
            remedy = "open the workbook in a spreadsheet, have it recalculated, and save it"
            raise _Refused(
                mistake(path, row, f"a formula has no saved result; {remedy}", column - 1)
            )


def _too_many_rows(path: str) -> _Refused:
    return _Refused(mistake(path, None, f"more than the limit of {MAX_ROWS:,} rows; {_AS_CSV}"))


def _rows(path: str, sheet: Any) -> Iterator[list[str]]:
    """The cells of each row, up to the last that holds something."""
    sheet.reset_dimensions()  # some programs declare too few cells, and others billions
    size = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > MAX_ROWS:
            raise _too_many_rows(path)
        cells = ["" if value is None else _cell(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        # An empty cell takes a pointer, so that far more of them must not count as small.
        size += 8 * len(values) + sum(map(len, cells))
        if size > decoding.MAX_BYTES:
            raise _Refused(too_large(path))
        yield cells


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _BREAKS.sub(" ", plain_spaces(value)).strip()
    return str(value)
