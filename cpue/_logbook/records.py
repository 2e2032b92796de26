"""One file's records: each role's column parsed, and a reason for each row that cannot be used."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.names import fold, is_rate, spelling_warnings
from cpue._common.tables.numbers import Numbers
from cpue._common.tables.options import Source
from cpue._common.tables.side_by_side import without_tables_beside
from cpue._common.tables.table import Table, read_table
from cpue._common.tables.text import categorical, without_unused
from cpue._common.wording import counted, on_lines
from cpue._logbook.file_options import FileOptions
from cpue._logbook.formats import FORMAT_NAMES, read_format
from cpue._logbook.hauls import one_row_a_haul
from cpue._logbook.joins import join_table
from cpue._logbook.missing_codes import clear_codes
from cpue._logbook.places import read_place
from cpue._logbook.role_values import read_role
from cpue._logbook.roles import POSITIONS, find_roles, wanted_columns
from cpue._logbook.rows import Faults, FileRows
from cpue._logbook.species_rows import rows_by_species
from cpue._logbook.squares import kind_of_squares, square_column
from cpue._logbook.times import read_time

_RESERVED = ("year", "month", "date", "catch", "effort", "lon", "lat", "x", "y", "line", "file")
_LARGEST = 1e30  # beyond any unit, and below the fill values of data formats
_MOST_SEPARATE_COLUMNS = 80
_NOTABLE_LOSS = 0.1  # of the rows
_REMEDIES = {
    "impossible year": (
        "If the column holds a year and a month, such as 201908, name it with --date. For Buddhist years, give "
        '--year "year - 543". '
    ),
    "latitude out of range": (
        'If 4130.5 means 41°30.5\', give --lat "lat %/% 100 + lat %% 100 / 60", and likewise --lon. '
    ),
}
_MAY_BE_RECTANGLES = re.compile("rec|square|ices|area", re.IGNORECASE)


class FileRecords(NamedTuple):
    source: str
    records: pd.DataFrame
    dropped: pd.DataFrame
    columns: dict[str, str]
    warnings: list[str]
    layouts: list[str]  # how each file was read, in words
    no_month: str  # why there is no month column, and the remedy; empty if there is one
    headers: dict[str, str]  # the records' name for each header that they do not keep
    advice: dict[str, str]  # the options that the file seems to need
    within_hauls: pd.DataFrame | None = None  # as in `FileRows`


def constant_text(text: str, length: int) -> pd.Categorical:
    return categorical(np.zeros(length, np.int8), [text])


def frame_of(columns: Mapping[str, np.ndarray | pd.Categorical]) -> pd.DataFrame:
    """Without a copy, unless there are so many columns that pandas would warn when one is added."""
    return pd.DataFrame(dict(columns), copy=len(columns) > _MOST_SEPARATE_COLUMNS)


def read_records(source: Source, options: FileOptions) -> FileRecords:
    table = read_table(source, wanted=wanted_columns(options.named, FORMAT_NAMES), options=options.text)
    table = without_tables_beside(table)
    layout = [f"{table.source}: {table.describe()}"]
    rows, options = read_format(source, table, options)
    for join in options.joins:
        rows, options = join_table(rows, join, options)
    options = replace(options, date_order=options.date_order or rows.date_order)
    roles = find_roles(rows.table, options.named, rows.roles)
    catch = read_role(rows.table, roles["catch"], "catch", options.blank_catch == "zero")
    advice: dict[str, str] = {}
    if options.haul or options.species:
        rows, catch = one_row_a_haul(rows, roles, catch, options)
    elif seen := rows_by_species(rows.table, roles):
        rows.table.warnings.append(seen[0])
        advice |= seen[1]
    table, faults = rows.table, _faults_so_far(rows, roles)
    layout += rows.notes
    if not roles.keys() & POSITIONS and (column := square_column(table)):
        advice["square"] = column

    parsed, no_month = read_time(table, roles, options, faults, layout)
    effort = read_role(table, roles["effort"], "effort")
    for role, numbers in (("catch", catch), ("effort", effort)):
        faults.add_unread(numbers, role, roles[role])
        faults.add(numbers.values < 0, f"negative {role}", roles[role])
        absurd = (numbers.values > _LARGEST) | ((numbers.values > 0) & (numbers.values < 1 / _LARGEST))
        faults.add(absurd, f"impossible {role}", roles[role])
        parsed[role] = numbers.values
    faults.add(parsed["effort"] == 0, "zero effort", roles["effort"])
    parsed |= read_place(table, roles, options, faults, layout)
    usable = faults.usable
    if not usable.any():
        raise InputError(
            f"No record of {table.source} can be used: {'; '.join(faults.examples)}. "
            + _REMEDIES.get(faults.reasons[0], "")
            + "Correct the file, or name the right columns with --catch, --effort, --year, --lon and --lat."
        )
    if options.blank_catch is None:
        advice |= _notice_blank_catches(table, roles["catch"], catch, effort, faults)
    _warn_of_losses(table, faults)
    if (
        roles["catch"] in table.columns
        and is_rate(table.with_unit(roles["catch"]))
        and np.ptp(parsed["effort"][usable]) > 0
    ):
        table.warnings.append(
            f"{table.source}: the catch, '{roles['catch']}', is labelled as a catch rate, and is divided by the "
            "effort again. If it is already per unit of that effort, give --effort 1."
        )
    records, headers = _records(table, roles, parsed, usable, options)
    reasons = pd.Categorical.from_codes(faults.codes[~usable], faults.reasons)
    dropped = pd.DataFrame({"line": table.lines[~usable], "reason": reasons})
    return FileRecords(
        table.source,
        records,
        dropped,
        roles,
        table.warnings,
        [", ".join(layout)],
        no_month,
        headers,
        advice,
        rows.within_hauls,
    )


def _warn_of_losses(table: Table, faults: Faults) -> None:
    """Many rows that cannot be used show a fault of the layout, and not of single records.

    Blank catches have their own warning, and published tables list unfished cells with zero effort.
    """
    for code, reason in enumerate(faults.reasons):
        rows = faults.codes == code
        if reason not in (*faults.warned, "missing catch", "zero effort") and rows.sum() > max(
            _NOTABLE_LOSS * len(table), 2
        ):
            remedy = (
                "If a value is written only in the first row of a group, fill it into every row."
                if reason.startswith("missing")
                else "Check that column, since the records that are left may not represent the fishery."
            )
            table.warnings.append(
                f"{table.source}: {rows.sum():,} of the {len(table):,} records were dropped as '{reason}' "
                f"({on_lines(table.lines[rows])}). {remedy}"
            )


def _faults_so_far(rows: FileRows, roles: dict[str, str]) -> Faults:
    faults = Faults(rows.table)
    needed = [roles[role] for role in roles if role in ("year", "date", "catch", "effort", *POSITIONS)]
    for reason, unusable, columns in rows.unusable:
        if columns is None or any(name in text for name in columns for text in needed):
            faults.add_and_warn(unusable, reason)
    return faults


def _notice_blank_catches(
    table: Table, column: str, catch: Numbers, effort: Numbers, faults: Faults
) -> dict[str, str]:
    """Warn of the records that were fished but have no catch. Advise zeros if the file writes none."""
    if "missing catch" not in faults.reasons:
        return {}
    blank = (faults.codes == faults.reasons.index("missing catch")) & (effort.values > 0)
    if column in table.columns:  # a declared code is known to be missing
        blank &= np.isnan(table.parse(column, codes=False).values)
    if not blank.any():
        return {}
    no_zeros = not (catch.values == 0).any()
    table.warnings.append(
        f"{table.source}: the catch is blank in {counted(blank.sum(), 'record')} with effort "
        f"({on_lines(table.lines[blank])}){', and no catch is written as zero' * no_zeros}. They were "
        "dropped. If a blank means that nothing was caught, this hides a decline. Say what a blank means, "
        "with --blank-catch zero or --blank-catch drop."
    )
    return {"blank_catch": "zero"} if no_zeros else {}


def _records(
    table: Table,
    roles: dict[str, str],
    parsed: dict[str, np.ndarray],
    usable: np.ndarray,
    options: FileOptions,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The parsed roles with every other column, and the new name of each header that is not kept."""
    rows = slice(None) if usable.all() else usable
    columns: dict[str, np.ndarray | pd.Categorical] = {name: values[rows] for name, values in parsed.items()}
    columns["year"] = parsed["year"][rows].astype(np.int64)
    columns["line"] = table.lines[rows]
    headers, covariates, vessel = {}, {}, roles.get("vessel")
    as_text = {roles.get(role) for role in ("vessel", "fleet", "date", "square")}
    for name in table.columns:
        if fold(name) in _RESERVED and roles.get(fold(name)) == name and fold(name) in parsed:
            headers[name] = fold(name)
            continue
        clashes = fold(name) in _RESERVED or name in parsed or (name == "fleet" != roles.get("fleet", name))
        headers[name] = own = f"{name}_input" if clashes else "fleet" if name == roles.get("fleet") else name
        if name == roles.get("date") and "date" in parsed:
            columns[own] = columns["date"]
        else:
            columns[own] = values = _other_column(table, name, rows, name in as_text)
            if isinstance(values, np.ndarray) and name not in roles.values():
                covariates[own] = values
        if name == vessel:
            roles["vessel"] = own
    if options.seek_codes:
        cleared, warnings = clear_codes(table.source, covariates)
        columns |= cleared
        table.warnings.extend(warnings)
    kept = [name for name in table.columns if name in columns and name not in parsed]
    table.warnings.extend(spelling_warnings(kept, f"The header of {table.source}"))
    if options.fleet is not None:
        named = columns.get(options.fleet)
        count = int(usable.sum())
        columns["fleet"] = named if isinstance(named, pd.Categorical) else constant_text(options.fleet, count)
    return frame_of(columns), {old: new for old, new in headers.items() if old not in columns}


def _other_column(
    table: Table, name: str, rows: np.ndarray | slice, as_text: bool
) -> np.ndarray | pd.Categorical:
    # The rectangle 31E4 would be read as a number.
    as_text = as_text or (
        bool(_MAY_BE_RECTANGLES.search(name)) and kind_of_squares(table, name, 0.9) == "ICES rectangles"
    )
    if not as_text:
        try:
            return table.values(name, rows)
        except InputError as doubt:  # a column that may never be used is no reason to refuse the file
            table.warnings.append(f"{doubt} Until then the column is read as text.")
    return without_unused(table.names(name)[rows])
