"""The folder of results that a standardization writes."""

import logging
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from cpue._derived.abundance import Abundance
from cpue._derived.coverage import far_distance
from cpue._derived.estimates import coefficient_table, parameters_by_part
from cpue._derived.influence.annual import influence_tables
from cpue._derived.strata import is_stratified, strata_polygons, strata_tables
from cpue._derived.time_series import by_region
from cpue._logbook.confidentiality import HIDDEN, Confidentiality
from cpue._model.setup import Setup
from cpue._review.analysis import Analysis
from cpue._review.diagnostics.evidence import Evidence
from cpue._review.diagnostics.implied import shown_rows
from cpue._review.diagnostics.misfit import fitted_over_observed
from cpue._review.location_choice.account import choice_account

SAVED_FIT = "fit.cpuekit"


def tables(analysis: Analysis, confidential: bool = False) -> dict[str, pd.DataFrame]:
    """Every table by the stem of its file."""
    rule = Confidentiality(analysis.logbook, confidential)
    return {name: rule.table(table) for name, table in _tables(analysis, rule).items()}


def _tables(analysis: Analysis, rule: Confidentiality) -> dict[str, pd.DataFrame]:
    totals, abundance, fit, model = analysis.totals, analysis.abundance, analysis.fit, analysis.description
    covariance = pd.DataFrame(
        totals.covariance, pd.Index(totals.years, name="year"), totals.years
    ).reset_index()
    found = {
        "index": analysis.written_index,
        "index_covariance": covariance,
        "dropped": analysis.logbook.dropped,
    }
    found |= influence_tables(fit)
    if fit is None or abundance is None or model is None:
        return found
    found |= {
        "index_equal_weight": abundance.equal_weight.table(),
        "cog": abundance.centres,
        "coefficients": coefficient_table(fit),
        "coverage": pd.DataFrame({"year": totals.years, "far_share": abundance.coverage.far_share}),
    }
    if not fit.setup.has_positions:
        del found["cog"], found["coverage"]
    found |= _series_tables(abundance)
    if implied := {name: shown_rows(fit.setup, own, rule) for name, own in model.implied.items()}:
        found["implied_year_effects"] = pd.concat(implied, names=["by"]).reset_index(0).reset_index(drop=True)
    if drivers := model.drivers:
        found |= {"drivers": drivers.shares, "cog_counterfactual": drivers.centres}
    if account := choice_account(fit, abundance):
        found |= account.tables()
    optional = {
        "strata_bounds": fit.setup.strata.bounds,
        "targeting": fit.setup.targeting,
        "selection": analysis.selection,
        "knot_sensitivity": analysis.knot_sensitivity,
        "retrospective": None if analysis.retrospective is None else analysis.retrospective.table,
    }
    return found | strata_tables(fit, rule) | {name: own for name, own in optional.items() if own is not None}


def _series_tables(abundance: Abundance) -> dict[str, pd.DataFrame]:
    yearly, steps = abundance.yearly, abundance.stepwise
    found = {"index_covariance": yearly.covariance_table()}
    if yearly.regions:
        marks = yearly.times[["records", "predicted"] if yearly.times["predicted"].any() else []]
        found["index_by_region"] = by_region(
            {name: own.table().join(marks) for name, own in yearly.regions.items()}
        )
    if steps is not None:
        found |= {"index_by_step": steps.table(), "index_by_step_covariance": steps.covariance_table()}
    if steps is not None and steps.regions:
        for suffix, table in (("", steps.table), ("_covariance", steps.covariance_table)):
            tables = {name: table(own) for name, own in steps.regions.items()}
            found[f"index_by_step_by_region{suffix}"] = by_region(tables)
    return found


def summary(analysis: Analysis, inputs: dict[str, Any]) -> dict[str, Any]:
    """The contents of fit.json."""
    fit, setup, model = analysis.fit, analysis.setup, analysis.description
    found: dict[str, Any] = {
        "log_likelihood": None if fit is None else fit.log_likelihood,
        "records": len(setup.records),
        "dropped": len(analysis.logbook.dropped),
        "years": len(setup.years),
        "columns": analysis.logbook.columns,
        "parameters": [] if fit is None else parameters_by_part(fit),
    }
    if fit is not None and model is not None:
        found |= {
            "parts": [part.name for part in [*fit.parts, *fit.other_parts]],
            "max_gradient": max(solution.largest_gradient for solution in fit.solutions),
            "aic": fit.aic,
            **asdict(model.goodness),
            "residuals": _residual_checks(model.evidence),
            "vertices": None if setup.mesh is None else len(setup.mesh.vertices),
            "far_km": far_distance(setup) if setup.has_positions else None,
            "projection": setup.projection,
        }
    if analysis.retrospective is not None:
        found["mohn_rho"] = analysis.retrospective.mohn_rho
    options = {
        "logbook": analysis.logbook.source,
        **analysis.logbook.options,
        **asdict(setup.options),
        **inputs,
    }
    return found | {"options": options, "seed": setup.options.seed}


def _residual_checks(evidence: Evidence) -> dict[str, float] | None:
    if not evidence.is_usable:
        return None
    return {
        "fitted_over_observed": fitted_over_observed(evidence),
        "mean": evidence.normality.mean,
        "sd": evidence.normality.sd,
        "kolmogorov_distance": evidence.normality.distance,
        "kolmogorov_p": evidence.normality.p_value,
        "moran_i": evidence.moran.statistic,
        "moran_p": evidence.moran.p_value,
    }


def write_strata(setup: Setup, folder: Path, rule: Confidentiality) -> None:
    if is_stratified(setup) and setup.has_positions and len(polygons := strata_polygons(setup, rule)):
        polygons["stratum"] = polygons["stratum"].astype(str).map(rule.text)
        (folder / "strata.geojson").write_text(polygons.to_json(drop_id=True), encoding="utf-8")


def export_density(density: pd.DataFrame, path: Path, rule: Confidentiality, density_name: str) -> None:
    from cpue._standardize.gis import write_density

    shown = rule.shown_cells(density, yearly=True)
    if shown.any():
        write_density(density[shown].reset_index(drop=True), path, density_name)
    if not shown.all():
        logging.getLogger("cpuekit").warning(
            f"Warning: --confidential leaves {(~shown).sum():,} of the {len(shown):,} cells and years out of "
            f"{path.name}{'' if shown.any() else ', so it is not written'}: three vessels are not known to "
            "have fished them."
        )


def record_without_vessels(value: Any, rule: Confidentiality) -> Any:
    """A filter on vessels is hidden completely, since the vessels that it left out are not among the known names."""
    if isinstance(value, dict):
        if isinstance(value.get("where"), str) and rule.mentions_vessels(value["where"]):
            value = value | {"where": HIDDEN}
        for key in ("at", "average"):
            if isinstance(value.get(key), dict):
                value = value | {
                    key: {name: HIDDEN if rule.hides([name]) else own for name, own in value[key].items()}
                }
        return {rule.text(key): record_without_vessels(own, rule) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [record_without_vessels(own, rule) for own in value]
    return rule.text(os.fspath(value)) if isinstance(value, str | os.PathLike) else value
