"""Simulated files under the names that the manual's examples read. Each is written when an example first names it."""

import shutil
import subprocess
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simulate
from assess._age.seasonal.example import simulate_seasonal
from assess._age.templates import EXAMPLE_SEED, example_tables
from tests.manual.recipe_files import boxes

YEARS = np.arange(2001, 2019)
WRITERS = {}


def writes(*names):
    def register(writer):
        WRITERS.update(dict.fromkeys(names, writer))
        return writer

    return register


def write_those_named(words, folder):
    for word in words:
        name = word.rpartition("=")[2].partition("#")[0]
        if name in WRITERS and not (folder / name).exists():
            WRITERS[name](folder / name)


def save(table, path):
    if path.suffix == ".xlsx":
        table.to_excel(path, index=False)
    else:
        table.to_csv(path, index=False)


def save_for_r(table, path, expression):
    """`expression` makes the file's objects from the data frame `d`."""
    if not shutil.which("Rscript"):
        pytest.skip("needs R to write an R file")
    script = f"d <- read.csv(file('stdin')); {expression}; rm(d); save.image('{path.name}')"
    subprocess.run(
        ["Rscript", "-e", script], input=table.to_csv(index=False), text=True, cwd=path.parent, check=True
    )


@cache
def records():
    logbook = simulate.logbook(4000, seed=1).query("year >= 2011").reset_index(drop=True)
    rng = np.random.default_rng(1)
    count = len(logbook)
    floats = rng.integers(8, 25, count)
    return logbook.assign(moon=rng.random(count), hooks_per_basket=floats, hbf=floats)


@writes("logbook.csv", "logbook.xlsx")
def logbook(path):
    if path.parent.name == "formulas":  # its examples take sst from an ocean file, and count the catch
        table = records().drop(columns="sst").rename(columns={"effort": "hooks"})
        save(table.assign(catch=np.ceil(table["catch"])), path)
    else:
        save(records(), path)


@writes("japan.csv")
def one_member(path):
    save(records()[::2].rename(columns={"effort": "hauls"}), path)


@writes("korea.xlsx")
def another_member(path):
    table = records()[1::2].rename(columns={"effort": "hauls", "catch": "weight"})
    save(table.assign(weight=1000 * table["weight"]), path)


@writes("register.xlsx")
def register(path):
    names = records()["vessel"].unique()
    save(pd.DataFrame({"name": names, "tonnage": np.linspace(200, 900, len(names)).round()}), path)


