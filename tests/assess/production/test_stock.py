import dataclasses

import numpy as np
import pandas as pd
import pytest

from assess._production.refits import peel_masks
from cpue._common.errors import InputError
from cpue._common.index import Index


def test_tables_are_joined_by_year_not_by_row(model_of, catch):
    index = Index("cpue", np.array([2009, 1999, 2003, 2012, 2001, 2005]), np.array([9.0, 99, 3, 12, 1, 5]))
    stock = model_of({}, catch[::-1], [index]).stock
    np.testing.assert_array_equal(stock.catch, catch)
    np.testing.assert_array_equal(stock.observed[stock.seen], stock.years[stock.seen[0]] - 2000)
    assert stock.warnings == ("cpue is left out in 1999, before the first catch (2000).",)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda catch: catch.drop(2004), "no catch for 2004"),
        (lambda catch: catch.mask(catch.index == 2004), "no catch for 2004"),
        (lambda catch: pd.concat([catch, catch.loc[[2004]]]), "2004 twice"),
        (lambda catch: catch.mask(catch.index == 2004, -1), "catch of 2004 is -1"),
        (lambda catch: catch * 0, "no catch above zero"),
        (lambda catch: catch.loc[:2010], "survey has a value for 2012"),
    ],
)
def test_a_bad_catch_is_refused_by_year(model_of, catch, spoil, message):
    with pytest.raises(InputError, match=message):
        model_of({}, spoil(catch))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": np.array([1, 1, 0, 1, 1, 1.0])}, "is 0 in 2009"),
        ({"values": np.array([1, 1, -2, 1, 1, 1.0])}, "is -2 in 2009"),
        ({"years": np.array([2001, 2002, 2002, 2003, 2004, 2005])}, "2002 twice"),
        ({"years": np.arange(1990, 1996)}, "no value in 2000-2012"),
        ({"years": np.arange(1997, 2003)}, "only 3 of"),
        ({"se_log": np.array([0.1, -0.1, 0.1, 0.1, 0.1, 0.1])}, "is -0.1 in 2008"),
        ({"covariance": 1 - np.eye(6)}, "not a covariance matrix"),
    ],
)
def test_a_bad_index_is_refused_by_year(model_of, indices, changes, message):
    with pytest.raises(InputError, match=message):
        model_of({}, indices=[dataclasses.replace(indices[2], **changes)])


def test_a_missing_standard_error_takes_the_largest_and_says_so(model_of, indices):
    index = dataclasses.replace(indices[2], se_log=np.array([0.1, np.nan, 0.3, 0.1, 0.1, 0.1]))
    stock = model_of({}, indices=[index]).stock
    assert stock.se_log[0, stock.years == 2008] == 0.3
    assert "no standard error in 2008; its largest, 0.3" in stock.warnings[0]


def test_an_error_shared_by_all_years_cancels_but_contrasts_stay(model_of, indices):
    given = indices[0].covariance
    stocks = [
        model_of({}, indices=[dataclasses.replace(indices[0], covariance=given + c)]).stock for c in (0, 5)
    ]
    used = [stock.covariances[0][np.ix_(stock.seen[0], stock.seen[0])] for stock in stocks]
    np.testing.assert_allclose(used[0], used[1], atol=1e-12)
    changes = np.diff(np.eye(len(given)), axis=0)
    np.testing.assert_allclose(changes @ used[1] @ changes.T, changes @ given @ changes.T, atol=1e-12)


def test_a_peel_drops_its_year_from_every_series(model_of):
    stock = model_of({}).stock
    last_years = {
        peel: [max(stock.years[row], default=None) for row in seen]
        for peel, seen in peel_masks(stock, 4).items()
    }
    assert last_years == {2011: [2011] * 3, 2010: [2010] * 3, 2009: [2009] * 3, 2008: [2008, None, 2008]}
    with pytest.raises(InputError, match="--peels 7 or less"):
        peel_masks(stock, 8)
