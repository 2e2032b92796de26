"""A fit as weighted least squares, from which cuts can be screened.

About the fit, the log-likelihood is taken as quadratic in the predictor, as it is for the lognormal.
The user's terms may have absorbed part of a cut's effect, as when vessels keep to their own grounds.
So the few combinations of their coefficients that are most correlated with place are left free to move.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from cpue._common.group_sums import group_sums
from cpue._engine.design import Design
from cpue._model.effects import Effect, RandomEffect, Rows
from cpue._model.fit import Fit, Part
from cpue._model.weights import part_weights

MOST_FREE = 16
LEAST_SQUARED_CORRELATION = 0.01
PLACES_ALONG_AN_AXIS = 10


@dataclass(frozen=True)
class WorkingModel:
    """One predictor. `sums` has w, w × free columns and w × response, for each record.

    `products` has the cross-products of the free columns and the response, the columns' prior included.
    """

    sums: np.ndarray
    products: np.ndarray


def working_models(fit: Fit, years: np.ndarray, cells: np.ndarray) -> list[WorkingModel]:
    """`years` numbers each record's from zero, and `cells` has its column and row."""
    setup, family, models = fit.setup, fit.family, []
    rows, places = fit.rows(setup.records), setup.once_for_all_strata("places", lambda: _coarse_places(cells))
    for response in family.responses(setup.records["catch"].to_numpy(float)):
        numbers = [family.parts.index(name) for name in response.parts]
        eta = fit.record_eta[numbers][:, response.rows]
        theta = fit.dispersion if fit.dispersion.ndim == 1 else fit.dispersion[:, response.rows]
        first, second = response.likelihood.expansion(response.y[response.rows], eta, theta)[1:3]
        for own, number in enumerate(numbers):
            slope, weight = np.zeros((2, len(setup.records)))
            slope[response.rows], weight[response.rows] = first[own], np.abs(second[own, own])
            slope, weight = np.array([slope, weight]) * part_weights(setup, family.parts[number])
            models.append(_working(fit.parts[number], rows, slope, weight, years, places))
    return models


def _working(
    part: Part, rows: Rows, slope: np.ndarray, weight: np.ndarray, years: np.ndarray, places: np.ndarray
) -> WorkingModel:
    predictor, solution = part.predictor, part.solution
    design, used = predictor.design(rows, keep=_is_the_users), predictor.has_column(_is_the_users)
    precision = np.zeros(len(used))
    for effect in filter(_is_the_users, predictor.effects):
        if isinstance(effect, RandomEffect):
            precision[predictor.places[effect]] = np.exp(-2 * solution.theta[effect.sd.name])
    free = _correlated_with_place(design, used, precision, weight, years, places)
    columns = design.times(free).T
    response = weight * part.contribution(rows, lambda effect: effect.role == "space") + slope
    sums = np.vstack([weight, weight * columns, response])
    products = np.zeros((len(columns) + 1,) * 2)  # the response's own square is the same for every cut
    products[:, :-1] = sums[1:] @ columns.T + np.vstack([free.T, -solution.x]) * precision @ free
    products[:-1, -1] = products[-1, :-1]
    return WorkingModel(sums, products)


def _is_the_users(effect: Effect) -> bool:
    return effect.role not in ("year", "space")


def _correlated_with_place(
    design: Design,
    used: np.ndarray,
    precision: np.ndarray,
    weight: np.ndarray,
    years: np.ndarray,
    places: np.ndarray,
) -> np.ndarray:
    """(latent, combinations): the canonical correlates of place within years, strongest first."""
    if not used.any():
        return np.empty((len(used), 0))
    crossed = group_sums(places, years, [weight], (places.max() + 1, years.max() + 1))[0].toarray()
    year_sums, year_weight = design.sums_by(years, weight)[:, used], crossed.sum(axis=0) + 1e-12
    with_place = design.sums_by(places, weight)[:, used] - crossed / year_weight @ year_sums
    half = design.crossed_half(weight)[used][:, used].toarray()
    information = half + half.T + np.diag(precision[used] + 1e-8 * (1 + 2 * half.diagonal()))
    root = linalg.cholesky(information - year_sums.T / year_weight @ year_sums, lower=True)
    whitened = linalg.solve_triangular(root, with_place.T / np.sqrt(crossed.sum(axis=1) + 1e-12), lower=True)
    vectors, correlations, _ = np.linalg.svd(whitened, full_matrices=False)
    free = np.zeros((len(used), min(MOST_FREE, int((correlations**2 > LEAST_SQUARED_CORRELATION).sum()))))
    free[used] = linalg.solve_triangular(root.T, vectors[:, : free.shape[1]])
    return free


def _coarse_places(cells: np.ndarray) -> np.ndarray:
    """Boxes with about as many records in each band of columns, and in each band of rows."""
    shares = np.arange(1, PLACES_ALONG_AN_AXIS) / PLACES_ALONG_AN_AXIS
    column, row = (np.searchsorted(np.quantile(own, shares), own) for own in cells.T)
    return np.asarray(column * PLACES_ALONG_AN_AXIS + row)
