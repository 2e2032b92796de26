"""A comparison of the treatments of space, or of the user's own models."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.finding import Finding, Rank, as_findings
from cpue._common.wording import counted, listed
from cpue._derived.influence.annual import Influence
from cpue._derived.strata import is_stratified
from cpue._logbook.logbook import Logbook
from cpue._model.fit import Fit
from cpue._model.goodness import conditional_aic, conditional_r2, deviance_explained, effective_parameters
from cpue._model.setup import Setup
from cpue._review.analysis import Analysis, analyse
from cpue._review.comparison.folds import FoldPlan, make_folds
from cpue._review.comparison.influence import influence_table, joined_influences
from cpue._review.comparison.normality import normality_table
from cpue._review.comparison.ranking import Ranking
from cpue._review.comparison.terms import term_tables
from cpue._review.comparison.validation import Candidate, Scoring, cross_validate, summarize
from cpue._review.merging import merged_findings
from cpue._review.refits import Map

BEST_FIT_CAUTION = (
    "The model that fits best need not give the least biased index. In the simulations of Hsu's thesis, "
    "cluster-0.1 fitted better than ad hoc and binary strata, yet gave the most biased index when the fleet "
    "preferred places of high density."
)

log = logging.getLogger("cpuekit")

Prepared = Mapping[str, tuple[Logbook, Setup]]


@dataclass(frozen=True)
class Study:
    """Models of the same records. `scores` has a row for each model and fold."""

    analyses: Mapping[str, Analysis]
    plan: FoldPlan
    scoring: Scoring
    scores: pd.DataFrame
    influences: Mapping[str, list[Influence]]

    @property
    def first(self) -> Analysis:
        """For what all the models share, such as the records."""
        return next(iter(self.analyses.values()))

    @property
    def fits(self) -> dict[str, Fit]:
        return _fits(self.analyses)

    @property
    def converged(self) -> bool:
        return all(analysis.converged for analysis in self.analyses.values())

    @property
    def chosen_from_catches(self) -> list[str]:
        """The models whose strata were chosen to fit the catches."""
        return [name for name, fit in self.fits.items() if fit.setup.options.method in ("binary", "cluster")]

    @cached_property
    def indices(self) -> pd.DataFrame:
        """Each model's index table, by `weighting`: area or equal."""
        tables = {
            (name, weighting): totals.table()
            for name, analysis in self.analyses.items()
            if (abundance := analysis.abundance) is not None
            for weighting, totals in (("area", abundance.area_weighted), ("equal", abundance.equal_weight))
        }
        return (
            pd.concat(tables, names=["model", "weighting"]).reset_index(level=[0, 1]).reset_index(drop=True)
        )

    @cached_property
    def spread(self) -> pd.Series:
        """By year, how far the highest index lies above the lowest, as a proportion."""
        by_year = self.indices[self.indices["weighting"] == "area"].groupby("year")["index"]
        return (by_year.max() / by_year.min() - 1).dropna()

    @property
    def shortfalls(self) -> pd.Series | None:
        """For each row of `scores`, how far its log density lies below that of the best comparable model."""
        return None

    @cached_property
    def influence(self) -> pd.DataFrame:
        return influence_table(self.influences)

    @cached_property
    def findings(self) -> list[Finding]:
        """Failed checks first."""
        found = merged_findings(self.analyses)
        urgent = [own for own in found if own.rank < Rank.CAUTION]
        own = as_findings("comparison", self._cautions())
        return [*urgent, *own, *found[len(urgent) :], *as_findings("comparison", [BEST_FIT_CAUTION])]

    def _cautions(self) -> list[str]:
        found, count = [], self.plan.folds * self.plan.repeats
        for name, own in self.scores[self.scores["failure"] != ""].groupby("model", sort=False):
            effect = "it has no scores" if len(own) > count / 2 else "those are left out for every model"
            found.append(f"{name}: {len(own)} of {count} folds failed, so {effect}. {own['failure'].iloc[0]}")
        kept = self.scores.groupby(["model", "repeat"])["kept"].sum()
        if kept.any():
            found.append(
                f"Up to {counted(kept.max(), 'record')} in a repeat could not be held out, because no training "
                "record has the same time step, ad hoc stratum or level of a fixed factor."
            )
        return found


