"""The standard errors of log indices, from CVs and errors in the same table or in one of their own."""

from functools import lru_cache

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.meanings import ERRORS, INDEX, LOG_ERRORS, PERCENT_CVS
from cpue._common.tables.names import fold, words_of
from cpue._common.tables.yearly import Yearly, announce
from cpue._common.wording import listed, quoted

_LARGEST_LOG_ERROR = 2.0  # a CV of 730%: anything above is in other units


@lru_cache(maxsize=4096)
def _error_names(series: str) -> dict[str, str]:
    own = "".join(word for word in words_of(series) if word not in INDEX)
    stems = [series, own] if own else [series]
    return {fold(name): kind for kind in ERRORS for stem in stems for name in (stem + kind, kind + stem)}


def error_kind(column: str, series: str) -> str | None:
    """The kind of error in `column`: `CT_se` or `cv (CT)` for `CT` or `CT CPUE`, and `se` for no series."""
    return _error_names(series).get(fold(column))


def on_log_scale(errors: pd.DataFrame, kind: str | None, column: str, table: Yearly) -> pd.DataFrame:
    known = errors.to_numpy()[errors.notna().to_numpy()]
    if not len(known) or kind in LOG_ERRORS:
        return errors
    if column in table.percent:
        if known.max() > 5:
            raise InputError(
                f"{table.source}: some cells of '{column}' are shown as percent and others are not. "
                "Give them all one format."
            )
    elif kind in PERCENT_CVS or (kind == "cv" and table.table.units.get(column) == "%"):
        if np.median(known) < 1:
            raise InputError(
                f"{table.source}: '{column}' is named as percent, but its values (about {np.median(known):.2g}) "
                "look like fractions. Give fractions, with 0.2 for 20%, in a column named cv."
            )
        errors = errors / 100
    elif kind != "cv":
        table.notes.append(
            f"{table.source}: '{column}' was read as the standard error of the log index. "
            "If it is in the index's own unit, divide it by the index and name it cv."
        )
        return errors
    elif np.median(known) > _LARGEST_LOG_ERROR:
        raise InputError(
            f"{table.source}: '{column}' seems to be in percent. Name the column cv%, or give fractions, "
            "with 0.2 for 20%."
        )
    return np.sign(errors) * np.sqrt(2 * np.log(np.hypot(1, errors)))


def matched_errors(values: pd.DataFrame, table: Yearly, notes: list[str]) -> pd.DataFrame:
    """By name; failing that by position, if each column of errors covers the same years as its series."""
    errors = table.by_series(table.numeric)
    matched = {s: c for s in values for c in sorted(errors) if fold(c) == fold(s) or error_kind(c, s)} | {
        s: s for s in values if s in errors
    }
    series, spare = [s for s in values if s not in matched], [c for c in errors if c not in matched.values()]
    pairs = list(zip(series, spare, strict=True)) if len(series) == len(spare) else []
    if series and not (
        pairs and all(values[s].dropna().index.equals(errors[c].dropna().index) for s, c in pairs)
    ):
        raise InputError(
            f"{table.source} has no standard errors named {listed(map(quoted, series))}, and its columns "
            f"({listed(map(quoted, errors))}) cannot be matched by their order and years. Give each column "
            "of errors the name of its series."
        )
    if pairs:
        table.notes.append(
            f"{table.source}: the columns of errors do not have the names of the series. Their years agree, "
            "so they were matched by their order: "
            f"{listed(f'{column} to {name}' for name, column in pairs)}."
        )
    found, matched = {}, matched | dict(pairs)
    for name, column in matched.items():
        header = column if column in table.numbers else table.numeric[0]  # in a long table it is a label
        kind = error_kind(header, name) or error_kind(header, "")
        is_cv = kind in ("cv", *PERCENT_CVS) or header in table.percent
        found[name] = on_log_scale(errors[[column]], kind, header, table)[column] if is_cv else errors[column]
    announce("Errors", table.table, table.roles() | {"errors": matched.values()})
    notes += dict.fromkeys(table.notes)
    return pd.DataFrame(found)


def complete_errors(errors: pd.Series, name: str, table: Yearly) -> np.ndarray | None:
    if errors.isna().all():
        table.notes.append(
            f"{table.source}: '{name}' has no standard errors in any year. Its column of errors is blank."
        )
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
            f"{table.source}: '{name}' has no standard error in {listed(errors.index[errors.isna()])}. The "
            f"largest standard error of the series, {errors.max():.3g}, was used there."
        )
    return errors.fillna(errors.max()).to_numpy()
