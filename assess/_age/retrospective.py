"""Refits of either age model without its last years: Mohn's ρ and hindcasts."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from assess._age.assessment import FEWEST_YEARS, AgeAssessment
from assess._age.fit import AgeFit
from assess._age.indices import AnyIndex, steps_of
from assess._diagnostics.doubts import Doubt, doubts_of_hindcasts, doubts_of_rho
from assess._diagnostics.retrospective import mase, mohns_rho
from cpue._common.errors import InputError
from cpue._common.wording import listed

Predictions = dict[tuple[str, int, int], float]  # by series, year and `steps_of`
Hindcast = tuple[str, int, float, float, float, int]
# From a number of years to the fit without them, and its predictions for the next year.
Peel = Callable[[int], tuple[AgeFit, Predictions]]


def check_peels(peels: int, years: int) -> None:
    if peels and years - peels < FEWEST_YEARS:
        raise InputError(
            f"--peels {peels} would leave fewer than {FEWEST_YEARS} of the {years} years. "
            f"Ask for at most {max(years - FEWEST_YEARS, 0)}."
        )


def with_peels(found: AgeAssessment, indices: Sequence[AnyIndex], peel: Peel, peels: int) -> AgeAssessment:
    """The assessment with the tables `retrospective`, `mohns_rho`, `hindcasts` and `mase`, and their warnings."""
    if not peels:
        return found
    full, b = found.fit, found.biomass_name
    fields = {b: "biomass", "F": "f", f"{b}/{b}MSY": "b_ratio", "F/FMSY": "f_ratio"}
    frames, hindcasts, failures, notes, without_index = [], [], [], [], []
    ends: dict[str, list[float]] = {name: [] for name in fields}
    fitted_values = len(full.index_fit)
    for dropped in range(1, peels + 1):
        years = full.best.years[:-dropped]
        run = f"to {years[-1]}"
        logging.getLogger("cpuekit").info(f"Refitting {run}")
        fit, predictions = peel(dropped)
        failures += [f"The peel {run} did not converge. {failure}" for failure in fit.failures[:1]]
        if len(fit.index_fit) == fitted_values:
            without_index.append(years[-1] + 1)
        fitted_values = len(fit.index_fit)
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
    tables = {
        "retrospective": pd.concat(frames, ignore_index=True),
        "mohns_rho": pd.DataFrame(rho, columns=["quantity", "rho"]),
        **_hindcast_tables(hindcasts),
    }
    return replace(
        found,
        tables=found.tables | tables,
        failures=(*found.failures, *failures),
        warnings=(*found.warnings, *notes),
        peel_doubts=(
            *_doubts_of_missing_indices(sorted(without_index)),
            *doubts_of_rho(tables["mohns_rho"]),
            *doubts_of_hindcasts(tables["mase"].rename(columns={"values": "hindcasts"})),
        ),
    )


def _doubts_of_missing_indices(years: Sequence[int]) -> list[Doubt]:
    """Such a peel stays in Mohn's ρ, since it may still remove catches at age or length samples."""
    warning = (
        f"There is no index in {listed(years)}, so a peel that drops such a year removes no index. Mohn's ρ "
        "includes those peels, and may be too near zero. Give more --peels, or later indices."
    )
    return [Doubt(warning, f"the peels of {listed(years)} remove no index")] if years else []


def _hindcast_tables(rows: Sequence[Hindcast]) -> dict[str, pd.DataFrame]:
    table = pd.DataFrame(rows, columns=["series", "year", "observed", "predicted", "previous", "step"])
    table["step"] = table["step"].astype("Int64").replace(0, pd.NA)
    skill = [
        (name, len(own), mase(own["observed"], own["predicted"], own["previous"]))
        for name, own in table.groupby("series", sort=False)
    ]
    return {
        "hindcasts": table if table["step"].notna().any() else table.drop(columns="step"),
        "mase": pd.DataFrame(skill, columns=["series", "values", "mase"]),
    }


def _hindcasts(index: AnyIndex, predictions: Predictions) -> list[Hindcast]:
    """Each predicted value beside the latest earlier one of the same step, which is the naive forecast."""
    rows, latest = [], dict[int, float]()
    for year, step, value in zip(index.years, steps_of(index), index.values, strict=True):
        if step in latest and (index.name, year, step) in predictions:
            rows.append((index.name, year, value, predictions[index.name, year, step], latest[step], step))
        latest[step] = value
    return rows
