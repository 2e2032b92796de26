"""The code page of the names in a shapefile, which GDAL takes for Latin-1 unless the file states it."""

import struct
from contextlib import suppress
from pathlib import Path

from cpue._common.errors import InputError

_UNSTATED = (0, 0x57)  # the table's language byte: none, or "that of the computer that wrote it"
_SAMPLE_BYTES = 2_000_000


def code_page(path: Path) -> tuple[str | None, list[str]]:
    """The encoding to read with, or None to leave it to GDAL; and a warning if it was inferred."""
    from cpue._common.tables.encoding import decode_legacy

    language, text = _text_of_table(_beside(path, ".dbf"))
    stated = _beside(path, ".cpg").strip().upper().replace(b"-", b"")
    if text.isascii():
        return None, []
    with suppress(UnicodeError):
        text.decode()
        return "utf-8", []
    if stated not in (b"", b"UTF8", b"65001") or (not stated and language not in _UNSTATED):
        return None, []
    remedy = f"write the right one, such as CP932 or CP950, in {path.with_suffix('.cpg').name}, or save it as GeoJSON."
    with suppress(InputError):
        name = decode_legacy(text, path.name)[0]
        return name, [
            f"{path.name} does not state the code page of its names, and was read as {name}. "
            f"If names look wrong, {remedy}"
        ]
    return "ISO-8859-1", [
        f"{path.name} does not state the code page of its names, so they may be wrong. To correct them, {remedy}"
    ]


def _beside(path: Path, suffix: str) -> bytes:
    for spelling in (suffix, suffix.upper()):
        with suppress(OSError), path.with_suffix(spelling).open("rb") as file:
            return file.read(_SAMPLE_BYTES)
    return b""


def _text_of_table(table: bytes) -> tuple[int, bytes]:
    """A dBase table's language byte, and its headers and text cells, one on each line."""
    if len(table) < 32:
        return 0, b""
    start, length = struct.unpack_from("<HH", table, 8)
    cells, offset = [], 1
    for at in range(32, min(start, len(table)) - 32, 32):
        field = table[at : at + 32]
        cells.append(field[:11].split(b"\0")[0])
        if field[11:12] == b"C" and length:
            rows = range(start + offset, len(table) - field[16] + 1, length)
            cells += [table[row : row + field[16]].strip(b" \0") for row in rows]
        offset += field[16]
    return table[29], b"\n".join(dict.fromkeys(cells))
