import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps, colors

from cpue._common.plot_style import DENSITY_MAP, PALETTE
from cpue._geo.grid import default_grid
from cpue._geo.mesh import make_mesh
from cpue._geo.projection import Projection
from cpue._plots.maps import map_categories, map_cells, map_effort, map_mesh, map_points

pytestmark = pytest.mark.filterwarnings("error")
LOW, HIGH = (colormaps[DENSITY_MAP](end)[:3] for end in (0.0, 1.0))


@pytest.fixture
def pacific():
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.arange(142.5, 230, 5), np.arange(-42.5, -5, 5)))
    return pd.DataFrame({"lon": (lon + 180) % 360 - 180, "lat": lat, "effort": 1.0})


def colour_at(figure, east, north, panel=0):
    """The colour that a reader sees at a place on the map."""
    figure.canvas.draw()
    axes, pixels = figure.axes[panel], np.asarray(figure.canvas.buffer_rgba())
    east += 360 * np.round((np.mean(axes.get_xlim()) - east) / 360)
    x, y = axes.transData.transform((east, north))
    return pytest.approx(tuple(pixels[int(len(pixels) - y), int(x), :3] / 255), abs=0.01)


def test_values_labels_and_land_are_right_on_both_sides_of_180(pacific):
    west = pacific["lon"].to_numpy() < 0
    figure = map_cells(pacific, [west, ~west], label="Density (t/km²)", titles=[2001, 2002])
    assert (colour_at(figure, 179, -30), colour_at(figure, -179, -30)) == (LOW, HIGH)
    assert colour_at(figure, 179, -30, panel=1) == HIGH
    assert colour_at(figure, 146, -25) == colors.to_rgb("#E4DFD3")  # Queensland
    axes = figure.axes[1]
    labels = {tick.get_text(): tick.get_position()[0] % 360 for tick in axes.get_xticklabels()}
    assert (labels["160°E"], labels["180°"], labels["160°W"]) == (160, 180, 200)
    assert figure.axes[-1].get_xlabel() == "Density (t/km²)"


def test_on_a_log_scale_zero_is_lowest_and_missing_is_blank():
    grid = pd.DataFrame({"x": [0, 10, 20, 30], "y": 0})
    figure = map_cells(grid, [0, np.nan, 1, 100], label="", log=True)
    assert [colour_at(figure, x, 0) for x in grid["x"]] == [LOW, (1, 1, 1), LOW, HIGH]


@pytest.mark.parametrize("value", [0, 3, np.nan])
@pytest.mark.parametrize("log", [False, True])
def test_one_cell_or_one_value_still_draws(value, log):
    figure = map_cells(pd.DataFrame({"lon": [170], "lat": [40], "area": [100]}), [value], label="", log=log)
    assert (colour_at(figure, 170, 40) == (1, 1, 1)) == np.isnan(value)


def test_irregular_cells_and_categories():
    grid = pd.DataFrame({"x": [0, 10.3, 21.7, 30.1], "y": [0, 1.3, -0.4, 2.9]})
    figure = map_categories(grid, ["b", "a", None, "b"])
    expected = [colors.to_rgb(colour) for colour in (PALETTE[1], PALETTE[0], "white", PALETTE[1])]
    assert [colour_at(figure, x, y) for x, y in grid.to_numpy()] == expected
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["a", "b"]


def test_many_categories_are_named_on_the_map(pacific):
    figure = map_categories(pacific, np.arange(len(pacific)) % 18)
    assert sorted(int(text.get_text()) for text in figure.axes[0].texts) == list(range(18))


def test_effort_is_summed_in_its_own_cell_and_year(pacific):
    extra = pd.DataFrame({"lon": -172.5, "lat": -32.5, "effort": [20.0, 30.0], "year": 2002})
    figure = map_effort(pd.concat([pacific.assign(year=2001), extra]), cell=5, by="year")
    assert [colour_at(figure, -172.5, -32.5, panel) for panel in (0, 1)] == [LOW, HIGH]
    assert colour_at(figure, -162.5, -32.5, panel=1) == (1, 1, 1)
    assert figure.axes[-1].get_xlim() == pytest.approx((1, 50))


def test_a_track_and_a_mesh_stay_whole_across_180(pacific):
    track = map_points(pd.DataFrame({"lon": [178, -178], "lat": [40, 41]}), [2001, 2002], joined=True)
    assert np.ptp(track.axes[0].get_xlim()) < 6
    assert colour_at(track, -178, 41) == HIGH
    projection = Projection.centred_on(pacific["lon"], pacific["lat"])
    grid = default_grid(pacific, projection)
    figure = map_mesh(make_mesh(grid[["x", "y"]], knots=10), pacific, grid, projection)
    assert max(np.ptp(line[:, 0]) for line in figure.axes[0].collections[0].get_segments()) < 90
