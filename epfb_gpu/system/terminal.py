"""What a stream can show: how many columns, and which characters."""

import os
import textwrap
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple, TextIO

_USUAL_WIDTH, _LEAST_WIDTH = 80, 30
_IN_ASCII = str.maketrans(
    {"±": "+-", "−": "-", "–": "-", "×": "x", "·": "*", "…": "...", "≤": "<=", "≥": ">="}
    | {"α": "alpha", "β": "beta", "θ": "theta", "ρ": "rho", "√": "sqrt ", "Ñ": "N~", "\u0303": "~"}
    | {"⟨": "<", "⟩": ">", "⁻": "^-", "²": "2", "½": "1/2"}
)


class Screen(NamedTuple):
    """A terminal, or a file or pipe. Only text for the first is cut or broken to fit."""

    width: int = _USUAL_WIDTH
    is_terminal: bool = False
    has_unicode: bool = True

    def plain(self, text: str) -> str:
        """The text in characters that can be shown."""
        if self.has_unicode:
            return text
        return text.translate(_IN_ASCII).encode("ascii", "backslashreplace").decode()

    def fitted(self, text: str, indent: str = "  ") -> str:
        """A line, broken between words. A path stays whole, so that it can be copied."""
        text = self.plain(text)
        if not self.is_terminal or columns(text) <= self.width:
            return text
        wide = max(columns(text) - len(text), 0)
        lines = textwrap.wrap(
            text,
            max(self.width - wide, self.width // 2),
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        return "\n".join(part for line in lines for part in self._broken(line, indent))

    def _broken(self, line: str, indent: str) -> Iterator[str]:
        """A line that may have one very long word, such as a transcript's name."""
        while columns(line) > self.width and os.sep not in line:
            end = next(n for n in range(self.width, 0, -1) if columns(line[:n]) <= self.width)
            yield line[:end]
            line = indent + line[end:]
        yield line


def columns(text: str) -> int:
    """The width of a text, in which a Chinese character takes two columns and an accent none."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(each) in "WF" for each in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def screen(stream: TextIO) -> Screen:
    """The variable ``COLUMNS`` overrides a terminal's own width."""
    try:
        is_terminal = stream.isatty()
        width = os.get_terminal_size(stream.fileno()).columns if is_terminal else 0
    except (OSError, ValueError):
        is_terminal, width = False, 0
    if (given := os.environ.get("COLUMNS", "")).isdecimal():
        width = int(given)
    has_unicode = (getattr(stream, "encoding", None) or "utf").lower().startswith("utf")
    # Python writes UTF-8 in the C locale, although that is how a terminal says that it has none.
    locale = os.environ.get("LC_ALL") or os.environ.get("LANG")
    has_unicode &= not (is_terminal and locale in ("C", "POSIX"))
    return Screen(max(width or _USUAL_WIDTH, _LEAST_WIDTH), is_terminal, has_unicode)
