"""The index and the centre of gravity, from the sums of density in each time step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from cpue._derived.coverage import Coverage
from cpue._derived.density import covariance, densities_by_year
from cpue._derived.time_series import TimeSeries, step_times, year_times
from cpue._derived.totals import Totals, has_enough_records
from cpue._engine.threads import suitable_threads
from cpue._model.fit import Fit
from cpue._model.fixed_encounter_rates import ABSENT, rows_at
from cpue._model.setup import CELL_COLUMN, REGION_COLUMN
from cpue._model.standard import Standard
from cpue._treatments import treatment_for

ABSENT_SHARE = np.exp(ABSENT / 2)  # a sum below this share of the largest total is fixed at zero
_AREA, _EQUAL, _X, _Y, _FIRST_REGION = range(5)  # the sums of density that each step has
_MAPPED = ("year", "x", "y", "lon", "lat", CELL_COLUMN, "area")

_Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Abundance:
    """`yearly` and `stepwise` have every year and time step, predicted ones too. The rest is for `setup.years`.

    `density` has the grid's `x, y, area` (and `lon, lat`) for each year, with the annual mean `density`.
    `correction` is each year's bias-corrected total over its plain one.
    """

    area_weighted: Totals
    equal_weight: Totals
    regions: Mapping[str, Totals]
    centres: pd.DataFrame
    density: pd.DataFrame
    correction: np.ndarray
    coverage: Coverage
    yearly: TimeSeries
    stepwise: TimeSeries | None


@dataclass(frozen=True)
class _Sums:
    """`plain` and `corrected` are (times, sums). `gradients[sum][solution]` is (latent, times), of `plain`."""

    fit: Fit
    plain: np.ndarray
    corrected: np.ndarray
    gradients: Sequence[Sequence[sparse.csc_array]]

    def averaged(self, weights: np.ndarray) -> "_Sums":
        """Over time, by (old times, new times) weights."""
        gradients = [[own @ sparse.csc_array(weights) for own in each] for each in self.gradients]
        return _Sums(self.fit, weights.T @ self.plain, weights.T @ self.corrected, gradients)

    def totals(self, number: int, times: pd.DataFrame, missing: np.ndarray) -> Totals:
        """A sum is unknown where the model fixes it at zero, as in a region or a season that has no catch."""
        unknown = missing | ~(self.corrected[:, number] > ABSENT_SHARE * np.fmax.reduce(self.plain[:, _AREA]))
        plain = np.where(unknown, np.inf, self.plain[:, number])
        matrix = covariance(self.fit, [own.toarray() / plain for own in self.gradients[number]])
        return Totals(
            times["year"].to_numpy(),
            np.where(unknown, np.nan, self.corrected[:, number]),
            np.where(unknown[:, None] | unknown, np.nan, matrix),
            has_enough_records(times["records"].to_numpy()),
        )

    def series(self, times: pd.DataFrame, missing: np.ndarray, regions: Sequence[str]) -> TimeSeries:
        own = {name: self.totals(k, times, missing) for k, name in enumerate(regions, _FIRST_REGION)}
        return TimeSeries(times, self.totals(_AREA, times, missing), own)

    def centre(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """The centre of gravity along one axis, and its standard error."""
        total = self.plain[:, _AREA]
        centre, pairs = (
            self.plain[:, axis] / total,
            zip(self.gradients[axis], self.gradients[_AREA], strict=True),
        )
        gradients = [(moment.toarray() - mass.toarray() * centre) / total for moment, mass in pairs]
        return centre, np.sqrt(covariance(self.fit, gradients).diagonal())


def empty_steps(fit: Fit) -> np.ndarray:
    """Which time steps have their density fixed at zero, since their year or step caught nothing."""
    rates = fit.parts[0].predictor.spec.fixed_rates
    return rows_at([own for own in rates if own.variable == "year" and own.offset == ABSENT], fit.setup.steps)


def empty_years(fit: Fit) -> set[int]:
    """The years with records that have no index: they caught nothing, or lack the effect of one of their steps."""
    empty = pd.Series(empty_steps(fit)).groupby(fit.setup.steps["year"]).all()
    return {*empty.index[empty], *fit.setup.incomplete_years}


def estimate_abundance(fit: Fit) -> Abundance:
    with suitable_threads(fit.solutions[0].point.problem.layout):
        return _estimate(fit)


def plain_index(fit: Fit, standard: Standard | None = None) -> np.ndarray:
    """For `setup.years`, without the bias correction. `standard` may average over other levels than the fit's."""
    by_year, empty = {}, empty_years(fit)
    with suitable_threads(fit.solutions[0].point.problem.layout):
        for year, steps in densities_by_year(fit, standard):
            by_year[year] = np.mean([own.value @ own.cells["area"].to_numpy(float) for own in steps])
    totals = [np.nan if year in empty else by_year[year] for year in fit.setup.years]
    counts = fit.setup.records["year"].value_counts().sort_index().to_numpy()
    series = Totals(fit.setup.years, np.array(totals), np.eye(len(totals)), has_enough_records(counts))
    return series.table()["index"].to_numpy()


