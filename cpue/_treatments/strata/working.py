"""A fit as weighted least squares, from which cuts can be screened.

About the fit, the log-likelihood is taken as quadratic in the predictor, as it is for the lognormal.
The user's terms may have absorbed part of a cut's effect, as when vessels keep to their own grounds.
So the few combinations of their coefficients that are most correlated with place are left free to move.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from cpue._model.effects import RandomEffect, Rows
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
    rows, places = fit.rows(setup.records), _coarse_places(cells)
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
    design, precision, estimates = _user_terms(part, rows)
    free = _correlated_with_place(design, precision, weight, years, places)
    columns = (design @ free).T
    response = weight * part.contribution(rows, lambda effect: effect.role == "space") + slope
    sums = np.vstack([weight, weight * columns, response])
    products = np.zeros((len(columns) + 1,) * 2)  # the response's own square is the same for every cut
    products[:, :-1] = sums[1:] @ columns.T + np.vstack([free.T, -estimates]) * precision @ free
    products[:-1, -1] = products[-1, :-1]
    return WorkingModel(sums, products)


def _user_terms(part: Part, rows: Rows) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Their design, and each coefficient's prior precision and estimate."""
    predictor, solution = part.predictor, part.solution
    effects = [effect for effect in predictor.effects if effect.role not in ("year", "space")]
    precision, used = np.zeros(len(solution.x)), np.zeros(len(solution.x), bool)
    for effect in effects:
        used[predictor.places[effect]] = True
        if isinstance(effect, RandomEffect):
            precision[predictor.places[effect]] = np.exp(-2 * solution.theta[effect.sd.name])
    design = predictor.design(rows, keep=effects.__contains__)
    values = np.hstack([design.values, design.dense])
    columns = np.hstack([design.columns, np.broadcast_to(design.dense_columns, design.dense.shape)])
    entries = (
        values.ravel(),
        (used.cumsum() - 1)[columns].ravel(),
        np.arange(len(values) + 1) * values.shape[1],
    )
    return sparse.csr_array(entries, shape=(len(values), used.sum())), precision[used], solution.x[used]


def _correlated_with_place(
    design: sparse.csr_array, precision: np.ndarray, weight: np.ndarray, years: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """(coefficients, combinations): the canonical correlates of place within years, strongest first."""
    if not design.shape[1]:
        return np.empty((0, 0))
    by_year, by_place = (_group_sums(groups, weight) for groups in (years, places))
    year_sums, year_weight = (by_year @ design).toarray(), by_year.sum(axis=1) + 1e-12
    crossed = (by_place @ _group_sums(years, np.ones(len(years))).T).toarray()
    with_place = (by_place @ design).toarray() - crossed / year_weight @ year_sums
    information = (design.T.tocsr() @ (design * weight[:, None]).tocsr()).toarray()
    information += np.diag(precision + 1e-8 * (1 + information.diagonal()))
    root = linalg.cholesky(information - year_sums.T / year_weight @ year_sums, lower=True)
    whitened = linalg.solve_triangular(root, with_place.T / np.sqrt(by_place.sum(axis=1) + 1e-12), lower=True)
    vectors, correlations, _ = np.linalg.svd(whitened, full_matrices=False)
    count = min(MOST_FREE, int((correlations**2 > LEAST_SQUARED_CORRELATION).sum()))
    return linalg.solve_triangular(root.T, vectors[:, :count])


def _group_sums(groups: np.ndarray, weight: np.ndarray) -> sparse.csr_array:
    """The matrix that takes each group's weighted sum."""
    entries = weight, groups, np.arange(len(groups) + 1)
    return sparse.csc_array(entries, shape=(groups.max() + 1, len(groups))).tocsr()


def _coarse_places(cells: np.ndarray) -> np.ndarray:
    """Boxes with about as many records in each band of columns, and in each band of rows."""
    shares = np.arange(1, PLACES_ALONG_AN_AXIS) / PLACES_ALONG_AN_AXIS
    column, row = (np.searchsorted(np.quantile(own, shares), own) for own in cells.T)
    return np.asarray(column * PLACES_ALONG_AN_AXIS + row)
