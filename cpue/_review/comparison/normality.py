"""Whether the estimated random intercepts look normal, as the model assumes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpue._model.effects import RandomEffect
from cpue._model.fit import Fit

MOST_TESTED = 5_000  # beyond this the test's p-value is not accurate


def random_intercepts(fit: Fit) -> dict[tuple[str, str], np.ndarray]:
    """The estimates by part and term, without terms whose variance collapsed."""
    found = {}
    for part in fit.parts:
        collapsed = set(np.array(part.solution.point.problem.names)[part.solution.held])
        for effect in part.predictor.effects:
            is_intercept = isinstance(effect, RandomEffect) and effect.encoder.term.kind == "random"
            if is_intercept and isinstance(effect, RandomEffect) and effect.sd.name not in collapsed:
                found[part.name, effect.label] = part.coefficients(effect)
    return found


def normality_table(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Shapiro and Wilk's W. Fields are not tested: the test needs independent values."""
    from scipy.stats import shapiro

    rows = []
    for name, fit in fits.items():
        for (part, term), values in random_intercepts(fit).items():
            testable = 3 <= len(values) <= MOST_TESTED and np.ptp(values) > 0
            rows.append([name, part, term, len(values), *(shapiro(values) if testable else [np.nan] * 2)])
    return pd.DataFrame(rows, columns=["model", "part", "term", "levels", "shapiro_w", "p_value"])
