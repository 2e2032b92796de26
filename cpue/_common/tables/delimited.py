"""Find the separator and the header of delimited text."""

import csv
import io
import re
from collections.abc import Callable
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._common.tables.cells import Candidate, Cells
from cpue._common.tables.encoding import to_utf8
from cpue._common.tables.header import ROWS_SEARCHED, Header, Wanted, find_header, unread_above
from cpue._common.tables.header_rows import join_header
from cpue._common.tables.options import ReadOptions
from cpue._common.tables.splitting import LONGEST_LINE, row_reader, split_cells
from cpue._common.tables.stock_synthesis import stock_synthesis_candidates

_SEPARATORS = "\t;|, "
_DATRAS_HEADER = re.compile(rb'(?m)^"?Record(?:Type|Header)"?[,;]')
_DATRAS_KIND = re.compile(rb'[^\n]*\n\s*"?([A-Z]{2})\b')


class _Layout(NamedTuple):
    rank: tuple[float, ...]  # how well the separator fits
    separator: str
    header: Header
    rows: list[list[str]]
    ends: list[int]  # the line on which each row ends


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
    if _DATRAS_HEADER.match(data):
        found = _datras_sections(data, part, source, wanted)
    else:
        found = stock_synthesis_candidates(data, part, source, wanted) or _one_table(
            data, part, source, wanted
        )

    def with_warnings(load: Callable[[], Cells]) -> Cells:
        cells = load()
        return cells._replace(warnings=(*warnings, *cells.warnings))

    return [each._replace(load=partial(with_warnings, each.load)) for each in found]


def _datras_sections(data: bytes, part: str, source: str, wanted: Wanted) -> list[Candidate]:
    """An exchange file has its hauls (HH), lengths (HL) and ages (CA) one below another, each with a header."""
    starts = [match.start() for match in islice(_DATRAS_HEADER.finditer(data), 10)]
    sections = [data[start:end] for start, end in pairwise([*starts, len(data)])]
    kinds = [match[1].decode() if (match := _DATRAS_KIND.match(text)) else "" for text in sections]
    if len(set(kinds) - {""}) < 2:
        return _one_table(data, part, source, wanted)
    found = []
    for start, text, kind in zip(starts, sections, kinds, strict=True):
        name, before = "/".join(filter(None, (part, kind))), data.count(b"\n", 0, start)
        for table in _one_table(text, name, source, wanted, before) if kind else ():
            matched = len(wanted) + 1 if kind == "HH" else table.matched  # the hauls, unless another is named
            found.append(table._replace(kind="section", matched=matched))
    return found


def _one_table(data: bytes, part: str, source: str, wanted: Wanted, lines_before: int = 0) -> list[Candidate]:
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
    _, separator, header, rows, ends = max(layouts, key=lambda layout: layout.rank)
    header = header if separator == " " else join_header(rows, header, wanted)
    header_lines = ends[header.row]

    def load() -> Cells:
        body = io.BytesIO(data)
        for _ in range(header_lines):
            body.readline()
        first_line = lines_before + header_lines + 1
        cells = split_cells(data, body.tell(), header.names, first_line, separator, source)
        return cells._replace(warnings=(*unread_above(header, ends, source), *cells.warnings))

    return [Candidate(part, header.matched, load)]


def _try_separator(head: list[str], separator: str, wanted: Wanted, source: str) -> _Layout | None:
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
    return _Layout(rank, separator, header, rows, ends)
