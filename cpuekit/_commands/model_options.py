"""Options that describe a model, shared by `standardize` and `compare`."""

from typing import Annotated

import typer

from cpuekit._commands.options import option

Confidential = Annotated[
    bool,
    typer.Option("--confidential", help="Hide vessel names, and cells fished by fewer than three vessels."),
]
Family = Annotated[
    str | None,
    option(
        "NAME",
        "lognormal, gamma, tweedie, poisson, negbin, delta-lognormal, delta-gamma, poisson-link-lognormal or "
        "poisson-link-gamma. [default: lognormal, or delta-lognormal if a catch is zero]",
    ),
]
Covariates = Annotated[
    str | None, option("FORMULA", 'Catchability terms, as in "sst + I(sst^2) + (1|vessel)".')
]
Density = Annotated[str | None, option("FORMULA", 'Density terms, read from the grid too, as in "s(depth)".')]
EncounterCovariates = Annotated[str | None, option("FORMULA", "Replaces --covariates in the encounter part.")]
EncounterDensity = Annotated[str | None, option("FORMULA", "Replaces --density in the encounter part.")]
Spatial = Annotated[bool, typer.Option(help="A spatial field that lasts through the years.")]
Spatiotemporal = Annotated[str, option("iid|ar1|rw|off", "The yearly fields.")]
Anisotropy = Annotated[bool, typer.Option("--anisotropy", help="Let the range depend on direction.")]
Knots = Annotated[int, option("N", "Knots of the mesh.")]
KnotPlacement = Annotated[str, option("kmeans|uniform", "Knots that follow the records, or even ones.")]
Mesh = Annotated[str | None, option("DIR", "Your own mesh: vertices.csv and triangles.csv.")]
Grid = Annotated[str | None, option("FILE", "Your own grid: x,y,area, or lon,lat of regular cells.")]
Strata = Annotated[str | None, option("FILE_OR_COLUMN", "Ad hoc strata: polygons, a column or break lines.")]
StrataCount = Annotated[int | None, option("N", "The number of clusters, or the most binary strata.")]
AccessField = Annotated[str, option("off|spatial|yearly", "For preferential: a field of unexplained access.")]
Weights = Annotated[str | None, option("COLUMN", "Weights of the records in the likelihood.")]
Ocean = Annotated[str | None, option("FILE", "NetCDF file whose variables the formulas can name.")]
Annual = Annotated[str | None, option("FILE", "Table by year whose columns the formulas can name.")]
Targeting = Annotated[str | None, option("A,B,C", "Species columns to cluster into the factor `targeting`.")]
