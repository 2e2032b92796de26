"""An assessment's tables, and its draws in the form that ArviZ opens."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from assess._production.assessment import Assessment, Case
from assess._production.fit import Fit
from assess._production.posterior import pool


def by_case(assessment: Assessment, table: Callable[[Case], pd.DataFrame | None]) -> pd.DataFrame:
    """One table of each case, stacked, with `case` as the first column."""
    frames = {
        case.name: frame for case in assessment.cases if (frame := table(case)) is not None and len(frame)
    }
    if not frames:
        return pd.DataFrame()
    return pd.concat(frames, names=["case"]).reset_index(level=0).reset_index(drop=True)


def convergence_by_run(case: Case) -> pd.DataFrame:
    rows = [
        (run, checks.draws, checks.max_rhat, checks.min_ess, checks.divergences, not checks.failures)
        for run, checks in case.convergence.items()
    ]
    return pd.DataFrame(rows, columns=["run", "draws", "max_rhat", "min_ess", "divergences", "converged"])


def inputs_table(assessment: Assessment) -> pd.DataFrame:
    """`year, catch` and a column a series: all that any case used."""
    columns: dict[str, pd.Series] = {}
    for stock in sorted(
        (case.fit.model.stock for case in assessment.cases), key=lambda stock: -len(stock.years)
    ):
        columns.setdefault("catch", pd.Series(stock.catch, stock.years[:-1]))
        for name, values in zip(stock.names, stock.observed, strict=True):
            columns.setdefault(name, pd.Series(values, stock.years))
    return pd.DataFrame(columns).dropna(how="all").rename_axis("year").reset_index()


def tables(assessment: Assessment) -> dict[str, pd.DataFrame]:
    """Every table that has rows, by the stem of its file."""
    of_cases: dict[str, Callable[[Case], pd.DataFrame | None]] = {
        "case_summary": lambda case: case.status.summary,
        "case_trajectory": lambda case: case.status.trajectories,
        "case_kobe": lambda case: case.status.kobe,
        "runs": convergence_by_run,
        "convergence": lambda case: case.checks.parameters,
        "residuals": lambda case: case.checks.residuals,
        "index_fit": lambda case: case.checks.series,
        "process_deviations": lambda case: case.checks.deviations,
        "catchability": lambda case: case.checks.catchability,
        "productivity": lambda case: case.checks.productivity,
        "catch_estimates": lambda case: case.checks.catches,
        "productivity_skill": lambda case: case.against_constant,
        "retrospective": lambda case: case.retrospective and case.retrospective.refits.trajectories,
        "mohns_rho": lambda case: case.retrospective and case.retrospective.rho,
        "hindcasts": lambda case: case.retrospective and case.retrospective.hindcasts,
        "mase": lambda case: case.retrospective and case.retrospective.skill,
        "leave_one_out": lambda case: case.leave_one_out and case.leave_one_out.trajectories,
    }
    found = {
        "summary": assessment.status.summary,
        "trajectory": assessment.status.trajectories,
        "kobe": assessment.status.kobe,
        "advice": assessment.status.advice,
        "risk": assessment.outlook.risk,
        "projection": assessment.outlook.paths,
        "decision": assessment.outlook.decision,
        "inputs": inputs_table(assessment),
    }
    for name, table in of_cases.items():
        if len(assessment.cases) > 1 or not name.startswith("case_"):
            found[name] = by_case(assessment, table)
    return {name: frame for name, frame in found.items() if len(frame)}


def write_draws(fit: Fit, path: Path) -> None:
    """NetCDF with the groups `posterior`, `sample_stats` and `observed_data`."""
    import xarray as xr

    stock, posterior, axes = fit.model.stock, pool([fit]), ("chain", "draw")
    chains, draws = fit.diverging.shape
    coordinates = {"chain": np.arange(chains), "draw": np.arange(draws)}
    points = {
        "MSY": posterior.bmsy * posterior.harvest_msy,
        "BMSY": posterior.bmsy,
        "FMSY": posterior.f(posterior.harvest_msy),
    }
    # A slash would start a group.
    variables = {name.replace("/", "_"): (axes, values) for name, values in fit.parameters().items()}
    variables |= {name: (axes, values.reshape(chains, draws)) for name, values in points.items()}
    groups = {
        "posterior": xr.Dataset(
            {**variables, "B": ((*axes, "year"), fit.biomass)}, {**coordinates, "year": stock.years}
        ),
        "sample_stats": xr.Dataset({"diverging": (axes, fit.diverging)}, coordinates),
        "observed_data": xr.Dataset(
            {
                "index": (("series", "year"), stock.observed),
                "catch": ("year", np.append(stock.catch, np.nan)),
            },
            {"series": list(stock.names), "year": stock.years},
        ),
    }
    tree = xr.DataTree.from_dict(groups)
    tree.attrs["format"] = 1
    path.parent.mkdir(parents=True, exist_ok=True)
    tree.to_netcdf(path, engine="h5netcdf")