def hauls_and_catches():
    hauls = records().assign(haul_id=records().index, trip=records().index // 5, haul=records().index % 5)
    catches = pd.concat(
        [
            hauls[hauls["haul"] > 0].assign(species="COD"),
            hauls.assign(species="HAD", catch=hauls["catch"] / 3),
        ]
    )
    return hauls.drop(columns="catch"), catches.sort_index()


@writes("hauls.csv")
def hauls(path):
    save(hauls_and_catches()[0], path)


@writes("catches.csv")
def catches(path):
    save(hauls_and_catches()[1][["haul_id", "species", "catch"]], path)


@writes("by-species.csv")
def rows_by_species(path):
    save(hauls_and_catches()[1][["trip", "haul", "year", "effort", "species", "catch"]], path)


@writes("survey.csv")
def survey(path):
    shares = {0: 0.7, 1: 0.3}
    rng = np.random.default_rng(2)
    noisy = lambda share: share * records()["catch"] * rng.gamma(8, 1 / 8, len(records()))  # noqa: E731
    table = pd.concat(records().assign(age=age, catch=noisy(share)) for age, share in shares.items())
    save(table.assign(catch=table["catch"].where(rng.random(len(table)) > 0.2, 0)), path)


@writes("sst.nc", "sst-2011-2014.nc", "sst-2015-2018.nc")
def temperatures(path):
    first, last = [int(year) for year in path.stem.split("-")[1:]] or (2011, 2018)
    axes = {
        "time": pd.date_range(f"{first}-01", f"{last}-12", freq="MS") + pd.Timedelta(days=14),
        "lat": np.arange(34.0, 51),
        "lon": np.arange(140.0, 172),
    }
    noise = np.random.default_rng(first).normal(0, 1.5, [len(axis) for axis in axes.values()])
    xr.DataArray(15 - 0.6 * (axes["lat"][:, None] - 42) + noise, axes, name="sst").to_netcdf(
        path, engine="h5netcdf"
    )


@writes("depth.nc")
def depths(path):
    axes = {"lat": np.arange(34.0, 51), "lon": np.arange(140.0, 172)}
    values = 5000 + 300 * np.sin(axes["lat"][:, None] + axes["lon"] / 3)
    xr.DataArray(values, axes, name="depth").to_netcdf(path, engine="h5netcdf")


@writes("areas.geojson")
def strata(path):
    path.write_text(boxes([140, 150, 157, 172], 34, 50).to_json(), encoding="utf-8")


@writes("closed.geojson")
def closure(path):
    path.write_text(boxes([166, 172], 46.5, 50).assign(first_year=2016).to_json(), encoding="utf-8")


@writes("Exchange.zip", "HH.csv", "HL.csv")
def datras(path):
    table = records()
    key = {"Survey": "S", "Quarter": 3, "Country": "IE", "Ship": "A", "Gear": "GOV"}
    keys = pd.DataFrame(
        {"RecordType": "HH", **key, "StNo": table.index, "HaulNo": table.index, "Year": table["year"]}
    )
    hauls = keys.assign(
        Month=table["month"], Day=1, HaulDur=30, ShootLat=table["lat"], ShootLong=table["lon"]
    )
    hauls = hauls.assign(HaulVal="V", StdSpecRecCode=1, BycSpecRecCode=1, DataType="R")
    fish = np.ceil(table["catch"] / table["effort"] * 10)
    lengths = keys.assign(RecordType="HL", SpecCode=164712, SpecVal=1, Sex=-9, TotalNo=fish, CatIdentifier=1)
    lengths = lengths.assign(
        SubFactor=1, CatCatchWgt=300 * fish, LngtClass=30, HLNoAtLngt=fish, ValidAphiaID=126436
    )
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("Exchange.csv", hauls.to_csv(index=False) + lengths.to_csv(index=False))
    else:
        save(hauls if path.stem == "HH" else lengths, path)


@writes("eflalo.rda")
def eflalo(path):
    table = records()
    columns = {
        "VE_REF": table["vessel"],
        "FT_REF": table.index,
        "LE_CDAT": pd.to_datetime(table[["year", "month"]].assign(day=15)).dt.strftime("%d/%m/%Y"),
        "LE_SLAT": table["lat"],
        "LE_SLON": table["lon"],
        "LE_GEAR": np.where(table.index % 5, "TBB", "OTB"),
        "LE_EFF": table["effort"],
        "LE_KG_PLE": table["catch"],
        "LE_KG_COD": 1.0,
    }
    save_for_r(pd.DataFrame(columns), path, "eflalo <- d")


@writes("t2ce.csv")
def iccat(path):
    table = records()
    columns = {"YearC": table["year"], "TimePeriodID": table["month"], "SquareTypeCode": "1x1", "QuadID": 4}
    columns |= {"Lat": (table["lat"] - 20).astype(int), "Lon": (table["lon"] - 120).astype(int)}
    columns |= {"Eff1": 1000 * table["effort"], "Eff1Type": "NO.HOOKS", "CatchUnit": "nr"}
    save(pd.DataFrame(columns).assign(ALB=1, BET=np.ceil(table["catch"])), path)


@writes("CELongline.csv")
def iotc(path):
    table = records()
    grid = 5_200_000 + 1000 * (table["lat"] - 30).astype(int) + (table["lon"] - 85).astype(int)
    columns = {
        "Fleet": "JPN",
        "Year": table["year"],
        "MonthStart": table["month"],
        "MonthEnd": table["month"],
    }
    columns |= {"iGrid": grid, "Grid": grid, "Effort": 1000 * table["effort"], "EffortUnits": "HOOKS"}
    fish = np.floor(table["catch"] / 3)
    save(pd.DataFrame(columns | {"YFT-NO": fish.where(fish > 0), "YFT-MT": np.nan}), path)


@cache
def stock():
    """A Schaefer stock that is fished down and then recovers."""
    catch = np.interp(YEARS, [2001, 2009, 2013, 2018], [40, 150, 50, 70]).round(1)
    biomass = [900.0]
    for removed in catch[:-1]:
        biomass.append(biomass[-1] * (1 + 0.4 * (1 - biomass[-1] / 1000)) - removed)
    index = np.array(biomass) / 500 * np.random.default_rng(3).lognormal(0, 0.1, len(YEARS))
    return pd.DataFrame({"year": YEARS, "catch": catch, "index": index.round(3), "cv": 0.1})


@writes("catch.csv")
def total_catch(path):
    save(stock()[["year", "catch"]], path)


@writes("cpue.csv")
def index(path):
    save(stock()[["year", "index", "cv"]], path)


@writes("pol.rda")
def spict(path):
    inputs = "list(obsC = d$catch, timeC = d$year, obsI = d$index, timeI = d$year)"
    save_for_r(stock(), path, f"pol <- list(albacore = {inputs}, hake = {inputs})")


@writes("data.ss")
def stock_synthesis(path):
    rows = list(stock().itertuples(index=False))
    lines = [
        *("#C simulated", "2001 #_StartYr", "2018 #_EndYr", "1 #_Nseas", "12", "2 1 1 10 1", "2 #_Nfleets"),
        *("1 -1 1 1 0 Fishery", "3 1 1 2 0 Survey"),
        *(f"{year} 1 1 {catch} 0.01" for year, catch, _, _ in rows),
        *("-9999 0 0 0 0", "1 1 0 0", "2 1 0 0"),
        *(f"{year} 7 2 {value} {cv}" for year, _, value, cv in rows),
        *("-9999 1 1 1 1", "0 #_N_fleets_with_discard"),
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


@cache
def seasonal_stock():
    return simulate_seasonal(EXAMPLE_SEED)


def hauls_at(densities, each):
    """`each` hauls for every row of a table of true densities."""
    rows = densities.loc[densities.index.repeat(each)].reset_index(drop=True)
    errors = np.random.default_rng(4).lognormal(0, 0.4, len(rows))
    return rows.assign(catch=rows["density"] * errors, effort=1).drop(columns="density")


@writes("taipei-fleet.csv")
def quarterly_fleet(path):
    stock = seasonal_stock()
    times = pd.MultiIndex.from_product([stock.data.years[-15:], [5, 8, 11]], names=["year", "month"])
    table = times.to_frame(index=False)
    biomass = stock.selected_biomass[table["year"] - stock.data.years[0], table["month"] // 3, 1]
    save(hauls_at(table.assign(density=biomass / 1e5), 10), path)


@writes("survey-by-length.csv")
def survey_by_length(path):
    """The lengths of Japan's catch in season 3, at the level of its survey. Many lengths are absent in some years."""
    data = seasonal_stock().data
    samples, survey = data.lengths, next(index for index in data.indices if index.name == "JPN_bio")
    rows = (samples.fleet == "Japan") & (samples.season == 3) & np.isin(samples.year, survey.years)
    numbers = pd.DataFrame(
        100 * survey.values[:, None] * samples.proportions[rows], survey.years, np.arange(14, 36)
    )
    densities = numbers.rename_axis(index="year", columns="length").stack().rename("density").reset_index()
    save(hauls_at(densities, 4), path)


@writes("survey-by-age.csv")
def survey_by_age(path):
    surveys = example_tables("two-age")["indices"].rename(columns={"survey0": 0, "survey1": 1})
    save(hauls_at(surveys.melt("year", [0, 1], "age", "density").dropna(), 20), path)
