"""The options that `standardize` and `compare` take besides the model's, and those of writing their results."""

from collections.abc import Sequence
from dataclasses import dataclass

from cpue._common.options import Machine, same_as, topic
from cpue._common.source_types import Names, SettingsSource, TableSource
from cpue._options.model import MODELS, WITH_MESH, ModelInputs, ModelOptions, model

_refits = topic("Refits", methods=MODELS)
_comparing = topic("Comparing")
_writing = topic("Writing")


@dataclass(frozen=True, kw_only=True)
class StandardizeOptions:
    method: str = model(
        "spde",
        "NAME",
        f"The treatment of space: {', '.join(MODELS)} or nominal.",
        choices=(*MODELS, "nominal"),
        methods=None,
    )
    category: str | None = model(
        None,
        "COLUMN",
        "An index for each age, size or species in this column, and their composition.",
        methods=None,
    )
    select: bool = _refits(False, "", "Remove terms one at a time, as long as that lowers the AIC.")
    select_by: str | None = _refits(
        None, "", "Select terms as --select does, by this criterion.", choices=("aic", "bic")
    )
    select_parts: bool = _refits(False, "", "Select the terms of each part of a two-part family separately.")
    select_fields: bool = _refits(
        False,
        "",
        "Select terms, and also allow the spatial field and the yearly fields to be removed.",
        methods=WITH_MESH,
    )
    peels: int = _refits(0, "N", "Refit without the last 1 to N years, and give Mohn's rho.")
    knot_sensitivity: str | Sequence[int] | None = _refits(
        None, "N,N", "Refit with these numbers of knots, and compare.", methods=WITH_MESH
    )
    workers: int | None = same_as(
        Machine,
        "workers",
        help="The number of processes for refits and categories. By default one for each core, unless the "
        "model is small.",
    )


@dataclass(frozen=True, kw_only=True)
class CompareOptions:
    methods: Names | None = _comparing(
        None, "A,B", "The methods to compare. By default adhoc, binary, cluster-1, cluster-0.1 and spde."
    )
    models: SettingsSource | None = _comparing(
        None, "FILE.toml", "Compare your own models. The file has a table of `standardize` options for each."
    )
    cross_validation: str | None = _comparing(
        None,
        "",
        "Hold out single records (the default), whole trips, squares, or each of the last years in turn.",
        choices=("random", "trip", "block", "year"),
    )
    trip: Names | None = _comparing(None, "COLUMNS", "Hold out whole trips, which these columns identify.")
    folds: int = _comparing(5, "N", "Folds of the cross-validation, or the number of years to predict.")
    repeats: int = _comparing(10, "N", "Repeats of the cross-validation. Give 0 for no cross-validation.")
    block_size: float | None = _comparing(
        None, "KM", "Hold out whole squares of this size, and not single records."
    )


@dataclass(frozen=True, kw_only=True)
class ComparisonWriting:
    confidential: bool = _writing(
        False, "", "Hide vessel names, and cells fished by fewer than three vessels."
    )
    figures: str | None = _writing(None, "", "Also write each figure in this format.", choices=("pdf", "svg"))


@dataclass(frozen=True, kw_only=True)
class StandardizationWriting(ComparisonWriting):
    previous: TableSource | None = _writing(None, "FILE", "An earlier index, to draw beside the new one.")
    export: str | None = _writing(
        None, "", "Write the density as a GeoPackage or a NetCDF file.", choices=("gpkg", "nc")
    )
    save_fit: bool = _writing(False, "", "Save the fit as fit.cpuekit. That file contains the records.")


STANDARDIZE = (StandardizeOptions, ModelOptions, ModelInputs)
COMPARE = (CompareOptions, ModelOptions, ModelInputs, Machine)
