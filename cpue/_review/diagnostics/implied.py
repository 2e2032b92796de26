"""Implied year effects: the series that the records of one area, fleet or season would give alone.

A group's value in a year is its catch, over the catch that the model expects of the same records with every
effect of the year at its mean.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._logbook.confidentiality import Confidentiality
from cpue._model.effects import Effect, FieldEffect, term_of
from cpue._model.fit import Fit
from cpue._model.setup import Setup
from cpue._review.diagnostics.breakdowns import year_and_group
from cpue._review.diagnostics.evidence import Evidence
from cpue._review.diagnostics.groupings import (
    Grouping,
    area_column,
    by_position,
    fleet_column,
    levels,
    season_column,
)

FEWEST_RECORDS = 5  # in a group and year
MOST_GROUPS = 12
_QUADRANTS = ("North-west", "North-east", "South-west", "South-east")
_MOST_MONTHS = 8


@dataclass(frozen=True)
class ImpliedIndices:
    """`table` has `level, year, records, implied, se_log`, and `whole` is all records' series with mean 1.

    Each level has the same geometric mean as `whole` over its own years. `code` numbers it in `grouping`.
    """

    grouping: Grouping
    table: pd.DataFrame
    whole: pd.Series


def implied_groupings(evidence: Evidence) -> dict[str, Grouping]:
    setup, found = evidence.fit.setup, {}
    records = setup.records
    areas = [own for own in _density_factors(evidence) if own.values is None]
    if area := area_column(records):
        found["area"] = levels(records[area])
    elif setup.has_positions:
        found["area"] = Grouping("area", np.array([2, 0, 3, 1])[by_position(records, 2).codes], _QUADRANTS)
    elif areas:
        found["area"] = areas[0]
    if fleet := fleet_column(records):
        found["fleet"] = levels(records[fleet])
    if season := season_column(records):
        values = records[season]
        if values.nunique() > _MOST_MONTHS and values.dtype.kind in "iuf":
            values = ((values - 1) // 3 + 1).rename("quarter")
        found["season"] = levels(values)
    return {name: own for name, own in found.items() if own.count > 1}


def _density_factors(evidence: Evidence) -> list[Grouping]:
    names = evidence.fit.parts[-1].predictor.spec.from_grid
    return [own for name, own in evidence.groupings.items() if name in names]


def implied_indices(evidence: Evidence, groupings: Mapping[str, Grouping]) -> dict[str, ImpliedIndices]:
    """A grouping is left out if none of its levels has two years with enough records."""
    if evidence.judged.sum() < 2 or not groupings or not evidence.is_usable:
        return {}
    usual = _catch_in_a_usual_year(evidence.fit, evidence.judged[evidence.year_codes])
    catch = evidence.catch
    summed = [np.ones(len(catch)), catch, usual, catch**2, catch * usual, usual**2]
    whole = _ratios(evidence, np.zeros(len(usual), np.int64), summed).set_index("year")["implied"]
    whole, found = whole / whole.mean(), {}
    for name, grouping in groupings.items():
        table = _ratios(evidence, grouping.codes, summed)
        table = table[table.groupby("code")["year"].transform("size") > 1]
        gap = np.log(table["implied"] / table["year"].map(whole)).groupby(table["code"]).transform("mean")
        table = table.assign(implied=table["implied"] / np.exp(gap))
        table.insert(0, "level", np.array(grouping.labels)[table["code"]])
        if len(table):
            found[name] = ImpliedIndices(grouping, table.reset_index(drop=True), whole)
    return found


def _catch_in_a_usual_year(fit: Fit, counted: np.ndarray) -> np.ndarray:
    def changes_by_year(effect: Effect) -> bool:
        term = term_of(effect)
        is_yearly_field = isinstance(effect, FieldEffect) and effect.kind == "yearly"
        return effect.role == "year" or is_yearly_field or (term is not None and "year" in term.variables)

    rows = fit.rows(fit.setup.records)
    yearly = np.array([part.contribution(rows, changes_by_year) for part in fit.parts])
    return fit.family.mean(fit.record_eta - yearly + yearly[:, counted].mean(axis=1)[:, None], fit.dispersion)


def _ratios(evidence: Evidence, codes: np.ndarray, summed: list[np.ndarray]) -> pd.DataFrame:
    """The ratio estimator and its standard error, which treats the records as independent."""
    sums = evidence.each_by_year(codes, summed)
    count, caught, expected, squares, products, usual_squares = (own.toarray() for own in sums)
    code, year = np.nonzero(((count >= FEWEST_RECORDS) & (caught > 0) & evidence.judged[:, None]).T)
    at = (year, code)
    ratio = caught[at] / expected[at]
    scatter = (squares[at] - 2 * ratio * products[at] + ratio**2 * usual_squares[at]).clip(min=0)
    se_log = np.sqrt(scatter * count[at] / (count[at] - 1)) / caught[at]
    columns = {"year": evidence.years[year], "records": count[at].astype(int), "implied": ratio}
    return pd.DataFrame({"code": code, **columns, "se_log": se_log})


def shown_rows(setup: Setup, found: ImpliedIndices, rule: Confidentiality) -> pd.DataFrame:
    """The table without `code`, and without the levels and years that the rule hides."""
    grouping, table = found.grouping, found.table
    shown = rule.shown_groups(year_and_group(setup, grouping), len(setup.years) * grouping.count)
    places = np.searchsorted(setup.years, table["year"]) * grouping.count + table["code"].to_numpy()
    return table[shown[places] & (not rule.hides([grouping.name]))].drop(columns="code")
