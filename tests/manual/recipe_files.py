"""Simulated files in the shapes that docs/recipes.md reads. All follow the same true trend."""

from itertools import pairwise

import geopandas
import numpy as np
import pandas as pd
import shapely
from scipy.special import expit

TREND = pd.Series([1.0, 1.9, 1.3, 0.7, 1.1, 0.5, 0.8, 1.6], range(2011, 2019))


def depth(frame):
    return 60 + 30 * np.sin(2.1 * frame["lon"]) + 20 * np.cos(1.7 * frame["lat"])


def sst(frame):
    return 14 + 2 * np.sin(1.3 * frame["lon"] + frame["year"]) - 0.4 * (frame["lat"] - 38)


def fishing(rng, count, years=4, west=152.0, south=35.0, cell=1.0, months=range(1, 13)):
    """Records on 7 × 6 cells, with the `mean` catch rate: a lasting pattern, a moving one and a vessel's power."""
    column, row, vessel = (rng.integers(size, size=count) for size in (7, 6, 8))
    year = rng.choice(TREND.index[:years], count)
    moving = np.sin(0.9 * column + 2.0 * year) * np.cos(0.8 * row + year)
    pattern = 0.6 * np.sin(column / 1.3) * np.cos(row / 1.5) + 0.7 * moving
    frame = pd.DataFrame(
        {
            "year": year,
            "month": rng.choice(months, count),
            "lon": west + cell * (column + 0.5),
            "lat": south + cell * (row + 0.5),
            "vessel": [f"V{number}" for number in vessel],
            "effort": 1.0,
        }
    )
    return frame.assign(mean=TREND[year].to_numpy() * np.exp(pattern + rng.normal(0, 0.2, 8)[vessel]))


def caught(rng, mean, zeros=True):
    """A gamma with this mean, whose zeros are more common where the mean is low."""
    chance = expit(1 + np.log(mean)) if zeros else 1.0
    return rng.gamma(4, mean / chance / 4) * (rng.random(len(mean)) < chance)


def in_groups(rng, mean):
    """The Poisson link: groups are met at a rate that follows the mean."""
    chance = -np.expm1(-1.5 * mean**0.7)
    return rng.gamma(4, mean / chance / 4) * (rng.random(len(mean)) < chance)


def finished(rng, frame, zeros=True):
    return frame.assign(catch=caught(rng, frame["mean"], zeros)).drop(columns="mean")


def boxes(lines, south, north):
    shapes = [shapely.box(west, south, east, north) for west, east in pairwise(lines)]
    return geopandas.GeoDataFrame({"name": list("ABC"[: len(shapes)])}, geometry=shapes, crs=4326)


def longline(rng):
    """On 5° cells around New Zealand. A trip targets albacore or the tropical tunas."""
    frame = fishing(rng, 1200, years=3, west=145.0, south=-55.0, cell=5.0)
    trip = frame.groupby(["vessel", "year", "month"]).ngroup()
    hooks, deep = rng.uniform(1000, 3000, len(frame)).round(), rng.random(trip.max() + 1)[trip] < 0.5
    columns = {
        "trip": trip,
        "square": [f"{lon}E{-lat}S" for lon, lat in zip(frame["lon"], frame["lat"], strict=True)],
        "flag": np.where(frame["vessel"] < "V4", "JP", "TW"),
        "hooks": hooks,
        "hbf": rng.integers(8, 25, len(frame)),
        "alb": caught(rng, frame["mean"]) * hooks / 100,
        "bet": caught(rng, frame["mean"]) * hooks / 100,
        "yft": np.where(deep, 2, 200) * rng.gamma(4, size=len(frame)),
    }
    return frame.drop(columns=["mean", "effort"]).assign(**columns)


def write_files(folder):
    rng = np.random.default_rng(0)
    saury = fishing(rng, 900, months=[8, 9, 10])
    saury = saury.assign(size=np.where(saury["vessel"] < "V4", "small", "large"), sst=rng.normal(14, 2, 900))
    hauls = fishing(rng, 1200).rename(columns={"vessel": "ship"})
    hauls = hauls.assign(sst=sst, depth=depth, gear=rng.choice(["beam4", "beam8"], 1200))
    cells = (
        hauls[["lon", "lat"]]
        .drop_duplicates()
        .merge(TREND.rename_axis("year").reset_index()[["year"]], "cross")
    )
    bottomfish = fishing(rng, 900).drop(columns=["lon", "lat", "month"])
    bottomfish = bottomfish.assign(
        area=rng.choice(["island", "banks"], 900),
        season=rng.choice(["wet", "dry"], 900),
        wind=rng.gamma(4, size=900),
    )
    offshore = fishing(rng, 900, years=8, months=[4, 5, 6])
    coastal = fishing(rng, 600).drop(columns=["lon", "lat"]).assign(capacity=rng.uniform(200, 900, 600))
    bering = fishing(rng, 1200, years=6).query("year != 2014")
    trawl = fishing(rng, 900)
    bank = 3 * np.exp(-(((trawl["lon"] - 155) / 3) ** 2) - ((trawl["lat"] - 38) / 2) ** 2) - 2
    tables = {
        "saury": finished(rng, saury, zeros=False),
        "survey": pd.concat(finished(rng, hauls.assign(age=age)) for age in (0, 1)),
        "grid": cells.assign(sst=sst, depth=depth),
        "longline": longline(rng),
        "purse-seine": finished(rng, fishing(rng, 900, years=3)),
        "trawl": finished(rng, trawl.assign(mean=trawl["mean"] * np.exp(bank))),
        "bering": bering.assign(catch=in_groups(rng, bering["mean"])),
        "bottomfish": finished(rng, bottomfish),
        "offshore": offshore.assign(catch=rng.poisson(10 * caught(rng, offshore.pop("mean"), zeros=False))),
        "coastal": finished(rng, coastal, zeros=False),
    }
    for name, table in tables.items():
        table.drop(columns="mean", errors="ignore").to_csv(folder / f"{name}.csv", index=False)
    for name, shapes in {
        "regions": boxes([145, 155, 170, 180], -55, -25),
        "areas": boxes([152, 155, 159], 35, 41),
    }.items():
        (folder / f"{name}.geojson").write_text(shapes.to_json(), encoding="utf-8")
