"""`cpuekit compare`."""

from typing import TYPE_CHECKING, Annotated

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
    methods: Annotated[
        str | None,
        option("A,B", "Some of adhoc, binary, cluster-1, cluster-0.1, spde. [default: all]"),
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
    folds: Annotated[int, option("N", "Folds of the cross-validation.")] = 5,
    repeats: Annotated[int, option("N", "Its repeats; 0 leaves it out.")] = 10,
    block_size: Annotated[
        float | None,
        option("KM", "Hold out whole squares of this size, not single records."),
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    confidential: model.Confidential = False,
    seed: options.Seed = 0,
    no_report: options.NoReport = False,
) -> None:
    """Fit every treatment of space, and compare them."""
    given = dict(locals())
    from cpue._compare.api import compare

    result = compare(logbook, **options_for(compare, given))
    result.write(out, report=not no_report, confidential=confidential)
    finish(result, out)
