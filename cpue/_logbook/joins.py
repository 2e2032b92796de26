"""Add the columns of another table, such as the hauls or a vessel register."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._common.tables.names import fold, holds_names
from cpue._common.tables.table import Table, read_table
from cpue._common.wording import counted, listed, on_lines, quoted
from cpue._logbook.file_options import FileOptions, Join
from cpue._logbook.keys import describe_key, first_rows, key_codes, key_names
from cpue._logbook.roles import named_column
from cpue._logbook.rows import FileRows


def join_table(rows: FileRows, join: Join, options: FileOptions) -> tuple[FileRows, FileOptions]:
    """The rows with the other table's columns; and the options, with the hauls if the join shows them."""
    table = rows.table
    pairs = [name.partition("=") for name in key_names(table, join.on)] if join.on else []
    wanted = [[right or left] for left, _, right in pairs]
    # --encoding describes the logbook. A joined table may come from elsewhere, so it is used only if needed.
    try:
        other = read_table(join.source, wanted=wanted, options=replace(options.text, encoding=None))
    except InputError:
        other = read_table(join.source, wanted=wanted, options=options.text)
    cells = max(len(table), len(other)) * (len(table.columns) + len(other.columns))
    check_limit("cells", cells, f"{table.source} joined to {other.source}")
    if not pairs:
        common = [name for name in table.columns if fold(name) in map(fold, other.columns)]
        raise InputError(
            f"Name the columns that match the rows of {table.source} to those of {other.source}, with --on. "
            + (f"Both have {listed(map(quoted, common))}." if common else "For two names, give --on A=B.")
        )
    left = [named_column(table, "on", name.strip()) for name, _, _ in pairs]
    right = [named_column(other, "on", (name or same).strip()) for same, _, name in pairs]
    own, theirs = key_codes((table, left), (other, right))
    count = max(own.max(), theirs.max()) + 1
    match = np.append(first_rows(theirs, count), -1)[own]
    if (match < 0).all():
        raise InputError(
            f"No row of {table.source} ({describe_key(table, left, 0)}) matches a row of {other.source} "
            f"({describe_key(other, right, 0)}). Check --on, and that both write the values in the same way."
        )
    unused = np.flatnonzero(np.append(first_rows(own, count), -1)[theirs] < 0)
    species = (options.species or "").partition("=")[0].strip()
    lists_species = bool(species) and not table.find(species) and other.find(species) is not None
    if lists_species:
        _refuse_repeats(table, left, own, left)
        matched = np.setdiff1d(np.arange(len(other)), unused)
        _warn_of_rows(table, match < 0, other, left, "were taken as hauls that caught nothing")
        _warn_of_rows(other, unused, table, right, "were left out")
        places = np.r_[first_rows(own, count)[theirs[matched]], np.flatnonzero(match < 0)]
        order = np.argsort(places, kind="stable")
        rows, match = rows.take(places[order]), np.r_[matched, match[match < 0]][order]
        options = replace(options, haul=options.haul or ",".join(left))
    else:
        _refuse_repeats(other, right, theirs, other.columns)
        _warn_of_rows(table, match < 0, other, left, "have no values from it")
        hauls = {named_column(table, "haul", name) for name in _own_haul_names(table, options)}
        if hauls == set(left):
            unused = np.intersect1d(unused, first_rows(theirs, count))
            _warn_of_rows(other, unused, table, right, "were taken as hauls that caught nothing")
            rows = rows.take(np.r_[np.arange(len(table)), np.full(len(unused), -1)])
            rows.table.lines = np.r_[table.lines, -other.lines[unused]]
            match = np.r_[match, unused]
        elif len(unused):
            rows = rows.noting(f"{counted(len(unused), 'row')} of {other.source} not needed")
    added = _added_columns(rows.table, other, match, dict(zip(right, left, strict=True)))
    table.warnings.extend(other.warnings)
    rows = replace(rows, table=rows.table.with_columns(added))
    if not lists_species:
        rows = rows.excluding(
            "no match in the joined table", match < 0, frozenset(added) - set(table.columns)
        )
    return rows.noting(f"joined to {other.source} on {listed(left)}"), options


