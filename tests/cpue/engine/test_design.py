"""A design's sums and products, against its dense matrix."""

import numpy as np
import pytest

from cpue._engine.arrow import Layout
from cpue._engine.design import Design

LAYOUT = Layout(0, 0, 14, 3)


def random_design(rng, slots, dense_columns, rows=300):
    """Slots may repeat a column or hold a zero."""
    columns = rng.integers(0, 11, (rows, slots)).astype(np.int32)
    values = rng.normal(size=(rows, slots)) * (rng.random((rows, slots)) < 0.8)
    dense = rng.normal(size=(rows, len(dense_columns)))
    design = Design(LAYOUT, columns, values, np.array(dense_columns, np.int32), dense, np.zeros(rows))
    matrix = np.zeros((rows, LAYOUT.size))
    np.add.at(matrix, (np.arange(rows)[:, None], columns), values)
    matrix[:, dense_columns] = dense
    return design, matrix


@pytest.mark.parametrize("in_an_array", [True, False])
@pytest.mark.parametrize(("slots", "dense_columns"), [(3, [11, 13]), (1, []), (0, [12])])
def test_cross_products(in_an_array, slots, dense_columns, monkeypatch):
    monkeypatch.setattr("cpue._engine.design.DENSE_ENTRIES_A_ROW", 1000 * in_an_array)
    monkeypatch.setattr("cpue._engine.design.ROWS_AT_ONCE", 32)
    rng = np.random.default_rng(slots)
    (design, z), (other, z2) = random_design(rng, slots, dense_columns), random_design(rng, 2, [12, 13])
    weights = rng.normal(size=len(z))
    half = design.crossed_half(weights).toarray()
    np.testing.assert_allclose(half + half.T, z.T * weights @ z, atol=1e-10)
    half, crossed = design.crossed_half(weights, other).toarray(), z.T * weights @ z2
    np.testing.assert_allclose(half + half.T, crossed + crossed.T, atol=1e-10)


def test_sums_by_group(monkeypatch):
    monkeypatch.setattr("cpue._engine.design.ROWS_AT_ONCE", 32)
    rng = np.random.default_rng(0)
    design, z = random_design(rng, 3, [11, 13])
    groups, weights = rng.integers(0, 5, len(z)), rng.random(len(z))
    np.testing.assert_allclose(design.sums_by(groups, weights), np.eye(5)[groups].T * weights @ z, atol=1e-12)
