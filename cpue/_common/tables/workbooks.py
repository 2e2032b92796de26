"""The sheets of a workbook, with their merged cells and percent formats."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import numpy as np

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._common.tables.cells import Candidate, Cells, cell_text, mixed_column
from cpue._common.tables.header import ROWS_SEARCHED, Header, Wanted, find_header, unread_above
from cpue._common.tables.header_rows import Merge, join_header
from cpue._common.tables.names import USUAL, columns_named, holds_names
from cpue._common.wording import listed, on_lines, quoted

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>/]*>')
_BUILT_IN_PERCENT = {"9", "10"}
_LARGEST_DESCRIPTION = 20_000_000  # bytes of the styles, or of the list of sheets
# A merged cell in one of these columns holds for each of its rows. In a column of catches it holds once.
_KEYS = (*USUAL["year"], *USUAL["month"], *USUAL["day"], *USUAL["date"], "quarter", "season", "area", "trip")


def workbook_candidates(data: bytes, prefix: str, source: str, wanted: Wanted) -> list[Candidate]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    if data.startswith(b"PK"):
        _check_size(zipfile.ZipFile(io.BytesIO(data)), source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        check_limit("tables in a file", len(names), source)
        sheets = {name: book.get_sheet_by_name(name) for name in names}
    except (KeyboardInterrupt, SystemExit, InputError):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise InputError(
            f"{source} cannot be read as a workbook ({error}). Remove any password and save it again, or as "
            "CSV."
        ) from None
    found = []
    for name, sheet in sheets.items():
        head = [[cell_text(cell) for cell in row] for row in sheet.to_python(False, ROWS_SEARCHED + 30)]
        if header := find_header(head, wanted, source):
            merges = [Merge(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
            header = join_header(head, header, wanted, merges)
            load = partial(_sheet_cells, sheet, header, merges, data, f"{source}#{name}")
            found.append(Candidate(prefix + name, header.matched, load, "sheet"))
    return found


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as member:
        while chunk := member.read(1 << 22):
            yield chunk


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(reversed(letters)))


def _check_size(archive: zipfile.ZipFile, source: str) -> None:
    """The reader lays each sheet out in full, so one cell far from the table can take all the memory."""
    check_limit("workbook size", sum(member.file_size for member in archive.infolist()), source)
    cells = 0
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            rows, letters = 0, {b"A"}
            for chunk in _chunks(archive, name):
                found = _FILLED_CELL.findall(chunk)
                letters.update(letter for letter, _ in found)
                rows = max([rows, *(int(row) for row in {row[:12] for _, row in found})])
            cells += rows * max(map(_column_number, letters))
    check_limit("workbook cells", cells, source)


def _sheet_cells(
    sheet: "CalamineSheet", header: Header, merges: list[Merge], data: bytes, source: str
) -> Cells:
    rows, first = sheet.to_python(False), header.row + 1
    columns: list[list[object]] = [[row[place] for row in rows[first:]] for place in range(len(header.names))]
    body = [merge for merge in merges if first <= merge.top < len(rows) and merge.left < len(columns)]
    once, reached = [], [0] * len(columns)
    for top, left, bottom, right in sorted(merge for merge in body if merge.bottom > merge.top):
        cell, name = rows[top][left], header.names[left]
        is_key = isinstance(cell, str | datetime.date) or holds_names(name) or columns_named([name], _KEYS)
        if not is_key:
            once.append((name, top + 1))
        elif right == left and top >= reached[left]:  # a wider one is a note
            reached[left] = min(bottom + 1, len(rows))
            columns[left][top - first : reached[left] - first] = [cell] * (reached[left] - top)
    warnings = list(unread_above(header, range(1, first + 1), source))
    warnings += [
        f"{source}: a number is merged over several rows in {listed(map(quoted, dict(once)))} "
        f"({on_lines(line for _, line in once)}). It was read in the first row, and the others are blank."
    ] * bool(once)
    percent = [place for place in _percent_columns(data, sheet.name, first) if place < len(columns)]
    warnings += [
        f"{source}: the cells of {listed(quoted(header.names[place]) for place in percent)} are shown as "
        "percent, and were read as fractions: 20% is 0.2."
    ] * bool(percent)
    lines = np.arange(first, len(rows)) + 1
    return Cells(header.names, list(map(mixed_column, columns)), lines, "", tuple(warnings), tuple(percent))


def _percent_columns(data: bytes, sheet: str, header_rows: int) -> list[int]:
    """The columns of an xlsx sheet that have a percent format below the header. The reader gives no formats."""
    if not data.startswith(b"PK"):
        return []
    archive = zipfile.ZipFile(io.BytesIO(data))
    if not (styles := _percent_styles(archive)) or (member := _sheet_member(archive, sheet)) is None:
        return []
    styled = re.compile(rb'<(?:\w+:)?c (?=[^<>]*?\bs="(?:%b)")[^<>]*>' % "|".join(styles).encode())
    tags = (tag for chunk in _chunks(archive, member) for tag in styled.findall(chunk))
    places = (match for tag in tags if (match := _FILLED_CELL.match(tag)))
    return sorted({_column_number(place[1]) - 1 for place in places if int(place[2][:12]) > header_rows})


def _elements(archive: zipfile.ZipFile, member: str, path: str) -> list[dict[str, str]]:
    """The attributes, without namespaces, of the elements at a path in one of the workbook's XML files."""
    if member not in archive.namelist() or archive.getinfo(member).file_size > _LARGEST_DESCRIPTION:
        return []
    try:
        found = ElementTree.fromstring(archive.read(member)).findall(path)
    except (ElementTree.ParseError, LookupError):
        return []
    return [{key.rpartition("}")[2]: value for key, value in each.attrib.items()} for each in found]


def _percent_styles(archive: zipfile.ZipFile) -> list[str]:
    formats = _BUILT_IN_PERCENT | {
        own.get("numFmtId", "")
        for own in _elements(archive, "xl/styles.xml", "{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", own.get("formatCode", ""))  # a quoted % does not scale
    }
    styles = _elements(archive, "xl/styles.xml", "{*}cellXfs/{*}xf")
    return [str(number) for number, style in enumerate(styles) if style.get("numFmtId") in formats]


def _sheet_member(archive: zipfile.ZipFile, sheet: str) -> str | None:
    sheets = _elements(archive, "xl/workbook.xml", "{*}sheets/{*}sheet")
    key = next((each.get("id") for each in sheets if each.get("name") == sheet), None)
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    target = next((link.get("Target", "") for link in links if link.get("Id") == key), "")
    member = target[1:] if target.startswith("/") else f"xl/{target}"
    return member if member in archive.namelist() else None
