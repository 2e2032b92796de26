"""A saved fit: a zip of one JSON file and Parquet tables, so that opening it runs no code.

It holds the model's inputs and its parameters by name, not the engine's arrays. Loading finds the random effects
again from those parameters, so the file stays valid when the engine changes.
"""

import io
import json
import os
import zipfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from cpue._common.errors import InputError
from cpue._common.finding import Finding, Rank
from cpue._common.formats import write_json
from cpue._common.limits import check_limit
from cpue._common.single_file import replacing
from cpue._common.version import __version__
from cpue._formula.formula import current_parameter_name
from cpue._geo.mesh import Mesh
from cpue._geo.projection import Projection
from cpue._logbook.logbook import Logbook
from cpue._model.setup import Options, Setup, Strata
from cpue._review.analysis import Analysis, analyse
from cpue._review.retrospective import Retrospective

FORMAT = 1
SAME_LIKELIHOOD = 0.01


def write_saved(analysis: Analysis, inputs: dict[str, Any], path: str | os.PathLike[str]) -> None:
    setup, logbook, fit = analysis.setup, analysis.logbook, analysis.fit
    tables = {
        "records": setup.records,
        "grid": setup.grid,
        "dropped": logbook.dropped,
        "suspects": logbook.suspects,
    }
    strata = setup.strata
    details = {
        "strata_column": None if strata.column is None else pd.DataFrame({"column": [strata.column]}),
        "strata_shapes": strata.polygons,
        "strata_bounds": strata.bounds,
        "strata_selection": strata.selection,
        "targeting": setup.targeting,
        "closures": setup.closures,
        "empty_years": setup.set_aside_years,
        "selection": analysis.selection,
        "knot_sensitivity": analysis.knot_sensitivity,
        "retrospective": None if analysis.retrospective is None else analysis.retrospective.table,
    }
    tables |= {f"details/{name}": table for name, table in details.items() if table is not None}
    if setup.mesh is not None:
        tables["vertices"] = pd.DataFrame(setup.mesh.vertices, columns=["x", "y"])
        tables["triangles"] = pd.DataFrame(setup.mesh.triangles, columns=["a", "b", "c"])
        if setup.mesh.land is not None:
            tables["land"] = pd.DataFrame({"land": setup.mesh.land})
    header = {
        "format": FORMAT,
        "cpuekit": __version__,
        "options": asdict(setup.options),
        "inputs": inputs,
        "projection": setup.projection,
        "warnings": setup.warnings,
        "findings": analysis.added,
        "logbook": {
            name: getattr(logbook, name)
            for name in ("columns", "cell", "warnings", "source", "options", "headers")
        },
        "theta": fit and fit.theta,
        "log_likelihood": fit and fit.log_likelihood,
    }
    with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        write_json(header, partial.with_name("fit.json"))
        archive.write(partial.with_name("fit.json"), "fit.json")
        for name, table in tables.items():
            archive.writestr(f"{name}.parquet", table.to_parquet(index=False))


def read_saved(path: str | os.PathLike[str]) -> tuple[Analysis, dict[str, Any]]:
    try:
        with zipfile.ZipFile(Path(path).expanduser()) as archive:
            check_limit("unpacked size", sum(entry.file_size for entry in archive.infolist()), f"'{path}'")
            header = json.loads(archive.read("fit.json"))
            if header["format"] > FORMAT:
                raise InputError(
                    f"'{path}' is in format {header['format']}, from cpuekit {header['cpuekit']}, and this version "
                    f"reads up to format {FORMAT}. Upgrade cpuekit."
                )
            names = [
                name.removesuffix(".parquet") for name in archive.namelist() if name.endswith(".parquet")
            ]
            tables = {name: pd.read_parquet(io.BytesIO(archive.read(f"{name}.parquet"))) for name in names}
        logbook, setup = _rebuild(header, tables)
        theta = {current_parameter_name(name): value for name, value in (header["theta"] or {}).items()}
        added = tuple(Finding(**own | {"rank": Rank(own["rank"])}) for own in header.get("findings", ()))
        expected, inputs = header["log_likelihood"], header["inputs"]
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file '{path}'. Give a fit that --save-fit or `save` wrote.") from None
    except (OSError, zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"'{path}' is not a saved fit, or is damaged ({error}). Give a file that --save-fit or `save` wrote."
        ) from None
    peels = tables.get("details/retrospective")
    analysis = replace(
        analyse(logbook, setup, theta),
        added=added,
        selection=tables.get("details/selection"),
        knot_sensitivity=tables.get("details/knot_sensitivity"),
        retrospective=None if peels is None else Retrospective(peels),
    )
    if analysis.fit is not None and abs(analysis.fit.log_likelihood - expected) > SAME_LIKELIHOOD:
        note = (
            f"The loaded fit has log-likelihood {analysis.fit.log_likelihood:.2f}, and it was saved with "
            f"{expected:.2f} by cpuekit {header['cpuekit']}. Its results differ from those first reported."
        )
        analysis = analysis.with_findings(Finding("saved-fit", Rank.CAUTION, note))
    return analysis, inputs


def _rebuild(header: dict[str, Any], tables: dict[str, pd.DataFrame]) -> tuple[Logbook, Setup]:
    about = header["logbook"] | {"warnings": tuple(header["logbook"]["warnings"])}
    logbook = Logbook(tables["records"], tables["dropped"], suspects=tables["suspects"], **about)
    mesh = None
    if "vertices" in tables:
        land = tables["land"]["land"].to_numpy(bool) if "land" in tables else None
        mesh = Mesh(tables["vertices"].to_numpy(), tables["triangles"].to_numpy(), land)
    column = tables.get("details/strata_column")
    strata = Strata(
        column=None if column is None else column["column"].iloc[0],
        polygons=tables.get("details/strata_shapes"),
        bounds=tables.get("details/strata_bounds"),
        selection=tables.get("details/strata_selection"),
    )
    setup = Setup(
        logbook.records,
        tables["grid"],
        Options(**header["options"]),
        header["projection"] and Projection(**header["projection"]),
        mesh,
        logbook.cell,
        strata,
        tuple(header["warnings"]),
        tables.get("details/targeting"),
        tables.get("details/empty_years"),
        vessel=logbook.columns.get("vessel"),
        closures=tables.get("details/closures"),
    )
    return logbook, setup
