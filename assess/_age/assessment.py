"""An age model's fit with the tables and checks that both models share."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from assess._advice.kobe import kobe_probabilities
from assess._age.fit import AgeFit
from assess._age.summaries import parameter_table, summary_table, trajectory_table
from assess._diagnostics.doubts import Doubt, doubts_of_runs
from assess._diagnostics.residuals import rmse, runs_test
from cpue._common.errors import InputError
from cpue._common.wording import listed

FEWEST_YEARS = 10
HIGHEST_VARIANCE_RATIO = 2.0


@dataclass(frozen=True)
class AgeAssessment:
    """`biomass_name` is "B" or "SSB", and `assumptions` are sentences for the report."""

    name: str
    biomass_name: str
    fit: AgeFit
    tables: dict[str, pd.DataFrame]
    assumptions: tuple[str, ...]
    failures: tuple[str, ...]
    warnings: tuple[str, ...]
    last_catch: float  # in weight
    peel_doubts: tuple[Doubt, ...] = ()

    @cached_property
    def doubts(self) -> list[Doubt]:
        found = [*self.fit.doubts, *doubts_of_runs(self.tables["index_fit"])]
        if (lengths := self.tables.get("length_fit")) is not None:
            found += doubts_of_runs(lengths.assign(series="the mean lengths of " + lengths["series"]))
            found += _doubts_of_sample_sizes(lengths)
        return [*found, *self.peel_doubts]


def _doubts_of_sample_sizes(length_fit: pd.DataFrame) -> Iterator[Doubt]:
    large = length_fit[length_fit["variance_ratio"] > HIGHEST_VARIANCE_RATIO]
    if len(large):
        ratios = ", ".join(f"{row.series} ({row.variance_ratio:.1f} times)" for row in large.itertuples())
        yield Doubt(
            f"The length residuals have a larger variance than their sample sizes imply for {ratios}. These "
            "samples then have too much weight, and the intervals are too narrow. Check the growth and the "
            "selectivity, or divide their `size` or `effective_size` by that factor.",
            f"the length samples of {listed(large['series'])} have too much weight",
        )


def check_years(years: int, model_name: str) -> None:
    if years < FEWEST_YEARS:
        raise InputError(
            f"The {model_name} model needs at least {FEWEST_YEARS} years of catch, and there are {years}. "
            "Give a longer series."
        )


def fit_tables(fit: AgeFit, biomass_name: str) -> dict[str, pd.DataFrame]:
    tables = {
        "summary": summary_table(fit, biomass_name),
        "trajectory": trajectory_table(fit, biomass_name),
        "parameters": parameter_table(fit.optimum),
        "residuals": fit.index_fit,
        "index_fit": residual_checks(fit.index_fit),
    }
    if fit.draws:
        shares = kobe_probabilities(fit.draws.b_ratio[:, -1], fit.draws.f_ratio[:, -1])
        tables["kobe"] = pd.DataFrame([{"year": fit.best.years[-1], **shares}])
    return tables


def residual_checks(residuals: pd.DataFrame) -> pd.DataFrame:
    """`series, values, rmse_log, runs_p` from `series, residual` in order of time."""
    rows = [
        (name, len(values), rmse(values), runs_test(values))
        for name, values in residuals.groupby("series", sort=False)["residual"]
    ]
    return pd.DataFrame(rows, columns=["series", "values", "rmse_log", "runs_p"])
