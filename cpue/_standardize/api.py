"""The public `standardize` and `load_fit`."""

import os
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import pandas as pd

from cpue._common.arguments import describe_source
from cpue._common.errors import InputError, check_choice, log_warnings
from cpue._logbook.logbook import Logbook, read_logbook
from cpue._model.setup import Options
from cpue._preparation.arguments import check_switch
from cpue._preparation.covariate_sources import CovariateSources
from cpue._preparation.prepare import AUTOMATIC, Inputs, prepare
from cpue._review.analysis import NOMINAL, Analysis, analyse
from cpue._review.selection import select_terms, terms_of
from cpue._review.sensitivity import knot_sensitivity as refit_with_knots
from cpue._standardize.result import Standardization
from cpue._standardize.saved import read_saved
from cpue._treatments import METHODS, treatment_for

_EVERY_METHOD_READS = {"method", "family", "seed", "year_start"}
_EVERY_MODEL_READS = {
    *("covariates", "density", "encounter_covariates", "encounter_density", "time_step", "weights", "reml"),
    *("grid", "regions", "select"),
}


def standardize(
    logbook: Logbook | pd.DataFrame | str | os.PathLike[str] | Sequence[Any],
    *,
    method: str = "spde",
    family: str | None = None,
    covariates: str | None = None,
    density: str | None = None,
    encounter_covariates: str | None = None,
    encounter_density: str | None = None,
    spatial: bool = True,
    spatiotemporal: str = "iid",
    anisotropy: bool = False,
    knots: int = 100,
    knot_placement: str = "kmeans",
    mesh: str | os.PathLike[str] | None = None,
    grid: pd.DataFrame | str | os.PathLike[str] | None = None,
    strata: Any = None,
    strata_count: int | None = None,
    cluster_weight: float = 1.0,
    access: str | None = None,
    access_field: str = "off",
    time_step: str = "year",
    weights: str | None = None,
    reml: bool = False,
    ocean: Any = None,
    annual: pd.DataFrame | str | os.PathLike[str] | None = None,
    targeting: str | Sequence[str] | None = None,
    regions: Any = None,
    select: bool = False,
    knot_sensitivity: str | Sequence[int] | None = None,
    seed: int = 0,
) -> Standardization:
    """Turn a logbook into an abundance index. Expected catch is effort × exp(η), with

        η = year + space + year × space + density terms + catchability terms,

    and the index is the bias-corrected sum of area × density over the grid.

    Args:
        logbook: from `read_logbook`, or a file or frame that it reads with no options.
        method: spde, preferential, adhoc, binary, cluster, glm or nominal.
        family: the distribution of catch. Lognormal by default, or delta-lognormal if a catch is zero.
        covariates: catchability terms in R's notation, such as "sst + I(sst^2) + (1|vessel)".
        density: density terms, which are read from the grid when predicting.
        encounter_covariates, encounter_density: replace those two in a delta model's encounter part; "" is none.
        spatial, spatiotemporal, anisotropy: the fields. The yearly ones are iid, ar1, rw or off.
        knots, knot_placement, mesh: how many knots, placed by kmeans or uniform; or a folder with a mesh.
        grid: the cells to sum over. By default, the sea cells of the fished region.
        strata, strata_count, cluster_weight: for the stratified methods.
        access, access_field: for `preferential`, what else draws the fleet: terms on the grid, and a field.
        time_step: year, quarter or month.
        weights: a column that multiplies each record's log-likelihood.
        reml: integrate the fixed effects out too.
        ocean, annual: a NetCDF file and a table by year, from which formulas can take variables.
        targeting: species columns to cluster into the factor `targeting`.
        regions: polygons, each of which gets its own index too.
        select: drop terms one by one while the AIC falls.
        knot_sensitivity: other numbers of knots to refit with.

    >>> import cpuekit
    >>> result = standardize(cpuekit.simulate_logbook(), covariates="(1|vessel)", knots=30)
    >>> result.converged
    True
    """
    given = {**locals(), "family": family or AUTOMATIC}
    options = Options(**{field.name: given[field.name] for field in fields(Options) if field.name in given})
    refuse_unread(given)
    check_switch("select", select)
    counts = knot_counts(knot_sensitivity)
    inputs = Inputs(mesh, grid, strata, regions, CovariateSources(ocean, annual, targeting))
    logbook, setup = prepare(as_logbook(logbook), options, inputs)
    if method != NOMINAL:
        setup = treatment_for(method).prepare(setup)
    if select:
        if not terms_of(setup.options):
            raise InputError("--select has no terms to choose from. Give --covariates or --density.")
        chosen, table = select_terms(setup)
        setup = replace(setup, options=chosen, details={**setup.details, "selection": table})
    analysis = analyse(logbook, setup)
    if counts and analysis.fit is not None:
        table, notes = refit_with_knots(analysis.fit, analysis.index, counts)
        details = {**setup.details, "knot_sensitivity": table}
        analysis = replace(
            analysis, setup=replace(setup, details=details, warnings=(*setup.warnings, *notes))
        )
    files = {
        name: describe_source(given[name])
        for name in ("mesh", "grid", "strata", "regions", "ocean", "annual")
    }
    return _announced(analysis, {**files, "targeting": targeting, "select": select})


def load_fit(path: str | os.PathLike[str]) -> Standardization:
    """Open a fit that `Standardization.save` wrote. The file holds data alone, and runs no code."""
    return _announced(*read_saved(path))


def as_logbook(source: Any) -> Logbook:
    return source if isinstance(source, Logbook) else read_logbook(source)


def _announced(analysis: Analysis, inputs: dict[str, Any]) -> Standardization:
    log_warnings(analysis.warnings)
    return Standardization(analysis, inputs)


def refuse_unread(given: dict[str, Any]) -> None:
    """An option that a method would ignore is refused, lest the user believe that it took effect."""
    method, defaults = given["method"], standardize.__kwdefaults__ or {}
    check_choice("method", method, [*METHODS, NOMINAL])
    read = _EVERY_METHOD_READS
    if method != NOMINAL:
        read = read | _EVERY_MODEL_READS | {"ocean", "annual", "targeting"} | treatment_for(method).reads
    for name, default in defaults.items():
        if name not in read and (given[name] is not None if default is None else given[name] != default):
            flag = "no-spatial" if name == "spatial" else name.replace("_", "-")
            raise InputError(
                f"--{flag} does not apply to --method {method}. Remove it, or choose another method."
            )


def knot_counts(given: str | Sequence[int] | None) -> list[int]:
    try:
        return [int(count) for count in (given.split(",") if isinstance(given, str) else given or ())]
    except (TypeError, ValueError):
        raise InputError(
            f"--knot-sensitivity takes numbers of knots, such as 50,200, not '{given}'."
        ) from None
