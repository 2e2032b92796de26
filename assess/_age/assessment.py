"""An age model's fit with the tables and checks that both models share."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from assess._advice.kobe import kobe_probabilities
from assess._age.indices import AnyIndex, steps_of
from assess._age.results import AgeFit, parameter_table, summary_table, trajectory_table
from assess._diagnostics.doubts import Doubt, doubts_of_hindcasts, doubts_of_rho, doubts_of_runs
from assess._diagnostics.residuals import rmse, runs_test
from assess._diagnostics.retrospective import mase, mohns_rho
from cpue._common.errors import InputError

FEWEST_YEARS = 10

# The fit without the last so many years, and what it predicts for the next by series, year and `steps_of`.
Predictions = dict[tuple[str, int, int], float]
Peel = Callable[[int], tuple[AgeFit, Predictions]]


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

    @cached_property
    def doubts(self) -> list[Doubt]:
        found = list(doubts_of_runs(self.tables["index_fit"]))
        if (lengths := self.tables.get("length_fit")) is not None:
            found += doubts_of_runs(lengths.assign(series="the mean lengths of " + lengths["series"]))
        if "mohns_rho" in self.tables:
            found += doubts_of_rho(self.tables["mohns_rho"])
            found += doubts_of_hindcasts(self.tables["mase"].rename(columns={"values": "hindcasts"}))
        return found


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


def check_peels(peels: int, years: int) -> None:
    if peels and years - peels < FEWEST_YEARS:
        raise InputError(
            f"--peels {peels} would leave under {FEWEST_YEARS} of the {years} years. "
            f"Ask for at most {max(years - FEWEST_YEARS, 0)}."
        )


def retrospective(
    full: AgeFit, indices: Sequence[AnyIndex], peel: Peel, peels: int, biomass_name: str
) -> tuple[dict[str, pd.DataFrame], list[str], list[str]]:
    """The tables `retrospective`, `mohns_rho`, `hindcasts` and `mase`, then failures and notes."""
    b = biomass_name
    fields = {b: "biomass", "F": "f", f"{b}/{b}MSY": "b_ratio", "F/FMSY": "f_ratio"}
    frames, hindcasts, failures, notes = [], [], [], []
    ends: dict[str, list[float]] = {name: [] for name in fields}
    for dropped in range(1, peels + 1):
        years = full.best.years[:-dropped]
        run = f"to {years[-1]}"
        logging.getLogger("cpuekit").info(f"Refitting {run}")
        fit, predictions = peel(dropped)
        failures += [f"The peel {run} did not converge. {failure}" for failure in fit.failures[:1]]
        for name, field in fields.items():
            values = getattr(fit.best, field)[0, : len(years)]
            ends[name].append(values[-1])
            frames.append(pd.DataFrame({"run": run, "quantity": name, "year": years, "estimate": values}))
        for index in indices:
            if index.name not in fit.index_fit["series"].to_numpy():
                notes.append(f"The peel {run} has no value of '{index.name}', and was fitted without it.")
            hindcasts += _hindcasts(index, predictions)
    last = -1 - np.arange(1, peels + 1)
    rho = [
        (name, mohns_rho(ends[name], getattr(full.best, field)[0, last])) for name, field in fields.items()
    ]
    forecast = pd.DataFrame(
        hindcasts, columns=["series", "year", "observed", "predicted", "previous", "step"]
    )
    forecast["step"] = forecast["step"].astype("Int64").replace(0, pd.NA)
    forecast = forecast if forecast["step"].notna().any() else forecast.drop(columns="step")
    skill = [
        (name, len(rows), mase(rows["observed"], rows["predicted"], rows["previous"]))
        for name, rows in forecast.groupby("series", sort=False)
    ]
    tables = {
        "retrospective": pd.concat(frames, ignore_index=True),
        "mohns_rho": pd.DataFrame(rho, columns=["quantity", "rho"]),
        "hindcasts": forecast,
        "mase": pd.DataFrame(skill, columns=["series", "values", "mase"]),
    }
    return tables, failures, notes


def _hindcasts(index: AnyIndex, predictions: Predictions) -> list[tuple[str, int, float, float, float, int]]:
    """Each predicted value beside the latest earlier one of the same step, which is the naive forecast."""
    rows, latest = [], dict[int, float]()
    for year, step, value in zip(index.years, steps_of(index), index.values, strict=True):
        if step in latest and (index.name, year, step) in predictions:
            rows.append((index.name, year, value, predictions[index.name, year, step], latest[step], step))
        latest[step] = value
    return rows
