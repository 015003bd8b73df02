"""From a file's bytes to numbered lines, whatever its compression, encoding and line ends."""

import codecs
import contextlib
import gc
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

from ...system import messages

MAX_BYTES = 256 * 2**20
MAX_LINES = 30_000_000

FilePath = str | os.PathLike[str]

HDF5 = b"\x89HDF\r\n\x1a\n"
_FOREIGN_FORMATS = {
    (b"\xd0\xcf\x11\xe0",): "an old or password-protected workbook; save the sheet as CSV or as "
    "a plain .xlsx",
    (b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"\x1f\x8b"): "compressed with something other "
    "than one pass of gzip; unpack it",
    (b"{\\rtf", b"%PDF-", b"<?xml", b"<!DOCTYPE", b"<html"): "a formatted document; save it as "
    "CSV or plain text",
    (HDF5,): "a netCDF or HDF5 file; save the numbers as CSV",
}
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
# Numbers and codons are ASCII in every code page, so only names depend on the choice of this one.
# The five bytes that it lacks keep their values, so that different names stay different.
_WINDOWS_1252 = "".join(
    bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)
)
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_FIXED_SPACES = "\xa0\u2007\u2009\u202f\u3000"
# Between digits a fixed space groups thousands, and must not come to separate two cells.
_FIXED_SPACE = re.compile(f"[{_FIXED_SPACES}](?:(?<![0-9].)|(?![0-9]))")
# A spreadsheet writes a failed formula as #N/A or the like: a missing value, not a comment.
FORMULA_ERROR = r"#(?:N/[AD]|NV|[A-ZÀ-Ü/0]+[!?]|[¡¿][A-Z/0]+[!?])(?!\w)"
_MAY_BE_NO_ROW = re.compile(r'\n(?![^ \t\f,;|"#%!/\n])')
_COMMENT = re.compile(rf'"?(?!{FORMULA_ERROR})#(?<!"#)|"# |[%!]|//')


class InSheet(str):
    """The path of a workbook, which makes each message name the `sheet` and the cell.

    If its text was all `pasted` into the first column, that is every value's.
    """

    sheet, pasted = "", False


@dataclass(frozen=True)
class Text:
    """A file's content, with plain line ends. Only a workbook's `separator` is known."""

    path: str
    content: str
    separator: str | None = None


@dataclass(frozen=True)
class Lines:
    """The lines of a file that hold something, with their numbers from 1."""

    path: str
    texts: list[str]
    numbers: Sequence[int]
    comments: dict[int, str]
    separator: str | None = None

    def without(self, rows: list[int]) -> "Lines":
        """Return all but the lines at these indices."""
        if not rows:
            return self
        kept = bytearray(b"\1" * len(self.texts))
        for row in rows:
            kept[row] = 0
        texts, numbers = list(compress(self.texts, kept)), list(compress(self.numbers, kept))
        return replace(self, texts=texts, numbers=numbers)


def mistake(path: str, line: int | None, message: str, column: int | None = None) -> ValueError:
    """Make the one-line error that names the file and the line. A `column` counts from 0."""
    return ValueError(_placed(path, line, message, column))


def doubt(path: str, line: int | None, message: str) -> None:
    """Warn of something that was read in one way, and may have been meant in another."""
    messages.warn(_placed(path, line, message, None))


def _placed(path: str, line: int | None, message: str, column: int | None) -> str:
    if isinstance(path, InSheet):
        from openpyxl.utils import get_column_letter

        where, column = f", row {line}" if line else "", 0 if path.pasted else column
        if line and column is not None:
            where = f", cell {get_column_letter(column + 1)}{line}"
        message = f"sheet {shown(path.sheet)}{where}: {message}"
    place = path if line is None else f"{path}, line {line}"
    return " ".join(f"{place}: {message}".splitlines())


def with_sheet(path: str, what: str) -> str:
    """Say what was read from a file, and from which sheet."""
    return f"{what} of sheet {shown(path.sheet)}" if isinstance(path, InSheet) else what


