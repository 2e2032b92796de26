"""Catch and indices joined by year and checked, as one case uses them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess._inputs import without_shared_level
from assess._production.specification import Series, Specification
from assess._production.year_spans import in_years
from cpue._common.errors import InputError, suggest
from cpue._common.index import Index
from cpue._common.limits import check_limit

FEWEST_YEARS = 5


@dataclass(frozen=True)
class Stock:
    """`years` runs to the year after the last catch, and biomass is that at the start of a year.

    `observed`, `se_log` and `weights` are (series, years): NaN where unobserved, zero where no error is known,
    and 1 unless the case says otherwise.
    """

    years: np.ndarray
    catch: np.ndarray
    names: tuple[str, ...]
    settings: tuple[Series, ...]
    observed: np.ndarray
    se_log: np.ndarray
    covariances: tuple[np.ndarray | None, ...]
    weights: np.ndarray
    catch_error: np.ndarray
    warnings: tuple[str, ...]

    @property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.observed)

    @property
    def last_data_year(self) -> int:
        return int(self.years[-1] if self.seen[:, -1].any() else self.years[-2])


def join_by_year(specification: Specification, catch: pd.Series, indices: Sequence[Index]) -> Stock:
    warnings: list[str] = []
    catch = _checked_catch(catch, specification.first_year)
    years = np.arange(catch.index[0], catch.index[-1] + 2)
    chosen = _chosen(specification, indices)
    check_limit("assessment years", len(catch), "The catch table")
    check_limit("assessment series", len(chosen), "The assessment")
    settings = tuple(specification.settings(index.name) for index in chosen)
    observed = np.full((len(chosen), len(years)), np.nan)
    se_log = np.zeros_like(observed)
    covariances, weights = [], np.ones_like(observed)
    for row, (index, setting) in enumerate(zip(chosen, settings, strict=True)):
        inside = _inside(index, years, specification.first_year is not None, warnings)
        columns = np.asarray(index.years, dtype=int)[inside] - years[0]
        observed[row, columns] = index.values[inside]
        weights[row, columns] = in_years(setting.weights, years[columns], 1.0, f"series.{index.name}.weights")
        if setting.timing and columns[-1] == len(catch):
            raise InputError(
                f"{index.name} has timing = {setting.timing:g}, so its value for {years[-1]} depends on that "
                f"year's catch. Add the catch of {years[-1]}, even a provisional one, or remove the value."
            )
        errors, block = _known_errors(index, setting, inside, warnings)
        se_log[row, columns] = errors
        covariance = None
        if block is not None:
            covariance = np.zeros((len(years), len(years)))
            covariance[np.ix_(columns, columns)] = block
        covariances.append(covariance)
    informed = int(np.isfinite(observed).any(axis=0).sum())
    if informed < FEWEST_YEARS:
        raise InputError(
            f"The indices cover only {informed} of the catch's years, which is too few to estimate "
            f"production. Give at least {FEWEST_YEARS}."
        )
    if (published := specification.published_last_catch) and years[-2] < published:
        warnings.append(
            f"The paper used catches and indices up to {published}, which it does not print; the catches "
            f"here end in {years[-2]}, so the numbers are not expected to match. Give later years with "
            "--catch and --index."
        )
    names = tuple(index.name for index in chosen)
    values = catch.to_numpy(dtype=float)
    catch_error = in_years(specification.catch_error, years[:-1], 0.0, "catch_error")
    known = se_log, tuple(covariances), weights, catch_error
    return Stock(years, values, names, settings, observed, *known, tuple(warnings))


def _checked_catch(catch: pd.Series, first_year: int | None) -> pd.Series:
    if catch.index.has_duplicates:
        raise InputError(
            f"The catch has {catch.index[catch.index.duplicated()][0]} twice. Keep one row a year."
        )
    catch = catch.dropna().sort_index()
    catch = catch if first_year is None else catch.loc[first_year:]
    if not (catch > 0).any():
        since = "" if first_year is None else f" from first_year ({first_year}) on"
        raise InputError(f"There is no catch above zero{since}. A production model needs a catch history.")
    every_year = pd.RangeIndex(catch.index[0] if first_year is None else first_year, catch.index[-1] + 1)
    if len(gaps := every_year.difference(catch.index)):
        raise InputError(
            f"There is no catch for {gaps[0]}. Give every year's catch, with 0 for a year without fishing."
        )
    if len(bad := catch[~np.isfinite(catch) | (catch < 0)]):
        raise InputError(
            f"The catch of {bad.index[0]} is {bad.iloc[0]:g}. Give a finite catch, zero or more."
        )
    return catch


def _chosen(specification: Specification, indices: Sequence[Index]) -> list[Index]:
    by_name = {index.name: index for index in indices}
    wanted = list(by_name if specification.indices is None else dict.fromkeys(specification.indices))
    if not wanted:
        raise InputError("There is no index to fit. Give one with --index.")
    for name in wanted:
        if name not in by_name:
            bundled = ", which is not published and so not bundled" if specification.tables else ""
            raise InputError(
                f"The case needs an index named '{name}'{bundled}. Give it with --index {name}=FILE, or as a "
                f"column of that name. The available indices are: {', '.join(by_name) or 'none'}."
            )
    for name in specification.series:
        if name not in by_name:
            raise InputError(
                f"'series.{name}' in the case is not among the indices. {suggest(name, by_name)}"
            )
    for name in wanted:
        other = specification.settings(name).relative_to
        if other is not None and other not in wanted:
            raise InputError(
                f"'relative_to' of {name} is '{other}', which is not fitted. {suggest(other, wanted)}"
            )
    return [by_name[name] for name in wanted]


def _inside(index: Index, years: np.ndarray, start_chosen: bool, warnings: list[str]) -> np.ndarray:
    """Which of an index's values fall in the modelled years."""
    distinct, counts = np.unique(index.years, return_counts=True)
    if (counts > 1).any():
        raise InputError(
            f"The index {index.name} has {distinct[counts > 1][0]} twice. Keep one value a year."
        )
    for year, value in zip(index.years, index.values, strict=True):
        if not 0 < value < np.inf:
            raise InputError(
                f"The index {index.name} is {value:g} in {year}, but its log is fitted. "
                "Give a positive value, or leave the year blank."
            )
        if year > years[-1]:
            raise InputError(
                f"The index {index.name} has a value for {year}, but the catch ends in {years[-2]}, and an "
                f"index may run only one year past it. Add the catches up to {year - 1}, or remove the value."
            )
    inside = np.asarray(index.years) >= years[0]
    if not inside.any():
        raise InputError(
            f"The index {index.name} has no value in {years[0]}-{years[-1]}, the years of the assessment. "
            "Leave it out, or start earlier."
        )
    if not inside.all():
        start = "first_year" if start_chosen else "the first catch"
        left_out = ", ".join(map(str, index.years[~inside]))
        warnings.append(f"{index.name} is left out in {left_out}, before {start} ({years[0]}).")
    return inside


