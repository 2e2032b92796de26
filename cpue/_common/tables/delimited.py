"""Find the separator and the header of delimited text."""

import csv
import io
import re
from itertools import islice

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._common.tables.cells import Candidate, Cells
from cpue._common.tables.encoding import to_utf8
from cpue._common.tables.header import ROWS_SEARCHED, Header, Wanted, find_header
from cpue._common.tables.options import ReadOptions
from cpue._common.tables.splitting import LONGEST_LINE, row_reader, split_cells

_SEPARATORS = "\t;|, "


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
        line.decode(errors="ignore") for line in islice(io.BytesIO(data[:LONGEST_LINE]), ROWS_SEARCHED + 30)
    ]
    layouts = [layout for mark in _SEPARATORS if (layout := _try_separator(head, mark, wanted, source))]
    if not layouts:
        if data[:LONGEST_LINE].strip(b' \t\n,;|"'):
            raise InputError(
                f"{source} has no header row. Put the column names above the data, and save as CSV."
            )
        return []
    _, separator, header, header_lines = max(layouts, key=lambda layout: layout[0])

    def load() -> Cells:
        body = io.BytesIO(data)
        for _ in range(header_lines):
            body.readline()
        cells = split_cells(data, body.tell(), header.names, header_lines + 1, separator, source)
        return cells._replace(warnings=(*warnings, *cells.warnings))

    return [Candidate(part, header.matched, load)]


def _try_separator(
    head: list[str], separator: str, wanted: Wanted, source: str
) -> tuple[tuple[float, ...], str, Header, int] | None:
    """How well the separator fits, the header that it gives, and the line on which that header ends."""
    if separator != "," and not any(separator in line for line in head):
        return None
    reader, rows, ends = row_reader(iter(head), separator), [], []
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