def _own_haul_names(table: Table, options: FileOptions) -> list[str]:
    """The names of --haul, if the logbook has them all before the join."""
    names = key_names(table, options.haul) if options.haul else []
    return names if all(map(table.find, names)) else []


def _refuse_repeats(table: Table, keys: list[str], codes: np.ndarray, compared: list[str]) -> None:
    """A repeated key would multiply the records. If `compared` is wider, rows equal in all of it may repeat."""
    first = np.append(first_rows(codes, codes.max() + 1), -1)[codes]
    repeated = (first >= 0) & (first != np.arange(len(table)))
    if repeated.any() and compared is not keys:
        (whole,) = key_codes((table, compared), blank_matches=True)
        repeated &= whole != whole[first]
    if repeated.any():
        row = repeated.argmax()
        raise InputError(
            f"{table.source} has {describe_key(table, keys, row)} on both lines {table.lines[first[row]]} "
            f"and {table.lines[row]}, so the join could be made in two ways. Add to --on the columns in "
            "which these rows differ. If the joined table has a row for each species, add --species "
            "COLUMN=VALUE."
        )


def _warn_of_rows(table: Table, rows: np.ndarray, other: Table, keys: list[str], outcome: str) -> None:
    if len(places := np.arange(len(table))[rows]):
        table.warnings.append(
            f"{table.source}: {len(places):,} of the {len(table):,} rows match no row of {other.source}, and "
            f"{outcome} ({on_lines(table.lines[places])}; the first has {describe_key(table, keys, places[0])})."
        )


def _added_columns(
    table: Table, other: Table, match: np.ndarray, keys: dict[str, str]
) -> dict[str, pa.ChunkedArray]:
    """A column that both tables have stays one column if they agree, and is otherwise kept twice."""
    other = other.with_columns(_settled_numbers(other, keys)).take(match)
    own = {fold(name): name for name in table.columns}
    added = {}
    for name in other.columns:
        twin = keys.get(name) or own.get(fold(name))
        if twin is None:
            added[name] = other.cells(name)
        elif name not in keys and (differs := _disagreements(table, twin, other, name)).any():
            added[f"{name}_joined"] = other.cells(name)
            if (only_joined := table.lines < 0).any():
                places = np.where(only_joined, np.arange(len(other)), -1)
                added[twin] = _filled(table, twin, other.take(places), name)
            table.warnings.append(
                f"{table.source}: column '{twin}' differs from that of {other.source} on "
                f"{on_lines(table.lines[differs])}. The logbook's column keeps its name, and the other "
                f"column is called '{name}_joined'."
            )
        elif table.cells(twin).null_count:
            added[twin] = _filled(table, twin, other, name)
    return added


def _settled_numbers(table: Table, keys: dict[str, str]) -> dict[str, np.ndarray]:
    """Numbers with a mark in them are parsed under their own file's decimal mark, not under the logbook's."""
    settled: dict[str, np.ndarray] = {}
    for name in table.columns:
        cells = table.cells(name)
        if name in keys or holds_names(name) or cells.type != pa.string():
            continue
        if pc.any(pc.match_substring_regex(cells, r"\d[.,]\d")).as_py():
            try:
                values, unreadable = table.parse(name, codes=False)
            except InputError:  # the error is raised again if the column is used
                continue
            settled |= {} if unreadable.any() else {name: values}
    return settled


def _disagreements(table: Table, own: str, other: Table, name: str) -> np.ndarray:
    first, second = key_codes((table, [own]), (other, [name]))
    differs = (first != second) & (first >= 0) & (second >= 0)
    if differs.any():  # 1.50 and 1.5
        differs &= table.parse(own, grouping=False).values != other.parse(name, grouping=False).values
    return differs


def _filled(table: Table, own: str, other: Table, name: str) -> pa.ChunkedArray:
    cells, extra = table.cells(own), other.cells(name)
    if cells.type != extra.type or pa.types.is_dictionary(cells.type):
        if extra.type == pa.float64() and not table.parse(own).unreadable.any() and not holds_names(own):
            cells = pa.chunked_array([pa.array(table.parse(own, codes=False).values, from_pandas=True)])
        else:
            cells, extra = (
                pa.chunked_array([pa.array(texts, pa.string())])
                for texts in (table.text(own), other.text(name))
            )
    return pc.coalesce(cells, extra)
