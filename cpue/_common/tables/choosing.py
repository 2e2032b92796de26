"""Choose among the tables of a file, join those that are parts of one, and name those left unread."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa

from cpue._common.errors import InputError, suggest
from cpue._common.limits import check_limit
from cpue._common.tables.cells import Candidate, Cells, mixed_column, number_column
from cpue._common.tables.header import Wanted, column_names, count_matches
from cpue._common.tables.names import USUAL, fold
from cpue._common.tables.non_data_rows import is_units
from cpue._common.wording import listed, quoted

TABLE_SUFFIXES = {
    *("", ".csv", ".tsv", ".txt", ".dat", ".tab", ".ss", ".ss_new", ".xlsx", ".xlsm", ".xls", ".ods"),
    *(".parquet", ".rds", ".rda", ".rdata", ".gz"),
}
_ARCHIVE_SUFFIXES = {".zip", ".bz2", ".xz"}
SHEET_COLUMN = "sheet"
YEAR_IN_NAME = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def without_suffixes(name: str) -> str:
    while (suffix := PurePosixPath(name).suffix) and suffix.lower() in TABLE_SUFFIXES | _ARCHIVE_SUFFIXES:
        name = name.removesuffix(suffix)
    return name


def choose_table(candidates: list[Candidate], path: Path, part: str, wanted: Wanted) -> tuple[str, Cells]:
    """The name of the table that is meant, and its cells. `part` is what followed # in the file's name."""
    if not candidates:
        raise InputError(f"{path} is empty, or holds no table. Give a file with a header row and data.")
    if "+" in part and not _named(candidates, part):
        chosen = [_only(_best(_asked(candidates, path, name), wanted), path) for name in part.split("+")]
        if len({each.part for each in chosen}) < len(chosen):
            raise InputError(f"{path}#{part} names a table twice. Name each once.")
        return part, _stacked(chosen, path)
    among = _asked(candidates, path, part) if part else candidates
    chosen = _best(among, wanted)
    if _one_for_each_year(chosen):
        name, cells = f"{chosen[0].part} to {_last_name(chosen[-1])}", _stacked(chosen, path)
    else:
        name, cells = _only(chosen, path).part, chosen[0].load()
    others = [each for each in among if each not in chosen and (each.kind == "sheet" or not part)]
    unread = _unread(others, chosen[0], path)
    return name, cells._replace(warnings=(*cells.warnings, *unread))


def _last_name(candidate: Candidate) -> str:
    return without_suffixes(candidate.part.rpartition("/")[2])


def _named(candidates: list[Candidate], part: str) -> list[Candidate]:
    """By the whole name, or else by some of its levels. R's `bet$cpue` is `bet/cpue`."""

    def levels(name: str) -> str:
        return f"/{'/'.join(map(without_suffixes, re.split('[/$]', name.casefold())))}/"

    return (
        [each for each in candidates if each.part == part]
        or [each for each in candidates if levels(each.part).endswith(levels(part))]
        or [each for each in candidates if levels(part) in levels(each.part)]
    )


def _asked(candidates: list[Candidate], path: Path, part: str) -> list[Candidate]:
    if found := _named(candidates, part):
        return found
    names = [candidate.part for candidate in candidates]
    hint = suggest(part, names) if any(names) else f"It holds only one: leave out '#{part}'."
    raise InputError(f"{path} has no table '{part}'. {hint}")


def _best(candidates: list[Candidate], wanted: Wanted) -> list[Candidate]:
    """Those with the most wanted columns. Among equals, a name such as Catch or cpue decides."""
    # A logbook wants catch and effort alike, so there a sheet named Catch is no better than any other.
    subject = wanted[1:] if len(wanted) == 2 else ()
    ranks = [(each.matched, count_matches([_last_name(each)], subject)) for each in candidates]
    best = max(ranks)
    return [each for each, rank in zip(candidates, ranks, strict=True) if rank == best]


def _only(candidates: list[Candidate], path: Path) -> Candidate:
    first, *others = candidates
    if others:
        joined = f" If they are parts of one table, write '{path}#{first.part}+{others[0].part}'."
        raise InputError(
            f"{path} holds {len(candidates)} tables that could be meant: "
            f"{listed(each.part for each in candidates)}. Choose one, as in '{path}#{first.part}'."
            + (joined if first.kind == "sheet" else "")
        )
    return first


