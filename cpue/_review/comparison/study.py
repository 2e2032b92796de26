"""A comparison of spatial treatments, whole."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.wording import counted
from cpue._derived.strata import is_stratified
from cpue._logbook.logbook import Logbook
from cpue._model.fit import Fit
from cpue._model.goodness import conditional_aic, conditional_r2, deviance_explained, effective_parameters
from cpue._model.setup import Setup, Strata
from cpue._review.analysis import Analysis, analyse
from cpue._review.comparison.candidates import prepare_candidates
from cpue._review.comparison.folds import FoldPlan, make_folds
from cpue._review.comparison.normality import normality_table
from cpue._review.comparison.terms import term_tables
from cpue._review.comparison.validation import Candidate, Map, cross_validate, summarize

BEST_FIT_CAUTION = (
    "The treatment that fits best need not give the least biased index. In the simulations of Hsu's thesis, "
    "cluster-0.1 fitted better than ad hoc and binary strata, yet gave the most biased index when the fleet "
    "followed the fish."
)

log = logging.getLogger("cpuekit")


@dataclass(frozen=True)
class MethodComparison:
    """`scores` has a row for each method and fold; `terms` and `tests` are Hsu's Tables 2.2 and S2.1."""

    analyses: Mapping[str, Analysis]
    plan: FoldPlan
    scores: pd.DataFrame
    terms: pd.DataFrame
    tests: pd.DataFrame
    normality: pd.DataFrame

    @property
    def first(self) -> Analysis:
        """For what all the methods share: the logbook, the family and the terms."""
        return next(iter(self.analyses.values()))

    @property
    def fits(self) -> dict[str, Fit]:
        return _fits(self.analyses)

    @property
    def converged(self) -> bool:
        return all(analysis.converged for analysis in self.analyses.values())

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Hsu's Table 2.1. With two parts, the conditional R² is that of the positive one."""
        table = pd.DataFrame(
            {
                "method": name,
                "strata": fit.setup.records["stratum"].nunique() if is_stratified(fit.setup) else np.nan,
                "converged": self.analyses[name].converged,
                "log_likelihood": fit.log_likelihood,
                "effective_parameters": effective_parameters(fit),
                "conditional_r2": conditional_r2(fit)[fit.parts[-1].name],
                "deviance_explained": deviance_explained(fit),
                "conditional_aic": conditional_aic(fit),
            }
            for name, fit in self.fits.items()
        )
        table["delta_aic"] = table["conditional_aic"] - table["conditional_aic"].min()
        return table.join(summarize(self.scores, list(self.analyses)), on="method")

    @cached_property
    def indices(self) -> pd.DataFrame:
        """Each method's index table, by `weighting`: area or equal."""
        tables = {
            (name, weighting): totals.table()
            for name, analysis in self.analyses.items()
            if (abundance := analysis.abundance) is not None
            for weighting, totals in (("area", abundance.area_weighted), ("equal", abundance.equal_weight))
        }
        return (
            pd.concat(tables, names=["method", "weighting"]).reset_index(level=[0, 1]).reset_index(drop=True)
        )

    @cached_property
    def warnings(self) -> list[str]:
        """Failed checks first. A warning that is not true of every method names those it is true of."""
        methods: dict[str, list[str]] = {}
        for name, analysis in self.analyses.items():
            for warning in dict.fromkeys(analysis.warnings):
                methods.setdefault(warning, []).append(name)
        failures = {failure for analysis in self.analyses.values() for failure in analysis.failures}
        found = [
            warning if len(names) == len(self.analyses) else f"{', '.join(names)}: {warning}"
            for warning, names in sorted(methods.items(), key=lambda entry: entry[0] not in failures)
        ]
        return [*found, *self._gaps(), BEST_FIT_CAUTION]

    def _gaps(self) -> list[str]:
        found, count = [], self.plan.folds * self.plan.repeats
        for name, own in self.scores[self.scores["failure"] != ""].groupby("method", sort=False):
            effect = "it has no scores" if len(own) > count / 2 else "those are left out for every method"
            found.append(f"{name}: {len(own)} of {count} folds failed, so {effect}. {own['failure'].iloc[0]}")
        kept = self.scores.groupby(["method", "repeat"])["kept"].sum()
        if kept.any():
            found.append(
                f"Up to {counted(kept.max(), 'record')} in a repeat could not be held out, for want of other "
                "records of the same year, ad hoc stratum or factor level to learn from."
            )
        blank = {*self.tests.loc[self.tests["deviance"].isna(), "method"]}
        blank |= {*self.terms.loc[self.terms["conditional_r2_gain"].isna(), "method"]}
        if blank:
            found.append(f"{', '.join(sorted(blank))}: A refit with fewer terms failed, so its row is blank.")
        return found


def compare_methods(
    logbook: Logbook, base: Setup, names: Sequence[str], plan: FoldPlan, each: Map
) -> MethodComparison:
    """`each` maps a function over folds and refits, in order, and may do so in other processes."""
    log.info("Choosing the strata and the mesh")
    setups = prepare_candidates(base, names)
    shared = replace(
        base,
        records=setups["adhoc"].records if "adhoc" in setups else base.records,
        mesh=setups["spde"].mesh if "spde" in setups else None,
        strata=Strata(),
    )
    folds = list(make_folds(shared, plan))
    analyses = {}
    for name, setup in setups.items():
        try:
            analyses[name] = analyse(logbook, setup)
        except InputError as error:
            raise InputError(f"{name} could not be fitted. {error}") from None
    fits = _fits(analyses)
    log.info("Refitting with fewer terms")
    terms, tests = term_tables(fits, each)
    candidates = {name: Candidate(fit.setup.options, fit.theta) for name, fit in fits.items()}
    scores = cross_validate(shared, candidates, folds, each)
    return MethodComparison(analyses, plan, scores, terms, tests, normality_table(fits))


def _fits(analyses: Mapping[str, Analysis]) -> dict[str, Fit]:
    return {name: analysis.fit for name, analysis in analyses.items() if analysis.fit is not None}