def too_large(path: str) -> ValueError:
    """Make the error for a file past `MAX_BYTES`."""
    return mistake(path, None, f"larger than the limit of {MAX_BYTES / 2**20:g} MiB; split it")


def shown(text: str) -> str:
    """Quote a user's text for a message, cut to a readable length."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def path_text(path: object, parameter: str = "path") -> str:
    """Return a path as a string, refusing what `open` would take for a file descriptor."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{parameter} must be the path of a file, not {type(path).__name__}")
    return os.path.expanduser(os.fsdecode(path))


def begins_with(path: str, signature: bytes) -> bool:
    """Tell a file's kind by its first bytes. A pipe, which can be read only once, has none."""
    if os.path.exists(path) and not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(signature)) == signature


def read_bytes(path: str) -> bytes:
    """Read a file, unpacked if it is gzipped."""
    with open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    if data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
        # bgzip marks its blocks, each of which is whole by itself, and ends with an empty one.
        if data[3:4] + data[12:14] == b"\x04BC" and not data.endswith(bytes(8)):
            raise mistake(path, None, "this bgzip file lacks its closing block; copy it again")
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise mistake(path, None, f"damaged gzip data ({error}); copy it again") from None
    if len(data) > MAX_BYTES:
        raise too_large(path)
    for signatures, description in _FOREIGN_FORMATS.items():
        if data.startswith(signatures):
            raise mistake(path, None, f"this is {description}")
    return data


def decode(path: str, data: bytes) -> Text:
    """Decode a file, and make its spaces and line ends plain."""
    text = _decode(path, data).rstrip("\x1a")  # the end-of-file mark of DOS
    if "\x00" in text:
        raise mistake(path, None, "this is not a text file; save it as CSV, FASTA or .npy")
    if "\r" in text:
        text = io.IncrementalNewlineDecoder(None, True).decode(text.replace("\r\r\n", "\n"), True)
    if text.count("\n") > MAX_LINES:
        raise mistake(path, None, f"more than the limit of {MAX_LINES:,} lines; split it")
    return Text(path, plain_spaces(text))


def plain_spaces(text: str) -> str:
    """Drop what cannot be seen, and turn fixed spaces into ordinary ones."""
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return _FIXED_SPACE.sub(" ", text) if any(mark in text for mark in _FIXED_SPACES) else text


def split_lines(text: Text) -> Lines:
    """Set the blank lines and comments aside."""
    content, comments, dropped, row, at = "\n" + text.content, {}, [], -1, 0
    texts: list[str] = text.content.split("\n")
    for odd in _MAY_BE_NO_ROW.finditer(content):
        row, at = row + content.count("\n", at, odd.end()), odd.end()
        line = texts[row].lstrip()
        if comment := _COMMENT.match(line):
            comments[row + 1] = line[comment.end() :]
        if comment or not texts[row].lstrip(" \t\f,;|"):
            dropped.append(row)
    while dropped and dropped[-1] == len(texts) - 1:
        del dropped[-1], texts[-1]
    if not texts:
        raise mistake(text.path, None, "the file is empty or holds only comments; add the data")
    return Lines(text.path, texts, range(1, len(texts) + 1), comments, text.separator).without(
        dropped
    )


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """A file's millions of cells hold no garbage, and Python would search them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _decode(path: str, data: bytes) -> str:
    encoding = next((name for m, name in _BYTE_ORDER_MARKS.items() if data.startswith(m)), None)
    if encoding is None:
        # Without a mark, UTF-16 shows in the zero byte of every ASCII character.
        head = data[:4096]
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4 + min(even, odd):
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding is not None:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise mistake(path, None, f"this is not valid {encoding}; save it as UTF-8") from None
    try:
        return data.decode()
    except UnicodeDecodeError:
        if data.decode(errors="ignore").isascii():
            return codecs.charmap_decode(data, "strict", _WINDOWS_1252)[0]  # type: ignore[arg-type]
    # Two programs have written to it, and one of them in UTF-8.
    text = data.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda byte: _WINDOWS_1252[ord(byte[0]) - 0xDC00], text)
