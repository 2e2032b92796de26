"""Reasons to doubt any assessment that has converged, from its residuals and its peels."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from cpue._common.wording import listed

RUNS_LEVEL = 0.05
# The usual range for a long-lived stock. That for a short-lived one is wider, and the warning gives it.
LOWEST_RHO, HIGHEST_RHO = -0.15, 0.20


class Doubt(NamedTuple):
    """A warning, and its short form for the finding."""

    warning: str
    clause: str


def care_sentences(doubts: Iterable[Doubt]) -> list[str]:
    """What a finding says of them."""
    clauses = "; ".join(dict.fromkeys(doubt.clause for doubt in doubts))
    return [f"Use these numbers with care: {clauses}. See the warnings."] if clauses else []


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
