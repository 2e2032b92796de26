"""The account of a logbook as aligned text."""

import math
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpue._check.coverage import cell_size, positions
from cpue._common.wording import counted, listed, quoted
from cpue._logbook.logbook import Logbook
from cpue._logbook.suspects import lines_of

_MOST_AREA_COLUMNS, _MOST_AREA_ROWS = 10, 12
_AREA_SIZES = (0.5, 1, 2, 5, 10, 20, 30, 60, 100, 200, 500, 1000, 2000, 5000)


def account(logbook: Logbook, years: pd.DataFrame, warnings: Sequence[str]) -> dict[str, str]:
    """The text under each heading."""
    records = logbook.records
    years = years.assign(zeros=[f"{share:.1%}" for share in years["zeros"]])
    sections = {
        "Read": "\n".join(logbook._layouts),
        "Columns": _layout(_columns(logbook)),
        "Records": _records(logbook),
        "Warnings": "\n".join(f"- {text}" for text in warnings),
    }
    if not logbook.has_positions:
        return sections | {"By year": _layout(years)}
    block = f"{_block_size(records):g}{_unit(records)}"
    return sections | {
        f"By year (cells of {cell_size(logbook):g}{_unit(records)})": _layout(years),
        f"Records by area (south-west corners of blocks of {block})": _areas(records),
    }


def _unit(records: pd.DataFrame) -> str:
    return "°" if "lon" in records else " km"


def _columns(logbook: Logbook) -> pd.DataFrame:
    records, roles = logbook.records, logbook.columns
    origins = {name: roles.get(name, roles.get("date", "")) for name in ("year", "month", "date")}
    origins["date"] = origins["date"] or ", ".join(roles.get(part, "") for part in ("year", "month", "day"))
    origins |= {name: roles.get(name, "") for name in ("catch", "effort", "lon", "lat", "x", "y")}
    origins |= {axis: origins[axis] or roles.get("square", "") for axis in ("lon", "lat")}
    rows = [
        (origin, role, *_contents(records[role], role)) for role, origin in origins.items() if role in records
    ]
    used = {"line", "file", *origins, *(name for text in origins.values() for name in text.split(" / "))}
    for name in records.columns:
        if name not in used and name.removesuffix("_input") not in origins.values():
            role = "vessel" if name == roles.get("vessel") else "fleet" if name == "fleet" else ""
            rows.append((name, role, *_contents(records[name], role)))
    return pd.DataFrame(rows, columns=["column", "role", "read as", "missing"])


def _contents(column: pd.Series, role: str) -> tuple[str, int]:
    missing = int(column.isna().sum())
    if missing == len(column):
        return "empty", missing
    if isinstance(column.dtype, pd.CategoricalDtype):
        names = column.cat.categories
        return f"text, {counted(len(names), 'value')}: {listed(map(quoted, names), 3)}", missing
    if column.dtype.kind == "M":
        return f"dates, {column.min():%Y-%m-%d} to {column.max():%Y-%m-%d}", missing
    if role in ("lon", "lat"):
        values = positions(pd.DataFrame({"lon": column, "lat": column}))[role == "lat"]
        return f"{_degrees(values.min(), role)} to {_degrees(values.max(), role)}", missing
    if role == "year":
        return f"{counted(column.nunique(), 'year')}, {column.min()} to {column.max()}", missing
    return (
        f"numbers, {_number(column.min())} to {_number(column.max())}, median {_number(column.median())}",
        missing,
    )


def _degrees(value: float, axis: str) -> str:
    value = value - 360 if value > 180 else value
    return f"{abs(value):g}°{('EW' if axis == 'lon' else 'NS')[bool(value < 0)] * bool(value % 180)}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def _records(logbook: Logbook) -> str:
    kept, dropped = len(logbook.records), logbook.dropped
    zeros = int((logbook.records["catch"] == 0).sum())
    summary = (
        f"{kept + len(dropped):,} read, {kept:,} kept, {len(dropped):,} dropped. "
        f"Of those kept, {zeros:,} ({zeros / kept:.1%}) have zero catch."
    )
    groups = dropped.groupby("reason", sort=False)
    rows = [(reason, len(group), listed(lines_of(group), 5)) for reason, group in groups]
    table = pd.DataFrame(rows, columns=["dropped as", "records", "lines"])
    return f"{summary}\n{_layout(table)}" if rows else summary


def _block_size(records: pd.DataFrame) -> float:
    x, y = positions(records)
    need = max(np.ptp(x) / (_MOST_AREA_COLUMNS - 1), np.ptp(y) / (_MOST_AREA_ROWS - 1))
    return next((size for size in _AREA_SIZES if size >= need), None) or 10.0 ** math.ceil(math.log10(need))


def _areas(records: pd.DataFrame) -> str:
    size = _block_size(records)
    x, y = (np.floor(values / size) for values in positions(records))
    column, row = (x - x.min()).astype(int), (y.max() - y).astype(int)
    counts = np.zeros((row.max() + 1, column.max() + 1), int)
    np.add.at(counts, (row, column), 1)

    def edge(block: float, axis: str) -> str:
        return _degrees(block * size, axis) if "lon" in records else f"{block * size + 0:g}"

    table = pd.DataFrame(counts, columns=[edge(x.min() + step, "lon") for step in range(counts.shape[1])])
    table.insert(0, "", [edge(y.max() - step, "lat") for step in range(len(counts))])
    return _layout(table, zero=".")


def _width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(char) in "WF" for char in text)


def _layout(table: pd.DataFrame, zero: str = "0") -> str:
    """Aligned text: words to the left, numbers to the right."""
    columns = []
    for name, column in table.items():
        numeric = column.dtype.kind in "if" and name != "year"
        cells = [str(name), *(((_number(v) if v else zero) if numeric else str(v)) for v in column)]
        width = max(map(_width, cells))
        gaps = [" " * (width - _width(cell)) for cell in cells]
        right = numeric or name == "zeros"
        columns.append([gap + cell if right else cell + gap for gap, cell in zip(gaps, cells, strict=True)])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