def _unread(others: list[Candidate], chosen: Candidate, path: Path) -> list[str]:
    """An archive's other files are named only if they have nearly as many of the wanted columns."""
    named = [
        each
        for each in others
        if each.kind in ("sheet", "object") or (each.kind == "table" and each.matched >= chosen.matched - 1)
    ]
    if not named:
        return []
    many = len(named) > 1
    return [
        f"{path}: the {named[0].kind}{'s' * many} {listed((quoted(each.part) for each in named), 20)} "
        f"{'were' if many else 'was'} not read. If data are missing, give {'them' if many else 'it'} the "
        f"column names of {quoted(chosen.part)}. If no data are missing, give the file as "
        f"'{path}#{chosen.part}' to remove this warning."
    ]


def _one_for_each_year(candidates: list[Candidate]) -> bool:
    """Whether these are sheets whose names differ in a year and in nothing else."""
    if len(candidates) < 2 or any(each.kind != "sheet" for each in candidates):
        return False
    if len({each.part.rpartition("/")[0] for each in candidates}) > 1:
        return False
    names = list(map(_last_name, candidates))
    years = {tuple(YEAR_IN_NAME.findall(name)[:1]) for name in names} - {()}
    return len(years) == len(names) and len({fold(YEAR_IN_NAME.sub("#", name)) for name in names}) == 1


def _stacked(parts: list[Candidate], path: Path) -> Cells:
    """The tables one below another, their columns matched by name, with a column that names each one."""
    tables = [part.load() for part in parts]
    spelling: dict[str, str] = {}
    by_name: list[dict[str, pa.ChunkedArray]] = []
    percent = set()
    for table in tables:
        by_name.append({})
        for place, (name, column) in enumerate(zip(column_names(table.names), table.columns, strict=True)):
            shared = spelling.setdefault(fold(name), name)
            if table.names[place].strip() or column.null_count < len(column):
                by_name[-1][name if shared in by_name[-1] else shared] = column
            percent |= {shared} if place in table.percent else set()
    _check_units(by_name, path)
    names = list(dict.fromkeys(name for columns in by_name for name in columns))
    lengths, labels = [len(table.lines) for table in tables], list(map(_last_name, parts))
    check_limit("columns", len(names), str(path))
    check_limit("cells", len(names) * sum(lengths), str(path))
    step = 10 ** len(str(max(table.lines.max(initial=10) for table in tables)))
    warnings = [warning for table in tables for warning in table.warnings]
    warnings.append(
        f"{path}: {listed(map(quoted, labels), 20)} were read as one table. In messages and in dropped.csv, "
        f"line {2 * step + 5} means row 5 of the second sheet."
    )
    if partial := [name for name in names if not all(name in columns for columns in by_name)]:
        warnings.append(
            f"{path}: only some sheets have {listed(map(quoted, partial))}. The values are missing in the "
            "other sheets."
        )
    columns = [_joined([own.get(name) for own in by_name], lengths) for name in names]
    # A blank row must stay blank, so that it is still skipped.
    blank = np.all([column.is_null().to_numpy() for column in columns] or [np.ones(sum(lengths))], axis=0)
    owner = np.repeat(np.arange(len(parts)), lengths)
    if _one_for_each_year(parts) and not count_matches(names, [USUAL["year"], USUAL["date"]]):
        years = np.array([float(YEAR_IN_NAME.findall(label)[0]) for label in labels])
        names, columns = [*names, "year"], [*columns, number_column(np.where(blank, np.nan, years[owner]))]
    sheet = pa.DictionaryArray.from_arrays(owner.astype("int32"), labels, blank)
    return Cells(
        [*names, SHEET_COLUMN],
        [*columns, pa.chunked_array([sheet])],
        np.concatenate([table.lines for table in tables]) + (owner + 1) * step,
        tables[0].separator,
        tuple(warnings),
        tuple(place for place, name in enumerate(names) if name in percent),
    )


def _check_units(sheets: list[dict[str, pa.ChunkedArray]], path: Path) -> None:
    """Refuse sheets whose rows of units differ."""
    units: dict[str, str] = {}
    for sheet in sheets:
        rows = list(zip(*(column[:2].to_pylist() for column in sheet.values()), strict=True))
        for name, unit in zip(sheet, rows[0], strict=True) if len(rows) == 2 and is_units(*rows) else ():
            if unit and fold(units.setdefault(name, unit)) != fold(unit):
                raise InputError(
                    f"{path}: {quoted(name)} is in {quoted(units[name])} on one sheet and in {quoted(unit)} on "
                    "another. Convert the sheets to one unit."
                )


def _joined(pieces: Sequence[pa.ChunkedArray | None], lengths: list[int]) -> pa.ChunkedArray:
    return mixed_column(
        [
            cell
            for piece, length in zip(pieces, lengths, strict=True)
            for cell in ([None] * length if piece is None else piece.to_pylist())
        ]
    )
