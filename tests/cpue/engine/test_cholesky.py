"""The sparse algebra against dense NumPy, on random patterns."""

from itertools import pairwise
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue._engine.arrow import Arrow, Layout
from cpue._engine.cholesky import Cholesky
from cpue._engine.design import Design
from cpue._engine.products import Product, predicted_covariances


@st.composite
def layouts(draw):
    """Steps, up to three random factors, shared columns and fixed effects, which may be a factor too."""
    steps, shared, fixed = draw(st.integers(0, 5)), draw(st.integers(1, 3)), draw(st.integers(0, 4))
    width = draw(st.integers(1, 5)) if steps else 0
    ends = steps * width + np.cumsum([0, *draw(st.lists(st.integers(1, 12), max_size=3)), shared, fixed])
    factors = [np.arange(*pair) for pair in pairwise(ends[:-2])]
    factors += [np.arange(*ends[-2:])] * (fixed > 0 and draw(st.booleans()))
    cuts = (0, 1, width) if width > 1 and draw(st.booleans()) else ()
    return Layout(steps, width, ends[-1] - ends[0], fixed, draw(st.booleans()), cuts, tuple(factors))


def factorized(layout, rng, share, entries_a_slice=400):
    """A random matrix with that share of its entries filled, and its factor."""
    dense = np.triu(rng.normal(size=(layout.size,) * 2) * (rng.random((layout.size,) * 2) < share))
    layout.expect(*np.nonzero(dense))
    with patch("cpue._engine.ordering.LEVELS_A_GROUP", 3):
        half = Arrow(layout)
    with patch("cpue._engine.fronts.ENTRIES_A_SLICE", entries_a_slice):
        assert layout.fronts
    dense *= layout.pattern.find(*np.indices(dense.shape)) >= 0
    dense += 2 * layout.size * np.eye(layout.size)
    half.flat[layout.positions(*np.nonzero(dense))] = dense[dense != 0]
    return dense + dense.T, Cholesky(half)


def conditional_inverse(dense, layout):
    inverse = np.zeros_like(dense)
    inverse[: layout.random, : layout.random] = np.linalg.inv(dense[: layout.random, : layout.random])
    return inverse


@given(layouts(), st.integers(0, 99), st.sampled_from([0.03, 0.15, 1]), st.sampled_from([1e-3, 400]))
def test_factor_matches_dense_algebra(layout, seed, share, entries_a_slice):
    rng, random = np.random.default_rng(seed), layout.random
    dense, factor = factorized(layout, rng, share, entries_a_slice)
    right, inverse = rng.normal(size=(layout.size, 2)), conditional_inverse(dense, layout)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(dense[:random, :random])[1])
    np.testing.assert_allclose(factor.solve(right), np.linalg.solve(dense, right), atol=1e-12)
    np.testing.assert_allclose(factor.solve(right[:, 0], conditional=True), inverse @ right[:, 0], atol=1e-12)
    root = factor.fixed_root
    np.testing.assert_allclose(root.T @ root, np.linalg.inv(dense)[random:, random:], atol=1e-12)
    covariance, entries = factor.conditional_covariance(), np.nonzero(dense)
    np.testing.assert_allclose(covariance.flat[layout.positions(*entries)], inverse[entries], atol=1e-12)
    np.testing.assert_allclose(covariance.whole_columns(np.arange(layout.size)), inverse, atol=1e-12)


def random_design(layout, rng, count=7):
    """Some slots are unused, and hold a zero."""
    columns = rng.integers(layout.size, size=(count, 3), dtype=np.int32)
    values = rng.normal(size=(count, 3)) * (rng.random((count, 3)) < 0.8)
    dense_columns = rng.permutation(np.arange(layout.stacked, layout.size))[: rng.integers(3)]
    dense = rng.normal(size=(count, len(dense_columns)))
    return Design(layout, columns, values, dense_columns, dense, np.zeros(count))


@given(layouts(), st.integers(0, 99), st.booleans())
def test_products_match_dense_algebra(layout, seed, same):
    rng, unit = np.random.default_rng(seed), np.eye(layout.size)

    def new_designs(rows=slice(None)):
        left = random_design(layout, rng).take(rows)
        return left, left if same else random_design(layout, rng).take(rows)

    fitted, weights = Product(*new_designs()), rng.normal(size=7)
    (dense, factor), added = factorized(layout, rng, 0.03), Arrow(layout)
    fitted.add_to(added, weights)
    places = layout.pattern.find(*np.indices(dense.shape))
    expected = fitted.left.times(unit).T * weights @ fitted.right.times(unit)
    found = np.where(places >= 0, added.flat[places], 0) * (1 + unit)
    np.testing.assert_allclose(found, expected if same else expected + expected.T, atol=1e-12)
    covariance, inverse = factor.conditional_covariance(), conditional_inverse(dense, layout)
    whole = fitted.left.times(unit) @ inverse @ fitted.right.times(unit).T
    np.testing.assert_allclose(fitted.covariances(covariance), whole.diagonal(), atol=1e-12)
    # A prediction may join columns that no record does. Its neighbouring rows share columns, but not values.
    left, right = new_designs(np.repeat(np.arange(7), 3))
    left.values[:] *= rng.integers(3, size=left.values.shape)
    whole = left.times(unit) @ inverse @ right.times(unit).T
    np.testing.assert_allclose(predicted_covariances(left, right, covariance), whole.diagonal(), atol=1e-12)


@pytest.mark.parametrize("factors", [(), (np.arange(1),)])
@pytest.mark.parametrize("entries", [(0.5, 2, 0.5), (-0.5, 0, 0.5), (np.nan, 0, 0.5)])
def test_an_indefinite_matrix_is_refused(factors, entries):
    layout, places = Layout(0, 0, 2, 0, factors=factors), np.triu_indices(2)
    layout.expect(*places)
    half = Arrow(layout)
    half.flat[layout.positions(*places)] = entries
    with pytest.raises(np.linalg.LinAlgError):
        Cholesky(half)


def test_an_entry_that_was_not_expected_is_an_error():
    with pytest.raises(LookupError):
        Layout(2, 1, 1, 0).positions(np.array([0]), np.array([1]))
