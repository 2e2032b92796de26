"""`cpuekit compare`."""

import logging
from typing import TYPE_CHECKING, Annotated

import typer

from cpuekit._commands import model_options as model
from cpuekit._commands.logbook_options import with_logbook

if TYPE_CHECKING:
    from cpue.logbook import Logbook


@with_logbook
def command(
    logbook: "Logbook",
    out: model.Out,
    methods: Annotated[
        str | None,
        typer.Option(
            metavar="A,B", help="Some of adhoc, binary, cluster-1, cluster-0.1, spde. [default: all]"
        ),
    ] = None,
    family: model.Family = None,
    covariates: model.Covariates = None,
    density: model.Density = None,
    encounter_covariates: model.EncounterCovariates = None,
    encounter_density: model.EncounterDensity = None,
    spatiotemporal: model.Spatiotemporal = "iid",
    anisotropy: model.Anisotropy = False,
    knots: model.Knots = 100,
    mesh: model.Mesh = None,
    grid: model.Grid = None,
    strata: model.Strata = None,
    strata_count: model.StrataCount = None,
    weights: model.Weights = None,
    ocean: model.Ocean = None,
    annual: model.Annual = None,
    targeting: model.Targeting = None,
    folds: Annotated[int, typer.Option(metavar="N", help="Folds of the cross-validation.")] = 5,
    repeats: Annotated[int, typer.Option(metavar="N", help="Its repeats; 0 leaves it out.")] = 10,
    block_size: Annotated[
        float | None,
        typer.Option(metavar="KM", help="Hold out whole squares of this size, not single records."),
    ] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Processes. [default: every core]")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler to send the folds to.")
    ] = None,
    confidential: model.Confidential = False,
    seed: model.Seed = 0,
    no_report: model.NoReport = False,
) -> None:
    """Fit every treatment of space, and compare them."""
    given = dict(locals())
    from cpuekit._compare.api import compare

    result = compare(logbook, **{name: given[name] for name in compare.__kwdefaults__ or ()})
    result.write(out, report=not no_report, confidential=confidential)
    print(result)
    logging.getLogger("cpuekit").info(f"Results are in {out}")
    if not result.converged:
        raise typer.Exit(3)
