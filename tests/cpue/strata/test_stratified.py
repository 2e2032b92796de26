"""What holds for every source of strata."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.special import expit

import cpuekit
from cpue._families import FAMILIES

TRIANGLES = geopandas.GeoDataFrame(
    {"name": ["upper", "lower"]},
    geometry=[shapely.Polygon([(150, 30), (158, 36), corner]) for corner in ((150, 36), (158, 30))],
)
METHODS = {
    "default": {"method": "adhoc"},
    "binary": {"method": "binary", "strata_count": 3},
    "cluster": {"method": "cluster", "strata_count": 3},
}


@pytest.mark.parametrize("name", METHODS)
def test_order_units_and_place_do_not_matter(fishery, name):
    records = fishery(lambda column, row: np.sin(column) + 0.3 * row, records=150)  # some cells are unfished
    expected = cpuekit.standardize(records, **METHODS[name]).index[["index", "se_log"]]
    variants = [
        records.sample(frac=1, random_state=1).assign(catch=lambda own: own["catch"] * 1000),
        records.assign(lon=(records["lon"] + 206) % 360 - 180, effort=records["effort"] / 100),
        records.assign(lon=records["lon"] - 320, lat=-records["lat"]),
    ]
    for variant in variants:
        index = cpuekit.standardize(variant, **METHODS[name]).index
        pd.testing.assert_frame_equal(index[["index", "se_log"]], expected, rtol=1e-4)


@pytest.mark.parametrize(
    "options",
    [*METHODS.values(), {"method": "adhoc", "strata": TRIANGLES}, {"method": "adhoc", "strata": "zone"}],
    ids=[*METHODS, "polygons", "column"],
)
def test_a_loaded_fit_labels_new_cells_as_the_first_did(fishery, tmp_path, options):
    records = fishery(records=300)
    result = cpuekit.standardize(records.assign(zone=np.where(records["lat"] > 32, "n", "s")), **options)
    result.save(tmp_path / "fit")
    own = result.predict(years=[2001])
    again = cpuekit.load_fit(tmp_path / "fit").predict(own[["lon", "lat"]], years=[2001])
    assert own["density"].round(6).nunique() > 1
    assert again["density"].to_numpy() == pytest.approx(own["density"].to_numpy(), rel=1e-4)


@pytest.mark.parametrize("method", ["binary", "cluster"])
def test_one_position_is_one_stratum(fishery, method):
    result = cpuekit.standardize(fishery(shape=(1, 1), records=60), method=method)
    assert result.converged
    assert len(result.tables["strata"]) == 1


@pytest.mark.slow
@pytest.mark.parametrize("method", ["binary", "cluster"])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_finds_the_rich_ground_and_the_trend(fishery, family, method):
    records = fishery(lambda column, row: 1.5 * (column >= 5), shape=(8, 1))
    rng, trend = np.random.default_rng(0), 0.2 * np.arange(4)
    truth = np.exp(trend)
    if family == "binomial":  # its index is the chance of a catch
        rich, step = (records[name].rank(method="dense").astype(int) - 1 for name in ("lon", "year"))
        records["catch"] = rng.binomial(1, expit(trend[step] + 1.5 * (rich >= 5) - 1.5))
        truth = 5 / 8 * expit(trend - 1.5) + 3 / 8 * expit(trend)
    elif FAMILIES[family].allows_zero:
        records["catch"] = rng.poisson(records["catch"])
    result = cpuekit.standardize(records, method=method, family=family, strata_count=2)
    assert result.tables["strata"]["area_share"].tolist() == pytest.approx([5 / 8, 3 / 8])
    assert (np.abs(np.log(result.index["index"] * truth.mean() / truth)) < 3 * result.index["se_log"]).all()
