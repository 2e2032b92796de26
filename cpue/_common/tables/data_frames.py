"""Sources whose cells already have types: Parquet files and data frames."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._common.tables.cells import Candidate, Cells, cell_text, mixed_column, number_column
from cpue._common.tables.header import Wanted, count_matches
from cpue._common.tables.r_stream import MISSING_INTEGER

if TYPE_CHECKING:
    from geopandas import GeoSeries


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


def _coordinates(shapes: "GeoSeries", source: str) -> tuple[pd.Series, pd.Series]:
    if not shapes.geom_type.dropna().eq("Point").all():
        raise InputError(
            f"The geometry of {source} is not points. Add columns lon and lat, or use the centroids."
        )
    points = shapes if shapes.crs is None else shapes.to_crs(4326)
    return points.x, points.y


def frame_column(column: pd.Series) -> pa.ChunkedArray:
    long_codes = pd.api.types.is_integer_dtype(column) and (column.abs() >= 2**53).any()
    if column.dtype.kind in "biuf" and not long_codes:
        values = column.to_numpy(float, na_value=np.nan)
        # reticulate passes R's NA in a column of integers as this number.
        return number_column(np.where(values == MISSING_INTEGER, np.nan, values))
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # lists and other values without a hash
        codes, values = pd.factorize(column.astype(str))
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = pa.array([cell_text(value) for value in values], pa.string())
        return pa.chunked_array([pa.DictionaryArray.from_arrays(codes.astype("int32"), labels, codes < 0)])
    return mixed_column(values.tolist()).take(pa.array(codes, mask=codes < 0))
