"""The options of a model, which `standardize` and `compare` both take."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from cpue._common.errors import InputError
from cpue._common.options import declared, seed_option, topic
from cpue._common.source_types import FilePath, Names, OceanSource, PolygonSource, TableSource
from cpue._common.spelling import KNOWN
from cpue._options.families import FAMILY_FILES
from cpue._options.reading import ReadingOptions

WITH_MESH = ("spde", "preferential", "location-choice")
MODELS = (*WITH_MESH, "adhoc", "binary", "cluster", "glm")
TIME_STRUCTURES = ("iid", "ar1", "rw", "off")
RANDOM_TIME = ("iid", "rw", "ar1")
STEPS_A_YEAR = {"year": 1, "quarter": 4, "month": 12}

Averaged: TypeAlias = Names | Mapping[str, Mapping[Any, float | None] | Sequence[str | float] | None]
HeldValues: TypeAlias = str | Mapping[str, str | float]

model = topic("The model", methods=MODELS)
index = topic("The index", methods=MODELS)
fields = topic("Random fields", methods=WITH_MESH)
_encounter = topic("The encounter part of a two-part family", methods=MODELS)
_variables = topic("Variables from other sources", methods=MODELS)
_strata = topic("Strata")
_locations = topic("Fishing locations", methods=("preferential", "location-choice"))


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """Plain values, which fit.json and saved fits hold as they are."""

    family: str | None = model(
        None,
        "NAME",
        f"The distribution of catch: {', '.join(FAMILY_FILES)}. By default lognormal, or delta-lognormal if "
        "a catch is zero.",
        choices=(*FAMILY_FILES, "auto"),
        methods=None,
    )
    covariates: str | None = model(
        None, "FORMULA", 'Catchability terms in R\'s notation, as in "sst + I(sst^2) + (1|vessel)".'
    )
    density: str | None = model(
        None, "FORMULA", 'Density terms, as in "s(depth)". The grid must have their variables too.'
    )
    encounter_covariates: str | None = _encounter(
        None, "FORMULA", 'Replaces --covariates in the encounter part. Give "" for no terms.'
    )
    encounter_density: str | None = _encounter(
        None, "FORMULA", 'Replaces --density in the encounter part. Give "" for no terms.'
    )
    spatial: bool = fields(True, "", "Include a spatial field that is the same in all years.")
    spatiotemporal: str = fields(
        "iid", "", "How the yearly fields are related in time.", choices=TIME_STRUCTURES
    )
    anisotropy: bool = fields(False, "", "Let the range depend on direction.")
    knots: int = fields(100, "N", "The number of knots in the mesh.", least=3, limit="knots")
    knot_placement: str = fields(
        "kmeans",
        "",
        "Place more knots where there are more records, or space them evenly.",
        choices=("kmeans", "uniform"),
    )
    time_step: str = model(
        "year", "", "Estimate a field and an index for each step of this length.", choices=tuple(STEPS_A_YEAR)
    )
    time_effects: str = model(
        "year",
        "",
        "year: fixed effects of years and seasons. step: a fixed effect for every time step. iid, rw or ar1: "
        "random effects, which also predict the steps without records.",
        choices=("year", "step", *RANDOM_TIME),
    )
    years_ahead: int = model(
        0, "N", "With random time effects, predict this many years after the last record."
    )
    average: Averaged | None = index(
        None,
        "FACTORS",
        'Average the index over these catchability factors, as in "month,area" or "area(north=0.9,south=0.1)".',
    )
    at: HeldValues | None = index(
        None, "NAME=VALUE", 'Hold catchability variables at these values, as in "gear=trawl,hbf=12".'
    )
    weights: str | None = model(
        None,
        "COLUMN|1/n",
        "A column of weights for the records, or 1/n for equal weight to each cell in each time step.",
    )
    reml: bool = model(False, "", "Fit by restricted maximum likelihood.")
    access: str | None = _locations(
        None,
        "FORMULA",
        "Terms that affect where the fleet fishes, such as the distance from port. The grid must have their variables.",
    )
    access_field: str = _locations(
        "off",
        "",
        "A random field for fishing locations that density and --access do not explain.",
        choices=("off", "spatial", "yearly"),
    )
    strata_count: int | None = _strata(
        None,
        "N",
        "The number of clusters, or the largest number of binary strata.",
        methods=("binary", "cluster"),
        least=1,
        limit="strata",
    )
    cluster_weight: float = _strata(
        1.0, "W", "The weight of position against CPUE in clusters.", methods=("cluster",)
    )
    encounter_spatiotemporal: str | None = _encounter(
        None,
        "",
        "The encounter part's yearly fields. By default the same as --spatiotemporal.",
        choices=TIME_STRUCTURES,
        methods=WITH_MESH,
    )
    encounter_spatial: bool | None = _encounter(
        None,
        "",
        "Include a spatial field in the encounter part. By default the same as --spatial.",
        methods=WITH_MESH,
    )
    encounter_weights: str | None = _encounter(
        None, "COLUMN|1/n|none", "The encounter part's weights. By default the same as --weights."
    )
    separate_ranges: bool = fields(
        False, "", "One range for the spatial field, and another for the yearly fields."
    )
    range_prior: float | None = fields(
        None,
        "KM",
        "A penalized-complexity prior: the range is unlikely to be below this value.",
        between=(0, math.inf),
    )
    sd_prior: float | None = fields(
        None,
        "SD",
        "A penalized-complexity prior: a field's SD is unlikely to be above this value.",
        between=(0, math.inf),
    )
    prior_probability: float = fields(
        0.05,
        "P",
        "The prior probability of a range below --range-prior, or of an SD above --sd-prior.",
        between=(0, 1),
    )
    weight_cell: float | None = model(
        None,
        "DEG",
        "The size of the cells for 1/n weights (in km for x and y). By default --cell, or the cells of the grid.",
        between=(0, math.inf),
    )
    dispersion: str | None = model(
        None, "FACTOR", "A column, such as fleet, whose levels each get their own dispersion."
    )
    seed: int = seed_option(0)


@dataclass(frozen=True, kw_only=True)
class ModelInputs:
    """Files or frames, which fit.json and saved fits describe by name."""

    mesh: FilePath | None = fields(
        None, "DIR", "Your own mesh: a folder with vertices.csv and triangles.csv."
    )
    grid: TableSource | None = index(
        None,
        "FILE",
        "The cells to sum over: x,y,area, or lon,lat of regular cells. By default, the sea cells of the "
        "fished region.",
    )
    strata: PolygonSource | None = _strata(
        None, "FILE_OR_COLUMN", "Ad hoc strata: polygons, a column or break lines.", methods=("adhoc",)
    )
    regions: PolygonSource | None = index(None, "FILE", "Polygons, each of which gets its own index too.")
    ocean: OceanSource | Sequence[OceanSource] | None = _variables(
        None, "FILE", "A NetCDF file whose variables the formulas can name. It may be repeated.", repeats=True
    )
    annual: TableSource | None = _variables(
        None, "FILE", "A table by year whose columns the formulas can name."
    )
    targeting: Names | None = _variables(
        None, "A,B,C", "Species columns to cluster into the factor `targeting`."
    )
    targeting_by: Names | None = _variables(
        None, "COLUMNS", "Cluster whole trips and not single records: the columns that identify a trip."
    )
    barrier: PolygonSource | None = fields(
        None, "land|FILE", "Correlation does not cross the bundled coastline, or the polygons of a file."
    )
    closures: PolygonSource | None = _locations(
        None,
        "FILE",
        "Closed areas: polygons with first_year, and perhaps last_year and months.",
        methods=("location-choice",),
    )


KNOWN.update(
    declared(ModelOptions, ModelInputs, ReadingOptions)
)  # so that any message can spell these options as its caller does


def refuse_unread(methods: Collection[str], given: Mapping[str, Any], *declarations: type) -> None:
    """Refuse an option that none of these methods reads, so that nobody believes that it took effect."""
    for name, own in declared(ModelOptions, ModelInputs, *declarations).items():
        if own.methods and name in given and own.is_set(given[name]) and not set(own.methods) & set(methods):
            chosen = f"--method {next(iter(methods))}" if "method" in given else "the chosen --methods"
            raise InputError(
                f"{own.as_given(given[name])} does not apply to {chosen}. Remove it, or choose a method "
                f"that reads it: {', '.join(own.methods)}."
            )
