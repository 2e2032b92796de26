"""The importance of each term: its gain in R², its influence, and a likelihood-ratio test."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from cpue._derived.influence.annual import Influence
from cpue._derived.influence.contributions import joining_key
from cpue._derived.influence.steps import planned_steps
from cpue._formula.term import Term
from cpue._model.fit import Fit
from cpue._model.goodness import conditional_r2
from cpue._model.setup import Options, Setup
from cpue._model.user_terms import terms_of, without
from cpue._review.refits import Map, rough_refit
from cpue._treatments.spde import part_fields

NO_DIFFERENCE = 0.01  # in deviance: the accuracy of two rough fits


@dataclass(frozen=True)
class FitSummary:
    """`parameters` counts collapsed variances too, as a test's degrees of freedom must."""

    deviance: float
    parameters: int
    r2: Mapping[str, float]


def term_tables(
    fits: Mapping[str, Fit], influences: Mapping[str, list[Influence]], each: Map
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Hsu's Tables 2.2 and S2.1. A refit keeps its method's strata or mesh, and is blank if it fails."""
    steps = {name: planned_steps(fit) for name, fit in fits.items()}
    removals = {name: list(_removals(fit, steps[name][-1][1])) for name, fit in fits.items()}
    outcomes: dict[object, FitSummary | None] = {
        _key(name, steps[name][-1][1]): _outcome(fit) for name, fit in fits.items()
    }
    tasks = {}
    for name, fit in fits.items():
        for options in [*(step[1] for step in steps[name]), *(own[1] for own in removals[name])]:
            if _key(name, options) not in outcomes:
                tasks[_key(name, options)] = replace(fit.setup, options=options), fit.theta
    outcomes |= zip(tasks, each(_refit, tasks.values()), strict=True)

    gains, tests = [], []
    for name, fit in fits.items():
        path = {label.removeprefix("+ "): outcomes[_key(name, options)] for label, options in steps[name]}
        gains += [[name, *row] for row in _gains(fit, influences[name], path)]
        full = outcomes[_key(name, steps[name][-1][1])]
        assert full is not None
        tests.append([name, "none", full.deviance, full.parameters, np.nan, np.nan, np.nan])
        for label, options, is_variance in removals[name]:
            tests.append([name, label, *_test(full, outcomes[_key(name, options)], is_variance)])
    return (
        pd.DataFrame(gains, columns=["model", "part", "term", "conditional_r2_gain", "overall_influence"]),
        pd.DataFrame(
            tests, columns=["model", "removed", "deviance", "parameters", "statistic", "df", "p_value"]
        ),
    )


def p_value(statistic: float, df: int, is_variance: bool) -> float:
    """Chi-squared. A variance of zero is on its bound, so its test is an even mixture with one degree fewer."""
    if statistic < NO_DIFFERENCE:
        return 1.0
    plain = float(chdtrc(df, statistic))
    return (plain + (float(chdtrc(df - 1, statistic)) if df > 1 else 0.0)) / 2 if is_variance else plain


def _key(name: str, options: Options) -> object:
    """Models with no space in them are the same for every method, and are fitted once."""
    terms = terms_of(options)
    if options.method == "glm" and not any("stratum" in term.variables for term in terms):
        return frozenset(terms)
    return (
        name,
        frozenset(terms),
        options.method,
        part_fields(options, "encounter"),
        part_fields(options, "catch"),
    )


def _removals(fit: Fit, full: Options) -> Iterator[tuple[str, Options, bool]]:
    """Each term's label, the model without it, and whether it has a variance."""
    groups: dict[object, list[Term]] = {}
    for term in terms_of(full):
        groups.setdefault(joining_key(term), []).append(term)
    for key, group in groups.items():
        under_interaction = isinstance(key, frozenset) and any(
            isinstance(other, frozenset) and key < other for other in groups
        )
        if not under_interaction:
            yield " + ".join(term.label for term in group), without(full, group), group[0].kind != "fixed"
    labels = {effect.label for part in fit.parts for effect in part.predictor.effects}
    plain = full if any(term.kind == "varying" for term in terms_of(full)) else replace(full, method="glm")
    if "spatial field" in labels:
        others = full if "yearly fields" in labels else plain
        yield "spatial field", replace(others, spatial=False, encounter_spatial=None), True
    if "yearly fields" in labels:
        yield (
            "yearly fields",
            replace(
                full if "spatial field" in labels else plain,
                spatiotemporal="off",
                encounter_spatiotemporal=None,
            ),
            True,
        )


def _refit(task: tuple[Setup, Mapping[str, float]]) -> FitSummary | None:
    fit = rough_refit(*task)
    return None if fit is None else _outcome(fit)


def _outcome(fit: Fit) -> FitSummary:
    collapsed = sum(int(solution.held.sum()) for solution in fit.solutions)
    return FitSummary(-2 * fit.log_likelihood, fit.parameter_count + collapsed, conditional_r2(fit))


def _gains(
    fit: Fit, influences: list[Influence], path: Mapping[str, FitSummary | None]
) -> Iterator[list[object]]:
    def members(label: str) -> frozenset[str]:
        return frozenset(label.split(" + "))

    overall = {(own.part, members(own.term.label)): own.overall[0] for own in influences}
    for part in fit.parts:
        reached = [np.nan if outcome is None else outcome.r2[part.name] for outcome in path.values()]
        for label, gain in zip(path, np.diff([0.0, *reached]), strict=True):
            yield [part.name, label, gain, overall.get((part.name, members(label)), np.nan)]


def _test(full: FitSummary, reduced: FitSummary | None, is_variance: bool) -> list[float]:
    if reduced is None:
        return [np.nan] * 5
    statistic, df = max(reduced.deviance - full.deviance, 0.0), full.parameters - reduced.parameters
    chance = p_value(statistic, df, is_variance) if df > 0 else np.nan
    return [reduced.deviance, reduced.parameters, statistic, df, chance]
