"""Fuzz the readers of grids, ocean files, shapefiles and barriers. Each input must be read or refused.

python benchmarks/fuzz_geography.py [--cases 300] [--seed 0]
"""

import argparse
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

import geopandas
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from cpue._common.errors import InputError
from cpue._covariates.ocean import match_ocean
from cpue._geo.barrier import barrier_mesh
from cpue._geo.grid_file import read_grid_file
from cpue._geo.polygons import polygon_warnings, read_polygons
from cpue._geo.projection import Projection

Item = TypeVar("Item")
HEADERS = (
    "area",
    "Area_km2",
    "area (m2)",
    "AREA",
    "cell_area",
    "X",
    "lon",
    "year",
    "yr",
    "Include",
    "quarter",
)
CELLS = ("", "0", "-1", "1e308", "inf", "NA", "a", "-9999", "1e-300", "2001", "Q3", "90", "1")
ATTRIBUTES = (
    "valid_range",
    "valid_min",
    "valid_max",
    "missing_value",
    "scale_factor",
    "add_offset",
    "_Unsigned",
)
VALUES = (0, -1.5, np.nan, np.inf, "", "true", "1, 2", [3, 1], [1, 2, 3], 1e300, np.int16(7))
UNITS = (
    "days since 2001-01-01",
    "months since 0000-01-01",
    "years since 2001",
    "hours since 1-1-1",
    "x since y",
)
CALENDARS = ("standard", "360_day", "noleap", "all_leap", "julian", "none")
RECORDS = pd.DataFrame({"year": 2001, "month": [1, 2], "lon": 152.2, "lat": 42.1})


def pick(rng: np.random.Generator, items: Sequence[Item]) -> Item:
    return items[int(rng.integers(len(items)))]


def damage(rng: np.random.Generator, path: Path, reach: int) -> None:
    content = bytearray(path.read_bytes())
    for _ in range(rng.integers(1, 4)):
        content[rng.integers(min(reach, len(content)))] = rng.integers(256)
    path.write_bytes(content[: rng.integers(len(content))] if rng.random() < 0.1 else content)


def grid(rng: np.random.Generator, folder: Path) -> None:
    degrees, count = rng.random() < 0.5, pick(rng, (1, 2, 5, 24))
    axes = np.divmod(np.arange(count), 4)
    table = pd.DataFrame(dict(zip(("lon", "lat") if degrees else "xy", axes, strict=True)))
    for _ in range(rng.integers(4)):
        table[pick(rng, HEADERS)] = pick(
            rng, (pick(rng, CELLS), rng.integers(3, size=count), rng.random(count))
        )
    table = table.astype(object)
    for _ in range(rng.integers(3)):
        table.iloc[rng.integers(count), rng.integers(table.shape[1])] = pick(rng, CELLS)
    table.to_csv(folder / "grid.csv", index=False)
    step = pick(rng, ("year", "quarter"))
    cells = read_grid_file(
        folder / "grid.csv", Projection(0, 3) if degrees else None, step, [pick(rng, HEADERS)]
    ).cells
    assert np.isfinite(cells[["x", "y", "area"]]).all(axis=None) and cells["area"].sum() > 0


def ocean(rng: np.random.Generator, folder: Path) -> None:
    files, count, spacing = (
        [],
        pick(rng, (1, 3, 12, 70, 70)),
        pick(rng, (0.5, 1, 5, 8, 10.1, 30.4, 91, 365, 1e7)),
    )
    about = {"units": pick(rng, UNITS + UNITS[:1] * 5), "calendar": pick(rng, CALENDARS)}
    about[pick(rng, ("bounds", "climatology", "note", "comment"))] = "limits"
    for number in range(rng.integers(1, 3)):
        times = spacing * (number * count + np.arange(count))
        values = rng.normal(10, 3, (count, 5, 6)).astype(pick(rng, ("f4", "i2")))
        axes = {"time": ("time", times, about), "lat": np.arange(40.0, 45), "lon": np.arange(150.0, 156)}
        data = xr.Dataset({"sst": (("time", "lat", "lon"), values)}, axes)
        data["limits"] = (
            ("time", "two"),
            times[:, None] + [0, pick(rng, (spacing, spacing, 0, -3, 9000, np.nan))],
        )
        data["sst"].attrs = {pick(rng, ATTRIBUTES): pick(rng, VALUES) for _ in range(rng.integers(3))}
        files.append(data)
    if rng.random() < 0.5:
        match_ocean(files, ["sst"], RECORDS)
        return
    path = folder / f"{rng.integers(10**9)}.nc"
    files[0].drop_attrs(deep=False).assign(sst=files[0]["sst"].drop_attrs(deep=False)).to_netcdf(
        path, engine="scipy"
    )
    damage(rng, path, 700)
    match_ocean(path, ["sst"], RECORDS)


def shapefile(rng: np.random.Generator, folder: Path) -> None:
    path = folder / "strata.shp"
    shapes = [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)]
    geopandas.GeoDataFrame({"name": ["北部", "南部"]}, geometry=shapes, crs=4326).to_file(
        path, encoding="cp932"
    )
    path.with_suffix(".cpg").write_text(pick(rng, ("", "", "UTF-8", "932", "no such page")))
    damage(rng, path.with_suffix(".dbf"), 100)
    polygon_warnings(path)
    read_polygons(path)


def barrier(rng: np.random.Generator, _: Path) -> None:
    shapes = [
        shapely.Polygon(
            rng.uniform(0, 100, 2) + rng.normal(0, 10 ** rng.uniform(-1, 2, 2), (rng.integers(3, 9), 2))
        )
        for _ in range(rng.integers(1, 5))
    ]
    points = rng.random((pick(rng, (2, 5, 200)), 2)) * pick(rng, ((100, 100), (100, 0.01), (1, 1)))
    mesh, _warnings = barrier_mesh(geopandas.GeoDataFrame(geometry=shapes), None, points, knots=20)
    assert mesh.min_angle > 20 and (mesh.triangle_at(points) >= 0).all()
    assert len(np.unique(mesh.triangles)) == len(mesh.vertices)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    options, faults = parser.parse_args(), set()
    warnings.simplefilter("ignore")
    for reader in (grid, ocean, shapefile, barrier):
        outcomes: Counter[str] = Counter()
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            for case in range(options.cases):
                try:
                    reader(np.random.default_rng([options.seed, case]), Path(folder))
                    outcomes["read"] += 1
                except InputError:
                    outcomes["refused"] += 1
                except Exception as error:
                    outcomes["failed"] += 1
                    place = [
                        own
                        for own in traceback.extract_tb(error.__traceback__)
                        if "site-packages" not in own.filename
                    ][-1]
                    if (place.filename, place.lineno) not in faults:
                        faults.add((place.filename, place.lineno))
                        print(f"case {case}: {Path(place.filename).name}:{place.lineno}: {error!r:.200}")
        print(reader.__name__, dict(outcomes), flush=True)
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()
