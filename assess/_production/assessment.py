"""A whole assessment: each case fitted and checked, then their ensemble's status and projections."""

import logging
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from assess._diagnostics.convergence import Convergence
from assess._diagnostics.doubts import Doubt
from assess._options import ProductionOptions
from assess._production import refits
from assess._production.checks import Checks, check_fit
from assess._production.doubts import doubts_of_fit, doubts_of_peels, doubts_of_productivity
from assess._production.dynamics import HIGHEST_HARVEST_RATE
from assess._production.fit import CHAINS, Fit, fit_model
from assess._production.model import Model
from assess._production.posterior import Posterior, pool
from assess._production.projection import Outlook, previous_catch, project
from assess._production.specification import Specification
from assess._production.summaries import (
    advice_table,
    capped_share,
    kobe_table,
    reference_points,
    summarize,
    trajectories,
)
from cpue._common.errors import InputError

NOTABLE_SHARE = 0.01


@dataclass(frozen=True)
class Status:
    posterior: Posterior
    summary: pd.DataFrame
    trajectories: pd.DataFrame
    kobe: pd.DataFrame
    advice: pd.DataFrame


@dataclass(frozen=True)
class Case:
    name: str
    fit: Fit
    status: Status
    checks: Checks
    retrospective: refits.Retrospective | None
    leave_one_out: refits.Refits | None
    constant: "Case | None" = None  # the same case with constant productivity, for comparison

    @property
    def against_constant(self) -> pd.DataFrame | None:
        if self.retrospective is None or self.constant is None or self.constant.retrospective is None:
            return None
        return refits.against_constant(self.retrospective, self.constant.retrospective)

    @cached_property
    def doubts(self) -> list[Doubt]:
        found = list(doubts_of_fit(self.fit, self.checks))
        if self.retrospective:
            found += doubts_of_peels(self.retrospective)
        if self.fit.model.specification.productivity.changes:
            constant = self.constant.retrospective if self.constant else None
            found += doubts_of_productivity(self.retrospective, constant)
        return found

    @property
    def refits(self) -> list[refits.Refits]:
        return [
            part for part in (self.retrospective and self.retrospective.refits, self.leave_one_out) if part
        ]

    @property
    def convergence(self) -> dict[str, Convergence]:
        """The checks of the full fit, and then of each refit."""
        runs = {run: checks for part in self.refits for run, checks in part.convergence.items()}
        if self.constant:
            runs |= {f"{run}, constant productivity": own for run, own in self.constant.convergence.items()}
        return {"all data": self.fit.convergence, **runs}


@dataclass(frozen=True)
class Assessment:
    """`status` and `outlook` are the ensemble's, under the settings of the first case, `specification`."""

    cases: tuple[Case, ...]
    specification: Specification
    status: Status
    outlook: Outlook
    warnings: tuple[str, ...]
    interval: float

    @property
    def converged(self) -> bool:
        return not any(checks.failures for case in self.cases for checks in case.convergence.values())


def run_assessment(models: Sequence[Model], options: ProductionOptions) -> Assessment:
    for model in models:
        refits.peel_masks(model.stock, options.peels)  # refuses before the long work
    _check_same_catch(models)
    cases = tuple(_run_case(model, options) for model in models)
    lead = models[0].specification
    status = cases[0].status if len(cases) == 1 else _status([case.fit for case in cases], options)
    outlook = project(status.posterior, lead, _stream(options.seed, "projection"), options.interval)
    warnings = [
        *_case_warnings(cases),
        *_ensemble_warnings(models),
        *_advice_warnings(status.posterior, outlook, lead),
    ]
    return Assessment(cases, lead, status, outlook, tuple(warnings), options.interval)


