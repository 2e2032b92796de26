"""Counterfactual centres of gravity: where the stock would have been had only one driver varied."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._derived.abundance import empty_years
from cpue._derived.density import year_cells
from cpue._model.effects import Effect
from cpue._model.fit import Fit
from cpue._model.predictor import PredictorSpec
from cpue._model.user_terms import user_terms

FULL = "full model"
ALL_COVARIATES = "all covariates"
_PLACE_AND_TIME = {"x", "y", "easting", "northing", "lon", "lat", "year"}
UNMOVED_KM = 1e-6
MAPPED_YEARS = 4


@dataclass(frozen=True)
class Drivers:
    """`centres` has `driver, year, x, y`; `shares` has `driver, x_share, y_share`.

    A share is 1 − var(full − counterfactual)/var(full). Shares need not sum to one, and can be negative.
    `density` has a row for each `year, x, y` of a few years, and a column for each driver. It is relative to
    that year's mean over the grid.
    """

    centres: pd.DataFrame
    shares: pd.DataFrame
    density: pd.DataFrame


def has_drivers(fit: Fit) -> bool:
    """Whether a density term changes from year to year, and so could have moved the stock."""
    setup = fit.setup
    roles = [pair for part in fit.parts for pair in user_terms(setup.options, part.name).items()]
    variables = {name for term, role in roles if role == "density" for name in term.variables}
    changing = "year" in variables or (bool(variables) and "year" in setup.grid)
    changing = changing and setup.has_positions
    return changing and len(set(setup.years) - empty_years(fit)) > 1


def attribute_shift(fit: Fit) -> Drivers:
    """In each counterfactual one driver is as estimated, and the rest is held at each cell's mean over the years."""
    if not fit.setup.has_positions:
        raise InputError("The logbook has no positions, so there is no centre of gravity.")
    years = [year for year in fit.setup.years if year not in empty_years(fit)]
    if not years:
        raise InputError("No year has an index, so there is no centre of gravity.")
    cells = pd.concat([year_cells(fit, year) for year in years], ignore_index=True)
    place = cells.groupby(["x", "y", *filter(None, [fit.setup.season])]).ngroup().to_numpy()
    standard = fit.setup.standard
    place = (place * standard.count + np.arange(standard.count)[:, None]).ravel()
    cells = standard.expand(cells, np.arange(standard.count)).assign(
        area=np.kron(standard.weights, cells["area"])
    )
    rows, designs = fit.rows(cells), fit.designs(cells, standard=True)

    def usual(values: np.ndarray, how: str = "mean") -> np.ndarray:
        return pd.DataFrame(values.T).groupby(place).transform(how).to_numpy().T

    full, offsets = fit.eta(designs), np.array([design.offset for design in designs])
    unchanging = usual(full - offsets) + usual(offsets, "median")
    groups: dict[str, set[Effect]] = {}
    for spec in (part.predictor.spec for part in fit.parts):
        for effect in spec.effects:
            if name := _driver(effect, spec):
                groups.setdefault(name, set()).add(effect)
    changes = {}
    for name, effects in groups.items():
        own = np.array([part.contribution(rows, effects.__contains__, standard=True) for part in fit.parts])
        if not np.allclose(own, usual(own), atol=1e-9) or name == "yearly fields":
            changes[name] = own - usual(own)
    covariates = [name for name in changes if next(iter(groups[name])).role != "space"]
    if len(covariates) > 1:
        changes[ALL_COVARIATES] = sum(changes[name] for name in covariates)

    predictors = {FULL: full} | {name: unchanging + change for name, change in changes.items()}
    masses = pd.DataFrame({name: cells["area"] * fit.density(eta) for name, eta in predictors.items()})
    centres = {name: _centres(cells, masses[name]) for name in predictors}
    spread = centres[FULL].var().where(lambda variance: variance > UNMOVED_KM**2)
    shares = [[name, *(1 - (centres[FULL] - centres[name]).var() / spread)] for name in changes]
    table = pd.concat(centres, names=["driver"]).reset_index()
    if fit.setup.projection is not None:
        table["lon"], table["lat"] = fit.setup.projection.inverse(
            table["x"].to_numpy(), table["y"].to_numpy()
        )
    mapped = np.array(years)[np.linspace(0, len(years) - 1, MAPPED_YEARS).round().astype(int)]
    shown = cells["year"].isin(mapped)
    density = _relative_density(cells[shown], masses[shown])
    return Drivers(table, pd.DataFrame(shares, columns=["driver", "x_share", "y_share"]), density)


def _driver(effect: Effect, spec: PredictorSpec) -> str | None:
    """Terms in the same variables, such as sst and its square, are one driver."""
    if effect.role == "space":
        return effect.label if "year" in effect.label else None
    variables = spec.varying(effect)
    if effect.role != "density" and not variables - {"year"}:
        return None
    return " × ".join(sorted(variables - _PLACE_AND_TIME)) or effect.label


def _relative_density(cells: pd.DataFrame, masses: pd.DataFrame) -> pd.DataFrame:
    keys = [cells[name] for name in ("year", "x", "y")]
    mass, area = masses.groupby(keys).sum(), cells["area"].groupby(keys).sum()
    shares = mass / mass.groupby("year").transform("sum")
    return shares.div(area / area.groupby("year").transform("sum"), axis=0)


def _centres(cells: pd.DataFrame, mass: pd.Series) -> pd.DataFrame:
    return (
        cells[["x", "y"]]
        .mul(mass, axis=0)
        .groupby(cells["year"])
        .sum()
        .div(mass.groupby(cells["year"]).sum(), axis=0)
    )