@dataclass(frozen=True)
class TreatmentStudy(Study):
    """`terms` and `tests` are Hsu's Tables 2.2 and S2.1."""

    terms: pd.DataFrame
    tests: pd.DataFrame
    normality: pd.DataFrame

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Hsu's Table 2.1. With two parts, the conditional R² is that of the positive one."""
        table = pd.DataFrame(
            {
                "model": name,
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
        return table.join(summarize(self.scores, list(self.analyses)), on="model")

    @cached_property
    def mean_density(self) -> pd.DataFrame | None:
        """The cells with their density by spde, averaged over the years."""
        if "spde" not in self.analyses or (abundance := self.analyses["spde"].abundance) is None:
            return None
        places = [name for name in ("x", "y", "lon", "lat") if name in abundance.density]
        return abundance.density.groupby(places)[["area", "density"]].mean().reset_index()

    def _cautions(self) -> list[str]:
        blank = {*self.tests.loc[self.tests["deviance"].isna(), "model"]}
        blank |= {*self.terms.loc[self.terms["conditional_r2_gain"].isna(), "model"]}
        failed = f"{', '.join(sorted(blank))}: A refit with fewer terms failed, so its row is blank."
        return [*super()._cautions(), *[failed] * bool(blank)]


@dataclass(frozen=True)
class ModelStudy(Study):
    """`notes` say what was done to give the models the same records."""

    notes: Sequence[str]

    @cached_property
    def ranking(self) -> Ranking:
        converged = [own.converged for own in self.analyses.values()]
        return Ranking(
            self.fits, self.scores, summarize(self.scores, list(self.analyses)).assign(converged=converged)
        )

    @property
    def shortfalls(self) -> pd.Series | None:
        return self.ranking.shortfalls

    def _cautions(self) -> list[str]:
        too_low = (
            f"The strata of {listed(self.chosen_from_catches)} were chosen from the catches, so AIC, BIC and "
            "conditional AIC are too low there. Rely on the cross-validation, which chooses them again in each fold."
        )
        own = [*self.ranking.refusals, *self.notes, *[too_low] * bool(self.chosen_from_catches)]
        return [*own, *super()._cautions()]


def compare_treatments(prepared: Prepared, plan: FoldPlan, each: Map) -> TreatmentStudy:
    """`each` maps a function over the fits and folds, and may do so in other processes."""
    study = _compare(prepared, plan, each, with_density=False)
    log.info("Refitting with fewer terms")
    terms, tests = term_tables(study.fits, study.influences, each)
    return TreatmentStudy(**vars(study), terms=terms, tests=tests, normality=normality_table(study.fits))


def compare_models(prepared: Prepared, notes: Sequence[str], plan: FoldPlan, each: Map) -> ModelStudy:
    return ModelStudy(**vars(_compare(prepared, plan, each, with_density=True)), notes=notes)


def _compare(prepared: Prepared, plan: FoldPlan, each: Map, with_density: bool) -> Study:
    setups = [setup for _, setup in prepared.values()]
    folds = list(make_folds(setups, plan))
    log.info(f"Fitting {counted(len(setups), 'model')} to {counted(len(setups[0].records), 'record')}")
    analyses = dict(zip(prepared, each(_analyse, prepared.items()), strict=True))
    fits, scoring = _fits(analyses), Scoring.common_to(setups, with_density)
    candidates = {name: Candidate(fit.setup, fit.theta) for name, fit in fits.items()}
    return Study(
        analyses, plan, scoring, cross_validate(candidates, folds, scoring, each), joined_influences(fits)
    )


def _analyse(task: tuple[str, tuple[Logbook, Setup]]) -> Analysis:
    name, (logbook, setup) = task
    try:
        analysis = analyse(logbook, setup)
    except InputError as error:
        raise InputError(f"{name} could not be fitted. {error}") from None
    _ = analysis.findings  # cached, so that the review also runs in parallel
    return analysis


def _fits(analyses: Mapping[str, Analysis]) -> dict[str, Fit]:
    return {name: analysis.fit for name, analysis in analyses.items() if analysis.fit is not None}