def _known_errors(
    index: Index, setting: Series, inside: np.ndarray, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray | None]:
    """The standard errors, and the covariance, that the likelihood will use."""
    wanted, none = setting.known_error, np.zeros(int(inside.sum()))
    errors = None if index.se_log is None else np.array(index.se_log[inside], dtype=float)
    if errors is not None and np.isnan(errors).all():
        errors = None
    if wanted == "none":
        if errors is not None or index.covariance is not None:
            warnings.append(
                f"The standard errors of {index.name} are not used: the case has known_error = 'none'."
            )
        return none, None
    if index.covariance is not None and wanted != "se":
        block = index.covariance[np.ix_(inside, inside)]
        tolerance = 1e-4 * np.abs(block).max()
        symmetric = np.isfinite(block).all() and np.allclose(block, block.T, atol=tolerance)
        if not symmetric or np.linalg.eigvalsh(block)[0] < -tolerance:
            raise InputError(
                f"The covariance of {index.name} is not a covariance matrix (symmetric, with no negative "
                "eigenvalue). Write it again with `cpuekit standardize`, or set known_error = 'se'."
            )
        if setting.biomass_unit is None and len(block) > 1:
            block = without_shared_level(block)
        return np.sqrt(np.maximum(np.diag(block), 0)), block
    if wanted == "covariance":
        raise InputError(
            f"{index.name} has known_error = 'covariance' but no covariance. Keep index_covariance.csv "
            "beside its index.csv, or set known_error = 'se'."
        )
    if errors is None:
        if wanted == "se":
            warnings.append(
                f"The case uses yearly CVs of {index.name}, and none are given, so all of its error is "
                f"estimated. Give the series with --index, with a column {index.name}_cv."
            )
        return none, None
    if (bad := (errors < 0) | np.isinf(errors)).any():
        raise InputError(
            f"The standard error of {index.name} is {errors[bad][0]:g} in {index.years[inside][bad][0]}. "
            "Give a finite value, zero or more."
        )
    if (missing := np.isnan(errors)).any():
        errors[missing] = np.nanmax(errors)
        warnings.append(
            f"{index.name} has no standard error in {', '.join(map(str, index.years[inside][missing]))}; "
            f"its largest, {errors.max():.3g}, is used there."
        )
    return errors, None
