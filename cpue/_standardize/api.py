"""The public `standardize` and `load_fit`."""

from collections.abc import Sequence

from cpue._common.public import public
from cpue._common.source_types import FilePath, Names, OceanSource, PolygonSource, TableSource
from cpue._logbook.logbook import Logbook
from cpue._options.commands import STANDARDIZE
from cpue._options.model import Averaged, HeldValues
from cpue._options.reading import LogbookSource
from cpue._standardize.categories.result import CategoryStandardization
from cpue._standardize.categories.saved import holds_categories, read_categories
from cpue._standardize.result import Standardization
from cpue._standardize.run import run_standardization
from cpue._standardize.saved import read_saved


@public(*STANDARDIZE)
def standardize(
    logbook: Logbook | LogbookSource,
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
    category: str | None = None,
    select: bool = False,
    select_by: str | None = None,
    select_parts: bool = False,
    select_fields: bool = False,
    peels: int = 0,
    workers: int | None = None,
    knot_sensitivity: str | Sequence[int] | None = None,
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
) -> Standardization:
    """Turn a logbook into an abundance index. Expected catch is effort × exp(η), with

        η = year + space + year × space + density terms + catchability terms,

    and the index is the bias-corrected sum of area × density over the grid. `logbook` comes from
    `read_logbook`, or is a file or frame that it reads with no options.

    >>> import simulate
    >>> result = standardize(simulate.logbook(), covariates="(1|vessel)", knots=30)
    >>> result.converged
    True
    """
    return run_standardization(dict(locals()))._announced()


@public()
def load_fit(path: FilePath) -> Standardization:
    """Open a fit that `Standardization.save` wrote. The file holds only data, so opening it runs no code."""
    if holds_categories(path):
        return CategoryStandardization(*read_categories(path))._announced()
    return Standardization(*read_saved(path))._announced()
