"""What was read from a logbook, what was dropped and why, and how to go on."""

import html
import math
import os
import shlex
import subprocess
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpue.errors import InputError
from cpue.logbook import Logbook, read_logbook
from cpue.reading.suspects import lattice_size
from cpue.reading.wording import counted, listed, quoted
from cpuekit._output import result_folder, write_table

_THIN_YEAR = 30
_MOST_AREA_COLUMNS, _MOST_AREA_ROWS = 10, 12
_AREA_SIZES = (0.5, 1, 2, 5, 10, 20, 30, 60, 100, 200, 500, 1000, 2000, 5000)


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """The account of a logbook. Print it to read it.

    Attributes:
        logbook: what was read, with its `dropped` and `suspects` tables.
        years: `year, records, vessels, cells, catch, effort, nominal, zeros`; `zeros` is a share.
        command: the `cpuekit standardize` command to start from.
    """

    logbook: Logbook
    years: pd.DataFrame
    command: str

    def __repr__(self) -> str:
        logbook, records = self.logbook, self.logbook.records
        years = self.years.assign(zeros=[f"{share:.1%}" for share in self.years["zeros"]])
        block = f"{_block_size(records):g}{_unit(records)}"
        sections = {
            "Read": "\n".join(logbook._layouts),
            "Columns": _layout(_columns(logbook)),
            "Records": _account(logbook),
            "Warnings": "\n".join(f"- {text}" for text in (*logbook.warnings, *_thin_years(self.years))),
            f"By year (cells of {_cell_size(logbook):g}{_unit(records)})": _layout(years),
            f"Records by area (south-west corners of blocks of {block})": _areas(records),
            "Suggested command": self.command,
        }
        return "\n\n".join(
            f"{title}\n  " + text.replace("\n", "\n  ") for title, text in sections.items() if text
        )

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def write(self, out: str | os.PathLike[str]) -> None:
        """Write check.txt, and every line in question to dropped.csv and suspects.csv."""
        with result_folder(out) as folder:
            (folder / "check.txt").write_text(f"{self!r}\n", encoding="utf-8")
            write_table(self.logbook.dropped, folder / "dropped.csv")
            write_table(self.logbook.suspects, folder / "suspects.csv")


def check(logbook: Any, **reading: Any) -> Check:
    """Account for a `Logbook`, or for whatever `read_logbook` takes, with its options."""
    if not isinstance(logbook, Logbook):
        logbook = read_logbook(logbook, **reading)
    elif reading:
        raise InputError(f"The logbook is already read. Give {', '.join(reading)} to read_logbook instead.")
    return Check(logbook, _by_year(logbook), _command(logbook))


def _unit(records: pd.DataFrame) -> str:
    return "°" if "lon" in records else " km"


