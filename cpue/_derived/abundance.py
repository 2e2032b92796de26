"""The index and the centre of gravity, year by year."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._derived.density import Density, covariance, year_cells
from cpue._derived.estimates import Z_95
from cpue._engine.threads import suitable_threads
from cpue._geo.grid import far_share
from cpue._model.fit import Fit
from cpue._model.fixed_encounter_rates import ABSENT
from cpue._model.setup import CELL_COLUMN, REGION_COLUMN, Setup
from cpue._treatments import treatment_for

ABSENT_SHARE = np.exp(ABSENT / 2)  # a sum this far below the total is all fixed at zero


@dataclass(frozen=True)
class Totals:
    """A weighted sum of density for each year, NaN where nothing was caught, and the covariance of its logs."""

    years: np.ndarray
    total: np.ndarray
    covariance: np.ndarray

    def table(self) -> pd.DataFrame:
        """The index with mean 1. The level that all years share cancels from its standard errors."""
        known = np.isfinite(self.total)
        total, count = self.total[known], int(known.sum())
        scaling = np.eye(count) - total / total.sum()
        index, se_log = np.full(len(known), np.nan), np.full(len(known), np.nan)
        index[known] = total / total.mean() if count else np.nan
        variance = np.einsum("ij,jk,ik->i", scaling, self.covariance[np.ix_(known, known)], scaling)
        se_log[known] = np.sqrt(variance.clip(min=0))
        with np.errstate(over="ignore"):
            width = np.exp(Z_95 * se_log)
        columns = {
            "year": self.years,
            "index": index,
            "se_log": se_log,
            "lower": index / width,
            "upper": index * width,
        }
        return pd.DataFrame(
            {**columns, "total": self.total, "total_se_log": np.sqrt(self.covariance.diagonal())}
        )


@dataclass(frozen=True)
class Abundance:
    """`density` has the grid's `x, y, area` (and `lon, lat`) for each year, with the annual mean `density`.

    `correction` is each year's bias-corrected total over its plain one, and `far_share` the share of it that
    lies far from that year's records.
    """

    area_weighted: Totals
    equal_weight: Totals
    regions: Mapping[str, Totals]
    centres: pd.DataFrame
    density: pd.DataFrame
    by_step: pd.DataFrame
    correction: np.ndarray
    far_share: np.ndarray


def empty_years(fit: Fit) -> set[int]:
    rates = fit.parts[0].predictor.spec.fixed_rates
    return {
        year for rate in rates if rate.variable == "year" and rate.offset == ABSENT for year in rate.values
    }


def estimate_abundance(fit: Fit) -> Abundance:
    with suitable_threads(fit.solutions[0].point.problem.layout):
        return _estimate(fit)


def _estimate(fit: Fit) -> Abundance:
    setup, treatment = fit.setup, treatment_for(fit.setup.options.method)
    regions = sorted(setup.grid[REGION_COLUMN].dropna().unique()) if REGION_COLUMN in setup.grid else []
    totals, gradients, centres, maps, steps, correction = [], [], [], [], [], []
    for year in setup.years:
        cells = year_cells(fit, year)
        density, area = Density(fit, cells), cells["area"].to_numpy(float)
        inside = [area * (cells[REGION_COLUMN] == name).to_numpy(bool, na_value=False) for name in regions]
        weights = np.column_stack([area, treatment.equal_weights(cells), *inside])
        plain, corrected = density.value @ weights, density.corrected @ weights
        position = cells.reindex(columns=["x", "y"], fill_value=0.0).to_numpy(float)
        centre = area * density.value @ position / plain[0]
        with np.errstate(invalid="ignore"):
            log_weights = np.nan_to_num(weights / plain)
        gradients.append(
            density.gradients(np.hstack([log_weights, log_weights[:, :1] * (position - centre)]))
        )
        totals.append(np.where(corrected > ABSENT_SHARE * corrected[0], corrected, np.nan))
        correction.append(corrected[0] / plain[0])
        annual = _annual_mean(cells.assign(density=density.value), setup.season)
        maps.append(annual)
        centres.append([year, *centre, plain[0] ** 2 / (annual["area"] @ annual["density"] ** 2)])
        if setup.season:
            by_season = pd.Series(area * density.corrected).groupby(cells[setup.season], sort=False).sum()
            steps.append((by_season * len(by_season)).rename("total").reset_index().assign(year=year))

    missing = np.isin(setup.years, list(empty_years(fit)))
    total = np.where(missing[:, None], np.nan, totals)
    stacked = [np.stack(own, axis=1) for own in zip(*gradients, strict=True)]  # (latent, years, sums)
    covariances = [covariance(fit, [own[:, :, k] for own in stacked]) for k in range(total.shape[1] + 2)]
    series = []
    for values, matrix in zip(total.T, covariances, strict=False):
        unknown = np.isnan(values)
        series.append(Totals(setup.years, values, np.where(unknown[:, None] | unknown, np.nan, matrix)))
    table = pd.DataFrame(centres, columns=["year", "x", "y", "effective_area"])
    table.insert(3, "x_se", np.sqrt(covariances[-2].diagonal()))
    table.insert(4, "y_se", np.sqrt(covariances[-1].diagonal()))
    if setup.projection is not None:
        table["lon"], table["lat"] = setup.projection.inverse(table["x"].to_numpy(), table["y"].to_numpy())
    table.loc[missing | (not setup.has_positions), table.columns[1:]] = np.nan
    by_step = (
        pd.concat(steps, ignore_index=True)[["year", setup.season, "total"]] if steps else pd.DataFrame()
    )
    if steps:
        by_step.loc[by_step["year"].isin(setup.years[missing]), "total"] = np.nan
    mapped = pd.concat(maps, ignore_index=True)
    return Abundance(
        series[0],
        series[1],
        dict(zip(regions, series[2:], strict=True)),
        table,
        mapped,
        by_step,
        np.where(missing, np.nan, correction),
        _far_shares(setup, mapped) if setup.has_positions else np.zeros(len(setup.years)),
    )


def far_distance(setup: Setup) -> float:
    """Far is a tenth of the diagonal of the box around the records, and at least one and a half cells."""
    return max(setup.width / 10, 1.5 * float(np.sqrt(setup.grid["area"].max())))


def _far_shares(setup: Setup, density: pd.DataFrame) -> np.ndarray:
    mass = density.assign(mass=density["area"] * density["density"]).groupby(["x", "y", "year"])["mass"].sum()
    cells = mass.unstack(fill_value=0.0)
    points, point_years = setup.records[["x", "y"]].to_numpy(float), setup.records["year"].to_numpy()
    positions = cells.index.to_frame().to_numpy(float)
    return far_share(positions, cells.to_numpy().T, setup.years, points, point_years, far_distance(setup))


def _annual_mean(cells: pd.DataFrame, season: str | None) -> pd.DataFrame:
    keys = [name for name in ("year", "x", "y", "lon", "lat", CELL_COLUMN) if name in cells]
    if season is None:
        return cells[[*keys, "area", "density"]]
    return cells.groupby(keys, sort=False).agg({"area": "sum", "density": "mean"}).reset_index()
