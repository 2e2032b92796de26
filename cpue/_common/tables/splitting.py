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

from cpue._common.errors import InputError
from cpue._common.limits import LIMITS, check_limit
from cpue._common.tables.cells import Cells
from cpue._common.wording import on_lines, quoted

LONGEST_LINE = 1 << 20
_ROWS_PER_CHUNK = 500  # few enough that the garbage collector has little to scan
_Rows = Iterator[tuple[int, list[str]]]


def row_reader(lines: Iterator[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def split_cells(
    data: bytes, start: int, names: list[str], first_line: int, separator: str, source: str
) -> Cells:
    """The rows from byte `start` on, the first of which is on `first_line`."""
    count = data.count(b"\n", start) + (start < len(data) and not data.endswith(b"\n"))
    check_limit("cells", count * len(names), source)
    while len(names) > LIMITS["columns"][0] and not names[-1]:  # Excel may write all its 16,384 columns
        names = names[:-1]
    check_limit("columns", len(names), source)
    cells = _split_quickly(data, start, names, np.arange(count) + first_line, separator, source)
    cells = cells or _split_ragged(data, start, names, first_line, separator, source)
    if len(cells.lines) != count and data.find(b'"', start) >= 0:
        _refuse_unclosed_quotes(cells, source)
    return cells


def _split_quickly(
    data: bytes, start: int, names: list[str], lines: np.ndarray, separator: str, source: str
) -> Cells | None:
    """By Arrow's reader, if nearly all rows have as many cells as the header."""
    odd: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip" if len(odd) < min(len(lines) / 2, 10_000) else "error"

    if separator == " ":
        return None
    keys = [str(position) for position in range(len(names))]
    quotes = data.find(b'"', start) >= 0
    try:
        columns = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(start)),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=keys, block_size=4 * LONGEST_LINE),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=quotes,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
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
    spans_lines = len(columns[0]) + len(odd) != len(lines)
    if spans_lines and not odd:
        breaks = sum(pc.count_substring(column, "\n").fill_null(0).to_numpy() for column in columns)
        lines = lines[: len(columns[0])] + np.cumsum(breaks) - breaks
    if not odd:
        return Cells(names, columns, lines, separator)
    if spans_lines:
        return None
    rows = (
        row
        for place, text in odd.items()
        for row in _numbered_rows(text.encode(), 0, lines[place], separator, source)
    )
    rest = _fit_rows(rows, names, separator, source)
    lines = np.concatenate([np.delete(lines, list(odd)), rest.lines])
    columns = [pa.chunked_array([*a.chunks, *b.chunks]) for a, b in zip(columns, rest.columns, strict=True)]
    if (np.diff(lines) < 0).any():
        order = np.argsort(lines, kind="stable")
        lines, columns = lines[order], [column.take(order) for column in columns]
    return rest._replace(columns=columns, lines=lines)


def _numbered_rows(data: bytes, start: int, line: int, separator: str, source: str) -> _Rows:
    body = io.BytesIO(data)
    body.seek(start)

    def lines() -> Iterator[str]:
        while text := body.readline(LONGEST_LINE):
            if len(text) == LONGEST_LINE:
                raise csv.Error
            yield text.decode()

    reader, first_line = row_reader(lines(), separator), line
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
    return _fit_rows(_numbered_rows(data, start, first_line, separator, source), names, separator, source)


def _fit_rows(rows: _Rows, names: list[str], separator: str, source: str) -> Cells:
    """Pad short rows, and cut the empty cells off long ones."""
    width = len(names)
    chunks: list[list[pa.Array]] = [[] for _ in names]
    lines, short = [np.zeros(0, int)], []
    while batch := list(islice(rows, _ROWS_PER_CHUNK)):
        for line, row in batch:
            if len(row) == width:
                continue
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
        f"{source}: there are fewer cells than the header on {on_lines(short)}. The last columns were taken "
        "as missing there."
    )
    columns = [pa.chunked_array([pa.chunked_array(chunk, pa.string()).combine_chunks()]) for chunk in chunks]
    return Cells(names, columns, np.concatenate(lines), separator, (warning,) if short else ())


def _has_row_names(rows: list[list[str]], width: int) -> bool:
    """R's write.table numbers the rows and gives that column no name."""
    if not rows or any(len(row) != width + 1 for row in rows) or not any(row[-1].strip() for row in rows):
        return False
    labels = [row[0] for row in rows]
    return all(map(str.isdecimal, labels)) and len(set(labels)) == len(labels) and len(labels[0]) < 4


def _refuse_unclosed_quotes(cells: Cells, source: str) -> None:
    """An unclosed quotation mark turns the records below it into one cell, so they would be lost without a warning."""
    mark, needed = re.escape(cells.separator), min(max(len(cells.names) - 2, 1), 50)
    for column in cells.columns:
        swallowed = pc.match_substring_regex(column, rf"\n([^\n{mark}]*{mark}){{{needed}}}")
        if pc.any(swallowed).as_py():
            raise InputError(
                f"{source}, line {cells.lines[pc.index(swallowed, True).as_py()]}: a quotation mark is not "
                "closed, so the lines below it would be read as one cell. Close or remove it."
            )
