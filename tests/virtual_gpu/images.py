"""Remembers which PTX each cubin was made from, and reads register counts from cubins."""

import ctypes
import struct

from .build import cache, digest, publish
from .machine import Fault

ELF = b"\x7fELF"
SECTION = struct.Struct("<IIQQQQIIQQ")
SYMBOL_BYTES = 24
SIZED_ATTRIBUTE, REGISTER_COUNT = 0x04, 0x2F


def _length(header):
    segments, sections = struct.unpack_from("<QQ", header, 32)
    segment_size, segment_count, section_size, section_count = struct.unpack_from("<4H", header, 54)
    return max(segments + segment_size * segment_count, sections + section_size * section_count)


def _path(cubin):
    # CuPy drops the last byte of a cubin, a zero.
    return cache() / (digest(cubin[: _length(cubin)].rstrip(b"\0")) + ".ptx")


def remember(cubin, make_ptx):
    """Kept on disk, because both libraries keep cubins on disk."""
    if not (path := _path(cubin)).exists():
        publish(path, lambda draft: draft.write_bytes(make_ptx().rstrip(b"\0")))


def recover(address):
    """The PTX file behind the image at `address`, and the registers of each kernel."""
    if ctypes.string_at(address, 4) != ELF:
        text = ctypes.string_at(address)
        path = cache() / f"{digest(text)}.ptx"
        publish(path, lambda draft: draft.write_bytes(text))
        return path, {}
    cubin = ctypes.string_at(address, _length(ctypes.string_at(address, 64)))
    if not _path(cubin).exists():
        raise Fault("this cubin was compiled without the virtual GPU")
    return _path(cubin), dict(_registers(cubin))


def _registers(cubin):
    (table,) = struct.unpack_from("<Q", cubin, 40)
    count, names = struct.unpack_from("<HH", cubin, 60)
    headers = [SECTION.unpack_from(cubin, table + i * SECTION.size) for i in range(count)]
    contents = [cubin[header[4] : header[4] + header[5]] for header in headers]

    def text(strings, start):
        return strings[start : strings.index(0, start)].decode()

    sections = {text(contents[names], h[0]): c for h, c in zip(headers, contents, strict=True)}
    info, position = sections.get(".nv.info", b""), 0
    while position < len(info):
        form, attribute, size = struct.unpack_from("<BBH", info, position)
        if attribute == REGISTER_COUNT:
            symbol, registers = struct.unpack_from("<II", info, position + 4)
            (name,) = struct.unpack_from("<I", sections[".symtab"], symbol * SYMBOL_BYTES)
            yield text(sections[".strtab"], name), registers
        position += 4 + (size if form == SIZED_ATTRIBUTE else 0)
