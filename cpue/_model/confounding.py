"""Refuse fixed effects that the records cannot tell apart, and name them."""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from cpue._common.errors import InputError
from cpue._engine.design import Design
from cpue._model.predictor import Predictor

TOLERANCE = 1e-10  # the share of a column's sum of squares that the earlier columns must leave unexplained


def check_identifiable(predictor: Predictor, design: Design) -> None:
    """`design` holds the predictor's fixed effects alone, on the records that inform them."""
    effects = [effect for effect in predictor.effects if effect.kind == "fixed"]
    columns = np.concatenate([predictor.places[effect] for effect in effects])
    labels = np.array([effect.label for effect in effects for _ in range(effect.size)])
    names = [name for effect in effects for name in effect.names]

    slots = design.slots[:, columns]
    dense = np.searchsorted(columns, design.dense_columns)
    products = (slots.T @ slots).toarray()
    crossed = slots.T @ design.dense
    products[:, dense] += crossed
    products[dense] += crossed.T
    products[np.ix_(dense, dense)] += design.dense.T @ design.dense
    size = np.sqrt(np.where(products.diagonal() > 0, products.diagonal(), 1))
    products /= np.outer(size, size)

    root, failed_at = lapack.dpotrf(products, lower=1)
    sound = failed_at - 1 if failed_at else len(columns)
    first = min([sound, *np.flatnonzero(root.diagonal()[:sound] ** 2 < TOLERANCE)])
    if first == len(columns):
        return
    leading = root[:first, :first]
    weights = solve_triangular(leading.T, solve_triangular(leading, products[:first, first], lower=True))
    others = list(dict.fromkeys(labels[:first][np.abs(weights) > 1e-5])) or ["year"]
    part = "" if predictor.spec.name == "catch" else f" of the {predictor.spec.name} part"
    raise InputError(
        f"The term {labels[first]} is confounded with {' and '.join(others)}: in the records{part}, its column "
        f"{names[first]} is constant or follows from theirs. Remove one of the terms, make it a random intercept, "
        "or, for an annual index, use its interaction with easting or northing."
    )
