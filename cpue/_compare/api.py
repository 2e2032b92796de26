"""The public `compare`."""

from collections.abc import Sequence

from cpue._common.public import public
from cpue._common.source_types import FilePath, Names, OceanSource, PolygonSource, SettingsSource, TableSource
from cpue._compare.result import Comparison
from cpue._compare.run import run_comparison
from cpue._logbook.logbook import Logbook
from cpue._options.commands import COMPARE
from cpue._options.model import Averaged, HeldValues
from cpue._options.reading import LogbookSource


@public(*COMPARE)
def compare(
    logbook: Logbook | LogbookSource,
    *,
    methods: Names | None = None,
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
    mesh: FilePath | None = None,
    grid: TableSource | None = None,
    strata: PolygonSource | None = None,
    strata_count: int | None = None,
    cluster_weight: float = 1.0,
    access: str | None = None,
    access_field: str = "off",
    time_step: str = "year",
    time_effects: str = "year",
    years_ahead: int = 0,
    average: Averaged | None = None,
    at: HeldValues | None = None,
    weights: str | None = None,
    reml: bool = False,
    ocean: OceanSource | Sequence[OceanSource] | None = None,
    annual: TableSource | None = None,
    targeting: Names | None = None,
    targeting_by: Names | None = None,
    regions: PolygonSource | None = None,
    models: SettingsSource | None = None,
    cross_validation: str | None = None,
    trip: Names | None = None,
    folds: int = 5,
    repeats: int = 10,
    block_size: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    encounter_spatiotemporal: str | None = None,
    encounter_spatial: bool | None = None,
    encounter_weights: str | None = None,
    separate_ranges: bool = False,
    range_prior: float | None = None,
    sd_prior: float | None = None,
    prior_probability: float = 0.05,
    weight_cell: float | None = None,
    dispersion: str | None = None,
    barrier: PolygonSource | None = None,
    closures: PolygonSource | None = None,
    seed: int = 0,
) -> Comparison:
    """Fit several models to the same records, and score them side by side.

    They are the treatments of space, or your own `models`. The other options then apply to each model that does
    not set them. `logbook` comes from `read_logbook`, or is a file or frame that it reads with no options.

    >>> import simulate
    >>> result = compare(simulate.logbook(2000), methods="adhoc,binary", repeats=1, workers=1)
    >>> list(result.table["method"])
    ['adhoc', 'binary']
    >>> models = {"plain": {}, "vessels": {"covariates": "(1|vessel)"}}
    >>> list(compare(simulate.logbook(2000), models=models, knots=15, repeats=0, workers=1).table["model"])
    ['plain', 'vessels']
    """
    return run_comparison(dict(locals()))._announced()
