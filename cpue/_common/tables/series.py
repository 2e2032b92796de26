"""Abundance indices by year, from wide and long tables and those of other programs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.tables.index_columns import index_columns
from cpue._common.tables.index_errors import complete_errors, error_kind, matched_errors, on_log_scale
from cpue._common.tables.meanings import ERRORS, INDEX, is_total
from cpue._common.tables.names import columns_named, spelling_warnings
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.sources import split_part, stem
from cpue._common.tables.value_checks import is_constant
from cpue._common.tables.yearly import Yearly, announce, check_codes
from cpue._common.tables.yearly_layouts import read_yearly
from cpue._common.wording import listed, on_lines, quoted


def read_indices(
    source: Source,
    *,
    se: Source | None = None,
    column: str | None = None,
    options: ReadOptions | None = None,
    notes: list[str] | None = None,
    quiet: bool = False,
) -> list[Index]:
    """Every series of a table, or only `column` if the table has a column of that name.

    `se` is a table of their standard errors on the log scale, as JABBA has it. Whatever had to be decided is
    added to `notes`, or logged if that is not given. The columns that were used are logged unless `quiet`.
    """
    table = without_predictions(read_yearly(source, options, INDEX))
    _refuse_steps(table)
    errors = None if se is None else read_yearly(se, options, ERRORS)
    indices = series_of(source, table, errors, column, quiet)
    if len(indices) == 1 and (path := covariance_file(source)):
        stored = read_yearly(path, options, ())
        years = indices[0].years
        matrix = stored.by_series(stored.numeric).reindex(index=years, columns=years.astype(str)).to_numpy()
        indices = [with_covariance(indices[0], matrix, table, path)]
    note_lost_covariance(table, indices)
    table.pass_notes(notes)
    return indices


def without_predictions(table: Yearly) -> Yearly:
    """A row that standardize predicted from no records is not an observation, so its numbers are left out."""
    records = table.numbers.get("records")
    if records is None or "predicted" not in table.table.columns:
        return table
    if (empty := records == 0).any():
        table.notes.append(
            f"{table.source}: the index on {on_lines(table.lines[empty])} is predicted from no records, and was "
            "left out."
        )
    numbers = {
        name: np.where(empty, np.nan, own) for name, own in table.numbers.items() if name != "predicted"
    }
    labels = {name: own for name, own in table.labels.items() if name != "predicted"}
    return replace(table, numbers=numbers, labels=labels)


def _refuse_steps(table: Yearly) -> None:
    keys = pd.MultiIndex.from_arrays([table.years, table.series_of_rows()])
    if table.steps and keys.has_duplicates:
        year, series = key = keys[keys.duplicated()][0]
        raise InputError(
            f"{table.source} has a value{f' of {quoted(series)}' if series else ''} for each "
            f"{quoted(next(iter(table.steps)))} ({on_lines(table.lines[keys.isin([key])])} are all {year}), "
            "and this model fits one value a year. Give a yearly index, such as the index.csv of "
            "standardize, or keep one part of each year."
        )


def series_of(
    source: Source, table: Yearly, error_table: Yearly | None, column: str | None, quiet: bool
) -> list[Index]:
    """The checked series of a table that has one row for each year and series."""
    columns = index_columns(table, column, error_table is not None)
    values, errors = table.by_series(list(columns)), _own_errors(table, columns, error_table is not None)
    if not quiet:
        own = [] if error_table else filter(None, columns.values())
        announce("Index", table.table, table.roles() | {"index": columns, "errors": own})
    is_file = not isinstance(source, pd.DataFrame | pd.Series)
    if is_file and values.shape[1] == 1 and columns_named(list(values), INDEX):
        name = _series_name(source)
        values, errors = (frame.set_axis([name] * frame.shape[1], axis=1) for frame in (values, errors))
    if error_table is not None:
        errors = matched_errors(values, error_table, table.notes)
    if not table.labels:
        table.notes.extend(spelling_warnings(columns, f"The header of {table.source}"))
    indices = []
    for name in values:
        series = values[name].dropna()
        check_codes(table.table, name, series.to_numpy())
        if (series <= 0).any():
            raise InputError(
                f"{table.source}: the index '{name}' is zero or less in {listed(series.index[series <= 0])}. "
                "An index must be positive: leave the cell blank if there is none."
            )
        if series.empty:
            table.notes.append(f"{table.source}: '{name}' has no values, and was left out.")
        elif table.labels and name != column and is_constant(series.to_numpy()):
            table.notes.append(f"{table.source}: '{name}' is the same in every year, and was left out.")
        else:
            own_errors = errors[name].reindex(series.index) if name in errors else None
            se_log = None if own_errors is None else complete_errors(own_errors, name, table)
            indices.append(Index(name, series.index.to_numpy(), series.to_numpy(), se_log))
    if len(indices) > 1 and (totals := [each.name for each in indices if is_total(each.name)]):
        table.notes.append(
            f"{table.source}: {quoted(totals[0])} and the series beside it were all read as indices. If they "
            f"are its parts, the same data count twice: give --index {totals[0]}=FILE, or remove it."
        )
    if not indices:
        raise InputError(
            f"{table.source} has no index values that change. Give a column for each series beside the years."
        )
    return indices


def _own_errors(table: Yearly, columns: dict[str, str | None], replaced: bool) -> pd.DataFrame:
    frames = []
    for name, column in columns.items():
        if column and replaced:
            table.notes.append(f"{table.source}: {quoted(column)} was not read, since --se gives the errors.")
        elif column:
            errors = table.by_series([column], name)
            if table.labels and len(columns) > 1:
                errors = errors.add_suffix(f" {name}")
            frames.append(
                on_log_scale(errors, error_kind(column, name) or error_kind(column, ""), column, table)
            )
    return pd.concat(frames, axis=1) if frames else pd.DataFrame()


def _series_name(source: Source) -> str:
    """A file's stem, or its folder's name for the tables that every standardization writes."""
    name, (path, part) = stem(source), split_part(source)
    is_written = not part and name.lower() in ("index", "index_by_step")
    return (path.absolute().parent.name or name) if is_written else name


def covariance_file(source: Source) -> Path | None:
    """The covariance that lies beside a standardized index."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return None
    path = split_part(source)[0].parent / f"{stem(source)}_covariance.csv"
    return path if path.is_file() else None


def with_covariance(index: Index, matrix: np.ndarray, table: Yearly, path: Path) -> Index:
    """Refuse a covariance that belongs to another fit."""
    fits = np.isfinite(matrix).all() and np.allclose(matrix, matrix.T, rtol=1e-4, atol=1e-10)
    if fits and (own := columns_named(table.numeric, ("total_se_log",))):
        errors = table.by_series(own).loc[index.years].to_numpy()[:, 0]
        fits = np.allclose(np.diag(matrix), errors**2, rtol=0.05)
    if not fits:
        raise InputError(
            f"{path} does not fit the years and standard errors of {table.source}. Use the two files of one "
            "standardization, or move the covariance file to another folder."
        )
    return Index(index.name, index.years, index.values, index.se_log, matrix)


def note_lost_covariance(table: Yearly, indices: list[Index]) -> None:
    written = [table.numbers[name] for name in columns_named(table.numeric, ("total_se_log",))]
    if written and not np.isnan(written[0]).all() and all(each.covariance is None for each in indices):
        table.notes.append(
            f"{table.source} comes from a standardization, but without its covariance between years, so its "
            "errors were taken as independent. To keep the covariance, give the result itself, or the "
            "index.csv that has index_covariance.csv beside it."
        )
