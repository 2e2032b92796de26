"""The folder of results that a standardization writes."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cpue.analysis import Analysis
from cpue.errors import check_choice
from cpue.model.checks import far_distance, far_shares
from cpue.model.estimates import coefficient_table, parameters_by_part
from cpue.model.goodness import conditional_aic, conditional_r2, deviance_explained
from cpuekit._output import result_folder, versions, write_json, write_table

if TYPE_CHECKING:
    from cpuekit._standardize.result import Standardization

FORMAT = 1
SAVED_FIT = "fit.cpuekit"
EXPORTS = ("gpkg", "nc")


@dataclass(frozen=True)
class Choices:
    """What to write beside the tables."""

    report: bool = True
    previous: Any = None
    confidential: bool = False
    export: str | None = None
    save_fit: bool = False

    def __post_init__(self) -> None:
        if self.export is not None:
            check_choice("--export format", self.export, EXPORTS)


def tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    totals, abundance, fit = analysis.totals, analysis.abundance, analysis.fit
    covariance = pd.DataFrame(
        totals.covariance, pd.Index(totals.years, name="year"), totals.years
    ).reset_index()
    found = {"index": analysis.index, "index_covariance": covariance, "dropped": analysis.logbook.dropped}
    if fit is None or abundance is None:
        return found
    found |= {
        "index_equal_weight": abundance.equal_weight.table(),
        "cog": abundance.centres,
        "coefficients": coefficient_table(fit),
        "coverage": pd.DataFrame({"year": totals.years, "far_share": far_shares(fit.setup, abundance)}),
    }
    if abundance.regions:
        regions = {name: own.table() for name, own in abundance.regions.items()}
        found["index_by_region"] = (
            pd.concat(regions, names=["region"]).reset_index(level=0).reset_index(drop=True)
        )
    if len(abundance.by_step):
        found["index_by_step"] = abundance.by_step
    return found | dict(analysis.setup.details)


def summary(analysis: Analysis, inputs: dict[str, Any]) -> dict[str, Any]:
    """The contents of fit.json."""
    fit, setup = analysis.fit, analysis.setup
    found: dict[str, Any] = {
        "format": FORMAT,
        "converged": analysis.converged,
        "log_likelihood": None if fit is None else fit.log_likelihood,
        "records": len(setup.records),
        "dropped": len(analysis.logbook.dropped),
        "years": len(setup.years),
        "parameters": [] if fit is None else parameters_by_part(fit),
        "warnings": analysis.warnings,
    }
    if fit is not None:
        found |= {
            "parts": [part.name for part in [*fit.parts, *fit.other_parts]],
            "max_gradient": max(solution.largest_gradient for solution in fit.solutions),
            "aic": fit.aic,
            "conditional_aic": conditional_aic(fit),
            "conditional_r2": conditional_r2(fit),
            "deviance_explained": deviance_explained(fit),
            "vertices": None if setup.mesh is None else len(setup.mesh.vertices),
            "far_km": far_distance(setup),
            "projection": setup.projection,
        }
    options = {
        "logbook": analysis.logbook.source,
        **analysis.logbook.options,
        **asdict(setup.options),
        **inputs,
    }
    return found | {"options": options, "seed": setup.options.seed, "versions": versions()}


def write_results(result: "Standardization", out: str | os.PathLike[str], choices: Choices) -> None:
    with result_folder(out) as folder:
        write_into(result, folder, choices)


def write_into(result: "Standardization", folder: Path, choices: Choices) -> None:
    analysis = result._analysis
    for name, table in tables(analysis).items():
        write_table(table, folder / f"{name}.csv")
    write_json(summary(analysis, result._inputs), folder / "fit.json")
    if choices.export:
        result.export(folder / f"density.{choices.export}")
    if choices.save_fit:
        result.save(folder / SAVED_FIT)
    if choices.report:
        from cpuekit._report.standardization import write_standardization_report

        write_standardization_report(analysis, folder, choices)
