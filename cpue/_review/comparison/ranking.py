"""Ranking the user's models. Each is ranked only against those whose likelihood is comparable."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cpue._common.wording import listed
from cpue._model.fit import Fit
from cpue._model.goodness import conditional_aic, effective_parameters
from cpue._model.weights import part_weights
from cpue._review.comparison.validation import common_folds
from cpue._review.selection import bic


@dataclass(frozen=True)
class _Difference:
    """A way in which two likelihoods can differ, so that their values cannot be compared."""

    of: Callable[[Fit], Hashable]
    reason: str
    remedy: str


def _is_encounters(fit: Fit) -> bool:
    return fit.family.parts == ("encounter",)


def _weights(fit: Fit) -> Hashable:
    first, last = (part_weights(fit.setup, fit.family.parts[place]) for place in (0, -1))
    return first.tobytes(), last[fit.setup.records["catch"].to_numpy() > 0].tobytes()


def _integrated_terms(fit: Fit) -> Hashable:
    """The REML likelihood depends on the fixed effects that are integrated out."""
    if not fit.setup.options.reml:
        return None
    fixed = (
        (part.name, name)
        for part in fit.parts
        for effect in part.predictor.effects
        if effect.kind == "fixed"
        for name in effect.names
    )
    return fit.setup.options.family, frozenset(fixed)


_BY_R2 = "Compare them by held-out R²."
_RESPONSE = _Difference(_is_encounters, "the binomial explains only whether there was a catch", "")
_MEASURE = _Difference(
    lambda fit: fit.family.distribution.is_count and not _is_encounters(fit),
    "a family of counts gives probabilities, and one of amounts gives densities",
    _BY_R2,
)
_WEIGHTS = _Difference(_weights, "the records have different weights", "Compare them by cross-validation.")
_REML = _Difference(
    _integrated_terms,
    "a REML likelihood can be compared only with another of the same family and fixed terms",
    "Remove --reml to compare them.",
)
_LOCATIONS = _Difference(
    lambda fit: fit.setup.options.method if fit.other_parts else None,
    "a model of where the fleet fished has the positions in its likelihood too",
    "Compare them by conditional AIC or cross-validation.",
)
# What must be the same for each criterion, by the column that names its groups.
_GROUPS = {
    "group": (_RESPONSE, _MEASURE, _WEIGHTS, _REML, _LOCATIONS),
    "conditional_group": (_RESPONSE, _MEASURE, _WEIGHTS),
    "cv_group": (_RESPONSE, _MEASURE),
    "cv_r2_group": (_RESPONSE,),
}
NAMES = {
    "aic": "AIC",
    "bic": "BIC",
    "conditional_aic": "conditional AIC",
    "cv_log_density": "held-out log density",
    "cv_r2": "held-out R²",
}
CRITERIA = {
    "aic": "group",
    "bic": "group",
    "conditional_aic": "conditional_group",
    "cv_log_density": "cv_group",
    "cv_r2": "cv_r2_group",
}


@dataclass(frozen=True)
class Winner:
    """The best of `among` by one criterion. `lead` over the `second` is positive, and may have a standard error."""

    criterion: str
    model: str
    second: str
    lead: float
    among: tuple[str, ...]
    se: float = np.nan

    @property
    def is_clear(self) -> bool:
        """A lead under 2 in a criterion, or under two standard errors, is not."""
        return not self.lead < (2 * self.se if self.criterion.startswith("cv_") else 2)


@dataclass(frozen=True)
class Ranking:
    """`scores` has a row for each model and fold, and `summary` each model's means over them."""

    fits: Mapping[str, Fit]
    scores: pd.DataFrame
    summary: pd.DataFrame

    @cached_property
    def _groups(self) -> pd.DataFrame:
        """Models with the same number can be compared."""
        keys = {own: [own.of(fit) for fit in self.fits.values()] for own in _GROUPS["group"]}
        numbers = {
            column: pd.factorize(pd.Series(zip(*map(keys.get, differences), strict=True)))[0] + 1
            for column, differences in _GROUPS.items()
        }
        return pd.DataFrame(numbers, index=pd.Index(list(self.fits), name="model"))

    @cached_property
    def _by_fold(self) -> dict[str, pd.DataFrame]:
        """For each held-out criterion, a column for each model and a row for each repeat and fold."""
        folds = common_folds(self.scores)
        return {
            f"cv_{score}": folds.pivot(index=["repeat", "fold"], columns="model", values=score)
            .reindex(columns=list(self.fits))
            .astype(float)
            for score in ("log_density", "r2")
        }

    @property
    def _densities(self) -> pd.DataFrame:
        return self._by_fold["cv_log_density"]

    @cached_property
    def table(self) -> pd.DataFrame:
        """By model. A criterion is blank for a model that no other can be compared with."""
        table = pd.DataFrame(
            [
                {
                    "method": fit.setup.options.method,
                    "family": fit.setup.options.family,
                    "log_likelihood": fit.log_likelihood,
                    "parameters": fit.parameter_count,
                    "effective_parameters": effective_parameters(fit),
                    "aic": fit.aic,
                    "bic": bic(fit),
                    "conditional_aic": conditional_aic(fit),
                }
                for fit in self.fits.values()
            ],
            index=self._groups.index,
        )
        table = table.join(self._groups).join(self.summary).assign(cv_log_density=self._densities.mean())
        for criterion, column in CRITERIA.items():
            groups = table[column]
            values = table[criterion] = table[criterion].where(
                groups.duplicated(keep=False) | (len(table) == 1)
            )
            best = values.groupby(groups).transform("max" if criterion.startswith("cv_") else "min")
            table[f"delta_{criterion}"] = values - best
        table["cv_correlation"] = table["cv_correlation"].where(table["cv_r2"].notna())
        errors = pd.Series(np.nan, table.index)
        for _, own in table.dropna(subset="cv_log_density").groupby("cv_group"):
            first = own["cv_log_density"].idxmax()
            errors[own.index] = [_se_between(self._densities, name, first) for name in own.index]
        return table.assign(delta_cv_se=errors)

    @cached_property
    def shortfalls(self) -> pd.Series | None:
        """For each row of `scores`, its log density less that of its group's best model in the same fold."""
        table = self.table.dropna(subset="cv_log_density")
        if table.empty:
            return None
        best = table.groupby("cv_group")["cv_log_density"].transform("idxmax")
        gaps = pd.DataFrame(
            {name: self._densities[name] - self._densities[best[name]] for name in table.index}
        )
        rows = pd.MultiIndex.from_frame(self.scores[["repeat", "fold", "model"]])
        return gaps.stack().reindex(rows).set_axis(self.scores.index)

    @cached_property
    def winners(self) -> list[Winner]:
        """For each criterion, and each group with two converged models or more."""
        found = []
        for criterion, column in CRITERIA.items():
            table = self.table[self.table["converged"]].dropna(subset=criterion)
            for _, own in table.groupby(column):
                values = own[criterion].sort_values(ascending=not criterion.startswith("cv_"), kind="stable")
                if len(values) > 1:
                    first, second = values.index[:2]
                    se = (
                        _se_between(self._by_fold[criterion], first, second)
                        if criterion in self._by_fold
                        else np.nan
                    )
                    lead = abs(values[first] - values[second])
                    found.append(Winner(criterion, first, second, lead, tuple(own.index), se))
        return found

    @cached_property
    def refusals(self) -> list[str]:
        """Why some models are not ranked against others."""
        found = []
        for difference in _GROUPS["group"]:
            sides: dict[Hashable, list[str]] = {}
            for name, fit in self.fits.items():
                sides.setdefault(difference.of(fit), []).append(name)
            if len(sides) > 1:
                *names, last = (
                    NAMES[own] for own, column in CRITERIA.items() if difference in _GROUPS[column]
                )
                found.append(
                    f"{', '.join(names)} and {last} do not rank "
                    f"{' against '.join(map(listed, sides.values()))}, because {difference.reason}. "
                    f"{difference.remedy}".strip()
                )
        return found


def _se_between(by_fold: pd.DataFrame, one: str, other: str) -> float:
    """From the paired differences over the folds. Repeats reuse the records, so they do not lower it."""
    differences = (by_fold[one] - by_fold[other]).groupby("repeat")
    return float(np.sqrt((differences.var() / differences.count()).mean()))
