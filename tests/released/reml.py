"""The lognormal model `s(sst) + factor(month)` by REML, in dense algebra that shares no code with cpuekit."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.linalg import null_space
from scipy.optimize import minimize


def _spline(sst):
    """The penalized columns of a natural cubic spline with ten knots, as a function. Their prior is N(0, σ²I)."""
    knots = np.quantile(np.unique(sst), np.linspace(0, 1, 10))
    curves, points = CubicSpline(knots, np.eye(10), bc_type="natural"), np.linspace(*knots[[0, -1]], 20_001)
    # The straight line of the fixed part is the curve's trend over the records.
    within = null_space(np.c_[np.ones(len(sst)), sst].T @ curves(sst))
    bends = curves(points, 2) @ within
    root = np.linalg.cholesky(bends.T @ bends / len(points))
    return lambda values: curves(values) @ within @ np.linalg.inv(root).T


def reml_totals(records, area):
    """The yearly totals, bias-corrected for all the coefficients and then for the random ones alone."""
    sst, response = records["sst"].to_numpy(), np.log(records["catch"] / records["effort"]).to_numpy()
    spline, years = _spline(sst), pd.get_dummies(records["year"], dtype=float)
    months = pd.get_dummies(records["month"], dtype=float).drop(columns=records["month"].mode()[0])
    design = np.c_[spline(sst), years, months, sst - sst.mean()]
    random = np.arange(design.shape[1]) < 8

    def posterior(log_sds):
        noise, prior = np.exp(2 * log_sds)
        precision = design.T @ design / noise + np.diag(random / prior)
        return precision, np.linalg.solve(precision, design.T @ response / noise), noise

    def deviance(log_sds):
        precision, mode, noise = posterior(log_sds)
        scales = 2 * log_sds @ [len(response), random.sum()]
        return response @ (response - design @ mode) / noise + scales + np.linalg.slogdet(precision)[1]

    best = minimize(deviance, [0.0, -3.0], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    precision, mode, noise = posterior(best.x)
    count, curve = years.shape[1], spline(sst.mean())
    rows = np.c_[np.tile(curve, (count, 1)), np.eye(count), np.zeros((count, months.shape[1] + 1))]
    plain = area * np.exp(rows @ mode + noise / 2)
    of_all = (rows @ np.linalg.solve(precision, rows.T)).diagonal()
    of_random = curve @ np.linalg.solve(precision[np.ix_(random, random)], curve)
    return plain * (1 + of_all / 2), plain * (1 + of_random / 2)