def _positions(records: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """With longitudes running on past 180 if the records lie on both sides of it."""
    if "x" in records:
        return records["x"].to_numpy(), records["y"].to_numpy()
    lon = records["lon"].to_numpy()
    return min(lon, lon % 360, key=lambda values: round(np.ptp(values), 6)), records["lat"].to_numpy()


def _cell_size(logbook: Logbook) -> float:
    return logbook.cell or (1 if "lon" in logbook.records else 100)


def _by_year(logbook: Logbook) -> pd.DataFrame:
    records = logbook.records
    x, y = (np.floor(values / _cell_size(logbook)) for values in _positions(records))
    groups = records.assign(_cell=x * 1e7 + y, _zero=records["catch"] == 0).groupby("year")
    years = pd.DataFrame({"records": groups.size()})
    if "vessel" in logbook.columns:
        years["vessels"] = groups[logbook.columns["vessel"]].nunique()
    years["cells"] = groups["_cell"].nunique()
    years[["catch", "effort"]] = groups[["catch", "effort"]].sum()
    return years.assign(nominal=years["catch"] / years["effort"], zeros=groups["_zero"].mean()).reset_index()


def _thin_years(years: pd.DataFrame) -> list[str]:
    found = {
        "No records": sorted(set(range(years["year"].min(), years["year"].max())) - set(years["year"])),
        f"Fewer than {_THIN_YEAR} records": list(years["year"][years["records"] < _THIN_YEAR]),
        "Only zero catches": list(years["year"][years["zeros"] == 1]),
    }
    return [f"{what} in {listed(which)}." for what, which in found.items() if which]


def _columns(logbook: Logbook) -> pd.DataFrame:
    records, roles = logbook.records, logbook.columns
    origins = {name: roles.get(name, roles.get("date", "")) for name in ("year", "month", "date")}
    origins["date"] = origins["date"] or ", ".join(roles.get(part, "") for part in ("year", "month", "day"))
    origins |= {name: roles.get(name, "") for name in ("catch", "effort", "lon", "lat", "x", "y")}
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
        values = _positions(pd.DataFrame({"lon": column, "lat": column}))[role == "lat"]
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


def _account(logbook: Logbook) -> str:
    kept, dropped = len(logbook.records), logbook.dropped
    zeros = int((logbook.records["catch"] == 0).sum())
    summary = (
        f"{kept + len(dropped):,} read, {kept:,} kept, {len(dropped):,} dropped. "
        f"Of those kept, {zeros:,} ({zeros / kept:.1%}) have zero catch."
    )
    rows = []
    for reason, group in dropped.groupby("reason", sort=False):
        lines = group["line"] if "file" not in group else map("{}:{}".format, group["file"], group["line"])
        rows.append((reason, len(group), listed(lines, 5)))
    table = pd.DataFrame(rows, columns=["dropped as", "records", "lines"])
    return f"{summary}\n{_layout(table)}" if rows else summary


def _block_size(records: pd.DataFrame) -> float:
    x, y = _positions(records)
    need = max(np.ptp(x) / (_MOST_AREA_COLUMNS - 1), np.ptp(y) / (_MOST_AREA_ROWS - 1))
    return next((size for size in _AREA_SIZES if size >= need), None) or 10.0 ** math.ceil(math.log10(need))


def _areas(records: pd.DataFrame) -> str:
    size = _block_size(records)
    x, y = (np.floor(values / size) for values in _positions(records))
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


def _command(logbook: Logbook) -> str:
    records, options = logbook.records, dict(logbook.options)
    if "lon" in records and logbook.cell is None and (size := lattice_size(records)):
        options["cell"] = size
    if (records["catch"] == 0).any():
        options["family"] = "delta-lognormal"
    if terms := _terms(logbook):
        options["covariates"] = " + ".join(terms)
    words = ["cpuekit", "standardize", *(logbook._paths or ["LOGBOOK.csv"])]
    for name, value in options.items():
        values = value if isinstance(value, list | tuple) else [value]
        if name in ("months", "box"):
            values = [",".join(map(str, values))]
        for one in values:
            words += [f"--{name.replace('_', '-')}", "auto" if one is None else str(one)]
    words += ["--out", "results"]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _terms(logbook: Logbook) -> list[str]:
    """The usual catchability terms, where the records can tell them from the years."""
    records = logbook.records
    quarter = next((name for name in records if name.lower() in ("quarter", "qtr")), "")
    terms: list[str] = [
        f"factor({name})" if records[name].dtype == float else name
        for name in ("fleet", "month" if "month" in records else quarter)
        if name in records
        and _is_complete(records[name])
        and _links_all_years(records["year"], records[name])
    ]
    vessel = logbook.columns.get("vessel")
    if vessel and _is_complete(records[vessel]) and 5 <= records[vessel].nunique() <= len(records) / 3:
        terms.append(f"(1|{vessel})" if vessel.isidentifier() else f"(1|`{vessel}`)")
    return terms


def _is_complete(column: pd.Series) -> bool:
    return bool(column.isna().mean() < 0.05)


def _links_all_years(years: pd.Series, levels: pd.Series) -> bool:
    """A factor can be estimated beside the years only if shared years connect all its levels."""
    pairs = pd.DataFrame({"year": years, "level": levels}).dropna().drop_duplicates()
    reached = pairs["level"] == pairs["level"].iloc[0]
    while True:
        same_years = pairs["year"].isin(pairs["year"][reached])
        wider = pairs["level"].isin(pairs["level"][same_years])
        if wider.equals(reached):
            return bool(reached.all()) and pairs["level"].nunique() > 1
        reached = wider
