import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import box

from cpue._common.errors import InputError
from cpue._geo.dissolve import dissolve_cells
from cpue._geo.polygons import assign_polygons, polygon_warnings, read_polygons

LON, LAT = [165, 175, 180, -180, -175, 185, 0, -160], [40] * 8
EXPECTED = ["沿岸", *["open"] * 5, None, None]


def strata(crossing, crs=4326):
    return geopandas.GeoDataFrame(
        {"Name": ["沿岸", "open"]}, geometry=[box(160, 30, 170, 50), crossing], crs=crs
    )


def ring(*lons):
    return shapely.Polygon([(lon, 30) for lon in lons] + [(lon, 50) for lon in lons[::-1]])


@pytest.mark.parametrize(
    "crossing",
    [
        ring(170, 190),
        ring(170, -170),
        ring(-190, -170),
        ring(170, 180, -170),
        ring(170, 180, -180, -170),
        ring(170, 180) | ring(-180, -170),
    ],
)
def test_every_way_to_cross_180_means_the_same(crossing):
    polygons = read_polygons(strata(crossing))
    assert polygons["open"].area == pytest.approx(400)
    assert assign_polygons(polygons, LON, LAT).tolist() == EXPECTED


@pytest.mark.parametrize("shape", [ring(100, 290), ring(-180, 180), ring(-180, 20)])
def test_a_wide_box_is_not_taken_for_a_crossing(shape):
    assert read_polygons(geopandas.GeoDataFrame(geometry=[shape]))["1"].area == pytest.approx(shape.area)


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp"])
@pytest.mark.parametrize("crs", [4326, 3832])
def test_files_in_any_reference_system(tmp_path, suffix, crs):
    strata(ring(170, 190)).to_crs(crs).to_file(tmp_path / f"strata{suffix}")
    assert assign_polygons(read_polygons(tmp_path / f"strata{suffix}"), LON, LAT).tolist() == EXPECTED


def test_a_ring_around_the_pole_and_a_hole():
    cap = shapely.Point(0, 0).buffer(3e6) - shapely.Point(0, 0).buffer(1e6)
    polygons = read_polygons(geopandas.GeoDataFrame(geometry=[cap], crs=3031))
    found = assign_polygons(polygons, [0, 180, -90, 10, 10], [-70, -70, -70, -85, -50])
    assert found.tolist() == ["1", "1", "1", None, None]


def test_a_shared_border_goes_east_and_the_outer_border_is_inside():
    found = assign_polygons(read_polygons(strata(ring(170, 190))), [170, 160, -170, 170], [40, 30, 50, 50])
    assert found.tolist() == ["open", "沿岸", "open", "open"]


def test_metres_become_the_records_km():
    frame = geopandas.GeoDataFrame({"stratum": [7]}, geometry=[box(4e5, 56e5, 5e5, 57e5)], crs=32609)
    polygons = read_polygons(frame, degrees=False)
    assert assign_polygons(polygons, [450, 550], [5650, 5650], degrees=False).tolist() == ["7", None]


@pytest.mark.parametrize(
    "frame, message",
    [
        (strata(ring(165, 190)), "overlap"),
        (strata(shapely.Point(0, 0)), "'open' is a Point"),
        (strata(None), "'open' is empty"),
        (strata(box(4e5, 56e5, 5e5, 57e5), crs=None), "not longitude and latitude"),
        (strata(ring(170, 190)).assign(Name=["a", None]), "polygon 2 has no"),
        (pd.DataFrame({"a": [1]}), "no polygons"),
    ],
)
def test_bad_polygons_are_refused(frame, message):
    with pytest.raises(InputError, match=message):
        read_polygons(frame)


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.kml"])
@pytest.mark.parametrize(
    "text", ["not polygons", "[1]", json.dumps({"type": "FeatureCollection", "features": []})]
)
def test_a_broken_file_is_named(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=name):
        read_polygons(tmp_path / name)


@given(st.integers(0, 999), st.sampled_from([0.1, 1 / 6, 5, 25]))
def test_dissolved_cells_read_back_as_their_labels(seed, width):
    lon, lat = (axis.ravel() for axis in np.meshgrid(178 + width * np.arange(-4, 8), 30.0 + np.arange(5)))
    grid = pd.DataFrame({"lon": (lon + 180) % 360 - 180, "lat": lat, "area": 2.0})
    labels = np.random.default_rng(seed).choice(np.array(["a", "b", None]), len(grid), p=[0.7, 0.2, 0.1])
    shapes = dissolve_cells(grid, labels)
    assert shapes.is_valid.all() and np.abs(shapes.total_bounds).max() <= 180
    assert shapes["area"].tolist() == [2 * np.sum(labels == name) for name in shapes["stratum"]]
    np.testing.assert_allclose(
        shapely.area(shapes.geometry.to_numpy()), shapes["area"] / 2 * width, rtol=1e-5
    )
    assert assign_polygons(read_polygons(shapes), lon, lat).tolist() == labels.tolist()


def test_irregular_cells_dissolve_without_gaps_or_overlap():
    points = np.random.default_rng(0).uniform(-0.2, 0.2, (100, 2)) + np.indices((10, 10)).reshape(2, -1).T
    labels = np.where(points[:, 0] < 4.5, "west", "east")
    shapes = dissolve_cells(pd.DataFrame(points, columns=["x", "y"]), labels)
    assert shapes.geom_type.tolist() == ["Polygon", "Polygon"]
    found = assign_polygons(read_polygons(shapes, degrees=False), *points.T, degrees=False)
    assert found.tolist() == labels.tolist()


@pytest.mark.parametrize(
    "encoding, names",
    [
        ("cp932", ["北海道沖", "三陸沖"]),
        ("cp950", ["臺灣東部", "西北太平洋"]),
        ("gbk", ["东海渔区", "黄海渔区"]),
        ("cp949", ["동해", "남해"]),
        ("cp1251", ["Южные Курилы", "Охотское море"]),
        ("cp1252", ["Côte nord", "Île du sud"]),
        ("utf-8", ["北海道沖", "Côte"]),
    ],
)
def test_a_shapefile_is_read_in_its_code_page_whether_or_not_it_states_it(tmp_path, encoding, names):
    path, boxes = tmp_path / "strata.shp", [shapely.box(140, 40, 150, 45), shapely.box(140, 35, 150, 40)]
    geopandas.GeoDataFrame({"name": names}, geometry=boxes, crs=4326).to_file(path, encoding=encoding)
    assert list(read_polygons(path)) == names
    assert polygon_warnings(path, None) == []
    path.with_suffix(".cpg").write_text("UTF-8")
    assert list(read_polygons(path)) == names
    path.with_suffix(".cpg").unlink()
    assert list(read_polygons(path)) == names
    assert [encoding in warning for warning in polygon_warnings(path)] == [True] * (encoding != "utf-8")
