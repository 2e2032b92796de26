"""Open a file by what it holds, whatever its name, and choose the wanted table among those inside."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from cpue._common.errors import InputError, suggest
from cpue._common.limits import check_limit
from cpue._common.tables.cells import Candidate, Cells
from cpue._common.tables.choosing import TABLE_SUFFIXES, choose_table, without_suffixes
from cpue._common.tables.data_frames import parquet_candidates
from cpue._common.tables.delimited import text_candidates
from cpue._common.tables.header import Wanted
from cpue._common.tables.options import ReadOptions
from cpue._common.tables.r_stream import R_FILE
from cpue._common.tables.r_tables import r_candidates
from cpue._common.tables.workbooks import workbook_candidates

_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_OTHER_FORMATS = {
    **{b"%PDF": "a PDF", b"Rar!": "a RAR archive", b"7z\xbc\xaf": "a 7z archive", b"\x89PNG": "a picture"},
    **{b"\x0b\x0e\x0a\x0c": "a file of R's qs package", b"\x89HDF": "an HDF or netCDF file"},
    **{b"<?xml": "XML", b"<html": "a web page", b"<!DOCTYPE": "a web page", b"\x28\xb5\x2f\xfd": "Zstandard"},
}
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    pa.ArrowException,
)
_DEEPEST_NESTING = 3


def split_part(source: str | os.PathLike[str]) -> tuple[Path, str]:
    """The file and the table of `book.xlsx#Sheet2`. A file whose own name holds # is taken as it is."""
    whole = os.path.expanduser(source)  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    file, mark, part = whole.rpartition("#")
    return (Path(file), part) if mark and not os.path.exists(whole) else (Path(whole), "")  # noqa: PTH110


def stem(source: str | os.PathLike[str]) -> str:
    """A short name for what a file holds: `japan` for japan.csv.gz, or the sheet's name."""
    path, part = split_part(source)
    return without_suffixes(PurePosixPath(part.replace("$", "/")).name or path.name)


def load_cells(source: str | os.PathLike[str], wanted: Wanted, options: ReadOptions) -> tuple[str, Cells]:
    """The table's name for messages, and its cells."""
    path, part = split_part(source)
    data = _read_file(path)
    try:
        name, cells = choose_table(_candidates(data, "", str(path), wanted, options, 0), path, part, wanted)
        return (f"{path}#{name}" if name else str(path)), cells
    except InputError:
        raise
    except (*_DAMAGE, RuntimeError, ValueError) as error:  # zipfile: a password or unknown method; a bad name
        raise InputError(
            f"{path} is damaged, incomplete or locked ({error}). Get a new copy, or unpack it and give the "
            "table."
        ) from None


def _read_file(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the file in it that you mean.")
        check_limit("file size", path.stat().st_size, str(path))
        with path.open("rb") as file:
            return file.read() if path.is_file() else _read_stream(file, str(path))
    except FileNotFoundError:
        beside = [entry.name for entry in path.parent.glob("*")]
        hint = suggest(path.name, beside)
        raise InputError(
            f"There is no file '{path}'. {hint if hint.startswith('Did') else 'Check the path.'}"
        ) from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read '{path}': {getattr(error, 'strerror', error)}. Check the path."
        ) from None


def _read_stream(stream: IO[bytes], source: str) -> bytes:
    data = io.BytesIO()
    while chunk := stream.read(1 << 24):
        check_limit("file size", data.tell() + len(chunk), source)
        data.write(chunk)
    return data.getvalue()


def _unpack(data: bytes, opener: Callable[[IO[bytes]], Any], source: str) -> bytes:
    """These formats do not state their size, so a large one is measured before it is held in memory."""
    stream = opener(io.BytesIO(data))
    start = stream.read(1 << 27)
    size = len(start)
    check_limit("unpacked size", size, source)
    while chunk := stream.read(1 << 22):
        size += len(chunk)
        check_limit("unpacked size", size, source)
    return start if size == len(start) else opener(io.BytesIO(data)).read(size)


def _candidates(
    data: bytes, part: str, file: str, wanted: Wanted, options: ReadOptions, depth: int
) -> list[Candidate]:
    source = f"{file}#{part}" if part else file
    if depth > _DEEPEST_NESTING:
        raise InputError(f"{source} is an archive within archives. Unpack it, and give the table.")
    for magic, opener in _COMPRESSED.items():
        if data.startswith(magic):
            return _candidates(_unpack(data, opener, source), part, file, wanted, options, depth + 1)
    for magic, kind in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(
                f"{source} is {kind}, which cpuekit does not read. Save the table as CSV or xlsx."
            )
    if R_FILE.match(data):
        return r_candidates(data, part, source, wanted, options)
    if data.startswith(b"PAR1"):
        return parquet_candidates(data, part, source, wanted)
    members = _members(data, source)
    if data.startswith(b"\xd0\xcf\x11\xe0") or {"xl/workbook.xml", "content.xml"} & set(members or ()):
        return workbook_candidates(data, f"{part}/" if part else "", source, wanted)
    if members is None:
        return text_candidates(data, part, source, wanted, options)
    found, held = [], 0
    for name, read in members.items():
        path = PurePosixPath(name)
        if path.suffix.lower() not in TABLE_SUFFIXES or path.name.startswith((".", "~$")):
            continue
        content = read()
        # The archive does not list the unpacked size of a member that is itself compressed.
        if content.startswith((b"PK\x03\x04", *_COMPRESSED)):
            held += _packed_size(content, source)
            check_limit("unpacked size", held, source)
        try:
            found += _candidates(content, name, file, wanted, options, depth + 1)
        except InputError:
            if path.suffix.lower() not in (".txt", ""):  # a README need not be a table
                raise
    return found


def _packed_size(data: bytes, source: str) -> int:
    for magic, opener in _COMPRESSED.items():
        if data.startswith(magic):
            return len(_unpack(data, opener, source))
    return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())


def _members(data: bytes, source: str) -> dict[str, Callable[[], bytes]] | None:
    """A reader for each file of a zip or tar archive; None if it is neither."""
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        zipped = zipfile.ZipFile(io.BytesIO(data))
        sizes = {entry.filename: entry.file_size for entry in zipped.infolist() if entry.filename[-1:] != "/"}
        opener: Callable[[str], Any] = zipped.open
    elif data[257:262] == b"ustar":
        tar = tarfile.open(fileobj=io.BytesIO(data))  # noqa: SIM115 (in memory)
        sizes, opener = {entry.name: entry.size for entry in tar if entry.isfile()}, tar.extractfile
    else:
        return None
    check_limit("tables in a file", len(sizes), source)
    check_limit("unpacked size", sum(sizes.values()), source)
    return {name: (lambda name=name: opener(name).read(sizes[name] + 1)) for name in sizes}  # type: ignore[misc]
