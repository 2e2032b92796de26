"""What a stratified fit says about each stratum."""

from typing import Any

import numpy as np
import pandas as pd

from cpue._derived.abundance import empty_years
from cpue._derived.density import StepDensity, covariance, densities_by_year
from cpue._logbook.confidentiality import Confidentiality
from cpue._model.fit import Fit
from cpue._model.setup import Setup
from cpue._treatments import treatment_for
from cpue._treatments.stratified import Stratified


def is_stratified(setup: Setup) -> bool:
    method = setup.options.method
    return method != "nominal" and isinstance(treatment_for(method), Stratified)


def stratum_cells(setup: Setup) -> pd.DataFrame:
    """The grid with each cell once, whatever years or seasons it is listed for."""
    return setup.grid.drop_duplicates(setup.cell_keys).reset_index(drop=True)


def strata_polygons(setup: Setup, rule: Confidentiality | None = None) -> Any:
    """A GeoDataFrame of `stratum`, `area` (km²) and the outline of its grid cells that `rule` shows."""
    from cpue._geo.dissolve import dissolve_cells

    cells = stratum_cells(setup)
    shown = np.ones(len(cells), bool) if rule is None else rule.shown_cells(cells)
    return dissolve_cells(cells, cells["stratum"].where(shown))


def strata_tables(fit: Fit, rule: Confidentiality | None = None) -> dict[str, pd.DataFrame]:
    """The tables to write for a stratified fit, by name, without the rows that `rule` hides."""
    setup = fit.setup
    if not is_stratified(setup):
        return {}
    strata, yearly = strata_table(setup), year_by_stratum(fit)
    if rule is not None and rule.on:
        keys = pd.MultiIndex.from_frame(yearly[["year", "stratum"]])
        group = keys.get_indexer(pd.MultiIndex.from_frame(setup.records[["year", "stratum"]]))
        yearly = yearly[rule.shown_groups(group, len(keys))].reset_index(drop=True)
        strata = strata[strata["stratum"].isin(shown_strata(setup, rule))].reset_index(drop=True)
    found = {"strata": strata, "index_by_stratum": yearly, "strata_selection": setup.strata.selection}
    return {name: table for name, table in found.items() if table is not None}


def shown_strata(setup: Setup, rule: Confidentiality) -> pd.Index:
    strata = setup.records["stratum"].cat
    return strata.categories[rule.shown_groups(strata.codes, len(strata.categories))]


def strata_table(setup: Setup) -> pd.DataFrame:
    """`stratum, area, area_share, records, years, nominal`, where nominal is catch over effort."""
    groups = setup.records.groupby("stratum", observed=False)
    area = stratum_cells(setup).groupby("stratum", observed=False)["area"].sum()
    columns = {
        "area": area,
        "area_share": area / area.sum(),
        "records": groups.size(),
        "years": groups["year"].nunique(),
        "nominal": groups["catch"].sum() / groups["effort"].sum(),
    }
    return pd.DataFrame(columns).reset_index().astype({"stratum": str})


def year_by_stratum(fit: Fit) -> pd.DataFrame:
    """`year, stratum, records, imputed, area, cpue, se_log`: the index's total is the sum of area × cpue.

    An imputed row has no records of its own, and its year × stratum effect is zero.
    """
    setup, tables, empty = fit.setup, [], empty_years(fit)
    counts = setup.records.groupby(["year", "stratum"], observed=False).size()
    strata = setup.grid["stratum"].cat
    codes = np.unique(strata.codes)
    names = strata.categories[codes]
    for year, in_year in densities_by_year(fit):
        if year not in setup.years:
            continue
        sums = [_stratum_sums(step, codes) for step in in_year]
        area, plain, corrected, *slopes = (np.mean(own, axis=0) for own in zip(*sums, strict=True))
        records = counts[year][names].to_numpy()
        with np.errstate(invalid="ignore", divide="ignore"):
            gradients, cpue = [np.nan_to_num(own / plain) for own in slopes], corrected / area
        table = {"year": year, "stratum": names, "records": records, "imputed": records == 0, "area": area}
        estimates = {"cpue": cpue, "se_log": np.sqrt(covariance(fit, gradients).diagonal())}
        if year in empty:
            estimates = dict.fromkeys(estimates, np.full(len(names), np.nan))
        tables.append(pd.DataFrame(table | estimates))
    return pd.concat(tables, ignore_index=True)


def _stratum_sums(step: StepDensity, codes: np.ndarray) -> list[np.ndarray]:
    """Each stratum's area, its plain and corrected totals, and the plain one's gradients for each solution."""
    inside = step.cells["stratum"].array.codes[:, None] == codes
    weights = step.cells["area"].to_numpy(float)[:, None] * inside
    return [weights.sum(axis=0), step.value @ weights, step.corrected @ weights, *step.gradients(weights)]
