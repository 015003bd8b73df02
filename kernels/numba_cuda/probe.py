"""The smallest launch that shows a device to work, under numba.cuda."""

from typing import Any

from ..philox import draw, halves


def probe(key: Any, words: Any) -> None:
    """One call of the generator, whose answer for a `key` of 0 is published."""
    words[0], words[1], words[2], words[3] = draw(halves(key), halves(key), 0, 0)