def _stream(seed: int, purpose: str) -> np.random.Generator:
    """Each part has its own random numbers, so that asking for one more changes none of the others."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def _check_same_catch(models: Sequence[Model]) -> None:
    shortest = min((model.stock for model in models), key=lambda stock: len(stock.catch))
    for model in models:
        same_end = model.stock.years[-1] == shortest.years[-1]
        if not same_end or not np.array_equal(model.stock.catch[-len(shortest.catch) :], shortest.catch):
            raise InputError(
                f"The cases differ in their catches, so {model.name} cannot be pooled. Run it alone."
            )


def _run_case(model: Model, options: ProductionOptions) -> Case:
    case = _fit_case(model, model.name, options)
    if not (model.specification.productivity.changes and options.peels):
        return case
    label, peels_only = f"{model.name} with constant productivity", replace(options, leave_one_out=False)
    return replace(case, constant=_fit_case(model.with_constant_productivity(), label, peels_only))


def _fit_case(model: Model, label: str, options: ProductionOptions) -> Case:
    stock, seed, peels, interval = model.stock, options.seed, options.peels, options.interval
    logging.getLogger("cpuekit").info(
        f"Sampling {label}: {len(stock.names)} series, {stock.years[0]}-{stock.last_data_year}, "
        f"{CHAINS} chains of {options.draws:,} draws"
    )
    fit = fit_model(model, _stream(seed, "fit"), options.draws)
    return Case(
        model.name,
        fit,
        _status([fit], options),
        check_fit(fit, _stream(seed, "checks"), interval),
        refits.retrospective(fit, peels, _stream(seed, "peels"), interval) if peels else None,
        refits.leave_one_out(fit, _stream(seed, "leave one out"), interval)
        if options.leave_one_out
        else None,
    )


def _status(fits: Sequence[Fit], options: ProductionOptions) -> Status:
    posterior, lead = pool(fits), fits[0].model.specification
    points = reference_points(posterior, lead.control_rule.hockey_stick(), previous_catch(posterior, lead))
    return Status(
        posterior,
        summarize(posterior.parameters | points, options.interval),
        trajectories(posterior, options.interval),
        kobe_table(posterior),
        advice_table(posterior, points, options.percentile),
    )


def _case_warnings(cases: Sequence[Case]) -> list[str]:
    """Failures to converge come first. A warning that applies to every case is given once."""
    failures = [
        f"The fit of {case.name}{'' if run == 'all data' else f' {run}'} has not converged: "
        f"{'; '.join(checks.failures)}. Raise --draws, or give narrower priors."
        for case in cases
        for run, checks in case.convergence.items()
        if checks.failures
    ]
    about: dict[str, list[str]] = {}
    for case in cases:
        notes = [note for part in case.refits for note in part.notes]
        for text in (*case.fit.model.stock.warnings, *(doubt.warning for doubt in case.doubts), *notes):
            about.setdefault(text, []).append(case.name)
    return failures + [
        text if len(names) == len(cases) else f"{', '.join(names)}: {text}" for text, names in about.items()
    ]


def _ensemble_warnings(models: Sequence[Model]) -> list[str]:
    return [
        f"The cases differ in '{key}'; the ensemble takes that of the first, {models[0].name}."
        for key in ("fishing_mortality", "projection", "control_rule")
        if any(
            model.specification.model_dump()[key] != models[0].specification.model_dump()[key]
            for model in models
        )
    ]


def _advice_warnings(posterior: Posterior, outlook: Outlook, specification: Specification) -> list[str]:
    found = []
    if (share := capped_share(posterior)) >= NOTABLE_SHARE:
        found.append(
            f"In {share:.1%} of draws the harvest rate of {posterior.years[-2]}, or that at MSY, is above "
            f"{HIGHEST_HARVEST_RATE}. It is capped at that value for instantaneous F and for the TAC."
        )
    worst = outlook.paths.loc[outlook.paths["capped"].idxmax()]
    if worst["capped"] >= NOTABLE_SHARE:
        found.append(
            f"A projected catch exceeds the biomass plus its production in up to {worst['capped']:.0%} of "
            f"draws (scenario '{worst['scenario']}', {worst['year']}). In those draws the stock has collapsed by the "
            "next year. risk.csv has the probability of collapse in every scenario."
        )
    if not specification.projection.process_error:
        found.append(
            "This case projects without process error, so its risks are too low. For advice, set "
            "process_error = true under [projection]."
        )
    return found
