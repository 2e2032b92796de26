"""`cpuekit standardize`."""

from typing import TYPE_CHECKING, Annotated

import typer

from cpuekit._commands import model_options as model
from cpuekit._commands import options
from cpuekit._commands.logbook_options import with_logbook
from cpuekit._commands.options import option
from cpuekit._commands.running import finish, options_for

if TYPE_CHECKING:
    from cpue._logbook.logbook import Logbook


@with_logbook
def command(
    logbook: "Logbook",
    out: options.Out,
    method: Annotated[
        str, option("NAME", "spde, preferential, adhoc, binary, cluster, glm or nominal.")
    ] = "spde",
    family: model.Family = None,
    covariates: model.Covariates = None,
    density: model.Density = None,
    encounter_covariates: model.EncounterCovariates = None,
    encounter_density: model.EncounterDensity = None,
    spatial: model.Spatial = True,
    spatiotemporal: model.Spatiotemporal = "iid",
    anisotropy: model.Anisotropy = False,
    knots: model.Knots = 100,
    knot_placement: model.KnotPlacement = "kmeans",
    mesh: model.Mesh = None,
    grid: model.Grid = None,
    strata: model.Strata = None,
    strata_count: model.StrataCount = None,
    cluster_weight: Annotated[float, option("W", "For cluster: the weight of position against CPUE.")] = 1.0,
    access: Annotated[
        str | None, option("FORMULA", "For preferential: grid terms that draw the fleet.")
    ] = None,
    access_field: model.AccessField = "off",
    time_step: Annotated[str, option("year|quarter|month", "One field for each.")] = "year",
    weights: model.Weights = None,
    reml: Annotated[bool, typer.Option("--reml", help="Restricted maximum likelihood.")] = False,
    ocean: model.Ocean = None,
    annual: model.Annual = None,
    targeting: model.Targeting = None,
    regions: Annotated[str | None, option("FILE", "Polygons that each get an index.")] = None,
    select: Annotated[
        bool, typer.Option("--select", help="Drop terms one by one while the AIC falls.")
    ] = False,
    knot_sensitivity: Annotated[
        str | None, option("N,N", "Refit with these numbers of knots, and compare.")
    ] = None,
    previous: Annotated[str | None, option("FILE", "An earlier index to overlay.")] = None,
    export: Annotated[str | None, option("gpkg|nc", "Write the density for a GIS.")] = None,
    save_fit: Annotated[
        bool, typer.Option("--save-fit", help="Write fit.cpuekit, which holds the records.")
    ] = False,
    confidential: model.Confidential = False,
    seed: options.Seed = 0,
    no_report: options.NoReport = False,
) -> None:
    """Turn a logbook into an abundance index."""
    given = dict(locals())
    from cpue._standardize.api import standardize
    from cpue._standardize.files import Choices, write_results

    choices = Choices(not no_report, previous, confidential, export, save_fit)
    result = standardize(logbook, **options_for(standardize, given))
    write_results(result, out, choices)
    finish(result, out)
