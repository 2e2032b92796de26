import numpy as np
import pytest
import shapely

from cpue._geo.land import on_land, sea_share, shorelines


def test_known_places():
    inland = [(138.5, 36.3), (-100, 40), (260, 40), (179.99, 67), (-179.99, 67), (134, -24), (0, -90)]
    water = [(155, 42), (180, 0), (0, 90), (33, -1), (139.8, 35.5), (np.nan, 36)]  # 33°E is Lake Victoria
    assert on_land(*np.transpose(inland)).all()
    assert not on_land(*np.transpose(water)).any()


@pytest.mark.parametrize("lon, lat", [(142.5, 42.5), (177.5, -37.5), (-72.5, -32.5)])
def test_sea_share_agrees_with_the_shoreline_polygons(lon, lat):
    window = (lon - 2.5, lon + 2.5, lat - 2.5, lat + 2.5)
    land = shapely.union_all(
        [shapely.Polygon(ring).buffer(0) for ring, dry in shorelines(*window, 0.01) if dry]
    )
    cell = shapely.box(lon - 2.5, lat - 2.5, lon + 2.5, lat + 2.5)
    expected = 1 - (land & cell).area / cell.area
    assert 0.1 < expected < 0.9
    assert sea_share(np.array([lon]), np.array([lat]), 5, 5)[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("hawaii", [-155.5, 204.5])
def test_shorelines_follow_the_windows_longitudes(hawaii):
    rings = shorelines(hawaii - 40, hawaii + 10, 10, 30, 0.1)
    assert any(shapely.Polygon(ring).contains(shapely.Point(hawaii, 19.6)) for ring, _ in rings)