def _estimate(fit: Fit) -> Abundance:
    setup = fit.setup
    regions = sorted(setup.grid[REGION_COLUMN].dropna().unique()) if REGION_COLUMN in setup.grid else []
    steps = step_times(setup)
    years = year_times(setup, steps)
    by_step, mapped = _step_sums(fit, regions)
    in_year = steps["year"].to_numpy()[:, None] == years["year"].to_numpy()
    by_year = by_step.averaged(in_year / in_year.sum(axis=0))
    missing, fished = years["year"].isin(empty_years(fit)).to_numpy(), years["records"].to_numpy() > 0
    yearly = by_year.series(years, missing, regions)
    correction = np.where(missing, np.nan, by_year.corrected[:, _AREA] / by_year.plain[:, _AREA])
    return Abundance(
        yearly.whole.take(fished),
        by_year.totals(_EQUAL, years, missing).take(fished),
        {name: own.take(fished) for name, own in yearly.regions.items()},
        _centres(by_year, fished, missing, mapped),
        mapped,
        correction[fished],
        Coverage(setup, mapped),
        yearly,
        by_step.series(steps, empty_steps(fit), regions) if setup.season else None,
    )


def _step_sums(fit: Fit, regions: Sequence[str]) -> tuple[_Sums, pd.DataFrame]:
    """Also the map of annual mean density in the years with records."""
    setup, treatment = fit.setup, treatment_for(fit.setup.options.method)
    plain, corrected, gradients, maps = [], [], [], []
    for year, steps in densities_by_year(fit):
        seasons = []
        for density in steps:
            cells = density.cells
            kept = {name: cells[name].to_numpy() for name in _MAPPED if name in cells}
            area = kept["area"].astype(float)
            moments = [area * kept.get(axis, 0.0) for axis in "xy"]
            inside = [
                area * (cells[REGION_COLUMN] == name).to_numpy(bool, na_value=False) for name in regions
            ]
            weights = np.column_stack([area, treatment.equal_weights(cells), *moments, *inside])
            plain.append(density.value @ weights)
            corrected.append(density.corrected @ weights)
            gradients.append([sparse.csc_array(own) for own in density.gradients(weights)])
            seasons.append(kept | {"density": density.value})
        if year in setup.years:
            maps.append(_mean_of_seasons(seasons))
    count = len(plain[0])
    stacked = [sparse.hstack(own, format="csc") for own in zip(*gradients, strict=True)]
    by_sum = [[own[:, number::count] for own in stacked] for number in range(count)]
    return _Sums(fit, np.array(plain), np.array(corrected), by_sum), _joined(maps)


def _joined(tables: Sequence[_Columns]) -> pd.DataFrame:
    return pd.DataFrame(
        {name: np.concatenate([own[name] for own in tables]) for name in tables[0]}, copy=False
    )


def _mean_of_seasons(seasons: Sequence[_Columns]) -> _Columns:
    if len(seasons) == 1:
        return seasons[0]
    means = _joined(seasons).groupby(list(seasons[0])[:-2], sort=False).mean().reset_index()
    return {name: means[name].to_numpy() for name in seasons[0]}


def _centres(sums: _Sums, fished: np.ndarray, missing: np.ndarray, mapped: pd.DataFrame) -> pd.DataFrame:
    setup = sums.fit.setup
    (x, x_se), (y, y_se) = sums.centre(_X), sums.centre(_Y)
    table = pd.DataFrame({"x": x, "y": y, "x_se": x_se, "y_se": y_se})[fished].reset_index(drop=True)
    squares = (mapped["area"] * mapped["density"] ** 2).groupby(mapped["year"]).sum().to_numpy()
    table["effective_area"] = sums.plain[fished, _AREA] ** 2 / squares
    if setup.projection is not None:
        table["lon"], table["lat"] = setup.projection.inverse(table["x"].to_numpy(), table["y"].to_numpy())
    table.loc[missing[fished] | (not setup.has_positions)] = np.nan
    table.insert(0, "year", setup.years)
    return table
