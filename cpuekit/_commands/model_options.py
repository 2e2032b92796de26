"""Options that describe a model, shared by `standardize` and `compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


Out = Annotated[Path, _option("DIR", "The folder for the results.")]
Seed = Annotated[int, _option("N", "The same seed gives the same results.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write the tables alone.")]
Confidential = Annotated[
    bool,
    typer.Option("--confidential", help="Hide vessel names, and cells fished by fewer than three vessels."),
]
Family = Annotated[
    str | None,
    _option(
        "NAME",
        "lognormal, gamma, tweedie, poisson, negbin, delta-lognormal, delta-gamma, poisson-link-lognormal or "
        "poisson-link-gamma. By default lognormal, or delta-lognormal if a catch is zero.",
    ),
]
Covariates = Annotated[
    str | None, _option("FORMULA", 'Catchability terms, as in "sst + I(sst^2) + (1|vessel)".')
]
Density = Annotated[
    str | None, _option("FORMULA", 'Density terms, read from the grid too, as in "s(depth)".')
]
EncounterCovariates = Annotated[
    str | None, _option("FORMULA", "Replaces --covariates in the encounter part.")
]
EncounterDensity = Annotated[str | None, _option("FORMULA", "Replaces --density in the encounter part.")]
Spatial = Annotated[bool, typer.Option(help="A spatial field that lasts through the years.")]
Spatiotemporal = Annotated[str, _option("iid|ar1|rw|off", "The yearly fields.")]
Anisotropy = Annotated[bool, typer.Option("--anisotropy", help="Let the range depend on direction.")]
Knots = Annotated[int, _option("N", "Knots of the mesh.")]
KnotPlacement = Annotated[str, _option("kmeans|uniform", "Knots that follow the records, or even ones.")]
Mesh = Annotated[str | None, _option("DIR", "Your own mesh: vertices.csv and triangles.csv.")]
Grid = Annotated[str | None, _option("FILE", "Your own grid: x,y,area, or lon,lat of regular cells.")]
Strata = Annotated[str | None, _option("FILE_OR_COLUMN", "Ad hoc strata: polygons, a column or break lines.")]
StrataCount = Annotated[int | None, _option("N", "The number of clusters, or the most binary strata.")]
Weights = Annotated[str | None, _option("COLUMN", "Weights of the records in the likelihood.")]
Ocean = Annotated[str | None, _option("FILE", "NetCDF file whose variables the formulas can name.")]
Annual = Annotated[str | None, _option("FILE", "Table by year whose columns the formulas can name.")]
Targeting = Annotated[str | None, _option("A,B,C", "Species columns to cluster into the factor `targeting`.")]
