"""From the options of `simulate`, as text or values, to the parts of a study."""

import hashlib
import os
import zipfile
from collections.abc import Sequence
from dataclasses import fields, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cpue._common.arguments import chosen_names
from cpue._common.errors import InputError, check_choice
from cpue._common.source_types import Numbers
from cpue._common.tables.table import read_table
from cpue._derived.abundance import empty_years
from cpue._geo.positions import read_degrees
from cpue._review.analysis import Analysis
from cpue._standardize.result import Standardization
from cpue._standardize.saved import read_saved
from simulate._fishery.fleets import FLEETS, NamedFleet
from simulate._fishery.population import Population, population_from_frame
from simulate._fishery.sampling import Closure
from simulate._fishery.voyages import Skippers
from simulate._study.fits import METHODS, THESIS_METHODS


def numbers(flag: str, given: Any, example: str, counts: Sequence[int] | None = None) -> list[float]:
    try:
        parts = given.split(",") if isinstance(given, str) else [given] if isinstance(given, Real) else given
        values = [float(part) + 0.0 for part in parts]  # −0 becomes 0
    except (TypeError, ValueError):
        values = []
    if not values or not np.isfinite(values).all() or (counts and len(values) not in counts):
        raise InputError(f"--{flag} is {given!r}. Give {example}.")
    return values


def number(flag: str, given: Any, least: float, below: float) -> float:
    wanted = f"a number from {least:g} to under {below:g}"
    (value,) = numbers(flag, given, wanted, [1])
    if not least <= value < below:
        raise InputError(f"--{flag} is {given!r}. Give {wanted}.")
    return value


def preferences(given: Numbers) -> list[float]:
    values = numbers("preference", given, "powers of 0 or more, such as 0,8")
    return list(dict.fromkeys(number("preference", value, 0, 1000) for value in values))


def method_names(given: str | Sequence[str] | None) -> list[str]:
    if given is None:
        return list(THESIS_METHODS)
    return chosen_names("method", given, METHODS)


def closures(given: Any) -> list[Closure]:
    """One box, as text or numbers, or a list of them."""
    if given is None:
        return []
    single = isinstance(given, str | Real) or any(isinstance(part, Real) for part in given)
    example = "west,east,south,north, then the first and last years if not all, such as 140,150,35,50,2008"
    return [Closure(*numbers("closure", box, example, [4, 5, 6])) for box in ([given] if single else given)]


def named_fleet(given: str) -> NamedFleet:
    """A name, settings of the skippers such as "sonar=4,steaming=150", or a name and then settings that change it."""
    first, *settings = (part.strip() for part in given.split(","))
    if "=" in first:
        named, settings = NamedFleet(Skippers()), [first, *settings]
    else:
        check_choice("fleet", first, FLEETS)
        named = FLEETS[first]
    changes: dict[str, Any] = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        check_choice(
            "setting of --fleet", name := name.replace("-", "_"), [own.name for own in fields(Skippers)]
        )
        if name in changes:
            raise InputError(f"--fleet sets {name} twice. Give it once.")
        (changes[name],) = numbers("fleet", value or setting, f"a number for {name}, as in {name}=2", [1])
    return replace(named, skippers=replace(named.skippers, **changes))


def is_patches(truth: object) -> bool:
    return isinstance(truth, str) and truth == "patches"


def read_truth(source: Any) -> Population:
    """A fit, a saved fit, or a table of density by year and cell."""
    if isinstance(source, Standardization):
        return _fitted_population(source._analysis)
    if isinstance(source, str | os.PathLike) and _is_saved_fit(Path(source).expanduser()):
        return _fitted_population(read_saved(source)[0])
    if isinstance(source, str | os.PathLike) and Path(source).expanduser().is_dir():
        raise InputError(
            f"--truth is the folder '{source}'. Give the fit.cpuekit that `standardize --save-fit` writes."
        )
    table = read_table(source, wanted=[["year"], ["density"]])
    columns = {name: table.find(name) for name in ("year", "area", "density", "encounter", "x", "y")}
    frame = {name: table.numbers(column) for name, column in columns.items() if column}
    lon, lat = table.find("lon", "longitude"), table.find("lat", "latitude")
    if lon and lat:
        frame |= {"lon": read_degrees(table, lon, "lon"), "lat": read_degrees(table, lat, "lat")}
    return population_from_frame(pd.DataFrame(frame))


def fingerprint(population: Population) -> str:
    """Identifies a truth by its values, not by its file name. A reloaded fit differs in its last digits."""
    digest = hashlib.sha256()
    for values in (population.years, population.cells, population.density, population.encounter):
        digest.update(b"" if values is None else np.ascontiguousarray(values, np.float32).tobytes())
    return digest.hexdigest()[:12]


def _is_saved_fit(path: Path) -> bool:
    return path.suffix == ".cpuekit" or (zipfile.is_zipfile(path) and zipfile.Path(path, "fit.json").exists())


def _fitted_population(analysis: Analysis) -> Population:
    if analysis.fit is None or analysis.abundance is None:
        raise InputError("--truth is a nominal index, which has no density. Give a fit by another method.")
    density = analysis.abundance.density
    return population_from_frame(
        density[(density["area"] > 0) & ~density["year"].isin(empty_years(analysis.fit))]
    )
