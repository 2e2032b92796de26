"""Trial fits of a stratification, by which the data-driven methods choose."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._model.fit import Fit, fit_model
from cpue._model.setup import Setup
from cpue._treatments.stratified import StratumTerms

USUAL_MOST_STRATA = 6
UNFITTABLE = (InputError, np.linalg.LinAlgError)  # a saturated model can have a singular curvature


def numbered(codes: np.ndarray) -> pd.Categorical:
    """Strata named 1, 2, ... from codes that start at zero."""
    return pd.Categorical.from_codes(codes, [str(number + 1) for number in range(codes.max() + 1)])


def fit_strata(setup: Setup, codes: np.ndarray, start: Mapping[str, float] | None = None) -> Fit:
    """The rough ML fit with these strata."""
    return fit_model(setup.as_trial(numbered(codes)), StratumTerms(), start=start, rough=True)


def try_strata(setup: Setup, codes: np.ndarray, start: Mapping[str, float]) -> Fit | None:
    """None if these strata cannot be fitted, as when one is confounded with a year or a fleet."""
    try:
        return fit_strata(setup, codes, start)
    except UNFITTABLE:
        return None
