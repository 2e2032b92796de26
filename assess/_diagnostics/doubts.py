"""Reasons to doubt any assessment that has converged, from its priors, residuals and peels."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpue._common.wording import listed

RUNS_LEVEL = 0.05
# The usual range for a long-lived stock. That for a short-lived one is wider, and the warning gives it.
LOWEST_RHO, HIGHEST_RHO = -0.15, 0.20
# A posterior is close to its prior if it keeps the first share of its width, and moves by less than the second.
KEPT_WIDTH, SMALL_SHIFT = 0.8, 0.25
PRIOR_LEVELS = np.array([0.1, 0.5, 0.9])


class Doubt(NamedTuple):
    """A warning, and its short form for the finding."""

    warning: str
    clause: str


def care_sentences(doubts: Iterable[Doubt]) -> list[str]:
    """What a finding says of them."""
    clauses = "; ".join(dict.fromkeys(doubt.clause for doubt in doubts))
    return [f"Use these numbers with care: {clauses}. See the warnings."] if clauses else []


def against_prior(draws: np.ndarray, prior_quantiles: np.ndarray) -> dict[str, float]:
    """The width of the log's 80% interval, and the move of its median, in widths of the prior's interval.

    The prior's quantiles are those at `PRIOR_LEVELS`.
    """
    with np.errstate(all="ignore"):  # a vague prior's quantiles may be zero or infinite
        low, middle, high = np.log(prior_quantiles)
        lower, median, upper = np.quantile(np.log(draws), PRIOR_LEVELS)
        return {
            "width_over_prior": (upper - lower) / (high - low),
            "shift_from_prior": (median - middle) / (high - low),
        }


def doubts_of_priors(table: pd.DataFrame) -> Iterator[Doubt]:
    """From `quantity` and the columns of `against_prior`."""
    unmoved = (table["width_over_prior"] > KEPT_WIDTH) & (table["shift_from_prior"].abs() < SMALL_SHIFT)
    if names := table["quantity"][unmoved].tolist():
        yield Doubt(
            f"The posterior is almost the same as the prior for {listed(names)}, so the reference points "
            "depend on that prior. Justify the prior, and try others.",
            f"the data have little information on {listed(names)}",
        )


def doubts_of_runs(checks: pd.DataFrame) -> Iterator[Doubt]:
    """From `series, runs_p`."""
    failed = checks[checks["runs_p"] < RUNS_LEVEL]
    if len(failed):
        tests = ", ".join(f"{row.series} (p = {row.runs_p:.2g})" for row in failed.itertuples())
        yield Doubt(
            f"The residuals fail the runs test for {tests}: they stay above or below the fit for years, so the "
            "intervals are too narrow. Look for conflict between the series or a change in catchability.",
            f"the residuals of {listed(failed['series'])} fail the runs test",
        )


def doubts_of_rho(rho: pd.DataFrame) -> Iterator[Doubt]:
    """From `quantity, rho`."""
    large = rho[(rho["rho"] < LOWEST_RHO) | (rho["rho"] > HIGHEST_RHO)]
    if len(large):
        values = ", ".join(f"{row.rho:+.2f} for {row.quantity}" for row in large.itertuples())
        yield Doubt(
            f"Mohn's ρ is {values}, outside the usual range of −0.15 to 0.20 (−0.22 to 0.30 for a short-lived "
            "stock). The latest estimates are revised in one direction as years are added, so allow for "
            "that in advice.",
            f"Mohn's ρ is large for {listed(large['quantity'])}",
        )


def doubts_of_hindcasts(skill: pd.DataFrame) -> Iterator[Doubt]:
    """From `series, hindcasts, mase`."""
    poor = skill[skill["mase"] > 1]
    if len(poor):
        scores = ", ".join(
            f"{row.series} (MASE {row.mase:.2f}, n = {row.hindcasts})" for row in poor.itertuples()
        )
        yield Doubt(
            f"The hindcasts are worse than repeating the last value for {scores}. Treat the projections "
            "with caution.",
            f"the hindcasts of {listed(poor['series'])} are poor",
        )
