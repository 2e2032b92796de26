"""The annual, overall and trend influence of each term (Hsu 2025, equations 2.6-2.8), with intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._derived.estimates import Z_95
from cpue._derived.influence.contributions import ModelTerm, PartRecords, model_terms
from cpue._engine.threads import suitable_threads
from cpue._model.fit import Fit

ANNUAL_COLUMNS = ["term", "year", "influence", "lower", "upper", "part", "overall", "trend"]
SUMMARY_COLUMNS = [
    *("term", "part", "overall", "overall_lower", "overall_upper"),
    *("trend", "trend_lower", "trend_upper"),
]


@dataclass(frozen=True, eq=False)
class Influence:
    """`delta` is the term's mean over each year's records less its mean over all; influence is exp(delta)."""

    term: ModelTerm
    part: str
    years: np.ndarray
    delta: np.ndarray
    covariance: np.ndarray

    @property
    def annual(self) -> np.ndarray:
        """Three rows: the influence in each year, and its 95% limits."""
        width = Z_95 * np.sqrt(self.covariance.diagonal().clip(min=0))
        with np.errstate(over="ignore"):
            return np.exp([self.delta, self.delta - width, self.delta + width])

    @property
    def overall(self) -> tuple[float, float, float]:
        """exp(mean |δ|) − 1, and its 95% limits."""
        value, lower, upper = self._combined(np.sign(self.delta) / len(self.delta))
        return value, max(lower, 0.0), upper

    @property
    def trend(self) -> tuple[float, float, float]:
        """exp(slope of δ on the calendar year) − 1, and its 95% limits. One year has none."""
        elapsed = self.years - self.years.mean()
        return self._combined(elapsed / (elapsed @ elapsed)) if len(elapsed) > 1 else (np.nan,) * 3

    def _combined(self, weights: np.ndarray) -> tuple[float, float, float]:
        width = Z_95 * np.sqrt(max(weights @ self.covariance @ weights, 0.0))
        with np.errstate(over="ignore"):
            value, lower, upper = np.expm1(weights @ self.delta + np.array([0, -width, width]))
        return float(value), float(lower), float(upper)


def influences(fit: Fit, *, joined: bool = False) -> list[Influence]:
    """For each term of each part. `joined` takes fixed terms in the same variables as one."""
    found = []
    for part in (part for part in fit.parts if part.predictor.effects):
        records, terms, solution = PartRecords(fit, part), model_terms(part, joined), part.solution
        with suitable_threads(solution.point.problem.layout):
            for term, contrast in zip(terms, records.contrasts(terms, records.year_codes), strict=True):
                delta, covariance = solution.x @ contrast, solution.covariance(contrast)
                found.append(Influence(term, part.name, records.years, delta, covariance))
    return found


def annual_table(found: Sequence[Influence]) -> pd.DataFrame:
    rows = []
    for own in found:
        whole = (own.part, own.overall[0], own.trend[0])
        rows += [(own.term.label, *yearly, *whole) for yearly in zip(own.years, *own.annual, strict=True)]
    return pd.DataFrame(rows, columns=ANNUAL_COLUMNS)


def summary_table(found: Sequence[Influence]) -> pd.DataFrame:
    rows = [[own.term.label, own.part, *own.overall, *own.trend] for own in found]
    return pd.DataFrame(rows, columns=SUMMARY_COLUMNS)


def influence_tables(fit: Fit | None) -> dict[str, pd.DataFrame]:
    """The tables to write, by name. They have no rows if there is no model, or no term but the year."""
    found = [] if fit is None else influences(fit)
    return {"influence": annual_table(found), "influence_summary": summary_table(found)}
