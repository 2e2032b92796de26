"""The block-arrow algebra against dense NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue._engine.arrow import Arrow, Layout
from cpue._engine.cholesky import Factor
from cpue._engine.design import Design, Product

layouts = st.builds(
    lambda steps, width, random, fixed, coupled: Layout(
        steps, width if steps else 0, random + fixed + 1, fixed, coupled
    ),
    st.integers(0, 4),
    st.integers(1, 5),
    st.integers(0, 4),
    st.integers(0, 3),
    st.booleans(),
)


def pattern(layout):
    step = np.arange(layout.size) // max(layout.width, 1)
    border = np.arange(layout.size) >= layout.stacked
    return (np.abs(step[:, None] - step) <= layout.coupled) | border | border[:, None]


def random_system(layout, rng):
    dense = rng.normal(size=(layout.size, layout.size)) * pattern(layout)
    dense = dense + dense.T + 4 * layout.size * np.eye(layout.size)
    half, (rows, columns) = Arrow(layout), np.nonzero(np.triu(pattern(layout)))
    half.flat[layout.positions(rows, columns)] = dense[rows, columns] * np.where(rows == columns, 0.5, 1)
    return dense, half


def conditional_inverse(dense, layout):
    inverse = np.zeros_like(dense)
    inverse[: layout.random, : layout.random] = np.linalg.inv(dense[: layout.random, : layout.random])
    return inverse


@given(layouts, st.integers(0, 99))
def test_factor_matches_dense_algebra(layout, seed):
    rng = np.random.default_rng(seed)
    dense, half = random_system(layout, rng)
    factor, right, inverse = (
        Factor(half),
        rng.normal(size=(layout.size, 2)),
        conditional_inverse(dense, layout),
    )
    assert factor.log_determinant == pytest.approx(
        np.linalg.slogdet(dense[: layout.random, : layout.random])[1]
    )
    np.testing.assert_allclose(factor.solve(right), np.linalg.solve(dense, right), atol=1e-12)
    np.testing.assert_allclose(factor.solve(right, conditional=True), inverse @ right, atol=1e-12)
    rows, columns = np.nonzero(pattern(layout))
    selected = factor.conditional_covariance().flat[layout.positions(rows, columns)]
    np.testing.assert_allclose(selected, inverse[rows, columns], atol=1e-12)


@given(layouts)
def test_indices_undo_positions(layout):
    rows, columns = np.nonzero(np.triu(pattern(layout)))
    np.testing.assert_array_equal(layout.indices(layout.positions(rows, columns)), (rows, columns))


@given(layouts, st.integers(0, 99), st.booleans())
def test_products_match_dense_algebra(layout, seed, same):
    rng, count = np.random.default_rng(seed), 7
    step = rng.integers(max(layout.steps, 1), size=(count, 1))

    def design():
        within = step * layout.width + rng.integers(max(layout.width, 1), size=(count, 2))
        columns = np.hstack([within, rng.integers(layout.stacked, layout.size, (count, 1))]).astype(np.int32)
        dense_columns = rng.permutation(np.arange(layout.stacked, layout.size))[: rng.integers(3)]
        dense = rng.normal(size=(count, len(dense_columns)))
        return Design(layout, columns, rng.normal(size=(count, 3)), dense_columns, dense, np.zeros(count))

    left = design()
    right = left if same else design()
    z1, z2, weights = (
        left.times(np.eye(layout.size)),
        right.times(np.eye(layout.size)),
        rng.normal(size=count),
    )
    dense, half = random_system(layout, rng)
    added = Arrow(layout)
    Product(left, right).add_to(added, weights)
    found = np.zeros_like(dense)
    np.add.at(found, layout.indices(np.arange(len(added.flat))), added.flat)
    expected = z1.T * weights @ z2
    np.testing.assert_allclose(found + found.T, expected if same else expected + expected.T, atol=1e-12)
    covariances = Product(left, right).covariances(Factor(half).conditional_covariance())
    np.testing.assert_allclose(
        covariances, np.diag(z1 @ conditional_inverse(dense, layout) @ z2.T), atol=1e-12
    )


def test_an_indefinite_matrix_is_refused():
    half = Arrow(Layout(0, 0, 2, 0))
    half.corner[:] = [[0.5, 2], [0, 0.5]]
    with pytest.raises(np.linalg.LinAlgError):
        Factor(half)
