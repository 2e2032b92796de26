"""The share of the total that lies far from the records, against all the distances."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from cpue._derived.coverage import Coverage
from cpue._geo.cells import distinct_positions
from cpue._model.setup import Options, Setup


@pytest.mark.parametrize("decimals", [-1, 6])
def test_far_share_agrees_with_all_distances(decimals):
    rng = np.random.default_rng(0)
    cells, points = rng.uniform(0, 100, (200, 2)), rng.uniform(0, 60, (290, 2)).round(decimals)
    totals, years = rng.gamma(1, size=(2, 200)), rng.choice([2000, 2003], 290)
    grid = pd.DataFrame(cells, columns=["x", "y"]).assign(area=rng.uniform(1, 2, 200))
    density = pd.concat(
        [
            grid.assign(year=year, density=own / grid["area"])
            for year, own in zip((2000, 2003), totals, strict=True)
        ]
    )
    setup = Setup(pd.DataFrame(points, columns=["x", "y"]).assign(year=years), grid, Options())
    expected = [
        np.average(cdist(cells, points[years == year]).min(axis=1) > 15, weights=total)
        for year, total in zip((2000, 2003), totals, strict=True)
    ]
    np.testing.assert_allclose(Coverage(setup, density).share_beyond(15), expected)


@pytest.mark.parametrize("shear", [0.0, 0.01])
def test_distinct_positions_give_back_every_row(shear):
    points = np.random.default_rng(1).integers(0, 6, (500, 2)) @ [[1, 0], [shear, 1.0]]
    place, positions = distinct_positions(pd.DataFrame(points, columns=["x", "y"]))
    np.testing.assert_array_equal(positions[place], points)
    assert len(positions) == len(np.unique(points, axis=0))
