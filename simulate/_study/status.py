"""An index carried through the production model, and the error that results in B/BMSY."""

from typing import Any

import numpy as np
import pandas as pd

from assess._production.fit import fit_model
from assess._production.model import build_model
from assess._production.posterior import pool
from assess._production.specification import Specification
from assess._production.stock import join_by_year
from cpue._common.index import Index
from cpue._derived.totals import Totals

GROWTH_RATE = 0.8
PEAK_DEPLETION = 0.9  # the largest true biomass, over K
DRAWS = 1000


def implied_stock(truth: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The catches, and B/BMSY, of a Schaefer stock with K = 1 whose biomass follows the true index.

    The catch is production minus each year's change in biomass. If the rise is larger than production, the
    catch is zero and the excess is process error. The last year's catch is its production.
    """
    biomass = PEAK_DEPLETION * truth / truth.max()
    change = biomass.diff().shift(-1).fillna(0.0)
    return (GROWTH_RATE * biomass * (1 - biomass) - change).clip(lower=0), biomass / 0.5


def score_status(truth: pd.Series, totals: Totals, rng: np.random.Generator) -> dict[str, Any]:
    """Fit the default case of `assess`, whose priors do not depend on the true r, K or starting depletion."""
    catch, status = implied_stock(truth)
    table, known = totals.table(), np.isfinite(totals.total)
    errors = (table["se_log"].to_numpy()[known], totals.covariance[np.ix_(known, known)])
    index = Index("index", totals.years[known], totals.total[known], *(errors if errors[0].any() else ()))
    specification = Specification()
    model = build_model("default", specification, join_by_year(specification, catch, [index]))
    fit = fit_model(model, rng, DRAWS)
    estimate = np.median(pool([fit]).histories()["B/BMSY"], axis=0)[: len(status)]
    return {
        "status_rmse": float(np.sqrt(np.mean((estimate - status.to_numpy()) ** 2))),
        "status_error": float(estimate[-1] / status.iloc[-1] - 1),
        "status_converged": not fit.convergence.failures,
        "status_message": " ".join(fit.convergence.failures),
    }
