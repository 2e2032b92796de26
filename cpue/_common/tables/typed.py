"""Sources whose cells already have types: workbooks, Parquet files and data frames."""

import io
import re
import zipfile
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._common.tables.cells import Candidate, Cells, number_text
from cpue._common.tables.header import ROWS_SEARCHED, Header, Wanted, count_matches, find_header

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>/]*>')


def workbook_candidates(data: bytes, prefix: str, source: str, wanted: Wanted) -> list[Candidate]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    if data.startswith(b"PK"):
        _check_workbook_size(zipfile.ZipFile(io.BytesIO(data)), source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = {name: book.get_sheet_by_name(name) for name in names}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise InputError(
            f"{source} cannot be read as a workbook ({error}). Remove any password and save it again, or as "
            "CSV."
        ) from None
    found = []
    for name, sheet in sheets.items():
        head = [[_cell_text(cell) for cell in row] for row in sheet.to_python(False, ROWS_SEARCHED)]
        if header := find_header(head, wanted, source):
            found.append(Candidate(prefix + name, header.matched, partial(_sheet_cells, sheet, header)))
    return found


def _check_workbook_size(archive: zipfile.ZipFile, source: str) -> None:
    """The reader lays each sheet out in full, so one stray cell far away can take all the memory."""
    check_limit("workbook size", sum(member.file_size for member in archive.infolist()), source)
    cells = 0
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            rows, letters = 0, {b"A"}
            with archive.open(name) as sheet:
                while chunk := sheet.read(1 << 22):
                    found = _FILLED_CELL.findall(chunk)
                    letters.update(letter for letter, _ in found)
                    rows = max([rows, *(int(row) for row in {row[:12] for _, row in found})])
            last = max(letters, key=lambda letter: (len(letter), letter))
            cells += rows * sum((code - 64) * 26**place for place, code in enumerate(reversed(last)))
    check_limit("workbook cells", cells, source)


def _sheet_cells(sheet: Any, header: Header) -> Cells:
    rows = sheet.to_python(False)[header.row + 1 :]
    columns = [_mixed_column([row[position] for row in rows]) for position in range(len(header.names))]
    return Cells(header.names, columns, np.arange(len(rows)) + header.row + 2)


def _cell_text(cell: Any) -> str:
    return number_text(float(cell)) if isinstance(cell, float) else str(cell)


def _mixed_column(cells: list[Any]) -> pa.ChunkedArray:
    cells = [None if isinstance(cell, str) and not cell else cell for cell in cells]
    if all(
        cell is None or type(cell) is float or (type(cell) is int and abs(cell) < 2**53) for cell in cells
    ):
        return pa.chunked_array([pa.array(cells, pa.float64())])

    def text(cell: Any) -> str:
        # The exponent marks a stored number, whose point says nothing about the cells typed as text.
        written = _cell_text(cell)
        return (
            f"{written}e0" if isinstance(cell, float) and "." in written and "e" not in written else written
        )

    return pa.chunked_array([pa.array([None if cell is None else text(cell) for cell in cells], pa.string())])


def parquet_candidates(data: bytes, part: str, source: str, wanted: Wanted) -> list[Candidate]:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    check_limit("columns", about.num_columns, source)
    check_limit("lines", about.num_rows, source)
    check_limit("cells", about.num_rows * about.num_columns, source)
    groups = map(about.row_group, range(about.num_row_groups))
    check_limit("unpacked size", sum(group.total_byte_size for group in groups), source)
    matched = count_matches(file.schema_arrow.names, wanted)

    def load() -> Cells:
        try:
            return frame_cells(file.read().to_pandas(), source)
        except (LookupError, TypeError, AttributeError) as error:
            raise pa.ArrowInvalid(f"bad description of its columns: {error}") from error

    return [Candidate(part, matched, load)]


def frame_cells(frame: pd.DataFrame, source: str) -> Cells:
    """A frame's rows are numbered as in the CSV that it would make: the first is line 2."""
    check_limit("columns", frame.shape[1], source)
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    names, columns = [], []
    for name, column in frame.items():
        if column.dtype.name != "geometry":
            names.append("_".join(map(str, name)) if isinstance(name, tuple) else str(name))
            columns.append(frame_column(column))
        elif not count_matches(list(map(str, frame.columns)), [["lon", "longitude", "x"]]):
            names += ["lon", "lat"]
            columns += [frame_column(values) for values in _coordinates(column, source)]
    return Cells(names, columns, np.arange(len(frame)) + 2)


def _coordinates(shapes: Any, source: str) -> tuple[pd.Series, pd.Series]:
    if not shapes.geom_type.dropna().eq("Point").all():
        raise InputError(
            f"The geometry of {source} is not points. Add columns lon and lat, or use the centroids."
        )
    points = shapes if shapes.crs is None else shapes.to_crs(4326)
    return points.x, points.y


def frame_column(column: pd.Series) -> pa.ChunkedArray:
    long_codes = pd.api.types.is_integer_dtype(column) and (column.abs() >= 2**53).any()
    if column.dtype.kind in "biuf" and not long_codes:
        return pa.chunked_array([pa.array(column.to_numpy(float, na_value=np.nan), from_pandas=True)])
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # lists and other values without a hash
        codes, values = pd.factorize(column.astype(str))
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = pa.array([_cell_text(value) for value in values], pa.string())
        return pa.chunked_array([pa.DictionaryArray.from_arrays(codes.astype("int32"), labels, codes < 0)])
    return _mixed_column(values.tolist()).take(pa.array(codes, mask=codes < 0))
