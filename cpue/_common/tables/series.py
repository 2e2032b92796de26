"""Abundance indices by year, from wide, long and JABBA tables. Everything is joined by year."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.tables.names import USUAL, columns_named, fold
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.sources import split_part, stem
from cpue._common.tables.yearly import Yearly, read_yearly
from cpue._common.wording import listed, quoted

_VALUES = (
    "index",
    "cpue",
    "est",
    "estimate",
    "estimate_metric_tons",
    "value",
    "obs",
    "standardized",
    "指数",
    "индекс",
)
_LOG_ERRORS = ("se_log", "log_se", "sd_log", "log_sd", "se_ln", "std_error_for_ln_estimate")
_ERRORS = (*_LOG_ERRORS, "cv", "cv%", "se", "sd", "std_error", "stderr")
# Intervals, sample sizes and the like, which stand beside an index in many tables
_NOT_SERIES = re.compile(
    r".*(lower|upper|lwr|upr).*|.*ci(l|u|lo|low|hi|high|up|min|max)|([lu]c[il]|low?|hi|high|min|max)(ci)?\d*%?"
    r"|[qpx](0?25|0?5|10|90|95|975)|\d+%|nominal.*|n|nobs|records|samples?(size)?|weights?"
    r"|logest|totalselog|senatural|sdmt|stderrorforestimate"
)
_LARGEST_LOG_ERROR = 2.0  # a CV of 730%: anything above is in other units


def read_indices(
    source: Source,
    *,
    se: Source | None = None,
    options: ReadOptions | None = None,
    notes: list[str] | None = None,
) -> list[Index]:
    """Every series of a table. `se` is a table of their standard errors on the log scale, as JABBA has it.

    Whatever had to be decided is added to `notes`, or logged if that is not given.
    """
    table = read_yearly(source, options, _VALUES)
    values, errors = _values_and_errors(table)
    if (
        values.shape[1] == 1
        and columns_named(list(values), _VALUES)
        and not isinstance(source, pd.DataFrame | pd.Series)
    ):
        name = _series_name(source)
        values, errors = (frame.set_axis([name] * frame.shape[1], axis=1) for frame in (values, errors))
    if se is not None:
        errors = _matched_errors(values, read_yearly(se, options, _ERRORS), table.notes)
    indices = []
    for name in values:
        series = values[name].dropna()
        if series.empty:
            table.notes.append(f"{table.source}: '{name}' has no values, and was left out.")
            continue
        if (series <= 0).any():
            raise InputError(
                f"{table.source}: the index '{name}' is zero or less in {listed(series.index[series <= 0])}. "
                "An index must be positive: leave the cell blank if there is none."
            )
        se_log = _complete_errors(errors[name].reindex(series.index), name, table) if name in errors else None
        covariance = _covariance(source, table, series.index, options) if values.shape[1] == 1 else None
        indices.append(Index(name, series.index.to_numpy(), series.to_numpy(), se_log, covariance))
    if not indices:
        raise InputError(
            f"{table.source} has no index values. Give a column for each series beside the years."
        )
    if columns_named(table.numeric, ("total_se_log",)) and all(each.covariance is None for each in indices):
        table.notes.append(
            f"{table.source} comes from a standardization, but without its covariance between years, so its "
            "errors were taken as independent. To keep the covariance, give the result itself, or the "
            "index.csv that has index_covariance.csv beside it."
        )
    table.pass_notes(notes)
    return indices


def _series_name(source: Source) -> str:
    """A file's stem, or its folder's name for the index.csv that every standardization writes."""
    name = stem(source)
    return split_part(source)[0].absolute().parent.name or name if name.lower() == "index" else name


def _error_kind(column: str, series: str) -> str | None:
    """The kind of error in `column` for a series: `CT_se`, `cv (CT)`, or `se` if `series` is empty."""
    return next((k for k in _ERRORS if fold(column) in (fold(series + k), fold(k + series))), None)


def _values_and_errors(table: Yearly) -> tuple[pd.DataFrame, pd.DataFrame]:
    columns = table.numeric
    bare = [name for kind in _ERRORS for name in columns if _error_kind(name, "") == kind]
    paired = {s: c for s in columns for c in columns[::-1] if c != s and c not in bare and _error_kind(c, s)}
    others = columns_named(columns, (*USUAL["catch"], *USUAL["effort"]))
    series = [
        name
        for name in columns
        if name not in (*bare, *others)
        and not _NOT_SERIES.fullmatch(fold(name))
        and not any(_error_kind(name, s) for s in paired)
    ]
    if bare and len(series) > 1:
        series = columns_named(series, _VALUES)[:1]
        if not series:
            raise InputError(
                f"{table.source} has one column '{bare[0]}' for several series. Name each error after its "
                "series, as in CT_se, or give a table of them with --se."
            )
    if not series:
        raise InputError(f"{table.source} has no index beside the years. Give a column for each series.")
    if bare:
        paired = {series[0]: bare[0]}
    if not bare and (left := [name for name in columns if name not in (*series, *paired.values(), *others)]):
        table.notes.append(
            f"{table.source}: {listed(map(quoted, left))} not read as an index, going by the name."
        )
    if len(series) > 1 and columns_named(series, _VALUES):
        table.notes.append(f"{table.source}: each of {listed(map(quoted, series))} was read as an index.")
    errors = [
        _on_log_scale(
            table.by_series([column], name), _error_kind(column, "" if bare else name), column, table
        )
        for name, column in paired.items()
    ]
    values = table.by_series(series)
    return values, pd.concat(errors, axis=1) if errors else values[[]]


def _on_log_scale(errors: pd.DataFrame, kind: str | None, column: str, table: Yearly) -> pd.DataFrame:
    if kind in ("cv", "cv%"):
        cv = errors / (100 if kind == "cv%" else 1)
        if cv.stack().median() > _LARGEST_LOG_ERROR:
            raise InputError(
                f"{table.source}: '{column}' seems to be in percent. Name it cv%, or give fractions."
            )
        return np.sign(cv) * np.sqrt(np.log1p(cv**2))
    if kind not in _LOG_ERRORS:
        table.notes.append(
            f"{table.source}: '{column}' was read as the standard error of the log index. "
            "If it is in the index's own unit, divide it by the index and name it cv."
        )
    return errors


def _matched_errors(values: pd.DataFrame, table: Yearly, notes: list[str]) -> pd.DataFrame:
    """By name; failing that by position, if each column of errors covers the same years as its series."""
    columns = table.numeric
    errors = table.by_series(columns)
    notes += table.notes
    matched = {s: c for s in values for c in errors if fold(c) == fold(s) or _error_kind(c, s)}
    series, spare = [s for s in values if s not in matched], [c for c in errors if c not in matched.values()]
    pairs = list(zip(series, spare, strict=False))
    if len(series) != len(spare) and series:
        pairs = []
    if series and not (
        pairs and all(values[s].dropna().index.equals(errors[c].dropna().index) for s, c in pairs)
    ):
        raise InputError(
            f"{table.source} has no standard errors named {listed(map(quoted, series))}, and its columns "
            f"({listed(map(quoted, errors))}) cannot be matched by their order and years. Which belongs to "
            "which? Give them the names of the series."
        )
    if pairs:
        notes.append(
            f"{table.source}: columns named unlike the series were matched by their order, as their years "
            f"agree: {listed(f'{column} to {name}' for name, column in pairs)}."
        )
    found = {name: errors[column] for name, column in (matched | dict(pairs)).items()}
    for name, column in (matched | dict(pairs)).items():
        if (kind := _error_kind(column, name) or _error_kind(column, "")) in ("cv", "cv%"):
            found[name] = _on_log_scale(errors[[column]], kind, column, table)[column]
    return pd.DataFrame(found)


def _complete_errors(errors: pd.Series, name: str, table: Yearly) -> np.ndarray | None:
    if errors.isna().all():
        table.notes.append(f"{table.source}: '{name}' has no standard errors in any year.")
        return None
    if (errors < 0).any():
        raise InputError(
            f"The standard error of '{name}' is negative in {listed(errors.index[errors < 0])}. Correct it."
        )
    if errors.median() > _LARGEST_LOG_ERROR:
        raise InputError(
            f"The standard errors of '{name}' (about {errors.median():.3g}) are too large for the log scale. "
            "If they are in the index's own unit, divide them by the index."
        )
    if errors.isna().any():
        table.notes.append(
            f"{table.source}: '{name}' has no standard error in {listed(errors.index[errors.isna()])}, "
            f"where its largest, {errors.max():.3g}, was used."
        )
    return errors.fillna(errors.max()).to_numpy()


def _covariance(
    source: Source, table: Yearly, years: pd.Index, options: ReadOptions | None
) -> np.ndarray | None:
    """The covariance that lies beside a standardized index, unless it belongs to another fit."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return None
    path: Path = split_part(source)[0].with_name(f"{stem(source)}_covariance.csv")
    if not path.is_file():
        return None
    stored = read_yearly(path, options, ())
    frame = stored.by_series(stored.numeric)
    matrix = frame.reindex(index=years, columns=years.astype(str)).to_numpy()
    fits = np.isfinite(matrix).all() and np.allclose(matrix, matrix.T, rtol=1e-4, atol=1e-10)
    if fits and (own := columns_named(table.numeric, ("total_se_log",))):
        fits = np.allclose(np.diag(matrix), table.by_series(own).loc[years].to_numpy()[:, 0] ** 2, rtol=0.05)
    if not fits:
        raise InputError(
            f"{path} does not fit the years and standard errors of {table.source}. "
            "Use the two files of one standardization, or move the covariance away."
        )
    return matrix
