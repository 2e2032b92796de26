"""Split delimited text into cells, keeping each row's line number."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cpue.errors import InputError
from cpue.limits import check_limit
from cpue.reading.cells import Candidate, Cells
from cpue.reading.encoding import to_utf8
from cpue.reading.header import ROWS_SEARCHED, Header, Wanted, find_header
from cpue.reading.options import ReadOptions
from cpue.reading.wording import on_lines, quoted

_SEPARATORS = "\t;|, "
_LONGEST_LINE = 1 << 20
_ROWS_PER_CHUNK = 50_000


def text_candidates(
    data: bytes, part: str, source: str, wanted: Wanted, options: ReadOptions
) -> list[Candidate]:
    data, warnings = to_utf8(data, source, options.encoding, [name for group in wanted for name in group])
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.endswith((b"\x1a", b"\x1a\n", b"\0")):  # end-of-file marks of old programs
        data = data.rstrip(b"\x1a\0\n")
    if b"\0" in data:  # fixed-width exports pad their cells with it
        data = re.sub(rb'(?<!\0)\0{1,100}+(?=[,;\t|"\n])', b"", data)
    if b"\0" in data:
        raise InputError(
            f"{source} is not a table that cpuekit can read, or is damaged. Save it as CSV or xlsx."
        )
    check_limit("lines", data.count(b"\n"), source)
    head = [
        line.decode(errors="ignore") for line in islice(io.BytesIO(data[:_LONGEST_LINE]), ROWS_SEARCHED + 30)
    ]
    layouts = [layout for mark in _SEPARATORS if (layout := _try_separator(head, mark, wanted, source))]
    if not layouts:
        if data[:_LONGEST_LINE].strip(b' \t\n,;|"'):
            raise InputError(
                f"{source} has no header row. Put the column names above the data, and save as CSV."
            )
        return []
    _, separator, header, header_lines = max(layouts, key=lambda layout: layout[0])

    def load() -> Cells:
        body = io.BytesIO(data)
        for _ in range(header_lines):
            body.readline()
        cells = _split(data, body.tell(), header.names, header_lines + 1, separator, source)
        return cells._replace(warnings=(*warnings, *cells.warnings))

    return [Candidate(part, header.matched, load)]


def _reader(lines: Iterator[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _try_separator(
    head: list[str], separator: str, wanted: Wanted, source: str
) -> tuple[tuple[float, ...], str, Header, int] | None:
    """How well the separator fits, the header that it gives, and the line on which that header ends."""
    if separator != "," and not any(separator in line for line in head):
        return None
    reader, rows, ends = _reader(iter(head), separator), [], []
    try:
        for row in reader:
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error:
        pass  # the rows before an overlong cell still show the layout; loading reports the cell
    if separator == " " and max(map(len, rows), default=0) > 500:
        return None
    header = find_header(rows, wanted, source)
    if header is None:
        return None
    width = len(header.names)
    below = [len(row) for row in rows[header.row + 1 :] if row]
    regular = max(below.count(width), below.count(width + 1)) / len(below) if below else 0.0
    if separator == " " and regular < 0.8:
        return None
    words = not any(re.fullmatch(r"[+-]?[\d.,]+", name) for name in header.names)
    rank = (width > 1, header.matched, separator != " ", words, round(regular, 1))
    return rank, separator, header, ends[header.row]


def _split(data: bytes, start: int, names: list[str], first_line: int, separator: str, source: str) -> Cells:
    count = data.count(b"\n", start) + (start < len(data) and not data.endswith(b"\n"))
    check_limit("columns", len(names) if count * len(names) > 1e7 else 0, source)
    check_limit("cells", count * len(names), source)
    columns = _split_regular(data, start, len(names), separator)
    if columns is None:
        cells = _split_ragged(data, start, names, first_line, separator, source)
    else:
        lines = np.arange(first_line, first_line + len(columns[0]))
        if len(lines) != count:
            breaks = sum(pc.count_substring(column, "\n").fill_null(0).to_numpy() for column in columns)
            lines += np.cumsum(breaks) - breaks
        cells = Cells(names, columns, lines, separator)
    if len(cells.lines) != count:
        _refuse_swallowed_rows(cells, source)
    return cells


def _split_regular(data: bytes, start: int, width: int, separator: str) -> list[pa.ChunkedArray] | None:
    """The quick way, for rows that all have as many cells as the header."""
    if separator == " ":
        return None
    keys = [str(position) for position in range(width)]
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(start)),
            pyarrow.csv.ReadOptions(column_names=keys, block_size=4 * _LONGEST_LINE),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=data.find(b'"', start) >= 0, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(keys, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
            ),
        ).columns
    except pa.ArrowInvalid:
        return None


def _numbered_rows(
    data: bytes, start: int, line: int, separator: str, source: str
) -> Iterator[tuple[int, list[str]]]:
    body = io.BytesIO(data)
    body.seek(start)

    def lines() -> Iterator[str]:
        while text := body.readline(_LONGEST_LINE):
            if len(text) == _LONGEST_LINE:
                raise csv.Error
            yield text.decode()

    reader, first_line = _reader(lines(), separator), line
    try:
        for row in reader:
            if any(map(str.strip, row)):
                yield line, row
            line = first_line + reader.line_num
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a cell or line is far too long. Look there for a quotation mark that "
            "is not closed."
        ) from None


def _split_ragged(
    data: bytes, start: int, names: list[str], first_line: int, separator: str, source: str
) -> Cells:
    sample = [row for _, row in islice(_numbered_rows(data, start, first_line, separator, source), 1000)]
    if _has_row_names(sample, len(names)):
        names = ["", *names]
    while len(names) > 1 and not names[-1].strip() and all(len(row) < len(names) for row in sample):
        names = names[:-1]
    width, rows = len(names), _numbered_rows(data, start, first_line, separator, source)
    chunks: list[list[pa.Array]] = [[] for _ in names]
    lines, short = [np.zeros(0, int)], []
    while batch := list(islice(rows, _ROWS_PER_CHUNK)):
        for line, row in batch:
            if len(row) > width and row[0].lstrip().startswith("#"):
                row[1:] = []
            if len(row) > width and any(map(str.strip, row[width:])):
                raise InputError(
                    f"{source}, line {line} has {len(row)} cells, but the header has {width}. Put quotes "
                    f"around any value that holds {quoted(separator)}, such as a name or a number, or name "
                    "the extra column."
                )
            if len(row) < width:
                short += [line] * (len(row) > 1)
                row += [""] * (width - len(row))
        lines.append(np.array([line for line, _ in batch]))
        for chunk, column in zip(chunks, zip(*(row for _, row in batch), strict=False), strict=False):
            chunk.append(pa.array([cell or None for cell in column], pa.string()))
    if short and separator == " ":
        raise InputError(
            f"{source}, line {short[0]} has too few cells, and spaces do not show which is missing. Write "
            "NA there."
        )
    warning = (
        f"{source}: fewer cells than the header on {on_lines(short)}. The last ones were taken as missing."
    )
    columns = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    return Cells(names, columns, np.concatenate(lines), separator, (warning,) if short else ())


def _has_row_names(rows: list[list[str]], width: int) -> bool:
    """R's write.table numbers the rows and gives that column no name."""
    if not rows or any(len(row) != width + 1 for row in rows) or not any(row[-1].strip() for row in rows):
        return False
    labels = [row[0] for row in rows]
    return all(map(str.isdecimal, labels)) and len(set(labels)) == len(labels) and len(labels[0]) < 4


def _refuse_swallowed_rows(cells: Cells, source: str) -> None:
    """A stray quotation mark turns the records below it into one cell, which would lose them unseen."""
    mark, needed = re.escape(cells.separator), min(max(len(cells.names) - 2, 1), 50)
    for column in cells.columns:
        swallowed = pc.match_substring_regex(column, rf"\n([^\n{mark}]*{mark}){{{needed}}}")
        if pc.any(swallowed).as_py():
            raise InputError(
                f"{source}, line {cells.lines[pc.index(swallowed, True).as_py()]}: a quotation mark is not "
                "closed, so the lines below run into one cell. Close or remove it."
            )
